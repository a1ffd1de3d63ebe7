"""The report: one HTML page that needs no other file, no script and no network."""

import base64
import io
from collections.abc import Mapping, Sequence
from dataclasses import replace
from importlib.metadata import version
from typing import TYPE_CHECKING

import jinja2
from matplotlib.figure import Figure

from tou_env.market.units import WEEKDAYS, Units
from tou_env.report.backtest import about_the_sign, draw_capacities, draw_days, going_without, months, what_each_does
from tou_env.report.case import Case, draw_fates, draw_schedules
from tou_env.report.charts import draw_curves, draw_errors, draw_price_table, draw_prices, draw_ranking, draw_timing
from tou_env.report.style import short, text_as_typed
from tou_env.report.verdict import recommended, reservations, verdict
from tou_env.studies.backtest.cells import capacity_cells, money_cells, operator_caption, operator_cells, sign_cells
from tou_env.studies.backtest.results import Backtest
from tou_env.studies.hunting.results import Hunt, findings, job_cells
from tou_env.studies.ranking import RankedMechanism, caveats, left_out, ranking_cells, result_cells, standings
from tou_env.studies.results import Result, StressTest
from tou_env.support.arrays import Floats
from tou_env.support.files import PathLike, write_text

if TYPE_CHECKING:
    from tou_env.studies.sweeps.results import Sweep

_Content = dict[str, object]  # what a template is filled with


def save_stress_report(path: PathLike, test: StressTest, command: str, time_limit: float) -> None:
    """Write the page for a stress test. `time_limit` is for an optimum that has to be solved again."""
    with text_as_typed():
        content = _common(test, recommended(test), command, time_limit)
    _save(path, "stress.html", content | {"verdict": verdict(test), "notes": reservations(test)})


def save_backtest_report(path: PathLike, test: Backtest, command: str, time_limit: float) -> None:
    """Write the page for a backtest, which adds the operator's figures, the calendar and the worst real day."""
    ranked = sorted(standings(test.results), key=lambda standing: standing.mechanism != test.advice)
    if ranked[0].real and not test.has_cost:  # the advice is then in front only if it ties with the best
        ranked[0] = replace(ranked[0], rank=1)
    deciding = [standing.deciding for standing in ranked]
    darkest = max(float(test.trial_of(result).losses.max()) for result in deciding)
    real = [result for standing in ranked if (result := standing.real)][:3]  # each takes a second to draw
    with text_as_typed():
        content = _common(test, ranked, command, time_limit) | {
            "verdict": test.verdict,
            "notes": [*(f"Warning: {text}." for text in test.warnings), *test.notes],
            "figures": operator_cells(test),
            "caption": operator_caption(test),
            "money": money_cells(test),
            "rows": what_each_does(test),
            "sign": sign_cells(test),
            "about_the_sign": about_the_sign(test),
            "going_without": going_without(test),
            "capacities": capacity_cells(test),
            "capacities_chart": _image(draw_capacities(test)) if test.other_capacities else None,
            "days_chart": _image(draw_days(test, deciding)),
            "calendars": [(result, months(test, result, darkest)) for result in deciding],
            "weekdays": WEEKDAYS,
            "real_cases": [_case(test, result, time_limit) for result in real],
        }
    _save(path, "backtest.html", content)


def save_hunt_report(path: PathLike, found: Hunt, command: str, time_limit: float) -> None:
    """Write the page for a hunt: the market found, and then its stress test."""
    test, forecast = found.test, found.on_forecast and found.on_forecast.market
    with text_as_typed():
        content = _common(test, standings(test.results), command, time_limit) | {
            "verdict": findings(found),
            "notes": reservations(test),
            "found": found,
            "jobs": job_cells(found),
            "errors_chart": _image(draw_errors(forecast, found.market)) if forecast else None,
        }
    _save(path, "hunt.html", content)


