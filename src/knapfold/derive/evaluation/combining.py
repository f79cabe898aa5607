"""Sequences that are zipped, joined or compared with one another."""

from __future__ import annotations

import operator
from collections.abc import Iterator
from contextlib import nullcontext
from itertools import islice
from typing import Any

from knapfold.derive.arithmetic import Operator
from knapfold.derive.evaluation import laziness, prelude, recipes, sequences, series, snapshots
from knapfold.derive.evaluation.contents import CONTAINERS
from knapfold.derive.evaluation.plan import Fallback, Seen
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import (
    NUMBERS,
    Indexed,
    Once,
    Series,
    Sliced,
    Stream,
    View,
    Zipped,
)


def zipped(run: Run, parts: list[Any], strict: bool = False) -> Any:
    sources = {key: x for each in parts for key, x in read_later(run, each).items()}
    is_lazy = any(series.is_iterator(each) or isinstance(each, Iterator) for each in parts)
    with snapshots.reading_ahead(run, sources) if is_lazy else nullcontext():
        parts = [series.reusable(run, each) for each in parts]
        most = run.layout.size + 1 if any(isinstance(x, Indexed) for x in parts) else None
        parts = [_read_out(run, x, most) if isinstance(x, Iterator) else x for x in parts]
        sizes = [sequences.length(run, each) for each in parts if strict]
        made = _zipped(run, parts)
    if any(run.holds(operator.ne, each, sizes[0]) for each in sizes[1:]):
        run.fail(ValueError("zip() is strict, and its arguments differ in length"))
    snapshots.take(run, sources, made)
    return made


def read_later(run: Run, values: Any) -> dict[int, Any]:
    """By id, what Python looks at whenever it takes the next of these values."""
    if isinstance(values, CONTAINERS):
        return {id(values): values} if id(values) in run.owned else {}
    is_fixed = isinstance(values, (Series, tuple)) and not series.is_iterator(values)
    return {} if is_fixed else snapshots.sources_of(run, [values])


def _read_out(run: Run, values: Any, most: int | None) -> Any:
    found = tuple(islice(sequences.plain_values(run, values), most))
    del run.owned[id(values)]  # It is not where Python would have left it.
    return found


def _zipped(run: Run, parts: list[Any]) -> Any:
    if all(isinstance(each, Indexed) or not isinstance(each, Series) for each in parts):
        return Once(_zipped_by_index(run, parts))
    slices = [Sliced(each, 0, 0) if isinstance(each, Stream) else each for each in parts]
    if all(isinstance(each, Sliced) and each.base is slices[0].base for each in slices):
        heads = tuple(each.head for each in slices)
        width = max(each.head + each.tail for each in slices) + 1
        return run.helper(prelude.windows, slices[0].base, heads, width)
    leader = next(index for index, each in enumerate(parts) if isinstance(each, Series))
    others = [tuple(run.listed(each)) for each in parts[:leader] + parts[leader + 1 :]]
    return run.helper(prelude.alongside, parts[leader], leader, tuple(zip(*others, strict=False)))


def _zipped_by_index(run: Run, parts: list[Any]) -> Any:
    known = [each for each in parts if isinstance(each, Series)]
    count = sequences.length(run, known[0])
    parts = [each if isinstance(each, Series) else _indexable(run, each) for each in parts]
    for each in parts:
        if run.holds(operator.lt, size := sequences.length(run, each), count):
            count = size
    return Zipped(tuple([sequences.part(run, each, 0, 1, count) for each in parts]))


def _indexable(run: Run, values: Any) -> Any:
    if type(values) is range:
        return View(NUMBERS, values.start, values.step, len(values))
    return tuple(islice(sequences.plain_values(run, values), run.layout.size))


def unzipped(run: Run, rows: Any) -> Any:
    """`zip(*rows)`. Where the rows are many and of one width, each column is a recipe."""
    place = run.place
    if not run.plan.has(Fallback.REAL_TUPLES):
        rows = recipes.as_list(run, rows)
    if not isinstance(rows, Series) or run.plan.has(Fallback.REAL_TUPLES):
        return run.call(zip, run.listed(rows), {})
    run.plan.note(Seen.LAZY_TUPLES)
    width = run.definite(run.helper(prelude.first_width, rows))
    if width is not None and not run.helper(prelude.have_width, rows, width):
        run.plan.fall_back(Fallback.EAGER, place)
    columns = [sequences.as_list(run, prelude.column, rows, index) for index in range(width or 0)]
    run.known |= {("made", id(each)): (each, place) for each in columns}
    return run.own(iter(columns))


def chained(run: Run, parts: list[Any]) -> Any:
    if run.plan.has(Fallback.EAGER, run.place):
        return run.own([value for each in parts for value in run.listed(each)])
    kept = [_as_part(run, each) for each in parts]
    made = sequences.as_list(run, prelude.chained, tuple(kept))
    run.known["made", id(made)] = made, run.place
    return made


def _as_part(run: Run, values: Any) -> Any:
    made = recipes.as_list(run, values)
    return made if isinstance(made, Series) else tuple(made)


def joined(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    is_list = all(isinstance(each, (Series, list, tuple)) for each in (left, right))
    if (
        operation is operator.add
        and is_list
        and not (series.is_iterator(left) or series.is_iterator(right))
    ):
        return chained(run, [left, right])
    plain = [run.listed(each) if isinstance(each, Series) else each for each in (left, right)]
    return run.binary(operation, *plain)


def compared(run: Run, operation: Operator, left: Any, right: Any) -> Any:
    values, other = (left, right) if isinstance(left, Series) else (right, left)
    laziness.notice_type(run)
    if operation in (operator.eq, operator.ne):
        if series.is_iterator(values) or not isinstance(other, (Series, list, tuple)):
            return operation is operator.ne
        if isinstance(other, (list, tuple)) and not other and series.is_like(run, values, other):
            return sequences.is_filled(run, values) == (operation is operator.ne)
        if not isinstance(other, Series) and not series.is_like(run, values, other):
            return operation is operator.ne
    plain = [run.listed(each) if isinstance(each, Series) else each for each in (left, right)]
    return run.compare(operation, *map(list, plain))
