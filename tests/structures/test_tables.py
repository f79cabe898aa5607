import pickle
from dataclasses import dataclass
from decimal import Decimal
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import knapfold as kf
from knapfold.structures.structure import as_structure

COLUMNS = {"id": ["a", "b", "c"], "weight": [0.1, 0.2, 0.3], "value": [3, 4, 5]}
RECORDS = [dict(zip(COLUMNS, row, strict=True)) for row in zip(*COLUMNS.values(), strict=True)]


@dataclass(slots=True)
class Part:
    id: str
    weight: float
    value: int

    @property
    def worth(self):
        return 2 * self.value


class Row(NamedTuple):
    id: str
    weight: float
    value: int


FORMS = {
    "dicts": RECORDS,
    "dataclasses": [Part(**each) for each in RECORDS],
    "named tuples": [Row(**each) for each in RECORDS],
    "objects": [SimpleNamespace(**each) for each in RECORDS],
    "a mixture": [RECORDS[0], Part(**RECORDS[1]), Row(**RECORDS[2])],
    "columns": COLUMNS,
    "arrays": {name: np.array(cells) for name, cells in COLUMNS.items()},
    "structured array": pd.DataFrame(COLUMNS).to_records(index=False),
    "pandas": pd.DataFrame(COLUMNS, index=[7, 3, 5]),
    "pandas with ids as the index": pd.DataFrame(COLUMNS).set_index("id"),
    "pandas, nullable": pd.DataFrame(COLUMNS).convert_dtypes(),
    "pandas on Arrow": pd.DataFrame(COLUMNS).convert_dtypes(dtype_backend="pyarrow"),
    "Polars": pl.DataFrame(COLUMNS),
    "Polars, float32": pl.DataFrame(COLUMNS, schema_overrides={"weight": pl.Float32}),
    "Arrow": pa.table(COLUMNS),
}


@pytest.mark.parametrize("data", FORMS.values(), ids=FORMS)
def test_every_form_of_table_gives_the_same_answer_and_its_own_type_back(data):
    best = kf.solve(data, maximize="value", subject_to=["weight <= 0.3"])
    assert (best.value, best.chosen) == (7, ["a", "b"])
    assert type(best.rows()) is type(data)
    assert list(as_structure(best.rows()).ids) == ["a", "b"]


@pytest.mark.parametrize("data", FORMS.values(), ids=FORMS)
def test_a_part_of_every_form_pickles_and_keeps_its_places(data):
    part = pickle.loads(pickle.dumps(as_structure(data).take([2, 0])))
    assert (list(part.ids), part.table.values("weight")) == (["c", "a"], [0.3, 0.1])
    with pytest.raises(kf.InputError, match=r'row 2 \(from 0\), column "id": "c" is not a number'):
        part.table.numbers("id")
    assert len(as_structure(as_structure(data).table.rows([]))) == 0


@pytest.mark.parametrize(
    "data",
    [
        iter(RECORDS),
        pl.LazyFrame(COLUMNS),
        pa.record_batch(COLUMNS),
        {name: pd.Series(cells) for name, cells in COLUMNS.items()},
        {name: pl.Series(cells) for name, cells in COLUMNS.items()},
        {name: pa.array(cells) for name, cells in COLUMNS.items()},
        pl.DataFrame(COLUMNS).cast({"weight": pl.Decimal(5, 2)}),
        pd.DataFrame(COLUMNS).astype("category"),
    ],
    ids=lambda data: type(data).__name__,
)
def test_less_usual_tables_are_read_too(data):
    assert kf.solve(data, maximize="value", subject_to=["weight <= 0.3"]).chosen == ["a", "b"]


@pytest.mark.parametrize("make", [pl.DataFrame, pa.table, lambda c: pd.DataFrame(c, dtype="Int64")])
def test_large_integers_beside_an_empty_cell_are_not_rounded(make):
    table = as_structure(make({"cap": [2**60 + 1, None]})).table
    assert table.values("cap") == [2**60 + 1, None]
    assert table.numbers("cap", allow_missing=True).units.tolist() == [2**60 + 1, 0]
    with pytest.raises(kf.InputError, match=r"row 1 .* empty"):
        table.numbers("cap")


def test_rules_see_plain_python_values():
    cells = [np.float32(0.1), np.int64(2), np.True_, float("nan"), pd.NA, "007", Decimal("1.5")]
    values = as_structure({"x": cells}).table.values("x")
    assert values == [0.1, 2, True, None, None, "007", Decimal("1.5")]
    assert list(map(type, values[:3])) == [float, int, bool]


def test_a_property_is_a_column():
    assert kf.solve(FORMS["dataclasses"], maximize="worth").value == 24


def test_a_column_is_found_whatever_its_case_but_never_guessed():
    table = as_structure([{"Unit  Price ": 1, "a": 1, "A": 2, "b": 1, "B ": 2}]).table
    assert [table.resolve(name) for name in ("unit price", "A")] == ["Unit  Price ", "A"]
    with pytest.raises(kf.InputError, match='"b" and "B "'):
        table.resolve("B")


def test_a_parent_field_leaves_a_list_a_list():
    assert as_structure([{"id": 1, "parent": None}, {"id": 2, "parent": 1}]).kind == "list"


def test_ids_are_found_by_their_spelling():
    numbered = as_structure({"id": [30, 10, 20]})
    assert [numbered.position(key) for key in ("10", 20.0, np.int8(30))] == [1, 2, 0]
    assert as_structure({"id": ["1", "01"]}).position(1) == 0
    hours = as_structure({"id": pd.date_range("2024-01-01", periods=2, freq="h")})
    assert hours.position("2024-01-01T01:00:00") == 1
    with pytest.raises(kf.InputError, match='Did you mean "alpha"'):
        as_structure({"id": ["alpha", "beta"]}).position("alpah")


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ([{"value": 1}, {"value": "n/a"}], r'row 1 \(from 0\), column "value": "n/a" is not a'),
        ([{"value": 1}, {"other": 2}], "row 1 .* empty"),
        ([{"value": 1}, {"value": float("nan")}], "row 1 .* nan is not a number"),
        ({"value": np.array([1, np.inf])}, "row 1 .* inf is not a finite number"),
        ([{"valeu": 1}], 'no column "value". Did you mean "valeu"'),
        ([{"id": 1, "value": 1}, {"id": 1, "value": 1}], "row 1 .* id 1 is repeated from row 0"),
        ([{"id": None, "value": 1}], "id is empty"),
        ([{"id": [1], "value": 1}], "a list cannot be an id"),
        ({"value": [1, 2], "weight": [1]}, "differ in length"),
        ({"value": 3}, "not a sequence of cells"),
        ([(1, 2)], "has no named fields"),
        ("items.csv", r"kf\.read"),
        (None, "not a sequence of items"),
        (pd.Series([1]), "whole data frame"),
        (pd.DataFrame([[1, 2]], columns=["value", "value"]), '"value" twice'),
    ],
)
def test_bad_data_is_refused_with_the_place_and_the_value(data, message):
    with pytest.raises(kf.InputError, match=message):
        kf.solve(data, maximize="value")
