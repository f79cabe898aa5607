"""Parquet files, read by pyarrow."""

from __future__ import annotations

from knapfold.errors import require_extra
from knapfold.formats.overlay import Overlay
from knapfold.formats.source import Source, check_size, damaged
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
    return Overlay(Frame(table, Origin(source.name, "row", range(1, len(table) + 1))), {})
