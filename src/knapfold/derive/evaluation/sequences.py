"""Lengths, elements and slices of the sequences that depend on the structure."""

from __future__ import annotations

import operator
from dataclasses import replace
from typing import Any

from knapfold.derive.arithmetic import Operator, magnitude
from knapfold.derive.evaluation import (
    access,
    calls,
    comprehensions,
    descent,
    items,
    loops,
    operators,
    prelude,
    tallied,
)
from knapfold.derive.evaluation.columns import Same
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import (
    ITEMS,
    NUMBERS,
    At,
    Children,
    Counted,
    Indexed,
    Item,
    Mapped,
    Node,
    Once,
    Position,
    Series,
    Sliced,
    Stream,
    TalliedEntries,
    View,
    Zipped,
)


def helper(run: Run, function: Any, *arguments: Any) -> Any:
    """Evaluate a function of the prelude."""
    return calls.call(run, function, list(arguments), {})


def as_list(run: Run, function: Any, *arguments: Any) -> Stream:
    """A generator of the prelude, as a list that can be read any number of times."""
    return Stream(helper(run, function, *arguments).call, is_list=True)


def is_iterator(values: Any) -> bool:
    return isinstance(values, Once) or (isinstance(values, Stream) and not values.is_list)


def use_up(run: Run, iterator: Any) -> Any:
    """What an iterator goes over. It may be asked for once."""
    if Same(iterator) in run.known:
        run.refuse(
            f"{run.place} reads an iterator over the structure that has been read before.",
            "Make it a list, with brackets or list(...), or write it out again here.",
        )
    run.known[Same(iterator)] = True
    return iterator.base if isinstance(iterator, Once) else replace(iterator, is_list=True)


def reusable(run: Run, values: Any) -> Any:
    return use_up(run, values) if is_iterator(values) else values


def _require_sequence(run: Run, values: Any) -> None:
    if is_iterator(values):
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
            rest = operators.binary(run, operator.sub, length(run, base), head + tail)
            return rest if operators.holds(run, operator.gt, rest, 0) else 0
        case Counted(count):
            return count
        case TalliedEntries(table, _):
            tallied.give_up(run, table)
        case Series():
            _require_sequence(run, values)
            return helper(run, prelude.length, values)
    return operators.natively(run, len, operators.definite(run, values))


def _brood(run: Run, where: Any, start: int, stop: int | None) -> Any:
    if stop is not None:
        return stop - start
    if where == () and run.row == run.layout.top:
        degree = len(run.layout.structure.roots)
    else:
        degree = items.read(run, run.layout.degree, where)
    return operators.binary(run, operator.sub, degree, start) if start else degree


def is_filled(run: Run, values: Any) -> bool:
    if is_iterator(values):
        return True
    if isinstance(values, (Stream, Sliced)):
        return operators.truth(run, helper(run, prelude.has_any, values))
    return operators.holds(run, operator.gt, length(run, values), 0)


def anchor(values: Any) -> tuple[Any, int] | None:
    """The position of the first element's foremost item, and the step to the next element's."""
    match values:
        case View(_, start, step, _):
            return start, step
        case Mapped(base, _):
            return anchor(base)
        case Zipped(parts):
            found = [x for each in parts if not _is_count(each) and (x := anchor(each))]
            if found and all(type(start - found[0][0]) is int for start, _ in found):
                first, step = found[0]
                return max(found, key=lambda each: (each[0] - first) * step)[0], step
    return None


def _is_count(values: Any) -> bool:
    return type(values) is View and values.source == NUMBERS


def element(run: Run, values: Any, index: Any) -> Any:
    """For an index that is known to be in range."""
    match values:
        case View(source, start, step, _):
            position = start + index * step
            return _item_at(run, position) if source == ITEMS else position
        case Mapped(base, comprehension):
            return comprehensions.apply(run, comprehension, element(run, base, index))
        case Zipped(parts):
            return tuple([element(run, each, index) for each in parts])
        case Children(where, start, _):
            return items.child(run, where, start + operators.definite(run, index))
    return access.subscript(run, values, index)


def _item_at(run: Run, position: Any) -> Item:
    if type(position) is not Position:
        return Item(At(position))
    if position.slope != 1 or magnitude(position.offset) > 64:
        loops.obstruct(run, "reads items that lie far apart in one step")
    return Item(int(position.offset))


def around_here(run: Run, values: Any) -> Any:
    """A window that an end of the list has clipped, again relative to the one current item."""
    found = anchor(values)
    if not found or type(found[0]) is Position:
        return values
    here = operators.definite(run, Position(1))
    return part(run, values, Position(1, -here) * found[1], 1, length(run, values))


