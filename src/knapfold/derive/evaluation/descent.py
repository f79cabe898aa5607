"""Recursion over the structure. A recursive call on a smaller part is asked of that part.

A function that does not recurse is simply run in its caller, which fuses it.
"""

from __future__ import annotations

import operator
from dataclasses import replace
from functools import partial
from typing import Any

from knapfold.derive.evaluation import contents, sequences, series, unrolling
from knapfold.derive.evaluation.folds import DONE, Form, Site
from knapfold.derive.evaluation.plan import Control, Fallback, Restart
from knapfold.derive.evaluation.runs import Abandoned, Run
from knapfold.derive.evaluation.stepping import Code, Exit, outcome_of
from knapfold.derive.evaluation.tracks import Brood, Rest, Stretch
from knapfold.derive.evaluation.values import (
    UP,
    Call,
    Cell,
    Children,
    Indexed,
    Mapped,
    Node,
    Position,
    Stream,
    View,
    Zipped,
)
from knapfold.derive.reading.syntax import Place, Syntax, Variable


class TailCall(Control):
    """The fold's next step is this call."""

    def __init__(self, call: Call) -> None:
        self.call = call


def invoke(run: Run, call: Call, is_tail: bool) -> Any:
    syntax = call.function.syntax
    if syntax not in run.plan.cursors:
        _notice_recursion(run, call)
    if run.layout.is_list and run.plan.cursors.get(syntax):
        return _along_list(run, call, is_tail)
    is_recursive = syntax in run.plan.cursors or syntax.name in syntax.free
    is_recursive = is_recursive and not run.plan.has(Fallback.INLINE, syntax)
    if is_recursive and (below := first_child(run, call)) is not None:
        track = Brood(below, below + 1, run.row, is_call=True)
        return outcome_of(run, _code(Form.CALL, call, _run_here), track).value
    return run.execute(call, is_tail=is_tail)


def first_child(run: Run, call: Call) -> int | None:
    """The child under which lies the first subtree among the arguments."""
    for _, value in call.arguments:
        if type(value) is Node and type(value.where) is tuple and value.where[:1] > (UP,):
            return value.where[0]
    return None


def _code(form: Form, call: Call, body: Any) -> Code:
    syntax = call.function.syntax
    variable = Variable(syntax, "", call.site)
    held = Cell(variable, call)
    place = call.site or Place(syntax, syntax.node)
    assigned = [variable] if form is Form.TAIL_CALLS else []
    return Code(Site(form, syntax), place, partial(body, held), [held], assigned)


def _result(call: Call, value: Any) -> Exit:
    return Exit(DONE, value, Variable(call.function.syntax, "return", call.site))


def _run_here(held: Cell, run: Run) -> Exit:
    result = invoke(run, held.value, False)
    if any(isinstance(each, Children) for each in contents.reachable(run, [result])) or _is_lazy(
        result
    ):
        # It gives a list that is worked out where it is read, so its caller may as well run it.
        run.plan.fall_back(Fallback.INLINE, held.value.function.syntax)
    return _result(held.value, result)


def _is_lazy(result: Any) -> bool:
    return isinstance(result, Stream)


def _notice_recursion(run: Run, call: Call) -> None:
    """Where a function is entered again, see which argument has moved on."""
    syntax = call.function.syntax
    outer = next((each for each in run.stack if each.function.syntax is syntax), None)
    if outer is None:
        return
    if not run.layout.is_list:
        if syntax.name in syntax.free or first_child(run, call) is None:
            return
        run.plan.cursors[syntax] = None
        raise Restart
    for (name, before), (_, after) in _likeliest_first(outer, call):
        if way := _way_moved(run, call, before, after):
            run.plan.cursors[syntax] = name, way
            raise Restart


def _likeliest_first(outer: Call, call: Call) -> list[tuple[Any, Any]]:
    """Lists, then numbers that index something, then other numbers."""
    indices = call.function.syntax.indices
    takes_list = any(isinstance(value, Indexed) for _, value in call.arguments)
    pairs = [
        (before, after)
        for before, after in zip(outer.arguments, call.arguments, strict=True)
        if type(before[1]) is not int or before[0] in indices or not takes_list
    ]
    return sorted(pairs, key=lambda pair: (type(pair[0][1]) is int, pair[0][0] not in indices))


def _way_moved(run: Run, call: Call, before: Any, after: Any) -> int:
    if type(before) is int and type(after) is int:
        is_inside = before in range(run.layout.size + 1) and 0 < abs(after - before) <= 8
        return (
            (after > before) - (after < before)
            if is_inside and contents.reaches_list(run, [call])
            else 0
        )
    for way in (1, -1):
        ends = [_home(run, each, way) for each in (before, after)]
        if None not in ends and type(gap := ends[1] - ends[0]) is int and gap * way > 0:
            return way
    return 0


