"""Loops over users' Python objects. Unlike other kernels, these raise what the objects do."""

from __future__ import annotations

from typing import Any

from knapfold.arrays import Flags, Integers


def are_dicts_with(keys: list[Any], records: list[Any]) -> bool:
    """Whether each record is a plain dict with these very keys, in this order."""
    for record in records:
        if type(record) is not dict:
            return False
        fields, at = record, 0
        if len(fields) != len(keys):
            return False
        for key in fields:
            if key is not keys[at]:
                return False
            at += 1  # noqa: SIM113
    return True


def cells_of(dicts: list[dict[Any, Any]], key: Any) -> list[Any]:
    cells = []
    for fields in dicts:
        cells.append(fields.get(key))
    return cells


def read_integers(cells: list[Any], units: Integers, missing: Flags) -> bool:
    """False unless each cell is an `int` or None. One beyond int64 raises `OverflowError`."""
    for row in range(len(cells)):
        cell = cells[row]
        if type(cell) is int:
            units[row] = cell
        elif cell is None:
            units[row], missing[row] = 0, True
        else:
            return False
    return True
