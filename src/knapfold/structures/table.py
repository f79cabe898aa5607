"""Named columns, converted when first asked for. Errors name the file, the row and the column."""

from __future__ import annotations

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, lru_cache
from itertools import islice
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from knapfold.errors import InputError, suggest
from knapfold.runtime.deferred import dataclass, pattern
from knapfold.structures.columns import Column, Positions, pick
from knapfold.structures.exact import BadCell, empty_cell, shown
from knapfold.structures.nesting import first_deep
from knapfold.structures.numbers import Numbers

View = TypeVar("View")

_UNIT = pattern(r" ?(?:\([^()]*\)|\[[^\[\]]*\])$")


@dataclass(frozen=True, eq=False)
class Origin:
    """Where rows came from, in the terms that their owner would look them up by."""

    file: str = ""
    unit: str = "row"
    numbers: Sequence[int] | Positions | None = None
    """What each row is called there. By default its position, counted from 0."""
    doubt: str = ""
    """What to try if a column is missing, where the reader may have taken the wrong header."""

    def label(self, row: int) -> str:
        number = row if self.numbers is None else int(self.numbers[row])
        return f"{self.unit} {number}" if self.file else f"{self.unit} {number} (from 0)"

    def place(self, row: int) -> str:
        return f"{self.file} {self.label(row)}".lstrip()

    def take(self, positions: Positions) -> Origin:
        numbers = positions if self.numbers is None else pick(self.numbers, positions)
        return replace(self, numbers=numbers)