def _home(run: Run, cursor: Any, way: int) -> Any:
    """The position that a cursor points at: the end of a list that is eaten from that end."""
    if type(cursor) in (int, Position):
        return cursor
    anchor = series.anchor(cursor) if isinstance(cursor, (View, Mapped, Zipped)) else None
    if anchor is None or anchor[1] != 1:
        return None
    return anchor[0] if way > 0 else anchor[0] + sequences.length(run, cursor) - 1


def _along_list(run: Run, call: Call, is_tail: bool) -> Any:
    home, way = _position(run, call)
    if home is None or (type(home) is Position and home.offset * way <= 0):
        return run.execute(call, is_tail=is_tail)
    if not run.fold:
        return _launch(run, call, home, way)
    if not is_recursion(run) or type(home) is int or run.fold.track.direction != way:
        unrolling.obstruct(run, "recurses over the list again for each item")
    if is_tail:
        raise TailCall(call)
    require_waiting(run)
    return _ask_rest(run, call, way)


def _position(run: Run, call: Call) -> tuple[Any, int]:
    """Where the cursor is, or None if that is outside the list, and which way it goes."""
    name, way = run.plan.cursors[call.function.syntax] or ("", 0)
    cursor = dict(call.arguments)[name]
    home = _home(run, cursor, way)
    if home is None:
        return None, way
    if isinstance(cursor, (int, Position)):
        is_inside = run.holds(operator.ge, home, 0)
        is_inside = is_inside and run.holds(operator.lt, home, run.layout.size)
        return home if is_inside else None, way
    return home if sequences.is_filled(run, cursor) else None, way


def _launch(run: Run, call: Call, home: int, way: int) -> Any:
    """A function that only calls itself last is a loop. Any other waits for the rest's answer."""
    first = 0 if way > 0 else run.layout.size - 1
    if not run.plan.has(Fallback.WAITS, call.function.syntax):
        track = Stretch(range(home, run.layout.size if way > 0 else -1, way))
        call = _relative(run, call, Position(1, way - home))
        return outcome_of(run, _code(Form.TAIL_CALLS, call, _run_last), track).value
    if home == first:
        call = _relative(run, call, Position(1, way - home))
    row = first if run.exploration.by_item else None
    return outcome_of(run, _code(Form.CALL, call, _run_on_rest), Rest(way, row)).value


def _relative(run: Run, call: Call, shift: Position) -> Call:
    """The same call, for a cursor that is `shift` further on."""
    name, way = run.plan.cursors[call.function.syntax] or ("", 0)
    arguments = dict(call.arguments)
    cursor = arguments[name]
    if type(cursor) is int:
        arguments[name] = cursor + shift
    else:
        length = sequences.length(run, cursor) - shift * way
        arguments[name] = sequences.part(run, cursor, shift if way > 0 else 0, 1, length)
    return replace(call, arguments=tuple(arguments.items()))


def _ask_rest(run: Run, call: Call, way: int) -> Any:
    track = Rest(way, None if run.row is None else run.row + way)
    return outcome_of(run, _code(Form.CALL, call, _run_on_rest), track).value


def _run_on_rest(held: Cell, run: Run) -> Exit:
    call = held.value
    home, way = _position(run, call)
    if home is None:
        raise Abandoned
    if type(home) is not int:
        return _result(call, invoke(run, call, False))
    if run.holds(operator.lt, Position(way, -way * home), 0):
        return _result(call, _ask_rest(run, call, way))
    return _result(call, invoke(run, _relative(run, call, Position(1, -home)), False))


def _run_last(held: Cell, run: Run) -> Exit | None:
    call = held.value
    if _position(run, call)[0] is None:
        raise Abandoned
    try:
        return _result(call, invoke(run, call, True))
    except TailCall as tail:
        _notice_accumulators(run, call, tail.call)
        held.value = tail.call
        return None


def _notice_accumulators(run: Run, before: Call, after: Call) -> None:
    assert run.fold
    syntax, earlier = after.function.syntax, dict(before.arguments)
    cursor = (run.plan.cursors[syntax] or ("", 0))[0]
    moved = [
        (run.fold.site, Variable(syntax, name, after.site))
        for name, value in after.arguments
        if name != cursor and value is not earlier.get(name, value)
    ]
    if any(each not in run.plan.changing for each in moved):
        run.plan.changing |= dict.fromkeys(moved)
        raise Restart


def is_recursion(run: Run) -> bool:
    return bool(run.fold and (isinstance(run.fold.track, Rest) or _as_loop(run)))


def _as_loop(run: Run) -> Syntax | None:
    """The recursive function that is being run as a loop."""
    fold = run.fold
    return fold.site.subject if fold and fold.site.form is Form.TAIL_CALLS else None


def require_waiting(run: Run) -> None:
    if syntax := _as_loop(run):
        run.plan.fall_back(Fallback.WAITS, syntax)
