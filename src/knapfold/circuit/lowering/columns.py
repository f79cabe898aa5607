"""What each edge adds to a counter, exactly."""

from __future__ import annotations

import math
from collections.abc import Callable
from functools import cached_property
from itertools import accumulate
from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import FAR, Floats, spread
from knapfold.automata.model import Counter, Integers, Term
from knapfold.automata.skeleton import Indices
from knapfold.circuit.lowering.frame import Frame
from knapfold.kernels.layers import read_by_level
from knapfold.runtime.deferred import dataclass
from knapfold.structures.exact import integer_array
from knapfold.structures.numbers import largest

_SAMPLE = 64
_HUGE = 2**900


def times(one: Integers, other: Integers | int) -> Integers:
    """A product that moves to Python integers where int64 might not hold it."""
    size = abs(other) if isinstance(other, int) else largest(other)
    wide = one.dtype != object and max(largest(one), 1) * size >= FAR
    product: Integers = (one.astype(object) if wide else one) * other
    return product


def plus(one: Integers, other: Integers) -> Integers:
    total: Integers = (one.astype(object) if largest(one) + largest(other) >= FAR else one) + other
    return total


@dataclass(frozen=True, eq=False)
class Column:
    """A number for each edge. Where the marks alone decide it, it is held once for each item."""

    units: Integers
    groups: NDArray[np.integer]
    """Where each run of `units` starts of which a derivation uses at most one."""
    edges: Edges | None = None
    """Given where `units` are by item and level, and not by edge."""

    @property
    def is_wide(self) -> bool:
        return bool(self.units.dtype == object)

    def with_units(self, units: Integers) -> Column:
        return self if units is self.units else Column(units, self.groups, self.edges)

    def times(self, sign: int) -> Column:
        return self if sign > 0 else self.with_units(-self.units)

    def over(self, divisor: int) -> Column:
        """It must divide every unit."""
        if divisor == 1:
            return self
        divided = self.with_units(self.units // divisor)
        if self.is_wide and np.abs(self.floats).max() < float(_HUGE):
            vars(divided)["floats"] = self.floats / float(divisor)
        return divided

    def by_edge(self) -> Integers:
        if self.edges is None:
            return self.units
        return self.units.take(self.edges.slots) if self.is_wide else self.edges.read(self.units)

    def is_under(self, limit: int) -> bool:
        """Whether the magnitude is."""
        is_plain = not self.is_wide and largest(self.units) * len(self.groups) < limit
        return is_plain or self.magnitude() < limit

    @cached_property
    def floats(self) -> Floats:
        """About each unit, unless it is `_HUGE`. Python's integers are slow to search and add."""
        try:
            return self.units.astype(np.float64)
        except OverflowError:
            return np.asarray(self.units.clip(-_HUGE, _HUGE), np.float64)

    @cached_property
    def sample(self) -> list[int]:
        """Of the units that are not zero, evenly spaced."""
        places = (self.floats != 0).nonzero()[0]
        return list(self.units[places[:: len(places) // _SAMPLE + 1]].tolist())

    @cached_property
    def smallest(self) -> list[int]:
        """The first few distinct sizes above zero."""
        sizes = np.abs(self.floats)
        rising = np.sort(sizes[sizes > 0])
        distinct = rising[np.diff(rising, prepend=0.0) > 0][:_SAMPLE]
        few = self.units[(sizes > 0) & (sizes <= distinct.max(initial=0))]
        return sorted(set(map(abs, few.tolist())))[:_SAMPLE]

    def magnitude(self) -> int:
        """No derivation's absolute values add up to more."""
        return self._magnitude

    @cached_property
    def _magnitude(self) -> int:
        units = self.units
        if self.is_wide and FAR < (sizes := np.abs(self.floats)).max() < float(_HUGE):
            return int(np.maximum.reduceat(sizes, self.groups).sum() * (1 + 2**-40))
        if units.dtype != object and largest(units) * len(self.groups) >= FAR:
            units = units.astype(object)
        return int(np.maximum.reduceat(np.abs(units), self.groups).sum())


class Edges:
    """The edges of all of a problem's frames in one row, so that all cases get the same units."""

    def __init__(self, frames: list[Frame], items: int, levels: int) -> None:
        self.frames, self.items, self._levels = frames, items, levels
        self.starts = [0, *accumulate(len(frame.left) for frame in frames)]
        effects = [effect for frame in frames for effect in frame.effects]
        self.stepped = dict.fromkeys(step.counter for each in effects for step in each.steps)
        self.stepped |= {counter: None for frame in frames for counter in frame.added}
        self.guarded = dict.fromkeys(guard.counter for each in effects for guard in each.guards)

    def span(self, frame: Frame) -> slice:
        index = self.frames.index(frame)
        return slice(self.starts[index], self.starts[index + 1])

    def scale_of(self, counter: Counter) -> int:
        """How many units of its column make one. Only Python's calls can need finer ones."""
        return counter.scale * self._finer.get(counter, 1)

    @cached_property
    def _finer(self) -> dict[Counter, int]:
        finer: dict[Counter, int] = {}
        for frame in self.frames:
            for counter, added in frame.added.items():
                parts = {x.denominator for x in added.tolist()} if added.dtype == object else ()
                finer[counter] = math.lcm(finer.get(counter, 1), *parts)
        return finer

    def with_marks(self, items: Indices, levels: Indices) -> tuple[Indices, Indices]:
        """For each item and level, its range of edges when they are sorted so."""
        slots, starts = items * self._levels + levels, self._by_slot[1]
        return starts[slots], starts[slots + 1]

    def between(self, first: Indices, stop: Indices) -> tuple[NDArray[np.int32], Indices]:
        """The edges in those ranges, after the number of the range that holds each."""
        picks, places = spread(first, stop)
        return picks, self._by_slot[0][places]

    def follows_from_levels(self, counter: Counter) -> bool:
        pooled = counter.per_copy is not None and self.frames[0].copies is not None
        return not pooled and counter not in self.stepped

    @cached_property
    def _by_slot(self) -> tuple[Indices, Indices]:
        """The edges in order of their item and level, and where each such pair starts."""
        order = np.argsort(self.slots, kind="stable")
        return order, np.searchsorted(self.slots[order], np.arange(self.items * self._levels + 1))

    def column(self, counter: Counter) -> Column:
        if counter.amounts is None:
            amounts = np.zeros((self.items + 1, self._levels), np.int64)
        else:
            amounts = self._by_item(counter, counter.amounts)
        column = Column(amounts.ravel(), np.arange(0, amounts.size, self._levels), self)
        if self.follows_from_levels(counter):
            return column
        steps = self._joined(lambda frame: self._steps(frame, counter))
        return self.of_edges(plus(column.by_edge(), steps))

    def of_edges(self, units: Integers) -> Column:
        offsets = zip(self.frames, self.starts, strict=False)
        return Column(units, np.concatenate([each.first_edges + start for each, start in offsets]))

    def _by_item(self, counter: Counter, rows: Integers) -> Integers:
        """With a last row of zeros, for the edges that have no item."""
        padded = np.zeros(
            (self.items + 1, *rows.shape[1:]), object if rows.dtype == object else np.int64
        )
        padded[slice(-1) if counter.items is None else counter.items] = rows
        return padded

    @cached_property
    def slots(self) -> Indices:
        """By edge, its place in what `read` takes."""
        return self.read(np.arange((self.items + 1) * self._levels))

    def read(self, units: Indices) -> Indices:
        """By edge, from units by item and level. An edge that sets no level gets the last."""

        def of_frame(frame: Frame) -> Indices:
            by_edge = np.empty(len(frame.left), np.int64)
            read_by_level(units, self._levels, frame.current, frame.level, by_edge)
            return by_edge

        return self._joined(of_frame)

    def _joined(self, of_frame: Callable[[Frame], NDArray[Any]]) -> NDArray[Any]:
        parts = [of_frame(frame) for frame in self.frames]
        return parts[0] if len(parts) == 1 else np.concatenate(parts)

    def _steps(self, frame: Frame, counter: Counter) -> Integers:
        total = frame.added.get(counter, np.zeros(len(frame.left), np.int64))
        if total.dtype == object:
            total = integer_array([int(each * self._finer[counter]) for each in total.tolist()])
        if counter.per_copy is not None and frame.copies is not None:
            total = times(self._by_item(counter, counter.per_copy)[frame.current], frame.copies)
        for term, factors in _factors(frame, counter).items():
            added = integer_array(factors)[frame.effect]
            if term is not None:
                added = times(np.append(term.units, 0)[frame.current], added)
            total = plus(total, added)
        return total


def _factors(frame: Frame, counter: Counter) -> dict[Term | None, list[int]]:
    """For each term that the counter is stepped by, its factor in each effect."""
    factors: dict[Term | None, list[int]] = {}
    for index, effect in enumerate(frame.effects):
        for step in effect.steps:
            if step.counter is counter:
                if step.term not in factors:
                    factors[step.term] = [0] * len(frame.effects)
                factors[step.term][index] += int(step.factor)
    return factors
