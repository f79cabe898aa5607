"""Real code gets copies and reads them early, which is right only while the originals stand."""

from __future__ import annotations

from collections.abc import Iterable, Set
from typing import Any

from knapfold.derive.tracing.chains import links
from knapfold.derive.tracing.symbols import (
    OWN,
    Bound,
    Cells,
    Chain,
    Choice,
    Closure,
    Frame,
    Holder,
    Item,
    Number,
    Stream,
    Truth,
    Untraceable,
    View,
)

_LEAVES = frozenset([Item, Number, bool, int, float, str])


class Snapshot:
    """What some values can reach, or else only they themselves, as it is now."""

    def __init__(self, deep: Iterable[Any], shallow: Iterable[Holder] = ()) -> None:
        self._changes = {holder: _version(holder) for holder in shallow}
        self._variables: list[tuple[Frame, str, Any]] = []
        waiting, seen = list(deep), set()
        while waiting:
            value = waiting.pop()
            if (type(value) in OWN or isinstance(value, tuple)) and id(value) not in seen:
                seen.add(id(value))
                if not _LEAVES.issuperset(map(type, parts := self._note(value))):
                    waiting += parts

    def __len__(self) -> int:
        return len(self._changes) + len(self._variables)

    def __contains__(self, holder: Holder) -> bool:
        return holder in self._changes

    def sees(self, frame: Frame, names: Set[str]) -> bool:
        """Whether a closure among the values reads or assigns one of these variables."""
        return any(each is frame and name in names for each, name, _ in self._variables)

    def check(self) -> None:
        if any(_version(holder) != known for holder, known in self._changes.items()) or any(
            frame.slots.get(name) is not value for frame, name, value in self._variables
        ):
            raise Untraceable("something changes while a library or an iterator holds it")

    def _note(self, value: Any) -> Any:
        """Returns what the value leads to."""
        if isinstance(value, Holder):
            self._changes[value] = _version(value)
            return contents(value)
        match value:
            case Closure():
                free = [self._variable(value.outer, name) for name in value.syntax.free]
                return *free, *value.defaults, *value.keyword_defaults.values()
            case Stream(reads=parts) | Choice(options=parts):
                return parts
            case Bound():
                return value.function, value.receiver
            case Chain(is_bare=False):
                return [each for link in links(value) for each in link.values]
            case View():
                return (value.mapping,)
        return value if isinstance(value, tuple) else ()

    def _variable(self, frame: Any, name: str) -> Any:
        while type(frame) is Frame and name not in frame.function.syntax.locals:
            frame = frame.function.outer
        if type(frame) is not Frame:
            return None
        self._variables.append((frame, name, frame.slots.get(name)))
        return frame.slots.get(name)


def _version(holder: Holder) -> tuple[int, Truth]:
    return holder.changes, holder.superseded


def contents(holder: Holder) -> Any:
    return holder.slots if type(holder.slots) is Cells else holder.slots.values()
