"""A path through some code: the decisions that it takes, and where it ends."""

from __future__ import annotations

from enum import Enum, auto
from typing import Any, NamedTuple

from knapfold.derive.evaluation.columns import Group
from knapfold.derive.evaluation.linear import Linear, Slot


class About(Enum):
    """What a decision settles."""

    LEVEL = auto()
    """The mark of the item at an offset."""
    ITEMS = auto()
    """A column's value, and so which items go this way."""
    OUTCOME = auto()
    """How a fold ends."""
    SIGN = auto()
    """A test on counters."""
    TURN = auto()
    """Which turn of a loop over constants is explored."""
    DOUBT = auto()
    """A test on what the state has forgotten. Both answers must lead to the same."""


class Decision(NamedTuple):
    about: About
    subject: Any
    answer: Any


class Leaf(NamedTuple):
    """Where a path ends: a fold's next state, and the new value of each of its counters."""

    target: Any
    updates: dict[Slot, Linear]


class Path(NamedTuple):
    decisions: tuple[Decision, ...]
    leaf: Leaf
    group: Group | None

    def answers(self, about: About) -> dict[Any, Any]:
        return {each.subject: each.answer for each in self.decisions if each.about is about}
