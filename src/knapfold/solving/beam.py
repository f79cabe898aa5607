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

_STATES = 2**18
_NARROWEST, _WIDEST = 32, 8192
_GRACE_SECONDS = 2.0
"""The time limit may have passed, and an answer a little late is better than none."""


def by_beam_search(derivation: Derivation, budget: Budget) -> Solution | None:
    """It has no bound, as nothing is known of the states that were dropped."""
    if not any(map(is_traced, derivation.rules + derivation.objectives)):
        return None
    width = min(max(_STATES // len(derivation.specification.structure), _NARROWEST), _WIDEST)
    budget = replace(budget, seconds=max(budget.seconds, budget.elapsed + _GRACE_SECONDS))
    with suppress(LimitReached, RuleError):
        lowered = derivation.lower(budget, aim=Aim(best_only=True, beam=width))
        found = Search(derivation, lowered).run(budget)
        return found and replace(found, status="feasible", bound=None)
    return None
