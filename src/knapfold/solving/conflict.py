"""Why nothing is valid: a minimal set of rules that clash, and the nearest bound that works."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction

from knapfold.budget import Budget
from knapfold.errors import Infeasible, InputError, LimitReached
from knapfold.rules import Total
from knapfold.rules.sums import Sum
from knapfold.solving.derivation import Derivation
from knapfold.solving.search import optimum

_MOST_HINTS = 3


def infeasible(derivation: Derivation, budget: Budget) -> Infeasible:
    """The error for a problem that is proved to have no valid selection."""
    stated = derivation.specification
    clash = list(range(len(stated.rules)))
    hints: list[str] = []
    try:
        _shrink(derivation, clash, budget)
    except LimitReached:
        hints.append("A limit ended the work, so fewer of them may clash.")
    else:
        limits = [index for index in clash if stated.rules[index]._comparison is not None]
        for index in limits[:_MOST_HINTS]:
            with suppress(LimitReached, InputError):
                hints += _nearest_bounds(derivation, index, budget)
    names = "; ".join(str(stated.rules[index]) for index in clash)
    finding = "This rule cannot hold" if len(clash) == 1 else "These rules clash"
    message = " ".join([f"No selection is valid. {finding}: {names}.", *hints])
    return Infeasible(message, [stated.given[index] for index in clash])


def _shrink(derivation: Derivation, clash: list[int], budget: Budget) -> None:
    """Drop every rule that the clash does not need, trying halves first. It clashes throughout."""
    blocks = [clash[: len(clash) // 2], clash[len(clash) // 2 :]]
    while blocks:
        block = blocks.pop()
        rest = sorted(set(clash) - set(block))
        if block and rest and not _feasible(derivation.only(rest), budget):
            clash[:] = rest
        elif len(block) > 1:
            blocks += [block[: len(block) // 2], block[len(block) // 2 :]]


def _feasible(derivation: Derivation, budget: Budget) -> bool:
    try:
        return optimum(derivation, budget) is not None
    except InputError as error:
        # Without the dropped rules, unlimited quantities may have no cap that can be proved.
        raise LimitReached(str(error)) from error


def _nearest_bounds(derivation: Derivation, index: int, budget: Budget) -> Iterator[str]:
    """The nearest total on each side of a limit that all the other rules allow."""
    stated = derivation.specification
    comparison = stated.rules[index]._comparison
    assert comparison is not None and isinstance(comparison.total, Sum)
    others = derivation.only([each for each in range(len(stated.rules)) if each != index])
    total = Total(comparison.total)
    sides: list[tuple[int, Fraction | None]] = [(-1, comparison.high), (1, comparison.low)]
    for sign, bound in sides:
        if bound is not None:
            beyond = others.under(total >= bound if sign < 0 else total <= bound, budget)
            if found := optimum(beyond.seeking(comparison.total, sign, budget), budget):
                which = "upper" if sign < 0 else "lower"
                yield (
                    f"For {stated.rules[index]}, the nearest {which} bound that works is "
                    f"{found.value}."
                )
