"""The entry of a dict, a `Counter` or a set that each turn of a repeated loop has for its own."""

from __future__ import annotations

from typing import Any

from knapfold.derive.tracing.foreign import Run
from knapfold.derive.tracing.shapes import Shape
from knapfold.derive.tracing.symbols import MISSING, Mapping
from knapfold.derive.tracing.turns import Keys, Turns
from knapfold.steps.terms import Term


class Entries:
    """They are kept as leaves while the turns are repeated, at these `places` among the rest."""

    def __init__(self, mapping: Mapping, keys: Keys, shape: Shape, places: slice) -> None:
        self._mapping, self._keys, self._shape, self._places = mapping, keys.by_turn, shape, places
        self._changed: dict[Any, list[Term]] = {}
        self._last, self._is_ordered = next(reversed(mapping.slots), MISSING), mapping.is_ordered

    def fetch(self, turn: int, leaves: list[Term]) -> None:
        key = self._keys[turn]
        known = self._changed.get(key) or self._shape.leaves(self._mapping.slots.get(key, MISSING))
        leaves[self._places] = self._before = known

    def store(self, turn: int, leaves: list[Term]) -> None:
        """The slots stay in Python's order unless a key may come in again behind a later one."""
        key, after = self._keys[turn], leaves[self._places]
        if after == self._before or self._shape.is_missing(after):
            return
        if key not in self._changed and key not in self._mapping.slots:
            self._last = key
        elif self._shape.is_missing(self._before) is not False and self._last not in {key}:
            self._is_ordered = False
        self._changed[key] = after

    def values(self, turns: Turns) -> dict[Any, Any]:
        return {key: turns.made(self._shape, iter(each)) for key, each in self._changed.items()}

    def commit(self, run: Run, values: dict[Any, Any]) -> None:
        self._mapping.is_ordered = self._is_ordered
        for key, value in values.items():
            run.write(self._mapping, key, value)
