"""What can be told of a sequence or an iterator without reading its elements."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from knapfold.derive.evaluation import contents
from knapfold.derive.evaluation.columns import Same
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import (
    NUMBERS,
    Children,
    Mapped,
    Node,
    Once,
    Series,
    Stream,
    TalliedEntries,
    View,
    Zipped,
)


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
                abreast = [each for each in found if each[1] == step]
                return max(abreast, key=lambda each: (each[0] - first) * step)[0], step
    return None


def _is_count(values: Any) -> bool:
    return type(values) is View and values.source == NUMBERS


def draws_on_structure(run: Run, values: Any) -> bool:
    """Whether a list of these would be as long as the data, and so is better not made."""
    if isinstance(values, Once):
        return draws_on_structure(run, values.base)
    if isinstance(values, Stream):
        found = contents.reachable(run, [value for _, value in values.call.arguments])
        return any(isinstance(each, (View, Children, Node)) for each in found)
    return isinstance(values, Series) and not isinstance(values, TalliedEntries)


def is_like(run: Run, series: Series, other: Any) -> bool:
    """A list never equals a tuple. The children of a term may be either."""
    if isinstance(series, Children) and run.layout.structure.kind == "term":
        slots = (slot for each in run.layout.structure.constructors for slot in each.slots)
        containers = {slot.container for slot in slots} - {None}
        if len(containers) > 1:
            run.refuse(f"{run.place} compares a field of subterms.", "Test its length instead.")
        return type(other) in containers
    return isinstance(other, list)
