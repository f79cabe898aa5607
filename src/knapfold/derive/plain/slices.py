"""A slice that copies nothing until it has to."""

from __future__ import annotations

from collections import UserList
from collections.abc import Iterator
from functools import cached_property
from typing import Any


class Slice(UserList[Any]):
    """Acts as the list of `source` at `places`. The source must never change.

    Length, subscripts and iteration read the source. Anything else works on a private copy, `data`.
    """

    def __init__(self, source: list[Any], places: range) -> None:
        self.source, self.places = source, places

    @cached_property
    def data(self) -> list[Any]:  # type: ignore[override]
        return list(self)

    @property
    def is_shared(self) -> bool:
        return "data" not in self.__dict__

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        """For `isinstance`, and so that `+` and `copy` give true lists."""
        return list

    def __len__(self) -> int:
        return len(self.places if self.is_shared else self.data)

    def __iter__(self) -> Iterator[Any]:
        return map(self.source.__getitem__, self.places) if self.is_shared else iter(self.data)

    def __getitem__(self, key: Any) -> Any:
        if not self.is_shared:
            return self.data[key]
        found = self.places[key]
        return Slice(self.source, found) if isinstance(found, range) else self.source[found]

    def __eq__(self, other: object) -> bool:
        """`xs == []` must not cost a copy."""
        return isinstance(other, list) and len(self) == len(other) and list(self) == list(other)

    def __ne__(self, other: object) -> bool:
        return not self == other
