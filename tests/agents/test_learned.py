import json
import pickle
import shutil
from dataclasses import replace

import gymnasium as gym
import numpy as np
import pytest
import torch

from agents.learned import SHIPPED_STEPPER, Learned, folder
from agents.learned.links import Links
from agents.learned.stepper.counts import open_options, standard_tables
from agents.learned.stepper.graph import build_graph
from agents.learned.stepper.model import row_scores
from tests.plain import PAPER_MECHANISMS, Seller, market_of, options_by_row, random_market, wide_market
from tou_env import InputError, generate_market, stress
from tou_env.kit import draw_episode, make_menu
from tou_env.kit.envs import Batch


def has_room(seller, option):
    return all(seller.room[resource] >= option[4] for resource in option[3])


@pytest.mark.parametrize(
    ("make", "mechanism"), [*((random_market, each) for each in PAPER_MECHANISMS), (wide_market, "lp-posted")]
)
def test_the_observation_tells_which_options_each_row_has_left(make, mechanism):
    for seed in range(15):
        env = gym.make("TimeOfUse-v0", market=make(seed, capacity=4), mechanism=mechanism, reference="demand")
        (observation, info), episode, done = env.reset(seed=seed), env.unwrapped.episode, False
        seller, resources = Seller.of(episode.menu), episode.menu.resources
        options = options_by_row(seller, episode)
        env.action_space.seed(seed)
        while options and not done:
            found = open_options(*standard_tables(observation[None]))[["row", "resource", "span"]].tolist()
            read = [(row, resources["start"][first], resources["length"][first] * span) for row, first, span in found]
            waiting = np.flatnonzero(info["action_mask"])
            assert read == [(r, *o[:2]) for r in waiting for o in options[r] if has_room(seller, o)]
            observation, _, done, _, info = env.step(env.action_space.sample(info["action_mask"]))
            seller.sell(options[info["row"]])


def test_links_multiply_and_differentiate_as_a_dense_matrix_does():
    rng = np.random.default_rng(0)
    links = Links(rng.integers(5, size=20), rng.integers(7, size=20), (5, 7), rng.random(20, np.float32))
    dense = np.zeros((5, 7), np.float32)
    np.add.at(dense, (links.target, links.source), links.weight)
    values = torch.tensor(rng.random((7, 3), np.float32), requires_grad=True)
    ours, theirs = links(values), torch.from_numpy(dense) @ values
    assert torch.allclose(ours, theirs)
    assert torch.allclose(*(torch.autograd.grad(result.square().sum(), values)[0] for result in (ours, theirs)))


def test_the_graph_counts_the_jobs_at_each_resource():
    market = market_of([4, 9], (0, 1, 1, 3.0, 1.0, 5), (1, 1, 1, 6.0, 1.0, 2))
    graph = build_graph(gym.make("TimeOfUse-v0", market=market, mechanism=[1, 2]).reset(seed=0)[0][None])
    assert graph.room.flatten().tolist() == [4, 9]
    assert graph.uses.transposed(graph.option_units).flatten().tolist() == [5, 7]
    assert graph.earlier(graph.option_units).flatten().tolist() == [0, 5, 0]
    assert graph.resources[:, [5, 7]].tolist() == [[1, 1], [0, 0]]  # the queue fills it; all who reach it could


def test_the_graph_counts_a_wide_job_by_its_units():
    market = replace(market_of([4, 9], (0, 1, 1, 30.0, 1.0, 2), (1, 1, 1, 6.0, 1.0, 2)), width=np.array([3, 1]))
    graph = build_graph(gym.make("TimeOfUse-v0", market=market, mechanism=[1, 2]).reset(seed=0)[0][None])
    assert graph.uses.transposed(graph.option_units).flatten().tolist() == [6, 8]


def test_scores_are_the_same_in_a_layout_with_the_clock_and_widths():
    network, episode = Learned(SHIPPED_STEPPER).network, draw_episode(make_menu("day-mixed"), 0)
    plain = Batch.playing([episode])
    extended = Batch.playing([episode], layout=replace(plain.layout, clock=True, width=True))
    assert np.array_equal(row_scores(network, plain.observations), row_scores(network, extended.observations))


def test_scores_depend_on_neither_padding_nor_neighbours_nor_currency():
    network, market = Learned(SHIPPED_STEPPER).network, generate_market(3, slots=8, job_types=20).to_dict()
    dearer = market | {"jobs": [job | {"value": 128 * job["value"]} for job in market["jobs"]]}
    alone = row_scores(network, gym.make("TimeOfUse-v0", market=market).reset(seed=0)[0][None])[0]
    together = row_scores(network, gym.make_vec("TimeOfUse-v0", 2, market=[dearer, "day-mixed"]).reset(seed=0)[0])
    assert np.allclose(together[0, : len(alone)], alone, atol=1e-3) and np.ptp(alone[alone > -1e7]) > 1


def test_the_shipped_weights_are_small_and_strong_on_an_unseen_market():
    assert sum(file.stat().st_size for file in SHIPPED_STEPPER.rglob("*.*")) < 2_000_000
    test = stress(generate_market(77), "lp-posted", ["learned", "random", "exact"], episodes=4)
    assert 0.8 < test.results[0].share <= 1


@pytest.mark.parametrize("market", [market_of([1]), market_of([0, 1], (0, 1, 1, 0.0, 1.0, 3)), "toy"])
def test_it_plays_odd_markets(market):
    learned, worst = stress(market, "free", ["learned", "exact"], episodes=3).results
    assert learned.welfare >= worst.welfare


class Trap:
    def __reduce__(self):
        return pytest.fail, ("the file was unpickled",)


def edit_config(**changes):
    def edit(path):
        (path / folder.CONFIG).write_text(json.dumps(json.loads((path / folder.CONFIG).read_text()) | changes))

    return edit


def spoil_weights(path):
    tensors = folder.load_tensors(path / folder.WEIGHTS)
    folder.save_tensors(path / folder.WEIGHTS, tensors | {"judge_row.bias": tensors["judge_row.bias"] * np.nan})


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (edit_config(format=5), "adversary.json: format 5 is newer"),
        (edit_config(widht=8), "unknown key 'widht'; did you mean 'width'"),
        (edit_config(width=10**9), "width must be at most"),
        (edit_config(rounds=1.5), "rounds must be a whole number"),
        (edit_config(rounds=1), "weights.safetensors: tensor .* does not fit"),
        (spoil_weights, "'judge_row.bias' holds NaN"),
        (lambda path: (path / folder.WEIGHTS).write_bytes(pickle.dumps(Trap())), "not a whole safetensors file"),
        (lambda path: (path / folder.WEIGHTS).unlink(), "weights.safetensors: cannot be read"),
        (lambda path: (path / folder.CONFIG).unlink(), "no trained adversary"),
    ],
)
def test_a_damaged_folder_is_refused_by_name(tmp_path, damage, message):
    damage(shutil.copytree(SHIPPED_STEPPER, tmp_path / "copy"))
    with pytest.raises(InputError, match=message):
        stress("toy", "lp-posted", tmp_path / "copy")
