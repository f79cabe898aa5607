"""Cells that hold lists or dicts, which may nest more deeply than Python can recurse."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

_SHALLOW = 50
_CONTAINERS = (list, tuple, dict, set, frozenset)


def is_deep(value: Any) -> bool:
    """Whether this nests too deeply to recurse on, or holds itself."""
    if not isinstance(value, _CONTAINERS):
        return False
    level = [value]
    for _ in range(_SHALLOW):
        parts = (
            part for each in level for part in (each.values() if isinstance(each, dict) else each)
        )
        level = list({id(part): part for part in parts if isinstance(part, _CONTAINERS)}.values())
        if not level:
            return False
    return True


def first_deep(cells: Sequence[Any]) -> int | None:
    """The row of the first cell that nests too deeply to name an item or a group."""
    if not any(issubclass(each, _CONTAINERS) for each in set(map(type, cells))):
        return None
    return next((row for row, cell in enumerate(cells) if is_deep(cell)), None)


def text_of(value: Any) -> str:
    """As `str` gives it, but a few words for what nests too deeply."""
    if not is_deep(value):
        with suppress(RecursionError):
            return str(value)
    return f"a deeply nested {type(value).__name__}"
