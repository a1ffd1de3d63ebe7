from itertools import product

import numpy as np
import pytest

from tests.plain import PAPER_MECHANISMS, Seller, market_of, options_by_row, random_market, welfare_of
from tou_env.adversaries.rules import random
from tou_env.pricing.prices import BLOCK, Prices
from tou_env.sale.allocation import NONE, choose
from tou_env.sale.draw import draw_episode
from tou_env.sale.episode import Order
from tou_env.sale.make_menu import build_menu, make_menu
from tou_env.sale.play import play_order
from tou_env.sale.record import list_arrivals
from tou_env.sale.stock import take
from tou_env.support.arrays import table


def listed(menu, cohort):
    options = menu.options[cohort["first_option"] : cohort["end_option"]]
    resources = menu.resources[options["resource"]]
    columns = (resources["start"], resources["length"] * cohort["span"], options["price"].round(8))
    return list(zip(*(column.tolist() for column in columns), strict=True))


def test_the_order_of_options():
    menu = make_menu(market_of([1] * 9, (0, 8, 1, 3.0, 1.0)), [2, 1, 3, 1, 1, 2, 1, 1, 4])
    assert menu.cohorts["entry"].tolist() == [1, 3, 4, 6, 7]
    assert menu.cohorts["share"] == pytest.approx([0.2] * 5)
    assert [start for start, _, _ in listed(menu, menu.cohorts[2])] == [4, 3, 1, 6, 7, 0, 5, 2]


@pytest.mark.parametrize(
    ("own_length", "expected"),
    [
        (False, [(1, 1, 1.0), (1, 2, 1.0), (0, 1, 2.0), (0, 2, 3.0)]),
        (True, [(1, 1, 1.0), (1, 2, 1.0), (0, 1, 2.0), (0, 2, 2.0)]),
    ],
)
def test_a_job_may_buy_a_longer_block(own_length, expected):
    blocks = table(BLOCK, 4, start=[0, 0, 1, 1], length=[1, 2, 1, 2], capacity=1)
    prices = Prices(np.array([2.0, 1.0, 0.0]), blocks=blocks, own_length=own_length)
    menu = build_menu(market_of([3] * 3, (0, 1, 1, 3.0, 1.0)), prices)
    assert listed(menu, menu.cohorts[0]) == expected


@pytest.mark.parametrize("mechanism", PAPER_MECHANISMS)
def test_the_kernel_agrees_with_plain_python_and_oversells_nothing(mechanism):
    for seed in range(120):
        menu = make_menu(random_market(seed, capacity=5, count=6, periodic=seed % 3 == 0), mechanism)
        episode, seller = draw_episode(menu, seed), Seller.of(menu)
        for row, options in zip(episode.drawn[episode.has_options], options_by_row(seller, episode), strict=True):
            on_sale = [option[:3] for option in options if not seller.blocks or seller.room[option[:2]]]
            assert listed(menu, row) == on_sale
        one_by_one = random(episode, np.random.default_rng(seed))
        whole_rows = Order.by_priority(episode, np.random.default_rng(seed).random(len(episode.rows)))
        for order in (one_by_one, whole_rows):
            outcome = play_order(episode, order)
            plain = welfare_of(episode, np.repeat(order.rows, order.counts))
            assert (outcome.welfare, outcome.revenue) == pytest.approx(plain)
            use = np.zeros(menu.market.slots)
            for _, _, start, length, _ in list_arrivals(episode, order).tolist():
                use[start : start + length] += start >= 0
            assert np.all(use <= menu.market.capacity)


@pytest.mark.parametrize("mechanism", PAPER_MECHANISMS)
def test_no_job_gains_by_misreporting(mechanism):
    """Every report is put on one menu, at the prices and availability of a random market."""
    for seed in range(25):
        rng, market = np.random.default_rng(seed), random_market(seed, slots=5, capacity=6, count=6)
        windows = product(
            range(market.slots), range(market.slots), range(1, market.longest + 1), [0.05, 0.65, 1.5, 9.5]
        )
        reports = market_of(
            market.capacity.tolist(), *[(*job, 1.0) for job in windows if job[0] + job[2] <= job[1] + 1]
        )
        menu = build_menu(reports, make_menu(market, mechanism).prices)
        stock = menu.resources.copy()
        for sold_out in np.flatnonzero(rng.random(len(stock)) >= 0.7):
            take(stock, sold_out, 1, stock["room"][sold_out])
        got = np.zeros((len(menu.cohorts), 3))  # start, slots that it may run, price
        for cohort, line in zip(menu.cohorts, got, strict=True):
            if (option := choose(cohort, menu.options, stock, cohort["first_option"], menu.table, 0)) != NONE:
                resource = stock[menu.options[option]["resource"]]
                runs = cohort["length"] if menu.prices.own_length else resource["length"] * cohort["span"]
                line[:] = resource["start"], runs, menu.options[option]["price"]
        for index, true in enumerate(menu.cohorts):
            # A job starts when its block does, so a block is of use only if that lies in its window.
            useful = (true["start"] <= got[:, 0]) & (got[:, 0] + true["length"] <= true["deadline"] + 1)
            utility = true["value"] * (useful & (got[:, 1] >= true["length"])) - got[:, 2]
            assert utility[index] >= utility.max() - 1e-9
