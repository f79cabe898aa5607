"""Trees and forests of items, from the forms in which people have them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from numbers import Number
from typing import Any

import numpy as np

from knapfold.errors import InputError
from knapfold.structures.edges import linked_items, networkx_nodes, orient, pairs_table
from knapfold.structures.exact import shown
from knapfold.structures.records import Records, field_of, fields_of
from knapfold.structures.shape import ROOT, flatten, link_parents, refuse_unnamed_ids
from knapfold.structures.structure import Structure, Structured, items_of
from knapfold.structures.table import Origin, Table


class Tree(Structured):
    """A tree, or a forest, of items. Children keep the order of the input.

    Make one with a `from_` method or with `kf.read`. `len(tree)` counts the items, and iterating
    gives their records in input order.
    """

    @classmethod
    def from_parents(cls, table: Any, id: str = "id", parent: str = "parent") -> Tree:
        """A tree from rows that name their parent, in any order.

        Args:
            table: Records, a dict of columns or a data frame.
            id: The column of ids. Without a column "id", an item's id is its position from 0.
            parent: The column of parents. A root's parent is empty, itself, or 0, -1 or a
                spelling of null that is no item's id.

        Raises:
            InputError: An id is repeated, a parent is unknown, or the parents form a cycle.
        """
        items = items_of(table, id)
        if items.id_column is None:
            refuse_unnamed_ids(items.table, items.table, [parent], first=False)
        return cls(replace(items, parents=link_parents(items.table, items.index, parent)))

    @classmethod
    def from_nested(cls, obj: Any, children: str = "children", *, id: str = "id") -> Tree:
        """A tree from objects that hold their children. Input order is preorder.

        Args:
            obj: The root, a dict or an object with fields; or a list of roots.
            children: The field that holds a list of children. A leaf may lack it.
            id: The field of ids. Without a field "id", an item's id is its position from 0.
        """
        records, parents = unnest(obj, children)
        table = Records(records, Origin(unit="node"))
        if (parents == ROOT).all() and (name := nesting_field(table)):
            raise InputError(
                f"No node has {shown(children)}, but {shown(name)} seems to hold children. Give "
                f"children={shown(name)}."
            )
        return cls(replace(items_of(table, id), parents=parents))

    @classmethod
    def from_edges(
        cls, table: Any, edges: Any, root: Any, *, id: str = "id", ends: Sequence[str] | None = None
    ) -> Tree:
        """A tree from items and the edges between them, each written either way round.

        Args:
            table: The items: records, a dict of columns or a data frame.
            edges: Pairs of ids, or a table with a column for each end.
            root: The id of the root, or a list of ids for a forest.
            id: The column of ids. Without a column "id", an item's id is its position from 0.
            ends: The two columns of `edges` that hold ids. By default those with a usual pair of
                names, such as "source" and "target", else the first two.

        Raises:
            InputError: An edge names no item or closes a cycle, or an item is out of reach.
        """
        items, links, names = linked_items(table, edges, id, ends)
        parents = orient(items.table, items.index, links, names, root)
        return cls(replace(items, parents=parents, adjacency=None))

    @classmethod
    def from_networkx(cls, graph: Any, root: Any) -> Tree:
        """A tree from a networkx graph, directed or not.

        The nodes are the ids, and their attributes the fields. The attributes of the edge to its
        parent are fields of an item too, except under a name that some node uses. On a root, those
        that are numbers count as 0.

        Args:
            graph: A graph with no cycle.
            root: The root node, or a list of nodes for a forest.
        """
        ids, records = networkx_nodes(graph)
        edges = list(graph.edges(data=True))
        origin = Origin(unit="node")
        nodes = Records(records, origin)
        parents = orient(nodes, ids, pairs_table(edges), ("from", "to"), root)
        amounts: dict[Any, int] = {}
        for a, b, fields in edges:
            child = ids.find(b if parents[ids.find(b)] == ids.find(a) else a)
            borrowed = {key: fields[key] for key in fields if key not in nodes.names}
            records[child] |= borrowed
            amounts |= {key: 0 for key in borrowed if isinstance(borrowed[key], Number)}
        for position in np.flatnonzero(parents == ROOT):
            records[position] |= amounts
        return cls(Structure(Records(records, origin), ids, parents=parents))

    @property
    def ids(self) -> list[Any]:
        """The id of each item, in input order."""
        return list(self._structure.ids)

    @property
    def parents(self) -> list[Any]:
        """The id of each item's parent, or `None` for a root."""
        ids = self._structure.ids
        positions = np.asarray(self._structure.parents).tolist()
        return [None if position == ROOT else ids[position] for position in positions]

    def __iter__(self) -> Iterator[Any]:
        return map(self._structure.table.record, range(len(self)))

    def __repr__(self) -> str:
        roots, columns = len(self._structure.roots), ", ".join(self._structure.table.names)
        return f"<Tree of {len(self):,} items, {roots:,} root{'s' * (roots != 1)}: {columns}>"


def unnest(obj: Any, children: str) -> tuple[list[dict[Any, Any]], Any]:
    """Each node's fields but its children, in preorder, and the parents."""
    records: list[dict[Any, Any]] = []

    def refusal(complaint: str) -> InputError:
        return InputError(f"Node {len(records)} (from 0, in preorder) {complaint}")

    def children_of(node: Any) -> Sequence[Any]:
        if isinstance(node, dict):
            record = dict(node)
        elif (fields := fields_of(node)) is not None:
            record = {key: field_of(node, key) for key in fields}
        else:
            raise refusal(f"is {shown(node)}. Give each node as a dict.")
        below = record.pop(children) if children in record else field_of(node, children)
        if below is not None and not isinstance(below, list | tuple):
            raise refusal(f"has {shown(below)} as its {shown(children)}. Give a list.")
        records.append(record)
        return below or ()

    is_forest = isinstance(obj, list | tuple) and not hasattr(obj, "_fields")
    _, parents = flatten(obj if is_forest else [obj], children_of)
    return records, parents


def nesting_field(table: Table) -> str | None:
    """A field that holds lists of records much like the table's own."""
    names = set(table.names)
    firsts: dict[str, list[Any]] = {}
    for name, cell in table.filled_cells():
        if isinstance(cell, list | tuple) and cell and (fields := fields_of(cell[0])):
            firsts.setdefault(str(name), fields)
    nesting = {name for name, fields in firsts.items() if name in fields or set(fields) <= names}
    return next((name for name in table.names if name in nesting), None)
