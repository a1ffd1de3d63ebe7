"""The parts from which the paper's mechanisms are built. These may change."""

from tou_env.pricing.cost import net_solver, run_costs, slot_costs
from tou_env.pricing.entries import STAYS_OUT, entries
from tou_env.pricing.lp import expected_lp
from tou_env.pricing.moving import MovingPolicy
from tou_env.pricing.paper import block, block_own_length, block_paper, lp_posted
from tou_env.pricing.prices import Prices, job_types
from tou_env.pricing.ranks import TOLERANCE, rank_prices
from tou_env.pricing.solvers import highs
from tou_env.pricing.solvers.packing import Packing, merge_types
from tou_env.pricing.table import PriceTable
from tou_env.readers.market import MarketLike
from tou_env.readers.tariffs.given import Tariff, tariff_prices
from tou_env.readers.tariffs.reading import Reading