def save_sweep_report(path: PathLike, sweep: "Sweep", command: str) -> None:
    """Write the page for a sweep: its curves, every setting's ranking, and one setting in detail."""
    hardest = max(sweep.results, key=lambda setting: standings(sweep.results[setting])[0].deciding.loss)
    test, everything = sweep.stress_test(hardest), [result for results in sweep.results.values() for result in results]
    with text_as_typed():
        content = _common(test, recommended(test), command, sweep.study.time_limit) | {
            "verdict": verdict(test),
            "notes": [*left_out(test.results), *caveats(everything)],
            "curves": _curves(sweep) if sweep.swept else [],
            "rankings": [(at.words(sweep.swept), ranking_cells(results)) for at, results in sweep.results.items()],
            "setting": hardest.words(sweep.swept),
        }
    _save(path, "sweep.html" if sweep.swept else "stress.html", content)


def _curves(sweep: "Sweep") -> list[tuple[str, str]]:
    """Charts along the setting with the most values, one for each combination of the other settings."""
    along = max(sweep.swept, key=lambda axis: len({getattr(setting, axis) for setting in sweep.results}))
    label = along.replace("_", " ")
    return [(words, _image(draw_curves(label, points))) for words, points in sweep.curves(along).items()]


def _common(test: StressTest, ranked: Sequence[RankedMechanism], command: str, time_limit: float) -> _Content:
    source, units = test.market.source, test.units if isinstance(test, Backtest) else Units.of(test.market)
    deciding = [standing.deciding for standing in ranked]
    tables = {each.mechanism: test.trial_of(each).episode.menu.prices.table for each in deciding}
    return {
        "test": test,
        "market": test.market,
        "units": units,
        "source": source if isinstance(source, Mapping) else {"source": source} if source else {},
        "command": command,
        "version": version("tou-env"),
        "ranking": ranking_cells(test.results, ranked),
        "ranking_chart": _image(draw_ranking(test.results, [standing.mechanism for standing in ranked])),
        "results": result_cells(test.results, test.episodes),
        "timing_chart": _image(draw_timing(test, deciding)),
        "prices_chart": _image(draw_prices(test.market, _posted(test, deciding), units)),
        "tables": {name: _image(draw_price_table(test.market, each, units)) for name, each in tables.items() if each},
        "cases": [_case(test, each.strongest, time_limit) for each in ranked if each.strongest != each.real],
    }


def _posted(test: StressTest, results: Sequence[Result]) -> dict[str, Floats]:
    """For each mechanism a title, and its (days, slots) prices. Only a backtest has more than one day's."""
    posted: dict[str, Floats] = {}
    for result in results:
        prices = test.trial_of(result).episode.menu.prices
        title = short(result.mechanism) + " (at opening)" * prices.moving
        while title in posted:  # two long names may end alike
            title += " "
        posted[title] = test.prices[result.mechanism] if isinstance(test, Backtest) else prices.per_slot[None]
    return posted


def _case(test: StressTest, result: Result, time_limit: float) -> _Content:
    """The episode in which the result lost the most value."""
    trial = test.trial_of(result)
    case = Case.of(trial.episode, trial.order, time_limit, trial.best)
    occasion = f"{test.dates[trial.number]:%A %Y-%m-%d}" if isinstance(test, Backtest) else f"episode {trial.number}"
    order = "real order" if result.adversary == "logged" else f"order by {short(result.adversary)}"
    return {
        "result": result,
        "occasion": occasion,
        "jobs": test.jobs_by_day[trial.number] if isinstance(test, Backtest) else int(trial.episode.counts.sum()),
        "loss": float(trial.losses[trial.number]),
        "schedules": _image(draw_schedules(case, order)),
        "fates": _image(draw_fates(case)),
        "turned_away": case.turned_away_cells(),
        "why": case.why.sentences(),
        "backfills": trial.episode.menu.prices.backfill,
    }


def _image(figure: Figure) -> str:
    content = io.BytesIO()
    figure.savefig(content, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(content.getvalue()).decode()


def _save(path: PathLike, template: str, content: _Content) -> None:
    loader = jinja2.PackageLoader("tou_env.report", ".")
    pages = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True, undefined=jinja2.StrictUndefined)
    write_text(path, pages.get_template(template).render(content))
