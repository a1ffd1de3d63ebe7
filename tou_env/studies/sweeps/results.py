"""A finished sweep, and its tidy rows."""

import csv
import io
from dataclasses import asdict, dataclass, fields
from functools import cached_property

from tou_env.market.market import Market
from tou_env.studies.results import Result, StressTest
from tou_env.studies.sweeps.cell import Cell, Setting, Study
from tou_env.studies.tally import Tally, results_of
from tou_env.support.files import PathLike, write_text


@dataclass(frozen=True, eq=False)
class Sweep:
    """The cells that were played, in the order of the grid."""

    study: Study
    played: dict[Setting, list[tuple[Cell, Tally]]]
    computed: int  # cells played in this run
    reused: int  # cells read from an earlier one

    @property
    def swept(self) -> list[str]:
        """The settings that take more than one value."""
        axes = [field.name for field in fields(Setting)]
        return [axis for axis in axes if len({getattr(setting, axis) for setting in self.played}) > 1]

    @cached_property
    def results(self) -> dict[Setting, list[Result]]:
        """What `stress` would give at each setting."""
        return {setting: results_of([tally for _, tally in cells]) for setting, cells in self.played.items()}

    def curves(self, along: str) -> dict[str, list[tuple[float, Result]]]:
        """Each result beside its value of the setting `along`, grouped by the other swept settings, in words.

        "No limit" has no place on an axis of leads, and is left out.
        """
        others = [axis for axis in self.swept if axis != along]
        groups: dict[str, list[tuple[float, Result]]] = {}
        for setting, results in self.results.items():
            if (value := getattr(setting, along)) is not None:
                groups.setdefault(setting.words(others), []).extend((value, result) for result in results)
        return groups

    def stress_test(self, setting: Setting) -> StressTest:
        """One setting with its trials, for pictures. Its prices are set again."""
        study, cells = self.study, self.played[setting]
        one_for_each_mechanism = {cell.mechanism.name: cell for cell, _ in cells}
        menus = {name: cell.menu(study) for name, cell in one_for_each_mechanism.items()}
        trials = [tally.trial(menus[tally.mechanism], study.seed) for _, tally in cells]
        forecast, days = study.markets(setting)
        results = self.results[setting]
        return StressTest(forecast, setting.epsilon, study.episodes, study.seed, results, trials, setting.lead, days)

    def rows(self) -> list[dict[str, object]]:
        """One row for each setting, mechanism and adversary."""
        study, rows = self.study, []
        for setting, results in self.results.items():
            values = _values(setting, study.markets(setting)[0]) | {"episodes": study.episodes, "seed": study.seed}
            days = {"swing": values.pop("swing"), "outage": study.outage and "{:g},{:g},{:g}".format(*study.outage)}
            rows += [values | asdict(result) | days for result in results]
        return rows

    def save_csv(self, path: PathLike) -> None:
        """Write the rows. Text that a spreadsheet would run as a formula gets an apostrophe in front."""
        rows, text = self.rows(), io.StringIO()
        csv.writer(text).writerows([rows[0], *(map(_as_text, row.values()) for row in rows)])
        write_text(path, text.getvalue())


def _values(setting: Setting, forecast: Market) -> dict[str, object]:
    load = round(forecast.load, 9) if setting.load is None else setting.load
    return {"market": forecast.name} | asdict(setting) | {"capacity": int(forecast.capacity.max()), "load": load}


def _as_text(cell: object) -> object:
    risky = isinstance(cell, str) and (cell.lstrip().startswith(tuple("=+-@")) or cell.startswith(("\t", "\r")))
    return f"'{cell}" if risky else cell
