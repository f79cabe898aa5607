"""The questions beyond the optimum, between the user's terms and the circuits'."""

from __future__ import annotations

import math
import random
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from knapfold.automata.model import Counter
from knapfold.automata.skeleton import Indices
from knapfold.circuit.lowering.lower import Lowered
from knapfold.derive import TooCostly
from knapfold.errors import RuleError
from knapfold.policy import Policy
from knapfold.questions import count as counting
from knapfold.questions import sample as sampling
from knapfold.results import Check, Frontier, FrozenList, Sensitivity, Solution
from knapfold.rules.sums import Sum
from knapfold.runtime.limits import Budget
from knapfold.solving import presenting
from knapfold.solving.conflict import infeasible
from knapfold.solving.derivation import Derivation, derive
from knapfold.solving.drawing import Drawing
from knapfold.solving.endless import refuse_infinite, refuse_unbounded
from knapfold.solving.rounded import TradeOff, forced_values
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
    try:
        lowered = derivation.lower(budget, spare=(spare := _FIRST_SPARE))
    except RuleError as refusal:
        yield from Drawing(derivation, refusal, budget).best_first(budget)
        return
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
    most, narrowed = counting.count(lowered.circuits, budget, derivation.policy), lowered.narrowed
    if narrowed is None or counting.count(narrowed, budget, derivation.policy) == most:
        return most
    return len(_every_valid(Verifier(derivation, lowered), budget))


def _every_valid(verifier: Verifier, budget: Budget) -> list[Verified]:
    """The last resort, where rounding has let in selections that are not valid."""
    circuits, policy = verifier.lowered.circuits, verifier.derivation.policy
    if counting.count(circuits, budget, policy) > _MOST_ENUMERATED:
        raise TooManyDigits
    return list(verifier.best_first(budget))


def sample(derivation: Derivation, size: int, seed: Any, budget: Budget) -> list[Solution]:
    lowered = derivation.lower(budget)
    refuse_infinite(derivation, lowered, budget)
    sampling.require_room(size, len(derivation.specification.structure), budget)
    verifier, lottery = Verifier(derivation, lowered), random.Random(seed)
    may_overlap = _may_overlap(lowered, budget, derivation.policy)
    drawn = None if may_overlap else _draw(verifier, size, lottery, budget)
    if drawn is None:
        valid = _every_valid(verifier, budget)
        drawn = [lottery.choice(valid) for _ in range(size if valid else 0)]
    if size and not drawn:
        raise infeasible(derivation, budget)
    return [presenting.solution(derivation, *found, None) for found in budget.watch(drawn)]


def _draw(
    verifier: Verifier, size: int, lottery: random.Random, budget: Budget
) -> list[Verified] | None:
    """Draws that only rounding let in are dropped, which is fair. None if too few are left."""
    kept: list[Verified] = []
    circuits, policy = verifier.lowered.circuits, verifier.derivation.policy
    for _ in range(_MOST_REDRAWS):
        drawn = sampling.sample(circuits, size, lottery.getrandbits(63), budget, policy)
        kept += filter(None, map(verifier.verify, budget.watch(drawn)))
        if len(kept) >= size or not drawn:
            return kept[:size]
    return None


def _may_overlap(lowered: Lowered, budget: Budget, policy: Policy) -> bool:
    """Whether a selection may have two derivations, from limits widened into each other."""
    branches = len(lowered.circuits) > 1 or any(len(each.floors) for each in lowered.circuits)
    if lowered.narrowed is None or not branches:
        return False
    least = counting.count(lowered.narrowed, budget, policy)
    return least != counting.count(lowered.circuits, budget, policy)


def frontier(derivation: Derivation, column: str, budget: Budget) -> Frontier:
    stated = derivation.specification
    total = Sum.of(None if column == "count" and not stated.structure.table.has(column) else column)
    tracked: Counter = total.counter(stated.structure, stated.marks)
    name = (*total.columns(stated.structure), None)[0]
    lowered = derivation.lower(budget, tracked)
    refuse_unbounded(derivation, lowered, budget, tracked)
    points = TradeOff(Verifier(derivation, lowered), total, tracked, budget).points()
    size = len(points) * sampling.bytes_by_solution(len(stated.structure))
    budget.require(size, f"Holding {len(points):,} selections")
    made = (presenting.solution(derivation, *each, each.values, also_total=name) for each in points)
    return Frontier(budget.watch(made), name or column)


def sensitivity(derivation: Derivation, budget: Budget) -> list[Sensitivity]:
    lowered = derivation.lower(budget)
    refuse_unbounded(derivation, lowered, budget)
    structure = derivation.specification.structure
    values = [
        None if each is None else presenting.value(derivation, each)
        for each in budget.watch(forced_values(Verifier(derivation, lowered), budget))
    ]
    ids = structure.ids_at(range(len(structure)))
    return list(map(Sensitivity, ids, values[1::2], values[::2]))


def check(stated: Specification, chosen: Any, budget: Budget) -> Check:
    """Rules are run as they stand, so an underivable one works too."""
    marking = stated.marking(chosen)
    failures = list(_excess_copies(stated, marking))
    derivation = derive(replace(stated, rules=()), budget)
    for index, given in enumerate(stated.given):
        if reason := _violation(stated, index, marking, budget):
            failures.append((given, reason))
    values = derivation.values(marking)
    for objective, each in zip(stated.objectives, values, strict=True):
        if each == -math.inf:
            failures.append(("objective", f"{objective} is {stated.worst}"))
    broken, reasons = (FrozenList(each[side] for each in failures) for side in (0, 1))
    return Check(not failures, presenting.value(derivation, values), broken, reasons)


def _violation(stated: Specification, index: int, marking: Indices, budget: Budget) -> str | None:
    try:
        return stated.rules[index]._violation(stated.structure, stated.marks, marking)
    except TooCostly:
        # The other rules stay where their limits may be needed to cap quantities.
        rules = stated.rules if stated.marks.pooled else stated.rules[index : index + 1]
        derivation = derive(replace(stated, rules=rules, objectives=()), budget)
        return derivation.replayed(index if stated.marks.pooled else 0, marking)


def _excess_copies(stated: Specification, marking: Indices) -> Iterator[tuple[str, str]]:
    quantities = stated.marks.quantities
    if quantities is not None and (marking > quantities).any():
        item = int((marking > quantities).argmax())
        [id] = stated.structure.ids_at([item])
        yield (
            "quantity",
            f"item {shown(id)} has {marking[item]} copies, of at most {quantities[item]}",
        )
