"""Tables with columns added or amended after reading, whose cells as typed are still there."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from knapfold.errors import InputError
from knapfold.formats.cells import Mask
from knapfold.structures.columns import Column, Positions
from knapfold.structures.exact import integer_array, mask_or_none, to_fraction, to_ratio
from knapfold.structures.numbers import Numbers
from knapfold.structures.table import Table


class Overlay(Table):
    """Another table's columns and some more. Its rows are dicts."""

    def __init__(self, base: Table, columns: Mapping[str, Column]) -> None:
        super().__init__(columns, len(base), base.origin)
        self._base = base
        self._names = tuple(dict.fromkeys([*base.names, *columns]))
        self.repeated = base.repeated

    @cached_property
    def names(self) -> tuple[str, ...]:
        return self._names

    def _load(self, name: str) -> Column:
        return self._base.column(name)

    def cell(self, row: int, name: str) -> Any:
        return super().cell(row, name) if name in self._columns else self._base.cell(row, name)

    def check_spread(self) -> None:
        self._base.check_spread()

    def _take(self, positions: Positions) -> Table:
        columns = {name: column.take(positions) for name, column in self._columns.items()}
        return Overlay(self._base.take(positions), columns)


class Amended(Column):
    """A column that reads as another does, but for its empty cells."""

    def __init__(self, base: Column) -> None:
        self._base = base

    def __len__(self) -> int:
        return len(self._base)

    def numbers(self) -> Numbers:
        return self._base.numbers()

    def numbers_without_gaps(self) -> Numbers | None:
        return self._base.numbers_without_gaps()

    def texts(self) -> list[Any]:
        return self._base.texts()

    def keys(self) -> list[Any]:
        return self._base.keys()

    def labels(self) -> list[Any]:
        return self._base.labels()

    def integer_keys(self) -> Numbers | None:
        return self._base.integer_keys()

    def moments(self) -> Numbers | None:
        return self._base.moments()

    def cell(self, row: int) -> Any:
        return self._base.cell(row)


class Filled(Amended):
    """Empty cells count as a number that the user gave."""

    def __init__(self, base: Column, number: Any) -> None:
        super().__init__(base)
        self._number = number

    def numbers(self) -> Numbers:
        numbers = self._base.numbers()
        if numbers.missing is None:
            return numbers
        numerator, denominator, kind = to_ratio(self._number)
        scale = math.lcm(numbers.scale, denominator)
        units = numbers.units.astype(object) * (scale // numbers.scale)
        units[numbers.missing] = numerator * (scale // denominator)
        return Numbers(integer_array(units), scale, max(kind, numbers.kind))

    def values(self) -> list[Any]:
        number = to_ratio(self._number)[2].present(to_fraction(self._number))
        return _filled(self._base.values(), self._base.numbers().missing, number)

    def take(self, positions: Positions) -> Column:
        return Filled(self._base.take(positions), self._number)


class ZeroOn(Amended):
    """If exactly these rows are empty, such as all inner nodes, they count as 0.

    As a column of bounds it keeps its gaps, which there mean no bound.
    """

    def __init__(self, base: Column, rows: Mask) -> None:
        super().__init__(base)
        self._rows = rows

    @cached_property
    def _zeroed(self) -> Numbers | None:
        with suppress(InputError):
            numbers = self._base.numbers()
            if numbers.missing is not None and np.array_equal(numbers.missing, self._rows):
                return replace(numbers, missing=None)
        return None

    def numbers_without_gaps(self) -> Numbers | None:
        return self._zeroed or self._base.numbers_without_gaps()

    def values(self) -> list[Any]:
        values = self._base.values()
        is_numeric = not any(isinstance(value, str | bool) for value in values)
        return _filled(values, self._rows, 0) if is_numeric and self._zeroed else values

    def take(self, positions: Positions) -> Column:
        part = self._base.take(positions)
        return ZeroOn(part, self._rows[positions]) if self._zeroed else part


class Borrowed(Column):
    """A column of another table, row for row, but empty in some. Its errors name that table."""

    def __init__(self, table: Table, name: str, gaps: Mask) -> None:
        self._table, self._name, self._gaps = table, name, gaps

    def __len__(self) -> int:
        return len(self._gaps)

    def numbers(self) -> Numbers:
        numbers = self._table.numbers(self._name, allow_missing=True)
        missing = self._gaps if numbers.missing is None else self._gaps | numbers.missing
        units = np.where(missing, 0, numbers.units)
        return replace(numbers, units=units, missing=mask_or_none(missing))

    def values(self) -> list[Any]:
        return _filled(self._table.values(self._name), self._gaps, None)

    def texts(self) -> list[Any]:
        return _filled(self._table.texts(self._name), self._gaps, None)

    def integer_keys(self) -> None:
        return None

    def moments(self) -> None:
        return None

    def cell(self, row: int) -> Any:
        return None if self._gaps[row] else self._table.column(self._name).cell(row)

    def take(self, positions: Positions) -> Column:
        return Borrowed(self._table.take(positions), self._name, self._gaps[positions])


def _filled(values: list[Any], gaps: Mask | None, number: Any) -> list[Any]:
    if gaps is None:
        return values
    return [number if gap else value for value, gap in zip(values, gaps.tolist(), strict=True)]
