"""Random cluster jobs, written as batch systems and published traces write them.

Each writer is given the jobs, of which some have not ended, and returns the file's text. The rows are made up.
"""

import datetime as dt
import json
import math
from collections import Counter
from dataclasses import dataclass
from zoneinfo import ZoneInfo

ZONE = ZoneInfo("America/Chicago")
MONDAY = dt.datetime(2024, 5, 6)


@dataclass(frozen=True)
class Job:
    number: int
    submit: dt.datetime
    wait: int  # seconds
    run: int
    cpus: int
    gpus: int
    state: str = "ended"  # or "running", or "waiting"

    @property
    def start(self):
        return None if self.state == "waiting" else self.submit + dt.timedelta(seconds=self.wait)

    @property
    def end(self):
        return self.start + dt.timedelta(seconds=self.run) if self.state == "ended" else None

    @property
    def elapsed(self):
        return 0 if self.state == "waiting" else self.run

    def says(self, ended, running, waiting):
        return {"ended": ended, "running": running, "waiting": waiting}[self.state]


def random_jobs(rng, size=40):
    minutes = sorted(rng.sample(range(60, 14 * 1440), size))
    states = ["ended"] * (size - 4) + rng.sample(["running", "waiting"] * 2, 4)
    return [
        Job(
            number=7000 + place,
            submit=MONDAY + dt.timedelta(minutes=minute, seconds=rng.randrange(60)),
            wait=rng.choice([0, rng.randint(1, 600), rng.randint(600, 9000)]),
            run=rng.choice([rng.randint(70, 3000), rng.randint(3000, 30_000), rng.randint(3000, 100_000)]),
            cpus=rng.choice([2, 4, 8, 16]),
            gpus=rng.choice([1, 2]),
            state=state,
        )
        for place, (minute, state) in enumerate(zip(minutes, states, strict=True))
    ]


def expected_shapes(jobs, resource="cpus"):
    """Copies by start, deadline and length, with hourly slots and two hours of slack."""
    total = Counter()
    for job in jobs:
        if job.state == "ended":
            start, length = job.submit.hour, math.ceil(job.run / 3600)
            total[start, start + length + 1, length] += getattr(job, resource)
    return total


def iso(time, blank="Unknown"):
    return time.isoformat() if time else blank


def spelt(time, pattern, blank):
    return time.strftime(pattern) if time else blank


def unix(time, per_second=1, blank=0):
    return int(time.replace(tzinfo=ZONE).timestamp()) * per_second if time else blank


def counted(time, per_second=1, blank=""):
    return int((time - MONDAY).total_seconds()) * per_second if time else blank


def hms(seconds):
    return f"{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}"


def slurm_time(seconds):
    return f"{seconds // 86_400}-{hms(seconds % 86_400)}" if seconds >= 86_400 else hms(seconds)


