"""A comprehension over the list that reads no mark is the same for every selection."""

from __future__ import annotations

from collections import deque
from typing import Any, cast

from knapfold.derive.evaluation import contents, native, sequences, series
from knapfold.derive.evaluation.columns import Abstract, Column, Same, key_of
from knapfold.derive.evaluation.decisions import Leaf
from knapfold.derive.evaluation.folds import Job
from knapfold.derive.evaluation.plan import Varies
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.tracks import Stretch
from knapfold.derive.evaluation.values import (
    Call,
    Cell,
    Closure,
    Composite,
    Indexed,
    Once,
    Position,
    Raised,
)
from knapfold.derive.reading.syntax import SOURCE

_MOST_PATHS = 200


def constant_values(run: Run, closure: Closure, source: Any) -> tuple[Any, ...] | None:
    """What it yields, worked out on whole columns. None unless that is plain, fixed values."""
    values = source.base if isinstance(source, Once) else source
    if run.fold or run.group or not isinstance(values, Indexed) or _mentions_marks(closure):
        return None
    anchor, count = series.anchor(values), sequences.length(run, values)
    if not (anchor and count) or anchor[1] != 1:
        return None
    known, key = run.layout.constants, (closure.syntax, _key(run, closure), _key(run, values))
    if key not in known:
        try:
            known[key] = _worked_out(run, closure, values, range(anchor[0], anchor[0] + count))
        except (Varies, Raised):
            known[key] = None
    found: tuple[Any, ...] | None = known[key]
    return found


def _mentions_marks(closure: Closure) -> bool:
    return closure.syntax.writes_outside or not closure.syntax.attributes.isdisjoint(
        {"marked", "mark"}
    )


def _key(run: Run, value: Any) -> tuple[Any, ...]:
    """Everything that a value holds, in the order that it is met."""
    return tuple(_part_key(run, each) for each in contents.reachable(run, [value], repeats=True))


def _part_key(run: Run, value: Any) -> Any:
    if isinstance(value, (tuple, list, deque)) and (
        isinstance(value, tuple) or id(value) in run.owned
    ):
        return type(value), len(value)
    if id(value) in run.owned:
        return (type(value), *value) if isinstance(value, (dict, set)) else Same(value)
    return type(value) if isinstance(value, (Cell, Composite)) else key_of(value)


class _Collector:
    """Stands in for the loop that the comprehension feeds."""

    def __init__(self) -> None:
        self.values: list[Any] = []

    def take(self, run: Run, value: Any) -> None:
        self.values.append(_plain(run, value))

    def chain(self) -> Any:
        raise Varies


def _plain(run: Run, value: Any) -> Any:
    value = run.lowered(value)
    if type(value) is tuple and contents.holds_abstract(run, value):
        parts = [_plain(run, each) for each in value]
        return native.for_each_item(run, native.tuple_of, parts, {})
    if (isinstance(value, Abstract) and type(value) is not Column) or id(value) in run.owned:
        raise Varies
    return value


def _worked_out(run: Run, closure: Closure, values: Any, rows: range) -> tuple[Any, ...]:
    by_row: list[Any] = [()] * run.layout.size
    job = Job(lambda _: Leaf(None, {}), None, Stretch(rows).group(run.layout), None)
    queue: deque[Any] = deque([(job, ())])
    for _ in range(_MOST_PATHS):
        scratch, collector = (
            type(run)(run.exploration, job, queue.popleft()[1], queue),
            _Collector(),
        )
        scratch.is_constant = True
        scratch.owned = dict(run.owned)
        element = sequences.element(scratch, values, Position(1, -rows.start))
        scratch.execute(Call(closure, ((SOURCE, (element,)),)), cast("Any", collector))
        assert scratch.group
        for row in scratch.group.rows.tolist():
            by_row[row] = [x.cells[row] if type(x) is Column else x for x in collector.values]
        if not queue:
            return tuple(value for found in by_row for value in found)
    raise Varies
