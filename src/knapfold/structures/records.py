"""Tables over data that is already in memory: records, columns and arrays."""

from __future__ import annotations

import dataclasses
import os
from collections.abc import Iterable, Iterator, KeysView, Mapping, Sequence, Set, ValuesView
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np

from knapfold.errors import InputError
from knapfold.kernels.objects import are_dicts_with, cells_of
from knapfold.runtime.gathering import gather
from knapfold.structures.columns import Column, Positions, encoded_floats, pick
from knapfold.structures.exact import shown
from knapfold.structures.table import Origin, Table, as_positions

_EXPECTED = "Give a list of dicts, a dict of columns, a data frame, a kf.Tree or a kf.Data term."
_FRAME_LIBRARIES = {"pandas", "polars", "pyarrow", "narwhals", "modin", "cudf"}


def as_table(data: Any) -> Table:
    if isinstance(data, Table):
        return data
    if isinstance(data, list | tuple):
        return Records(list(data))
    if isinstance(data, Mapping):
        return Columns(data)
    if isinstance(data, np.ndarray) and data.dtype.names:
        return StructuredArray(data)
    if any(each.__module__.partition(".")[0] in _FRAME_LIBRARIES for each in type(data).__mro__):
        from knapfold.structures.frames import Frame

        return Frame(data)
    if isinstance(data, str | os.PathLike):
        raise InputError(
            f"The data is the text {shown(str(data))}. Read a file with kf.read(path)."
        )
    if type(data).__module__.startswith("networkx"):
        raise InputError(
            "The data is a graph of networkx. Use kf.Graph.from_networkx(graph), or for a tree "
            "kf.Tree.from_networkx(graph, root)."
        )
    if isinstance(data, Iterable) and not isinstance(data, Set | bytes):
        return Records(gather(data, "items"))
    raise InputError(f"Data of type {type(data).__name__} is not a sequence of items. {_EXPECTED}")


class Records(Table):
    """One object for each row: a mapping, a dataclass, a named tuple, or anything with fields."""

    _column_type = Column

    def __init__(self, records: list[Any], origin: Origin | None = None) -> None:
        super().__init__({}, len(records), origin)
        self._records = records
        first = list(records[0]) if records and type(records[0]) is dict else None
        are_alike = first is not None and are_dicts_with(first, records)
        types: set[type] = {dict} if are_alike else set(map(type, records))
        self._all_mappings = all(issubclass(each, Mapping) for each in types)
        self._all_dicts = types == {dict}
        keys = records[0] if are_alike else self._find_keys(types)
        self._fields = {str(key): key for key in dict.fromkeys(keys)}
        """Each column's name, and the key or attribute that holds it."""

    def _find_keys(self, types: set[type]) -> Iterable[Any]:
        records = self._records
        if self._all_mappings:
            is_regular = records and len(set().union(*records)) == len(records[0])
            return chain.from_iterable(records[:1] if is_regular else records)
        if len(types) == 1 and (declared := _declared_fields(records[0])):
            return declared
        return chain.from_iterable(map(self._fields_of, range(len(records))))

    def _fields_of(self, row: int) -> Iterable[Any]:
        fields = fields_of(self._records[row])
        if fields is None:
            raise InputError(
                f"{self.place(row)}: {shown(self._records[row])} has no named fields. "
                'Give each item as a dict, such as {"weight": 3, "value": 5}.'
            )
        return fields

    @cached_property
    def names(self) -> tuple[str, ...]:
        return tuple(self._fields)

    def _matches(self, name: str) -> list[str]:
        matches = super()._matches(name)
        if matches or self._all_mappings:
            return matches
        computed = getattr(type(self._records[0]), str(name), None)
        return [name] if isinstance(computed, property | cached_property) else []

    def _load(self, name: str) -> Column:
        key = self._fields.get(name, name)
        if self._all_dicts:
            return self._column_type(cells_of(self._records, key))
        if self._all_mappings:
            return self._column_type([record.get(key) for record in self._records])
        return self._column_type([field_of(record, key) for record in self._records])

    def cell(self, row: int, name: str) -> Any:
        return field_of(self._records[row], self._fields.get(name, name))

    def cells_in(self, row: int) -> dict[str, Any]:
        if not self._all_mappings:
            return super().cells_in(row)
        return dict(
            zip(self._fields, map(self._records[row].get, self._fields.values()), strict=True)
        )

    def filled_cells(self) -> Iterator[tuple[str, Any]]:
        if not self._all_mappings:
            return super().filled_cells()
        return chain.from_iterable(record.items() for record in self._records)

    def record(self, row: int) -> Any:
        return self._records[row]

    def _take(self, positions: Positions) -> Table:
        table = type(self)(pick(self._records, positions))
        table._fields = self._fields
        return table


