from .api.backtest import backtest as backtest
from .api.booking import BookingSystem as BookingSystem
from .api.hunt import hunt as hunt
from .api.import_log import import_log as import_log
from .api.stress import stress as stress
from .envs.observation import observation_tables as observation_tables
from .envs.seller.export import save_seller as save_seller
from .envs.seller.game import game as game
from .market.builtin import generate_market as generate_market
from .market.market import Market as Market
from .readers.logs.options import LogFormat as LogFormat
from .readers.market import load_market as load_market
from .sale.episode import Episode as Episode
from .sale.episode import Order as Order
from .studies.benchmark import benchmark as benchmark
from .studies.hardening.run import harden as harden
from .studies.score import score as score
from .studies.sweeps.run import sweep as sweep
from .support.errors import InputError as InputError

__version__: str
