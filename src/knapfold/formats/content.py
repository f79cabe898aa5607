"""What a reader finds in a file."""

from __future__ import annotations

from typing import NamedTuple

from knapfold.structures.columns import Positions
from knapfold.structures.table import Table


class Content(NamedTuple):
    table: Table
    parents: Positions | None = None
    """Where the file nests its items."""
    edges: Table | None = None
    """Where it lists the edges between them."""
