"""What a reader finds in a file."""

from __future__ import annotations

from typing import TYPE_CHECKING

from knapfold.runtime.named import NamedTuple
from knapfold.structures.columns import Positions
from knapfold.structures.table import Table

if TYPE_CHECKING:
    from knapfold.structures.adjacency import Adjacency


class Content(NamedTuple):
    table: Table
    parents: Positions | None = None
    """Where the file nests its items."""
    edges: Table | None = None
    """Where it lists the edges between them."""
    graph: Adjacency | None = None
    """Where it can only hold a graph."""