def index_into(run: Run, values: Series, index: Any) -> Any:
    _require_sequence(run, values)
    if isinstance(values, (Counted, TalliedEntries)):
        return access.subscript(run, listed(run, values), index)
    if type(index) is slice:
        return sliced(run, values, index)
    index = _whole(run, index)
    if isinstance(values, (Stream, Sliced)):
        if type(index) is not int:
            index = operators.definite(run, index)
        return helper(run, prelude.nth if index >= 0 else prelude.nth_last, values, index)
    size = length(run, values)
    if operators.holds(run, operator.lt, index, 0):
        index = _whole(run, operators.binary(run, operator.add, index, size))
        is_inside = operators.holds(run, operator.ge, index, 0)
        if (
            type(index) is Position
            and is_inside
            and magnitude(index.offset) > 2
            and index.slope == 1
        ):
            index = operators.definite(run, index)
    else:
        is_inside = operators.holds(run, operator.lt, index, size)
    if not is_inside:
        run.fail(IndexError("list index out of range"))
    return element(run, values, index)


def _whole(run: Run, index: Any) -> Any:
    if type(index) is Position:
        return index
    return operators.natively(run, operator.index, operators.definite(run, index))


def sliced(run: Run, values: Any, bounds: slice) -> Any:
    if isinstance(values, (Stream, Sliced)):
        return _sliced_stream(run, values, bounds)
    size, step = length(run, values), 1 if bounds.step is None else _whole(run, bounds.step)
    if step != 1 or isinstance(values, Children):
        if isinstance(values, Children) and (rest := _later_children(run, values, bounds)):
            return rest
        fixed = items.concrete(run, (bounds.start, bounds.stop, bounds.step))
        chosen = operators.natively(
            run, range(operators.definite(run, size)).__getitem__, slice(*fixed)
        )
        return part(run, values, chosen.start, chosen.step, len(chosen))
    start = 0 if bounds.start is None else _clipped(run, bounds.start, size)
    stop = size if bounds.stop is None else _clipped(run, bounds.stop, size)
    is_empty = not operators.holds(run, operator.ge, stop - start, 0)
    return part(run, values, start, 1, 0 if is_empty else stop - start)


def _later_children(run: Run, children: Children, bounds: slice) -> Children | None:
    start = bounds.start or 0
    if type(start) is not int or start < 0 or (bounds.stop, bounds.step) != (None, None):
        return None
    if operators.holds(run, operator.lt, length(run, children), start):
        return Children(children.where, 0, 0)
    return replace(children, start=children.start + start)


def _clipped(run: Run, bound: Any, size: Any) -> Any:
    bound = _whole(run, bound)
    if operators.holds(run, operator.lt, bound, 0):
        return 0 if operators.holds(run, operator.lt, bound + size, 0) else bound + size
    return size if operators.holds(run, operator.gt, bound, size) else bound


def part(run: Run, values: Any, start: Any, step: int, count: Any) -> Any:
    """`count` elements that are known to be in range."""
    match values:
        case View(source, first, stride, _):
            return View(source, first + start * stride, stride * step, count)
        case Mapped(base, comprehension):
            return Mapped(part(run, base, start, step, count), comprehension)
        case Zipped(parts):
            return Zipped(tuple([part(run, each, start, step, count) for each in parts]))
    start, count = operators.definite(run, start), operators.definite(run, count)
    if isinstance(values, Children) and step == 1:
        return Children(values.where, values.start + start, values.start + start + count)
    chosen = [element(run, values, start + step * index) for index in range(count)]
    return run.own(chosen) if isinstance(values, Children) else tuple(chosen)


def _sliced_stream(run: Run, values: Stream | Sliced, bounds: slice) -> Any:
    start, stop, step = items.concrete(run, (bounds.start or 0, bounds.stop, bounds.step))
    base = values if isinstance(values, Sliced) else Sliced(values, 0, 0)
    if step in (None, 1) and start >= 0 and (stop is None or stop < 0):
        return Sliced(base.base, base.head + start, base.tail - (stop or 0))
    if step in (None, 1) and start >= 0:
        return as_list(run, prelude.between, values, start, stop)
    return access.subscript(run, listed(run, values), bounds)


def trimmed(run: Run, values: Sliced) -> Stream:
    return as_list(run, prelude.without_ends, values.base, values.head, values.tail)


