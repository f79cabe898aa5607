"""Numbers that are kept out of the state: sums of unknowns, and tests on them."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from dataclasses import field
from typing import Any, NamedTuple

from knapfold.derive.arithmetic import Rational, rational
from knapfold.derive.evaluation.columns import Abstract, Column, combine
from knapfold.derive.reading.syntax import Variable
from knapfold.runtime.deferred import dataclass

Offset = Rational | Column


class Slot(NamedTuple):
    """The running total that a fold holds in a variable."""

    fold: Any
    variable: Variable
    ordinal: int
    """Tells apart the numbers of one list or dict."""
    own: bool = True
    """True within the fold's steps, False in the outcome that its caller gets."""


@dataclass(eq=False)
class Entry:
    """A total that the caller of a fold brought in. The fold can only add to it."""

    index: int
    variables: dict[Variable, None] = field(default_factory=dict)


@dataclass(frozen=True, eq=False)
class Vague:
    """A number strictly between two bounds, which may be infinite, or columns."""

    variable: Variable
    low: Any
    high: Any
    origin: Any = None
    """The column and the earlier item that it was read from, if it was."""


class Copies(NamedTuple):
    """The copies of the current item after the first, times `weight`."""

    weight: Offset = 1


Symbol = Slot | Entry | Vague | Copies


class Linear(Abstract):
    """`offset` plus the sum of each symbol times its factor."""

    __slots__ = ("offset", "terms")

    def __init__(self, terms: dict[Any, Rational], offset: Any = 0) -> None:
        self.terms, self.offset = terms, offset

    def __eq__(self, other: object) -> bool:
        return type(other) is Linear and (self.terms, self.offset) == (other.terms, other.offset)

    def __hash__(self) -> int:
        return hash((frozenset(self.terms.items()), self.offset))

    def only(self, wanted: Callable[[Any], bool]) -> dict[Any, Rational]:
        return {symbol: factor for symbol, factor in self.terms.items() if wanted(symbol)}

    @property
    def variables(self) -> list[Variable]:
        return variables_of(self.terms)


class Test(NamedTuple):
    """`value < 0` if strict, else `value <= 0`."""

    value: Linear
    strict: bool

    def answered(self, holds: bool) -> Test:
        return self if holds else Test(weighted_sum([(-1, self.value)]), not self.strict)


def variables_of(symbols: Iterable[Symbol]) -> list[Variable]:
    found: dict[Variable, None] = {}
    for symbol in symbols:
        if isinstance(symbol, Entry):
            found |= symbol.variables
        elif not isinstance(symbol, Copies):
            found[symbol.variable] = None
    return list(found)


def plus(left: Offset, right: Offset) -> Offset:
    if not (isinstance(left, Column) or isinstance(right, Column)):
        return rational(left + right)
    return right if left == 0 else left if right == 0 else combine(operator.add, left, right)


def times(factor: Rational, offset: Offset) -> Offset:
    if not isinstance(offset, Column):
        return rational(factor * offset)
    return offset if factor == 1 else combine(operator.mul, offset, factor) if factor else 0


def add_terms(total: dict[Any, Rational], factor: Rational, terms: dict[Any, Rational]) -> None:
    for symbol, each in terms.items():
        if combined := total.get(symbol, 0) + factor * each:
            total[symbol] = combined
        else:
            total.pop(symbol, None)


def weighted_sum(parts: Iterable[tuple[Rational, Linear]], offset: Offset = 0) -> Linear:
    terms: dict[Any, Rational] = {}
    for factor, part in parts:
        add_terms(terms, factor, part.terms)
        offset = plus(offset, times(factor, part.offset))
    return Linear(terms, offset)


def substitute(value: Linear, meanings: dict[Any, Linear]) -> Linear:
    """A symbol that has no meaning here stays."""
    if not any(symbol in meanings for symbol in value.terms):
        return value
    parts = [(factor, meanings.get(x) or Linear({x: 1})) for x, factor in value.terms.items()]
    return weighted_sum(parts, value.offset)
