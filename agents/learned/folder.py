"""A trained adversary on disk: a JSON config and plain tensors. Nothing in it is ever unpickled.

Format 1 holds a stepper. Format 2 adds the key `kind`, and holds a planner. Format 3 holds a planner with further
features, for widths and for prices that move. Format 4 holds a look-ahead network.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import safetensors.torch
import torch
from safetensors import SafetensorError
from torch import Tensor

from agents.learned.lookahead.model import LookaheadNetwork
from agents.learned.planner.model import PlannerNetwork
from agents.learned.stepper.model import StepperNetwork
from tou_env import InputError
from tou_env.kit.support import PathLike, fields, inside, limits, read_bytes, read_json, replacing, write_json

CONFIG, WEIGHTS = "adversary.json", "weights.safetensors"

AnyNetwork = StepperNetwork | PlannerNetwork | LookaheadNetwork

KINDS: dict[str, type[AnyNetwork]] = {
    "stepper": StepperNetwork,
    "planner": PlannerNetwork,
    "lookahead": LookaheadNetwork,
}
_HEADERS: dict[type[AnyNetwork], dict[str, Any]] = {
    StepperNetwork: {"format": 1},
    PlannerNetwork: {"format": 3, "kind": "planner"},
    LookaheadNetwork: {"format": 4, "kind": "lookahead"},
}


def save_tensors(path: PathLike, tensors: Mapping[str, Tensor]) -> None:
    """Write tensors atomically."""
    with replacing(path) as scratch:
        scratch.write_bytes(safetensors.torch.save({name: tensor.contiguous() for name, tensor in tensors.items()}))


def load_tensors(path: PathLike) -> dict[str, Tensor]:
    """Read tensors, all of which must be finite."""
    with inside(path):
        try:
            tensors = safetensors.torch.load(read_bytes(path, limits.FILE_BYTES))
        except (SafetensorError, KeyError, RuntimeError) as error:
            raise InputError(f"not a whole safetensors file ({error}); copy it again, or train anew") from None
        for name, tensor in tensors.items():
            if not tensor.float().isfinite().all():
                raise InputError(f"tensor '{name}' holds NaN or infinite numbers; train anew")
        return tensors


def save_config(folder: PathLike, network: AnyNetwork, training: Mapping[str, Any]) -> None:
    """Write the network's shape, and how it is trained."""
    shape = {"width": network.width, "rounds": len(network.rounds)}
    write_json(Path(folder, CONFIG), {**_HEADERS[type(network)], **shape, "training": dict(training)})


def load_config(folder: PathLike) -> Mapping[str, Any]:
    """The checked config of a trained folder."""
    path = Path(folder, CONFIG)
    if not path.exists():
        raise InputError(f"{folder}: there is no {CONFIG}, so this is no trained adversary; 'tou train' makes one")
    with inside(path):
        config = fields.document(read_json(path), "config", ["width", "rounds"], ["kind", "training"], newest=4)
        return {
            **config,
            "kind": fields.choice(config.get("kind", "stepper"), "kind", KINDS),
            "width": fields.whole(config["width"], "width", 2, limits.WIDTH),
            "rounds": fields.whole(config["rounds"], "rounds", 1, limits.ROUNDS),
        }


def fill(network: AnyNetwork, tensors: Mapping[str, Tensor], path: PathLike) -> None:
    """Put weights into a network, or say which of them does not fit."""
    if isinstance(network, PlannerNetwork):
        tensors = network.upgraded(tensors)
    expected = network.state_dict()
    for name in sorted(expected.keys() | tensors.keys()):
        if name not in expected or name not in tensors or expected[name].shape != tensors[name].shape:
            raise InputError(f"{path}: tensor '{name}' does not fit the kind, width and rounds in {CONFIG}")
    network.load_state_dict(tensors)


def load_trained(folder: PathLike) -> AnyNetwork:
    """The network in a trained folder."""
    config = load_config(folder)
    with torch.random.fork_rng():  # making layers draws random numbers, which are the caller's
        network = KINDS[config["kind"]](config["width"], config["rounds"])
    fill(network, load_tensors(Path(folder, WEIGHTS)), Path(folder, WEIGHTS))
    return network
