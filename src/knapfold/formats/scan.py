"""Split regular CSV into columns as the `csv` module would, with no object for each cell."""

from __future__ import annotations

import numpy as np

from knapfold import kernels
from knapfold.formats.cells import Cells
from knapfold.kernels.cells import count_byte, split
from knapfold.structures.columns import Positions


def scan(
    data: bytes, offset: int, delimiter: int, width: int, longest: int
) -> tuple[list[Cells], Positions] | None:
    """The columns from `offset` on, and each row's index, counting blank lines.

    None unless every row has `width` cells of at most `longest` bytes, and every quote is where
    RFC 4180 puts it.
    """
    kernels.expect(len(data))
    # A row takes a line, and a byte for each cell.
    breaks = count_byte(data, ord("\n")) or count_byte(data, ord("\r"))
    room = 1 + min(breaks, len(data) // width)
    starts, ends = np.empty((2, width, room), dtype=np.int32 if len(data) < 2**31 else np.int64)
    lines = np.empty(room, dtype=np.int64)
    rows = split(data, offset, delimiter, longest, starts, ends, lines)
    if rows < 0:
        return None
    spans = zip(starts[:, :rows], ends[:, :rows], strict=True)
    is_quoted = data.find(b'"', offset) >= 0
    return [Cells(data, *span, is_quoted) for span in spans], lines[:rows]