@lru_cache(maxsize=1024)
def folded(name: str) -> str:
    """A header without its case and stray spaces."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


class Table:
    """Columns of one length. Subclasses hold the user's own rows, and load columns on demand."""

    def __init__(
        self, columns: Mapping[str, Column], length: int, origin: Origin | None = None
    ) -> None:
        self._columns = dict(columns)
        self._length = length
        self._views: dict[tuple[str, str], Any] = {}
        self.origin = origin or Origin()
        self.repeated: dict[str, str] = {}
        """Headers that stand more than once, each with the complaint to make if it is used."""

    def __len__(self) -> int:
        return self._length

    def __getstate__(self) -> dict[str, Any]:
        return {**self.__dict__, "_views": {}}

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self._columns)

    def has(self, name: str) -> bool:
        return bool(self._matches(name))

    def resolve(self, name: str) -> str:
        """The column of this name: exactly, or else without regard to case and stray spaces.

        Failing that, "price" finds "Price (EUR)".
        """
        if name in self._exact_names and name not in self.repeated:
            return name
        matches = self._matches(name) or self._matches_but_for_units(name)
        if len(matches) == 1:
            if matches[0] in self.repeated:
                raise InputError(self.repeated[matches[0]])
            return matches[0]
        if not (self._length or self.names):
            return name
        where = self.origin.file or "The data"
        if matches:
            listed = " and ".join(map(shown, matches))
            raise InputError(f"{where} has the columns {listed}. Spell {shown(name)} as one is.")
        nearest = suggest(name, (shown(each)[1:-1] for each in self.names))
        raise InputError(f"{where} has no column {shown(name)}. {nearest}{self.origin.doubt}")

    @cached_property
    def _exact_names(self) -> frozenset[str]:
        return frozenset(self.names)

    def _matches(self, name: str) -> list[str]:
        if name in self._exact_names:
            return [name]
        wanted = folded(str(name))
        return [each for each in self.names if folded(each) == wanted]

    def _matches_but_for_units(self, name: str) -> list[str]:
        wanted = folded(str(name))
        return [each for each in self.names if _UNIT.sub("", folded(each)) == wanted]

    def column(self, name: str) -> Column:
        """The column of exactly this name."""
        if name not in self._columns:
            self._columns[name] = self._load(name)
        return self._columns[name]

    def _load(self, name: str) -> Column:
        return Column([])

    def cell(self, row: int, name: str) -> Any:
        """One cell as it was given, with no column loaded for it where that can be helped."""
        return self.column(name).cell(row)

    def rows_of_text(self, rows: range, name: str) -> Sequence[int]:
        """Those of the rows that may hold text other than a number. No column is loaded for it."""
        return self._columns[name].rows_of_text(rows) if name in self._columns else rows

    def cells_in(self, row: int) -> dict[str, Any]:
        return {name: self.cell(row, name) for name in self.names}

    def filled_cells(self) -> Iterator[tuple[str, Any]]:
        """Each column's name with each of its cells. Absent fields may be passed over."""
        return ((name, cell) for name in self.names for cell in self.column(name).cells)

    def check_spread(self) -> None:
        """Refuse work on every column, where that would cost far more than the data holds."""

    def view(self, name: str, read: Callable[[Column], View], key: str) -> View:
        """What `read` makes of a column, kept under `key`, with a place added to its faults."""
        name = name if name in self._exact_names else self.resolve(name)
        if (name, key) not in self._views:
            try:
                self._views[name, key] = read(self.column(name))
            except BadCell as fault:
                raise self.error(name, fault) from None
        found: View = self._views[name, key]
        return found

    def numbers(self, name: str, allow_missing: bool = False) -> Numbers:
        name = self.resolve(name)
        numbers = self.view(name, lambda column: column.numbers(), "numbers")
        if numbers.missing is None or allow_missing:
            return numbers
        if filled := self.view(name, lambda column: column.numbers_without_gaps(), "filled"):
            return filled
        row = int(numbers.missing.argmax())
        remedy = "Fill the cell or remove the row."
        if self.origin.file:
            example = shown(f"{name}=0")
            remedy += f" Or say what empty cells count as, with --fill {example} (fill= in Python)."
        complaint = empty_cell(self.column(name).cell(row), row).complaint
        raise self.error(name, BadCell(complaint, remedy, row))

    def values(self, name: str) -> list[Any]:
        """The cells as a rule sees them. The list is shared: do not change it."""
        return self.view(self.resolve(name), lambda column: column.values(), "values")

    def keys(self, name: str) -> list[Any]:
        """The cells as ids: like `values`, but text from a file stays as it was typed."""
        return self.view(self.resolve(name), lambda column: column.keys(), "keys")

    def texts(self, name: str) -> list[Any]:
        """The cells as they were given: text from a text file, values from any other source."""
        return self.view(name, lambda column: column.texts(), "texts")

    def codes(self, name: str) -> tuple[NDArray[np.int64], list[Any]]:
        """A number for each row, and the distinct values that they index, as first met."""
        return self.view(self.resolve(name), _codes, "codes")

    def moments(self, name: str) -> Numbers | None:
        """Dates, times or durations as seconds. None where the column holds something else."""
        return self.view(self.resolve(name), lambda column: column.moments(), "moments")

    def place(self, row: int, name: str | None = None) -> str:
        place = self.origin.place(row)
        return place if name is None else f"{place}, column {shown(name)}"

    def error(self, name: str, fault: BadCell) -> InputError:
        remedy = fault.remedy or "Correct the cell or remove the row."
        return InputError(f"{self.place(fault.row, name)}: {fault.complaint}. {remedy}")

    def record(self, row: int) -> Any:
        """The user's own object for a row if there is one, else a dict."""
        return {name: self._cells(name)[row] for name in self.names}

    def _cells(self, name: str) -> list[Any]:
        return self.view(name, _values_or_texts, "cells")

    def rows(self, positions: Iterable[int]) -> Any:
        """These rows, in the type that came in."""
        return [self.record(row) for row in as_positions(positions).tolist()]

    def take(self, positions: Iterable[int]) -> Table:
        """A table of these rows, whose errors still name the original places."""
        chosen = as_positions(positions)
        table = self._take(chosen)
        table.origin, table.repeated = self.origin.take(chosen), self.repeated
        return table

    def _take(self, positions: Positions) -> Table:
        columns = {name: self.column(name).take(positions) for name in self.names}
        return Table(columns, len(positions))


def as_positions(positions: Iterable[int]) -> Positions:
    listed = positions if isinstance(positions, np.ndarray) else list(positions)
    return np.asarray(listed, dtype=np.int64)


def _values_or_texts(column: Column) -> list[Any]:
    """A column that nothing computes with may hold anything."""
    try:
        return column.values()
    except BadCell:
        return column.texts()


def _codes(column: Column) -> tuple[NDArray[np.int64], list[Any]]:
    labels: dict[Any, int] = {}
    codes: list[int] = []
    values = column.labels()
    with suppress(TypeError):
        for value in islice(values, first_deep(values)):
            codes.append(labels.setdefault(value, len(labels)))
    if len(codes) < len(values):
        complaint = f"{shown(values[len(codes)])} cannot name a group"
        raise BadCell(complaint, "Use text or a number.", len(codes))
    return np.array(codes, dtype=np.int64), list(labels)
