"""Whatever the search does to a solution, what it writes is posted prices."""

from itertools import product

import numpy as np
import pytest

import tou_env
from tests.helpers import small
from tests.plain import market_of, random_market
from tou_env.pricing.file import save_prices
from tou_env.pricing.mechanism import set_prices
from tou_env.pricing.prices import Prices
from tou_env.sale.draw import draw_episode
from tou_env.sale.make_menu import make_menu
from tou_env.sale.play import sales
from tou_env.studies.hardening.local_search import block_moves, price_moves, steer
from tou_env.studies.hardening.solution import SearchSpace, Solution
from tou_env.studies.hardening.task import Task
from tou_env.studies.tuning.drawn_days import draw_sample


def assert_no_lie_pays(menu):
    """In the states of a real episode, each job's expected gain is no less than that of posing as any other type."""
    episode, cohorts = draw_episode(menu, 0), menu.cohorts
    room, market = menu.resources["room"].copy(), menu.market

    def gain(true, posed_as):
        total = 0.0
        for cohort in cohorts[cohorts["job"] == posed_as]:
            for option in menu.options[cohort["first_option"] : cohort["end_option"]]:
                first = option["resource"]
                if room[first : first + cohort["span"]].min() > 0:
                    start, length = menu.resources["start"][first], cohort["length"]
                    if menu.prices.blocks is not None and not menu.prices.own_length:
                        length = menu.resources["length"][first]
                    done = market.start[true] <= start <= market.last_start[true] and length >= market.length[true]
                    total += cohort["share"] * (done * market.value[true] - option["price"])
                    break
        return total

    def check():
        for true, posed_as in product(range(len(market.start)), repeat=2):
            assert gain(true, true) >= max(gain(true, posed_as), 0) - 1e-7

    check()
    order = tou_env.Order.by_priority(episode, -episode.rows["value"])
    for arrived, (row, option, _) in enumerate(sales(episode, order)):
        if option >= 0:
            first = episode.options["resource"][option]
            room[first : first + episode.rows["span"][row]] -= 1
            if arrived % 4 == 3:
                check()


@pytest.mark.parametrize("mechanism", ["lp-posted", "free", "block", "block-own-length"])
@pytest.mark.parametrize("seed", range(4))
def test_no_job_gains_by_lying_after_any_moves(tmp_path, mechanism, seed):
    market, rng = random_market(seed, types=5, periodic=seed == 3), np.random.default_rng(seed)
    solution = Solution.of(SearchSpace.of(market, None), set_prices(market, mechanism))
    for _ in range(6):
        recuts = block_moves(Task(market, seed=seed), solution, int(solution.blocks is not None))
        neighbours = recuts + price_moves(solution, 1, rng)
        solution = steer(neighbours[rng.integers(len(neighbours))], draw_sample(market, 8, rng), 3.0)
    save_prices(tmp_path / "prices.json", solution.prices())
    assert_no_lie_pays(make_menu(market, tmp_path / "prices.json"))


def test_the_check_catches_a_job_that_is_kept_out_against_its_interest():
    market = market_of([5], (0, 0, 1, 2.0, 0.5), (0, 0, 1, 3.0, 0.5))
    prices = set_prices(market, "lp-posted")
    assert_no_lie_pays(make_menu(market, prices))
    prices.assignment.share[0] = 0.5
    with pytest.raises(AssertionError):
        assert_no_lie_pays(make_menu(market, prices))


@pytest.mark.parametrize("mechanism", ["lp-posted", "newsvendor", "flat", "block", Prices(np.zeros(6), earliest=True)])
def test_a_solution_starts_as_the_prices_that_it_was_made_from(mechanism):
    menu = make_menu(market := small(max_length=2), mechanism)
    again = Solution.of(SearchSpace.of(market, None), menu.prices).menu()

    def shares(cohorts):
        table = np.zeros((len(market.start), market.slots + 1))
        table[cohorts["job"], cohorts["entry"]] = cohorts["share"]
        return table

    assert shares(again.cohorts) == pytest.approx(shares(menu.cohorts), abs=0.03)
