import shutil
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import permutations, product

import numpy as np
import pytest
import torch

from agents.learned import SHIPPED_PLANNER, Learned, folder
from agents.learned.planner.attempt import start_attempts
from agents.learned.planner.features import OPTION_FEATURES
from agents.learned.planner.sampling import sample_orders
from agents.learned.planner.selling import DUE, TERMS
from agents.learned.planner.subproblem import presolve, surrogate_table
from agents.training.opponents import planner_menu
from agents.training.settings import TrainingSettings
from agents.training.soap import Soap
from agents.training.train import train
from tests.agents.test_learned import has_room
from tests.agents.test_training import SMALL, WIDE, interrupt_at, same_weights
from tests.plain import (
    Seller,
    TableInPython,
    backfill_case,
    backfilled,
    breaks_lead,
    market_of,
    options_by_row,
    random_market,
    random_table,
    welfare_of,
    wide_market,
    worst_backfilled,
)
from tests.sale.test_saved_formats import SAMPLES
from tou_env import InputError, Order, generate_market, score, stress
from tou_env.kit import try_order
from tou_env.pricing.table import PriceTable
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu

pytestmark = pytest.mark.usefixtures("few_checks")


def rising_table(market, seed=0):
    """Random prices that watch the clock, and that no sale lowers."""
    prices, _ = random_table(market, seed)
    return PriceTable(np.sort(prices)[..., ::-1], market.capacity)


def even(market):
    return replace(market, capacity=np.full(market.slots, market.capacity.max()))


MENUS = {
    "lp-posted": lambda seed: make_menu(random_market(seed), "lp-posted"),
    "block": lambda seed: make_menu(random_market(seed), "block"),
    "free": lambda seed: make_menu(random_market(seed), "free"),
    "widths": lambda seed: make_menu(wide_market(seed), "free"),
    "table": lambda seed: make_menu(market := even(wide_market(seed)), rising_table(market, seed)),
    "backfill": lambda seed: backfill_case(seed).menu,
}


def plain_welfare(episode, jobs):
    if not episode.menu.prices.backfill:
        return welfare_of(episode, jobs)[0]
    return episode.rows["value"][jobs] @ [served is not None for served in backfilled(episode, jobs.tolist())]


@pytest.mark.parametrize("kind", MENUS)
def test_a_sampled_order_keeps_the_lead_and_has_the_welfare_that_the_plain_model_gives(kind):
    checked, menus = Counter(), [MENUS[kind](seed) for seed in range(30)]
    for (seed, menu), lead in product(enumerate(menus), [None, 0, 1]):
        episode = draw_episode(replace(menu, lead=lead), seed)
        problem = presolve(episode)
        if not len(problem.rows):
            continue
        coefficients = np.random.default_rng(0).normal(0, 3, (len(problem.options), TERMS if problem.moving else 1))
        samples, left_out = sample_orders(problem, coefficients, 4, 1), []
        for runs, steps, served in zip(samples.runs, samples.steps, samples.served, strict=True):
            order = Order.completed(episode, problem.episode_row[runs[:steps, 0]], runs[:steps, 1])
            jobs = np.repeat(order.rows, order.counts)
            assert lead is None or not breaks_lead(episode.rows["start"][jobs].tolist(), lead)
            left_out.append(plain_welfare(episode, jobs) - served @ problem.rows["value"])
        assert np.ptp(left_out) < 1e-9
        checked[lead] += 1
    assert min(checked.values()) > 10


@pytest.mark.parametrize("make", [random_market, wide_market])
def test_the_subproblem_holds_every_option_that_any_order_makes_a_contested_row_take(make):
    checked = 0
    for episode in (draw_episode(make_menu(make(seed, types=4), "free"), seed) for seed in range(40)):
        jobs, problem = np.repeat(np.arange(len(episode.rows)), episode.rows["count"]), presolve(episode)
        depth = dict(zip(problem.episode_row.tolist(), np.bincount(problem.owner).tolist(), strict=True))
        opening = Seller.of(episode.menu)
        options = [[option for option in own if has_room(opening, option)] for own in options_by_row(opening, episode)]
        for order in set(permutations(jobs.tolist())) if len(jobs) <= 6 else ():
            seller = Seller.of(episode.menu)
            for row in order:
                bought = seller.sell(options[row])
                position = options[row].index(bought) if bought else len(options[row]) - 1
                assert position < depth.get(row, 1)
                checked += position > 0
    assert checked > 50


