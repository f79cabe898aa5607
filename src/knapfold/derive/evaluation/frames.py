"""One activation of a function, how its statements end, and the loops in it."""

from __future__ import annotations

import ast
from collections.abc import Iterable
from typing import Any, NamedTuple

from knapfold.derive.evaluation.plan import Control
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import Call, Cell, Closure, Raised
from knapfold.derive.reading.liveness import LoopFacts, loops_of
from knapfold.derive.reading.syntax import Place
from knapfold.runtime.deferred import dataclass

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


class Leave(Control):
    """A loop ends early, from inside whatever was feeding it."""

    def __init__(self, loop: Loop, signal: Any) -> None:
        self.loop, self.signal = loop, signal


@dataclass(eq=False)
class Loop:
    frame: Frame
    node: ast.For

    @property
    def facts(self) -> LoopFacts:
        return loops_of(self.frame.syntax)[self.node]

    @property
    def site(self) -> tuple[ast.For, Place | None]:
        return self.node, self.frame.site

    def take(self, run: Run, value: Any) -> None:
        run.tick()
        try:
            run.assign(self.frame, self.node.target, value)
            signal = run.block(self.frame, self.node.body)
        except Raised as raised:
            raised.fault = raised.fault._replace(readers=raised.fault.readers | {self.site})
            raise
        if signal is BREAK or type(signal) is Returned:
            raise Leave(self, signal)

    def chain(self) -> list[Loop]:
        """This loop, the one that it feeds, and so on."""
        fed = self.frame.consumer if self.facts.yields else None
        return [self, *fed.chain()] if fed else [self]


def roots_of(chain: list[Loop]) -> list[tuple[int, str, Cell]]:
    """The variables that the loops mention, each with its loop."""
    return [
        (depth, name, loop.frame.cells[name])
        for depth, loop in enumerate(chain)
        for name in loop.facts.names
        if name in loop.frame.cells
    ]


def close(frame: Frame, node: Any, defaults: Iterable[tuple[str, Any]] = ()) -> Closure:
    syntax = frame.syntax.inner[node]
    cells = tuple([(name, frame.cells[name]) for name in syntax.free if name in frame.cells])
    return Closure(syntax, frame.origin, cells, tuple(defaults))
