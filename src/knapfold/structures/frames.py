"""pandas, Polars and Arrow tables, read a column at a time through narwhals."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import narwhals as nw
import numpy as np
from numpy.typing import NDArray

from knapfold.errors import InputError
from knapfold.structures.columns import Column, Keys, Positions, encoded_floats
from knapfold.structures.exact import mask_or_none, shown
from knapfold.structures.numbers import Numbers
from knapfold.structures.table import Origin, Table, as_positions


class Frame(Table):
    def __init__(self, native: Any, origin: Origin | None = None) -> None:
        self._native = _eager(native)
        super().__init__({}, len(self._frame), origin)

    def __getstate__(self) -> dict[str, Any]:
        state = {**super().__getstate__(), "_columns": {}}
        state.pop("_frame", None)
        return state

    @cached_property
    def _frame(self) -> Any:
        native = self._native
        if nw.dependencies.is_pandas_like_dataframe(native):
            # A named index is a column that its owner has moved, most often the ids.
            names = native.index.names
            levels = [name for name in names if name is not None and name not in native.columns]
            native = native.reset_index(levels) if levels else native
        return nw.from_native(native, eager_only=True)

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(map(str, self._frame.columns))

    @cached_property
    def _has_row_labels(self) -> bool:
        """Whether pandas has an index with no name, which then answers to "index"."""
        is_pandas = nw.dependencies.is_pandas_like_dataframe(self._native)
        return is_pandas and list(self._native.index.names) == [None]

    def _matches(self, name: str) -> list[str]:
        return super()._matches(name) or [name] * (name == "index" and self._has_row_labels)

    def _load(self, name: str) -> Column:
        if name == "index" and name not in self.names and self._has_row_labels:
            return Frame(self._native.index.to_frame(name=name)).column(name)
        if name not in self.names:
            return Column([])
        series = self._frame.get_column(self._frame.columns[self.names.index(name)])
        if series.dtype.is_integer() and series.dtype not in (nw.Int128, nw.UInt128):
            if series.null_count():
                return GappedIntegers(series.fill_null(0).to_numpy(), series.is_null().to_numpy())
            return Column(series.to_numpy())
        if series.dtype.is_float() or (series.dtype == nw.Boolean and not series.null_count()):
            return Column(series.to_numpy())
        if (floats := encoded_floats(series.to_native())) is not None:
            return Column(floats)
        return SeriesColumn(series)

    def rows(self, positions: Iterable[int]) -> Any:
        return nw.from_native(self._native, eager_only=True)[as_positions(positions), :].to_native()

    def _take(self, positions: Positions) -> Table:
        return Frame(self.rows(positions))


def _eager(native: Any) -> Any:
    names = getattr(native, "column_names", None)
    if nw.dependencies.is_pandas_like_dataframe(native):
        names = list(native.columns)
    if names and len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"The data has the column {shown(repeated)} twice. Rename or drop one.")
    if type(native).__module__.startswith("pyarrow") and hasattr(native, "schema"):
        return _arrow_table(native)
    frame = nw.from_native(native, pass_through=True)
    if isinstance(frame, nw.LazyFrame):
        frame = frame.collect()
    if not isinstance(frame, nw.DataFrame):
        raise InputError(f"A {type(native).__name__} is not a table. Give the whole data frame.")
    return frame.to_native()


def _arrow_table(native: Any) -> Any:
    """Arrow can neither compare nor pick views of text, which Polars hands to it."""
    import pyarrow

    table = native.to_table() if hasattr(native, "to_table") else pyarrow.table(native)
    plain = {"string_view": pyarrow.large_string(), "binary_view": pyarrow.large_binary()}
    for at, field in enumerate(table.schema):
        if str(field.type) in plain:
            table = table.set_column(at, field.name, table.column(at).cast(plain[str(field.type)]))
    return table


class GappedIntegers(Column):
    """Integers with empty cells, which NumPy alone would round to floats."""

    cells: NDArray[Any]

    def __init__(self, cells: NDArray[Any], missing: NDArray[np.bool_]) -> None:
        super().__init__(cells)
        self._missing = missing

    def numbers(self) -> Numbers:
        return replace(super().numbers(), missing=mask_or_none(self._missing))

    def values(self) -> list[Any]:
        return list(np.where(self._missing, np.array(None), self.cells.astype(object)))

    def cell(self, row: int) -> Any:
        return None if self._missing[row] else self.cells[row]

    def take(self, positions: Positions) -> Column:
        return GappedIntegers(self.cells[positions], self._missing[positions])


class SeriesColumn(Column):
    """Text, dates and the like, which become Python objects only if a rule reads them."""

    def __init__(self, series: Any) -> None:
        self._series = series

    def __reduce__(self) -> tuple[Any, ...]:
        return Column, (self.cells,)

    def __len__(self) -> int:
        return len(self._series)

    @cached_property
    def cells(self) -> list[Any]:  # type: ignore[override]
        return list(self._series.to_list())

    def cell(self, row: int) -> Any:
        return self._series[row : row + 1].to_list()[0]

    def integer_keys(self) -> None:
        return None

    def distinct_keys(self) -> Keys | None:
        series = self._series
        # pandas calls a column of objects text if its first cells are.
        if series.dtype != nw.String or str(getattr(series.to_native(), "dtype", "")) == "object":
            return None
        is_filled = not series.null_count() and not (series == "").any()
        return _Keys(series) if is_filled and series.n_unique() == len(series) else None

    def moments(self) -> Numbers | None:
        if self._series.dtype != nw.Datetime or self._series.null_count():
            return super().moments()
        return Column(self._series.dt.timestamp("us").to_numpy().astype("M8[us]")).moments()

    def take(self, positions: Positions) -> Column:
        return SeriesColumn(self._series[positions])


class _Keys:
    def __init__(self, series: Any) -> None:
        self._series = series

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)

    def __len__(self) -> int:
        return len(self._series)

    def __iter__(self) -> Iterator[Any]:
        yield from self._series.to_list()

    def take(self, positions: Positions) -> _Keys:
        return _Keys(self._series[positions])