def test_the_shipped_planner_finds_the_worst_order_under_backfill():
    planner, checked = Learned(), 0
    for episode in (backfill_case(seed) for seed in range(200)):
        if 4 <= episode.rows["count"].sum() <= 6 and checked < 6:
            worst = worst_backfilled(episode)
            if plain_welfare(episode, np.repeat(np.arange(len(episode.rows)), episode.rows["count"])) > worst:
                assert try_order(episode, planner(episode, np.random.default_rng(0))).welfare == pytest.approx(worst)
                checked += 1
    assert checked == 6


def plain_log_chance(episode, problem, coefficients, order):
    """Of an order of single jobs, with each row's head and terms worked out by the plain model."""
    seller, waiting, log_chance = Seller.of(episode.menu), problem.rows["count"].copy(), 0
    options = [options_by_row(seller, episode)[row] for row in problem.episode_row]
    for row in order:
        now, logits = problem.rows["start"][waiting > 0].min(), {}
        for other in np.flatnonzero(waiting):
            cohort, due = problem.rows[other], 1 / (1 + problem.rows["start"][other] - now)
            offered = seller.quoted(options[other], now) if problem.moving else options[other]
            head = next((option for option in offered if has_room(seller, option)), None)
            if head:
                index = cohort["first_option"] + [option[0] for option in options[other]].index(head[0])
                room = min(seller.room[slot] for slot in head[3])
                terms = [1, 2 * head[2] / cohort["value"] - 1, 1 - 2 * room / episode.market.capacity[0], room < 2, due]
                logits[other] = coefficients[index] @ torch.tensor(np.array(terms[: coefficients.shape[1]], float))
            elif problem.watches_clock:
                logits[other] = coefficients[cohort["end_option"], 0] + due * coefficients[cohort["end_option"], DUE]
        log_chance = log_chance + logits[row] - torch.stack(list(logits.values())).logsumexp(0)
        seller.sell(options[row], now)
        waiting[row] -= 1
    return log_chance


@pytest.mark.parametrize(("moving", "scale"), [(False, 1), (True, 1), (True, 40)])
def test_the_slopes_are_the_derivatives_of_each_orders_log_probability(moving, scale):
    market = market_of([1 + moving] * 3, (0, 1, 1, 0.5, 1.0, 2), (0, 2, 2, 0.9, 1.0), (1, 2, 1, 3.0, 1.0))
    episode = draw_episode(make_menu(market, rising_table(market, 1) if moving else "free"), 0)
    problem = presolve(episode)
    numbers = np.random.default_rng(0).normal(0, scale, (len(problem.options), TERMS if moving else 1))
    coefficients = torch.tensor(numbers, requires_grad=True)
    samples, seen = sample_orders(problem, numbers, 4000, 0), defaultdict(list)
    for number, (runs, steps) in enumerate(zip(samples.runs, samples.steps, strict=True)):
        seen[tuple(runs[:steps, 0])].append(number)
    for order, found in seen.items():
        log_chance = plain_log_chance(episode, problem, coefficients, order)
        assert len(found) / 4000 == pytest.approx(log_chance.exp().item(), abs=0.03)
        slopes = torch.autograd.grad(log_chance, coefficients)[0]
        assert pytest.approx(slopes.numpy(), abs=1e-5) == samples.slope[found[0]].T
    assert len(seen) > 3 or scale > 1


def test_the_surrogate_of_a_table_written_in_python_is_that_table():
    market = even(random_market(3, capacity=4))
    prices, _ = random_table(market, 0)
    found = surrogate_table(make_menu(market, TableInPython(prices))).prices
    for slot, room in product(range(market.slots), range(1, market.capacity.max() + 1)):
        assert found[slot, : slot + 1, room].tolist() == prices[slot, np.arange(slot + 1).clip(max=2), room].tolist()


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
        patch.setattr("agents.training.imitation.expert_end_state", pytest.fail)
        trained = tou("train", "day", "--updates", 80, "--out", tmp_path, "--json").json
    assert (trained["method"], trained["steps"]) == ("plan", 80) and list((tmp_path / "tensorboard").glob("events.*"))
    assert score(tmp_path, episodes=10).share > 0.9  # the untrained planner's is below 0.8


