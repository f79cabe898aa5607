"""`for` loops. Values are pushed into a loop, so a generator is just a call that feeds one.

A loop over the structure becomes a fold, together with the loops that it feeds.
"""

from __future__ import annotations

import operator
from fractions import Fraction
from functools import partial
from typing import Any

from knapfold.derive.arithmetic import rational
from knapfold.derive.evaluation import (
    contents,
    descent,
    folding,
    prelude,
    separate,
    sequences,
    series,
    snapshots,
    tallied,
    unrolling,
)
from knapfold.derive.evaluation.frames import Loop, roots_of
from knapfold.derive.evaluation.plan import Fallback, Seen
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.tracks import Brood, Rest, Stretch
from knapfold.derive.evaluation.values import (
    ITEMS,
    NUMBERS,
    UP,
    At,
    Children,
    Counted,
    Item,
    Known,
    Mapped,
    Node,
    Once,
    Position,
    Sliced,
    Stream,
    TalliedEntries,
    View,
    Zipped,
)

_FEW_PICKED = 2
_BRIEF_RELIEF = 6


def iterate(run: Run, values: Any, loop: Loop, is_all: bool = True) -> None:
    """Push each value into the loop. `is_all` says that it will get no others."""
    try:
        _push(run, values, loop, is_all)
    finally:
        if run.snapshots and type(values) is not Known:
            snapshots.release(run, values)


def _push(run: Run, values: Any, loop: Loop, is_all: bool) -> None:
    if isinstance(values, Once):
        values = series.use_up(run, values)
    if isinstance(values, Counted):
        run.plan.fall_back(Fallback.WHOLE_GROUPS)
    if isinstance(values, Sliced):
        values = sequences.trimmed(run, values)
    if isinstance(values, Stream):
        _drain(run, values, loop, is_all)
    elif isinstance(values, Children):
        _over_children(run, values, loop, is_all)
    elif isinstance(values, (View, Mapped, Zipped)):
        _over_list(run, values, loop, is_all)
    elif type(values) is range and _is_positional(run, values, loop):
        _over_positions(run, values, loop)
    elif isinstance(values, TalliedEntries):
        tallied.iterate(run, values, loop)
    elif rows := _picked(run, values):
        snapshots.take(run, {id(values): values}, values)
        whole = View(ITEMS, 0, 1, run.layout.size)
        iterate(run, run.helper(prelude.picked, whole, rows), loop, is_all)
    elif separate.is_worth_it(run, values, loop):
        separate.take_one(run, list(values), loop)
    else:
        for value in sequences.plain_values(run, values):
            loop.take(run, value)


def _drain(run: Run, stream: Stream, loop: Loop, is_all: bool) -> None:
    if not stream.is_list:
        series.use_up(run, stream)
    below = descent.first_child(run, stream.call)
    if below is None:
        run.execute(stream.call, consumer=loop, feeds_all=is_all)
        return
    track = Brood(below, below + 1, run.row, is_call=True)
    folding.fold_into(run, loop, False, track, stream.call, partial(_drain_here, loop), once=True)


def _drain_here(loop: Loop, run: Run, call: Any) -> None:
    run.execute(call, consumer=loop, feeds_all=False)


def _over_children(run: Run, children: Children, loop: Loop, is_all: bool) -> None:
    where = children.where
    if unrolling.is_unrolled(run, loop):
        for child in run.listed(children):
            loop.take(run, child)
    elif where == ():
        track = Brood(children.start, children.stop, run.row)
        folding.fold_into(run, loop, is_all, track, None, lambda run, _: loop.take(run, Node(())))
    elif isinstance(where, tuple) and where[0] != UP:
        track = Brood(where[0], where[0] + 1, run.row, is_call=True)
        again = partial(_again, loop, is_all)
        folding.fold_into(run, loop, is_all, track, children, again, once=True)
    else:
        unrolling.obstruct(run, "loops over the children of a node that is not below this one")


