"""Money is rounded as `decimal` rounds it, though knapfold's arithmetic gives other numbers."""

import decimal
import itertools
from contextlib import nullcontext
from decimal import Decimal
from types import SimpleNamespace

import pytest

import knapfold as kf
from tests.steps import generator
from tests.steps.forcing import only_tracing

ROUNDINGS = [None, *(each for each in dir(decimal) if each.startswith("ROUND_"))]


def with_interest(rounding):
    def worth(xs):
        cash = total = Decimal(0)
        for x in xs:
            cash += (x.v - x.w - 2) * x.marked
            total += (cash * Decimal("0.125")).quantize(Decimal("0.01"), rounding=rounding)
            total += (Decimal(cash) / 4).to_integral_value(rounding)
        return total

    return worth


def by_item(xs):
    return sum((x.v * Decimal("0.125")).quantize(Decimal("0.1")) - 1 for x in xs if x.marked)


def to_a_power(xs):
    return (sum(x.w for x in xs if x.marked) * Decimal("0.125")).quantize(Decimal(10) ** -2)


def with_a_root(xs):
    return (sum(x.w * Decimal("0.5") for x in xs if x.marked) + Decimal(1)).sqrt().quantize(1)


@pytest.mark.parametrize("way", [nullcontext, only_tracing])
@pytest.mark.parametrize(
    "function", [*map(with_interest, ROUNDINGS), by_item, with_a_root, to_a_power]
)
def test_each_marking_has_the_value_that_python_gives(function, way):
    table = generator.rows(3, 5)
    expected = {
        marks: function([SimpleNamespace(**x, marked=m) for x, m in zip(table, marks, strict=True)])
        for marks in itertools.product((False, True), repeat=len(table))
    }
    with way():
        ranked = kf.Problem(table, maximize=function).ranked()
        assert {tuple(each.marks): Decimal(str(each.value)) for each in ranked} == expected


def test_a_unit_whose_zeros_are_lost_is_an_error():
    def worth(xs):
        return (sum(x.w for x in xs if x.marked) * Decimal("0.125")).quantize(Decimal("0.50") * 2)

    with pytest.raises(kf.RuleError, match="written out"):
        kf.solve(generator.rows(3, 5), maximize=worth)
