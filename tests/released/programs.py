"""Small programs that use the installed tou-env: what they print, and the files that they save."""

import contextlib
import io
import json
import tempfile
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np

import tou_env
from tou_env.cli import main

SAMPLES = Path(__file__).parents[1] / "samples"
LOG = "plug in,plug out,kWh\n" + "".join(
    f"2025-03-{3 + n % 5:02} {7 + n % 4:02}:{7 * n % 60:02},2025-03-{3 + n % 5:02} {12 + n % 6}:00,{3 + n % 11}\n"
    for n in range(30)
)


def run(line, given=None):
    """What a command prints with --json, and the text of what it writes, in a folder with a small log and `given`."""
    words = [str(SAMPLES / word[1:]) if word.startswith("@") else word for word in line.split()]
    printed, files = io.StringIO(), {"log.csv": LOG} | (given or {})
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), contextlib.redirect_stdout(printed):
        for name, text in files.items():
            Path(name).write_text(text)
        with contextlib.suppress(SystemExit):
            main([*words, "--json"])
        written = [path.read_text() for path in sorted(Path().iterdir()) if path.is_file() and path.name not in files]
    return json.loads(printed.getvalue().replace(json.dumps(str(SAMPLES))[1:-1], "samples")), written


def command(line):
    return run(line)[0]


def _fingerprint(array):
    """A weighted sum, which unlike a hash forgives the last digit."""
    numbers = np.asarray(array, np.float64).ravel()
    return float(numbers @ (1 + np.arange(len(numbers)) % 97))


def rollout(env_id, **keywords):
    """Two episodes of seeded actions, some of which are masked out."""
    env, rng, episodes = gym.make(env_id, **keywords), np.random.default_rng(0), []
    for seed in (3, None):
        observation, info = env.reset(seed=seed)
        seen, rewards, done = [_fingerprint(observation)], [], False
        while not done:
            space = env.action_space
            action = rng.uniform(-1, 1, space.shape).astype(np.float32) if space.shape else int(rng.integers(space.n))
            observation, reward, done, _, info = env.step(action)
            seen.append(_fingerprint(observation))
            rewards.append(reward)
        last = {key: np.asarray(value).tolist() for key, value in info.items() if key != "action_mask"}
        episodes.append(
            {"steps": len(rewards), "seen": _fingerprint(seen), "paid": _fingerprint(rewards), "info": last}
        )
    return {"observation": list(env.observation_space.shape), "action": str(env.action_space), "episodes": episodes}


def vector_rollout(**keywords):
    envs, rng = gym.make_vec("TimeOfUse-v0", num_envs=3, **keywords), np.random.default_rng(0)
    envs.reset(seed=3)
    steps = [envs.step(rng.integers(envs.single_action_space.n, size=3))[:3] for _ in range(600)]
    return dict(zip(("seen", "paid", "ended"), map(_fingerprint, zip(*steps, strict=True)), strict=True))


def _each(flag, names):
    return " ".join(f"--{flag} {name}" for name in names.split())


