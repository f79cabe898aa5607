import math
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from knapfold import InputError
from knapfold.structures.exact import shown, to_fraction, to_numbers
from knapfold.structures.numbers import NumberKind

FINITE = st.floats(allow_nan=False, allow_infinity=False)
SHORT = st.builds(
    lambda n, places: n / 10**places, st.integers(-(10**16), 10**16), st.integers(0, 24)
)


def fractions(numbers):
    return [Fraction(units, numbers.scale) for units in numbers.units.tolist()]


@given(st.lists(FINITE | SHORT, max_size=6), st.sampled_from([list, np.array]))
def test_a_float_is_its_shortest_spelling(floats, container):
    assert fractions(to_numbers(container(floats))) == [Fraction(repr(each)) for each in floats]


@given(st.lists(st.floats(width=32, allow_nan=False, allow_infinity=False), max_size=6))
def test_a_float32_is_its_own_shortest_spelling(floats):
    array = np.array(floats, dtype=np.float32)
    expected = [Fraction(str(each)) for each in array]
    assert fractions(to_numbers(array)) == fractions(to_numbers(list(array))) == expected


@given(st.lists(st.integers() | SHORT | st.fractions() | st.booleans(), max_size=6))
def test_a_mixture_is_exact(cells):
    expected = [Fraction(repr(each) if isinstance(each, float) else each) for each in cells]
    assert fractions(to_numbers(cells)) == expected


@pytest.mark.parametrize(
    ("cells", "dtype"),
    [
        ([2**63 - 1, -(2**63) + 1], np.int64),
        ([2**63], object),
        ([-(2**63)], object),
        (np.array([-(2**63)]), object),
        (np.array([2**64 - 1], dtype=np.uint64), object),
        (np.array([200], dtype=np.uint8), np.int64),
        ([np.int8(3), np.uint64(2**63)], object),
        ([2**53 + 1, 1.0], np.int64),
        ([10**400, 1.0], object),
    ],
)
def test_python_integers_are_used_only_where_int64_is_too_small(cells, dtype):
    numbers = to_numbers(cells)
    assert numbers.units.dtype == dtype
    assert fractions(numbers) == [int(cell) for cell in cells]


@pytest.mark.parametrize(
    ("cells", "kind"),
    [
        ([1, True, "12"], NumberKind.INTEGER),
        ([1, None], NumberKind.INTEGER),
        ([1, "0.5"], NumberKind.DECIMAL),
        ([Decimal(2), Fraction(1, 3)], NumberKind.DECIMAL),
        ([Decimal(2), 1.0], NumberKind.FLOAT),
    ],
)
def test_a_column_remembers_how_its_numbers_came_in(cells, kind):
    assert to_numbers(cells, allow_missing=True).kind is kind


@pytest.mark.parametrize(
    "value",
    [
        *[math.nan, math.inf, Decimal("NaN"), Decimal("sNaN"), Decimal("1e999999999"), 1j, None],
        *["1e999999999", "1e-999999999", "1e" + "9" * 5000, "9" * 5000, "", ".", "1_000", "1/2"],
        np.timedelta64(1, "s"),
    ],
    ids=shown,
)
def test_what_is_no_finite_number_of_a_workable_size_is_refused(value):
    with pytest.raises(InputError):
        to_fraction(value)


def test_fractions_with_no_workable_common_denominator_are_refused():
    with pytest.raises(InputError, match="common denominator"):
        to_numbers([Fraction(1, n) for n in range(1, 50_000)])


def test_a_value_in_a_message_is_short_and_has_no_control_character():
    assert shown("a\x1b[31m\n") == r'"a\x1b[31m\n"'
    assert len(shown("x" * 10**6)) < 70
    assert shown(10**5000) == "a number of about 5,001 digits"


@pytest.mark.parametrize("convert", [list, np.array])
def test_floats_of_any_length_and_size_are_their_spellings(convert):
    floats = [1 / 3, -2e-7 / 3, 1e22, -1.5e300, 0.0, -0.0, 5e-324, 123456.789e3, 1e16]
    numbers = to_numbers(convert(floats))
    exact = [Fraction(units, numbers.scale) for units in numbers.units.tolist()]
    assert exact == [Fraction(repr(each)) for each in floats]


@pytest.mark.parametrize("extreme", [2**63 - 1, 2**63, -(2**63), 1 - 2**63, 10**15 + 1])
def test_integers_beside_an_empty_cell_are_exact_at_the_edge_of_64_bits(extreme):
    numbers = to_numbers([1, None, extreme], allow_missing=True)
    assert (-numbers.units).tolist() == [-1, 0, -extreme]
    assert (numbers.scale, numbers.missing.tolist()) == (1, [False, True, False])


@pytest.mark.parametrize("seed", range(3))
def test_floats_of_any_length_stand_for_what_repr_spells(seed):
    draw, size = np.random.default_rng(seed), 1500
    edges = np.concatenate([2.0 ** np.arange(-30, 70), 10.0 ** np.arange(-9, 24)])
    kinds = [
        draw.normal(0, 1, size) * 10.0 ** draw.integers(-8, 19, size),
        draw.integers(-9999, 9999, size) / 100 * 1.0658,
        draw.integers(1, 2**53, size) / 2.0 ** draw.integers(0, 12, size),
        draw.integers(1, 2**20, size) / 2.0 ** draw.integers(0, 40, size),
        np.concatenate([edges, np.nextafter(edges, 0), np.nextafter(edges, np.inf), [0, 5e-324]]),
        draw.uniform(1, 9, size),
    ]
    for floats in kinds:
        for cells in floats, [7, *floats.tolist(), None]:
            numbers = to_numbers(cells, allow_missing=True)
            exact = [Fraction(each, numbers.scale) for each in numbers.units.tolist()]
            assert exact == [Fraction(str(each or 0)) for each in cells]
