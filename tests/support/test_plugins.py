import importlib
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import gymnasium as gym
import numpy as np
import pytest

import baselines
import tou_env
from tests.helpers import RULES, small
from tests.plain import market_of
from tou_env import InputError
from tou_env.kit import Prices
from tou_env.pricing.mechanism import set_prices
from tou_env.support import plugins

CROWDED = market_of([2], (0, 0, 1, 1.0, 1.0, 2), (0, 0, 1, 9.0, 1.0, 2))
MODULE = """
import tou_env

def five(market):
    print("a policy may talk")
    return [5] * market.slots

def dearest_first(episode, rng):
    return tou_env.Order.by_priority(episode, episode.rows["value"])
"""


@pytest.fixture
def module(tmp_path, monkeypatch):
    (tmp_path / "my_ideas.py").write_text(MODULE)
    CROWDED.save(tmp_path / "crowded.json")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield
    sys.modules.pop("my_ideas", None)


def test_a_module_in_the_current_folder(tou, module):
    mechanisms = ["--mechanism", "my_ideas:five", "--mechanism", "free"]
    adversaries = ["--adversary", "my_ideas:dearest_first", "--adversary", "low-value-first"]
    results = tou("stress", "crowded.json", *mechanisms, *adversaries, "--json").json["results"]
    assert [(result["welfare"], result["revenue"]) for result in results] == [(18, 10), (18, 10), (18, 0), (2, 0)]
    missing = tou("stress", "toy", "--mechanism", "my_ideas:six")
    assert missing.status == 2 and "'my_ideas:six' cannot be loaded" in missing.err


def test_a_package_registers_by_entry_point(module, tmp_path, monkeypatch):
    info = tmp_path / "my_ideas-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: my-ideas\nVersion: 1.0\n")
    points = "[tou_env.mechanisms]\nfive = my_ideas:five\n[tou_env.adversaries]\ndear = my_ideas:dearest_first\n"
    (info / "entry_points.txt").write_text(points)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(plugins, "registered", plugins.registered.__wrapped__)
    (result,) = tou_env.stress(CROWDED, "five", "dear", episodes=1).results
    assert (result.mechanism, result.adversary, result.revenue) == ("five", "dear", 10)


