"""Some values are read now, or copied, that Python would read later.

`zip` lists all its arguments but one, `groupby` reads a whole group ahead, a generator of constants
is worked out where it is written, and real code is handed copies. That is right for as long as
nothing changes what they were read from. If something does, the function is refused.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from knapfold.derive.evaluation import contents
from knapfold.derive.evaluation.runs import Run, Snapshot
from knapfold.derive.evaluation.values import Cell, Raised


def sources_of(run: Run, values: Iterable[Any]) -> dict[int, Any]:
    """By id, the variables and containers that reading these may depend on."""
    found = contents.reachable(run, values)
    return {id(each): each for each in found if type(each) is Cell or id(each) in run.owned}


def take(
    run: Run, sources: dict[int, Any], reader: Any, is_needed: Callable[[], bool] = lambda: True
) -> None:
    if sources:
        run.snapshots.append(Snapshot(run.place, sources, reader, is_needed))


@contextmanager
def reading_ahead(run: Run, sources: dict[int, Any]) -> Iterator[None]:
    """Python may stop sooner, so what is read here may have no effect and must not raise."""
    place, reader = run.place, object()
    take(run, sources, reader)
    try:
        yield
    except Raised as raised:
        raise place.error(
            f"{place} reads an iterator that raises {type(raised.fault.exception).__name__}.",
            "Make it a list, of just the values that are needed.",
        ) from None
    release(run, reader)


def release(run: Run, reader: Any) -> None:
    """The iterator will not be read again."""
    if run.snapshots:
        run.snapshots = [each for each in run.snapshots if each.reader is not reader]


def notice_copies(run: Run, originals: list[Any], copies: list[Any], result: Any) -> None:
    """Real code may hand back the copies that it was given, or an iterator over them."""
    made = {id(each): each for each in _inside(copies) if contents.is_mutable(each)}

    def is_needed() -> bool:
        return any(id(each) in made for each in _inside([result]))

    if is_needed():
        take(run, sources_of(run, originals), None, is_needed)


def holds_any(values: Iterable[Any], wanted: dict[int, Any]) -> bool:
    return any(id(each) in wanted for each in _inside(values))


def _inside(values: Iterable[Any]) -> Iterator[Any]:
    """These real values and what they hold, whoever made them."""
    waiting, seen = deque(values), set()
    while waiting:
        value = waiting.pop()
        if type(value) not in contents.SCALARS and id(value) not in seen:
            seen.add(id(value))
            yield value
            waiting += () if callable(value) else contents.elements_of(value)
