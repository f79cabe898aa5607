"""Sums over the chosen items, and the rules that bound them. Each becomes one counter."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from knapfold import derive
from knapfold.automata.model import Automaton, Counter, Integers, Limit
from knapfold.errors import InputError
from knapfold.rules.integers import combine, total_of, with_room
from knapfold.rules.logic import Bounded, Rule
from knapfold.rules.objectives import Objective
from knapfold.rules.wording import function_name, outside, spell
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.structures.exact import to_numbers
from knapfold.structures.marks import Marking, Marks
from knapfold.structures.numbers import NumberKind, Numbers
from knapfold.structures.structure import Structure

Source = str | Callable[[Any], Any] | None
"""What is summed: a column, a function of one item, or None for the items themselves."""


@dataclass(frozen=True)
class Sum(Objective):
    """A constant, plus the total of each source times its factor."""

    terms: tuple[tuple[Source, Fraction], ...] = ()
    constant: Fraction = Fraction(0)
    kind: NumberKind = NumberKind.INTEGER
    """How the factors and the constant were given."""

    @classmethod
    def of(cls, source: Source) -> Sum:
        return cls(((source, Fraction(1)),))

    def plus(self, other: Sum) -> Sum:
        factors = dict(self.terms)
        for source, factor in other.terms:
            factors[source] = factors.get(source, 0) + factor
        kind = max(self.kind, other.kind)
        return Sum(tuple(factors.items()), self.constant + other.constant, kind)

    def times(self, factor: Fraction, kind: NumberKind = NumberKind.INTEGER) -> Sum:
        terms = tuple((source, each * factor) for source, each in self.terms)
        return Sum(terms, self.constant * factor, max(self.kind, kind))

    def columns(self, structure: Structure) -> tuple[str, ...]:
        names = (source for source, _ in self.terms if isinstance(source, str))
        return tuple(dict.fromkeys(map(structure.table.resolve, names)))

    def counter(self, structure: Structure, marks: Marks) -> Counter:
        return self.read(structure, marks, Budget())[0]

    def read(
        self, structure: Structure, marks: Marks, budget: Budget
    ) -> tuple[Counter, tuple[str, ...]]:
        """The counter of the terms, and the columns that they name or that their functions read."""
        parts = [_read(self._text, source, structure, marks, budget) for source, _ in self.terms]
        if self._is_one_total and parts[0][0].kind >= self.kind:
            return parts[0]
        columns = tuple(dict.fromkeys(name for _, names in parts for name in names))
        return self._combined([counter for counter, _ in parts], marks), columns

    def _combined(self, parts: list[Counter], marks: Marks) -> Counter:
        """In units that hold the constant too."""
        ratios = [factor / part.scale for (_, factor), part in zip(self.terms, parts, strict=True)]
        scale = math.lcm(self.constant.denominator, *(ratio.denominator for ratio in ratios))
        factors = [int(ratio * scale) for ratio in ratios]
        amounts = combine([_present(part.amounts) for part in parts], factors)
        per_copy = combine(list(map(_per_copy, parts)), factors) if marks.pooled else None
        kind = max(self.kind, *(part.kind for part in parts))
        return Counter(str(self), amounts, None, per_copy, scale, kind)

    def _derive(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        if self.constant and not len(structure):
            return derive.constant_objective(self.constant)
        counter, columns = self.read(structure, marks, budget)
        if self.constant:
            offset = int(self.constant * counter.scale)
            # The first item has exactly one mark, so it can carry the constant.
            amounts = with_room(_present(counter.amounts), abs(offset) + 1).copy()
            amounts[0] += offset
            counter = replace(counter, amounts=amounts)
        return Automaton(value=counter, columns=columns)

    def _value(self, structure: Structure, marks: Marks, marking: Marking) -> Fraction:
        if self._is_one_total:
            return _total(self.terms[0][0], structure, marks, marking)
        totals = (factor * _total(each, structure, marks, marking) for each, factor in self.terms)
        return sum(totals, self.constant)

    def shares(self, structure: Structure, marks: Marks, marking: Marking) -> tuple[list[int], int]:
        """What each item adds to the terms, in whole units, and how many of those make 1."""
        parts = [(factor, *_shares(each, structure, marks, marking)) for each, factor in self.terms]
        scale = math.lcm(*((factor / part).denominator for factor, _, part in parts))
        shares = np.zeros(len(marking), object)
        for factor, units, part in parts:
            shares[marking > 0] += np.array(units, object) * int(factor / part * scale)
        return shares.tolist(), scale

    @property
    def _portable(self) -> bool:
        return not any(callable(source) for source, _ in self.terms)

    def __str__(self) -> str:
        return self._text

    @cached_property
    def _is_one_total(self) -> bool:
        """The common case, which thousands of small problems must not spend arithmetic on."""
        return len(self.terms) == 1 and self.terms[0][1] == 1 and not self.constant

    @cached_property
    def _text(self) -> str:
        parts = [(factor, _spell_term(source, abs(factor))) for source, factor in self.terms]
        if self.constant or not parts:
            parts.append((self.constant, spell(abs(self.constant))))
        text = " ".join(f"{'-' if factor < 0 else '+'} {term}" for factor, term in parts)
        return text[2:] if text[0] == "+" else f"-{text[2:]}"


@dataclass(frozen=True, repr=False)
class Comparison(Rule):
    """`low <= total <= high`, or with `<` on both sides where `strict`."""

    total: Sum
    low: Fraction | None = None
    high: Fraction | None = None
    strict: tuple[bool, bool] = (False, False)

    def _spelling(self) -> str:
        below, above = ("<" if strict else "<=" for strict in self.strict)
        if self.low is None:
            return f"{self.total} {above} {'inf' if self.high is None else spell(self.high)}"
        if self.high is None:
            return f"{self.total} {below.replace('<', '>')} {spell(self.low)}"
        if self.low == self.high and not any(self.strict):
            return f"{self.total} == {spell(self.low)}"
        return f"{spell(self.low)} {below} {self.total} {above} {spell(self.high)}"

    def _derive(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        counter, columns = self.total.read(structure, marks, budget)
        low, high = whole_bounds(self.low, self.high, counter.scale, self.strict)
        return Automaton(
            Limit(counter, low, high),
            columns=columns,
            notes=(f"{self.total} only accumulates, so it is a counter.",),
        )

    def _violation(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        value = self.total._value(structure, marks, marking)
        if words := outside(value, self.low, self.high):
            return f"{self.total} is {words}"
        if (self.strict[0] and value == self.low) or (self.strict[1] and value == self.high):
            return f"{self.total} is exactly {spell(value)}"
        return None

    @property
    def _portable(self) -> bool:
        return self.total._portable

    @property
    def _comparison(self) -> Bounded:
        return Bounded(self.total, self.low, self.high)


def whole_bounds(
    low: Fraction | None, high: Fraction | None, scale: int, strict: Iterable[bool] = (False, False)
) -> tuple[int | None, int | None]:
    """The same range, for a total that is a whole number of `1 / scale`."""
    strict_low, strict_high = strict
    floor = ceiling = None
    if low is not None:
        floor = math.floor(low * scale) + 1 if strict_low else math.ceil(low * scale)
    if high is not None:
        ceiling = math.ceil(high * scale) - 1 if strict_high else math.floor(high * scale)
    return floor, ceiling


def _numbers(column: str | None, structure: Structure) -> Numbers:
    if column is None:
        return Numbers(np.ones(len(structure), np.int64))
    table = structure.table
    try:
        return table.numbers(column)
    except InputError:
        from difflib import get_close_matches

        nearest = get_close_matches(column.lower(), [*table.names, "count"], n=1)
        if table.has(column) or nearest != ["count"]:
            raise
    raise InputError(f'The data has no column {spell(column)}. Did you mean "count"?')


def _read(
    name: str, source: Source, structure: Structure, marks: Marks, budget: Budget
) -> tuple[Counter, tuple[str, ...]]:
    if callable(source):
        derived = derive.item_values(source, structure, marks, budget)
        assert derived.value is not None
        return replace(derived.value, name=name), derived.columns
    counter = Counter.total(name, _numbers(source, structure), marks)
    return counter, () if source is None else (structure.table.resolve(source),)


def _total(source: Source, structure: Structure, marks: Marks, marking: Marking) -> Fraction:
    if source is None and marks.quantities is None:
        return Fraction(int(np.count_nonzero(marking)))
    if callable(source):
        shares, scale = _shares(source, structure, marks, marking)
        return Fraction(sum(shares), scale)
    numbers = _numbers(source, structure)
    return Fraction(total_of(numbers.units, marks, marking), numbers.scale)


def _shares(
    source: Source, structure: Structure, marks: Marks, marking: Marking
) -> tuple[list[int], int]:
    """What each chosen item adds, in whole units, and how many of those make 1."""
    chosen = (marking > 0).nonzero()
    if callable(source):
        numbers = to_numbers(derive.run_on_chosen(source, structure, marks, marking))
        units = numbers.units.tolist()
    else:
        numbers = _numbers(source, structure)
        units = numbers.units[chosen].tolist()
    if marks.quantities is not None:
        units = list(map(operator.mul, units, marking[chosen].tolist()))
    return units, numbers.scale


def _per_copy(counter: Counter) -> Integers:
    if counter.per_copy is None:
        return np.zeros(len(_present(counter.amounts)), np.int64)
    return counter.per_copy


def _present(array: Integers | None) -> Integers:
    assert array is not None
    return array


def _spell_term(source: Source, factor: Fraction) -> str:
    if source is None:
        name = "count()"
    else:
        name = f"total({function_name(source) if callable(source) else spell(source)})"
    return name if factor == 1 else f"{spell(factor)} * {name}"
