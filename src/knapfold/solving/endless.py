"""Questions that have no finite answer, because an item can be taken again and again."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from knapfold.automata.model import Automaton, Counter
from knapfold.circuit.lowering.lower import Lowered
from knapfold.errors import InputError
from knapfold.runtime.limits import Budget
from knapfold.solving.derivation import Derivation
from knapfold.solving.search import Cases
from knapfold.structures.exact import shown


def refuse_unbounded(
    derivation: Derivation, lowered: Lowered, budget: Budget, tracked: Counter | None = None
) -> None:
    """Each further copy must not improve the objective, nor lower a `tracked` total."""
    if not lowered.endless:
        return
    stated = derivation.specification
    items = len(stated.structure)
    from knapfold.circuit.lowering.unlimited import per_copy

    gains = [stated.sign * per_copy(counter, items) for counter in derivation.counters]
    gaining = [item for item in lowered.endless if [g[item] for g in gains] > [0] * len(gains)]
    _refuse(derivation, gaining, budget, "The objective is unbounded")
    if tracked is not None:
        steps = per_copy(tracked, items)
        falling = [item for item in lowered.endless if steps[item] < 0]
        _refuse(derivation, falling, budget, "The frontier is unbounded")


def refuse_infinite(derivation: Derivation, lowered: Lowered, budget: Budget) -> None:
    _refuse(derivation, lowered.endless, budget, "There are infinitely many valid selections")


def _refuse(derivation: Derivation, items: list[int], budget: Budget, finding: str) -> None:
    """Unless the rules keep these items out of every alternative that leaves them endless."""
    if not items:
        return
    ones = np.ones(len(items), np.int64)
    copies = Counter("endless", np.outer(ones, [0, 1]), np.array(items), per_copy=ones)
    stated, objective = replace(derivation.specification, sign=1), Automaton(value=copies)
    probe = Derivation(stated, derivation.rules, (objective,), derivation.policy)
    capped = Cases(probe.lower(budget).circuits, probe.policy).run(budget)
    if capped is None or not capped.value:
        return
    most = int(capped.marks[items].sum())
    spared = Cases(probe.lower(budget, spare=most + 1).circuits, probe.policy).run(budget)
    if spared is not None and spared.marks[items].sum() > most:
        item = max(items, key=lambda each: spared.marks[each])
        raise InputError(
            f"{finding}: no rule limits the copies of item "
            f"{shown(derivation.specification.structure.ids_at([item])[0])}. Add a limit on a "
            "total that this item adds to, or give a finite quantity."
        )
