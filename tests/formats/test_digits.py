"""Digits are read in narrow integers, whose promotion differs between NumPy 1 and 2."""

import io
from decimal import Decimal

import pytest

import knapfold as kf


@pytest.mark.parametrize("length", range(1, 19))
def test_each_length_of_number_with_the_point_at_each_place(length):
    for digits in "123456789123456789"[:length], "9" * length:
        for text in [digits, *(f"{digits[:at]}.{digits[at:]}" for at in range(1, length))]:
            items = kf.read(io.BytesIO(f"id,v\na,{text}\nb,-{text}\n".encode()), decimal=".")
            assert [item["v"] for item in items] == [Decimal(text), -Decimal(text)]
