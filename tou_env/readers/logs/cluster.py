"""Cluster jobs: an arrival at submission, a run time, and a number of processors."""

import re

import numpy as np

from tou_env.readers.logs.cells import Cells
from tou_env.readers.logs.clock import Moments
from tou_env.readers.logs.column import ENDED, RUNNING, WAITING, in_state, read_counts
from tou_env.readers.logs.lengths import Evidence, read_length
from tou_env.readers.logs.loading import SACCT
from tou_env.readers.logs.log import FEWEST_ROWS, Log, typical_ratio
from tou_env.readers.logs.names import resource_in, says_submitted, suits
from tou_env.readers.logs.roles import NO_TIME
from tou_env.readers.logs.timeline import Timeline, complete_departure, logged_departure
from tou_env.readers.logs.units import RESOURCES
from tou_env.support.arrays import Floats, Marks
from tou_env.support.errors import InputError, shown
from tou_env.support.shell import quoted

_REAL_TIMES = (2 * 86_400, 2**32 - 2 * 86_400)  # outside these, a Unix time stands for "not yet"
_AGREEING = (0.1, 1.25)  # a typical run time over the time from start to end; a job may have been suspended
_STEP = re.compile(r"bat|ext|interact")


def run_time_per_processor(cells: Cells) -> Floats:
    """Processor time is summed over a job's processors, so it is divided by as many of the same kind."""
    name = cells.roles["processor-time"]
    resource = resource_in(name) or "cpus"
    divisor = cells.assignment.counts.get(resource)
    if "processors" in cells.settings.chosen and resource_in(cells.roles.get("processors", "")) in (None, resource):
        divisor = cells.roles.get("processors")
    if divisor is None:
        raise InputError(
            f"{shown(name)} is the time of all a job's {RESOURCES[resource]} together, and no column counts them; "
            f"name one with --column processors=NAME, or export with  {SACCT}"
        )
    if re.search(r"used|total ?cpu|cput$", name.lower()):
        cells.ledger.warn(f"{shown(name)} leaves out the time that processors stood idle, so jobs may be too short")
    cells.ledger.assumptions.append(f"Work is the run time, taken as {name} / {divisor}.")
    counts = read_counts(cells.table[divisor], resource)
    total = read_length(cells, "processor-time", Evidence(), usual_unit=1)
    return np.where(total == 0, 0, total / np.where(counts > 0, counts, np.nan))


def read_processors(cells: Cells) -> Floats:
    """Whole numbers of CPUs, or of what else the user chooses or the log alone counts."""
    ledger, counts, wanted = cells.ledger, cells.assignment.counts, cells.settings.resource
    is_chosen = "processors" in cells.settings.chosen
    if wanted and wanted not in counts and not is_chosen:
        raise InputError(f"--read-as: no column counts {RESOURCES[wanted]}; name one with --column processors=NAME")
    if "processors" not in cells:
        ledger.warn("no column holds the processors, so each job has one; name it with --column processors=NAME")
        return np.ones(len(ledger.used))

    name = cells.roles["processors"]
    resource = wanted or next((kind for kind in counts if counts[kind] == name), resource_in(name) or "cpus")
    if resource != "cpus" or "gpus" in counts:
        ledger.units["processors"] = RESOURCES[resource]
        ledger.assumptions.append(f"A job's processors are its {RESOURCES[resource]}.")
    if resource == "cpus" and "gpus" in counts and not wanted and not is_chosen:
        ledger.warn("the log counts GPUs as well as CPUs, and CPUs are taken; for GPUs, give --read-as processors=gpus")
    processors = np.ceil(np.round(read_counts(cells.text("processors"), resource), 6))
    cells.skip_unread(np.isnan(processors), "processors", "processors")
    ledger.skip(processors <= 0, "no processors", cells.show("processors"))
    used = processors[ledger.used]
    if len(used) >= FEWEST_ROWS and cells.settings.unit == 1 and not (used % 25).any() and (used % 100 == 0).any():
        ledger.warn(f"the counts in {shown(name)} look like percentages; if 100 is one processor, give --unit 100")
    return processors


