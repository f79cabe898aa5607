"""The items that a fold runs over. A row of None stands for all of them at once."""

from __future__ import annotations

import operator
from typing import ClassVar

from knapfold.derive.evaluation.columns import Column, Group, combine
from knapfold.derive.evaluation.layout import Layout
from knapfold.derive.evaluation.values import UP
from knapfold.runtime.deferred import dataclass


class Track:
    END: ClassVar[int] = -1
    has_slots: ClassVar[bool] = True
    may_be_empty: ClassVar[bool] = False

    @property
    def direction(self) -> int:
        """1 or -1 along a list, and 0 in a tree."""
        return 0

    @property
    def move(self) -> tuple[int | None, int | None]:
        """How the current item moves before each step: along a list, or down to a child."""
        return self.direction, None

    @property
    def repeats(self) -> bool:
        return True

    @property
    def last(self) -> int | None:
        return None

    def first(self, layout: Layout, by_item: bool) -> int | None:
        raise NotImplementedError

    def after(self, layout: Layout, row: int) -> int:
        return self.END

    def group(self, layout: Layout) -> Group:
        return layout.everything


@dataclass(frozen=True)
class Stretch(Track):
    """Evenly spaced items of a list, and at least one."""

    rows: range

    @property
    def direction(self) -> int:
        return 1 if self.rows.step > 0 else -1

    @property
    def move(self) -> tuple[int | None, int | None]:
        return self.rows.step, None

    @property
    def repeats(self) -> bool:
        return len(self.rows) > 1

    @property
    def last(self) -> int:
        return self.rows[-1]

    def first(self, layout: Layout, by_item: bool) -> int | None:
        return self.rows[0] if by_item else None

    def after(self, layout: Layout, row: int) -> int:
        return self.END if row == self.last else row + self.rows.step

    def group(self, layout: Layout) -> Group:
        whole = len(self.rows) == layout.size
        return layout.everything if whole else _where(layout.everything, layout.within(self.rows))


@dataclass(frozen=True)
class Rest(Track):
    """The next item of a list, on which a recursion goes on."""

    way: int
    row: int | None
    has_slots = False

    @property
    def direction(self) -> int:
        return self.way

    def first(self, layout: Layout, by_item: bool) -> int | None:
        return self.row


@dataclass(frozen=True)
class Brood(Track):
    """Some children of the current node."""

    start: int
    stop: int | None
    parent: int | None
    """Its row, where that is known."""
    is_call: bool = False
    """Whether the code is about the one child, and takes its subtrees for its own."""
    may_be_empty = True

    @property
    def move(self) -> tuple[int | None, int | None]:
        return None, self.start if self.is_call else UP

    def first(self, layout: Layout, by_item: bool) -> int | None:
        if not by_item or self.parent is None:
            return None
        rows = layout.children(self.parent)[self.start : self.stop]
        return int(rows[0]) if len(rows) else self.END

    def after(self, layout: Layout, row: int) -> int:
        following = layout.sibling(row)
        is_last = layout.rank.cells[row] + 1 == self.stop
        return self.END if following is None or is_last else following

    def group(self, layout: Layout) -> Group:
        group = _where(layout.everything, layout.is_root, self.parent == layout.top)
        if self.start:
            group = _where(group, combine(operator.ge, layout.rank, self.start))
        if self.stop is not None:
            group = _where(group, combine(operator.lt, layout.rank, self.stop))
        return group


def _where(group: Group, flags: Column, wanted: bool = True) -> Group:
    parts = dict(group.split(flags)) if len(group.rows) else {}
    return parts.get(wanted) or Group(group.rows[:0])