@pytest.fixture
def package(tmp_path, monkeypatch):
    """Installed plug-ins in `pair`, whose __init__ imports its modules."""
    files = {
        "pair/__init__.py": "from pair.a import f\nfrom pair.b import g\n",
        "pair/a.py": "f = 'a'",
        "pair/b.py": "g = 'b'",
        "pair/broken.py": "import no_such_library",
        "pair-1.dist-info/METADATA": "Name: pair\nVersion: 1\n",
        "pair-1.dist-info/entry_points.txt": "[pair]\na = pair.a:f\nb = pair.b:g\nc = pair.c:h\nd = pair.broken:h\n",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(plugins, "registered", plugins.registered.__wrapped__)
    yield partial(plugins.load, "pair", "mechanism", otherwise="")
    for name in ("pair", "pair.a", "pair.b"):
        sys.modules.pop(name, None)


def test_two_threads_can_load_from_one_package(package, monkeypatch):
    make = importlib._bootstrap.module_from_spec

    def make_slowly(spec):  # so that both threads find the package missing
        time.sleep(0.1 if spec.name == "pair" else 0)
        return make(spec)

    monkeypatch.setattr(importlib._bootstrap, "module_from_spec", make_slowly)
    with ThreadPoolExecutor(2) as threads:
        assert list(threads.map(package, "ab")) == ["a", "b"]


def test_a_users_folder_is_blamed_only_for_a_module_that_is_missing(package):
    with pytest.raises(InputError, match=r"if .*pair is yours, it hides the installed 'pair'"):
        package("c")
    with pytest.raises(InputError, match=r"No module named 'no_such_library'$"):
        package("d")


class Rising:
    def __init__(self, market, step=1.0):
        self.step, self.calls = step, 0

    def prices(self, room, arrived):
        self.calls += 1
        return [self.step * self.calls]


def test_each_episode_gets_a_new_copy_of_a_moving_policy():
    (result,) = tou_env.stress(CROWDED, Rising, "low-value-first", episodes=3).results
    assert (result.welfare, result.revenue) == (10, 1 + 3)
    (result,) = tou_env.stress(CROWDED, Rising, "low-value-first", mechanism_options={"step": 2}).results
    assert (result.welfare, result.revenue) == (18, 6 + 8)


@pytest.mark.parametrize(("policy", "welfare"), [(lambda market: [5], 18), (Rising, 10), (Rising(None, 2), 18)])
def test_a_policy_in_gym_make(policy, welfare):
    env = gym.make("TimeOfUse-v0", market=CROWDED, mechanism=policy)
    _, info = env.reset(seed=0)
    done = False
    while not done:
        _, _, done, _, info = env.step(int(np.argmax(info["action_mask"])))
    assert info["welfare"] == welfare


def test_constant_moving_prices_sell_as_fixed_ones_do():
    market, posted = small(max_length=2), [1.0, 4.0, 2.5, 0.0, 3.25, 6.5]

    class Constant:
        def prices(self, room, arrived):
            return posted

    def by_job(episode, rng):
        return tou_env.Order.by_priority(episode, episode.rows["job"] * 7 % 5)

    fixed, moving = tou_env.stress(market, [lambda market: posted, Constant()], by_job, episodes=5).results
    assert (moving.welfare, moving.revenue) == pytest.approx((fixed.welfare, fixed.revenue))


@pytest.mark.parametrize(
    ("output", "message"),
    [
        ([1, 2, 3], r"shape \(3,\)"),
        ([[1, 2]], r"shape \(1, 2\)"),
        (None, "gave None"),
        ("cheap", "gave 'cheap'"),
        ([1, np.nan], "slot 1 must be a finite number"),
        ([np.inf, 1], "slot 0 must be a finite number"),
        ([1, -np.inf], "slot 1 must be a finite number"),
    ],
)
def test_wrong_prices_name_the_policy(output, message):
    def my_policy(market):
        return output

    class Later:
        def prices(self, room, arrived):
            return output if arrived else [0, 0]

    for policy in (my_policy, Later()):
        with pytest.raises(InputError, match=f"mechanism '(my_policy|Later)'.*{message}"):
            tou_env.stress("toy", policy, "random")


def test_a_class_needs_no_arguments_that_it_does_not_use():
    class Free:
        def prices(self, room, arrived):
            return np.zeros(len(room))

    assert tou_env.stress(CROWDED, Free, "low-value-first", episodes=1).results[0].welfare == 2


def test_a_crash_names_the_culprit_and_the_line():
    def broken(*arguments):
        return 1 / 0

    with pytest.raises(InputError, match=r"mechanism 'broken' failed at .*test_plugins.py, line \d+: ZeroDivision"):
        tou_env.stress("toy", broken, RULES)
    with pytest.raises(InputError, match="adversary 'broken' failed at"):
        tou_env.stress("toy", "free", broken)


@pytest.mark.parametrize(
    ("order", "message"), [([0, 0, 1], "holds 1 jobs of row 1, but 2"), ([0, 0, 1, 7], "at most 1"), (None, "a list")]
)
def test_a_wrong_order_names_the_adversary(order, message):
    def cheat(episode, rng):
        return order

    with pytest.raises(InputError, match=f"adversary 'cheat'.*{message}"):
        tou_env.stress(CROWDED, "free", cheat)


def test_names_and_options_are_checked():
    with pytest.raises(InputError, match="more than one mechanism is called '<lambda>'"):
        tou_env.stress("toy", [lambda market: [0, 0], lambda market: [1, 1]], RULES)
    with pytest.raises(InputError, match="'stpe' is taken by none"):
        tou_env.stress(CROWDED, Rising, RULES, mechanism_options={"stpe": 2})
    with pytest.raises(InputError, match="did you mean 'newsvendor'"):
        tou_env.stress("toy", "newsvender", RULES)


@pytest.mark.parametrize(
    "change",
    [
        lambda episode: episode.rows["value"].fill(0),
        lambda episode: episode.rows.sort(order="value"),
        lambda episode: episode.options["resource"].fill(0),
        lambda episode: episode.counts.fill(1),
        lambda episode: episode.menu.resources["room"].fill(0),
    ],
)
def test_an_adversary_cannot_change_the_episode_that_others_play(change):
    with pytest.raises(tou_env.InputError, match=r"adversary '<lambda>' failed at .*read-only"):
        tou_env.stress("day", "lp-posted", [lambda episode, rng: change(episode), "exact"], episodes=1)


def test_true_comes_before_false_as_a_priority():
    def by_mark(episode, rng):
        return tou_env.Order.by_priority(episode, episode.rows["length"] > 1)

    def by_number(episode, rng):
        return tou_env.Order.by_priority(episode, np.minimum(episode.rows["length"], 2))

    one, other = tou_env.stress("day-mixed", "free", [by_mark, by_number], episodes=2).results
    assert one.welfare == other.welfare


def test_a_cost_is_an_option_like_any_other():
    def at_cost(market, cost=None):
        return Prices(np.array(cost, float), backfill=True, cost=cost)

    prices = set_prices(tou_env.load_market("toy"), at_cost, options={"cost": [1, 2]})
    assert prices.backfill and prices.per_slot.tolist() == prices.cost.tolist() == [1, 2]
    with pytest.raises(InputError, match="'cost' is taken by none"):
        tou_env.stress("toy", lambda market: [0, 0], mechanism_options={"cost": [1, 2]})


def test_an_epsilon_bound_to_a_policy_stands():
    (bound,) = tou_env.stress("day", partial(baselines.lp_posted, epsilon=0.3), "random", episodes=2).results
    assert bound.welfare == tou_env.stress("day", "lp-posted", "random", epsilon=0.3, episodes=2).results[0].welfare
    with pytest.raises(tou_env.InputError, match="epsilon is an argument of its own"):
        tou_env.stress("day", "lp-posted", "random", mechanism_options={"epsilon": 0.3})


class DearerWithEachJob:
    def prices(self, room, arrived):
        return np.full(len(room), 0.02 * arrived)


@pytest.mark.parametrize("mechanism", [DearerWithEachJob, "resolve", "surge"])
def test_moving_prices_give_an_order_the_same_welfare_in_the_environment_and_in_stress(mechanism):
    def in_turn(episode, rng):
        return tou_env.Order.by_priority(episode, -np.arange(len(episode.rows)))

    env = gym.make("TimeOfUse-v0", mechanism=mechanism)
    info, done = env.reset(seed=0)[1], False
    while not done:
        _, _, done, _, info = env.step(info["action_mask"].argmax())
    assert tou_env.stress("day", mechanism, in_turn, episodes=1).results[0].welfare == pytest.approx(info["welfare"])
