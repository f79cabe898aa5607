"""The choices that a derivation has made about the function.

It starts with the most hopeful ones: each number that changes is a counter. Where one proves
wrong, it is replaced by a safer one and the exploration starts again.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from copy import copy
from dataclasses import field, replace
from enum import IntEnum, StrEnum, auto
from typing import Any, NoReturn

from knapfold.derive.arithmetic import Rational, magnitude
from knapfold.derive.reading.syntax import Syntax, Variable
from knapfold.errors import RuleError
from knapfold.runtime.deferred import dataclass

NEAR = 4
_MOST_REFINEMENTS = 12


class Control(BaseException):
    """Steers the exploration. It must pass through real code that catches `Exception`."""


class Restart(Control):
    """The plan has changed, so what was explored no longer holds."""


class WorthTrying(Control):
    """The plan works, but one that holds these variables in the state may work better."""

    def __init__(self, modes: dict[Variable, Mode]) -> None:
        self.modes = modes


class Keep(IntEnum):
    """How much of a number the state holds."""

    NOTHING = 0
    """It is a counter."""
    BAND = 1
    """Between which of the `cuts` it lies."""
    SMALL = 2
    """The number itself up to `bound`, and beyond that only its sign."""
    REMAINDER = 3
    """Its remainder when divided by `bound`."""
    EXACT = 4


@dataclass(frozen=True)
class Mode:
    keep: Keep
    bound: Rational = 0
    cuts: tuple[Rational, ...] = ()
    refinements: int = 0


COUNTER, EXACT = Mode(Keep.NOTHING), Mode(Keep.EXACT)
NEARBY = Mode(Keep.SMALL, 2)


class Seen(StrEnum):
    """Something that the function has been seen to do."""

    HOLDS_POSITION = auto()
    """A variable is given an item's position."""
    LOOPS_OVER_POSITIONS = auto()
    """A loop over a range was taken for one over the list."""
    PUTS_WORK_OFF = auto()
    """Some list or maximum is only worked out where it is read."""
    LAZY_TUPLES = auto()
    """Some tuple is, too."""
    CATCHES = auto()


class Fallback(StrEnum):
    """The slower and safer way to treat something, once a short cut has failed on it."""

    EAGER = auto()
    """A list is built where it is written, and is no recipe."""
    NO_WORK_PUT_OFF = auto()
    """Recipes also run where they are written, as that may raise."""
    REAL_TUPLES = auto()
    """No tuple is a recipe."""
    WHOLE_GROUPS = auto()
    """`groupby` keeps each group's members, and not just their number."""
    PLAIN_DICT = auto()
    """A dict has only the keys that it was given."""
    UNROLLED = auto()
    """A loop takes its items one by one, and is no fold."""
    IN_TURN = auto()
    """The turns of a loop are explored in order, and not each on its own."""
    INLINE = auto()
    """A recursive function runs in its caller."""
    WAITS = auto()
    """A recursion on a list waits for the answer of the rest, and is no loop."""
    NATIVE = auto()
    """A function of one item runs as Python."""
    ROUNDS = auto()
    """Rounding the objective does change it."""
    FRACTIONS = auto()
    """A sum that is compared with a rounded one may not be whole."""
    ZERO_AS_TEXT = auto()
    """A counter may hold the text "0", which is true."""
    SCALED = auto()
    """A sum counts by a factor that varies, and going item by item has been proposed."""
    COUNTS_STAY = auto()
    """Small counts stay counters, as holding them in the state has been tried."""


@dataclass
class Plan:
    modes: dict[Variable, Mode] = field(default_factory=dict)
    reach: dict[Variable, int] = field(default_factory=dict)
    """Up to which distance a variable holds an item by that distance, and beyond which it only
    knows that the item came earlier. With 0, it holds the `fields` that are read of it."""
    fields: dict[Variable, dict[Any, None]] = field(default_factory=dict)
    changing: dict[Any, None] = field(default_factory=dict)
    """Folds and variables that change in them, besides those that a loop assigns."""
    cursors: dict[Syntax, tuple[str, int] | None] = field(default_factory=dict)
    """The recursive functions. On a list: which parameter moves along it, and which way."""
    pins: dict[int, None] = field(default_factory=dict)
    """The rows whose marks are looked up first, because some loop needs them."""
    keys: dict[Any, dict[Any, None]] = field(default_factory=dict)
    """The keys of each dict of totals, by the place that makes it."""
    flags: dict[tuple[Seen | Fallback, Any], None] = field(default_factory=dict)
    """Each with the variable, loop or call that it is about, or None for the whole function."""
    obstacle: RuleError | None = None
    """Why a loop was unrolled: the error to give if that proves too much work."""

    def holding(self, modes: dict[Variable, Mode]) -> Plan:
        """A copy with other modes, which can change without changing this one."""
        parts: Any = {
            name: copy(value) for name, value in vars(self).items() if isinstance(value, dict)
        }
        return replace(self, **parts | {"modes": self.modes | modes})

    def has(self, flag: Seen | Fallback, subject: Any = None) -> bool:
        return (flag, subject) in self.flags

    def note(self, flag: Seen | Fallback, subject: Any = None) -> None:
        self.flags[flag, subject] = None

    def fall_back(self, fallback: Fallback, subject: Any = None) -> NoReturn:
        self.note(fallback, subject)
        raise Restart

    def weaken(self, variables: Iterable[Variable], mode: Mode) -> NoReturn:
        """Hold these variables in the state, at least as `mode` does."""
        for variable in variables:
            if variable not in self.modes:
                self.hold(variable, mode)
            elif self.modes[variable].keep < mode.keep:
                self.modes[variable] = mode
        raise Restart

    def hold(self, variable: Variable, mode: Mode) -> None:
        """It is no counter. A position is first held by its distance, while that is small."""
        self.modes.setdefault(variable, NEARBY if self.has(Seen.HOLDS_POSITION, variable) else mode)

    def refine(self, variable: Variable, cut: Rational | None) -> NoReturn:
        """Tell apart the values on both sides of `cut`. With None, all values."""
        mode = self.modes.get(variable, EXACT)
        if mode.keep is Keep.EXACT:
            self.recall_better(variable)
        sharper = EXACT
        if cut is not None and mode.refinements < _MOST_REFINEMENTS:
            if mode.keep is Keep.BAND and cut not in mode.cuts:
                sharper = replace(mode, cuts=tuple(sorted((*mode.cuts, cut))))
            elif mode.keep is Keep.SMALL and magnitude(cut) > mode.bound:
                late = mode.refinements > _MOST_REFINEMENTS // 3
                sharper = replace(mode, bound=max(magnitude(cut), mode.bound * 2 * late))
        self.modes[variable] = replace(sharper, refinements=mode.refinements + 1)
        raise Restart

    def divide(self, variables: Iterable[Variable], divisor: int) -> NoReturn:
        """Hold what these variables leave when divided."""
        for variable in variables:
            mode = self.modes.get(variable, COUNTER)
            before = int(mode.bound) if mode.keep is Keep.REMAINDER else None
            bound = math.lcm(divisor, before or 1)
            fits = mode.keep is not Keep.EXACT and bound != before
            self.modes[variable] = Mode(Keep.REMAINDER, bound) if fits else EXACT
        raise Restart

    def recall_better(self, variable: Variable, farthest: int = 0) -> NoReturn:
        """Look twice as far back, while that is under `farthest`, or else recall exactly."""
        reach = 2 * self.reach.get(variable, NEAR)
        self.reach[variable] = reach if reach <= farthest else 0
        raise Restart


class Varies(Control):
    """A supposed constant depends on a mark after all, or is not worth working out in advance."""
