"""The report: one HTML page that needs no other file, no script and no network."""

import base64
import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import jinja2
import matplotlib
from matplotlib.figure import Figure

from tou_env.files import PathLike, write_text
from tou_env.market.types import Market
from tou_env.report.case import Case, draw_fates, draw_schedules
from tou_env.report.charts import draw_curves, draw_prices, draw_ranking, short
from tou_env.results.ranking import ranking_cells, standings
from tou_env.results.table import caveats, result_cells
from tou_env.results.types import StressTest

if TYPE_CHECKING:
    from tou_env.sweeps.grid import Sweep

_STYLE = {
    "text.parse_math": False,  # a name with dollar signs is no formula
    "text.usetex": False,
    "svg.fonttype": "none",
    "svg.hashsalt": "tou-env",
    "axes.titlesize": "medium",
}


@contextmanager
def text_as_typed() -> Iterator[None]:
    """Draw users' names in the block as they are, in whatever script."""
    with matplotlib.rc_context(_STYLE), warnings.catch_warnings():  # type: ignore[arg-type]
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        yield


def save_stress_report(path: PathLike, test: StressTest, command: str, time_limit: float) -> None:
    """Write the page for a stress test."""
    with text_as_typed():
        _save(path, test.market, command, notes=caveats(test.results), **_details(test, time_limit))


def save_backtest_report(path: PathLike, test: StressTest, command: str, time_limit: float) -> None:
    """Write the page for a backtest."""
    save_stress_report(path, test, command, time_limit)


def save_sweep_report(path: PathLike, sweep: "Sweep", command: str) -> None:
    """Write the page for a sweep: its curves, every setting's ranking, and one setting in detail."""
    swept, settings = sweep.swept, list(sweep.results)
    losses = [standings(sweep.results[setting])[0].worst.loss for setting in settings]
    hardest = settings[losses.index(max(losses))]
    with text_as_typed():
        curves = []
        if swept:
            along = max(swept, key=lambda axis: len({getattr(setting, axis) for setting in settings}))
            groups: dict[str, list[Any]] = {}
            for setting, results in sweep.results.items():
                points = groups.setdefault(setting.words([axis for axis in swept if axis != along]), [])
                points += [(getattr(setting, along), result) for result in results]
            curves = [(rest, _image(draw_curves(along.replace("_", " "), points))) for rest, points in groups.items()]
        _save(
            path,
            sweep.study.market,
            command,
            notes=caveats([result for results in sweep.results.values() for result in results]),
            curves=curves,
            rankings=[(setting.words(swept), ranking_cells(sweep.results[setting])) for setting in settings],
            setting=hardest.words(swept),
            **_details(sweep.stress_test(hardest), sweep.study.time_limit),
        )


def _details(test: StressTest, time_limit: float) -> dict[str, Any]:
    cases, posted = [], []
    for standing in standings(test.results):
        trial = test.trials[test.results.index(standing.worst)]
        case = Case.of(trial.episode, trial.order, time_limit)
        posted.append(trial.episode.menu.prices)
        cases.append(
            {
                "result": standing.worst,
                "number": trial.number,
                "schedules": _image(draw_schedules(case, short(standing.worst.adversary))),
                "fates": _image(draw_fates(case)),
                "turned_away": case.turned_away_cells(),
            }
        )
    return {
        "test": test,
        "ranking": ranking_cells(test.results),
        "ranking_chart": _image(draw_ranking(test.results)),
        "results": result_cells(test.results, test.episodes),
        "prices_chart": _image(draw_prices(test.market, posted)),
        "cases": cases,
    }


def _image(figure: Figure) -> str:
    content = io.BytesIO()
    figure.savefig(content, format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(content.getvalue()).decode()


def _save(path: PathLike, market: Market, command: str, **content: Any) -> None:
    loader = jinja2.PackageLoader("tou_env.report", ".")
    template = jinja2.Environment(loader=loader, autoescape=True, trim_blocks=True).get_template("page.html")
    source = market.source if isinstance(market.source, Mapping) else {"source": market.source} if market.source else {}
    write_text(
        path, template.render(market=market, source=source, command=command, version=version("tou-env"), **content)
    )
