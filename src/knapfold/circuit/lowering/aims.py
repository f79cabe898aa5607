"""What an exploration of step programs is asked for, and what comes of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

from knapfold.automata.model import Limit
from knapfold.circuit.lowering.frame import Frame
from knapfold.errors import RuleError
from knapfold.runtime.named import NamedTuple


class Aim(NamedTuple):
    best_only: bool = False
    """Whether the circuits need hold no selection but the best."""
    beam: int | None = None
    """With this, any good selection will do, and a layer keeps only so many states."""
    is_patient: bool = True
    """Whether the states may take all the memory, as there is no other way."""


EVERY, THE_BEST = Aim(), Aim(best_only=True)


class Explored(NamedTuple):
    frames: list[Frame]
    limits: tuple[Limit, ...]
    """Those of the layout that are still to be kept."""
    describe: Callable[[Sequence[Any] | None], list[str]]
    """Given the labels of the marks, if they have any."""


class TooManyStates(RuleError):
    """A function was traced, but what it must remember does not fit."""


class TooManyValues(TooManyStates):
    """No one variable is to blame: it is their number."""
