from .callback import ShareCallback as ShareCallback
from .policy import LookaheadPolicy as LookaheadPolicy
from .ppo import RowPolicy as RowPolicy
from .vec_env import TimeOfUseVecEnv as TimeOfUseVecEnv
