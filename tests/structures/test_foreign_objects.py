"""Objects of other libraries, where a misreading would pass unseen."""

import sqlite3

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import knapfold as kf
from knapfold.structures.structure import as_structure

FRAME = pd.DataFrame({"weight": [2, 3, 4], "value": [3, 4, 5]})
DICTIONARY = pa.array([0.1, None], pa.float32()).dictionary_encode()
ENCODED = [
    DICTIONARY,
    pa.chunked_array([DICTIONARY[:1], DICTIONARY[1:]]),
    pa.DictionaryArray.from_arrays(DICTIONARY.indices, pa.array(np.float16([0.1]))),
    pa.RunEndEncodedArray.from_arrays([1, 2], pa.array([0.1, None], pa.float32())),
]
IN_PANDAS = pd.arrays.ArrowExtensionArray(DICTIONARY)


def test_parents_that_may_be_row_labels_are_not_taken_for_positions():
    frame = FRAME.assign(parent=[None, 2, 2]).set_axis([2, 0, 1])
    with pytest.raises(kf.InputError, match='refers to "index"'):
        kf.Tree.from_parents(frame)
    assert kf.Tree.from_parents(frame, id="index").parents == [None, 2, 2]


def test_links_that_may_name_a_column_are_not_taken_for_positions():
    frame = FRAME.assign(node=[1, 2, 3], parent=[0, 1, 1])
    with pytest.raises(kf.InputError, match='refers to "node"'):
        kf.Tree.from_parents(frame)
    with pytest.raises(kf.InputError, match='refers to "node"'):
        kf.Tree.from_edges(FRAME.assign(node=[2, 0, 1]), [(2, 0), (2, 1)], root=2)


@pytest.mark.parametrize(
    "more", [{}, {"name": list("abc")}, {"node": [0, 1, 2]}, {"bid": [1, 2, 3]}]
)
def test_parents_are_positions_where_nothing_else_fits(more):
    assert kf.Tree.from_parents(FRAME.assign(parent=[-1, 0, 1], **more)).parents == [None, 0, 1]


def test_a_parent_that_a_float_has_rounded_is_refused():
    frame = FRAME.assign(id=[2**53, 2**53 + 1, 5], parent=[np.nan, 2**53, 2**53 + 1])
    with pytest.raises(kf.InputError, match="too large to name an id"):
        kf.Tree.from_parents(frame)


def test_series_in_different_orders_are_not_paired_by_position():
    with pytest.raises(kf.InputError, match="differ in their index"):
        as_structure({"weight": FRAME.weight, "value": FRAME.value[::-1]})


@pytest.mark.parametrize(
    "data",
    [
        pd.DataFrame({"weight": pd.Series([0.1, None], dtype="float32").astype("category")}),
        {"weight": pa.array([0.1, None], pa.float32())},
        {"weight": pl.Series([0.1, None], dtype=pl.Float32)},
        {"weight": np.ma.array([0.1, 5], "float32", mask=[False, True])},
        *(table({"weight": column}) for column in ENCODED for table in (dict, pa.table)),
        *(table({"weight": IN_PANDAS}) for table in (dict, pd.DataFrame)),
    ],
)
def test_a_narrow_float_keeps_its_shortest_spelling(data):
    assert as_structure(data).table.values("weight") == [0.1, None]


def test_arrow_views_of_text_are_ids():
    table = pa.table({"id": pa.array(["a", "b"], pa.string_view()), "value": [1, -1]})
    best = kf.solve(table, maximize="value")
    assert best.chosen == best.rows()["id"].to_pylist() == ["a"]


def test_rows_of_other_libraries_are_records():
    connection = sqlite3.connect(":memory:")
    connection.row_factory = sqlite3.Row
    selected = connection.execute("select 2 weight union select 3 union select 4").fetchall()
    connection.close()
    for rows in (selected, list(FRAME.to_records()), [row for _, row in FRAME.iterrows()]):
        assert as_structure(rows).table.values("weight") == [2, 3, 4]


def test_days_are_found_by_their_date_and_periods_are_moments():
    days = pd.date_range("2024-03-30", periods=3)
    assert as_structure(FRAME.assign(id=days)).position("2024-03-31") == 1
    seconds = as_structure(FRAME.set_axis(days.to_period("D"))).table.moments("index").units
    assert np.diff(seconds).tolist() == [86400, 86400]


def test_a_cycle_points_to_the_column_that_switches_edges_off():
    edges = {"from": [0, 1, 2], "to": [1, 2, 0], "status": [1, 1, 0]}
    with pytest.raises(kf.InputError, match='such as "status=1"'):
        kf.Tree.from_edges(FRAME, edges, root=0)
