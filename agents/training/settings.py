"""Everything that decides a training run."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from tou_env import fields, limits
from tou_env.errors import InputError
from tou_env.files import PathLike

MIX = "mix"
WIDTH, ROUNDS = 16, 2


@dataclass(frozen=True)
class Settings:
    """The flags of `tou train`."""

    market: Any  # anything that `load_market` takes, or MIX for synthetic markets of many sizes and kinds
    out: PathLike  # the folder for the adversary, its checkpoint and its TensorBoard logs
    mechanisms: tuple[Any, ...] = ("lp-posted",)  # the adversary meets all of them
    epsilon: float = 0.05
    mechanism_options: Mapping[str, Any] | None = None
    seed: int = 0
    init: PathLike | None = None  # "learned" for the shipped weights, or a trained folder
    width: int | None = None  # these two shape a new network; `init` and `resume` bring their own
    rounds: int | None = None
    imitate: int = 0  # worst orders to learn from before PPO
    passes: int = 5  # over those
    steps: int = 200_000  # of PPO, in all, resumed runs included
    envs: int = 64
    burst: int | None = None  # by default half the largest capacity, which keeps episodes short at any size
    resume: bool = False

    def __post_init__(self) -> None:
        fields.epsilon(self.epsilon)
        ranges = {"seed": (0, 2**31), "envs": (1, 4096), "imitate": (0, 10**6), "passes": (1, 10**6)}
        optional = {"width": (2, limits.WIDTH), "rounds": (1, limits.ROUNDS), "burst": (1, limits.COUNT)}
        for name, (low, high) in (ranges | {"steps": (0, 10**12)} | optional).items():
            if name not in optional or getattr(self, name) is not None:
                fields.whole(getattr(self, name), name, low, high)
        if self.init is not None and (self.width or self.rounds):
            raise InputError("--init brings its own width and rounds; leave out --width and --rounds")
        if self.steps == self.imitate == 0:
            raise InputError("there is nothing to learn from; raise --steps or --imitate above 0")
