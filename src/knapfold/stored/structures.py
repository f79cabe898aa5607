"""Structures, tables and columns as plain data, and back. A table or a column is `(tag, ...)`."""

from __future__ import annotations

import io
import sys
from typing import Any

import numpy as np

from knapfold.formats.cells import Cells
from knapfold.formats.excel import SheetColumn
from knapfold.formats.json_cells import JsonColumn, JsonRecords
from knapfold.formats.overlay import Borrowed, Filled, Overlay, ZeroOn
from knapfold.formats.text import Notation, TextColumn
from knapfold.structures.adjacency import Adjacency
from knapfold.structures.columns import Column
from knapfold.structures.data import Constructor, Slot
from knapfold.structures.ids import Ids
from knapfold.structures.records import Columns, Records, StructuredArray, as_table
from knapfold.structures.structure import Structure
from knapfold.structures.table import Table

Tagged = tuple[Any, ...]


def describe_structure(structure: Structure) -> dict[str, Any]:
    return {
        "table": _describe_table(structure.table),
        "repeated_headers": structure.table.repeated,
        "ids": structure.ids,
        "ids_are_positions": structure.index._are_positions,
        "id_column": structure.id_column,
        "parents": listed(structure.parents),
        "constructor": listed(structure.constructor),
        "constructors": [*map(describe_constructor, structure.constructors)],
        "cyclic": structure.cyclic,
        **({} if (graph := structure.adjacency) is None else _describe_graph(graph)),
    }


def build_structure(plain: dict[str, Any]) -> Structure:
    table = _build_table(plain["table"])
    table.repeated = plain["repeated_headers"]
    return Structure(
        table,
        Ids(plain["ids"], plain["ids_are_positions"]),
        plain["id_column"],
        integers(plain["parents"]),
        integers(plain["constructor"]),
        tuple(map(build_constructor, plain["constructors"])),
        adjacency=_build_graph(len(table), plain) if "edges" in plain else None,
        cyclic=plain.get("cyclic", False),
    )


def _describe_graph(graph: Adjacency) -> dict[str, Any]:
    """The ends of the edges, two positions at a time."""
    return {"edges": listed(graph.pairs.ravel()), "grid_columns": graph.columns}


def _build_graph(items: int, plain: dict[str, Any]) -> Adjacency:
    return Adjacency(items, integers(plain["edges"]).reshape(-1, 2), plain["grid_columns"])


def listed(array: Any) -> Any:
    """One NumPy cannot always read the pickles of another."""
    return None if array is None else array.tolist()


def integers(numbers: list[int] | None) -> Any:
    return None if numbers is None else np.array(numbers, np.int64)


def describe_constructor(constructor: Constructor) -> tuple[Any, ...]:
    slots = [(each.name, each.size, each.container, each.filler) for each in constructor.slots]
    return constructor.cls, constructor.item_field, slots


def build_constructor(plain: tuple[Any, ...]) -> Constructor:
    cls, item_field, slots = plain
    return Constructor(cls, item_field, tuple(Slot(*each) for each in slots))


def _describe_table(table: Table) -> Tagged:
    match table:
        case Records():
            tag = "json" if isinstance(table, JsonRecords) else "records"
            return tag, table._records, table._fields
        case StructuredArray():
            return "structured", table._array
        case Columns():
            return "sequences", {name: table.column(name).cells for name in table.names}
        case Overlay():
            # It also keeps the columns of its base that were asked for.
            kept = table._base._columns
            own = [name for name, column in table._columns.items() if column is not kept.get(name)]
            return "overlay", _describe_table(table._base), _describe_columns(table, own)
    if hasattr(table, "_native"):  # To name the class `Frame` would import narwhals.
        return _describe_frame(table._native)
    return "columns", _describe_columns(table, table.names), len(table)


def _describe_frame(native: Any) -> Tagged:
    """Polars cannot read the pickles of its other releases, but can read their Arrow files."""
    polars = sys.modules.get("polars")
    if polars and isinstance(native, polars.DataFrame) and polars.Object not in native.dtypes:
        return "polars", native.write_ipc(None).getvalue()
    return "frame", native


def _build_table(plain: Tagged) -> Table:
    match plain:
        case "records" | "json" as tag, records, fields:
            table = JsonRecords(records) if tag == "json" else Records(records)
            table._fields = fields  # A part of a table has all the columns of the whole.
            return table
        case "structured" | "sequences" | "frame", data:
            return as_table(data)
        case "polars", file:
            import polars

            return as_table(polars.read_ipc(io.BytesIO(file)))
        case "overlay", base, columns:
            return Overlay(_build_table(base), _build_columns(columns))
        case "columns", columns, length:
            return Table(_build_columns(columns), length)
    raise ValueError(f"No table is stored as {plain[0]!r}.")


def _describe_columns(table: Table, names: Any) -> dict[str, Tagged]:
    return {name: _describe_column(table.column(name)) for name in names}


def _build_columns(plain: dict[str, Tagged]) -> dict[str, Column]:
    return {name: _build_column(each) for name, each in plain.items()}


def _describe_column(column: Column) -> Tagged:
    match column:
        case SheetColumn():
            return "sheet", column._given, column._settled.decimal, column._settled.day_first
        case TextColumn():
            return "text", column.texts(), column._settled.decimal, column._settled.day_first
        case JsonColumn():
            return "json", column.cells
        case Filled():
            return "filled", _describe_column(column._base), column._number
        case ZeroOn():
            return "zero_on", _describe_column(column._base), listed(column._rows)
        case Borrowed():
            lender = "columns", _describe_columns(column._table, [column._name]), len(column)
            return "borrowed", lender, column._name, listed(column._gaps)
    return "values", column.values()


def _build_column(plain: Tagged) -> Column:
    match plain:
        case "sheet", cells, decimal, day_first:
            return SheetColumn(cells, Notation(decimal, day_first, usual=""))
        case "text", texts, decimal, day_first:
            return TextColumn(Cells.of(texts), Notation(decimal, day_first, usual=""))
        case "json", cells:
            return JsonColumn(cells)
        case "filled", base, number:
            return Filled(_build_column(base), number)
        case "zero_on", base, rows:
            return ZeroOn(_build_column(base), np.array(rows, np.bool_))
        case "borrowed", lender, name, gaps:
            return Borrowed(_build_table(lender), name, np.array(gaps, np.bool_))
        case "values", cells:
            return Column(cells)
    raise ValueError(f"No column is stored as {plain[0]!r}.")
