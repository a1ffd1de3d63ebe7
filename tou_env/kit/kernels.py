"""For compiled code: the decorators, the rule of sale and random numbers. These may change."""

from tou_env.pricing.preference import preference
from tou_env.pricing.solvers.highs import PRECISION
from tou_env.sale.allocation import NONE, admit, choose, first_open, read_clock
from tou_env.sale.draw import binomial, next_stream, scramble, uniform
from tou_env.sale.make_menu import build_menu
from tou_env.sale.optimum import TIME_LIMIT
from tou_env.sale.play import play_order, run, seller_of
from tou_env.sale.sellers import MenuSeller, Seller
from tou_env.sale.stock import fits, jobs_that_fit, price_of, quote, restock, room_in, take
from tou_env.support.compiled import compiled, in_place, int64, working_clock
