"""The names of the items, and the way from a name back to a position."""

from __future__ import annotations

import unicodedata
from collections.abc import Sequence
from decimal import Decimal
from functools import cached_property
from typing import Any, cast

import numpy as np

from knapfold.errors import suggest
from knapfold.runtime.deferred import pattern
from knapfold.structures.columns import Column, Keys, Positions, pick, plain
from knapfold.structures.exact import BadCell, shown
from knapfold.structures.nesting import first_deep
from knapfold.structures.table import Table

UNKNOWN = -2
"""In an array of positions: a name that is no item's."""

_WHOLE_TEXT = pattern(r"(0|-?[1-9][0-9]{0,99})(?:[.,]00?)?")
_SUGGESTIONS_AMONG = 20_000


class Ids:
    """Distinct ids. Integers stay in a range or an array until someone asks for a list."""

    def __init__(
        self, keys: range | Positions | list[Any] | Keys, are_positions: bool = False
    ) -> None:
        self._keys, self._are_positions = keys, are_positions

    def __len__(self) -> int:
        return len(self._keys)

    def __reduce__(self) -> tuple[Any, ...]:
        return Ids, (self._keys, self._are_positions)

    @cached_property
    def sequence(self) -> Sequence[Any]:
        keys = self._keys
        if isinstance(keys, np.ndarray):
            return list(keys.tolist())
        return keys if isinstance(keys, range | list) else list(keys)

    @property
    def _are_integers(self) -> bool:
        return isinstance(self._keys, range | np.ndarray)

    def at(self, positions: Positions) -> list[Any]:
        keys = self._keys
        if isinstance(keys, range):
            return cast("list[int]", (positions + keys.start).tolist())
        if isinstance(keys, np.ndarray):
            return cast("list[int]", keys[positions].tolist())
        return list(pick(keys, positions) if isinstance(keys, list) else keys.take(positions))

    def take(self, positions: Positions) -> Ids:
        return Ids(self.at(positions))

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return dict(zip(self.sequence, range(len(self)), strict=True))

    @cached_property
    def _by_spelling(self) -> dict[str, int]:
        found: dict[str, int] = {}
        for position, key in enumerate(self.sequence):
            for spelling in _spellings(key):
                found[spelling] = UNKNOWN if spelling in found else position
        return found

    def find(self, key: Any) -> int:
        """The position of an id, or of the one id that is spelled the same. Else UNKNOWN."""
        key = plain(key)
        try:
            if (position := self._exactly(key)) != UNKNOWN or key is None:
                return position
        except TypeError:
            return UNKNOWN
        if isinstance(key, str) and (whole := _WHOLE_TEXT.fullmatch(key.strip())):
            position = self._exactly(int(whole[1]))
        if position != UNKNOWN or self._are_integers:
            return position
        found = (self._by_spelling.get(spelling, UNKNOWN) for spelling in _spellings(key))
        return max(found)

    def _exactly(self, key: Any) -> int:
        if isinstance(self._keys, range) and type(key) is int:
            return key - self._keys.start if key in self._keys else UNKNOWN
        return self._positions.get(key, UNKNOWN)

    def find_all(self, table: Table, name: str) -> Positions:
        """The position that each cell of a column names, UNKNOWN where it names none."""
        keys, name = self._keys, table.resolve(name)
        _refuse_rounded(table, name)
        wanted = table.column(name).integer_keys() if self._are_integers else None
        if wanted is None or not len(keys):
            return self._find_each(table.keys(name))
        if isinstance(keys, range):
            found: Positions = wanted.units - keys.start
            is_known = (wanted.units >= keys.start) & (wanted.units < keys.stop)
        else:
            found = _nearest(np.asarray(keys), wanted.units)
            is_known = np.asarray(keys)[found] == wanted.units
        if wanted.missing is not None:
            is_known &= ~wanted.missing
        found[~is_known] = UNKNOWN
        return found

    def _find_each(self, cells: list[Any]) -> Positions:
        positions = self._positions
        try:
            found = np.array([positions.get(cell, UNKNOWN) for cell in cells], dtype=np.int64)
        except TypeError:
            found = np.full(len(cells), UNKNOWN)
        for row in np.flatnonzero(found == UNKNOWN).tolist():
            found[row] = self.find(cells[row])
        return found

    def suggestion(self, key: Any) -> str:
        if self._are_positions and self._keys:
            return (
                f'With no column "id", the ids are the positions 0 to {len(self) - 1}; --id '
                "(id= in Python) names another column."
            )
        if isinstance(self._keys, range) and self._keys:
            return f"The ids run from {self._keys[0]} to {self._keys[-1]}."
        nearby = self.at(np.arange(min(len(self), _SUGGESTIONS_AMONG)))
        return suggest(shown(key).strip('"'), (shown(each).strip('"') for each in nearby))


