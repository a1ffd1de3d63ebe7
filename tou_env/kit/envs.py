"""The insides of the environments, for training code and for adversaries of networks. These may change."""

from tou_env.envs.adversary import AdversaryFunction, AdversaryLike, as_adversary
from tou_env.envs.arguments import Reference, Reward
from tou_env.envs.batch import Batch
from tou_env.envs.network.env import ServerNetworkEnv
from tou_env.envs.network.process import TIME_LIMIT as ROUTING_TIME_LIMIT
from tou_env.envs.network.process import Process, strongest_routing
from tou_env.envs.seller.vector import TimeOfUseSellerVectorEnv
from tou_env.envs.vector import Info, Observations, TimeOfUseVectorEnv, autoreset_mode_of, infos_by_place
from tou_env.sale.days import ActualLike, Days, OutageLike
from tou_env.studies.score import Score, Scorer
