"""Released specs of `TimeOfUseSeller-v0` name the module `tou_env.seller.env`. It is now `tou_env.envs.seller.env`."""

import sys

from tou_env.envs.seller import env

sys.modules[f"{__name__}.env"] = env
