"""Install the project into a new venv, and run its main job from an empty folder.

python tests/check_install.py wheel|git
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).parents[1].resolve()
LOG = "Start,End,kWh\n" + "".join(
    f"2025-03-{day} {8 + car % 3:02}:10,2025-03-{day} {11 + car % 4}:40,{4 + car}\n"
    for day in range(13, 20)
    for car in range(8)
)


def run(*command, cwd, status=0):
    environment = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    done = subprocess.run(
        list(map(str, command)), cwd=cwd, env=environment, capture_output=True, text=True, check=False
    )
    assert done.returncode == status, f"{command}:\n{done.stdout}\n{done.stderr}"
    return done


def build_wheel(scratch):
    """From a copy of the tracked files, so that nothing stale or untracked gets in."""
    for name in run("git", "ls-files", "-z", cwd=ROOT).stdout.strip("\0").split("\0"):
        (scratch / "source" / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, scratch / "source" / name)
    run(sys.executable, "-m", "build", "--outdir", scratch / "dist", scratch / "source", cwd=scratch)
    return next((scratch / "dist").glob("*.whl")).as_uri()


def main(how):
    with tempfile.TemporaryDirectory() as name:
        scratch = Path(name)
        source = build_wheel(scratch) if how == "wheel" else f"git+{ROOT.as_uri()}".replace("///", "//localhost/")
        run(sys.executable, "-m", "venv", "venv", cwd=scratch)
        (empty := scratch / "empty").mkdir()
        python, tou = scratch / "venv/bin/python", scratch / "venv/bin/tou"
        install = (python, "-m", "pip", "install", "--no-compile", "--constraint", ROOT / "constraints.txt")

        def losses(*arguments):
            results = json.loads(run(tou, "stress", *arguments, "--episodes", 3, "--json", cwd=empty).stdout)["results"]
            return [result["loss"] for result in results]

        run(*install, f"tou-env @ {source}", cwd=empty)
        run(python, "-c", "import torch", cwd=empty, status=1)
        run(python, "-c", "import gymnasium as gym; gym.make('tou_env:TimeOfUse-v0', market='ev-garage')", cwd=empty)
        (empty / "log.csv").write_text(LOG)
        run(tou, "import", "log.csv", "--capacity", 2, "--out", "market.json", cwd=empty)
        players = ("--adversary", "random", "--adversary", "exact")
        in_random, worst = losses("market.json", "--mechanism", "free", *players, "--report", "report.html")
        assert 0 < in_random < worst < 1 and "proven" in (empty / "report.html").read_text(encoding="utf-8")
        assert "'train' extra" in run(tou, "stress", "day", "--adversary", "learned", cwd=empty, status=2).stderr
        print(f"{how}: the core works without torch")

        run(*install, f"tou-env[train] @ {source}", cwd=empty)
        run(tou, "train", "day", "--init", "learned", "--steps", 128, "--out", "mine", cwd=empty)
        players = ("--adversary", "random", "--adversary", "learned", "--adversary", "mine")
        in_random, *learned = losses("day", "--mechanism", "lp-posted", *players)
        assert in_random < min(learned)
        print(f"{how}: training and the shipped adversary work")


if __name__ == "__main__":
    main(*sys.argv[1:])
