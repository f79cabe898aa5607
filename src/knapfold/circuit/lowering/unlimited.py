"""Finite quantities for the items that may be taken any number of times."""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Iterable
from itertools import compress, repeat
from operator import mul
from typing import NamedTuple

import numpy as np

from knapfold.automata.endings import bounds
from knapfold.automata.model import Counter, Integers, Limit
from knapfold.automata.skeleton import Indices
from knapfold.errors import InputError
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import UNLIMITED
from knapfold.structures.structure import Structure

_ROUNDS = 4


class Caps(NamedTuple):
    quantities: Indices
    endless: list[int]
    """Items that no limit caps. They get the copies that limits could need, and some to spare."""


class _Ceiling:
    """`total <= high`, by item. A floor is the ceiling of the negated total."""

    def __init__(self, counter: Counter, sign: int, high: int, items: int, stepped: bool) -> None:
        self.high, self.stepped = high, stepped
        self.per_copy = (sign * per_copy(counter, items)).tolist()
        self.amounts = (sign * _by_item(counter, counter.amounts, (items, 2))).T.tolist()

    def room(self, quantities: list[int], pick: Callable[..., int]) -> int | None:
        """What is left under the ceiling when the total is least or greatest, if that is finite."""
        steps = list(map(pick, self.per_copy, repeat(0)))
        if self.stepped or UNLIMITED in compress(quantities, steps):
            return None
        further = map(mul, compress(steps, quantities), (each - 1 for each in quantities if each))
        return int(self.high - sum(map(pick, *self.amounts)) - sum(further))

    def capped(self, caps: list[int]) -> list[int]:
        if (room := self.room(caps, min)) is None:
            return caps
        return [
            min(cap, max(room - max(chosen - unchosen, 0), 0) // step + 1) if step > 0 else cap
            for cap, step, unchosen, chosen in zip(caps, self.per_copy, *self.amounts, strict=True)
        ]


def per_copy(counter: Counter, items: int) -> Integers:
    return _by_item(counter, counter.per_copy, (items,))


def _by_item(counter: Counter, rows: Integers | None, shape: tuple[int, ...]) -> Integers:
    dense = np.zeros(shape, object)
    if rows is not None:
        dense[slice(None) if counter.items is None else counter.items] = rows
    return dense


def cap_unlimited(
    structure: Structure,
    quantities: Indices,
    cases: list[tuple[Limit, ...]],
    stepped: Collection[Counter],
    guarded: Collection[Counter],
    spare: int,
    budget: Budget,
) -> Caps:
    """Caps that lose no valid selection, except on endless items, where they lose no best one."""
    capped, endless = np.zeros_like(quantities), set()
    for limits in budget.watch(cases):
        ceilings = _ceilings(budget.watch(limits), len(structure), stepped)
        caps = _forced_caps(ceilings, quantities.tolist(), budget)
        free = [item for item, cap in enumerate(caps) if cap == UNLIMITED]
        for item, needed in zip(
            free, _needed(budget.watch(ceilings), caps, free, guarded), strict=True
        ):
            caps[item] = needed + spare
        if max(caps) >= UNLIMITED:
            raise InputError(
                f"No limit says how many copies of item {structure.ids[caps.index(max(caps))]!r} "
                'can be needed. Add a rule such as "count <= 1000", or give a finite quantity.'
            )
        capped = np.maximum(capped, caps)
        endless.update(free)
    return Caps(capped, sorted(endless))


def forced_caps(quantities: Indices, limits: Iterable[Limit], budget: Budget) -> list[int]:
    """The quantities, lowered to what limits on counters with no steps leave possible."""
    return _forced_caps(_ceilings(limits, len(quantities), ()), quantities.tolist(), budget)


def _ceilings(limits: Iterable[Limit], items: int, stepped: Collection[Counter]) -> list[_Ceiling]:
    return [
        _Ceiling(limit.counter, sign, sign * bound, items, limit.counter in stepped)
        for limit in limits
        for sign, bound in zip((-1, 1), bounds(limit), strict=True)
        if bound is not None
    ]


def _forced_caps(ceilings: list[_Ceiling], caps: list[int], budget: Budget) -> list[int]:
    """Past its cap an item breaks a ceiling, whatever else is chosen."""
    for _ in range(_ROUNDS):
        before = caps
        for ceiling in budget.watch(ceilings):
            caps = ceiling.capped(caps)
        if caps == before:
            break
    return caps


def _needed(
    ceilings: Iterable[_Ceiling], caps: list[int], free: list[int], guarded: Collection[Counter]
) -> list[int]:
    """This many copies meet each ceiling that they help to meet, whatever else is chosen."""
    needed: dict[int, float] = dict.fromkeys(free, 1)
    for ceiling in ceilings:
        room = ceiling.room(caps, max)
        for item in free:
            if step := ceiling.per_copy[item]:
                enough = math.inf if room is None else max(-room, 0) // -step + 2
                needed[item] = max(needed[item], enough)
    for counter in guarded:
        steps = per_copy(counter, len(caps))
        needed |= {item: math.inf for item in free if steps[item]}
    return [int(min(each, UNLIMITED)) for each in needed.values()]