def _again(loop: Loop, is_all: bool, run: Run, values: Any) -> None:
    iterate(run, values, loop, is_all)


def _over_list(run: Run, values: Any, loop: Loop, is_all: bool) -> None:
    length, anchor = sequences.length(run, values), series.anchor(values)
    is_rest = anchor and type(length) is type(anchor[0]) is Position and anchor[1] == 1
    if is_rest and run.fold and descent.is_recursion(run) and run.fold.track.direction == 1:
        _over_rest(run, values, loop, is_all)
    elif unrolling.is_unrolled(run, loop) and separate.is_separable(run, loop):
        separate.take_one(run, list(sequences.elements(run, values)), loop)
    elif run.fold or run.group or anchor is None or unrolling.is_unrolled(run, loop):
        is_outermost, steps = not (run.fold or run.group), run.steps
        for value in sequences.elements(run, values):
            loop.take(run, value)
        if is_outermost and len(run.decisions) < unrolling.FEW_ITEMS:
            # That was work in proportion to the data, which no allowance for states should pay.
            relief = min(length // 50, _BRIEF_RELIEF) if run.exploration.is_brief else length // 50
            run.steps = steps + (run.steps - steps) // max(relief, 1)
    elif length:
        first, stride = anchor
        track = Stretch(range(first, first + stride * length, stride))
        index = Position(1, -first) * rational(Fraction(1, stride))
        step = partial(_take_element, loop, index)
        folding.fold_into(run, loop, is_all, track, values, step)


def _take_element(loop: Loop, index: Position, run: Run, values: Any) -> None:
    loop.take(run, sequences.element(run, values, index))


def _over_rest(run: Run, values: Any, loop: Loop, is_all: bool) -> None:
    """Within a recursion, a loop over the rest of the list is one more recursion."""
    while sequences.is_filled(run, values):
        anchor = series.anchor(values)
        if anchor and anchor[0].offset > 0:
            descent.require_waiting(run)
            track = Rest(1, None if run.row is None else run.row + 1)
            folding.fold_into(
                run, loop, is_all, track, values, partial(_again, loop, is_all), once=True
            )
            return
        loop.take(run, sequences.element(run, values, 0))
        values = sequences.sliced(run, values, slice(1, None))


def _is_positional(run: Run, numbers: range, loop: Loop) -> bool:
    """Whether these look like positions in the list. If they are not, the loop is unrolled."""
    if (
        run.fold
        or run.group
        or not run.layout.is_list
        or unrolling.is_unrolled(run, loop)
        or not numbers[1:]
    ):
        return False
    inside = range(-1, run.layout.size + 2)
    cells = [cell for _, _, cell in roots_of(loop.chain())]
    return numbers[0] in inside and numbers[-1] in inside and contents.reaches_list(run, cells)


def _over_positions(run: Run, numbers: range, loop: Loop) -> None:
    inside = range(run.layout.size)
    while numbers and numbers[0] not in inside:
        loop.take(run, numbers[0])
        numbers = numbers[1:]
    count = len(numbers)
    while count and numbers[count - 1] not in inside:
        count -= 1
    run.plan.note(Seen.LOOPS_OVER_POSITIONS, loop.node)
    _over_list(run, View(NUMBERS, numbers.start, numbers.step, count), loop, False)
    for number in numbers[count:]:
        loop.take(run, number)


def _picked(run: Run, values: Any) -> frozenset[int] | None:
    """The rows of a list of fixed items in their order, which one pass can pick out."""
    if (
        type(values) not in (list, contents.VALUES)
        or len(values) <= _FEW_PICKED
        or run.fold
        or run.group
    ):
        return None
    rows = [x.where.row for x in values if type(x) is Item and type(x.where) is At]
    is_all = len(rows) == len(values) and run.layout.is_list
    return frozenset(rows) if is_all and all(map(operator.lt, rows, rows[1:])) else None