_FIXED = _each("mechanism", "lp-posted block block-paper block-own-length free flat balanced newsvendor")
_RULES = _each("adversary", "random chronological low-value-first flexible-first")
HARDEN = "harden @market.json --mechanism block --episodes 4 --effort 0.02"
COMMANDS = [
    f"stress day --episodes 2 --seed 1 {_each('mechanism', 'lp-posted surge resolve')} {_RULES}",
    f"stress day-mixed --episodes 2 --seed 1 {_FIXED} --adversary random",
    "stress day --episodes 2 --adversary random --adversary anneal --adversary exact --mechanism lp-posted",
    "stress day --episodes 2 --adversary random --mechanism tariff --prices 3 --demand-scale 1.2",
    "stress ev-garage --episodes 2 --adversary random --adversary low-value-first",
    "stress @market.json --episodes 4 --adversary exact --adversary anneal --mechanism lp-posted --mechanism block",
    "sweep day --capacity 5,20 --episodes 2 --mechanism lp-posted --adversary low-value-first",
    "prices day",
    "prices day-mixed --mechanism block",
    "prices ev-garage",
    "certify @market.json --mechanism block --epsilon 0.2",
    f"{HARDEN} --out prices.json",
    "import log.csv --capacity 2 --out market.json",
    "markets",
    "replay @record-surge.json",
    f"stress day-mixed --episodes 2 --lead 1 --mechanism lp-posted --mechanism free {_RULES}",
    "stress @market.json --episodes 4 --adversary random --mechanism @seller.json",
    "backtest log.csv --capacity 1 --mechanism free --mechanism lp-posted --adversary logged --adversary random",
]
RESULTS = {f"tou {line}": partial(command, line) for line in COMMANDS} | {
    "TimeOfUse-v0": partial(rollout, "TimeOfUse-v0"),
    "TimeOfUse-v0 with blocks": partial(rollout, "TimeOfUse-v0", market="day-mixed", mechanism="block", burst=3),
    "TimeOfUse-v0 with moving prices": partial(rollout, "TimeOfUse-v0", mechanism="surge", reference="demand"),
    "TimeOfUse-v0 on the garage": partial(rollout, "TimeOfUse-v0", market="ev-garage"),
    "TimeOfUse-v0 as a vector": partial(vector_rollout, market=["day", "day-mixed"], reference="demand"),
    "TimeOfUseOrder-v0": partial(rollout, "TimeOfUseOrder-v0"),
    "ServerNetwork-v0": partial(rollout, "ServerNetwork-v0"),
    "ServerNetwork-v0 with a target": partial(rollout, "ServerNetwork-v0", network="tree", target=0),
    "TimeOfUse-v0 with a lead": partial(rollout, "TimeOfUse-v0", lead=1, burst=3),
    "TimeOfUse-v0 with the shaped reward": partial(rollout, "TimeOfUse-v0", reward="shaped", burst=5),
    "TimeOfUse-v0 on days that differ": partial(rollout, "TimeOfUse-v0", swing=0.4, outage=(0.9, 4, 0.5), burst=3),
    "TimeOfUseSeller-v0": partial(rollout, "TimeOfUseSeller-v0"),
    "TimeOfUseSeller-v0 with moving prices": partial(rollout, "TimeOfUseSeller-v0", every=40, lead=0),
    "generate_market": lambda: tou_env.generate_market(slots=4, job_types=5, max_length=2, seed=1).to_dict(),
}

_SELL = "stress @market.json --mechanism saved.json --adversary random --adversary low-value-first --episodes 200"
_RECORD = "stress @market.json --adversary random --episodes 1 --record ."
# A kind of file → the command that saves one, and one that reads it.
FILES = {
    "market": ("import log.csv --capacity 2 --out m.json", "stress saved.json --adversary random --episodes 2"),
    "slot prices": ("prices @market.json --out p.json", _SELL),
    "block prices": ("prices @market.json --mechanism block --out p.json", _SELL),
    "prices with earliest starts": ("prices @market.json --mechanism on-arrival --out p.json", _SELL),
    "price table": ("prices @market.json --mechanism adaptive --out p.json", _SELL),
    "hardened prices": (f"{HARDEN} --out p.json", _SELL),
    "record with a lead": (f"{_RECORD} --mechanism block --lead 1", "replay saved.json"),
    "record of a price table": (f"{_RECORD} --mechanism adaptive", "replay saved.json"),
    "prices with backfill": ("prices @market.json --mechanism backfill --out p.json", _SELL),
    "record of backfill": (f"{_RECORD} --mechanism backfill --lead 0", "replay saved.json"),
    "record of an outage": (f"{_RECORD} --mechanism block --outage 1,1,0.5", "replay saved.json"),
    "record of moving prices": (f"{_RECORD} --mechanism resolve", "replay saved.json"),
}


def read(kind, content):
    return run(FILES[kind][1], {"saved.json": json.dumps(content)})[0]


def saved(kind):
    """A file as the installed tou-env saves it, and what reading it gives."""
    (text,) = run(FILES[kind][0])[1]
    return {"content": json.loads(text), "gives": read(kind, json.loads(text))}
