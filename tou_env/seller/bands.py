"""Bands: slots that share one price, as a tariff's peak and off-peak hours do."""

from collections.abc import Sequence

import numpy as np

from tou_env import fields
from tou_env.arrays import Ints, frozen
from tou_env.errors import InputError


def band_of_each_slot(bands: int | Sequence[int] | None, slots: int) -> Ints:
    """(slots,) band numbers, from a number of equal runs or from such a list. With None, each slot is its own band."""
    if bands is None:
        return frozen(np.arange(slots))
    if not isinstance(bands, list | tuple | range | np.ndarray):
        return frozen(np.arange(slots) * fields.whole(bands, "bands", 1, slots) // slots)
    band = fields.wholes(list(bands), "bands[{}]", 0, slots - 1)
    if len(band) != slots:
        raise InputError(f"bands has {len(band)} numbers, but the market has {slots} slots; give one for each")
    unused = np.flatnonzero(np.bincount(band) == 0)
    if len(unused):
        raise InputError(f"bands gives no slot to band {unused[0]}; number the bands from 0 without a gap")
    return frozen(band)
