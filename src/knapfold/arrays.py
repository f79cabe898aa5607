"""Names for the kinds of array, and the arithmetic of indices that several stages share."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

Flags = NDArray[np.bool_]
Floats = NDArray[np.float64]
Indices = NDArray[np.int32]
Integers = NDArray[np.int64]

NONE = -1
"""No tail, item, layer or guard. As an index it finds a table's last row, which stands for that."""

MAGNITUDE = 2**60
"""In any derivation, the absolute values add up to less than this; so do each counter's steps."""

UNBOUNDED = 2**61
"""A limit of this size, or its negative, is no limit."""

FAR = 2**62
"""Beyond every total and limit."""

NOTHING = -FAR
SOMETHING = -UNBOUNDED
"""The best value of no derivation is `NOTHING`. Adding values leaves it below `SOMETHING`."""

_GOLDEN_FRACTION = 0.6180339887498949


def owners(start: Indices) -> Indices:
    """For ranges `start[k]:start[k + 1]`, the `k` of every position."""
    return np.arange(len(start) - 1, dtype=np.int32).repeat(start[1:] - start[:-1])


def starts(owner: NDArray[Any], count: int) -> Indices:
    """The inverse of `owners`."""
    return np.append(0, np.cumsum(np.bincount(owner, minlength=count))).astype(np.int32)


def spread(first: NDArray[Any], stop: NDArray[Any]) -> tuple[Indices, Integers]:
    """Every position in the ranges `first[k]:stop[k]`, after its `k`."""
    sizes = stop - first
    owner = np.arange(len(sizes), dtype=np.int32).repeat(sizes)
    return owner, (stop - sizes.cumsum()).repeat(sizes) + np.arange(len(owner))


def gather(start: NDArray[Any], picks: NDArray[Any]) -> tuple[Indices, Integers]:
    """The same for the ranges `start[pick]:start[pick + 1]`."""
    return spread(start[picks], start[picks + 1])


def group(keys: Integers) -> tuple[Integers, Integers, Indices]:
    """The order that sorts the keys, where each distinct key starts in it, and each key's rank."""
    order = keys.argsort(kind="stable")
    ordered, is_new = keys[order], np.ones(len(keys), np.bool_)
    is_new[1:] = ordered[1:] != ordered[:-1]
    rank = np.empty(len(keys), np.int32)
    rank[order] = is_new.cumsum() - 1
    return order, np.flatnonzero(is_new), rank


def sums(owner: NDArray[Any], amounts: NDArray[Any], count: int) -> NDArray[Any]:
    """By owner. Unlike `bincount`, it adds integers exactly."""
    totals = np.zeros(count, amounts.dtype)
    np.add.at(totals, owner, amounts)
    return totals


def exact_dot(one: Integers, other: Integers) -> int:
    """In Python's integers, which cannot overflow."""
    return int(one.astype(object) @ other.astype(object))


def renumbered(numbers: NDArray[Any], indices: NDArray[Any]) -> Indices:
    """`numbers[indices]`, where NONE stays NONE."""
    return np.append(numbers, NONE).astype(np.int32).take(indices)


def chain_ends(successor: NDArray[Any]) -> Indices:
    """Where following `successor` ends, from each position. An end is its own successor."""
    while not np.array_equal(further := successor[successor], successor):
        successor = further
    return successor.astype(np.int32)


def scattered(numbers: Integers) -> Floats:
    """Fractions between 0 and 1 that follow no pattern in the numbers, the same on every run."""
    return np.asarray(numbers * _GOLDEN_FRACTION % 1.0)


def size_in_bytes(arrays: object) -> int:
    """Of an array or a circuit, or of all those in nested tuples."""
    if isinstance(arrays, tuple):
        return sum(size_in_bytes(each) for each in arrays)
    return int(getattr(arrays, "nbytes", 0))
