"""Arithmetic on arrays of whole numbers that turns to Python integers before it would overflow."""

from __future__ import annotations

import operator
from collections.abc import Sequence

import numpy as np

from knapfold.arrays import FAR
from knapfold.automata.model import Integers
from knapfold.kernels.objects import add_chosen
from knapfold.structures.marks import Marking, Marks
from knapfold.structures.numbers import largest


def with_room(values: Integers, factor: int) -> Integers:
    """The same values, in a type that holds `factor` times the largest."""
    return values if max(largest(values), 1) * factor < FAR else values.astype(object)


def combine(arrays: Sequence[Integers], factors: Sequence[int]) -> Integers:
    """The sum of each array times its factor."""
    if list(factors) == [1]:
        return arrays[0]
    room = sum(map(abs, factors))
    terms = [with_room(array, room) * factor for array, factor in zip(arrays, factors, strict=True)]
    return sum(terms[1:], terms[0])


def copies(marks: Marks, marking: Marking) -> Marking:
    """How many times each item counts in a total."""
    return np.minimum(marking, 1) if marks.quantities is None else marking


def total_of(units: Integers, marks: Marks, marking: Marking) -> int:
    """Over the chosen items, once for each copy."""
    if marks.quantities is None and units.dtype == marking.dtype == np.int64:
        high, low = add_chosen(units, marking)
        return (int(high) << 32) + int(low)
    chosen = (marking > 0).nonzero()
    shares = units[chosen].tolist()
    if marks.quantities is not None:
        shares = map(operator.mul, shares, marking[chosen].tolist())
    return int(sum(shares))


def loads(units: Integers, times: Marking) -> Integers:
    """What each item adds to a total, in a type that holds any sum of them."""
    return with_room(units, len(units) * largest(times)) * times
