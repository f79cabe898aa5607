"""How much of each number a state holds.

This is where sums leave the state: each becomes a slot, and its new value an update beside it.
"""

from __future__ import annotations

import math
import operator
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from typing import Any

from knapfold.derive.arithmetic import Rational, rational
from knapfold.derive.evaluation import signs, sums
from knapfold.derive.evaluation.columns import Abstract, Column
from knapfold.derive.evaluation.folds import Frozen
from knapfold.derive.evaluation.linear import Copies, Entry, Linear, Vague, variables_of
from knapfold.derive.evaluation.plan import COUNTER, EXACT, NEAR, NEARBY, Fallback, Keep, Mode, Seen
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import Earlier, Position
from knapfold.derive.reading.syntax import Variable
from knapfold.runtime.deferred import dataclass
from knapfold.structures.marks import NeedsEveryLevel


@dataclass
class Boundary:
    """Where the variables are frozen."""

    is_changing: Callable[[Variable], bool]
    direction: int = 0
    """The way that a list is read. 0 in a tree."""
    entering: bool = False
    leaving: bool = False
    has_slots: bool = True
    """A recursion on a list has none on its way down: sums there are the caller's."""
    initial: Iterable[tuple[Variable, Any]] = ()
    """Constants that stay exact. A sentinel such as -10**9 would otherwise turn vague."""


