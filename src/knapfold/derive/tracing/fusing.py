"""A loop over a chain as a fold, which goes on from where the same loop stopped on a shorter one.

A group that grows with each item is then read once in all, and what is carried from item to item is
the loop's variables, not the group. The loop must change nothing but those, and must start alike.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Hashable
from functools import partial
from types import FunctionType
from typing import Any, NamedTuple

from knapfold.derive.tracing import chains, containers, numeric
from knapfold.derive.tracing.applying import truth_of
from knapfold.derive.tracing.control import Raising
from knapfold.derive.tracing.executing import Executor
from knapfold.derive.tracing.holding import Content
from knapfold.derive.tracing.merging import merge
from knapfold.derive.tracing.regions import Loop, Region
from knapfold.derive.tracing.snapshots import Snapshot, contents
from knapfold.derive.tracing.symbols import (
    MISSING,
    UNMERGED,
    UNREACHED,
    Bound,
    Builtin,
    Cells,
    Chain,
    Choice,
    Closure,
    Frame,
    Holder,
    Item,
    Number,
    Opaque,
    Series,
    Sink,
    Text,
    Truth,
    Untraceable,
    is_bare,
    is_plain,
    may_be_missing,
    usable,
)
from knapfold.derive.tracing.truths import both, either, negated

_NEUTRAL = {"sum": 0, "max": -math.inf, "min": math.inf}
_MANY_LINKS = 6
"""A loop that twice has to go through more than these from the first on will always have to."""


class Outcome(NamedTuple):
    """Of a loop, as `Region.function` gives it."""

    is_over: Any
    has_returned: Any
    result: Any
    yielded: Any
    carried: Any


class Call:
    """A loop that is about to run as a function. Raises `Untraceable` if it cannot."""

    def __init__(self, run: Executor, region: Region, frame: Frame) -> None:
        if region.function is None:
            raise Untraceable("a loop cannot be run by itself")
        self.run, self.region, self.frame, self.syntax = run, region, frame, region.function
        self.inputs = tuple([self._bound(name) for name in region.inputs])
        self._unbound = {x for x in region.carried if _is_unbound(frame.slots.get(x, MISSING))}
        if any(map(region.is_read_first, self._unbound)):
            raise Untraceable("a loop reads a name that may have no value")
        self._sums = {
            name: how
            for name, how in region.accumulators.items()
            if name in region.carried and accumulates(run, frame, name, how)
        }
        self.carried = tuple([self._start(name) for name in region.carried])
        self.root = _root_of(frame.function)

    def _bound(self, name: str) -> Any:
        if _is_unbound(value := self.run.variable(name, self.frame)):
            raise Untraceable("a loop reads a name that may have no value")
        return self.run.narrowed(value)

    def _start(self, name: str) -> Any:
        if name in self._sums:
            return _NEUTRAL[self._sums[name]]
        return None if name in self._unbound else self._bound(name)

    def finish(self, loop: Loop, outcome: Outcome) -> None:
        """Do in the frame what the loop would have done."""
        run, frame = self.run, self.frame
        for name, value in zip(self.region.carried, outcome.carried, strict=True):
            if how := self._sums.get(name):
                combine = {"sum": operator.add, "max": max, "min": min}[how]
                value = run.call(combine, frame.slots[name], value)
            run.assign_name(name, UNMERGED if name in self._unbound else value, frame)
        if self.region.yields:
            self._give(outcome.yielded, run.sink_of(frame))
        run.given(truth_of(run, outcome.has_returned), run.give_back, frame, outcome.result)
        run.given(negated(truth_of(run, outcome.is_over)), run.execute, loop.orelse, frame)

    def _give(self, yielded: Content, sink: Sink) -> None:
        """Python would take each turn only after the sink has had the last one's values."""
        snapshot = Snapshot(() if sink.adopt else (self.frame.function, *self.inputs))
        try:
            containers.pour(self.run, yielded, sink)
        finally:
            snapshot.check()


def _root_of(function: Closure) -> FunctionType:
    """The real function within which it was defined, or which it is."""
    while type(function.outer) is Frame:
        function = function.outer.function
    return function.outer  # type: ignore[no-any-return]


def _is_unbound(value: Any) -> bool:
    return value is MISSING or value is UNMERGED or may_be_missing(value)


