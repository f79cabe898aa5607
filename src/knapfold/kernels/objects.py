"""Loops over users' columns. Unlike other kernels, those on Python objects raise what these do."""

from __future__ import annotations

from typing import Any

from knapfold.arrays import NONE, Flags, Integers

LARGEST = 2**63 - 1
LOW_HALF = 2**32 - 1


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
    cells = [None] * len(dicts)
    for row in range(len(dicts)):
        fields = dicts[row]
        cells[row] = fields.get(key)
    return cells


def read_integers(cells: list[Any], units: Integers, missing: Flags) -> int:
    """The number of cells that are None. NONE unless the others are `int`s with int64 negatives.

    One beyond int64 raises `OverflowError`.
    """
    empty = 0
    for row in range(len(cells)):
        cell = cells[row]
        if cell is None:
            units[row], missing[row] = 0, True
            empty += 1
            continue
        if type(cell) is not int:
            return NONE
        units[row] = cell
        if units[row] < -LARGEST:
            return NONE
    return empty


def extremes(numbers: Integers) -> tuple[int, int]:
    """The least and the greatest, of them and zero."""
    least = most = 0
    for index in range(len(numbers)):
        least, most = min(least, numbers[index]), max(most, numbers[index])
    return least, most


def add_chosen(numbers: Integers, marking: Integers) -> tuple[int, int]:
    """The sum of the marked numbers, as that of their high 32 bits and that of their low ones."""
    high = low = 0
    for index in range(len(numbers)):
        number = numbers[index] * (1 if marking[index] > 0 else 0)
        high += number >> 32
        low += number & LOW_HALF
    return high, low
