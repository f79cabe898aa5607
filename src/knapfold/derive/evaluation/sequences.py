"""Lengths, elements and slices of the sequences that depend on the structure."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from knapfold.derive.arithmetic import magnitude
from knapfold.derive.evaluation import (
    items,
    laziness,
    prelude,
    recall,
    series,
    snapshots,
    tallied,
    unrolling,
)
from knapfold.derive.evaluation.columns import Abstract
from knapfold.derive.evaluation.folds import Form
from knapfold.derive.evaluation.frames import Frame
from knapfold.derive.evaluation.plan import Seen
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.tracks import Stretch
from knapfold.derive.evaluation.values import (
    ITEMS,
    At,
    Call,
    Children,
    Closure,
    Counted,
    Indexed,
    Item,
    Mapped,
    Node,
    Position,
    Series,
    Sliced,
    Stream,
    TalliedEntries,
    View,
    Zipped,
)

_WIDEST_WINDOW = 24


def as_list(run: Run, function: Any, *arguments: Any) -> Stream:
    """A generator of the prelude, as a list that can be read any number of times."""
    return Stream(run.helper(function, *arguments).call, is_list=True)


def _require_sequence(run: Run, values: Any) -> None:
    if series.is_iterator(values):
        run.fail(TypeError("an iterator has no length and no elements; make it a list"))


def length(run: Run, values: Any) -> Any:
    match values:
        case View():
            return values.length
        case Mapped(base, _):
            return length(run, base)
        case Zipped(parts):
            return length(run, next(each for each in parts if isinstance(each, Series)))
        case Children(where, start, stop):
            return (
                stop - start if stop is not None and not start else _brood(run, where, start, stop)
            )
        case Sliced(base, head, tail):
            rest = run.binary(operator.sub, length(run, base), head + tail)
            return rest if run.holds(operator.gt, rest, 0) else 0
        case Counted(count):
            return count
        case TalliedEntries(table, _):
            tallied.give_up(run, table)
        case Series():
            _require_sequence(run, values)
            return run.helper(prelude.length, values)
    return run.natively(len, run.definite(values))


def _brood(run: Run, where: Any, start: int, stop: int | None) -> Any:
    if stop is not None:
        return stop - start
    if where == () and run.row == run.layout.top:
        degree = len(run.layout.structure.roots)
    else:
        degree = recall.read(run, run.layout.degree, where)
    return run.binary(operator.sub, degree, start) if start else degree


def is_filled(run: Run, values: Any) -> bool:
    if series.is_iterator(values):
        return True
    if isinstance(values, (Stream, Sliced)):
        return run.truth(run.helper(prelude.has_any, values))
    return run.holds(operator.gt, length(run, values), 0)


def element(run: Run, values: Any, index: Any) -> Any:
    """For an index that is known to be in range."""
    match values:
        case View(source, start, step, _):
            position = start + index * step
            return _item_at(run, position) if source == ITEMS else position
        case Mapped(base, comprehension):
            return _mapped(run, comprehension, element(run, base, index))
        case Zipped(parts):
            return tuple([element(run, each, index) for each in parts])
        case Children(where, start, _):
            return items.child(run, where, start + run.definite(index))
    return run.subscript(values, index)


def _item_at(run: Run, position: Any) -> Item:
    if type(position) is not Position:
        return Item(At(position))
    if position.slope != 1 or magnitude(position.offset) > 64:
        unrolling.obstruct(run, "reads items that lie far apart in one step")
    return Item(int(position.offset))


def around_here(run: Run, values: Any) -> Any:
    """A window that an end of the list has clipped, again relative to the one current item."""
    found = series.anchor(values)
    if not found or type(found[0]) is Position:
        return values
    here = run.definite(Position(1))
    return part(run, values, Position(1, -here) * found[1], 1, length(run, values))


def index_into(run: Run, values: Series, index: Any) -> Any:
    _require_sequence(run, values)
    if isinstance(values, (Counted, TalliedEntries)):
        return run.subscript(listed(run, values), index)
    if type(index) is slice:
        return sliced(run, values, index)
    index = _whole(run, index)
    if isinstance(values, (Stream, Sliced)):
        if type(index) is not int:
            index = run.definite(index)
        return run.helper(prelude.nth if index >= 0 else prelude.nth_last, values, index)
    size = length(run, values)
    if run.holds(operator.lt, index, 0):
        index = _whole(run, run.binary(operator.add, index, size))
        is_inside = run.holds(operator.ge, index, 0)
        if (
            type(index) is Position
            and is_inside
            and magnitude(index.offset) > 2
            and index.slope == 1
        ):
            index = run.definite(index)
    else:
        is_inside = run.holds(operator.lt, index, size)
    if not is_inside:
        run.fail(IndexError("list index out of range"))
    return element(run, values, index)


def _whole(run: Run, index: Any) -> Any:
    if type(index) is Position:
        return index
    return run.natively(operator.index, run.definite(index))


def sliced(run: Run, values: Any, bounds: slice) -> Any:
    if isinstance(values, (Stream, Sliced)):
        return _sliced_stream(run, values, bounds)
    size, step = length(run, values), 1 if bounds.step is None else _whole(run, bounds.step)
    if step != 1 or isinstance(values, Children):
        if isinstance(values, Children) and (rest := _later_children(run, values, bounds)):
            return rest
        fixed = run.concrete((bounds.start, bounds.stop, bounds.step))
        chosen = run.natively(range(run.definite(size)).__getitem__, slice(*fixed))
        return part(run, values, chosen.start, chosen.step, len(chosen))
    start = 0 if bounds.start is None else _clipped(run, bounds.start, size)
    stop = size if bounds.stop is None else _clipped(run, bounds.stop, size)
    is_empty = not run.holds(operator.ge, stop - start, 0)
    return part(run, values, start, 1, 0 if is_empty else stop - start)


def _later_children(run: Run, children: Children, bounds: slice) -> Children | None:
    start = bounds.start or 0
    if type(start) is not int or start < 0 or (bounds.stop, bounds.step) != (None, None):
        return None
    if run.holds(operator.lt, length(run, children), start):
        return Children(children.where, 0, 0)
    return replace(children, start=children.start + start)


def _clipped(run: Run, bound: Any, size: Any) -> Any:
    bound = _whole(run, bound)
    if run.holds(operator.lt, bound, 0):
        return 0 if run.holds(operator.lt, bound + size, 0) else bound + size
    return size if run.holds(operator.gt, bound, size) else bound


def part(run: Run, values: Any, start: Any, step: int, count: Any) -> Any:
    """`count` elements that are known to be in range."""
    match values:
        case View(source, first, stride, _):
            return View(source, first + start * stride, stride * step, count)
        case Mapped(base, comprehension):
            return Mapped(part(run, base, start, step, count), comprehension)
        case Zipped(parts):
            return Zipped(tuple([part(run, each, start, step, count) for each in parts]))
    start, count = run.definite(start), run.definite(count)
    if isinstance(values, Children) and step == 1:
        return Children(values.where, values.start + start, values.start + start + count)
    chosen = [element(run, values, start + step * index) for index in range(count)]
    return run.own(chosen) if isinstance(values, Children) else tuple(chosen)


def _sliced_stream(run: Run, values: Stream | Sliced, bounds: slice) -> Any:
    start, stop, step = run.concrete((bounds.start or 0, bounds.stop, bounds.step))
    base = values if isinstance(values, Sliced) else Sliced(values, 0, 0)
    if step in (None, 1) and start >= 0 and (stop is None or stop < 0):
        return Sliced(base.base, base.head + start, base.tail - (stop or 0))
    if step in (None, 1) and start >= 0:
        return as_list(run, prelude.between, values, start, stop)
    return run.subscript(listed(run, values), bounds)


def trimmed(run: Run, values: Sliced) -> Stream:
    return as_list(run, prelude.without_ends, values.base, values.head, values.tail)


def listed(run: Run, values: Any) -> list[Any]:
    """A real list of the elements. For a long sequence, that means many states."""
    reader, values = values, series.reusable(run, values)
    if isinstance(values, Children):
        count = run.definite(length(run, values))
        found = [element(run, values, index) for index in range(count)]
    elif isinstance(values, Indexed):
        found = list(elements(run, values))
    elif isinstance(values, Series):
        found = run.helper(prelude.to_list, values)
    else:
        found = list(plain_values(run, values))
    if reader is not values:
        snapshots.release(run, reader)
    run.own(found)
    return found


def elements(run: Run, values: Any) -> Iterator[Any]:
    """Each element on its own: of a window around the current item, or of a few fixed items."""
    size = length(run, values)
    if run.group and not run.fold:
        run.start_fold()
    if run.fold and series.anchor(values):
        if run.holds(operator.gt, size, _WIDEST_WINDOW):
            unrolling.obstruct(run, "goes over the list again for each item")
        track = run.fold.track
        is_strided = isinstance(track, Stretch) and abs(track.rows.step) > 1
        is_loop = is_strided and run.fold.site.form is Form.LOOP
        if is_loop and run.plan.has(Seen.LOOPS_OVER_POSITIONS, run.fold.site.subject[0]):
            unrolling.obstruct(run, "goes over blocks of the list")
    count = run.definite(size)
    if type(size) is Position:
        values = around_here(run, values)
    return (element(run, values, index) for index in range(count))


def plain_values(run: Run, values: Any) -> Iterator[Any]:
    values = run.definite(values)
    if isinstance(values, Abstract):
        run.fail(TypeError(f"{'a tree' if type(values) is Node else 'this'} is not iterable"))
    require_readable(run, values)
    iterator = run.natively(iter, values)
    while (value := run.natively(next, iterator, iterator)) is not iterator:
        run.tick()
        yield value


def require_readable(run: Run, values: Any) -> None:
    if isinstance(values, Iterator) and id(values) not in run.owned:
        run.refuse(
            f"{run.place} uses up an iterator from outside the function, or one that `zip` read.",
            "Make it a list.",
        )


def _mapped(run: Run, comprehension: Closure, value: Any) -> Any:
    """What a comprehension with one clause makes of one value."""
    node: Any = comprehension.syntax.node
    frame = Frame(Call(comprehension, ()), None, False, False)
    place = run.syntax, run.node
    run.syntax, run.node = comprehension.syntax, node
    run.assign(frame, node.generators[0].target, value)
    result = run.evaluate(frame, node.elt)
    laziness.notice_element(run, comprehension.syntax, result)
    run.syntax, run.node = place
    return result
