import shutil
from collections import defaultdict
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
import torch

from agents.learned import SHIPPED_PLANNER, folder
from agents.learned.planner.board import make_board
from agents.learned.planner.sampling import sample_orders
from agents.training.mix import planner_menu
from agents.training.settings import TrainingSettings
from agents.training.soap import Soap
from agents.training.train import train
from tests.agents.test_training import SMALL, interrupt_at, same_weights
from tests.plain import PAPER_MECHANISMS, Seller, breaks_lead, market_of, random_market, welfare_of, wishes
from tests.results.test_saved_formats import SAMPLES
from tou_env import InputError, Order, generate_market, score, stress
from tou_env.episode.draw import draw_episode
from tou_env.menu.make import make_menu


def small_episodes(mechanism, lead=None, count=40, **sizes):
    return [draw_episode(make_menu(random_market(seed, **sizes), mechanism, lead=lead), seed) for seed in range(count)]


@pytest.mark.parametrize("lead", [None, 0, 1])
@pytest.mark.parametrize("mechanism", [*PAPER_MECHANISMS[:2], "free"])
def test_a_sampled_order_keeps_the_lead_and_has_the_welfare_that_the_plain_model_gives(mechanism, lead):
    checked = 0
    for episode in small_episodes(mechanism, lead):
        board = make_board(episode)
        if not len(board.rows):
            continue
        samples = sample_orders(board, np.random.default_rng(0).normal(0, 3, len(board.options)), 4, 1)
        off_board = []
        for runs, steps, welfare in zip(samples.runs, samples.steps, samples.welfare, strict=True):
            order = Order.completed(episode, board.episode_row[runs[:steps, 0]], runs[:steps, 1])
            jobs = np.repeat(order.rows, order.counts)
            assert lead is None or not breaks_lead(episode.rows["start"][jobs].tolist(), lead)
            off_board.append(welfare_of(episode, jobs)[0] - welfare)
        assert np.ptp(off_board) < 1e-9
        checked += 1
    assert checked > 10


def test_the_board_holds_every_option_that_any_order_makes_a_contested_row_take():
    checked = 0
    for episode in small_episodes("free", types=4):
        jobs, board = np.repeat(np.arange(len(episode.rows)), episode.rows["count"]), make_board(episode)
        depth = dict(zip(board.episode_row.tolist(), np.bincount(board.owner).tolist(), strict=True))
        for order in set(permutations(jobs.tolist())) if len(jobs) <= 6 else ():
            seller = Seller.of(episode.menu)
            options = [[o for o in own if all(seller.room[r] for r in o[3])] for own in wishes(seller, episode)]
            for row in order:
                bought = seller.sell(options[row])
                position = options[row].index(bought) if bought else len(options[row]) - 1
                assert position < depth.get(row, 1)
                checked += position > 0
    assert checked > 50


def test_the_slopes_are_the_derivatives_of_each_orders_log_probability():
    market = market_of([1, 1, 1], (0, 1, 1, 1.0, 1.0, 2), (0, 2, 2, 2.0, 1.0), (1, 2, 1, 3.0, 1.0))
    board = make_board(draw_episode(make_menu(market, "free"), 0))
    scores = torch.tensor(np.random.default_rng(0).normal(size=len(board.options)), requires_grad=True)
    samples, seen = sample_orders(board, scores.detach().numpy(), 4000, 0), defaultdict(list)
    for number, (runs, steps) in enumerate(zip(samples.runs, samples.steps, strict=True)):
        seen[tuple(runs[:steps, 0])].append(number)

    def slots_of(option):
        first = board.options["resource"][option]
        return slice(first, first + board.rows["span"][board.owner[option]])

    for order, numbers in seen.items():
        room, waiting, log_chance = np.ones(3), board.rows["count"].copy(), 0
        for row in order:
            heads = {}
            for option, owner in enumerate(board.owner):
                if waiting[owner] and room[slots_of(option)].all():
                    heads.setdefault(owner, option)
            log_chance = log_chance + scores[heads[row]] - scores[list(heads.values())].logsumexp(0)
            room[slots_of(heads[row])] -= 1
            waiting[row] -= 1
        assert len(numbers) / 4000 == pytest.approx(log_chance.exp().item(), abs=0.03)
        slopes = torch.autograd.grad(log_chance, scores)[0]
        assert samples.options["slope"][numbers[0]] == pytest.approx(slopes.numpy(), abs=1e-5)
    assert len(seen) > 3


