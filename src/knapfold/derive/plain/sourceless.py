"""Exact arithmetic for a function whose source cannot be found.

It cannot be compiled again with hooks, so its fields bring the arithmetic along: each number is
of a subclass whose operators do not round, and so is whatever is calculated from it.
"""

from __future__ import annotations

import operator
from decimal import Decimal
from fractions import Fraction
from functools import partial
from typing import Any

from knapfold.derive.arithmetic import (
    ARITHMETIC,
    ORDERS,
    Numeral,
    Operator,
    calculate,
    compare,
    is_number,
    rounded,
)
from knapfold.derive.records import Fields
from knapfold.structures.structure import Structure


class ExactFields(Fields):
    def __init__(self, structure: Structure) -> None:
        super().__init__(structure)
        self._exact: dict[Any, list[Any]] = {}

    def cells(self, name: Any) -> list[Any]:
        if name not in self._exact:
            self._exact[name] = list(map(_exact, super().cells(name)))
        return self._exact[name]


def ordinary(value: Any) -> Any:
    """The same number, of Python's own class."""
    base = _BASES.get(type(value))
    return base(value) if base else value


def _exact(value: Any) -> Any:
    subclass = _SUBCLASSES.get(type(value))
    return subclass(value) if subclass else value


def _method(operation: Operator, is_reflected: bool = False) -> Any:
    def method(number: Any, other: Any) -> Any:
        operands = [ordinary(number), ordinary(other)]
        if not is_number(other) and not isinstance(number, str):
            return NotImplemented
        return _exact(operation(*(operands[::-1] if is_reflected else operands)))

    return method


_OPERATORS: dict[str, Any] = {
    **{f"__{x.__name__}__": _method(partial(compare, x)) for x in ORDERS.values()},
    **{f"__{x.__name__}__": _method(partial(calculate, x)) for x in ARITHMETIC.values()},
    **{f"__r{x.__name__}__": _method(partial(calculate, x), True) for x in ARITHMETIC.values()},
    "__neg__": lambda number: _exact(calculate(operator.sub, 0, ordinary(number))),
    "__abs__": lambda number: -number if number < 0 else number,
    "__round__": lambda number, digits=None: _exact(rounded(ordinary(number), digits)),
}
_SUBCLASSES: dict[type, Any] = {
    base: type(base.__name__, (base,), {**_OPERATORS, "__hash__": base.__hash__})
    for base in (int, float, Decimal, Fraction, Numeral)
}
_BASES = {subclass: base for base, subclass in _SUBCLASSES.items()}
