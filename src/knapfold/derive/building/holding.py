"""Decide which numbers are no counters after all, and how the state is to hold them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import field
from fractions import Fraction
from typing import Any, NoReturn

from knapfold.derive.arithmetic import Rational
from knapfold.derive.evaluation.columns import Column
from knapfold.derive.evaluation.decisions import About, Path
from knapfold.derive.evaluation.folds import Job
from knapfold.derive.evaluation.linear import Linear, Slot
from knapfold.derive.evaluation.plan import EXACT, Keep, Mode, Restart
from knapfold.derive.evaluation.runs import Exploration
from knapfold.derive.evaluation.signs import size_of
from knapfold.derive.reading.syntax import Variable
from knapfold.runtime.deferred import dataclass

_FEW_VALUES = 8
_SMALL_START = 1000


@dataclass
class Habits:
    """What the paths do with one variable."""

    amounts: set[Any] = field(default_factory=set)
    grows: bool = False
    is_reset: bool = False
    is_tested: bool = False
    bound: Rational = 1
    """The largest number that it is compared with."""

    @property
    def reads_fields(self) -> bool:
        return len(self.amounts) > _FEW_VALUES or Column in map(type, self.amounts)

    @property
    def mode(self) -> Mode:
        if self.reads_fields:
            return Mode(Keep.SMALL, self.bound) if self.grows else Mode(Keep.BAND)
        return Mode(Keep.SMALL, self.bound) if self.grows else EXACT


class Usage:
    def __init__(self, exploration: Exploration) -> None:
        self._exploration = exploration
        self.habits: dict[Variable, Habits] = defaultdict(Habits)
        for fold in exploration.folds.values():
            self._note_updates(fold.start.updates)
            for (state, _), job in fold.steps.items():
                self._note_job(job, fold.slots[state])
            for job in fold.closings.values():
                self._note_job(job, ())
        for path in exploration.jobs[0].paths:
            self._note_tests(path, steers=False)

    def _note_job(self, job: Job, before: tuple[Slot, ...]) -> None:
        for path in job.paths:
            self._note_updates(path.leaf.updates)
            self._note_tests(path, steers=True)
            for slot, value in path.leaf.updates.items():
                if slot in before and slot not in value.terms:
                    habits = self.habits[slot.variable]
                    habits.is_reset = True
                    if type(value.offset) is not Column and abs(value.offset) <= _SMALL_START:
                        habits.bound = max(habits.bound, abs(value.offset))

    def _note_updates(self, updates: dict[Slot, Linear]) -> None:
        for slot, value in updates.items():
            habits = self.habits[slot.variable]
            habits.amounts.add(value.offset)
            habits.grows |= bool(value.terms) and (value.offset != 0 or len(value.terms) > 1)
            for other in value.terms:
                if type(other) is Slot and other.variable != slot.variable:
                    habits.grows |= self.habits[other.variable].grows
                    habits.amounts.add(other.variable)

    def _note_tests(self, path: Path, steers: bool) -> None:
        for test in path.answers(About.SIGN):
            for symbol, factor in test.value.terms.items():
                if type(symbol) is Slot:
                    habits = self.habits[symbol.variable]
                    habits.is_tested |= steers
                    habits.bound = max(
                        habits.bound, Fraction(size_of(test.value.offset)) / abs(factor)
                    )

    def hold_what_steers(self) -> None:
        """A streak that is reset and tested, or a number with few values, is control state."""
        is_exact = self._exploration.by_item
        steering = [
            variable
            for variable, habits in self.habits.items()
            if (habits.is_reset and habits.is_tested)
            or (self._is_label(habits) and len(habits.amounts) > 1 and not is_exact)
        ]
        if steering:
            self.hold(steering)

    def _is_label(self, habits: Habits) -> bool:
        is_copied = Variable in map(type, habits.amounts)
        return not (habits.grows or habits.reads_fields or is_copied)

    def hold(self, variables: Iterable[Variable]) -> NoReturn:
        for variable in variables:
            self._exploration.plan.hold(variable, self._mode(variable))
        raise Restart

    def _mode(self, variable: Variable) -> Mode:
        """A copy of another variable is held as that one would be."""
        habits = self.habits[variable]
        family = [self.habits[each] for each in habits.amounts if type(each) is Variable]
        joint = Habits(bound=max(each.bound for each in [habits, *family]))
        for each in [habits, *family]:
            joint.amounts |= {amount for amount in each.amounts if type(amount) is not Variable}
            joint.grows |= each.grows
        return joint.mode
