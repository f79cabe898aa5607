"""Fit exact numbers of any size into the 64 bits that kernels work in.

Three means, in turn. A common divisor is taken out. Numbers that are round but for a little
noise, such as 0.30000000000000004, keep their round part and their noise and lose the zeros in
between, which leaves every comparison of totals as it was. So do multiples of a unit that is not
round, such as shares of a whole. Only then are numbers rounded, and the error is carried along so
that callers can stay on the safe side of it.
"""

from __future__ import annotations

import math
from decimal import Decimal
from fractions import Fraction

import numpy as np

from knapfold.arrays import MAGNITUDE, UNBOUNDED
from knapfold.automata.model import Counter, Integers
from knapfold.circuit.lowering.columns import Column, Edges, plus, times
from knapfold.runtime.deferred import dataclass
from knapfold.structures.numbers import NumberKind

_SAMPLE = 64
_SPARE_BITS = 4
_SMALL_DIVISOR = 32
"""Up to this, one is not worth dividing an objective by, if that would still be too wide."""
_FLOAT_PRECISION = 10**15
_FLOAT_DIGITS = 17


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
        coarse, noise = _nearest(fitted, self.stride) if self.noise else (fitted, 0)
        return self.divisor * (coarse * self.grid + noise)

    def coarse(self, exact: int) -> int:
        return _nearest(exact // self.divisor, self.grid)[0]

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


AS_IT_IS = Fit()


def fit(column: Column, is_limited: bool = False) -> tuple[Column, Fit]:
    """The column in int64. Only if it `is_limited` is it squeezed on a unit that is not round."""
    column, fitted = _without_loss(column, is_limited)
    return _rounded(column, fitted.divisor) if column.is_wide else (column, fitted)


def _without_loss(column: Column, is_limited: bool = False) -> tuple[Column, Fit]:
    """The column stays wide if it would have to be rounded."""
    divisor = _common_divisor(column, is_limited)
    column = column.over(divisor)
    if column.is_under(MAGNITUDE):
        return column.with_units(column.units.astype(np.int64, copy=False)), Fit(divisor)
    column = column.with_units(column.units.astype(object, copy=False))
    for find_grid in [_round_grid, _common_unit] if is_limited else [_round_grid]:
        if squeezed := _squeezed(column, divisor, find_grid(column)):
            return squeezed
    return column, Fit(divisor)


def is_of_floats(counter: Counter) -> bool:
    """Whether a counter adds up floats, or text that spells floats."""
    if counter.kind is not NumberKind.DECIMAL or counter.amounts is None:
        return counter.kind is NumberKind.FLOAT
    decimals = 10 ** counter.scale.bit_length() // counter.scale
    amounts = counter.amounts.ravel().tolist()
    return all(_is_short(abs(each) * decimals) for each in amounts if each)


def _is_short(number: int) -> bool:
    """Whether it has a float's digits, then only zeros. `str` refuses very long numbers."""
    return not any(Decimal(number).as_tuple().digits[_FLOAT_DIGITS:])


def _rounded(column: Column, divisor: int) -> tuple[Column, Fit]:
    """To a power of two, which takes one shift. A few bits more tell about how much is left out."""
    bits = (column.magnitude() // (MAGNITUDE // 4)).bit_length()
    spare = min(bits, _SPARE_BITS)
    fine = (column.units >> (bits - spare)).astype(np.int64)
    coarse = (fine + 2 ** (spare - 1)) >> spare
    seen = column.with_units(fine - (coarse << spare)).magnitude()
    unseen = column.with_units((column.floats != 0).astype(np.int64)).magnitude()
    noise = ((seen + unseen) << (bits - spare)) - unseen
    return column.with_units(coarse), Fit(divisor, 2**bits, noise, rounded=True)


def _rounded_to_unit(column: Column) -> tuple[Column, Fit] | None:
    """Floats that are multiples of one unit, as those multiples.

    In an objective their noise is far within the tolerance, and would only lengthen the proof.
    """
    unit, magnitude = _common_unit(column), column.magnitude()
    if unit * (MAGNITUDE // 4) <= magnitude:
        return None
    coarse, noise = _split(column, unit)
    if noise.magnitude() * _FLOAT_PRECISION > 10 * magnitude:
        return None
    rounding = Fit(1, unit, noise.magnitude(), rounded=True)
    return column.with_units(coarse.units.astype(np.int64)), rounding


def noise_of(column: Column, rounding: Fit) -> Column:
    """What rounding has left out of a column."""
    exact = column.with_units(column.units.astype(object) // rounding.divisor)
    return _split(exact, rounding.grid)[1]


def _common_divisor(column: Column, is_limited: bool) -> int:
    units = column.units
    if math.gcd(*units[1 :: len(units) // _SAMPLE | 1].tolist()) == 1:
        return 1
    if not column.is_wide:
        return abs(int(np.gcd.reduce(units))) or 1
    # The smallest floats have the most decimal places.
    most = math.gcd(*column.smallest)
    is_idle = not is_limited and most <= _SMALL_DIVISOR and column.magnitude() >= most * MAGNITUDE
    return 1 if most == 1 or is_idle else math.gcd(*units.tolist()) or 1


def _round_grid(column: Column) -> int:
    """The power of ten that leaves a sample with the least noise for its size."""
    sample = column.sample
    largest_power = max(map(abs, sample)).bit_length() * 3 // 10
    # On any finer grid, the round parts alone would not fit.
    finest_power = max(largest_power - len(str(MAGNITUDE)), 1)
    grids = [10**power for power in range(finest_power, largest_power + 1)]

    def relative_noise(grid: int) -> Fraction:
        half = grid // 2
        return Fraction(1 + sum([abs((each + half) % grid - half) for each in sample]), grid)

    return min(grids, key=relative_noise, default=1)


def _common_unit(column: Column) -> int:
    """A unit of which all are multiples, as far as floats can tell. It is 1 if none is found."""
    unit = Fraction(column.smallest[0])
    # A few small sizes and a sample of the others settle it, and callers measure what is left.
    for size in sorted({*column.smallest, *map(abs, column.sample)}):
        # With a larger denominator, some fraction is as near to any ratio at all.
        most = math.isqrt(_FLOAT_PRECISION * unit // size // 10)
        ratio = (size / unit).limit_denominator(max(most, 1))
        if not most or abs(ratio * unit - size) * _FLOAT_PRECISION > size:
            return 1
        unit = Fraction(size, ratio.numerator)
    return max(round(unit), 1)


def _squeezed(column: Column, divisor: int, grid: int) -> tuple[Column, Fit] | None:
    if grid == 1 or _is_hopeless(column, grid):
        return None
    coarse, noise = _split(column, grid)
    squeeze = Fit(divisor, grid, noise.magnitude())
    if squeeze.stride >= grid or (coarse.magnitude() + 1) * squeeze.stride >= MAGNITUDE:
        return None
    units = coarse.units.astype(np.int64) * squeeze.stride + noise.units.astype(np.int64)
    return column.with_units(units), squeeze


def _is_hopeless(column: Column, grid: int) -> bool:
    """Whether the noise of the first few groups alone takes a stride that is too long."""
    groups = column.groups[: _SAMPLE + 1]
    first = Column(column.units[: groups[-1]], groups[:-1])
    stride = Fit(noise=_split(first, grid)[1].magnitude()).stride if len(groups) > 1 else 1
    least = column.magnitude() // (2 * grid) - len(column.groups)
    return stride >= grid or least * stride >= MAGNITUDE


def _split(column: Column, grid: int) -> tuple[Column, Column]:
    """Into the nearest multiples of the grid, as counts, and what remains."""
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
    whole: Fit = AS_IT_IS

    def values(self, value: int) -> tuple[Fraction, ...]:
        """The objectives' values at best, given the circuit's."""
        return self._decode(self.whole.exact(value) + self.whole.error)

    def nearest(self, value: int) -> tuple[Fraction, ...]:
        """The best estimate of the objectives' values, which is exact unless they were rounded."""
        return self._decode(self.whole.exact(value))

    def _decode(self, remaining: int) -> tuple[Fraction, ...]:
        if len(self.digits) == 1:
            [(part, _, scale)] = self.digits
            return (Fraction(part.exact(remaining), scale),)
        values: list[Fraction] = []
        for index, (part, radix, scale) in reversed(list(enumerate(self.digits))):
            remaining, digit = _nearest(remaining, radix) if index else (0, remaining)
            values.append(Fraction(part.exact(digit), scale))
        return tuple(reversed(values))


def fit_objectives(
    edges: Edges, objectives: list[tuple[int, Counter]]
) -> tuple[Integers, ValueScale]:
    """The value of each edge, given each objective's sign and counter."""
    if len(objectives) == 1:
        return _fit_one(edges, *objectives[0])
    digits: list[tuple[Fit, int, int]] = []
    combined: Column | None = None
    for sign, counter in objectives:
        column, part = _without_loss(edges.column(counter))
        column = column.times(sign)
        if combined is not None:
            radix = 2 * column.magnitude() + 1
            combined = edges.of_edges(plus(times(combined.by_edge(), radix), column.by_edge()))
        else:
            radix, combined = 1, column
        digits.append((part, radix, edges.scale_of(counter)))
    if combined is None:
        return np.zeros(edges.starts[-1], np.int64), ValueScale()
    fitted, whole = fit(combined)
    return fitted.by_edge(), ValueScale(tuple(digits), whole)


def _fit_one(edges: Edges, sign: int, counter: Counter) -> tuple[Integers, ValueScale]:
    (column, part), whole = _without_loss(edges.column(counter)), AS_IT_IS
    if column.is_wide:
        column, whole = (is_of_floats(counter) and _rounded_to_unit(column)) or _rounded(column, 1)
    return column.times(sign).by_edge(), ValueScale(((part, 1, edges.scale_of(counter)),), whole)
