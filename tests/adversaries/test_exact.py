from dataclasses import replace

import numpy as np
import pytest

from tests.adversaries.cases import proven_welfare, small_episodes
from tests.adversaries.integer_program import program_welfare
from tests.plain import PAPER_MECHANISMS, market_of, wide_market, worst_welfare
from tou_env import InputError, generate_market, load_market, stress
from tou_env.adversaries import rules
from tou_env.adversaries.anneal import anneal
from tou_env.adversaries.exact import exact, several_slots, wide_jobs
from tou_env.adversaries.exact.contest import contests
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.play import play_order

RULES = [rules.random, rules.chronological, rules.low_value_first, rules.flexible_first]


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize("mechanism", [*PAPER_MECHANISMS, "free", "flat", "balanced", "newsvendor", None])
def test_exact_equals_brute_force(mechanism):
    for episode in small_episodes(mechanism, 200 if mechanism in ("lp-posted", "block") else 60, types=9):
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
@pytest.mark.parametrize(("mechanism", "longest"), [("lp-posted", 3), ("free", 1), ("free", 3), (None, 3)])
def test_exact_with_widths_equals_brute_force(mechanism, longest):
    for episode in small_episodes(mechanism, 60, (None, 0, None, 1), wide_market, longest=longest, types=9):
        assert proven_welfare(episode) == pytest.approx(worst_welfare(episode))


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize(("mechanism", "spare"), [("lp-posted", 24), ("free", 24), (None, 24), ("free", 1)])
def test_asking_about_stretches_equals_brute_force(monkeypatch, mechanism, spare):
    monkeypatch.setattr("tou_env.adversaries.exact.has_long_jobs", lambda episode: True)
    monkeypatch.setattr("tou_env.adversaries.exact.relaxation._MOST_CUTS", spare)
    for episode in small_episodes(mechanism, 50, leads=(None, 0, 1, 2), slots=10, longest=5, types=11):
        assert proven_welfare(episode) == pytest.approx(worst_welfare(episode))


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize("lead", [None, 0, 3])
def test_stretches_and_single_slots_prove_the_same_on_larger_cases(monkeypatch, lead):
    for seed in range(6):
        market = generate_market(seed, slots=12, capacity=4, job_types=30, max_length=5, max_slack=4)
        episode, found = draw_episode(make_menu(market, "free", lead=lead), seed), []
        for long_jobs in (False, True):
            monkeypatch.setattr("tou_env.adversaries.exact.has_long_jobs", lambda episode, answer=long_jobs: answer)
            found.append(proven_welfare(episode))
        assert found[0] == pytest.approx(found[1])


@pytest.mark.usefixtures("no_head_start")
@pytest.mark.parametrize("mechanism", ["lp-posted", "free"])
@pytest.mark.parametrize("lead", [None, 1])
def test_the_search_over_fill_orders_equals_the_written_out_program(mechanism, lead):
    for seed, capacity in enumerate([3, 4, 6, 30] * 2):
        market = generate_market(seed, slots=6, capacity=capacity, job_types=14, max_length=3, max_slack=3)
        episode = draw_episode(make_menu(market, mechanism, 0.0, lead=lead), seed)
        assert (proven_welfare(episode),) * 2 == pytest.approx(program_welfare(episode))


@pytest.mark.parametrize("mechanism", ["lp-posted", "block"])
@pytest.mark.parametrize("market", ["day", "day-mixed", "ev-garage"])
def test_no_adversary_beats_a_proven_result(market, mechanism):
    for number in (0, 2):
        episode = draw_episode(make_menu(market, mechanism), 0, number)
        worst, rng = proven_welfare(episode), np.random.default_rng(number)
        orders = [*(rule(episode, rng) for rule in RULES), anneal(episode, rng, 4_000_000)]
        assert min(play_order(episode, order).welfare for order in orders) >= worst - 1e-9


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
    assert order.welfare_bound < whole.results[0].welfare <= play_order(episode, order).welfare + 1e-9
    assert cut.results[0].loss_bound > whole.results[0].loss == pytest.approx(whole.results[0].loss_bound)


@pytest.mark.parametrize("long_jobs", [False, True])
def test_the_bound_holds_wherever_the_search_is_stopped(long_jobs):
    episode = draw_episode(make_menu("ev-garage"), 0, 3)
    (contest,) = contests(episode)
    start = play_order(episode, rules.random(episode, np.random.default_rng(0))).placed[contest.options]
    tree, plans = several_slots.Tree(contest, start, long_jobs), []
    while tree.is_open:
        plans.append(tree.plan())
        tree.expand()
    worst = contest.welfare(tree.plan().placed)
    assert tree.plan().proven and len(plans) > 20
    assert all(not plan.proven and plan.bound <= worst <= contest.welfare(plan.placed) for plan in plans)


@pytest.mark.usefixtures("no_head_start")
def test_wide_jobs_that_could_only_shut_each_other_out_are_cut_off(monkeypatch):
    # Each cheap job prefers the slot in which the other would stand, and would shut out a dear one there.
    jobs = [(0, 1, 1, 1.0, 1.0), (0, 1, 1, 1.5, 1.0), (0, 0, 1, 9.0, 1.0), (1, 1, 1, 9.0, 1.0)]
    market = replace(market_of([4, 4], *jobs), width=[3, 2, 3, 2])
    cuts, cut_off = [], wide_jobs._Program.cut_off
    monkeypatch.setattr(wide_jobs._Program, "cut_off", lambda *arguments: cuts.append(cut_off(*arguments)))
    for seed in range(12):
        episode = draw_episode(make_menu(market, "free"), seed)
        assert proven_welfare(episode) == worst_welfare(episode)
    assert cuts


@pytest.mark.usefixtures("no_head_start")
def test_with_widths_a_proof_cut_short_gives_a_true_bound(monkeypatch):
    open_proofs = 0
    monkeypatch.setattr(wide_jobs._Program, "cut_off", lambda *arguments: None)  # only the first round is played
    for episode in small_episodes("free", 60, make_market=wide_market, types=10, slots=3, longest=1):
        order = exact(episode, np.random.default_rng(0))
        welfare = play_order(episode, order).welfare
        assert order.welfare_bound - 1e-9 <= worst_welfare(episode) <= welfare + 1e-9
        open_proofs += order.welfare_bound < welfare
    assert open_proofs


def test_a_simplex_that_gives_up_proves_nothing(monkeypatch):
    monkeypatch.setattr("tou_env.adversaries.exact.relaxation._solve", lambda *arguments: (-np.inf, False))
    assert not stress("day-mixed", "lp-posted", "exact", episodes=1).results[0].proven


def test_a_contest_too_large_for_the_solver_is_searched_and_not_proven(monkeypatch):
    monkeypatch.setattr(several_slots, "MOST_CELLS", 10)
    searched, unproven = stress("day-mixed", "lp-posted", ["anneal", "exact"], episodes=1).results
    assert unproven.loss == pytest.approx(searched.loss) and not unproven.proven


def test_moving_prices_have_no_exact_order():
    with pytest.raises(InputError, match=r"^'exact' needs fixed prices, and 'surge' moves them; use"):
        stress(load_market("toy"), "surge", "exact")
