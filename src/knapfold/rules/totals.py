"""Totals as users write them: they add, subtract and scale, and compare into rules."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from typing import Any, NoReturn

from knapfold.errors import InputError, RuleError
from knapfold.rules import arguments
from knapfold.rules.logic import Rule, unbracketed
from knapfold.rules.sums import Comparison, Sum
from knapfold.structures.numbers import Number, NumberKind


class Total:
    """A sum over the chosen items, made by `kf.total` or `kf.count`.

    It is an objective as it stands. Totals add, subtract, and scale by numbers. Compared with a
    number or another total (`<=`, `<`, `>=`, `>`, `==`, `!=`), a total gives a `Rule`.
    """

    __array_ufunc__ = None  # So that a NumPy number on the left defers to the methods below.

    def __init__(self, terms: Sum) -> None:
        self._sum = terms

    def between(self, low: Number | None, high: Number | None) -> Rule:
        """The rule `low <= total <= high`, which Python's chained comparison cannot express."""
        least = arguments.lower_bound(low, f"{self}.between")
        most = arguments.upper_bound(high, f"{self}.between")
        return self._within(least, most)

    def __add__(self, other: Total | Number) -> Total:
        return Total(self._sum.plus(_as_sum(other, f"{self} + ...")))

    def __radd__(self, other: Number) -> Total:
        return Total(_as_sum(other, f"... + {self}").plus(self._sum))

    def __sub__(self, other: Total | Number) -> Total:
        return self + -Total(_as_sum(other, f"{self} - ..."))

    def __rsub__(self, other: Number) -> Total:
        return other + -self

    def __neg__(self) -> Total:
        return self * -1

    def __pos__(self) -> Total:
        return self

    def __mul__(self, factor: Number) -> Total:
        return Total(self._sum.times(self._factor(factor), arguments.kind_of(factor)))

    __rmul__ = __mul__

    def __truediv__(self, divisor: Number) -> Total:
        if not (exact := self._factor(divisor)):
            raise InputError(f"{self} is divided by zero. Give another divisor.")
        return Total(
            self._sum.times(1 / exact, max(arguments.kind_of(divisor), NumberKind.DECIMAL))
        )

    def __rtruediv__(self, dividend: Number) -> NoReturn:
        raise _not_linear(dividend, self)

    def __le__(self, other: Total | Number) -> Rule:
        return self._at_most(other, strict=False)

    def __lt__(self, other: Total | Number) -> Rule:
        return self._at_most(other, strict=True)

    def __ge__(self, other: Total | Number) -> Rule:
        return self._at_least(other, strict=False)

    def __gt__(self, other: Total | Number) -> Rule:
        return self._at_least(other, strict=True)

    def __eq__(self, other: Total | Number) -> Rule:  # type: ignore[override]
        left, bound = self._against(other, arguments.number)
        return left._within(bound, bound)

    def __ne__(self, other: Total | Number) -> Rule:  # type: ignore[override]
        return ~(self == other)

    __hash__ = None  # type: ignore[assignment]

    def __and__(self, other: object) -> NoReturn:
        raise unbracketed(self)

    __rand__ = __or__ = __ror__ = __and__

    def __invert__(self) -> NoReturn:
        raise RuleError(
            f"~ negates a rule, and {self} is not one.", "Bracket it: ~(kf.count() == 3)."
        )

    def __bool__(self) -> NoReturn:
        raise RuleError(f"{self} has no truth value.", "Compare it with a number to make a rule.")

    def __str__(self) -> str:
        return str(self._sum)

    def __repr__(self) -> str:
        return f"<Total {self}>"

    def _at_most(self, other: Total | Number, strict: bool) -> Rule:
        left, bound = self._against(other, arguments.upper_bound)
        return left._within(None, bound, (False, strict))

    def _at_least(self, other: Total | Number, strict: bool) -> Rule:
        left, bound = self._against(other, arguments.lower_bound)
        return left._within(bound, None, (strict, False))

    def _against(
        self, other: Total | Number, read: Callable[[Any, str], Fraction | None]
    ) -> tuple[Total, Fraction | None]:
        """The two sides of a comparison, with every total on the left."""
        if isinstance(other, Total):
            return self - other, Fraction(0)
        place = f"The bound on {self}"
        return self, arguments.number(other, place) if other is None else read(other, place)

    def _within(
        self,
        low: Fraction | None,
        high: Fraction | None,
        strict: tuple[bool, bool] = (False, False),
    ) -> Comparison:
        low, high = (None if each is None else each - self._sum.constant for each in (low, high))
        return Comparison(replace(self._sum, constant=Fraction(0)), low, high, strict)

    def _factor(self, factor: object) -> Fraction:
        if isinstance(factor, Total):
            raise _not_linear(self, factor)
        return arguments.number(factor, f"The factor of {self}")


def total(column: str | Callable[[Any], Any]) -> Total:
    """The total of a column over the chosen items. With `quantity`, each copy counts.

    Args:
        column: A column's name, or a function that gives the amount of one chosen item.

    Examples:
        `kf.total("weight") <= 50`, or `maximize=kf.total("price") - 2 * kf.total("cost")`.
    """
    return Total(Sum.of(column if callable(column) else arguments.column(column, "total")))


def count() -> Total:
    """The number of chosen items. With `quantity`, the number of copies."""
    return Total(Sum.of(None))


def _as_sum(value: object, place: str) -> Sum:
    if isinstance(value, Total):
        return value._sum
    return Sum((), arguments.number(value, place), arguments.kind_of(value))


def _not_linear(left: object, right: object) -> RuleError:
    return RuleError(
        f"{left} and {right} cannot be multiplied or divided: a total scales by numbers only.",
        'To bound an average, multiply it out: total("age") <= 30 * count().',
    )
