"""A stress test for time-of-use pricing. Importing this package registers its Gymnasium environments."""

import gymnasium
import lazy_loader

__version__ = "0.4.0"

# The public names are listed in __init__.pyi. Each is loaded on first use, so that registering the environments costs
# no import of numba, scipy or pandas.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

gymnasium.register(
    "TimeOfUse-v0",
    entry_point="tou_env.envs.single:TimeOfUseEnv",
    vector_entry_point="tou_env.envs.vector:TimeOfUseVectorEnv",
)
gymnasium.register("TimeOfUseOrder-v0", entry_point="tou_env.envs.order:TimeOfUseOrderEnv")
gymnasium.register("ServerNetwork-v0", entry_point="tou_env.envs.network.env:ServerNetworkEnv")
gymnasium.register("TimeOfUseSeller-v0", entry_point="tou_env.envs.seller.env:TimeOfUseSellerEnv")
