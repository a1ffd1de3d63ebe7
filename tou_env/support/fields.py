"""Checks on the fields of users' files and arguments, shared by every format."""

import math
from collections.abc import Callable, Collection, Mapping
from numbers import Real
from typing import Any

import numpy as np

from tou_env.support.arrays import Floats, Ints
from tou_env.support.errors import InputError, shown, suggest

# A key by which a file is known, when it is given in place of another kind.
_KIND_BY_KEY = {
    "arrivals": "record",
    "layers": "seller file",
    "jobs": "market",
    "prices": "prices file",
}


def keys(node: object, place: str, required: Collection[str], optional: Collection[str] = ()) -> Mapping[str, Any]:
    """`node`, if it is an object with all the required keys and no unknown one."""
    if not isinstance(node, Mapping):
        raise InputError(f"{place} must be an object with the keys {', '.join(required)}, not {shown(node)}")
    for key in node:
        if key not in required and key not in optional:
            raise InputError(f"{place} has the unknown key {shown(key)}; {suggest(str(key), [*required, *optional])}")
    for key in required:
        if key not in node:
            raise InputError(f"{place} lacks the key '{key}'; add it")
    return node


def document(
    node: Any, kind: str, required: Collection[str], optional: Collection[str] = (), *, newest: int = 1
) -> Mapping[str, Any]:
    """A whole file of a format up to `newest`. The format is checked first, since a newer one may have other keys."""
    if isinstance(node, Mapping) and not node.keys() >= set(required):
        found = next((other for key, other in _KIND_BY_KEY.items() if key in node), kind)
        if found != kind:
            raise InputError(f"this is not a {kind}, since it has the keys of a {found}; check which file you gave")
    if isinstance(node, Mapping) and "format" in node and whole(node["format"], "format", low=1) > newest:
        raise InputError(f"format {node['format']} is newer than this version reads ({newest}); upgrade tou-env")
    return keys(node, f"the {kind}", ["format", *required], optional)


def number(value: object, place: str, low: float = 0, high: float = math.inf) -> float:
    """A finite number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Real) or value != value or abs(value) > 1e300:  # type: ignore[operator]
        raise InputError(f"{place} must be a finite number, not {shown(value)}")
    if float(value) < low:
        raise InputError(f"{place} must be at least {low:,}, not {shown(value)}")
    if float(value) > high:
        raise InputError(f"{place} must be at most {high:,}, not {shown(value)}")
    return float(value)


def positive(value: object, place: str, high: float = math.inf) -> float:
    """A finite number above 0."""
    if (amount := number(value, place, -math.inf, high)) <= 0:
        raise InputError(f"{place} must be above 0, not {shown(value)}")
    return amount


def whole(value: Any, place: str, low: int = 0, high: float = math.inf) -> int:
    """A whole number from `low` to `high`. 3.0 passes, since spreadsheets write it so."""
    if not number(value, place, low, high).is_integer():
        raise InputError(f"{place} must be a whole number, not {shown(value)}")
    return int(value)


def text(value: object, place: str) -> str:
    """A string."""
    if not isinstance(value, str):
        raise InputError(f"{place} must be text, not {shown(value)}")
    return value


def flag(value: object, place: str) -> bool:
    """True or false."""
    if not isinstance(value, bool | np.bool_):
        raise InputError(f"{place} must be true or false, not {shown(value)}")
    return bool(value)


def choice(value: object, place: str, choices: Collection[str]) -> str:
    """One of the given names."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{place} cannot be {shown(value)}; {suggest(str(value), choices)}")
    return value


def items(value: Any, place: str) -> Any:
    """A list, or a one-dimensional array."""
    if not isinstance(value, list | tuple | range) and getattr(value, "ndim", None) != 1:
        raise InputError(f"{place} must be a list, not {shown(value)}")
    return value


def numbers(values: Any, place: str, low: float = 0, high: float = 1e300) -> Floats:
    """A list of finite numbers. `place` has `{}` where the index of a bad one goes."""
    return _column(values, place, low, high, number)


def prices(values: Any, place: str = "prices[{}]") -> Floats:
    """A list of finite prices. They may be negative, as on a power exchange."""
    return numbers(values, place, low=-1e300)


def wholes(values: Any, place: str, low: int = 0, high: float = 2**53) -> Ints:
    """A list of whole numbers. `place` has `{}` where the index of a bad one goes."""
    return _column(values, place, low, high, whole).astype(np.int64)


def _column(values: Any, place: str, low: float, high: float, check: Callable[..., float]) -> Floats:
    items(values, place.replace("[{}]", ""))
    numeric = values.dtype.kind in "iuf" if hasattr(values, "dtype") else set(map(type, values)) <= {int, float}
    try:
        if numeric:
            array = np.array(values, dtype=np.float64)
            if np.all((array >= low) & (array <= high)) and (check is number or np.all(array == np.floor(array))):
                return array
    except OverflowError:
        pass
    # The slow way finds the culprit.
    return np.array([check(value, place.format(i), low, high) for i, value in enumerate(values)], dtype=np.float64)


def epsilon(value: object) -> float:
    """The share of capacity that the expected LP holds back."""
    if not 0 <= (share := number(value, "epsilon", -math.inf)) < 1:
        raise InputError(f"epsilon must be at least 0 and below 1, not {shown(value)}; 0.05 is the default")
    return share
