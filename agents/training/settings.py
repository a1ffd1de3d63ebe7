"""Everything that decides a training run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tou_env import InputError
from tou_env.kit.support import PathLike, fields, limits

if TYPE_CHECKING:  # `tou --help` reads this file, and must not wait for numba
    from tou_env.kit import MarketLike, MechanismLike
    from tou_env.kit.envs import ActualLike, OutageLike

MIX = "mix"
PLAN, PPO = "plan", "ppo"
PLANNER, LOOKAHEAD, STEPPER = "planner", "lookahead", "stepper"  # the kinds of network
SHAPES = {PLANNER: (32, 2), LOOKAHEAD: (48, 2), STEPPER: (16, 2)}  # the width and rounds of a new one
UPDATES, STEPS, ENVS = 2_000, 200_000, 64


@dataclass(frozen=True)
class TrainingSettings:
    """The flags of `tou train`. None leaves a choice to the method."""

    market: "MarketLike"  # or MIX, for synthetic markets of many sizes and kinds
    out: PathLike  # the folder for the adversary, its checkpoint and its TensorBoard logs
    mechanisms: tuple["MechanismLike", ...] = ("lp-posted",)  # the adversary meets all of them
    epsilon: float = 0.05
    mechanism_options: Mapping[str, Any] | None = None
    lead: int | None = None
    seed: int = 0
    method: str = ""  # PLAN or PPO; by default PLAN, unless another setting calls for PPO
    init: PathLike | None = None  # "learned" for the shipped weights, or a trained folder
    width: int | None = None  # these two shape a new network; `init` and `resume` bring their own
    rounds: int | None = None
    envs: int | None = None  # episodes played side by side
    resume: bool = False
    # For PLAN.
    updates: int | None = None  # in all, resumed runs included
    # For PPO.
    imitate: int = 0  # worst orders to learn from first
    passes: int = 5  # over those
    steps: int | None = None  # in all, resumed runs included
    burst: int | None = None  # by default half the largest capacity, which keeps episodes short at any size
    # Days that differ, as in `stress`.
    actual: "ActualLike | None" = None
    swing: float = 0.0
    outage: "OutageLike | None" = None

    def __post_init__(self) -> None:
        fields.epsilon(self.epsilon)
        ranges = {
            "seed": (0, 2**31),
            "width": (2, limits.WIDTH),
            "rounds": (1, limits.ROUNDS),
            "envs": (1, 4096),
            "updates": (1, 10**9),
            "imitate": (0, 10**6),
            "passes": (1, 10**6),
            "steps": (0, 10**12),
            "burst": (1, limits.COUNT),
        }
        for name, (low, high) in ranges.items():
            if getattr(self, name) is not None:
                fields.whole(getattr(self, name), name, low, high)
        if self.method:
            fields.choice(self.method, "the method", (PLAN, PPO))
        if self.init is not None and (self.width or self.rounds):
            raise InputError("--init brings its own width and rounds; leave out --width and --rounds")
        if self.steps == self.imitate == 0:
            raise InputError("there is nothing to learn from; raise --steps or --imitate above 0")