def listed(run: Run, values: Any) -> list[Any]:
    """A real list of the elements. For a long sequence, that means many states."""
    values = reusable(run, values)
    if isinstance(values, Children):
        count = operators.definite(run, length(run, values))
        found = [element(run, values, index) for index in range(count)]
    elif isinstance(values, Indexed):
        found = list(loops.elements(run, values))
    elif isinstance(values, Series):
        found = helper(run, prelude.to_list, values)
    else:
        found = list(loops.plain_values(run, values))
    run.own(found)
    return found


def zipped(run: Run, parts: list[Any]) -> Any:
    parts = [reusable(run, each) for each in parts]
    if all(isinstance(each, Indexed) or not isinstance(each, Series) for each in parts):
        return Once(_zipped_by_index(run, parts))
    slices = [Sliced(each, 0, 0) if isinstance(each, Stream) else each for each in parts]
    if all(isinstance(each, Sliced) and each.base is slices[0].base for each in slices):
        heads = tuple(each.head for each in slices)
        width = max(each.head + each.tail for each in slices) + 1
        return helper(run, prelude.windows, slices[0].base, heads, width)
    leader = next(index for index, each in enumerate(parts) if isinstance(each, Series))
    others = [tuple(listed(run, each)) for each in parts[:leader] + parts[leader + 1 :]]
    return helper(run, prelude.alongside, parts[leader], leader, tuple(zip(*others, strict=False)))


def _zipped_by_index(run: Run, parts: list[Any]) -> Any:
    known = [each for each in parts if isinstance(each, Series)]
    count = length(run, known[0])
    parts = [each if isinstance(each, Series) else _indexable(run, each) for each in parts]
    for each in parts:
        if operators.holds(run, operator.lt, size := length(run, each), count):
            count = size
    return Zipped(tuple([part(run, each, 0, 1, count) for each in parts]))


def _indexable(run: Run, values: Any) -> Any:
    if type(values) is range:
        return View(NUMBERS, values.start, values.step, len(values))
    plain = loops.plain_values(run, values)
    return tuple(each for _, each in zip(range(run.layout.size), plain, strict=False))


def chained(run: Run, parts: list[Any]) -> Any:
    if run.plan.has("eager", run.place):
        return run.own([value for each in parts for value in listed(run, each)])
    kept = [_as_part(run, each) for each in parts]
    made = as_list(run, prelude.chained, tuple(kept))
    run.known["made", id(made)] = made, run.place
    return made


def _as_part(run: Run, values: Any) -> Any:
    made = comprehensions.as_list(run, values)
    return made if isinstance(made, Series) else tuple(made)


def joined(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    is_list = all(isinstance(each, (Series, list, tuple)) for each in (left, right))
    if operation is operator.add and is_list and not (is_iterator(left) or is_iterator(right)):
        return chained(run, [left, right])
    plain = [listed(run, each) if isinstance(each, Series) else each for each in (left, right)]
    return operators.binary(run, operation, *plain)


def compared(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    series, other = (left, right) if isinstance(left, Series) else (right, left)
    if operation in (operator.eq, operator.ne):
        if is_iterator(series) or not isinstance(other, (Series, list, tuple)):
            return operation is operator.ne
        if isinstance(other, (list, tuple)) and not other and is_like(run, series, other):
            return is_filled(run, series) == (operation is operator.ne)
        if not isinstance(other, Series) and not is_like(run, series, other):
            return operation is operator.ne
    plain = [listed(run, each) if isinstance(each, Series) else each for each in (left, right)]
    return operators.compare(run, operation, *map(list, plain))


def is_like(run: Run, series: Series, other: Any) -> bool:
    """A list never equals a tuple. The children of a term may be either."""
    if isinstance(series, Children) and run.layout.structure.kind == "term":
        slots = (slot for each in run.layout.structure.constructors for slot in each.slots)
        containers = {slot.container for slot in slots} - {None}
        if len(containers) > 1:
            run.refuse(f"{run.place} compares a field of subterms.", "Test its length instead.")
        return type(other) in containers
    return isinstance(other, list)


def draws_on_structure(run: Run, values: Any) -> bool:
    """Whether a list of these would be as long as the data, and so is better not made."""
    if isinstance(values, Once):
        return draws_on_structure(run, values.base)
    if isinstance(values, Stream):
        found = descent.reachable(run, [value for _, value in values.call.arguments])
        return any(isinstance(each, (View, Children, Node)) for each in found)
    return isinstance(values, Series) and not isinstance(values, TalliedEntries)
