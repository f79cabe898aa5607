"""What reads one item only is worked out for all items at once, as a `Column`.

Operations are cached on their operands, so equal expressions give the very same column.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cached_property, partial
from itertools import repeat
from typing import Any

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import FAR
from knapfold.derive import arithmetic
from knapfold.derive.arithmetic import Operator, Rational, is_finite, kind_of, rational
from knapfold.errors import InputError, KnapfoldError
from knapfold.structures.exact import to_numbers
from knapfold.structures.marks import NeedsEveryLevel
from knapfold.structures.numbers import NumberKind, Numbers

Rows = NDArray[np.int64]

COMPARISONS = {operator.lt, operator.le, operator.gt, operator.ge, operator.eq, operator.ne}
_ALIGNED = {operator.add, operator.sub, operator.floordiv, operator.mod, *COMPARISONS}
_FEW_CODES = 6


class Abstract:
    """A value that stands for many."""

    __slots__ = ()


class Column(Abstract):
    """A value for each item, given as numbers, as objects, or both."""

    def __init__(self, numbers: Numbers | None = None, cells: Any = None, age: int = 0) -> None:
        self._numbers = numbers
        self._cells: Callable[[], list[Any]] | None = cells
        self._source: tuple[Column, Rows] | None = None
        self.age = age
        """How many items back it reads."""
        self.origin: Column | None = None if age else self
        """The column that this one is a plain shift of."""
        self.faults: dict[int, Exception] = {}
        """The rows on which working it out raised."""
        self.derived: dict[Any, Column] = {}

    @classmethod
    def of(cls, array: NDArray[Any], age: int = 0) -> Column:
        """From integers or truth values."""
        return cls(Numbers(array), age=age)

    @cached_property
    def cells(self) -> list[Any]:
        if self._cells:
            return self._cells()
        assert self._numbers
        units, scale, kind = self._numbers.units.tolist(), self._numbers.scale, self._numbers.kind
        if scale == 1 and kind is not NumberKind.FLOAT:
            return list(units)
        known = {each: arithmetic.spelled(Fraction(each, scale), kind) for each in set(units)}
        return [known[each] for each in units]

    @cached_property
    def numbers(self) -> Numbers | None:
        """None unless every cell is a finite number."""
        if self._numbers:
            return self._numbers
        types = set(map(type, self.cells))
        if types == {bool}:
            return Numbers(np.array(self.cells))
        if all(arithmetic.is_number_type(each) for each in types):
            with suppress(InputError):
                return to_numbers(self.cells)
        return None

    @cached_property
    def codes(self) -> Rows:
        """Equal where the cells are alike."""
        if self._source:
            return self._source[0].codes[self._source[1]]
        if not self._cells and self.units.dtype == np.int64:
            return self.units
        known: dict[Any, int] = {}
        is_uniform = set(map(type, self.cells)) in ({str}, {int})
        keys = self.cells if is_uniform else map(_content_key, self.cells)
        return np.array([known.setdefault(each, len(known)) for each in keys])

    def cell(self, row: int) -> Any:
        """One cell, without making all the others."""
        if self._source:
            return self._source[0].cell(int(self._source[1][row]))
        return self.cells[row]

    @property
    def is_from_cells(self) -> bool:
        return self._numbers is None

    @property
    def is_truth(self) -> bool:
        return bool(self.numbers and self.numbers.units.dtype == np.bool_)

    @cached_property
    def is_text(self) -> bool:
        return bool(self._cells) and isinstance(self.cell(0), str)

    @cached_property
    def units(self) -> NDArray[Any]:
        assert self.numbers
        return self.numbers.units.astype(np.int64) if self.is_truth else self.numbers.units

    @cached_property
    def reach(self) -> int:
        return max(int(self.units.max()), -int(self.units.min()))

    @cached_property
    def truth(self) -> Column:
        if self.is_truth:
            return self
        if self.numbers and not self.is_text:
            return Column.of(self.units != 0, self.age)
        return elementwise(bool, [self])

    @cached_property
    def fault_types(self) -> Column:
        rows = range(len(self.cells))
        return Column(cells=lambda: [type(self.faults.get(row)) for row in rows])

    def taken(self, rows: Rows, age: int = 0) -> Column:
        """For each item, the value in some row."""
        numbers = self.numbers
        if numbers:
            numbers = Numbers(numbers.units[rows], numbers.scale, numbers.kind)
        cells = self._cells and (lambda: [self.cells[row] for row in rows.tolist()])
        column = Column(numbers, cells, self.age + age)
        column._source, column.numbers, column.is_text = (self, rows), numbers, self.is_text
        column.origin = self.origin if column.age else column
        return column

    def span(self, rows: Rows) -> tuple[Rational, Rational]:
        """The least and the greatest of the numbers in these rows."""
        assert self.numbers
        units, scale = self.units[rows], self.numbers.scale
        low, high = int(units.min()), int(units.max())
        return (low, high) if scale == 1 else (Fraction(low, scale), Fraction(high, scale))


class Same:
    """Any object as a key, by identity."""

    __slots__ = ("value",)

    def __init__(self, value: Any) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return type(other) is Same and other.value is self.value


def key_of(value: Any) -> Any:
    """Equal for values that nothing can tell apart. `1`, `1.0` and `True` differ."""
    kind = type(value)
    if kind is int or kind is str or kind is Column:
        return value
    if kind is tuple:
        return kind, *map(key_of, value)
    try:
        hash(value)
    except TypeError:
        return Same(value)
    return kind, value


def combine(operation: Operator, left: Any, right: Any) -> Column:
    """An operator, where one operand or both are columns."""
    first = left if type(left) is Column else right
    key = operation, key_of(left), key_of(right)
    if key not in first.derived:
        age = max(each.age for each in (left, right) if type(each) is Column)
        if numbers := _on_numbers(operation, left, right):
            first.derived[key] = Column(numbers, age=age)
        else:
            exact = arithmetic.compare if operation in COMPARISONS else arithmetic.calculate
            first.derived[key] = elementwise(partial(exact, operation), [left, right])
    return first.derived[key]


def _on_numbers(operation: Operator, left: Any, right: Any) -> Numbers | None:
    if operation is operator.truediv and is_finite(right) and rational(right):
        result = _on_numbers(operator.mul, left, 1 / Fraction(rational(right)))
        kind = max(left.numbers.kind, kind_of(right)) if result else NumberKind.INTEGER
        return result and Numbers(result.units, result.scale, kind or NumberKind.FLOAT)
    if not (operation is operator.mul or operation in _ALIGNED):
        return None
    one, other = _operand(left), _operand(right)
    if not (one and other) or (_is_text(left) and _is_text(right)):
        return None
    if operation in (operator.floordiv, operator.mod) and not np.all(other[0]):
        return None
    kind = max(one[3], other[3])
    if operation is operator.mul:
        wide = max(one[1], 1) * max(other[1], 1) >= FAR
        return Numbers(_scaled(one[0], 1, wide) * other[0], one[2] * other[2], kind)
    scale = math.lcm(one[2], other[2])
    factors = scale // one[2], scale // other[2]
    wide = (one[1] + 1) * factors[0] + (other[1] + 1) * factors[1] >= FAR
    units = operation(_scaled(one[0], factors[0], wide), _scaled(other[0], factors[1], wide))
    if operation in COMPARISONS:
        return Numbers(units.astype(np.bool_, copy=False))
    return Numbers(units, 1 if operation is operator.floordiv else scale, kind)


def _is_text(value: Any) -> bool:
    return value.is_text if type(value) is Column else isinstance(value, str)


def _operand(value: Any) -> tuple[Any, int, int, NumberKind] | None:
    """Units, their greatest size, their scale and their kind."""
    if type(value) is Column:
        numbers = value.numbers
        return (value.units, value.reach, numbers.scale, numbers.kind) if numbers else None
    if not is_finite(value):
        return None
    exact = rational(value)
    return exact.numerator, abs(exact.numerator), exact.denominator, kind_of(value)


def _scaled(units: Any, factor: int, wide: bool) -> Any:
    if wide:
        units = np.asarray(units, dtype=object)
    return units if factor == 1 else units * factor


def elementwise(function: Callable[..., Any], arguments: Sequence[Any]) -> Column:
    """Call a function for each item. A row on which it raises holds 0, and has a fault."""
    columns = [each for each in arguments if type(each) is Column]
    lists = [each.cells if type(each) is Column else repeat(each) for each in arguments]
    cells: list[Any] = []
    result = Column(cells=lambda: cells, age=max(each.age for each in columns))
    for values in zip(*lists, strict=False):
        try:
            cells.append(function(*values))
        except (KnapfoldError, MemoryError, NeedsEveryLevel):
            raise
        except Exception as error:
            result.faults[len(cells)] = error.with_traceback(None)
            cells.append(0)
    return result


def _content_key(cell: Any) -> Any:
    """No rule may change a cell, so lists and sets with the same content are alike."""
    if type(cell) is list or type(cell) is set:
        return type(cell), *map(key_of, cell)
    return key_of(cell)


class Group:
    """The items that have taken the same path so far."""

    __slots__ = ("_splits", "rows")

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self._splits: dict[Column, list[tuple[Any, Group]]] = {}

    def knows(self, column: Column) -> bool:
        return column in self._splits

    def split(self, column: Column) -> list[tuple[Any, Group]]:
        """Each value that the column has here, with the items that have it."""
        if column not in self._splits:
            parts = self._by_truth(column) if column.is_truth else self._by_value(column)
            whole = len(parts) == 1
            self._splits[column] = [(key, self if whole else Group(rows)) for key, rows in parts]
        return self._splits[column]

    def _by_truth(self, column: Column) -> list[tuple[Any, Rows]]:
        assert column.numbers
        flags = column.numbers.units[self.rows]
        count = np.count_nonzero(flags)
        if count in (0, len(flags)):
            return [(bool(count), self.rows)]
        return [(False, self.rows[~flags]), (True, self.rows[flags])]

    def _by_value(self, column: Column) -> list[tuple[Any, Rows]]:
        codes = column.codes[self.rows]
        low, high = int(codes.min()), int(codes.max())
        if high - low < _FEW_CODES:
            parts = [self.rows[codes == code] for code in range(low, high + 1)]
        else:
            order = np.argsort(codes, kind="stable")
            parts = np.split(self.rows[order], np.flatnonzero(np.diff(codes[order])) + 1)
        return [(column.cell(int(rows[0])), rows) for rows in parts if len(rows)]
