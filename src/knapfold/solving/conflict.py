"""Why nothing is valid: a minimal set of rules that clash, and the nearest bound that works."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from knapfold.circuit.lowering.aims import THE_BEST
from knapfold.errors import Infeasible, InputError, LimitReached, RuleError
from knapfold.results import Solution
from knapfold.rules import Total
from knapfold.rules.sums import Comparison, Sum
from knapfold.runtime.limits import Budget, OutOfTime
from knapfold.solving.derivation import Derivation
from knapfold.solving.search import Search, optimum
from knapfold.structures.exact import to_fraction
from knapfold.structures.marks import NeedsEveryLevel

_MOST_HINTS = 3
_HINT_SECONDS = 2.0
"""Of this thread's own work, so that a busy machine costs no hint."""
_HINT_SECONDS_ON_THE_CLOCK = 120.0


def infeasible(derivation: Derivation, budget: Budget) -> Infeasible:
    """The error for a problem that is proved to have no valid selection."""
    stated = derivation.specification
    clash = list(range(len(stated.rules)))
    hints: list[str] = []
    try:
        functions = [str(each) for each in stated.objectives if each._runs_functions]
        if functions and (not clash or _feasible(derivation, clash, budget)):
            finding = f"{' or '.join(functions)} is {stated.worst}"
            return Infeasible(f"No selection is valid. Wherever the rules hold, {finding}.", [])
        if not _shrink(derivation, clash, budget):
            hints.append("Fewer of them may clash: not every part of them could be solved alone.")
    except LimitReached:
        hints.append("A limit ended the work, so fewer of them may clash.")
    else:
        limits = [index for index in clash if isinstance(stated.rules[index], Comparison)]
        for index in limits[:_MOST_HINTS]:
            with suppress(LimitReached, InputError, RuleError, NeedsEveryLevel):
                hints += _nearest_bounds(derivation, index, budget)
    names = "; ".join(str(stated.rules[index]) for index in clash)
    finding = "This rule cannot hold" if len(clash) == 1 else "These rules clash"
    message = " ".join([f"No selection is valid. {finding}: {names}.", *hints])
    return Infeasible(message, [stated.given[index] for index in clash])


def _shrink(derivation: Derivation, clash: list[int], budget: Budget) -> bool:
    """Drop every rule that the clash does not need, trying halves first. It clashes throughout.

    Returns whether each rule that is left is proved to be needed.
    """
    blocks = [clash[: len(clash) // 2], clash[len(clash) // 2 :]]
    is_minimal = True
    while blocks:
        block = blocks.pop()
        rest = sorted(set(clash) - set(block))
        feasible = _feasible(derivation, rest, budget) if block and rest else True
        if feasible is False:
            clash[:] = rest
        elif len(block) > 1:
            blocks += [block[: len(block) // 2], block[len(block) // 2 :]]
        elif feasible is None:
            is_minimal = False
    return is_minimal


def _feasible(derivation: Derivation, rules: list[int], budget: Budget) -> bool | None:
    """None where these rules alone cannot be solved, as quantities may then have no cap."""
    try:
        return optimum(derivation.only(rules, budget), budget) is not None
    except (InputError, RuleError):
        return None


def _nearest_bounds(derivation: Derivation, index: int, budget: Budget) -> Iterator[str]:
    """The nearest total on each side of a limit that all the other rules allow."""
    stated = derivation.specification
    limit = stated.rules[index]
    assert isinstance(limit, Comparison)
    others = derivation.only([each for each in range(len(stated.rules)) if each != index], budget)
    total, bounds = (
        Total(limit.total),
        [each for each in (limit.low, limit.high) if each is not None],
    )
    for sign, bound in ((-1, limit.high), (1, limit.low)):
        if bound is not None:
            beyond = others.under(
                total >= max(bounds) if sign < 0 else total <= min(bounds), budget
            )
            if found := _best_soon(beyond.seeking(limit.total, sign, budget), budget):
                yield _hint(limit, found, sign)


def _best_soon(derivation: Derivation, budget: Budget) -> Solution | None:
    """The nearest total is a subset sum, which can be far harder than the clash was to prove."""
    due = time.thread_time() + _HINT_SECONDS

    def heartbeat() -> None:
        budget.check()
        if time.thread_time() > due:
            raise OutOfTime

    search = Search(derivation, derivation.lower(budget, aim=THE_BEST))
    seconds = min(budget.seconds, budget.elapsed + _HINT_SECONDS_ON_THE_CLOCK)
    try:
        return search.run(replace(budget, seconds=seconds, heartbeat=heartbeat))
    except LimitReached:
        return search.so_far()


def _hint(limit: Comparison, found: Solution, sign: int) -> str:
    is_upper, bound = sign < 0, _spelt_outward(found, limit.total, sign)
    if limit.strict[is_upper]:
        bound = f"anything {'above' if is_upper else 'below'} {bound}"
    works = "that works" if found.status == "optimal" else "found to work"
    if limit.low == limit.high:
        side = "higher" if is_upper else "lower"
        return f"For {limit}, the nearest {side} value {works} is {bound}."
    return f"For {limit}, the nearest {'upper' if is_upper else 'lower'} bound {works} is {bound}."


def _spelt_outward(found: Solution, total: Sum, sign: int) -> str:
    """A total of floats has more digits than a float, and the one shown must still admit it."""
    stated, bound = found._stated(), found.value
    if isinstance(bound, float):
        exact = total._value(stated.structure, stated.marks, found._marking)
        if sign * (to_fraction(bound) - exact) > 0:
            bound = math.nextafter(bound, -sign * math.inf)
    return str(bound)