def _refuse_rounded(table: Table, name: str) -> None:
    """One NaN turns a column of ids into floats, and a large one may then be its neighbour."""
    column = table.column(name)
    cells = column.cells if type(column) is Column else None
    if isinstance(cells, np.ndarray) and cells.dtype.kind == "f":
        is_rounded = np.isfinite(cells) & (np.abs(cells) >= 2 ** (np.finfo(cells.dtype).nmant + 1))
        if is_rounded.any():
            row = int(is_rounded.argmax())
            complaint = f"the float {shown(cells[row])} is too large to name an id exactly"
            raise table.error(name, BadCell(complaint, 'Load the column as "Int64" or text.', row))


def _nearest(keys: Positions, wanted: Positions) -> Positions:
    """Where each wanted integer stands among the keys, or some position if it is none of them."""
    low, high = int(keys.min()), int(keys.max())
    if high - low < 8 * len(keys):
        positions = np.zeros(high - low + 1, dtype=np.int64)
        positions[keys - low] = np.arange(len(keys))
        return positions.take(wanted - low, mode="clip")
    order = np.argsort(keys)
    return order.take(np.searchsorted(keys[order], wanted), mode="clip")


def _spellings(key: Any) -> set[str]:
    """How an id may be written: 3.0 as "3", and a date and time with a space or a T."""
    if isinstance(key, float | Decimal) and -(2**53) < key < 2**53 and key == int(key):
        return {str(int(key)), str(key)}
    if isinstance(key, str) and (whole := _WHOLE_TEXT.fullmatch(key.strip())):
        return {whole[1]}
    if hasattr(key, "isoformat"):
        return {str(key), key.isoformat(), str(key).removesuffix(" 00:00:00")}
    if isinstance(key, bytes):
        return {key.decode(errors="replace")}
    return {shown(key) if isinstance(key, int) else _plain_text(str(key))}


def _plain_text(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).split())


def ids_of(table: Table, name: str | None) -> Ids:
    """The ids in a column, which must be filled and distinct. Positions, if there is no column."""
    if name is None or not len(table):
        return Ids(range(len(table)), are_positions=True)
    name = table.resolve(name)
    whole = table.column(name).integer_keys()
    if whole is not None and whole.missing is None:
        first, size = int(whole.units[0]), len(table)
        is_rising = (whole.units[1:] > whole.units[:-1]).all()
        if is_rising and abs(first) < 2**62 and whole.units[-1] == first + size - 1:
            return Ids(range(first, first + size))
        ordered = whole.units if is_rising else np.sort(whole.units)
        if (ordered[1:] != ordered[:-1]).all():
            return Ids(whole.units)
    if (distinct := table.column(name).distinct_keys()) is not None:
        return Ids(distinct)
    keys = table.keys(name)
    if (row := first_deep(keys)) is not None:
        raise table.error(name, _no_id(keys[row], row))
    if not _are_distinct(keys):
        raise table.error(name, _first_fault(table, keys))
    return Ids(keys)


def _are_distinct(keys: list[Any]) -> bool:
    try:
        distinct = set(keys)
    except TypeError:
        return False
    return len(distinct) == len(keys) and distinct.isdisjoint((None, ""))


def _no_id(key: Any, row: int) -> BadCell:
    return BadCell(f"{shown(key)} cannot be an id", "Use text or a number.", row)


def _first_fault(table: Table, keys: list[Any]) -> BadCell:
    remedy = "Give each item an id of its own, or name another column with --id (id= in Python)."
    seen: dict[Any, int] = {}
    for row, key in enumerate(keys):
        try:
            first = seen.setdefault(key, row)
        except TypeError:
            return _no_id(key, row)
        if key is None or key == "":
            return BadCell("the id is empty", f"Remove the row if it is no item. {remedy}", row)
        if first != row:
            complaint = f"the id {shown(key)} is repeated from {table.origin.label(first)}"
            return BadCell(complaint, remedy, row)
    raise AssertionError("The ids are distinct.")
