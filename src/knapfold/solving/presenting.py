"""From a checked marking to a `Solution`, with numbers in the types that the user gave."""

from __future__ import annotations

from contextlib import suppress
from fractions import Fraction
from typing import Any

from knapfold.automata.skeleton import Indices
from knapfold.errors import InputError
from knapfold.facts import Value
from knapfold.results import FrozenDict, FrozenList, Solution
from knapfold.rules.integers import total_of
from knapfold.solving.derivation import Derivation, Values


def value(derivation: Derivation, values: Values) -> Value:
    stated = derivation.specification
    pairs = zip(derivation.kinds, values, strict=True)
    numbers = tuple(kind.present(each if stated.sign > 0 else -each) for kind, each in pairs)
    return numbers if stated.ranks_objectives else numbers[0] if numbers else 0


def solution(
    derivation: Derivation,
    marking: Indices,
    values: Values,
    bound: Values | None,
    methods: tuple[str, ...] = (),
    also_total: str | None = None,
) -> Solution:
    """It is optimal exactly when it meets the bound."""
    stated = derivation.specification
    chosen = (marking > 0).nonzero()[0]
    columns = derivation.columns + ([also_total] if also_total else [])
    shown, is_optimal = value(derivation, values), values == bound
    return Solution(
        "optimal" if is_optimal else "feasible",
        shown,
        shown if is_optimal else None if bound is None else value(derivation, bound),
        FrozenList(stated.structure.ids_at(chosen)),
        FrozenList(stated.labels(marking)),
        _totals(derivation, columns, marking),
        marking,
        stated,
        methods,
    )


def _totals(derivation: Derivation, columns: list[str], marking: Indices) -> FrozenDict:
    stated = derivation.specification
    totals: dict[str, Any] = {}
    for column in columns:
        # A column of text, such as a group's name, has no total.
        with suppress(InputError):
            numbers = stated.structure.table.numbers(column, allow_missing=True)
            total = total_of(numbers.units, stated.marks, marking)
            totals[column] = numbers.kind.present(Fraction(total, numbers.scale))
    return FrozenDict(totals)
