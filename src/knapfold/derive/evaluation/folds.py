"""A fold is code that runs once for each of some items, and hands a state from each to the next.

A loop over the list or the children is one. So is a recursive call, with a single step. This is
the table of a fold, which `stepping` fills and `building` reads.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import field
from enum import IntEnum, auto
from typing import Any, NamedTuple

from knapfold.derive.evaluation.columns import Group
from knapfold.derive.evaluation.decisions import Decision, Leaf, Path
from knapfold.derive.evaluation.linear import Entry, Slot
from knapfold.derive.evaluation.tracks import Track
from knapfold.derive.evaluation.values import Fault
from knapfold.derive.reading.syntax import Place, Variable
from knapfold.runtime.deferred import dataclass

DONE, FAILED = "done", "failed"

Frozen = tuple[Any, ...]
"""A value in a state: a tag, and what `thawing` needs to make the value again."""


class Form(IntEnum):
    """What a fold stands for."""

    LOOP = auto()
    """Only this one may run out of items, rather than end by itself."""
    LOOP_BELOW = auto()
    """The part of a loop that lies in one child, or in the rest of the list."""
    CALL = auto()
    TAIL_CALLS = auto()
    """A recursion on a list that only calls itself last."""
    PROBE = auto()
    """A question about one mark."""


class Site(NamedTuple):
    """Which code a fold runs."""

    form: Form
    subject: Any
    """The loop or the function."""
    feeds: Hashable = None
    """The loops that a loop yields to, and which of them get nothing else."""


class State(NamedTuple):
    contents: tuple[Frozen, ...]
    how: Hashable = None
    """None until the fold has ended."""
    value: Frozen | None = None


@dataclass(eq=False)
class Job:
    """Code to run along every path. The current item is any of `group`, or else that in `row`."""

    body: Callable[[Any], Leaf]
    fold: Fold | None
    group: Group | None
    row: int | None
    paths: list[Path] = field(default_factory=list)


@dataclass(eq=False)
class Fold:
    """States are numbered. An outcome is a state in which the fold has ended."""

    number: int
    site: Site
    place: Place
    track: Track
    pins: dict[int, int]
    objects: list[Any]
    """The cells and containers that its steps work on."""
    owned: dict[int, Any]
    """The containers among them, by their ids."""
    entries: list[Entry]
    arguments: list[tuple[Variable, Any]]
    """The plain numbers that it starts with."""
    given: State
    """All that it starts with, of which `states` leave out what never changes."""
    start: Leaf = field(default_factory=lambda: Leaf(0, {}))
    result: Variable | None = None
    states: list[State] = field(default_factory=list)
    slots: list[tuple[Slot, ...]] = field(default_factory=list)
    steps: dict[tuple[int, int | None], Job] = field(default_factory=dict)
    """By state and row. The row is None where one job serves all items."""
    closings: dict[int, Job] = field(default_factory=dict)
    outcomes: dict[int, None] = field(default_factory=dict)
    faults: dict[int, Fault] = field(default_factory=dict)
    waiting: list[tuple[Job, tuple[Decision, ...]]] = field(default_factory=list)
    """The paths of its callers, each of which goes on with every outcome."""
