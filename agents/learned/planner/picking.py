"""Picking rows by a softmax whose logits change between picks, and the gradient of the picks' log-probability.

Each row on offer has a *head*, one of its options, and some *terms*. Its logit is the head's coefficients times the
terms. The gradient by a coefficient is the sum, over all picks, of the term times (1 if the row was picked, less its
chance of that). Summing the chances pick by pick would visit every row each time. So `exposure` sums 1 / total weight
over the picks, and a row's weight times the growth of the exposure is how often it was expected to be picked meanwhile.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tou_env.kit.kernels import NONE, in_place
from tou_env.kit.support import Floats, Table

_TOP_LOGIT = 300.0  # far from overflow
_TOP_EXPOSURE = 1e8  # in picks at the present weights; above it, a further pick would be lost in rounding

_OFFER = np.dtype([("head", "i8"), ("weight", "f8"), ("since", "f8")])  # `since` is the exposure when it was made


class Picker(NamedTuple):
    """The rows on offer, and the gradient so far."""

    coefficients: Floats  # (options, terms)
    offers: Table  # (rows,) of _OFFER; the head is NONE if the row is not on offer
    terms: Floats  # (rows, terms)
    tree: Floats  # a sum tree: the root is at 1, and the second half holds the rows' weights
    exposure: Floats  # (1,)
    slope: NDArray[np.float32]  # (terms, options) the gradient, which is whole once every row is withdrawn


def new_picker(coefficients: Floats, rows: int) -> Picker:
    """A picker with no row on offer, to be `restarted` for each order."""
    offers = np.zeros(rows, _OFFER)
    offers["head"] = NONE
    return Picker(
        coefficients=np.ascontiguousarray(coefficients),
        offers=offers,
        terms=np.ones((rows, coefficients.shape[1])),
        tree=np.zeros(2 << (rows - 1).bit_length()),
        exposure=np.zeros(1),
        slope=np.zeros((0, 0), np.float32),
    )


@in_place
def restarted(picker: Picker, slope: NDArray[np.float32]) -> Picker:
    """The picker for a new order, whose gradient goes to `slope`. Every row must have been withdrawn."""
    picker.exposure[0] = 0.0
    return Picker(picker.coefficients, picker.offers, picker.terms, picker.tree, picker.exposure, slope)


@in_place
def offer(picker: Picker, row: int, head: int, terms: tuple[float, ...]) -> None:
    """Let the row be picked with this head and these terms, in place of any that it had."""
    _subtract_expected_picks(picker, row)
    logit = 0.0
    for term in range(picker.coefficients.shape[1]):
        picker.terms[row, term] = terms[term]
        logit += picker.coefficients[head, term] * terms[term]
    made = picker.offers[row]
    made.head, made.since = head, picker.exposure[0]
    made.weight = np.exp(min(max(logit, -_TOP_LOGIT), _TOP_LOGIT))
    _set_weight(picker.tree, row, made.weight)


@in_place
def withdraw(picker: Picker, row: int) -> None:
    """The row can no longer be picked."""
    _subtract_expected_picks(picker, row)
    picker.offers[row].head = NONE
    _set_weight(picker.tree, row, 0.0)


@in_place
def pick(picker: Picker, chance: float) -> int:
    """The row that a uniform number picks. It stays on offer."""
    total = picker.tree[1]
    if picker.exposure[0] * total > _TOP_EXPOSURE:
        for row in range(len(picker.offers)):
            _subtract_expected_picks(picker, row)
            picker.offers[row].since = 0.0
        picker.exposure[0] = 0.0
    picker.exposure[0] += 1 / total
    row = _row_at(picker.tree, chance * total)
    for term in range(picker.coefficients.shape[1]):
        picker.slope[term, picker.offers[row].head] += picker.terms[row, term]
    return row


@in_place
def _subtract_expected_picks(picker: Picker, row: int) -> None:
    made = picker.offers[row]
    if made.head != NONE:
        expected = made.weight * (picker.exposure[0] - made.since)
        for term in range(picker.coefficients.shape[1]):
            picker.slope[term, made.head] -= expected * picker.terms[row, term]


@in_place
def _set_weight(tree: Floats, row: int, weight: float) -> None:
    node = np.uint64(len(tree) // 2 + row)  # unsigned, which spares numba a test for negative indices
    tree[node] = weight
    while node > 1:
        weight += tree[node ^ np.uint64(1)]
        node >>= np.uint64(1)
        tree[node] = weight


@in_place
def _row_at(tree: Floats, point: float) -> int:
    """The row at which the running sum of the weights passes `point`."""
    node = 1
    while node < len(tree) // 2:
        left, right = tree[np.uint64(2 * node)], tree[np.uint64(2 * node + 1)]
        goes_right = (point >= left) & (right > 0)  # rounding must never lead to a row without weight
        point -= left * goes_right
        node = 2 * node + goes_right
    return node - len(tree) // 2