def test_soap_reaches_the_solution_of_a_least_squares_problem():
    random = torch.Generator().manual_seed(0)
    inputs, outputs = torch.randn(64, 8, generator=random), torch.randn(64, 3, generator=random)
    weights = torch.zeros(3, 8, requires_grad=True)
    optimizer = Soap([weights])
    for step in range(200):
        optimizer.param_groups[0]["lr"] = 0.03 * (1 - step / 200)
        optimizer.zero_grad()
        (inputs @ weights.T - outputs).square().sum().backward()
        optimizer.step()
    assert torch.allclose(weights.T, torch.linalg.lstsq(inputs, outputs).solution, atol=5e-3)


def test_by_default_tou_train_learns_a_planner_from_reward_alone(tou, tmp_path, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("agents.training.train._VALIDATION", 2)
        patch.setattr("agents.training.imitation.teach", pytest.fail)
        trained = tou("train", "day", "--updates", 150, "--out", tmp_path, "--json").json
    assert (trained["method"], trained["steps"]) == ("plan", 150) and list((tmp_path / "tensorboard").glob("events.*"))
    assert score(tmp_path, episodes=10).share > 0.9  # the untrained planner's is below 0.8


@pytest.fixture
def few_checks(monkeypatch):
    monkeypatch.setattr("agents.training.train._VALIDATION", 1)


def test_the_same_seed_trains_the_same_planner(tmp_path, few_checks):
    for name, seed in (("a", 0), ("b", 0), ("c", 1)):
        train(TrainingSettings(SMALL, tmp_path / name, updates=5, seed=seed))
    assert same_weights(tmp_path / "a", tmp_path / "b", "checkpoint.safetensors")
    assert not same_weights(tmp_path / "a", tmp_path / "c", "checkpoint.safetensors")


def test_an_interrupted_planner_resumes_under_its_own_lead_only(tmp_path, few_checks):
    settings = TrainingSettings(SMALL, tmp_path, updates=10, lead=1)
    with pytest.raises(KeyboardInterrupt):
        train(settings, interrupt_at(4, 10))
    with pytest.raises(InputError, match="was trained with lead 1, not None"):
        train(replace(settings, resume=True, lead=None))
    assert [point["steps"] for point in train(replace(settings, resume=True))["curve"]] == list(range(11))


def test_a_planner_of_format_2_plays_and_resumes(tou, tmp_path, few_checks):
    assert score(SAMPLES / "planner", "toy", episodes=5).share > 0.9
    out = shutil.copytree(SAMPLES / "planner", tmp_path / "run")
    resumed = tou("train", SAMPLES / "market.json", "--updates", 24, "--out", out, "--resume", "--json").json
    assert {0, 20, 24} <= {point["steps"] for point in resumed["curve"]}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--updates", 5, "--steps", 5], "--updates calls for the method 'plan', and --steps for 'ppo'"),
        (["--method", "plan", "--mechanism", "surge"], "a mechanism whose prices move for 'ppo'"),
        (["--init", SHIPPED_PLANNER, "--imitate", 5], "the planner in "),
        (["--method", "pop"], "ppo"),
        (["--lead", -1], "lead must be at least 0"),
        (["--capacity", 1000], "the order does not matter"),
    ],
)
def test_flags_that_cannot_work_get_one_message(tou, tmp_path, flags, message, few_checks):
    run = tou("train", "toy", "--out", tmp_path, *flags)
    assert run.status == 2 and message in " ".join(run.err.split())


def test_a_planner_plays_prices_that_move_or_are_negative():
    market = generate_market(3, slots=6, job_types=20, max_length=2)
    for mechanism in ("surge", "resolve", [-1.0, 2, 0, -3, 1, 1]):
        planned, random = stress(market, [mechanism], [SHIPPED_PLANNER, "random"], episodes=4).results
        assert planned.welfare < random.welfare


def test_its_orders_do_not_depend_on_the_currency():
    market = generate_market(3, slots=8, job_types=20, max_length=2).to_dict()
    dearer = market | {"jobs": [job | {"value": 1024 * job["value"]} for job in market["jobs"]]}
    one, other = (stress(each, "free", "learned", episodes=3).results[0].welfare for each in (market, dearer))
    assert other == pytest.approx(1024 * one)


def test_the_shipped_planner_was_trained_on_the_mix_which_holds_no_market_that_is_measured_on():
    assert folder.load_config(SHIPPED_PLANNER)["training"]["market"] == "mix"
    menus = [planner_menu(0, number) for number in range(12)]
    assert min(int(menu.market.name.split("-")[1]) for menu in menus) >= 10**6
    assert {menu.market.name.split("-")[0] for menu in menus} == {"generated", "garage"}
