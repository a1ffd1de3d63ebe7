"""How `tou import` of a million rows compares with pandas reading the same file and parsing its dates.

    python -m benchmarks.log_import [--rows N]

Each side runs in a process of its own. The time is CPU time after the imports, the best of `--runs`, and ours
includes writing the market. pandas is told each date's format, which is its fastest way.
"""

import argparse
import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

# Log → its date columns and their format.
LOGS = {
    "3 columns, ISO dates": (["arrival", "departure"], "ISO8601"),
    "8 columns, ISO dates with offsets": (["arrival", "departure"], "ISO8601"),
    "24 columns, month-first dates": (["Start Date", "End Date"], "%m/%d/%Y %H:%M"),
    "sacct, 6 columns": (["Submit", "Start", "End"], "ISO8601"),
    "SWF": ([], ""),
}


def write_log(kind: str, rows: int, path: Path) -> None:
    """Three years of made-up sessions or jobs."""
    rng = np.random.default_rng(0)
    second = rng.integers(0, 1096, rows) * 86_400 + (rng.normal(10, 3, rows) % 24 * 3600).astype(int)
    stay = rng.integers(600, 12 * 3600, rows)
    work = (stay * rng.uniform(0.1, 1, rows)).astype(int)
    energy = np.round(work / 3600 * 6.6, 3)
    arrival = pd.Series(pd.to_datetime(second + 1_546_300_800, unit="s"))
    departure = arrival + pd.to_timedelta(stay, unit="s")
    ids = pd.Series(rng.integers(0, 10**9, rows)).astype(str)
    if kind == "SWF":
        table = np.full((rows, 18), -1)
        table[:, :5] = np.c_[np.arange(rows), np.sort(second), stay, work, 2 ** rng.integers(0, 7, rows)]
        np.savetxt(path, table, "%d", header="UnixStartTime: 1546300800\nTimeZoneString: Europe/Oslo", comments="; ")
        return
    if kind.startswith("sacct"):
        times = {"Submit": arrival, "Start": departure - pd.to_timedelta(work, unit="s"), "End": departure}
        columns = {"JobID": np.arange(rows)} | {name: np.datetime_as_string(times[name], "s") for name in times}
        columns |= {"Elapsed": pd.Series(pd.to_datetime(work, unit="s")).astype(str).str[11:]}
        columns |= {"AllocCPUS": 2 ** rng.integers(0, 7, rows)}
    elif kind.startswith("3"):
        columns = {"arrival": arrival, "departure": departure, "kwh": energy}
    elif kind.startswith("8"):
        columns = {"arrival": arrival.astype(str) + "-07:00", "departure": departure.astype(str) + "-07:00"}
        columns |= {"requested_energy (kWh)": energy + 5, "delivered_energy (kWh)": energy, "station_id": ids.str[:2]}
        columns |= {"session_id": "s" + ids, "estimated_departure": columns["departure"], "claimed": True}
    else:
        spelling = LOGS[kind][1]
        columns = {"Station Name": "CITY / GARAGE #" + ids.str[:2], "User ID": ids, "Energy (kWh)": energy}
        for side, times in (("Start", arrival), ("End", departure)):
            columns |= {f"{side} Date": times.dt.strftime(spelling), f"{side} Time Zone": "PST"}
        for name, seconds in (("Total Duration", stay), ("Charging Time", work)):
            columns[f"{name} (hh:mm:ss)"] = pd.Series(pd.to_datetime(seconds, unit="s")).astype(str).str[11:]
        columns |= {f"Detail {number}": "Level 2, J1772" if number % 2 else energy * 2 for number in range(15)}
    pd.DataFrame(columns).to_csv(path, index=False, float_format="%.3f")


def measure(side: str, kind: str, path: str) -> None:
    """Print one side's seconds and peak megabytes."""
    from tou_env import import_log

    began = time.process_time()
    dates, spelling = LOGS[kind]
    if side == "tou":
        import_log(path, capacity=100).market.save(f"{path}.json")
    elif kind == "SWF":
        pd.to_datetime(pd.read_csv(path, sep=r"\s+", comment=";", header=None)[1], unit="s")
    else:
        table = pd.read_csv(path)
        for name in dates:
            pd.to_datetime(table[name], format=spelling)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(json.dumps([time.process_time() - began, peak / 1e6]))


def in_child(*arguments: object) -> str:
    """Run this script again. A child inherits its parent's peak memory, so the parent does nothing large."""
    command = [sys.executable, __file__, "--child", *map(str, arguments)]
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    parser.add_argument("--runs", type=int, default=2)
    parser.add_argument("--quick", action="store_true", help="a few rows, once, to see that it runs")
    parser.add_argument("--child", nargs=3, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.quick:
        options.rows, options.runs = 500, 1
    if options.child:
        side, kind, path = options.child
        return write_log(kind, options.rows, Path(path)) if side == "write" else measure(side, kind, path)
    print(f"| log of {options.rows:,} rows | file | pandas | `tou import` | ratio | peak memory |")
    print("|---|--:|--:|--:|--:|--:|")
    for kind in list(LOGS)[: 1 if options.quick else None]:
        with tempfile.TemporaryDirectory() as folder:
            log = Path(folder) / "log.txt"
            in_child("write", kind, log, "--rows", options.rows)
            (theirs, _), (ours, peak) = (
                min(json.loads(in_child(side, kind, log)) for _ in range(options.runs)) for side in ("pandas", "tou")
            )
            size = log.stat().st_size / 1e6
        print(f"| {kind} | {size:.0f} MB | {theirs:.1f} s | {ours:.1f} s | {ours / theirs:.1f} | {peak:.0f} MB |")
    return None


if __name__ == "__main__":
    main()
