"""How solutions compare with their bound and with each other, for the page and terminal alike."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from knapfold.facts import SolutionFacts, Value
from knapfold.structures.table import folded

Column = tuple[str, list[Any]]


def gap(value: Value, bound: Value) -> str | None:
    """The distance as a percentage of the larger, for the first objective that is not proved."""
    pairs = zip(value, bound, strict=True) if isinstance(value, tuple) else [(value, bound)]
    reached, limit = next(((each, most) for each, most in pairs if each != most), (0, 0))
    with suppress(TypeError, ValueError, OverflowError, ZeroDivisionError):
        reached, limit = Fraction(reached), Fraction(limit)
        return _percent(float(abs(limit - reached) / max(abs(limit), abs(reached))))
    return None


def _percent(share: float) -> str:
    if 0 < share < 1e-6:
        return "under 0.0001%"
    return f"{np.format_float_positional(100 * share, 2, fractional=False, trim='-')}%"


def side_by_side(solutions: Sequence[SolutionFacts]) -> list[Column]:
    """The named columns of numbers in a table that has a row for each solution."""
    return [
        ("#", [*range(1, len(solutions) + 1)]),
        *_value_and_totals(solutions),
        ("items", [len(each.chosen) for each in solutions]),
    ]


def _value_and_totals(solutions: Sequence[SolutionFacts]) -> list[Column]:
    """The objective's own column is not shown twice."""
    stated = solutions[0]._specification
    totals = {name: [each.totals[name] for each in solutions] for name in solutions[0].totals}
    if stated is not None and not stated.objectives:
        return [*totals.items()]
    values = [each.value for each in solutions]
    objective = folded(str(stated.objectives[0])) if stated else None
    others = {
        name: cells
        for name, cells in totals.items()
        if folded(name) != objective or cells != values
    }
    return [("objective" if "value" in others else "value", values), *others.items()]
