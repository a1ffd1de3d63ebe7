from .policy import SlotPolicy as SlotPolicy
from .vec_env import SellerVecEnv as SellerVecEnv
