"""Selections that differ from each other, each the best that those before it leave."""

from __future__ import annotations

import math
from collections.abc import Iterator
from decimal import Decimal
from fractions import Fraction
from numbers import Integral, Real
from typing import Any, NamedTuple

from knapfold.errors import InputError, RuleError
from knapfold.questions.inquiry import Inquiry
from knapfold.questions.portfolio import Picks, admitted
from knapfold.results import Solution
from knapfold.runtime.limits import Budget
from knapfold.solving import presenting
from knapfold.solving.derivation import Derivation
from knapfold.solving.drawing import Drawing
from knapfold.solving.endless import refuse_unbounded
from knapfold.solving.verification import Verified, Verifier
from knapfold.structures.exact import shown, to_fraction

_PURPOSE = "Finding a portfolio"


class Request(NamedTuple):
    size: int
    differ_by: int
    most_uses: int

    @classmethod
    def of(cls, n: Any, differ_by: Any, max_share: Any) -> Request:
        if not _is_whole(n) or n < 0:
            raise InputError(f"The portfolio's size is {shown(n)}. Give a whole number from 0 up.")
        if not _is_whole(differ_by) or differ_by < 1:
            raise InputError(
                f"differ_by is {shown(differ_by)}. Give a whole number of items from 1 up."
            )
        return cls(int(n), int(differ_by), max(math.floor(_share(max_share) * int(n)), 1))


def _is_whole(given: Any) -> bool:
    return isinstance(given, Integral) and not isinstance(given, bool)


def _share(given: Any) -> Fraction:
    """A float counts by its spelling, so that 0.29 of 100 is 29."""
    is_number = isinstance(given, Real | Decimal) and not isinstance(given, bool)
    if is_number and given == given and 0 < given <= 1:
        return to_fraction(given)
    raise InputError(
        f"max_share is {shown(given)}. Give a number above 0 and at most 1, such as 0.5 for half."
    )


def portfolio(derivation: Derivation, request: Request, budget: Budget) -> Iterator[Solution]:
    """As in a ranking, the first one's value bounds them all."""
    items = len(derivation.specification.structure)
    # No two sets differ by more than all the items, and no count needs more than 64 bits.
    picks = Picks(items, min(request.differ_by, items + 1), min(request.most_uses, 2**62))
    candidates, best = _candidates(derivation, picks, budget), None
    while len(picks) < request.size and (found := next(candidates, None)):
        if picks.admit(found.marking):
            picks.add(found.marking)
            best = found.values if best is None else max(best, found.values)
            yield presenting.solution(derivation, *found, best)


def _candidates(derivation: Derivation, picks: Picks, budget: Budget) -> Iterator[Verified]:
    try:
        lowered = derivation.lower(budget, spare=1)
    except RuleError as refusal:
        drawing = Drawing(derivation, refusal, budget)
        verifier, inquiry = (
            drawing.verifier,
            Inquiry(_PURPOSE, budget, drawing.policy, drawing.spend),
        )
        drawn = admitted(verifier.lowered.circuits, picks, inquiry)
        yield from verifier.best_first(budget, filter(drawing.passes, drawn))
        return
    refuse_unbounded(derivation, lowered, budget)
    drawn = admitted(lowered.circuits, picks, Inquiry(_PURPOSE, budget, derivation.policy))
    yield from Verifier(derivation, lowered).best_first(budget, drawn)
