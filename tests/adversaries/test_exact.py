from dataclasses import replace
from itertools import count, islice

import numpy as np
import pytest
from scipy.optimize import linprog

from agents import rules
from agents.exact import exact, several_slots
from agents.exact.contest import contests
from agents.search import anneal
from tests.adversaries.integer_program import program_welfare
from tests.plain import PAPER_MECHANISMS, market_of, random_market, welfare_of, worst_welfare
from tou_env import InputError, generate_market, load_market, simplex, stress
from tou_env.episode.draw import draw_episode
from tou_env.episode.play import as_order, play
from tou_env.menu.make import make_menu

RULES = [rules.random, rules.chronological, rules.low_value_first, rules.flexible_first]


def small_episodes(mechanism, cases, leads=(None,), **shape):
    """Draws in which the order matters, and that brute force can still do."""

    def episodes():
        for seed in count():
            market, rng = random_market(seed, periodic=seed % 5 == 0, **shape), np.random.default_rng(seed)
            prices = rng.choice([0, 0, 0.1, 0.3], len(market.capacity)).tolist()
            menu = make_menu(market, mechanism or prices, [0, 0.05, 0.3][seed % 3], lead=leads[seed // 3 % len(leads)])
            for number in range(3 if mechanism in [*PAPER_MECHANISMS, "free", None] else 12):  # some price slowly
                episode = draw_episode(menu, seed, number)
                if np.prod(episode.rows["count"] + 1.0) <= 400:
                    welfare = {round(play(episode, rules.random(episode, rng)).welfare, 9) for _ in range(6)}
                    yield from [episode] if len(welfare) > 1 else []

    return islice(episodes(), cases)


def proven_welfare(episode):
    order = exact(episode, np.random.default_rng(0))
    assert as_order(episode, order).rows.tolist() == order.rows.tolist()  # it holds every job, and needs no mending
    welfare = welfare_of(episode, np.repeat(order.rows, order.counts))[0]
    assert order.welfare_bound == pytest.approx(welfare)
    return welfare


@pytest.fixture
def no_head_start(monkeypatch):
    """Otherwise the search finds the worst order of a small case, and the solver has only to agree."""
    monkeypatch.setattr("agents.exact.anneal", lambda episode, rng, effort: rules.random(episode, rng))


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize("mechanism", [*PAPER_MECHANISMS, "free", "flat", "balanced", "newsvendor", None])
def test_exact_equals_brute_force(mechanism):
    for episode in small_episodes(mechanism, 200, types=9):
        assert proven_welfare(episode) == pytest.approx(worst_welfare(episode))


@pytest.mark.usefixtures("no_head_start")
def test_exact_equals_brute_force_on_unit_lengths():
    for episode in small_episodes("lp-posted", 200, longest=1, types=9):
        assert proven_welfare(episode) == pytest.approx(worst_welfare(episode))


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize(
    ("mechanism", "longest"), [("lp-posted", 1), ("free", 1), ("free", 3), ("block", 3), (None, 3)]
)
def test_exact_with_a_lead_equals_brute_force(mechanism, longest):
    spared = 0
    for episode in small_episodes(mechanism, 120, leads=(0, 1, 2), longest=longest, types=10):
        worst = worst_welfare(episode)
        assert proven_welfare(episode) == pytest.approx(worst)
        unlimited = replace(episode, menu=replace(episode.menu, lead=None))
        spared += worst > worst_welfare(unlimited) + 1e-9
    assert spared >= 3  # or the lead would not have been put to the test


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize("lead", [None, 0])
@pytest.mark.parametrize("longest", [1, 3])
@pytest.mark.parametrize(("base", "step"), [(400_000, 0.01), (3e6, 0.01), (1, 1e-7 / 3)])
def test_values_that_are_large_and_close_are_told_apart(base, step, longest, lead):
    for seed in range(15):
        market, rng = random_market(seed, longest=longest, count=1).to_dict(), np.random.default_rng(seed)
        market["jobs"] = [job | {"value": base + step * rng.integers(9), "probability": 1} for job in market["jobs"]]
        episode = draw_episode(make_menu(market, "free", lead=lead), 0)
        assert proven_welfare(episode) == pytest.approx(worst_welfare(episode), rel=0, abs=step / 2)


@pytest.mark.parametrize("values", [(400000.17, 400000.12), (400000.12, 400000.17)])
def test_five_cents_in_400000_decide(values):
    market = market_of([1], *((0, 0, 1, value, 1.0) for value in values))
    assert proven_welfare(draw_episode(make_menu(market, [0]), 0)) == 400000.12


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize("mechanism", ["lp-posted", "free"])
@pytest.mark.parametrize("lead", [None, 1])
def test_the_search_over_fill_orders_equals_the_written_out_program(mechanism, lead):
    for seed, capacity in enumerate([3, 4, 6, 30] * 2):
        market = generate_market(seed, slots=6, capacity=capacity, job_types=14, max_length=3, max_slack=3)
        episode = draw_episode(make_menu(market, mechanism, 0.0, lead=lead), seed)
        assert (proven_welfare(episode),) * 2 == pytest.approx(program_welfare(episode))


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize("scale", [1e-7, 1 / 3, 1e9])
def test_the_currency_does_not_matter(scale):
    for seed in range(6):
        jobs = generate_market(seed, slots=8, capacity=5, job_types=25, max_length=1 + 2 * (seed % 2)).to_dict()
        scaled = jobs | {"jobs": [job | {"value": job["value"] * scale} for job in jobs["jobs"]]}
        one, other = (draw_episode(make_menu(market, "free"), seed) for market in (jobs, scaled))
        orders = [exact(episode, np.random.default_rng(0)) for episode in (one, other)]
        assert orders[1].welfare_bound == pytest.approx(orders[0].welfare_bound * scale, rel=1e-9, abs=0)


@pytest.mark.parametrize("mechanism", ["lp-posted", "block"])
@pytest.mark.parametrize("market", ["day", "day-mixed", "ev-garage"])
def test_no_adversary_beats_a_proven_result(market, mechanism):
    for number in (0, 2):
        episode = draw_episode(make_menu(market, mechanism), 0, number)
        worst, rng = proven_welfare(episode), np.random.default_rng(number)
        orders = [*(rule(episode, rng) for rule in RULES), anneal(episode, rng, 4_000_000)]
        assert min(play(episode, order).welfare for order in orders) >= worst - 1e-9


def test_it_works_on_counts_and_not_on_jobs():
    market = market_of(
        [10**6, 10**6], (0, 0, 1, 4.0, 1.0, 10**6), (0, 1, 1, 2.0, 1.0, 10**6), (1, 1, 1, 9.0, 1.0, 10**6)
    )
    order = exact(draw_episode(make_menu(market, [0, 0.5]), 0), np.random.default_rng(0))
    assert order.welfare_bound == 6 * 10**6 and len(order.rows) <= 4


@pytest.mark.parametrize("mechanism", ["lp-posted", "block"])
def test_at_the_time_limit_the_order_and_the_bound_enclose_the_worst(mechanism):
    whole, cut = (stress("day-mixed", mechanism, "exact", episodes=1, time_limit=limit) for limit in (60, 1e-6))
    episode = draw_episode(make_menu("day-mixed", mechanism), 0)
    order = exact(episode, np.random.default_rng(0), 1e-6)
    assert whole.results[0].proven and not cut.results[0].proven
    assert order.welfare_bound < whole.results[0].welfare <= play(episode, order).welfare + 1e-9
    assert cut.results[0].loss_bound > whole.results[0].loss == pytest.approx(whole.results[0].loss_bound)


def test_the_bound_holds_wherever_the_search_is_stopped():
    episode = draw_episode(make_menu("ev-garage"), 0, 3)
    (contest,) = contests(episode)
    start = play(episode, rules.random(episode, np.random.default_rng(0))).placed[contest.options]
    tree, plans = several_slots._Tree(contest, start), []
    while tree.is_open:
        plans.append(tree.plan())
        tree.expand()
    worst = contest.welfare(tree.plan().placed)
    assert tree.plan().proven and len(plans) > 50
    assert all(not plan.proven and plan.bound <= worst <= contest.welfare(plan.placed) for plan in plans)


def test_a_simplex_that_gives_up_proves_nothing(monkeypatch):
    monkeypatch.setattr(several_slots, "reoptimise", lambda *arguments: (-np.inf, False))
    assert not stress("day-mixed", "lp-posted", "exact", episodes=1).results[0].proven


def test_a_contest_too_large_for_the_solver_is_searched_and_not_proven(monkeypatch):
    monkeypatch.setattr(several_slots, "MOST_CELLS", 10)
    searched, unproven = stress("day-mixed", "lp-posted", ["anneal", "exact"], episodes=1).results
    assert unproven.loss == pytest.approx(searched.loss) and not unproven.proven


def test_the_simplex_agrees_with_highs_as_bounds_change():
    rng, outcomes = np.random.default_rng(0), set()
    for _ in range(20):
        matrix = (rng.random((6, 14)) < 0.4).astype(float)
        program = simplex.Program(rng.integers(0, 4, 14).astype(float), matrix)
        basis = simplex.Basis.of(program)
        for _ in range(10):
            low = np.concatenate([rng.random(14) < 0.1, rng.integers(0, 5, 6)]).astype(float)
            high = low + rng.integers(0, 4, 20)
            limits = {"A_ub": np.vstack([matrix, -matrix]), "b_ub": np.concatenate([high[14:], -low[14:]])}
            reference = linprog(program.cost, bounds=np.stack([low[:14], high[:14]], 1), **limits)
            bound, solved = simplex.reoptimise(program, basis, low, high, 1000.0)
            outcomes.add(solved)
            assert solved == reference.success
            assert bound == pytest.approx(reference.fun, abs=1e-7) if solved else bound > 1000
    assert outcomes == {True, False}


def test_moving_prices_have_no_exact_order():
    with pytest.raises(InputError, match="needs fixed prices"):
        stress(load_market("toy"), "surge", "exact")