@pytest.mark.parametrize(("market", "mechanism"), [(SMALL, "surge"), (SMALL, rising_table(SMALL)), (WIDE, "lp-posted")])
def test_it_learns_to_beat_the_rules_of_thumb_against_moving_prices_and_with_widths(tmp_path, market, mechanism):
    assert train(TrainingSettings(market, tmp_path, (mechanism,), updates=30, envs=4))["method"] == "plan"
    rivals = ["low-value-first", "flexible-first", "chronological"]
    learned, *rules = stress(market, [mechanism], [tmp_path, *rivals], episodes=3).results
    assert learned.welfare < min(rule.welfare for rule in rules)


def test_the_same_seed_trains_the_same_planner(tmp_path):
    for name, seed in (("a", 0), ("b", 0), ("c", 1)):
        train(TrainingSettings(SMALL, tmp_path / name, updates=5, seed=seed))
    assert same_weights(tmp_path / "a", tmp_path / "b", "checkpoint.safetensors")
    assert not same_weights(tmp_path / "a", tmp_path / "c", "checkpoint.safetensors")


def test_an_interrupted_planner_resumes_under_its_own_lead_only(tmp_path):
    settings = TrainingSettings(SMALL, tmp_path, updates=10, lead=1)
    with pytest.raises(KeyboardInterrupt):
        train(settings, interrupt_at(4, 10))
    with pytest.raises(InputError, match="was trained with lead 1, not None"):
        train(replace(settings, resume=True, lead=None))
    assert [point["steps"] for point in train(replace(settings, resume=True))["curve"]] == list(range(11))


@pytest.mark.parametrize("sample", ["planner", "planner-3"], ids=["format 2", "format 3"])
def test_a_saved_planner_plays_and_resumes(tou, tmp_path, sample):
    assert score(SAMPLES / sample, "toy", episodes=5).share > 0.9
    out = shutil.copytree(SAMPLES / sample, tmp_path / "run")
    resumed = tou("train", SAMPLES / "market.json", "--updates", 24, "--out", out, "--resume", "--json").json
    assert {0, 20, 24} <= {point["steps"] for point in resumed["curve"]}


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--updates", 5, "--steps", 5], "--updates calls for the method 'plan', and --steps for 'ppo'"),
        (["--method", "plan", "--burst", 2], "--method calls for the method 'plan', and --burst for 'ppo'"),
        (["--init", SHIPPED_PLANNER, "--imitate", 5], "the planner in "),
        (["--method", "pop"], "ppo"),
        (["--lead", -1], "lead must be at least 0"),
        (["--capacity", 1000], "the order does not matter"),
    ],
)
def test_flags_that_cannot_work_get_one_message(tou, tmp_path, flags, message):
    run = tou("train", "toy", "--out", tmp_path, *flags)
    assert run.status == 2 and message in " ".join(run.err.split())


def test_a_planner_of_format_2_ignores_the_newer_features_and_terms():
    network = folder.load_trained(SAMPLES / "planner")
    problem = presolve(draw_episode(make_menu(WIDE, rising_table(WIDE)), 0))
    one, other = (start_attempts(problem, np.random.default_rng(0)) for _ in range(2))
    other[0].options[list(OPTION_FEATURES.names[26:])] = 0
    assert torch.equal(scores := network(one), network(other))
    assert scores[:, 0].any() and not scores[:, 1:].any()


def test_a_planner_plays_prices_that_move_or_are_negative():
    market = generate_market(3, slots=6, job_types=20, max_length=2)
    for mechanism in ("surge", "resolve", [-1.0, 2, 0, -3, 1, 1]):
        planned, random = stress(market, [mechanism], [SHIPPED_PLANNER, "random"], episodes=2).results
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
