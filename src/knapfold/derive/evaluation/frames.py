"""One activation of a function, and how its statements end."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

from knapfold.derive.evaluation.values import Call, Cell

if TYPE_CHECKING:
    from knapfold.derive.evaluation.loops import Loop

BREAK, CONTINUE = "break", "continue"


class Returned(NamedTuple):
    value: Any


Signal = str | Returned | None
"""None where the next statement follows."""


class Frame:
    __slots__ = ("cells", "consumer", "feeds_all", "is_tail", "origin", "site", "syntax")

    def __init__(self, call: Call, consumer: Loop | None, feeds_all: bool, is_tail: bool) -> None:
        self.syntax, self.origin, self.site = call.function.syntax, call.function.origin, call.site
        self.consumer = consumer
        """The loop that a generator feeds."""
        self.feeds_all = feeds_all
        """Whether that loop ends when the generator does."""
        self.is_tail = is_tail
        """Whether what it returns is the outcome of the fold that it runs in."""
        self.cells = dict(call.function.cells)
        for variable in self.syntax.variables(self.site):
            self.cells[variable.name] = Cell(variable)
        for name, value in call.arguments:
            self.cells[name].value = value