def table(records, separator=",", header=True):
    rows = [list(records[0])] * header + [list(record.values()) for record in records]
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def aligned(records, rule=False, justify=str.ljust, header=True):
    rows = [list(records[0]), *([str(cell) for cell in record.values()] for record in records)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    if rule:
        rows.insert(1, ["-" * width for width in widths])
    lines = [" ".join(map(justify, row, widths)) + "\n" for row in rows]
    return "".join(lines[0 if header else 1 + rule :])


def sacct_records(jobs, fields, steps=False):
    records = []
    for job in jobs:
        record = {
            "JobID": job.number,
            "JobName": "mesh fit" if job.number % 3 else "a",
            "Account": "lab" if job.number % 2 else "",
            "Submit": iso(job.submit),
            "Eligible": iso(job.submit),
            "Start": iso(job.start),
            "End": iso(job.end),
            "Elapsed": slurm_time(job.elapsed),
            "ElapsedRaw": job.elapsed,
            "Timelimit": "2-00:00:00",
            "CPUTime": slurm_time(job.elapsed * job.cpus),
            "CPUTimeRAW": job.elapsed * job.cpus,
            "TotalCPU": slurm_time(job.elapsed * job.cpus // 3),
            "AllocCPUS": job.cpus,
            "NCPUS": job.cpus,
            "ReqCPUS": 1,
            "NNodes": 1 + job.cpus // 16,
            "AllocTRES": f"billing=99,cpu={job.cpus},gres/gpu:a100={job.gpus},gres/gpu={job.gpus},mem=8G,node=1",
            "State": job.says("COMPLETED" if job.number % 5 else "CANCELLED by 12", "RUNNING", "PENDING"),
            "ExitCode": "0:0",
        }
        records.append(record)
        for step in ("batch", "0") if steps and job.start else ():
            records.append(record | {"JobID": f"{job.number}.{step}", "Submit": iso(job.start)})
    return [{name: record[name] for name in fields.split(",")} for record in records]


def sacct_json(jobs):
    def record(job):
        times = {"submission": unix(job.submit), "eligible": unix(job.submit), "start": unix(job.start)}
        times |= {"end": unix(job.end), "elapsed": job.elapsed, "limit": {"set": True, "number": 2880}}
        times |= {"total": {"seconds": job.elapsed * 3, "microseconds": 5}, "user": {"seconds": job.elapsed}}
        counts = [("cpu", "", job.cpus), ("mem", "", 8000), ("node", "", 1), ("gres", "gpu", job.gpus)]
        allocated = [{"type": kind, "name": name, "id": 1, "count": count} for kind, name, count in counts]
        return {
            "allocation_nodes": 1,
            "array": {"job_id": 0, "task_id": {"set": False, "number": 0}},
            "job_id": job.number,
            "nodes": "n01",
            "required": {"CPUs": 1, "memory_per_cpu": {"number": 4000}},
            "state": {"current": [job.says("COMPLETED", "RUNNING", "PENDING")], "reason": "None"},
            "steps": [{"time": {"start": {"number": unix(job.start)}, "elapsed": 5}}] * 3,
            "time": times,
            "tres": {"allocated": allocated if job.start else [], "requested": allocated[1:]},
        }

    return json.dumps({"jobs": list(map(record, jobs)), "meta": {"plugin": {}}, "errors": []}, indent=1)


def slurm_completion(jobs):
    return "".join(
        f"JobId={job.number} UserId=ann(1000) Name=mesh fit JobState=COMPLETED TimeLimit=2880 "
        f"StartTime={iso(job.start)} EndTime={iso(job.end)} NodeList=n1 NodeCnt=1 ProcCnt={job.cpus} "
        f"Tres=cpu={job.cpus},mem=1G SubmitTime={iso(job.submit)} EligibleTime={iso(job.submit)}\n"
        for job in jobs
        if job.end
    )


def pbs(jobs, resources="Resource_List.ncpus={cpus} Resource_List.nodect=1"):
    events = []
    for job in jobs:
        said = f"user=u jobname=a ctime={unix(job.submit)} qtime={unix(job.submit)} start={unix(job.start)} "
        said += resources.format(cpus=job.cpus, half=job.cpus // 2) + " Resource_List.walltime=48:00:00"
        used = f" end={unix(job.end)} Exit_status=0 resources_used.cput={hms(job.run * 2)}"
        used += f" resources_used.cpupercent=180 resources_used.walltime={hms(job.run)}"
        steps = [(job.submit, "Q", "queue=main"), (job.start, "S", said), (job.end, "E", said + used)]
        events += [(time, f"{kind};{job.number}.head.lab;{text}") for time, kind, text in steps if time]
    events.append((MONDAY, "L;license;floating license hour:0 day:0"))
    return "".join(f"{time:%m/%d/%Y %H:%M:%S};{text}\n" for time, text in sorted(events))


def qstat_json(jobs):
    def record(job):
        times = {"ctime": job.submit, "qtime": job.submit, "stime": job.start, "mtime": job.end or job.submit}
        return {name: time.ctime() for name, time in times.items() if time} | {
            "job_state": job.says("F", "R", "Q"),
            "Resource_List": {"ncpus": job.cpus, "select": f"1:ncpus={job.cpus}", "walltime": "48:00:00"},
            "resources_used": {"cput": hms(job.elapsed * 2), "walltime": hms(job.elapsed)},
        }

    return json.dumps({"timestamp": 1716000000, "Jobs": {f"{job.number}.head": record(job) for job in jobs}})


def grid_engine(jobs, per_second=1):
    lines = ["# Version: 8.1.9", "# DO NOT MODIFY THIS FILE MANUALLY!"]
    for job in jobs:
        if job.state != "running":
            times = [unix(time, per_second) for time in (job.submit, job.start, job.end)]
            fields = ["all.q", "n1", "lab", "ann", "fit", job.number, "sge", 0, *times, 0, 0, job.elapsed]
            fields += ["0.5"] * 17 + ["NONE", "dept", "smp", job.cpus, 0, job.elapsed * 2, 0.1, 0.2, "-pe smp 4", 0]
            lines.append(":".join(map(str, [*fields, "NONE", 1000, 0, 0])))
    return "\n".join(lines) + "\n"


def qacct(jobs):
    def block(job):
        pairs = {"qname": "all.q", "hostname": "n1", "jobnumber": job.number, "qsub_time": job.submit.ctime()}
        pairs |= {"start_time": spelt(job.start, "%c", "-/-"), "end_time": spelt(job.end, "%c", "-/-")}
        pairs |= {"granted_pe": "smp", "slots": job.cpus, "failed": 0, "exit_status": 0}
        pairs |= {"ru_wallclock": f"{job.elapsed}s", "ru_utime": "1.500s", "cpu": f"{job.elapsed * 2}.000"}
        return "=" * 62 + "\n" + "".join(f"{name:<13}{value}\n" for name, value in pairs.items())

    return "".join(block(job) for job in jobs if job.state != "running")


def lsf_accounting(jobs):
    return "".join(
        f'"JOB_FINISH" "10.1" {unix(job.end)} {job.number} 1000 33554450 {job.cpus} {unix(job.submit)} 0 0 '
        f'{unix(job.start)} "ann" "normal" "" "" "" "login1"\n'
        for job in jobs
        if job.end
    )


def bjobs(job):
    times = {"SUBMIT_TIME": job.submit, "START_TIME": job.start, "FINISH_TIME": job.end}
    return (
        {"JOBID": job.number, "STAT": job.says("DONE", "RUN", "PEND")}
        | {name: spelt(time, "%b %d %H:%M:%S %Y", "-") for name, time in times.items()}
        | {"RUN_TIME": f"{job.elapsed} second(s)", "CPU_USED": f"{job.elapsed * 2} second(s)", "SLOTS": job.cpus}
    )


def condor(job):
    return {
        "ClusterId": job.number,
        "ProcId": 0,
        "QDate": unix(job.submit),
        "JobStartDate": unix(job.start, blank=None),
        "CompletionDate": unix(job.end),
        "RemoteWallClockTime": float(job.elapsed),
        "RemoteUserCpu": job.elapsed * 1.7,
        "CpusUsage": 1.7,
        "RequestCpus": job.cpus,
        "RequestMemory": 2048,
        "JobStatus": job.says(4, 2, 1),
    }


def flux(job):
    times = {"t_submit": job.submit, "t_run": job.start, "t_cleanup": job.end}
    record = {"id": job.number, "state": job.says("INACTIVE", "RUN", "SCHED"), "ntasks": 1, "ncores": job.cpus}
    record |= {name: unix(time) + 0.25 for name, time in times.items() if time}
    return record | {"nnodes": 1, "duration": 172800.0, "runtime": job.elapsed + 0.01}


def site_report(job):
    """WALLTIME_SECONDS is what was asked for, as only the numbers show."""
    times = {"QUEUED_TIMESTAMP": job.submit, "START_TIMESTAMP": job.start, "END_TIMESTAMP": job.end}
    record = {name: spelt(time, "%F %T.000000", "") for name, time in times.items()}
    return record | {"WALLTIME_SECONDS": job.run * 3, "NODES_USED": 1, "CORES_USED": job.cpus}


def core_hours(job):
    record = {"Job number": job.number, "Submitted": f"{job.submit:%d.%m.%Y %H:%M}", "Cores": job.cpus}
    return record | {
        "Core-hours": round(job.elapsed * job.cpus / 3600, 7),
        "Status": job.says("ok", "running", "queued"),
    }


def gpu_trace(job):
    record = {"job_id": job.number, "gpu_num": job.gpus, "cpu_num": job.cpus, "node_num": 1}
    record |= {"submit_time": job.submit, "start_time": job.start or "", "end_time": job.end or ""}
    return record | {"duration": job.elapsed, "queue": job.wait, "gpu_time": job.elapsed * job.gpus}


def pods(job):
    record = {"name": f"pod-{job.number}", "cpu_milli": job.cpus * 1000, "num_gpu": job.gpus, "gpu_milli": 1000}
    times = {"creation_time": job.submit, "deletion_time": job.end, "scheduled_time": job.start}
    return record | {name: counted(time) for name, time in times.items()}


def kubernetes(job):
    def stamp(time):
        return time.replace(tzinfo=ZONE).astimezone(dt.UTC).strftime("%FT%TZ") if time else None

    resources = {"limits": {"cpu": "64"}, "requests": {"cpu": f"{job.cpus}000m", "memory": "1Gi"}}
    run = {"terminated": {"exitCode": 0, "startedAt": stamp(job.start), "finishedAt": stamp(job.end)}}
    status = {"phase": job.says("Succeeded", "Running", "Pending"), "startTime": stamp(job.start)}
    return {
        "metadata": {"name": f"fit-{job.number}", "creationTimestamp": stamp(job.submit)},
        "spec": {"containers": [{"name": "main", "resources": resources}]},
        "status": status | {"containerStatuses": [{"state": run if job.end else {}}]},
    }


def simulator(job, per_second=1):
    times = {"submission_time": job.submit, "starting_time": job.start, "finish_time": job.end}
    record = {"job_id": job.number, "requested_number_of_resources": job.cpus, "requested_time": 172800 * per_second}
    record |= {name: counted(time, per_second, -1) for name, time in times.items()}
    return record | {"execution_time": job.elapsed * per_second, "waiting_time": job.wait * per_second}


def workload_archive(job):
    record = {"# JobID": job.number, "SubmitTime": unix(job.submit), "WaitTime": job.wait}
    return record | {"RunTime": job.run if job.end else -1, "NProcs": job.cpus, "AverageCPUTimeUsed": 5, "ReqNProcs": 1}


def swf(jobs, zone):
    header = f"; UnixStartTime: {unix(MONDAY)}\n; TimeZone: -21600\n; TimeZoneString: {zone}\n"
    return header + "".join(
        f"{job.number} {counted(job.submit)} {job.wait} {job.run if job.end else -1} {job.cpus}{' -1' * 13}\n"
        for job in jobs
    )


def _sacct(fields, steps=False, header=True):
    return lambda jobs: table(sacct_records(jobs, fields, steps), "|", header)


def _each(record, write=table):
    return lambda jobs: write(list(map(record, jobs)))


def _lines(records):
    return "\n".join(map(json.dumps, records))


def _blocks(records):
    return "\n".join("".join(f"{k} = {v}\n" for k, v in record.items() if v is not None) for record in records)


_WIDE = "JobID,JobName,Account,AllocCPUS,Submit,Start,End,Elapsed,State,ExitCode"
_BARE = "JobID,Submit,Start,End,Elapsed,AllocCPUS"
WRITERS = {
    "sacct": _sacct("JobID,Submit,Eligible,Start,End,Elapsed,CPUTime,TotalCPU,Timelimit,ReqCPUS,NCPUS,NNodes", True),
    "sacct, CPUTimeRAW": _sacct("JobID,Submit,AllocCPUS,CPUTimeRAW,State"),
    "sacct, CPUTime and no start": _sacct("JobID,Submit,End,NCPUS,TotalCPU,CPUTime", True),
    "sacct, CPUTime beside start and end": _sacct("JobID,Submit,Start,End,CPUTime,AllocCPUS"),
    "sacct, TRES": _sacct("JobID,Submit,CPUTimeRAW,AllocTRES,ReqCPUS,State"),
    "sacct, state and no end": _sacct("JobID,Submit,ElapsedRaw,AllocCPUS,State"),
    "sacct, no header": _sacct(_BARE, header=False),
    "sacct, no header, with steps": _sacct(_WIDE, True, header=False),
    "sacct, no header, shuffled": _sacct("NCPUS,End,ElapsedRaw,Start,Eligible,Submit", header=False),
    "sacct, fixed width": lambda jobs: aligned(sacct_records(jobs, _WIDE, True), True, str.rjust),
    "sacct, fixed width, no header": lambda jobs: aligned(sacct_records(jobs, _BARE), True, str.rjust, False),
    "sacct, through column -t": lambda jobs: aligned(sacct_records(jobs, _WIDE)),
    "sacct --json": sacct_json,
    "Slurm's completion log": slurm_completion,
    "PBS": pbs,
    "Torque": lambda jobs: pbs(jobs, "Resource_List.nodect=2 Resource_List.nodes=2:ppn={half}"),
    "qstat as JSON": qstat_json,
    "Grid Engine": grid_engine,
    "Grid Engine in milliseconds": lambda jobs: grid_engine(jobs, 1000),
    "qacct": qacct,
    "LSF": lsf_accounting,
    "bjobs": _each(bjobs, lambda records: aligned(records)),
    "bjobs -json": _each(bjobs, lambda records: json.dumps({"COMMAND": "bjobs", "RECORDS": records})),
    "condor_history -json": _each(condor, json.dumps),
    "condor_history -long": _each(condor, _blocks),
    "flux": _each(flux, _lines),
    "a site's report": _each(site_report),
    "core-hours": _each(core_hours, lambda records: table(records, ";")),
    "a GPU cluster's trace": _each(gpu_trace),
    "pods, in seconds from the start": _each(pods),
    "kubectl get pods -o json": _each(kubernetes, lambda records: json.dumps({"kind": "List", "items": records})),
    "a simulator's output": _each(simulator),
    "a simulator's output in microseconds": _each(lambda job: simulator(job, 10**6)),
    "a simulator's output in milliseconds": _each(lambda job: simulator(job, 10**3)),
    "Grid Workloads Archive": _each(workload_archive, lambda records: table(records, "\t")),
    "SWF, CST6CDT": lambda jobs: swf(jobs, "CST6CDT"),
    "SWF, a POSIX rule": lambda jobs: swf(jobs, "CST6CDT,M3.2.0/2,M11.1.0/2"),
}
