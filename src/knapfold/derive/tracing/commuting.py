"""Whether the turns of a loop can be taken in any order.

The order of the keys of a dict may depend on marks, and is then not kept. `Region.commutes` judges
the loop's own syntax. Here its values are looked at, for what that does not show.
"""

from __future__ import annotations

from collections import Counter
from typing import Any

from knapfold.derive.reading.syntax import Names, Syntax
from knapfold.derive.tracing import chains
from knapfold.derive.tracing.executing import Executor
from knapfold.derive.tracing.fusing import accumulates
from knapfold.derive.tracing.regions import Region
from knapfold.derive.tracing.snapshots import Snapshot
from knapfold.derive.tracing.symbols import Chain, Frame, Holder, Mapping, Series


def in_any_order(run: Executor, region: Region, frame: Frame, source: Any) -> set[Holder] | None:
    """All that the loop changes. None if the order of its turns may make a difference."""
    sums = region.accumulators.items()
    if not region.commutes or not all(accumulates(run, frame, *each) for each in sums):
        return None
    values = {name: run.variable(name, frame) for name in region.read - region.assigned}
    filled = [values.pop(name, None) for name in region.changed]
    defaulting = [values.pop(x) for x in region.looked_up if _has_default(values.get(x))]
    if not all(_takes_any_order(run, region, each) for each in filled):
        return None
    changed = {frame, *filled, *defaulting}
    read, ahead = Snapshot(values.values()), Snapshot([source])
    if len(changed) <= len(filled) + len(defaulting) or any(map(read.__contains__, changed)):
        return None
    names = region.assigned | _assigned_within(frame.function.syntax)
    if any(map(ahead.__contains__, filled)) or read.sees(frame, names) or ahead.sees(frame, names):
        return None
    for mapping in defaulting:
        mapping.is_ordered = False
    if not region.yields:
        return changed
    sink = run.sink_of(frame)
    further = sink.commutes() if sink.commutes else None
    return None if further is None else changed | further


def _assigned_within(syntax: Syntax) -> Names:
    """The names that inner functions assign outside themselves."""
    inner = syntax.inner.values()
    return frozenset(name for each in inner for name in each.nonlocals | _assigned_within(each))


def _has_default(value: Any) -> bool:
    return type(value) is Mapping and value.default is not None


def _takes_any_order(run: Executor, region: Region, holder: Any) -> bool:
    """It is told that its order is not Python's."""
    if type(holder) is Series and type(content := run.content(holder)) is Chain:
        if not holder.was_assigned:
            run.refill(holder, chains.with_order(content, is_ordered=False))
        return not holder.was_assigned
    if type(holder) is not Mapping or holder.kind is dict:
        return False
    holder.is_ordered = False
    is_added_to = holder.default in (int, float) and "update" not in region.attributes
    return holder.kind in (set, Counter) or is_added_to