def accumulates(run: Executor, frame: Frame, name: str, how: str) -> bool:
    """Whether a name holds a number, and is updated by what its syntax suggests."""
    value = frame.slots.get(name, MISSING)
    options = value.options if type(value) is Choice else (value,)
    is_number = all(
        numeric.sort_of(x) is Number or type(x) is float or x is UNREACHED for x in options
    )
    return is_number and (how == "sum" or run.variable(how, frame) in (min, max))


def fused(call: Call, loop: Loop, chain: Chain) -> Outcome | None:
    """None if the loop has proved not to go on from its earlier runs."""
    run, terms = call.run, call.run.terms
    if not is_bare((call.carried, chain)):  # A container may have changed since it was read.
        return None
    known = terms.remembered((loop, call.root, _signature(call, (call.inputs, call.carried))))
    if chain.is_cleared and chain.depth > _MANY_LINKS and chain.root not in known:
        if (place := (loop, run.place.node)) in (begun := terms.remembered(fused)):
            return None
        begun[place] = True
    start: Any
    start = False, Outcome(False, False, None, chains.chain_of(), call.carried)
    is_raised, outcome = chains.fold(known, chain, start, partial(_step, call, start, loop))
    if is_raised is not False:
        run.end(terms.remembered(Raising)[loop]._replace(truth=is_raised))
    return Outcome(*outcome)


def _step(call: Call, start: Any, loop: Loop, state: Any, link: Chain) -> tuple[Truth, Outcome]:
    run = call.run
    if link.clears:
        return usable(merge(run.terms, link.guard, start, state))  # type: ignore[no-any-return]
    is_raised, outcome = state
    for value in link.values:
        run.spend()
        with run.apart() as raisings:
            is_due = both(run.terms, link.guard, negated(outcome.is_over))
            outcome = run.fork(
                is_due, partial(_turn, call, outcome, value), partial(Outcome._make, outcome)
            )
        for each in raisings:
            run.terms.remembered(Raising).setdefault(loop, each)
            is_raised = either(run.terms, is_raised, each.truth)
    return is_raised, outcome


def _turn(call: Call, before: Outcome, value: Any) -> Outcome:
    run = call.run
    function = Closure(call.syntax, call.root, is_standard=call.frame.function.is_standard)
    given = (value,), *call.inputs, *before.carried

    def finish(result: tuple[Any, ...]) -> Outcome:
        own = Outcome(*result)
        yielded = run.content(own.yielded)
        if type(yielded) is not Chain or not is_bare((own.result, yielded, own.carried)):
            raise Untraceable("a loop makes a container")
        return own._replace(yielded=chains.extended(run.terms, before.yielded, yielded))

    return run.enter(function, given, {}, finish)  # type: ignore[no-any-return]


def _signature(call: Call, value: Any) -> Any:
    """Equal for values that no code can tell apart. It keeps alive what it knows by identity."""
    match value:
        case tuple():
            return type(value), *(_signature(call, each) for each in value)
        case Number(term, scale, kind, is_text):
            return Number, term, scale, kind, is_text
        case Choice(key, options):
            return Choice, key, _signature(call, options)
        case Opaque(node):
            return Opaque, node
        case Item(row, level):
            return Item, row, level
        case Text(chain):
            return Text, chain
        case Bound(function, receiver):
            return Bound, _signature(call, (function, receiver))
        case Closure():
            return _of_closure(call, value)
        case Holder():
            return _of_holder(call, value)
        case Builtin() | Chain(is_bare=True):
            return value
    if not is_plain(value):
        raise Untraceable("a loop reads an iterator")
    if type(value) in (bool, int, float, str):
        return type(value), value
    call.run.terms.remembered(_signature)[id(value)] = value
    return id(value)


def _of_closure(call: Call, function: Closure) -> Hashable:
    names = function.syntax.free if type(function.outer) is Frame else ()
    if function.syntax.name in names or not call.region.assigned.isdisjoint(names):
        raise Untraceable("a loop calls a function that sees its variables")
    free = [call.run.variable(name, function.outer) for name in names]
    defaults = *function.defaults, *function.keyword_defaults.values()
    return function.syntax, _root_of(function), _signature(call, (*free, *defaults))


def _of_holder(call: Call, holder: Holder) -> Hashable:
    call.run.slots(holder)
    if type(holder) is Series and type(holder.slots) is not Cells:
        return Series, _signature(call, holder.slots[0])
    known = call.run.terms.remembered(_of_holder)
    if (key := (holder, holder.changes)) not in known:
        known[key] = is_bare(tuple(contents(holder)))
    return key if known[key] else (key, _signature(call, tuple(contents(holder))))
