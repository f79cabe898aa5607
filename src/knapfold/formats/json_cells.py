"""Values from JSON, which mean what the same cells of a CSV file would."""

from __future__ import annotations

from decimal import Decimal
from typing import Any

from knapfold.formats.spelling import point_out_lookalikes, tidy
from knapfold.structures.columns import Column
from knapfold.structures.records import Records


class JsonColumn(Column):
    def texts(self) -> list[Any]:
        return super().values()

    def values(self) -> list[Any]:
        return [_meaning(cell) for cell in super().values()]

    def labels(self) -> list[Any]:
        return point_out_lookalikes(self.values())


class JsonRecords(Records):
    _column_type = JsonColumn


def _meaning(cell: Any) -> Any:
    if isinstance(cell, str):
        return tidy(cell) or None
    is_whole = isinstance(cell, Decimal) and -(2**63) < cell < 2**63 and cell == int(cell)
    return int(cell) if is_whole else cell
