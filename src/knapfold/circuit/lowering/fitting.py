"""Fit exact numbers of any size into the 64 bits that kernels work in.

Three means, in turn. A common divisor is taken out. Numbers that are round but for a little
noise, such as 0.30000000000000004, keep their round part and their noise and lose the zeros in
between, which leaves every comparison of totals as it was. Only then are numbers rounded, and
the error is carried along so that callers can stay on the safe side of it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from knapfold.arrays import MAGNITUDE, UNBOUNDED
from knapfold.automata.model import Counter, Integers
from knapfold.circuit.lowering.columns import Column, Edges, plus, times
from knapfold.structures.numbers import largest

_SAMPLE = 64


@dataclass(frozen=True)
class Fit:
    """An exact total is `divisor * (coarse * grid + noise)`, with `abs(noise) <= self.noise`."""

    divisor: int = 1
    grid: int = 1
    noise: int = 0
    rounded: bool = False
    """Whether the fitted total is `coarse` alone. Otherwise it is `coarse * stride + noise`."""

    @property
    def stride(self) -> int:
        return 2 * self.noise + 2 if self.noise else 1

    @property
    def error(self) -> int:
        return self.divisor * self.noise if self.rounded else 0

    def exact(self, fitted: int) -> int:
        """The exact total, to within `error`."""
        if self.rounded:
            return self.divisor * self.grid * fitted
        coarse, noise = _nearest(fitted, self.stride)
        return self.divisor * (coarse * self.grid + noise)

    def ceiling(self, high: int | None, widen: bool) -> int:
        """The fitted `total <= high`. Rounding allows too much if `widen`, else too little."""
        if high is None:
            return UNBOUNDED
        high //= self.divisor
        if self.rounded:
            high = (high + (self.noise if widen else -self.noise)) // self.grid
        else:
            coarse, noise = _nearest(high, self.grid)
            high = coarse * self.stride + max(-self.noise - 1, min(noise, self.noise))
        return UNBOUNDED if high >= MAGNITUDE else max(high, -MAGNITUDE)

    def floor(self, low: int | None, widen: bool) -> int:
        return -self.ceiling(None if low is None else -low, widen)


def fit(column: Column, may_round: bool = True) -> tuple[Column, Fit]:
    """The column in int64, unless it would have to be rounded and may not be."""
    divisor = _common_divisor(column.units)
    if divisor > 1:
        column = column.with_units(column.units // divisor)
    if largest(column.units) * len(column.groups) < MAGNITUDE or column.magnitude() < MAGNITUDE:
        return column.with_units(column.units.astype(np.int64, copy=False)), Fit(divisor)
    column = column.with_units(column.units.astype(object))
    if squeezed := _squeezed(column, divisor):
        return squeezed
    if not may_round:
        return column, Fit(divisor)
    grid = column.magnitude() // (MAGNITUDE // 4)
    coarse, noise = _split(column, grid)
    rounding = Fit(divisor, grid, noise.magnitude(), rounded=True)
    return column.with_units(coarse.units.astype(np.int64)), rounding


def _common_divisor(units: Integers) -> int:
    if math.gcd(*units[:_SAMPLE].tolist()) == 1:
        return 1
    return abs(int(np.gcd.reduce(units))) or 1


def _squeezed(column: Column, divisor: int) -> tuple[Column, Fit] | None:
    """Try the power of ten that leaves a sample with the least noise for its size."""
    sample = column.units[np.flatnonzero(column.units)]
    sample = sample[:: len(sample) // _SAMPLE + 1].tolist()
    largest_power = max(map(abs, sample)).bit_length() * 3 // 10
    # On any finer grid, the round parts alone would not fit.
    finest_power = max(largest_power - len(str(MAGNITUDE)), 1)
    grids = [10**power for power in range(finest_power, largest_power + 1)]

    def relative_noise(grid: int) -> Fraction:
        return Fraction(1 + sum(abs(_nearest(each, grid)[1]) for each in sample), grid)

    grid = min(grids, key=relative_noise, default=1)
    coarse, noise = _split(column, grid)
    squeeze = Fit(divisor, grid, noise.magnitude())
    if squeeze.stride >= grid or (coarse.magnitude() + 1) * squeeze.stride >= MAGNITUDE:
        return None
    units = coarse.units * squeeze.stride + noise.units
    return column.with_units(units.astype(np.int64)), squeeze


def _split(column: Column, grid: int) -> tuple[Column, Column]:
    coarse = (column.units + grid // 2) // grid
    return column.with_units(coarse), column.with_units(column.units - coarse * grid)


def _nearest(number: int, grid: int) -> tuple[int, int]:
    """The nearest multiple of `grid`, as a count, and what remains."""
    count = (number + grid // 2) // grid
    return count, number - count * grid


@dataclass(frozen=True)
class ValueScale:
    """Between a circuit's values and the objectives', all turned so that more is better.

    Ranked objectives are the digits of one number, the first being the most significant.
    """

    digits: tuple[tuple[Fit, int, int], ...] = ()
    """For each objective: its fit, the radix of its digit, and its counter's scale."""
    whole: Fit = Fit()

    def values(self, value: int) -> tuple[Fraction, ...]:
        """The objectives' values at best, given the circuit's."""
        return self._decode(self.whole.exact(value) + self.whole.error)

    def nearest(self, value: int) -> tuple[Fraction, ...]:
        """The best estimate of the objectives' values, which is exact unless they were rounded."""
        return self._decode(self.whole.exact(value))

    def _decode(self, remaining: int) -> tuple[Fraction, ...]:
        values: list[Fraction] = []
        for index, (part, radix, scale) in reversed(list(enumerate(self.digits))):
            remaining, digit = _nearest(remaining, radix) if index else (0, remaining)
            values.append(Fraction(part.exact(digit), scale))
        return tuple(reversed(values))


def fit_objectives(
    edges: Edges, objectives: list[tuple[int, Counter]]
) -> tuple[Integers, ValueScale]:
    """The value of each edge, given each objective's sign and counter."""
    digits: list[tuple[Fit, int, int]] = []
    combined: Column | None = None
    for sign, counter in objectives:
        column = edges.column(counter)
        column, part = fit(column.with_units(times(column.units, sign)), may_round=False)
        if combined is not None:
            radix = 2 * column.magnitude() + 1
            combined = edges.of_edges(plus(times(combined.by_edge(), radix), column.by_edge()))
        else:
            radix, combined = 1, column
        digits.append((part, radix, counter.scale))
    if combined is None:
        return np.zeros(edges.starts[-1], np.int64), ValueScale()
    combined, whole = fit(combined)
    return combined.by_edge(), ValueScale(tuple(digits), whole)
