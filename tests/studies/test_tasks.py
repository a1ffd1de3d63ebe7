"""Tasks and layouts as arguments of the environments, given draws, and the observation's tables."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from gymnasium.envs.registration import EnvSpec
from gymnasium.utils.env_checker import check_env
from stable_baselines3.common.env_checker import check_env as check_for_sb3

from agents.training import TimeOfUseVecEnv
from tests.helpers import small
from tests.plain import market_of, wide_market
from tests.studies.cases import wide_case
from tou_env import InputError, observation_tables
from tou_env.envs.suites.tasks import find_tasks
from tou_env.kit import make_menu
from tou_env.pricing.prices import Assignment, Prices, job_types
from tou_env.sale.draw import stream_of

# The LP sends all of the flexible jobs to slot 1, though slot 0 costs as much.
TIED = market_of([2, 2, 1], (0, 0, 1, 5.0, 0.9, 2), (0, 1, 1, 3.0, 0.5, 2), (2, 2, 1, 1.0, 0.9, 3))


def tied_prices(market):
    entries = Assignment(job_types(market), np.arange(3), np.arange(3), np.ones(3))
    return Prices(np.ones(3), assignment=entries)


OTHER_ENTRIES = [
    {"job": 0, "entry": 0, "count": 2},
    {"job": 1, "entry": 0, "count": 1},
    {"job": 2, "entry": None, "count": 1},
]


def test_all_tasks_of_tou_2_share_their_spaces():
    tasks = find_tasks(None, "tou-2")
    envs = [gym.make("TimeOfUse-v0", task=f"tou-2/{task.name}", reference="demand") for task in tasks]
    envs.append(gym.make("TimeOfUse-v0", market="toy", layout="tou-2"))
    assert all(
        (env.observation_space, env.action_space) == (envs[0].observation_space, envs[0].action_space) for env in envs
    )
    for task, env in zip(tasks, envs, strict=False):
        env.reset(seed=0)
        assert env.unwrapped.episode.lead == task.lead and env.unwrapped.episode.menu is task.menu
    training = gym.make_vec("TimeOfUse-v0", 8, task="tou-2/training", reference="demand")
    assert set(training.batch.menus) == {task.menu for task in tasks if task.split == "training"}


def test_a_spec_with_a_layout_comes_back_from_json():
    env = gym.make("TimeOfUseOrder-v0", market="toy", layout=gym.make("TimeOfUse-v0").unwrapped.layout)
    assert gym.make(EnvSpec.from_json(env.spec.to_json())).observation_space.shape == (1011,)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"task": "tou-3/day"}, "the suite cannot be 'tou-3'"),
        ({"task": "tou-2/garrage"}, "did you mean 'garage'"),
        ({"task": "tou-2/sell-garage"}, "a task for the seller"),
        ({"task": "tou-2/training"}, "one environment plays one task"),
        ({"task": "tou-2/day", "lead": 0}, "drop 'lead'"),
        ({"task": "tou-2/day", "mechanism": np.ones(24)}, "drop 'mechanism'"),
        ({"layout": {"rows": 9, "slots": 9, "resources": 99}}, "needs slots=24"),
        ({"layout": {"rows": 9}}, "lacks the key 'slots'"),
        ({"layout": 7}, "layout must be"),
    ],
)
def test_bad_input_is_refused_by_name(arguments, message):
    with pytest.raises(InputError, match=message):
        gym.make("TimeOfUse-v0", **arguments)


def test_no_seed_reaches_tou_2_and_one_that_reaches_tou_1_is_told(caplog):
    assert all(task.stream < 0 for task in find_tasks(None, "tou-2")) and min(map(stream_of, range(2048))) >= 0
    envs = gym.make_vec("TimeOfUse-v0", 4, reference="demand")
    envs.reset(seed=2013)
    assert not caplog.text
    envs.reset(seed=2014)
    assert "test episodes of tou-1" in caplog.text


@pytest.mark.parametrize("name", ["TimeOfUse-v0", "TimeOfUseOrder-v0"])
@pytest.mark.parametrize("prices", ["lp-posted", "table", "python"])
def test_the_checkers_pass_with_widths_and_the_clock(name, prices):
    market, mechanism = wide_case(1, prices)
    env = gym.make(name, market=market, mechanism=mechanism, lead=1).unwrapped
    assert env.layout.width and env.layout.clock == (prices != "lp-posted")
    check_env(env, skip_render_check=True)
    check_for_sb3(env)


@pytest.mark.parametrize("reward", ["loss", "shaped"])
def test_a_draw_plays_with_any_of_its_jobs_cheapest_starts(reward):
    env, twin = (
        gym.make("TimeOfUse-v0", market=TIED, mechanism=tied_prices, reward=reward, render_mode="ansi") for _ in "ab"
    )
    env.reset(seed=0), twin.reset(seed=0)
    env.reset(options={"draw": OTHER_ENTRIES})
    assert env.unwrapped.draw == OTHER_ENTRIES and env.render()
    env.step(1)  # the 3 takes slot 0, and so one 5 is shut out
    *_, done, _, info = env.step(0)
    assert done and (info["welfare"], info["optimum"]) == (8, 14)
    for _ in range(5):  # the seed's own episodes go on as they would have
        assert np.array_equal(env.reset()[0], twin.reset()[0]) and env.step(0)[1] == twin.step(0)[1]
    for job, entry in ((1, 2), (0, None)):
        with pytest.raises(InputError, match=rf"draw\[0\]: at these prices job {job} has entry 0.*, not {entry}"):
            env.reset(options={"draw": [{"job": job, "entry": entry}]})


def test_such_a_draw_leaves_the_other_places_playing():
    envs, twin = (gym.make_vec("TimeOfUse-v0", 3, market=TIED, mechanism=tied_prices, reward="shaped") for _ in "ab")
    for each in (envs, twin):
        each.reset(seed=0)
        each.step([0, 0, 0])
    envs.reset(options={"reset_mask": np.array([True, True, False]), "draw": OTHER_ENTRIES})
    assert envs.get_attr("draw")[:2] == (OTHER_ENTRIES, OTHER_ENTRIES)
    for _ in range(12):
        ours, theirs = envs.step([1, 1, 1]), twin.step([1, 1, 1])
        assert np.array_equal(ours[0][2], theirs[0][2]) and ours[1][2] == theirs[1][2]


def test_the_vector_environment_answers_call_as_gymnasiums_own():
    settings = {"market": small(), "render_mode": "ansi"}
    native, singles = (gym.make_vec("TimeOfUse-v0", 3, mode, **settings) for mode in ("vector_entry_point", "sync"))
    for envs in (native, singles):
        envs.reset(seed=0)
        envs.step(np.arange(3))
        envs.set_attr("label", ["a", "b", "c"])
    for name in ("action_masks", "draw", "render", "label", "action_space", "render_mode"):
        np.testing.assert_equal(native.call(name), singles.call(name))
    np.testing.assert_equal(native.call("reset", seed=5), singles.call("reset", seed=5))
    with pytest.raises(AttributeError, match="whole vector environment"):
        native.call("step", 0)


def test_the_vec_env_heeds_indices_and_refuses_a_setting_that_would_change_nothing():
    envs = TimeOfUseVecEnv(3, small())
    envs.seed(0)
    envs.reset()
    before = envs.step(np.zeros(3, int))[0]
    ((observation, _),) = envs.env_method("reset", seed=7, indices=1)
    assert np.array_equal(observation, gym.make("TimeOfUse-v0", market=small()).reset(seed=7)[0])
    assert np.array_equal(envs.envs.batch.observations[[0, 2]], before[[0, 2]])
    assert envs.get_attr("draw", [2, 0]) == [envs.envs.get_attr("draw")[place] for place in (2, 0)]
    envs.set_attr("label", "a")
    envs.set_attr("label", "b", indices=[1])
    assert envs.get_attr("label") == ["a", "b", "a"]
    for setting in ("burst", "lead", "render_mode", "action_space"):
        with pytest.raises(InputError, match=f"'{setting}' is fixed"):
            envs.set_attr(setting, 5)


@pytest.mark.parametrize("mechanism", ["lp-posted", "block"])
@pytest.mark.parametrize("layout", [None, "tou-2"])
def test_the_tables_say_which_resources_a_row_uses(mechanism, layout):
    menu = make_menu(small(1, max_length=3, capacity=6), mechanism)
    env = gym.make("TimeOfUse-v0", market=menu, layout=layout)
    tables, episode = observation_tables(env.reset(seed=0)[0]), env.unwrapped.episode
    assert not tables.may_use[len(episode.rows) :].any() and not tables.uses[len(episode.rows) :].any()
    for number, row in enumerate(episode.rows):
        first = episode.options["resource"][row["first_option"]]
        assert np.flatnonzero(tables.uses[number]).tolist() == list(range(first, first + row["span"]))
        last = row["deadline"] if mechanism == "lp-posted" else row["deadline"] - row["length"] + 1
        suited = [
            index
            for index, (start, length) in enumerate(menu.resources[["start", "length"]].tolist())
            if row["start"] <= start <= last and length * row["span"] >= row["length"]
        ]
        assert np.flatnonzero(tables.may_use[number]).tolist() == suited


def test_a_tensor_gives_the_same_tables_and_keeps_its_gradient():
    batch = gym.make_vec("TimeOfUse-v0", 2, market=wide_market(1), layout="tou-2").reset(seed=0)[0]
    tensor = torch.tensor(batch, requires_grad=True)
    ours, arrays = observation_tables(tensor), observation_tables(batch)
    for columns, table in zip(ours, arrays, strict=True):
        assert tuple(columns) == table.dtype.names
        assert all(np.array_equal(column.detach(), table[name]) for name, column in columns.items())
    assert np.array_equal(ours.uses, arrays.uses) and np.array_equal(ours.may_use, arrays.may_use)
    ours.rows["value"].sum().backward()
    assert tensor.grad.sum() == arrays.rows.size
    with pytest.raises(InputError, match="not an observation"):
        observation_tables(torch.zeros(9))
