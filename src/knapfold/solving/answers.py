"""The questions beyond the optimum, between the user's terms and the circuits'."""

from __future__ import annotations

import random
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import islice
from typing import Any

from knapfold.automata.model import Counter
from knapfold.automata.skeleton import Indices
from knapfold.budget import Budget
from knapfold.circuit.lower import Lowered
from knapfold.circuit.model import Circuit
from knapfold.questions import counting, sampling
from knapfold.questions.frontier import frontier as frontier_of
from knapfold.questions.sensitivity import sensitivity as sensitivity_of
from knapfold.results import Check, Frontier, FrozenList, Sensitivity, Solution
from knapfold.rules.sums import Sum
from knapfold.solving import presenting
from knapfold.solving.conflict import infeasible
from knapfold.solving.derivation import Derivation, derive, violation
from knapfold.solving.endless import refuse_infinite, refuse_unbounded
from knapfold.solving.specification import Specification
from knapfold.solving.verification import TooManyDigits, Verified, Verifier
from knapfold.structures.exact import shown

_FIRST_SPARE = 16
_MOST_ENUMERATED = 20_000
_MOST_REDRAWS = 50


def ranked(derivation: Derivation, budget: Budget) -> Iterator[Solution]:
    best = None
    for found in _best_first(derivation, budget):
        best = found.values if best is None else max(best, found.values)
        yield presenting.solution(derivation, *found, best)


def _best_first(derivation: Derivation, budget: Budget) -> Iterator[Verified]:
    """With `k` spare copies of each endless item, circuits hold the best `k` selections."""
    lowered = derivation.lower(budget, spare=(spare := _FIRST_SPARE))
    refuse_unbounded(derivation, lowered, budget)
    if not lowered.endless:
        yield from Verifier(derivation, lowered).best_first(budget)
        return
    seen: set[bytes] = set()
    while True:
        every = Verifier(derivation, lowered).best_first(budget)
        for found in islice(
            (e for e in every if e.marking.tobytes() not in seen), spare - len(seen)
        ):
            seen.add(found.marking.tobytes())
            yield found
        if len(seen) < spare:
            return
        lowered = derivation.lower(budget, spare=(spare := 4 * spare))


def count(derivation: Derivation, budget: Budget) -> int:
    lowered = derivation.lower(budget)
    refuse_infinite(derivation, lowered, budget)
    most = counting.count(lowered.circuits, budget)
    if lowered.narrowed is None or counting.count(lowered.narrowed, budget) == most:
        return most
    if most > _MOST_ENUMERATED:
        raise TooManyDigits
    return sum(1 for _ in Verifier(derivation, lowered).best_first(budget))


def sample(derivation: Derivation, size: int, seed: Any, budget: Budget) -> list[Solution]:
    """Draws that only rounding let in are thrown away, which leaves the others uniform."""
    lowered = derivation.lower(budget)
    refuse_infinite(derivation, lowered, budget)
    verifier, seeds = Verifier(derivation, lowered), random.Random(seed)
    if _may_overlap(lowered) and count(derivation, budget) != counting.count(
        lowered.circuits, budget
    ):
        raise TooManyDigits
    kept: list[Verified] = []
    for _ in range(_MOST_REDRAWS):
        drawn = sampling.sample(lowered.circuits, size, seeds.getrandbits(63), budget)
        if size and not drawn:
            raise infeasible(derivation, budget)
        kept += filter(None, map(verifier.verify, drawn))
        if len(kept) >= size:
            return [presenting.solution(derivation, *found, None) for found in kept[:size]]
    raise TooManyDigits


def _may_overlap(lowered: Lowered) -> bool:
    """Whether a selection may have two derivations, from limits widened into each other."""
    branches = len(lowered.circuits) > 1 or any(len(each.floors) for each in lowered.circuits)
    return lowered.narrowed is not None and branches


def frontier(derivation: Derivation, column: str, budget: Budget) -> Frontier:
    stated = derivation.specification
    total = Sum.of(None if column == "count" and not stated.structure.table.has(column) else column)
    tracked: Counter = total.counter(stated.structure, stated.marks)
    name = (*total.columns(stated.structure), None)[0]
    lowered = derivation.lower(budget, tracked)
    refuse_unbounded(derivation, lowered, budget, tracked)
    verifier = Verifier(derivation, lowered)
    points = [verifier.verify(each) for each in frontier_of(lowered.circuits, 0, budget)]
    if None in points or (lowered.scale.whole.rounded and not verifier.of_floats):
        raise TooManyDigits
    found = [each for each in points if each]
    if verifier.rounded:
        found = _undominated(
            found, [total._value(stated.structure, stated.marks, e.marking) for e in found]
        )
    made = (presenting.solution(derivation, *each, each.values, also_total=name) for each in found)
    return Frontier(made, name or column)


def _undominated(points: list[Verified], totals: list[Fraction]) -> list[Verified]:
    kept: list[Verified] = []
    by_value = sorted(
        zip(totals, points, strict=True), key=lambda pair: pair[1].values, reverse=True
    )
    for _, point in sorted(by_value, key=lambda pair: pair[0]):
        if not kept or point.values > kept[-1].values:
            kept.append(point)
    return kept


def sensitivity(derivation: Derivation, budget: Budget) -> list[Sensitivity]:
    lowered = derivation.lower(budget)
    refuse_unbounded(derivation, lowered, budget)
    verifier, structure = Verifier(derivation, lowered), derivation.specification.structure

    def forced(circuits: list[Circuit]) -> list[tuple[int | None, int | None]]:
        return list(zip(*sensitivity_of(circuits, len(structure), budget), strict=True))

    pairs = forced(lowered.circuits)
    unsure = lowered.narrowed is not None and forced(lowered.narrowed) != pairs
    if unsure or (lowered.scale.whole.rounded and not verifier.of_floats):
        raise TooManyDigits
    shown_values = {
        each: None if each is None else presenting.value(derivation, lowered.scale.nearest(each))
        for each in {value for pair in pairs for value in pair}
    }
    return [
        Sensitivity(id, shown_values[inside], shown_values[outside])
        for id, (inside, outside) in zip(
            structure.ids_at(range(len(structure))), pairs, strict=True
        )
    ]


def check(stated: Specification, chosen: Any, budget: Budget) -> Check:
    """Rules that can be run as they stand are not derived, so an underivable one works too."""
    marking = stated.marking(chosen)
    derived = [
        i for i, rule in enumerate(stated.rules) if not rule._checks_directly(stated.structure)
    ]
    failures = list(_excess_copies(stated, marking))
    derivation = derive(replace(stated, rules=tuple(stated.rules[i] for i in derived)), budget)
    automata = dict(zip(derived, derivation.rules, strict=True))
    for index, (given, rule) in enumerate(zip(stated.given, stated.rules, strict=True)):
        if reason := violation(derivation.specification, rule, automata.get(index), marking):
            failures.append((given, reason))
    broken, reasons = (FrozenList(each[side] for each in failures) for side in (0, 1))
    value = presenting.value(derivation, derivation.values(marking))
    return Check(not failures, value, broken, reasons)


def _excess_copies(stated: Specification, marking: Indices) -> Iterator[tuple[str, str]]:
    quantities = stated.marks.quantities
    if quantities is not None and (marking > quantities).any():
        item = int((marking > quantities).argmax())
        [id] = stated.structure.ids_at([item])
        yield (
            "quantity",
            f"item {shown(id)} has {marking[item]} copies, of at most {quantities[item]}",
        )
