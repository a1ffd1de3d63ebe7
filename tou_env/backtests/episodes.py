"""A real day at posted prices, as an episode that any adversary can play."""

import numpy as np

from tou_env.backtests.days import RealDay
from tou_env.backtests.first_choice import extend_assignment
from tou_env.episode.draw import draw_episode
from tou_env.episode.types import Episode
from tou_env.menu.build import build_menu
from tou_env.pricing.types import Prices


def real_episode(day: RealDay, prices: Prices, *, seed: int, lead: int | None) -> Episode:
    """The day's jobs, each with its first choice, and their real order.

    The seed decides what the log does not say: the first choices, and the order of jobs logged at the same second.
    With it, a day plays the same wherever the split lies.
    """
    runs_on = len(prices.per_slot) > day.market.slots  # dated prices, with the next day's written out
    market = day.market.unrolled if runs_on else day.market
    menu = build_menu(market, extend_assignment(prices, market), lead=lead)
    number = day.day % 2**32  # a day before 1970 is negative
    drawn = draw_episode(menu, seed, number)

    # The draw says how many jobs of a type make each first choice. Which of them do is left to chance too.
    tie_break, who_chooses = np.random.default_rng([seed, number, 1]).random((2, len(day.job)))
    cohort = np.empty(len(day.job), np.int64)
    cohort[np.lexsort((who_chooses, day.job))] = np.repeat(drawn.cohorts, drawn.counts)
    return Episode(menu, drawn.cohorts, drawn.counts, logged=cohort[np.lexsort((tie_break, day.second))])
