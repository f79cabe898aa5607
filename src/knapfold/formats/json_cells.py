"""Values from JSON, which mean what the same cells of a CSV file would."""

from __future__ import annotations

from decimal import Decimal
from functools import cached_property
from typing import Any

from knapfold.errors import InputError
from knapfold.formats.spelling import point_out_lookalikes, tidy
from knapfold.structures.columns import Column
from knapfold.structures.records import Records

MAX_SPARSE_CELLS = 50_000_000
_MANY_COLUMNS = 200


class JsonColumn(Column):
    def texts(self) -> list[Any]:
        return super().values()

    def values(self) -> list[Any]:
        return [_meaning(cell) for cell in super().values()]

    def labels(self) -> list[Any]:
        return point_out_lookalikes(self.values())


class JsonRecords(Records):
    _column_type = JsonColumn

    def _load(self, name: str) -> Column:
        if len(self._columns) >= _MANY_COLUMNS:
            self.check_spread()
        return super()._load(name)

    def check_spread(self) -> None:
        check_spread(len(self), len(self.names), self._filled, self.origin.file)

    @cached_property
    def _filled(self) -> int:
        return sum(map(len, self._records))


def check_spread(rows: int, columns: int, filled: int, file: str) -> None:
    """Where each object has fields of its own, a table is as large as the square of the file."""
    if rows * columns > max(MAX_SPARSE_CELLS, 100 * filled):
        raise InputError(
            f"{file} has {rows:,} objects with {columns:,} different fields. As a table that is "
            f"over {MAX_SPARSE_CELLS:,} cells, nearly all empty. Leave out the fields that no "
            "rule uses, or move them into one inner object."
        )


def _meaning(cell: Any) -> Any:
    if isinstance(cell, str):
        return tidy(cell) or None
    is_whole = isinstance(cell, Decimal) and -(2**63) < cell < 2**63 and cell == int(cell)
    return int(cell) if is_whole else cell