def _declared_fields(record: Any) -> list[str]:
    if dataclasses.is_dataclass(record):
        return [field.name for field in dataclasses.fields(record)]
    return list(getattr(record, "_fields", ()))


def fields_of(record: Any) -> list[Any] | None:
    """The names of a record's fields. None for what is no record, such as a number."""
    if isinstance(record, Mapping):
        return list(record)
    if declared := _declared_fields(record):
        return declared
    if _is_row(record):
        return list((record.dtype.names or ()) if isinstance(record, np.void) else record.keys())
    slots = [getattr(each, "__slots__", ()) for each in type(record).__mro__]
    names = [*getattr(record, "__dict__", ()), *chain.from_iterable(slots)]
    public = [name for name in names if not name.startswith("_")]
    return public if public or hasattr(record, "__dict__") else None


def field_of(record: Any, key: Any) -> Any:
    if isinstance(record, Mapping):
        return record.get(key)
    if _is_row(record):
        return record[key] if key in (fields_of(record) or ()) else None
    return getattr(record, str(key), None)


def _is_row(record: Any) -> bool:
    """Whether this is a row of sqlite3, pandas or NumPy, which has keys but is no mapping."""
    if isinstance(record, np.void):
        return bool(record.dtype.names)
    return hasattr(record, "__getitem__") and callable(getattr(record, "keys", None))


class Columns(Table):
    """A mapping from names to sequences or arrays."""

    def __init__(self, columns: Mapping[Any, Any], origin: Origin | None = None) -> None:
        _check_alignment(columns)
        cells = {str(name): _as_cells(name, column) for name, column in columns.items()}
        lengths = {len(column): name for name, column in cells.items()}
        if len(lengths) > 1:
            listed = ", ".join(f"{shown(name)} has {size}" for size, name in lengths.items())
            raise InputError(
                f"The columns differ in length: {listed}. Give one cell for each item."
            )
        loaded = {name: Column(column) for name, column in cells.items()}
        super().__init__(loaded, next(iter(lengths), 0), origin)

    def rows(self, positions: Iterable[int]) -> Any:
        chosen = as_positions(positions)
        return {name: pick(column.cells, chosen) for name, column in self._columns.items()}

    def _take(self, positions: Positions) -> Table:
        return Columns(self.rows(positions))


def _check_alignment(columns: Mapping[Any, Any]) -> None:
    """pandas would pair the cells of two series by their labels, and not by their positions."""
    labels: dict[Any, Any] = {
        name: getattr(column, "index", ()) for name, column in columns.items()
    }
    series = [name for name in labels if hasattr(labels[name], "equals")]
    for one, other in pairwise(series):
        if not labels[one].equals(labels[other]):
            raise InputError(
                f"The series {shown(one)} and {shown(other)} differ in their index. Give "
                "pd.DataFrame(columns) to pair their cells by label, or arrays to pair by position."
            )


def _as_cells(name: object, column: Any) -> Any:
    if isinstance(column, np.ma.MaskedArray):
        has_floats = column.dtype.kind == "f" and column.ndim == 1
        return column.filled(np.nan) if has_floats else column.tolist()
    if isinstance(column, np.ndarray) and column.ndim:
        return column if column.ndim == 1 else list(column)
    if hasattr(column, "to_numpy"):
        return _series_cells(column)
    if isinstance(column, Sequence | ValuesView | KeysView) and not isinstance(column, str | bytes):
        is_held = isinstance(column, list | tuple)
        return list(column) if is_held else gather(column, f"cells in {shown(name)}", 40)
    raise InputError(
        f"The column {shown(name)} is {shown(column)}, not a sequence of cells. {_EXPECTED}"
    )


def _series_cells(series: Any) -> Any:
    """An array would turn integers with gaps into floats, and a list would widen a float32."""
    if (floats := encoded_floats(series)) is not None:
        return floats
    array = np.asarray(series)
    if array.dtype in (np.float16, np.float32):
        return array
    if hasattr(series, "to_pylist"):
        return series.to_pylist()
    return series.to_list() if array.dtype.kind == "f" and np.isnan(array).any() else array


class StructuredArray(Columns):
    """A NumPy array with named fields."""

    def __init__(self, array: Any) -> None:
        super().__init__({name: array[name] for name in array.dtype.names})
        self._array = array

    def rows(self, positions: Iterable[int]) -> Any:
        return self._array[as_positions(positions)]

    def _take(self, positions: Positions) -> Table:
        return StructuredArray(self._array[positions])
