"""A column of numbers, held exactly."""

from __future__ import annotations

from collections.abc import Callable
from decimal import Decimal
from enum import IntEnum
from fractions import Fraction
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from knapfold.kernels.objects import extremes
from knapfold.runtime.deferred import dataclass

Number = int | float | Decimal | Fraction

_FEW = 10_000
"""Up to so many, NumPy takes longer to start a reduction than a kernel to finish."""


FLOAT_TOLERANCE = Fraction(1, 10**10)
"""An objective of floats with too many digits may miss its optimum by this share."""


class NumberKind(IntEnum):
    """How numbers came in, and so how their totals go out. A mixture has the highest kind."""

    INTEGER = 0
    DECIMAL = 1
    FLOAT = 2

    def present(self, exact: Fraction) -> Number:
        """An exact total in the type that the user gave."""
        if self is NumberKind.FLOAT or isinstance(exact, float):
            return float(exact)
        if exact.denominator == 1:
            return exact.numerator
        for places in range(1, exact.denominator.bit_length()):
            if 10**places % exact.denominator == 0:
                sign, digits, _ = Decimal(int(exact * 10**places)).as_tuple()
                return Decimal((sign, digits, -places))
        return exact


@dataclass(frozen=True, eq=False)
class Numbers:
    """Row `i` holds exactly `units[i] / scale`."""

    units: NDArray[Any]
    """int64, or Python integers in an object array where some do not fit."""
    scale: int = 1
    kind: NumberKind = NumberKind.INTEGER
    missing: NDArray[np.bool_] | None = None
    """The empty cells, whose units are 0. None where there are none."""


class WideNumbers(Numbers):
    """Given a function for `units`, it calls that when they are first read.

    Python's integers take longer to make than a file takes to read, and many columns are only
    checked to be numbers.
    """

    @property
    def units(self) -> NDArray[Any]:
        if callable(units := vars(self)["units"]):
            units = vars(self)["units"] = units()
        return cast("NDArray[Any]", units)

    @units.setter
    def units(self, given: NDArray[Any] | Callable[[], NDArray[Any]]) -> None:
        vars(self)["units"] = given


def largest(units: NDArray[Any]) -> int:
    """The greatest absolute value, as a Python integer."""
    if units.size < _FEW and units.dtype == np.int64:
        least, most = extremes(units.ravel())
        return max(int(most), -int(least))
    return max(int(units.max(initial=0)), -int(units.min(initial=0)))