class Keeper(ABC):
    def __init__(self, run: Run, boundary: Boundary) -> None:
        self.run, self.boundary = run, boundary
        self.updates: dict[tuple[Variable, int], Linear] = {}
        self.entries: list[tuple[Linear, Variable]] = []
        self.numbers: list[tuple[Variable, Any]] = []
        """The plain numbers that were met."""
        self._in_changing = False
        self._ordinals: dict[Variable, int] = {}

    @abstractmethod
    def freeze(self, value: Any, variable: Variable, changing: bool) -> Frozen:
        """Any value. `changing` says that the fold may set the variable."""

    def _is_relative(self, variable: Variable) -> bool:
        """Whether the next reader will know where the current item was."""
        boundary = self.boundary
        goes_on = bool(boundary.direction) or (boundary.entering and not self._in_changing)
        return goes_on and not boundary.leaving and self.run.plan.reach.get(variable) != 0

    def _number(self, value: Any, variable: Variable, changing: bool) -> Frozen:
        run, mode = self.run, self.run.plan.modes.get(variable, COUNTER)
        if type(value) is Column and (value.is_truth or (changing and self._is_flag(value))):
            return self.freeze(run.value_of(value), variable, changing)
        is_counted = changing and mode.keep is Keep.NOTHING
        if type(value) is Column and (value.numbers is None or (value.is_text and not is_counted)):
            return self._column(value, variable, changing)
        if isinstance(value, str) and not changing:
            return "value", type(value), value
        if type(getattr(value, "offset", None)) is Position or type(value) is Position:
            return self._near_position(value, variable, changing, mode)
        if type(value) is Linear and (origin := _origin(value)):
            column, where = origin
            return (
                "earlier",
                column,
                Earlier(where.variable, 0, 0) if self.boundary.leaving else where,
            )
        if not isinstance(value, Abstract):
            self.numbers.append((variable, value))
        if mode.keep is Keep.NOTHING:
            return self._slot(value, variable) if changing else self._parameter(value, variable)
        return self._held(value, variable, changing, mode)

    def _is_flag(self, column: Column) -> bool:
        """A field of truth values, which a table also offers as numbers."""
        return column.reach <= 1 and type(column.cell(0)) is bool if column.numbers else False

    def _near_position(self, value: Any, variable: Variable, changing: bool, mode: Mode) -> Frozen:
        """A position is held as its distance from the current one."""
        position = value if type(value) is Position else value.offset
        terms = {} if value is position else value.terms
        is_counted = any(type(symbol) is not Vague for symbol in terms)
        if changing and mode.keep is Keep.NOTHING and not self.boundary.entering:
            # It may only be noted, as the first and the last chosen are, and read afterwards.
            self.run.plan.note(Seen.HOLDS_POSITION, variable)
            is_counted = True
        if is_counted or not self._is_relative(variable) or mode.keep is Keep.REMAINDER:
            lowered = sums.linear(terms, self.run.lowered(position))
            return self._number(lowered, variable, changing)
        if mode.keep is Keep.NOTHING and (changing or not -NEAR <= position.offset <= NEAR):
            self.run.plan.weaken([variable], NEARBY)
        distance = sums.linear(terms, position.offset)
        if mode.keep is Keep.NOTHING:
            return "position", position.slope, self._parameter(distance, variable)
        return "position", position.slope, self._held(distance, variable, changing, mode)

    def _slot(self, value: Any, variable: Variable) -> Frozen:
        if _spells_zero(value) and not self.run.plan.has(Fallback.ZERO_AS_TEXT):
            self.run.plan.fall_back(Fallback.ZERO_AS_TEXT)
        total = sums.as_linear(self.run, value)
        if vague := total.only(lambda symbol: type(symbol) is Vague):
            if len(vague) < len(total.terms):
                signs.pin_down(self.run, Linear(vague))
            origin = self.run.plan.modes.get(variables_of(vague)[0], EXACT)
            self.run.plan.weaken([variable], origin)
        if self.boundary.entering and not self.boundary.has_slots:
            return "sum", None, self._enter(total, variable), None
        if self.boundary.entering:
            entries, total = self._enter(Linear(total.terms), variable), Linear({}, total.offset)
        else:
            entries = self._entered(total)
            total = Linear(total.only(lambda symbol: type(symbol) is not Entry), total.offset)
        ordinal = self._ordinals[variable] = self._ordinals.get(variable, -1) + 1
        self.updates[variable, ordinal] = total
        return "sum", (variable, ordinal), entries, None

    def _enter(self, value: Linear, variable: Variable) -> tuple[tuple[int, Rational], ...]:
        if not value.terms and self.boundary.has_slots:
            return ()
        self.entries.append((value, variable))
        return ((len(self.entries) - 1, 1),)

    def _entered(self, value: Linear) -> tuple[tuple[int, Rational], ...]:
        return tuple(sorted((x.index, y) for x, y in value.terms.items() if type(x) is Entry))

    def _parameter(self, value: Any, variable: Variable) -> Frozen:
        """A number that the fold only reads."""
        if type(value) is Column:
            return self._column(value, variable, False)
        if type(value) is not Linear:
            return "value", type(value), value
        vague = value.only(lambda symbol: type(symbol) is Vague)
        counted = Linear(value.only(lambda symbol: type(symbol) is not Vague))
        if any(type(symbol.low) is Column for symbol in vague):
            signs.pin_down(self.run, Linear(vague))
        if self.boundary.entering:
            entries = self._enter(counted, variable) if counted.terms else ()
        elif len(entries := self._entered(counted)) < len(counted.terms):
            signs.pin_down(self.run, counted)
        bands = tuple([(x.variable, x.low, x.high, factor) for x, factor in vague.items()])
        return "sum", None, entries, (bands, self._parameter(value.offset, variable))

    def _column(self, column: Column, variable: Variable, changing: bool) -> Frozen:
        direction = self.boundary.direction
        reach = self.run.plan.reach.get(variable, NEAR if direction else 2)
        if column.origin and self._is_relative(variable):
            if column.age <= reach:
                return "column", column
            if direction and column.numbers and not column.is_text:
                return "earlier", column.origin, Earlier(variable, direction, reach + 1)
        if column.origin and reach and self._is_relative(variable):
            self.run.plan.recall_better(variable)
        return self.freeze(self.run.value_of(column), variable, changing)

    def _held(self, value: Any, variable: Variable, changing: bool, mode: Mode) -> Frozen:
        """A number of which the state holds as much as the mode says."""
        run = self.run
        if type(value) is Linear:
            counted = value.only(lambda symbol: type(symbol) is not Vague)
            if any(type(symbol) is Copies for symbol in counted):
                raise NeedsEveryLevel
            if counted:
                run.plan.weaken(variables_of(counted), mode)
            if mode.keep is Keep.EXACT and not changing:
                return self._parameter(value, variable)
        elif type(value) is Column:
            if mode.keep is Keep.EXACT:
                return self._column(value, variable, changing)
        elif self._stays_exact(value, variable, mode):
            return "value", type(value), value
        if mode.keep is Keep.REMAINDER:
            left = run.definite(run.binary(operator.mod, value, mode.bound))
            return _band(variable, -math.inf, math.inf, mode.bound, left)
        if mode.keep is Keep.BAND:
            return self._banded(value, variable, mode.cuts)
        if mode.keep is Keep.SMALL and self._is_beyond(value, variable, operator.gt, mode.bound):
            return _band(variable, mode.bound, math.inf)
        if mode.keep is Keep.SMALL and self._is_beyond(value, variable, operator.lt, -mode.bound):
            return _band(variable, -math.inf, -mode.bound)
        value = run.definite(value)
        return "value", type(value), value

    def _stays_exact(self, value: Any, variable: Variable, mode: Mode) -> bool:
        if mode.keep is Keep.EXACT or (mode.keep is Keep.SMALL and abs(value) <= mode.bound):
            return True
        is_first = self.boundary.entering and not self.run.fold
        return is_first or (variable, value) in self.boundary.initial

    def _banded(self, value: Any, variable: Variable, cuts: tuple[Rational, ...]) -> Frozen:
        low: Any = -math.inf
        for cut in cuts:
            if self._is_beyond(value, variable, operator.lt, cut):
                return _band(variable, low, cut)
            if not self._is_beyond(value, variable, operator.gt, cut):
                return "value", type(cut), cut
            low = cut
        return _band(variable, low, math.inf)

    def _is_beyond(self, value: Any, variable: Variable, order: Any, bound: Rational) -> bool:
        if type(value) is not Linear:
            return self.run.holds(order, value, bound)
        gap = Linear(value.terms, self.run.binary(operator.sub, value.offset, bound))
        is_below = signs.within_bounds(self.run, gap)
        if is_below is None and variable in value.variables:
            mode = self.run.plan.modes[variable]
            is_early = mode.keep is Keep.SMALL and mode.refinements < 3
            self.run.plan.refine(variable, 4 * mode.bound if is_early else None)
        if is_below is None:
            signs.settle_doubt(self.run.plan, gap)
        return is_below == (order is operator.lt)


def _spells_zero(value: Any) -> bool:
    if type(value) is Column:
        return value.is_text and not value.units.all()
    return isinstance(value, str) and rational(value) == 0


def _origin(value: Linear) -> Any:
    """The column and item that a value was read from, if it is nothing more than that."""
    symbol, factor = next(iter(value.terms.items()))
    is_bare = len(value.terms) == 1 and factor == 1 and value.offset == 0
    return is_bare and getattr(symbol, "origin", None)


def _band(variable: Variable, low: Any, high: Any, factor: Any = 1, offset: Any = 0) -> Frozen:
    return "sum", None, (), (((variable, low, high, factor),), ("value", type(offset), offset))