def skip_steps(cells: Cells) -> None:
    """A step such as 123.0 or 123.batch repeats the work of job 123. But 123.server, with no job 123, is a job."""
    if "job" not in cells:
        return
    jobs = cells.text("job").to_numpy()
    dotted = {row: job.partition(".") for row, job in enumerate(jobs) if "." in job}
    if dotted:
        known, is_step = set(jobs), np.zeros(len(jobs), bool)
        has_parents = any(parent in known for parent, _, _ in dotted.values())
        for row, (parent, _, step) in dotted.items():
            is_step[row] = parent in known or (has_parents and bool(_STEP.match(step)))
        cells.ledger.skip(is_step, "job step", cells.show("job"))


def skip_by_state(cells: Cells) -> None:
    """Rule out the jobs that the log says are waiting or running."""
    if "state" in cells:
        cells.ledger.skip(in_state(cells.text("state"), WAITING), "never started", cells.show("state"))
        cells.ledger.skip(in_state(cells.text("state"), RUNNING), "still running", cells.show("state"))


def read_jobs(cells: Cells, timeline: Timeline, arrival: Moments) -> Log:
    """The jobs of a cluster log."""
    ledger = cells.ledger
    start = timeline.moments("work-start", arrival) if timeline.has("work-start") else None
    end = timeline.moments("work-end", start or arrival) if timeline.has("work-end") else None
    if start:
        ledger.skip(_has_not_come(cells, "work-start", start), "never started", cells.show("work-start"))
    if end:
        said_ended = in_state(cells.text("state"), ENDED) if "state" in cells else np.False_
        ledger.skip(_has_not_come(cells, "work-end", end) & ~said_ended, "still running", cells.show("work-end"))

    # With no start, the time from the arrival to the end may include a wait in the queue.
    span = end.since(start or arrival) if end else None
    includes_wait = start is None and says_submitted(cells.roles["arrival"])
    work = _run_time(cells, span, includes_wait, timeline.counted_unit or 1)
    timed_by = ("work",) if "work" in cells else ("work-start", "work-end", "processor-time")
    cells.skip_unread(np.isnan(work), "run time", *timed_by)
    ledger.skip(work <= 0, "no work", cells.show(*timed_by))

    processors = read_processors(cells)
    departure = complete_departure(cells, timeline, arrival, logged_departure(cells, timeline, arrival), Evidence())
    deadline = departure.on_clock_of(arrival) if departure else None
    return Log("cluster", ledger, arrival.clock, work, deadline, processors)


def _has_not_come(cells: Cells, role: str, moments: Moments) -> Marks:
    is_placeholder = (moments.clock < _REAL_TIMES[0]) | (moments.clock > _REAL_TIMES[1])
    return is_placeholder | cells.empty(np.isnan(moments.clock), role, spellings=NO_TIME)


def _run_time(cells: Cells, span: Floats | None, includes_wait: bool, usual_unit: float) -> Floats:
    """From the best source: its own column, the start and the end, or processor time."""
    ledger = cells.ledger
    if "work" in cells and suits("processor-time", cells.roles["work"]):  # the user chose it
        cells.roles["processor-time"] = cells.roles.pop("work")
        return run_time_per_processor(cells)
    if "work" in cells:
        within = None if span is None or includes_wait else span[cells.some]
        work = read_length(cells, "work", Evidence(within), usual_unit)
        ratio = 0 if within is None else typical_ratio(work[cells.some], np.where(within > 60, within, np.nan))
        if not ratio or _AGREEING[0] <= ratio <= _AGREEING[1] or "work" in cells.settings.chosen:
            ledger.assumptions.append("Work is the run time.")
            return work
        ledger.warn(
            f"{cells.name('work')} is not the time from start to end, so that is taken for the run time instead; "
            f"--column {quoted('work=' + cells.roles['work'])} overrides"
        )
        cells.drop("work")
    if "processor-time" in cells and (span is None or includes_wait or "processor-time" in cells.settings.chosen):
        return run_time_per_processor(cells)
    if span is None:
        raise InputError(
            "no column holds the run time; name it with --column work=NAME, or the time of all a job's processors "
            f"together with --column processor-time=NAME, or export with  {SACCT}"
        )
    if includes_wait:
        ledger.warn("no column holds the start, so any wait counts as run time; name it with --column work-start=NAME")
    ledger.assumptions.append("Work is the run time.")
    return span
