from datetime import UTC, date, datetime, time, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import knapfold as kf
from knapfold.structures.structure import as_structure

DAYS = ["%Y-%m-%d", "%Y/%m/%d", "%d.%m.%Y", "%d/%m/%Y", "%m/%d/%y", "%d %b %Y", "%d-%b-%y"]
DAYS += ["%B %d, %Y", "%a, %d %b %Y", "%Y年%m月%d日"]
CLOCKS = [" %H:%M", " %H:%M:%S", " %I:%M %p", "T%H:%M:00Z", " %H:%M:00.000 +00:00"]


def seconds(cells):
    numbers = as_structure(cells if hasattr(cells, "columns") else {"at": cells}).table.moments(
        "at"
    )
    return numbers and (numbers.units / numbers.scale).tolist()


@given(
    st.datetimes(datetime(1970, 1, 1), datetime(2060, 1, 1)),
    st.sampled_from(DAYS),
    st.sampled_from(CLOCKS),
)
def test_the_usual_spellings_of_a_moment_agree(moment, day, clock):
    moments = [moment.replace(second=0, microsecond=0), datetime(2024, 1, 31)]
    texts = [each.strftime(day + clock) for each in moments]
    assert seconds(texts) == [each.replace(tzinfo=UTC).timestamp() for each in moments]


@pytest.mark.parametrize(
    "cells",
    [
        ["0:00", "24:00"],
        ["1970-01-01", "2 Jan 1970"],
        [timedelta(), timedelta(days=1)],
        [date(1970, 1, 1), datetime(1970, 1, 2)],
        ["1970-01-01 01:00+01:00", "1970-01-02 02:00+02:00"],
        np.array([0, 1], dtype="datetime64[D]"),
        pd.DataFrame({"at": pd.to_datetime([0, 1], unit="D", utc=True).tz_convert("Asia/Tokyo")}),
        pl.DataFrame({"at": [date(1970, 1, 1), date(1970, 1, 2)]}),
    ],
)
def test_a_day_is_as_long_in_every_type(cells):
    assert seconds(cells) == [0, 86400]


def test_times_of_day_count_from_midnight():
    assert seconds(["12 am", "1:30 PM", time(0, 0, 1, 500_000)]) == [0, 48600, 1.5]


@pytest.mark.parametrize("cells", [[1, 2], ["20240101"], ["2024.1"], ["north"], []])
def test_numbers_and_names_are_no_moments(cells):
    assert seconds(cells) is None


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["01/01/2024", "01/02/2024"], "row 1 .* day or the month first.* --dates"),
        (["13/01/2024", "01/13/2024"], '"01/13/2024" is not a date'),
        (["2024-01-01", "2024-02-30"], "is not a date"),
        (["2024-01-01", None], "an empty cell is not a date"),
        (["2024-01-01 00:00", "2024-01-01 01:00Z"], "time zone"),
        (["2024-01-01", "10:00"], "a time with no date"),
    ],
)
def test_a_doubtful_moment_is_refused(cells, message):
    with pytest.raises(kf.InputError, match=message):
        seconds(cells)
