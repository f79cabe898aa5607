"""Frontiers and forced values from one pass, mended by exact solves where rounding may tell."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import takewhile
from typing import NamedTuple

from knapfold.automata.model import Counter
from knapfold.circuit.lowering.fitting import fit, is_of_floats
from knapfold.circuit.model import LayeredCircuit, Selection
from knapfold.questions.frontier import frontier
from knapfold.questions.sensitivity import force, sensitivity
from knapfold.rules import Total, as_objective
from knapfold.rules.sums import Sum
from knapfold.runtime.limits import Budget
from knapfold.solving.derivation import Derivation, Values
from knapfold.solving.search import Search, optimum
from knapfold.solving.verification import Verified, Verifier


class _Point(NamedTuple):
    total: Fraction
    found: Verified


class TradeOff:
    """The frontier over a total, of which `tracked` is the circuits' first counter."""

    def __init__(self, verifier: Verifier, total: Sum, tracked: Counter, budget: Budget) -> None:
        self._verifier, self._total, self._budget = verifier, total, budget
        edges = verifier.lowered.edges
        may_be_rounded = verifier.lowered.narrowed is not None and not is_of_floats(tracked)
        self._blurred = bool(may_be_rounded and edges and fit(edges.column(tracked))[1].rounded)

    def points(self) -> list[Verified]:
        """By rising total. Each stretch of points that cannot be trusted is solved anew."""
        kept: list[_Point] = []
        below, doubt = None, False
        circuits, policy = self._verifier.lowered.circuits, self._verifier.derivation.policy
        for selection in reversed(frontier(circuits, 0, self._budget, policy)):
            if point := self._trusted(selection):
                kept += self._solved_between(point.total, below) if doubt else []
                kept.append(point)
                below = point.total
            doubt = point is None
        return _undominated(kept + (self._solved_between(None, below) if doubt else []))

    def _trusted(self, selection: Selection) -> _Point | None:
        self._budget.check()
        if self._blurred or self._verifier.estimate(selection.value) is None:
            return None
        found = self._verifier.verify(selection)
        return found and self._point(found)

    def _point(self, found: Verified) -> _Point:
        stated = self._verifier.derivation.specification
        return _Point(self._total._value(stated.structure, stated.marks, found.marking), found)

    def _solved_between(self, above: Fraction | None, below: Fraction | None) -> list[_Point]:
        return list(
            takewhile(lambda each: above is None or each.total > above, self._solved(below))
        )

    def _solved(self, below: Fraction | None) -> Iterator[_Point]:
        """By falling total: the best selection under the last total, with the least total."""
        derivation, total, budget = self._verifier.derivation, Total(self._total), self._budget
        thrifty = _with_tie_break(derivation, -derivation.specification.sign * total, budget)
        while best := optimum(
            thrifty if below is None else thrifty.under(total < below, budget), budget
        ):
            point = self._point(Verified(best._marking, derivation.values(best._marking)))
            yield point
            below = point.total


def _with_tie_break(derivation: Derivation, total: Total, budget: Budget) -> Derivation:
    stated, last = derivation.specification, as_objective(total)
    automaton = last._derive(stated.structure, stated.marks, budget)
    stated = replace(stated, objectives=(*stated.objectives, last), ranks_objectives=True)
    objectives = (*derivation.objectives, automaton)
    return replace(derivation, specification=stated, objectives=objectives, uncapped=None)


def _undominated(points: list[_Point]) -> list[Verified]:
    kept: list[Verified] = []
    by_value = sorted(points, key=lambda point: point.found.values, reverse=True)
    for _, found in sorted(by_value, key=lambda point: point.total):
        if not kept or found.values > kept[-1].values:
            kept.append(found)
    return kept


def forced_values(verifier: Verifier, budget: Budget) -> list[Values | None]:
    """The best values with each item out and in, at `2 * item + chosen`."""
    lowered = verifier.lowered
    most = _by_forcing(lowered.circuits, verifier, budget)
    estimates = {each: verifier.estimate(each) for each in set(most) if each is not None}
    values = [None if each is None else estimates[each] for each in most]
    if not verifier.rounded:
        return values
    least = most if lowered.narrowed is None else _by_forcing(lowered.narrowed, verifier, budget)
    if (best := Search(verifier.derivation, lowered).run(budget)) is None:
        return [None] * len(most)
    highest, top = verifier.derivation.values(best._marking), max(estimates, default=None)
    for forcing, (upper, lower, value) in enumerate(zip(most, least, values, strict=True)):
        item, chosen = divmod(forcing, 2)
        if bool(best._marking[item]) == chosen:
            values[forcing] = highest
        elif upper is not None and (value is None or lower != upper):
            values[forcing] = _solved(verifier, forcing, budget)
        elif value is not None:
            # An estimate must not differ in its last digit from the optimum that it ties with.
            values[forcing] = highest if upper == top else min(value, highest)
    return values


def _by_forcing(
    circuits: list[LayeredCircuit], verifier: Verifier, budget: Budget
) -> list[int | None]:
    items, policy = len(verifier.derivation.specification.structure), verifier.derivation.policy
    inside, outside = sensitivity(circuits, items, budget, policy)
    return [value for pair in zip(outside, inside, strict=True) for value in pair]


def _solved(verifier: Verifier, forcing: int, budget: Budget) -> Values | None:
    circuits = list(filter(None, (force(each, forcing) for each in verifier.lowered.circuits)))
    forced = replace(verifier, lowered=replace(verifier.lowered, circuits=circuits))
    best = next(forced.best_first(budget), None)
    return best and best.values
