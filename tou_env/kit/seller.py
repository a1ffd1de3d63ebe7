"""For training a seller who posts when the clock moves."""

from tou_env.envs.adversary import AdversaryLike
from tou_env.envs.seller.vector import TimeOfUseSellerVectorEnv
from tou_env.pricing.seller_view import AHEAD_ACTIONS, AHEAD_FEATURES
from tou_env.sale.days import ActualLike
