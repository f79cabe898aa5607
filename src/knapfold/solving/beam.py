"""Beam search over a step program, for when its states are too many to prove an optimum."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace

from knapfold.automata.connectives import is_traced
from knapfold.circuit.lowering.aims import Aim
from knapfold.errors import LimitReached, RuleError
from knapfold.results import Solution
from knapfold.runtime.limits import Budget
from knapfold.solving.derivation import Derivation
from knapfold.solving.search import Search

_WIDTHS = 8, 64, 512, 4096, 32768
_MOST_STATES = 2**22
_GRACE_SECONDS = 2.0
"""The time limit may have passed, and an answer a little late is better than none."""


def by_beam_search(derivation: Derivation, budget: Budget) -> Solution | None:
    """Ever wider while time lasts. There is no bound, as nothing is known of the dropped states."""
    if not any(map(is_traced, derivation.rules + derivation.objectives)):
        return None
    budget = replace(budget, seconds=max(budget.seconds, budget.elapsed + _GRACE_SECONDS))
    stated, found = derivation.specification, []
    widest = max(_MOST_STATES // len(stated.structure), _WIDTHS[0])
    with suppress(LimitReached, RuleError):
        for width in (each for each in _WIDTHS if each <= widest):
            lowered = derivation.lower(budget, aim=Aim(best_only=True, beam=width))
            if (solution := Search(derivation, lowered).run(budget)) is not None:
                found.append(replace(solution, status="feasible", bound=None))
    pick = max if stated.sign > 0 else min
    return pick(found, key=lambda each: each.value, default=None)
