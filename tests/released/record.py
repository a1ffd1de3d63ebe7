"""Write down the public interface and some seeded results of the installed tou-env.

    python tests/released/record.py tests/released/VERSION.json

Run it once for a release, with that release installed. The tests call the same functions on today's code. The record
of 0.1.0 also spells out the arguments which that release passed on through `*` and `**`.
"""

import contextlib
import dataclasses
import inspect
import io
import json
import sys
import tempfile
from functools import partial, reduce
from importlib import import_module
from importlib.metadata import entry_points
from pathlib import Path

import gymnasium as gym
import numpy as np
import typer
from gymnasium.envs.registration import load_env_creator

import tou_env
from tou_env.cli import build_app, main

SAMPLES = Path(__file__).parents[1] / "samples"
MODULES = ("tou_env", "tou_env.kit", "tou_env.theory", "baselines", "agents.training", "agents.network")
GROUPS = ("tou_env.mechanisms", "tou_env.adversaries", "tou_env.commands")
LOG = "plug in,plug out,kWh\n" + "".join(
    f"2025-03-{3 + n % 5:02} {7 + n % 4:02}:{7 * n % 60:02},2025-03-{3 + n % 5:02} {12 + n % 6}:00,{3 + n % 11}\n"
    for n in range(30)
)


def arguments(function):
    """The arguments that can be given by position, in order, and every argument's default."""
    named = [
        p for p in inspect.signature(function).parameters.values() if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]
    return {
        "positional": [p.name for p in named if p.kind != p.KEYWORD_ONLY],
        "defaults": {p.name: "required" if p.default is p.empty else repr(p.default) for p in named},
    }


def public_object(name):
    """The object behind `module:name`, `module:class.method`, an environment's id, or `id:vector`."""
    home, _, path = name.partition(":")
    if home in gym.registry:
        spec = gym.spec(home)
        return load_env_creator(spec.vector_entry_point if path else spec.entry_point)
    return reduce(getattr, path.split("."), import_module(home))


def members(thing):
    """The public attributes that this project defines on a class."""
    ours = [base for base in thing.__mro__ if base.__module__.startswith(("tou_env", "agents", "baselines"))]
    names = {name for base in ours for name in vars(base)}
    names |= {field.name for field in dataclasses.fields(thing)} if dataclasses.is_dataclass(thing) else set()
    return sorted(name for name in names if not name.startswith("_"))


def flags():
    """For each verb and flag: the default, whether it repeats, and whether it takes no value."""
    return {
        verb: {
            name if name.startswith("-") else f"argument {place}": {
                "default": "required" if option.required else repr(option.default),
                "repeats": option.multiple,
                "switch": getattr(option, "is_flag", False),
            }
            for place, option in enumerate(command.params)
            for name in option.opts
        }
        for verb, command in typer.main.get_command(build_app()).commands.items()
    }


def plugins():
    return {group: sorted(entry_points(group=group).names) for group in GROUPS}


def command(line):
    """What a command prints with --json. It runs in an empty folder that holds a small log."""
    words = [str(SAMPLES / word[1:]) if word.startswith("@") else word for word in line.split()]
    printed = io.StringIO()
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), contextlib.redirect_stdout(printed):
        Path("log.csv").write_text(LOG)
        with contextlib.suppress(SystemExit):
            main([*words, "--json"])
    return json.loads(printed.getvalue().replace(json.dumps(str(SAMPLES))[1:-1], "samples"))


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
        last = {key: value for key, value in info.items() if key != "action_mask"}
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
    "harden @market.json --mechanism block --episodes 4 --effort 0.02 --out prices.json",
    "import log.csv --capacity 2 --out market.json",
    "markets",
    "replay @record-surge.json",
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
    "generate_market": lambda: tou_env.generate_market(slots=4, job_types=5, max_length=2, seed=1).to_dict(),
}


def interface():
    ours = {name: spec for name, spec in gym.registry.items() if str(spec.entry_point).startswith("tou_env")}
    names = [f"{module}:{name}" for module in MODULES for name in import_module(module).__all__]
    names += [*ours, *(f"{name}:vector" for name, spec in ours.items() if spec.vector_entry_point)]
    classes = {name: public_object(name) for name in names if inspect.isclass(public_object(name))}
    attributes = {name: members(thing) for name, thing in classes.items()}
    for name in [name for name in classes if name.partition(":")[0] in MODULES]:
        names += [f"{name}.{each}" for each in attributes[name] if callable(getattr(classes[name], each, None))]
    signatures = {name: arguments(public_object(name)) for name in names if name != "tou_env:InputError"}
    return {"signatures": signatures, "attributes": attributes, "flags": flags(), "plugins": plugins()}


def write(path, record):
    """One line for each entry, so that the file is short and can still be searched."""
    parts = [
        f'"{part}": {{\n' + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items()) + "\n}"
        for part, entries in record.items()
    ]
    Path(path).write_text("{\n" + ",\n".join(parts) + "\n}\n")


if __name__ == "__main__":
    write(sys.argv[1], interface() | {"results": {name: make() for name, make in RESULTS.items()}})
