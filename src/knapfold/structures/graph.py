"""Graphs of items, from the forms in which people have them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from knapfold.errors import InputError
from knapfold.structures.adjacency import Adjacency
from knapfold.structures.edges import edge_ends, linked_items, networkx_nodes, pairs_table
from knapfold.structures.exact import shown
from knapfold.structures.records import Records
from knapfold.structures.structure import Structure, Structured, items_of
from knapfold.structures.table import Origin, Table


class Graph(Structured):
    """Items that are joined by edges without direction. It may have cycles and several parts.

    Make one with `from_edges`, `from_networkx`, `grid` or `kf.read`. Repeated edges count once, and
    an edge from an item to itself is ignored. `len(graph)` counts the items, and iterating gives
    their records in input order.
    """

    @classmethod
    def from_edges(
        cls, table: Any, edges: Any, *, id: str = "id", ends: Sequence[str] | None = None
    ) -> Graph:
        """A graph from items and the edges between them, each written either way round.

        Args:
            table: The items: records, a dict of columns or a data frame.
            edges: Pairs of ids, a table with a column for each end, or a dict of each item's
                neighbours.
            id: The column of ids. Without a column "id", an item's id is its position from 0.
            ends: The two columns of `edges` that hold ids. By default those with a usual pair of
                names, such as "source" and "target", else the first two.

        Raises:
            InputError: An id is repeated, or an edge names no item.
        """
        return cls(joined_by(*linked_items(table, edges, id, ends, is_graph=True)))

    @classmethod
    def from_networkx(cls, graph: Any) -> Graph:
        """A graph from one of networkx. The nodes are the ids, and their attributes the fields.

        The direction and the attributes of its edges are ignored.
        """
        ids, records = networkx_nodes(graph)
        items = Structure(Records(records, Origin(unit="node")), ids)
        return cls(joined_by(items, pairs_table(graph.edges), ("from", "to")))

    @classmethod
    def grid(cls, table: Any, columns: int, *, id: str = "id") -> Graph:
        """A grid, filled row by row. An item's neighbours are left, right, above and below it.

        Args:
            table: The items: records, a dict of columns or a data frame. The last row may be short.
            columns: How many items a row has.
            id: The column of ids. Without a column "id", an item's id is its position from 0.
        """
        if isinstance(columns, bool) or not isinstance(columns, Integral) or columns < 1:
            raise InputError(
                f"The grid has {shown(columns)} columns. Give a whole number from 1 up: how many "
                "items a row has."
            )
        items = items_of(table, id)
        size, across = len(items), min(int(columns), len(items) + 1)
        here = np.arange(size).repeat(2)
        there = here + np.tile([1, across], size)
        is_edge = there < size
        is_edge[::2] &= there[::2] % across > 0
        pairs = np.column_stack([here, there])[is_edge]
        return cls(replace(items, adjacency=Adjacency(size, pairs, across)))

    @property
    def ids(self) -> list[Any]:
        """The id of each item, in input order."""
        return list(self._structure.ids)

    @property
    def edges(self) -> list[tuple[Any, Any]]:
        """The ids at the ends of each edge, in input order."""
        first, second = map(self._structure.ids_at, self._structure.edges.pairs.T)
        return list(zip(first, second, strict=True))

    def __iter__(self) -> Iterator[Any]:
        return map(self._structure.table.record, range(len(self)))

    def __repr__(self) -> str:
        edges, columns = len(self._structure.edges.pairs), ", ".join(self._structure.table.names)
        return f"<Graph of {len(self):,} items, {edges:,} edge{'s' * (edges != 1)}: {columns}>"


def joined_by(items: Structure, edges: Table, ends: tuple[str, str]) -> Structure:
    """The items, whatever their shape was, as a graph."""
    pairs = np.column_stack(edge_ends(items.index, edges, ends))
    return replace(items.as_list(), adjacency=Adjacency.of(len(items), pairs))
