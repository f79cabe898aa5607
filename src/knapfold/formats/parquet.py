"""Parquet files, read by pyarrow."""

from __future__ import annotations

from contextlib import suppress
from typing import Any

from knapfold.errors import require_extra
from knapfold.formats.overlay import Overlay
from knapfold.formats.source import Source, check_size, damaged
from knapfold.structures.columns import Column
from knapfold.structures.table import Origin, Table


def read_parquet(source: Source) -> Table:
    pyarrow = require_extra("pyarrow", "parquet", f"Reading {source.name}")
    parquet = require_extra("pyarrow.parquet", "parquet", f"Reading {source.name}")
    from knapfold.structures.frames import Frame

    try:
        file = parquet.ParquetFile(pyarrow.BufferReader(source.data))
        groups = map(file.metadata.row_group, range(file.num_row_groups))
        check_size(sum(group.total_byte_size for group in groups), source.name)
        table = file.read()
        table.validate(full=True)
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise damaged(source.name, "Parquet", error) from None
    frame = Frame(table, Origin(source.name, "row", range(1, len(table) + 1)))
    return Overlay(frame, _range_indexes(table))


def _range_indexes(table: Any) -> dict[str, Column]:
    """pandas writes an index such as 1, 2, 3 as a note, and not as a column."""
    columns = {}
    with suppress(AttributeError, KeyError, TypeError, ValueError, OverflowError):
        for index in table.schema.pandas_metadata["index_columns"]:
            if isinstance(index, dict) and index["name"] not in (None, *table.column_names):
                cells = range(index["start"], index["stop"], index["step"])
                if len(cells) == len(table):
                    columns[str(index["name"])] = Column(cells)
    return columns
