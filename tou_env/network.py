"""Released specs of `ServerNetwork-v0` name the module `tou_env.network.env`. It is now `tou_env.envs.network.env`."""

import sys

from tou_env.envs.network import env

sys.modules[f"{__name__}.env"] = env
