"""The numbers that a function carries along a list, as seen in a plain run on one marking."""

from __future__ import annotations

import ast
import dataclasses
import math
import sys
from collections import defaultdict
from collections.abc import Iterator, Mapping
from contextlib import suppress
from itertools import islice, pairwise
from types import CodeType, FrameType, FunctionType, ModuleType
from typing import Any

from knapfold.derive.arithmetic import is_number
from knapfold.derive.plain.metered import Meter
from knapfold.derive.reading.liveness import loops_of
from knapfold.derive.reading.syntax import Syntax, syntax_of
from knapfold.derive.records import PlainItem
from knapfold.runtime.deferred import dataclass

Course = dict[int, float]
"""A variable's value after each item's turn, by the item's position, in the order of the turns."""

_Place = tuple[str, int | None, int | None]
"""The file, line and column at which a loop's iterable ends."""

_MOST_MEMBERS = 16


@dataclass(eq=False)
class _Loop:
    names: list[str]
    """Those that are live between turns, which leaves out the temporaries."""
    turns: dict[int, dict[str, float]] = dataclasses.field(default_factory=dict)
    is_over: bool = False
    """Whether it has come back to an item. Only its first pass is kept."""


class Watcher(Meter):
    """Hooks that read a `for` loop's variables at the end of each turn."""

    def __init__(self, items: list[Any]) -> None:
        super().__init__(items, [])
        self._positions = {id(item): position for position, item in enumerate(items)}
        self._loops: dict[_Place, _Loop] = {}

    def courses(self) -> Iterator[tuple[str, Course]]:
        """From the loops that took the items in order, or in reverse."""
        for loop in self._loops.values():
            if len({one < other for one, other in pairwise(loop.turns)}) == 1:
                found: dict[str, Course] = defaultdict(dict)
                for position, numbers in loop.turns.items():
                    for name, number in numbers.items():
                        found[name][position] = number
                yield from found.items()

    def rewritten(self, function: FunctionType) -> FunctionType:
        if syntax := syntax_of(function):
            self._note_loops(syntax)
        return super().rewritten(function)

    def each(self, values: Any) -> Any:
        frame, counted = sys._getframe(1), super().each(values)
        loop = self._loops.get(_place(frame.f_code, frame.f_lasti))
        if loop is None or loop.is_over:
            return counted
        return self._watched(loop, frame, counted, self._are_positions(values))

    def _note_loops(self, syntax: Syntax) -> None:
        for node, facts in loops_of(syntax).items():
            place = syntax.file, node.iter.end_lineno, node.iter.end_col_offset
            self._loops.setdefault(place, _Loop(sorted(facts.at_head | facts.always)))
        for inner in syntax.inner.values():
            if isinstance(inner.node, ast.FunctionDef):
                self._note_loops(inner)

    def _are_positions(self, values: Any) -> bool:
        """A range over most of the list is taken to index it."""
        count = len(self._items)
        if type(values) is not range or not values[count // 2 :]:
            return False
        return 0 <= values[0] < count and 0 <= values[-1] < count

    def _watched(
        self, loop: _Loop, frame: FrameType, values: Iterator[Any], are_positions: bool
    ) -> Iterator[Any]:
        unplaced = []
        for value in values:
            yield value
            position = value if are_positions else self._position(value)
            loop.is_over |= position in loop.turns
            if loop.is_over:
                continue
            numbers = dict(_numbers(frame.f_locals, loop.names))
            if position is None:
                unplaced.append(numbers)
            else:
                loop.turns[position] = numbers
        # A loop over something made of the items, such as their marks, has a turn for each.
        if not loop.turns and len(unplaced) == len(self._items):
            loop.turns = dict(enumerate(unplaced))
        loop.is_over |= bool(unplaced)

    def _position(self, value: Any) -> int | None:
        """Of the item in a turn's value. Of several, as `pairwise` gives, the last."""
        if isinstance(value, tuple):
            found = (self._position(each) for each in reversed(value))
            return next((each for each in found if each is not None), None)
        return self._positions.get(id(value))


def _place(code: CodeType, instruction: int) -> _Place:
    _, line, _, column = next(islice(code.co_positions(), instruction // 2, None))
    return code.co_filename, line, column


def _numbers(variables: Mapping[str, Any], names: list[str]) -> Iterator[tuple[str, float]]:
    for name in filter(variables.__contains__, names):
        for spelling, value in _members(name, variables[name]):
            if is_number(value) and not isinstance(value, bool):
                with suppress(OverflowError, ValueError):
                    if math.isfinite(number := float(value)):
                        yield spelling, number


def _members(name: str, value: Any) -> list[tuple[str, Any]]:
    """The value itself, or what a small container or an object holds, as the user spells it."""
    if is_number(value) or isinstance(value, PlainItem | type | ModuleType):
        return [(name, value)]
    if isinstance(value, dict):
        entries = value.items() if len(value) <= _MOST_MEMBERS else ()
        return [(f"{name}[{key!r}]", each) for key, each in entries]
    if isinstance(value, list):
        return [(f"{name}[-1]", each) for each in value[-1:]]
    if dataclasses.is_dataclass(value):
        fields = [each.name for each in dataclasses.fields(value)]
    else:
        fields = list(getattr(value, "_fields", None) or getattr(value, "__dict__", ()))
    return [(f"{name}.{each}", getattr(value, each, None)) for each in fields[:_MOST_MEMBERS]]
