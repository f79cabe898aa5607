"""Compare a sum of unknowns with zero."""

from __future__ import annotations

import math
import operator
from fractions import Fraction
from typing import Any, NoReturn

from knapfold.derive.arithmetic import Operator, Rational
from knapfold.derive.evaluation.columns import Column
from knapfold.derive.evaluation.decisions import About
from knapfold.derive.evaluation.linear import Copies, Entry, Linear, Slot, Test, Vague, variables_of
from knapfold.derive.evaluation.plan import EXACT, Keep, Mode, Plan
from knapfold.derive.evaluation.runs import Run
from knapfold.structures.marks import NeedsEveryLevel

ORDERS = {
    operator.le: (False, True),
    operator.lt: (True, True),
    operator.gt: (False, False),
    operator.ge: (True, False),
}
"""Each as a test, strict or not, and the answer to it that makes it true."""

MIRRORED: dict[Operator, Operator] = {
    operator.lt: operator.gt,
    operator.le: operator.ge,
    operator.gt: operator.lt,
    operator.ge: operator.le,
}
FARTHEST_BACK = 256


def compare_with_zero(run: Run, operation: Operator, value: Linear) -> bool:
    value = Linear(value.terms, run.lowered(value.offset))
    if operation in ORDERS:
        strict, wanted = ORDERS[operation]
        return decide(run, Test(value, strict)) == wanted
    is_zero = decide(run, Test(value, False)) and not decide(run, Test(value, True))
    return is_zero == (operation is operator.eq)


def decide(run: Run, test: Test) -> bool:
    kinds = {type(symbol) for symbol in test.value.terms}
    if kinds == {Vague}:
        known = within_bounds(run, test.value)
        return run.choose(About.DOUBT, test, (True, False)) if known is None else known
    if kinds == {Copies}:
        return _on_copies(run, test)
    if Vague in kinds or Entry in kinds:
        counted = test.value.only(lambda symbol: type(symbol) is not Vague)
        if Entry in kinds:
            counted = test.value.only(lambda symbol: type(symbol) is Entry)
        if not variables_of(counted):
            raise NeedsEveryLevel
        run.plan.weaken(variables_of(counted), Mode(Keep.SMALL, size_of(test.value.offset) or 1))
    return _on_counters(run, test)


def size_of(offset: Any) -> Rational:
    if type(offset) is Column:
        assert offset.numbers
        return Fraction(offset.reach, offset.numbers.scale)
    size: Rational = abs(offset)
    return size


def within_bounds(run: Run, value: Linear) -> bool | None:
    """Whether a sum of vague numbers is below zero, where their bounds tell."""
    for below in (True, False):
        bound = value.offset
        for symbol, factor in value.terms.items():
            end = symbol.high if (factor > 0) == below else symbol.low
            if type(end) is float:
                break
            bound = run.binary(operator.add, bound, run.binary(operator.mul, end, factor))
        else:
            if run.holds(operator.le if below else operator.ge, bound, 0):
                return below
    return None


def settle_doubt(plan: Plan, value: Linear) -> NoReturn:
    """The sign of this sum of vague numbers matters, so the state must hold more of them."""
    symbol, factor = next(iter(value.terms.items()))
    mode = plan.modes.get(symbol.variable)
    if type(symbol.low) is Column:
        plan.recall_better(symbol.variable, FARTHEST_BACK)
    if len(value.terms) > 1 or mode is None:
        plan.refine(symbol.variable, None)
    if type(value.offset) is Column:
        is_small = mode.keep is Keep.SMALL
        plan.refine(symbol.variable, Fraction(size_of(value.offset)) / factor if is_small else None)
    plan.refine(symbol.variable, -Fraction(value.offset) / factor)


def _on_copies(run: Run, test: Test) -> bool:
    """Known if it is so for one copy, and each further one only makes it more so."""
    (symbol, factor), *others = test.value.terms.items()
    slope = run.binary(operator.mul, symbol.weight, factor)
    order = operator.lt if test.strict else operator.le
    for_one = run.holds(order, test.value.offset, 0)
    if others or not run.holds(operator.le if for_one else operator.ge, slope, 0):
        raise NeedsEveryLevel
    return for_one


def _on_counters(run: Run, test: Test) -> bool:
    """Earlier tests on the same sum may settle this one."""
    terms, offset = test.value.terms, test.value.offset
    if type(offset) is Column:
        if test not in run.known:
            run.known[test] = run.choose(About.SIGN, test, (True, False))
        return bool(run.known[test])
    form, lead = normal_form(terms)
    # A cut at (c, 0) lies just below c, and one at (c, 1) just above it.
    cut = -Fraction(offset) / lead, int(test.strict == (lead < 0))
    low, high = run.known.get(form, ((-math.inf, 0), (math.inf, 0)))
    if not low < cut < high:
        return bool(cut >= high) == (lead > 0)
    answer: bool = run.choose(About.SIGN, test, (True, False))
    run.known[form] = (low, cut) if answer == (lead > 0) else (cut, high)
    return answer


def normal_form(terms: dict[Any, Rational]) -> tuple[frozenset[tuple[Any, Rational]], Rational]:
    """The sum over a factor, chosen so that its multiples have the same form, and that factor."""
    if len(terms) == 1:
        ((symbol, lead),) = terms.items()
        return frozenset([(symbol, 1)]), lead
    lead = terms[min(terms, key=_order)]
    return frozenset((symbol, Fraction(each) / lead) for symbol, each in terms.items()), lead


def _order(symbol: Any) -> tuple[Any, ...]:
    if type(symbol) is not Slot:
        return (math.inf,)
    number = symbol.fold.number if symbol.fold else -1
    return number, symbol.own, symbol.variable.name, symbol.variable.part, symbol.ordinal


def is_whole(run: Run, symbol: Any) -> bool:
    """Only the quotient that goes with a remainder is known to be."""
    mode = type(symbol) is Vague and run.plan.modes.get(symbol.variable)
    return bool(mode and mode.keep is Keep.REMAINDER)


def pin_down(run: Run, value: Linear) -> NoReturn:
    """The value itself is needed, so the state has to hold it."""
    _hold_up_to_test(run, value)
    for symbol in value.terms:
        if type(symbol) is Copies:
            raise NeedsEveryLevel
        if type(symbol) is Vague:
            run.plan.refine(symbol.variable, None)
    run.plan.weaken(value.variables, EXACT)


def _hold_up_to_test(run: Run, value: Linear) -> None:
    """As in `min(streak, 3) * bonus`, it may be needed only on one side of a test just made."""
    for about, test, _ in run.decisions:
        if about in (About.SIGN, About.DOUBT) and test.value.terms.keys() == value.terms.keys():
            if about is About.DOUBT:
                settle_doubt(run.plan, test.value)
            if set(map(type, value.terms)) == {Slot}:
                run.plan.weaken(value.variables, Mode(Keep.SMALL, size_of(test.value.offset) or 1))
