"""Loops, and which way each is run: turn by turn, repeated, fused, deferred, or as a walk."""

from __future__ import annotations

import ast
from collections.abc import Callable, Sequence
from functools import cached_property, partial
from typing import Any

from knapfold.derive.tracing import catching, containers, repeating, walking
from knapfold.derive.tracing.commuting import in_any_order
from knapfold.derive.tracing.control import Scope
from knapfold.derive.tracing.deferring import deferred
from knapfold.derive.tracing.executing import Executor
from knapfold.derive.tracing.foreign import as_choice
from knapfold.derive.tracing.fusing import Call, fused
from knapfold.derive.tracing.holding import Content
from knapfold.derive.tracing.regions import Loop, Region, jumps_in, region_of
from knapfold.derive.tracing.snapshots import Snapshot
from knapfold.derive.tracing.summarising import Summaries
from knapfold.derive.tracing.symbols import (
    Box,
    Cells,
    Chain,
    Closure,
    Frame,
    Opaque,
    Series,
    Sink,
    Stream,
    Subtree,
    Untraceable,
)

Turn = Callable[[], None]


class Tracer(Executor):
    def take_turns(self, values: Sequence[Any], sink: Sink) -> None:
        repeating.take_turns(self, values, sink)

    @cached_property
    def _summaries(self) -> Summaries:
        return Summaries(self)

    def summary(self, function: Closure, slots: dict[str, Any], site: int | None) -> list[Any]:
        if function.is_standard:
            return []
        if not self.recorded_since:
            is_recursive = site is not None and self.active[function.syntax] and not self.catch
            return self._summaries.result(function, slots, site) if is_recursive else []  # type: ignore[arg-type]
        children = [x for x, y in slots.items() if type(y) is Subtree and y.place is not None]
        is_older = type(function.outer) is not Frame or function.outer.birth < self.recorded_since
        if children and is_older:
            return [self._summaries.call_on_child(function, slots, children[0])]
        return []

    def on_for(self, node: ast.For, frame: Frame) -> None:
        values, region = self.evaluate(node.iter, frame), region_of(frame.function.syntax, node)
        if not (content := self.as_a_whole(values)):
            return self._by_turns(node, region, frame, values)
        is_lazy = type(values) is Stream and not frame.function.is_standard
        snapshot = Snapshot([values] * is_lazy, [values] * (type(values) in (Series, Box)))
        if snapshot.sees(frame, region.assigned):
            raise Untraceable("a loop changes what its iterator reads")
        try:
            if not self._at_once(node, region, frame, content):
                self._by_turns(node, region, frame, content)
        finally:
            snapshot.check()

    def _at_once(self, node: ast.For, region: Region, frame: Frame, content: Content) -> bool:
        """Turn by turn is right wherever it can be done, only slow."""
        if not isinstance(content, Chain):
            call = Call(self, region, frame)
            call.finish(node, deferred(call, node, content))
            return True
        hopeless = self.terms.remembered(Tracer)
        for way in (fused, deferred) if content.is_cleared else (fused,):
            if (key := (way, node, self.place.node)) in hopeless:
                continue
            try:
                outcome = way(call := Call(self, region, frame), node, content)
            except Untraceable:
                outcome = None
            if outcome is not None:
                call.finish(node, outcome)
                return True
            hopeless[key] = True
        return False

    def _by_turns(self, node: ast.For, region: Region, frame: Frame, values: Any) -> None:
        def loop(turn: Turn) -> None:
            commutes = partial(in_any_order, self, region, frame, values)
            containers.each(self, values, Sink(partial(put, turn), commutes, loop=node))
            self.execute(node.orelse, frame)

        def put(turn: Turn, value: Any) -> None:
            self.assign(node.target, frame, value)
            turn()
            self.forget(frame, region.temporaries)

        self._loop(node, region, frame, loop)

    def on_try(self, node: ast.Try, frame: Frame) -> None:
        catching.attempt(self, node, frame)

    def on_raise(self, node: ast.Raise, frame: Frame) -> None:
        if self.catch and node.exc:
            self.catch(True, self.evaluate(getattr(node.exc, "func", node.exc), frame))
        super().on_raise(node, frame)

    def on_while(self, node: ast.While, frame: Frame) -> None:
        syntax = frame.function.syntax
        region, head = region_of(syntax, node), walking.head_of(syntax, node)
        if head and _is_an_index(self, frame.slots.get(head.index)):
            before, frame.walk = frame.walk, walking.Walk(self, frame)
            try:
                frame.walk.start(head)
            finally:
                frame.walk = before
        else:
            self._loop(node, region, frame, partial(self._while, node, region, frame))

    def on_goto(self, node: walking.Goto, frame: Frame) -> None:
        frame.walk.go_to(node.head)

    def _while(self, node: ast.While, region: Region, frame: Frame, turn: Turn) -> None:
        def finish() -> None:
            self.execute(node.orelse, frame)
            self.leave(scope)

        scope, worklist = frame.targets[ast.Break], walking.worklist_of(frame.function.syntax, node)
        if worklist and walking.work_off(self, frame, worklist, turn):
            finish()
        tested = frame.function.syntax.read([node.test])
        while not any(
            self._is_opaque(self.variable(name, frame))
            for name in tested & (region.assigned | region.changed)
        ):
            self.spend()
            self.follow(len(scope.exits))
            self.fork(self.condition(node.test, frame), lambda: None, finish)
            turn()
        call = Call(self, region, frame)
        call.finish(node, deferred(call, node, ()))

    def _is_opaque(self, value: Any) -> bool:
        """Nothing could tell when a loop that tests it will end."""
        is_varying = type(value) in (Series, Box) and type(value.slots) is not Cells
        return type(value.slots[0] if is_varying else value) is Opaque

    def _loop(self, node: Loop, region: Region, frame: Frame, loop: Callable[[Turn], None]) -> None:
        """Run a loop, with a scope for each kind of exit that it has."""
        exits, outer = (
            region.jumps | ({ast.Break} if type(node) is ast.While else set()),
            frame.targets,
        )
        if node.orelse and any(jumps_in(node.orelse)):
            raise Untraceable("the `else` of a loop leaves another loop")

        def scoped(kind: type, body: Turn) -> Turn:
            def inside(scope: Scope) -> None:
                frame.targets[kind] = scope
                body()

            return partial(self.within, inside) if kind in exits else body

        frame.targets = dict(outer) if exits else outer
        try:
            scoped(
                ast.Break,
                partial(loop, scoped(ast.Continue, partial(self.execute, node.body, frame))),
            )()
        finally:
            frame.targets = outer


def _is_an_index(run: Tracer, value: Any) -> bool:
    choices = as_choice(run, value)
    return all(type(each) is int for each in (choices.options if choices else [value]))
