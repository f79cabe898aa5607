"""The stages in order: explore the function, settle what is a counter, and build the automaton."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from enum import Enum
from fractions import Fraction
from functools import partial
from types import FunctionType
from typing import Any

import numpy as np

from knapfold.automata.model import Automaton, Counter, Step
from knapfold.derive.arithmetic import is_finite, kind_of, not_finite, rational
from knapfold.derive.building import wording
from knapfold.derive.building.assembly import FALSE, TRUE, Assembler
from knapfold.derive.building.conditions import Conditions
from knapfold.derive.building.cuts import remove_cuts
from knapfold.derive.building.faults import raise_if_reachable
from knapfold.derive.building.holding import Usage
from knapfold.derive.building.machines import Constant
from knapfold.derive.building.notes import notes
from knapfold.derive.building.paths import settle_doubts
from knapfold.derive.evaluation import (
    calls,
    laziness,
    library,
    native,
    prelude,
    probes,
    rounding,
    signs,
    sums,
    unrolling,
)
from knapfold.derive.evaluation.decisions import Leaf
from knapfold.derive.evaluation.evaluator import Evaluator
from knapfold.derive.evaluation.folds import Job
from knapfold.derive.evaluation.growth import is_hopeless
from knapfold.derive.evaluation.layout import Layout
from knapfold.derive.evaluation.linear import Linear, Slot
from knapfold.derive.evaluation.plan import Fallback, Keep, Mode, Plan, Restart, WorthTrying
from knapfold.derive.evaluation.runs import Exploration, Run, TooMuchWork
from knapfold.derive.evaluation.separate import GoesOn
from knapfold.derive.evaluation.values import ITEMS, Children, Node, Raised, Ratio, Rounded, View
from knapfold.derive.plain import run_plainly
from knapfold.derive.reading.syntax import Place, Variable, syntax_of
from knapfold.errors import RuleError
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.runtime.named import NamedTuple
from knapfold.structures.marks import Marks
from knapfold.structures.structure import Structure

Function = Callable[..., Any]

_MOST_RESTARTS = 150
_GLANCING_RUNS, _BRIEF_RUNS, _SHORT_RUNS, _RUNS_BY_ITEM, _LONG_RUNS = 70, 150, 2000, 3000, 8000
_SOON_TRANSLATED, _FEW_VALUES = 4000, 12
"""On up to so many items, a glance ends at a number of which the state must hold more values."""
_MANY_ITEMS = 20_000
"""Tracing so many takes longer than a short attempt, so a guess is not worth its risk."""
_RUNS_FOR_A_TRY = 800
_RUNS_FOR_A_VALUE = 100
_SMALL_CAP, _LARGEST_CAP = 32, 1000


class Unfinished(RuleError):
    """A brief attempt gave up. A full one may succeed, as it cannot after any other refusal."""


class Effort(Enum):
    GLANCE = "it gives up once a loop could have been translated"
    BRIEF = "it gives up once each item could have been traced"
    FULL = "it is the only way"


class _Attempt(NamedTuple):
    allowance: float
    """In runs, each about a fifth of a millisecond."""
    by_item: bool = False
    is_brief: bool = False
    is_choosy: bool = False


def table_function(
    function: Function,
    structure: Structure,
    marks: Marks,
    budget: Budget,
    is_objective: bool,
    effort: Effort = Effort.FULL,
) -> Automaton:
    """On a forest, the function takes each tree in turn."""
    if not len(structure):
        result = run_plainly(function, structure, marks, [], objective=is_objective)
        return constant_objective(result) if is_objective else Automaton(TRUE if result else FALSE)
    layout = Layout(structure, marks)
    tabling = _Tabling(function, _place_of(function), layout, budget, is_objective)
    return tabling.run(effort)


def constant_objective(value: Any) -> Automaton:
    """With no item to carry the value, the ending of a machine does."""
    exact = Fraction(rational(value))
    counter = Counter("the value", scale=exact.denominator, kind=kind_of(value))
    return Automaton(Constant(Step(counter, exact.numerator)) if exact else TRUE, counter)


def item_values(
    function: Function, structure: Structure, marks: Marks, budget: Budget
) -> Automaton:
    """What a function of one chosen item gives, once for each copy."""
    if not len(structure):
        return Automaton(value=Counter("", np.zeros((0, marks.levels), np.int64)))
    as_list = structure.as_list()
    total = partial(prelude.total_of_chosen, function, marks.quantities is not None)
    place = _place_of(function, otherwise=item_values)
    return _Tabling(total, place, Layout(as_list, marks), budget, True).run()


def _place_of(function: Any, otherwise: Any = None) -> Place:
    """Where the function is defined, behind any wrappers."""
    while not isinstance(function, FunctionType) and (inner := calls.unwrapped(function)):
        function = inner[0]
    syntax = syntax_of(function) if isinstance(function, FunctionType) else None
    if syntax or otherwise:
        return Place(syntax, syntax.node) if syntax else _place_of(otherwise)
    code = getattr(function, "__code__", None)
    name = getattr(function, "__name__", type(function).__name__)
    where = (code.co_filename, code.co_firstlineno) if code else ()
    raise RuleError(f"The source of `{name}` cannot be found.", native.NO_SOURCE_REMEDY, *where)


def _brief_attempt(size: int, effort: Effort) -> _Attempt:
    """The more items there are to trace, the longer it is worth trying."""
    is_glance = effort is Effort.GLANCE
    runs = _GLANCING_RUNS + size // 100 if is_glance else _BRIEF_RUNS + size // 4
    is_choosy = is_glance and size <= _SOON_TRANSLATED
    return _Attempt(min(runs, _SHORT_RUNS), False, size <= _MANY_ITEMS, is_choosy)


def _is_better_traced(plan: Plan) -> bool:
    """It takes the items one by one anyway, or its states hold a number."""
    is_unrolled = any(flag is Fallback.UNROLLED for flag, _ in plan.flags)
    return is_unrolled or any(
        x.keep is Keep.EXACT or x.bound > _FEW_VALUES for x in plan.modes.values()
    )


def _attempts(size: int, plan: Plan) -> Iterator[_Attempt]:
    """All items at once is fastest, but meets states that this data never reaches, and maybe no
    end of them. So a short try comes first, and a long one only if going item by item fails too.
    """
    yield _Attempt(min(500 + size, _SHORT_RUNS))
    large = [(x, mode) for x, mode in plan.modes.items() if mode.bound > _SMALL_CAP]
    if len(large) == 1 and _is_capped_parameter(*large[0]) and size > _SMALL_CAP:
        yield _Attempt(_RUNS_FOR_A_VALUE * float(large[0][1].bound))
    yield _Attempt(_RUNS_BY_ITEM + min(size, _SHORT_RUNS), by_item=True)
    yield _Attempt(_LONG_RUNS)


def _is_capped_parameter(variable: Variable, mode: Mode) -> bool:
    """Such as a sum that is passed down a path. Its values are many, but they do end."""
    is_capped = mode.keep is Keep.SMALL and mode.bound <= _LARGEST_CAP
    return is_capped and variable.name in variable.syntax.positional and not variable.site


@dataclass
class _Tabling:
    function: Function
    place: Place
    layout: Layout
    budget: Budget
    is_objective: bool

    def run(self, effort: Effort = Effort.FULL) -> Automaton:
        plan, size, briefly = Plan(), self.layout.size, effort is not Effort.FULL
        try:
            for attempt in [_brief_attempt(size, effort)] if briefly else _attempts(size, plan):
                found = self._settled(plan, attempt)
                if isinstance(found, Automaton):
                    return found
                if attempt.by_item or briefly:
                    error = wording.too_many_states(found, Unfinished if briefly else RuleError)
        except RecursionError:
            raise self.place.error(
                "The function nests its calls or its data too deeply.",
                "Recurse on the rest of the list or on a child, or use a loop.",
            ) from None
        raise error

    def _exploration(self, plan: Plan, attempt: _Attempt) -> Exploration:
        """With the outermost call waiting to be run."""
        exploration = Exploration(self.layout, plan, self.budget, self.place)
        exploration.allowance, exploration.by_item, exploration.is_brief, _ = attempt
        exploration.is_objective = self.is_objective
        row = None if self.layout.is_list else self.layout.top
        exploration.add(Job(self._outermost, None, None, row))
        return exploration

    def _settled(self, plan: Plan, attempt: _Attempt) -> Automaton | Exploration:
        """The automaton, or else the exploration that took too much work."""
        allowance = attempt.allowance
        for _ in range(_MOST_RESTARTS):
            exploration = self._exploration(plan, attempt._replace(allowance=allowance))
            try:
                return self._explored(exploration, attempt)
            except Restart:
                if attempt.is_choosy and _is_better_traced(plan):
                    break
                allowance -= max(allowance - exploration.allowance, 0) / 2
            except WorthTrying as better:
                if automaton := self._tried(plan, better.modes):
                    return automaton
            except TooMuchWork:
                break
        return exploration

    def _tried(self, plan: Plan, modes: dict[Variable, Mode]) -> Automaton | None:
        plan.note(Fallback.COUNTS_STAY)
        with suppress(RuleError):
            found = self._settled(plan.holding(modes), _Attempt(_RUNS_FOR_A_TRY))
            return found if isinstance(found, Automaton) else None
        return None

    def _explored(self, exploration: Exploration, attempt: _Attempt) -> Automaton:
        try:
            exploration.complete(Evaluator, partial(is_hopeless, exploration))
        except TooMuchWork:
            unrolling.unroll_constant_loops(exploration)
            raise
        laziness.notice_exceptions(exploration)
        rounding.check_counts(exploration)
        settle_doubts(exploration.plan, exploration.jobs)
        cut = remove_cuts(exploration)
        usage = Usage(exploration)
        usage.hold_what_steers()
        exploration.allowance += attempt.allowance if attempt.is_brief else _LONG_RUNS
        return self._assembled(exploration, usage, cut)

    def _assembled(
        self, exploration: Exploration, usage: Usage, cut: Iterable[Variable]
    ) -> Automaton:
        paths = exploration.jobs[0].paths
        raise_if_reachable(exploration, Conditions(Assembler(exploration, usage), paths))
        assembler = Assembler(exploration, usage)
        conditions, value = Conditions(assembler, paths), None
        if self.is_objective:
            condition, value = conditions.value()
            if any((Fraction(1, value.scale) / x) % 1 for x in exploration.roundings):
                exploration.plan.fall_back(Fallback.ROUNDS)
        else:
            condition = conditions.where(lambda x: x is True)
        lines = notes(exploration, cut, assembler.notes)
        read, reads_items = tuple(self.layout.read), self.layout.fields.are_used
        return Automaton(condition, value, read, tuple(lines), reads_items=reads_items)

    def _outermost(self, run: Run) -> Leaf:
        try:
            for row in run.plan.pins:
                run.pins = run.pins | {row: probes.level_at(run, row)}
            result = library.verdict(run, self._call(run))
            return Leaf(self._value(run, result) if self.is_objective else run.truth(result), {})
        except Raised as raised:
            return Leaf(raised.fault, {})
        except GoesOn:
            return Leaf(GoesOn, {})

    def _call(self, run: Run) -> Any:
        layout = self.layout
        if layout.is_list:
            return run.call(self.function, [View(ITEMS, 0, 1, layout.size)], {})
        if len(layout.structure.roots) == 1:
            return run.call(self.function, [Node((0,))], {})
        each = prelude.total_for_each if self.is_objective else prelude.holds_for_each
        return run.call(each, [self.function, Children(())], {})

    def _value(self, run: Run, result: Any) -> Linear:
        is_rounded = type(result) is Rounded and (result.factor, result.shift) == (1, 0)
        if is_rounded and not run.plan.has(Fallback.ROUNDS):
            # Taken to change nothing, which is checked once the counter's unit is known.
            run.exploration.roundings.append(result.unit)
            result = result.value
        if type(result) in (Ratio, Rounded):
            result = run.definite(result)
        if type(result) is not Linear and not is_finite(result):
            run.fail(not_finite(result))
        value = sums.as_linear(run, result)
        if vague := value.only(lambda symbol: type(symbol) is not Slot):
            signs.pin_down(run, Linear(vague))
        return value
