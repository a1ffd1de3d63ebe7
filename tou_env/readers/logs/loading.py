"""Loading no more of a log than is needed to give its columns their roles."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import chain

from tou_env.readers.logs.finder import assign_roles
from tou_env.readers.logs.names import is_known, is_wanted
from tou_env.readers.logs.roles import ColumnRoles, resolve
from tou_env.readers.logs.settings import ImportSettings
from tou_env.readers.tables.header import column_named, squashed
from tou_env.readers.tables.read import Content, parse_table
from tou_env.readers.tables.table import Request, TextTable
from tou_env.support.errors import InputError, shown

SACCT = "sacct -P -X --allusers --starttime 2024-01-01 --format JobID,Submit,Start,End,Elapsed,AllocCPUS"


@dataclass(frozen=True)
class Loaded:
    """A log's cells, and what its columns hold."""

    table: TextTable
    assignment: ColumnRoles

    @property
    def is_usable(self) -> bool:
        """Whether each row has an arrival, and either its work or its departure."""
        roles = self.assignment.roles
        return "arrival" in roles and (self.assignment.has_work or "departure" in roles or "stay" in roles)

    @property
    def may_hide_processors(self) -> bool:
        """Whether the records of a cluster's jobs count no processors, but hold further records."""
        return self.table.has_inner and self.assignment.is_cluster and "processors" not in self.assignment.roles


def load_log(content: Content, settings: ImportSettings) -> Loaded:
    """The columns of a log that matter. A log with no arrivals is refused.

    Most exports have many more columns than we need, so the first try loads only those with promising names. The
    second loads them all. The third is for JSON whose records keep what we need in lists of further records.
    """
    chosen_names = {squashed(name) for name in settings.chosen.values()}
    wants_payment = settings.model.name == "payment"
    promising = Request(
        expect=lambda name: is_known(name) or squashed(name) in chosen_names,
        keep=lambda name: is_wanted(name, wants_payment) or squashed(name) in chosen_names,
        sheet=settings.sheet,
        encoding=settings.encoding,
        count_lists=True,
    )
    everything = replace(promising, keep=lambda name: True)

    table = _parse(content, promising)
    if table.cells.shape[1] < len(table.names):
        if loaded := _by_names_alone(table, settings):
            return loaded
        table = _parse(content, everything)
    if table.has_inner:
        views = _views(content, everything, settings, outer=table)
        likeliest = next(views)
        table = next((view for view in chain([likeliest], views) if _has_chosen(view, settings)), likeliest)
    loaded = _assign(table, settings)
    if "arrival" not in loaded.assignment.roles or _is_market(table):
        raise _no_arrival(loaded)
    return loaded


def _parse(content: Content, request: Request) -> TextTable:
    table = parse_table(content, request)
    if len(table.cells.index) == 0:
        raise InputError("has no rows below its header; check that the export worked")
    return table


def _by_names_alone(table: TextTable, settings: ImportSettings) -> Loaded | None:
    """The log, if the promising columns are enough. A guess from cells is only fair when all columns are there."""
    if not table.has_header or not _has_chosen(table, settings):
        return None
    loaded = _assign(table, settings)
    assignment = loaded.assignment
    is_enough = "arrival" in assignment.roles and assignment.has_work and not loaded.may_hide_processors
    return loaded if is_enough and not assignment.guessed and not assignment.is_counted else None


def _has_chosen(table: TextTable, settings: ImportSettings) -> bool:
    """Whether every column that the user names is there."""
    return len(_chosen_in(table, settings)) == len(settings.chosen)


def _chosen_in(table: TextTable, settings: ImportSettings) -> dict[str, str]:
    return {
        role: name
        for role, name in settings.chosen.items()
        if name.lower() == "none" or column_named(name, table.names) in table.cells
    }


def _views(content: Content, request: Request, settings: ImportSettings, outer: TextTable) -> Iterator[TextTable]:
    """The tables that nested JSON can stand for, likeliest first.

    A record's list may hold the rest of one job, as a pod's containers do, or many jobs, as a charger's sessions.
    """

    def tried(table: TextTable) -> Loaded:
        return _assign(table, replace(settings, columns=_chosen_in(table, settings)))

    plain = tried(outer)
    if plain.is_usable and not plain.may_hide_processors:
        yield outer
    merged = tried(parse_table(content, replace(request, inner="columns")))
    if merged.assignment.is_cluster and merged.is_usable and merged.assignment.roles["arrival"] in outer.names:
        yield merged.table
    listed = tried(parse_table(content, replace(request, inner="rows")))
    if listed.is_usable and not plain.is_usable:
        yield listed.table
    yield from (outer, listed.table, merged.table)


def _assign(table: TextTable, settings: ImportSettings) -> Loaded:
    chosen = resolve(settings.chosen, table.names)
    for name in chosen.values():
        if name and name not in table.cells:
            raise InputError(f"--column: the column {shown(name)} is empty; name another")
    return Loaded(table, assign_roles(table, chosen, settings.resource))


def _is_market(table: TextTable) -> bool:
    return {"start", "deadline", "probability"} <= set(map(squashed, table.names))


def _no_arrival(loaded: Loaded) -> InputError:
    table = loaded.table
    if not table.has_header:
        return InputError(
            "has no header, and no column of dates; add a header line, or name the columns by number, "
            "as in --column arrival=NUMBER --column work=NUMBER, and for a cluster --column processors=NUMBER"
        )
    if _is_market(table) or "jobs" in table.names:
        advice = "this looks like a market already, which the other commands take as it is"
    elif loaded.assignment.is_cluster:
        advice = f"name it with --column arrival=NAME, or for Slurm, export with  {SACCT}"
    else:
        advice = "name it with --column arrival=NAME"
    names = ", ".join(map(shown, table.names[:40]))
    return InputError(f"no column holds the date and time of arrival (the columns are {names}); {advice}")
