import os
import socket
import subprocess
import sys
import time

import pandas as pd
import pytest

import tou_env
from tests.helpers import RULES, small
from tou_env import InputError
from tou_env.studies.sweeps import cluster as on_cluster

distributed = pytest.importorskip("distributed")

SCHEDULER = """
import asyncio, sys
from distributed import Scheduler
async def serve():
    async with Scheduler(host="127.0.0.1", port=0, dashboard=False, dashboard_address="127.0.0.1:0") as scheduler:
        print(scheduler.address, flush=True)
        await scheduler.finished()
asyncio.run(serve())
"""
WORKER = """
import asyncio, sys
from distributed import Worker
async def serve():
    async with Worker(sys.argv[1], host="127.0.0.1", nthreads=1, dashboard_address="127.0.0.1:0") as worker:
        await worker.finished()
asyncio.run(serve())
"""
TOU = "from tou_env.cli import main; main()"
# Dask may start with any cell, so it is whichever comes first that finishes.
STALLS_AFTER_ONE_CELL = """
import os, sys, time
def policy(market):
    capacity = str(market.capacity.max())
    if sys.argv[1].startswith("tcp") and os.environ.setdefault("FIRST_CAPACITY", capacity) != capacity:
        time.sleep(120)
    return [0] * market.slots
"""


@pytest.fixture
def cluster(tmp_path):
    """A scheduler's address, its process, and its two workers. They run where they cannot import these tests."""
    processes = []

    def start(code, *arguments):
        command = [sys.executable, "-c", code, *arguments]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True))
        return processes[-1]

    try:
        address = start(SCHEDULER).stdout.readline().strip()
        pair = [start(WORKER, address) for _ in range(2)]
        with distributed.Client(address) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, processes[0], pair
    finally:
        for process in processes:
            process.kill()
            process.communicate()


def test_a_sweep_outlives_a_worker_and_keeps_its_cells_when_the_scheduler_dies(cluster, tmp_path):
    address, scheduler, (victim, survivor) = cluster
    doomed = victim.pid

    def fatal(episode, rng):
        if os.getpid() == doomed:  # in the middle of a cell
            os._exit(1)
        return tou_env.Order.by_priority(episode, -episode.rows["value"])

    study = (small(), ["lp-posted", "surge"], [*RULES, fatal])
    grid = {"capacity": [2, 3, 5, 8], "epsilon": [0, 0.1], "episodes": 3}
    remote = tou_env.sweep(*study, **grid, scheduler=address)
    assert victim.wait(timeout=60) == 1 and survivor.poll() is None
    pd.testing.assert_frame_equal(remote, tou_env.sweep(*study, **grid, workers=1), check_exact=True)

    with pytest.raises(InputError, match=r"mechanism '<lambda>'.*shape \(1,\)"):
        tou_env.sweep("toy", lambda market: [1], "random", scheduler=address)

    # As a command, so that all that Dask prints is seen.
    folder = tmp_path / "user"
    folder.mkdir()
    (folder / "idea.py").write_text(STALLS_AFTER_ONE_CELL)
    flags = ["sweep", "toy", "--mechanism", "idea:policy", "--adversary", "random", "--out", "rows.csv"]
    command = [sys.executable, "-c", TOU, *flags, "--capacity", "1,2,3", "--scheduler", address]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True) as sweep:
        while sweep.poll() is None and not list(folder.glob("*.cells/[!.]*")):
            time.sleep(0.05)
        scheduler.kill()
        messages = sweep.communicate(timeout=300)[1].splitlines()
    kept = len(list(folder.glob("*.cells/*")))
    assert sweep.returncode == 2 and kept and not (folder / "rows.csv").exists()
    assert messages == [
        f"tou: the Dask scheduler was lost; {kept} of 3 cells are kept in rows.csv.cells, "
        "so the same sweep will play only the rest"
    ]


def test_a_scheduler_that_does_not_answer(tou, tmp_path, monkeypatch):
    monkeypatch.setattr(on_cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        run = tou("sweep", "toy", "--cells", tmp_path, "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert run.status == 2 and "no Dask scheduler answers" in run.err
