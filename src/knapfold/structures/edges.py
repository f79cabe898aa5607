"""Undirected edges between items, and the tree that they make with a root."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence, Set
from contextlib import suppress
from numbers import Number
from typing import Any

import numpy as np

from knapfold.errors import InputError
from knapfold.kernels.trees import spread
from knapfold.structures.columns import Column, Positions
from knapfold.structures.exact import BadCell, shown
from knapfold.structures.ids import UNKNOWN, Ids
from knapfold.structures.shape import ROOT, group_starts, refuse_unnamed_ids
from knapfold.structures.structure import Structure, Structured, items_of, table_of
from knapfold.structures.table import Origin, Table

_END_NAMES = [
    ("source", "target"),
    ("from", "to"),
    ("parent", "child"),
    ("src", "dst"),
    ("u", "v"),
    ("fbus", "tbus"),
    ("from_bus", "to_bus"),
    ("from_id", "to_id"),
    ("from_node", "to_node"),
]


def linked_items(
    table: Any, edges: Any, id: str, ends: Sequence[str] | None, *, is_graph: bool = False
) -> tuple[Structure, Table, tuple[str, str]]:
    """From the arguments of `from_edges`: the items, the edges, and their two columns of ids."""
    is_named = id == "id" and isinstance(table, Structured)
    items = table._structure if is_named else items_of(table, id)
    links = _edge_table(_as_pairs(edges, items) if is_graph and ends is None else edges)
    names = end_columns(links, ends)
    if items.id_column is None and not is_named:
        refuse_unnamed_ids(items.table, links, names, first=False)
    return items, links, names


def networkx_nodes(graph: Any) -> tuple[Ids, list[dict[Any, Any]]]:
    """The nodes as ids, and a copy of their attributes."""
    if not (hasattr(graph, "nodes") and hasattr(graph, "edges")):
        raise InputError(f"A {type(graph).__name__} is not a networkx graph.")
    return Ids(list(graph.nodes)), [dict(fields) for _, fields in graph.nodes(data=True)]


def _as_pairs(edges: Any, items: Structure) -> Any:
    """Other forms of a graph would pass for a table or for pairs, and mean other edges there."""
    if isinstance(edges, dict) and _has_neighbours(edges, items.index):
        return [(one, other) for one, others in edges.items() for other in others]
    if not isinstance(edges, list | tuple | np.ndarray) or not len(edges) or not _is_pair(edges[0]):
        return edges
    rows, length = len(edges), len(edges[0])
    if rows == length == len(items) > 3 and not any(isinstance(x, str) for x in edges[0]):
        raise InputError(
            f"The edges are {rows:,} rows of {length:,} numbers, as in an adjacency matrix. Give "
            "pairs of ids. Where the ids are positions, numpy.argwhere(matrix) makes them."
        )
    if rows == 2 and length > 3 and all(items.index.find(x) != UNKNOWN for x in edges[0]):
        raise InputError(
            f"The edges are 2 rows of {length:,} ids. Give a pair for each edge, as "
            "list(zip(*edges)) does."
        )
    return edges


def _has_neighbours(edges: dict[Any, Any], ids: Ids) -> bool:
    """Whether it lists each item's neighbours. Two lists of one length are two columns."""
    lists = edges.values()
    if not all(isinstance(each, Collection) and not isinstance(each, str) for each in lists):
        return False
    are_columns = len(edges) == 2 and len({*map(len, lists)}) == 1 and {*map(type, edges)} == {str}
    return not are_columns and all(ids.find(each) != UNKNOWN for each in edges)


def _edge_table(edges: Any) -> Table:
    if isinstance(edges, Mapping) and type(edges).__module__.startswith("networkx"):
        return pairs_table(edges)
    if isinstance(edges, Table | Structured | Mapping) or hasattr(edges, "columns"):
        return table_of(edges)
    if not isinstance(edges, Iterable) or isinstance(edges, str):
        raise InputError(f"The edges are {shown(edges)}. Give pairs of ids, or a table.")
    rows = list(edges)
    is_table = rows and not _is_pair(rows[0]) and not isinstance(rows[0], Number | str | Set)
    return table_of(rows) if is_table else pairs_table(rows)


def _is_pair(edge: Any) -> bool:
    is_row = isinstance(edge, tuple | list | np.ndarray)
    return is_row and not hasattr(edge, "_fields")


def pairs_table(edges: Iterable[Any]) -> Table:
    """Edges given as `(a, b)`; anything after those two, such as networkx's data, is left."""
    pairs = list(edges)
    origin = Origin(unit="edge")
    are_plain = {*map(type, pairs)} <= {tuple, list} and min(map(len, pairs), default=2) >= 2
    for row, pair in enumerate([] if are_plain else pairs):
        if isinstance(pair, Mapping | Set | str) or not hasattr(pair, "__len__") or len(pair) < 2:
            raise InputError(f"{origin.place(row)}: {shown(pair)} is not a pair of ids.")
    ends = {name: Column([pair[end] for pair in pairs]) for end, name in enumerate(("from", "to"))}
    return Table(ends, len(pairs), origin)


def end_columns(edges: Table, ends: Sequence[str] | None) -> tuple[str, str]:
    """The two columns that hold ids: those named, those with a usual name, or the first two."""
    if ends is None:
        usual = (pair for pair in _END_NAMES if all(map(edges.has, pair)))
        names = [name for name in edges.names if name.casefold() != "id"]
        ends = next(usual, names[:2] if len(edges) else _END_NAMES[0])
    if isinstance(ends, str) or len(ends) != 2:
        raise InputError(
            f"{edges.origin.file or 'The list of edges'} needs two columns of ids, one for each "
            "end. Name them with --ends A,B (ends= in Python)."
        )
    return edges.resolve(ends[0]), edges.resolve(ends[1])


def orient(nodes: Table, ids: Ids, edges: Table, ends: tuple[str, str], root: Any) -> Positions:
    """Each node's parent, where edges lead away from the root, or from each of a list of roots."""
    first, second = edge_ends(ids, edges, ends)
    both = np.concatenate([first, second])
    order = np.argsort(both, kind="stable")
    neighbours = np.concatenate([second, first])[order]
    parents = np.full(len(ids), UNKNOWN, dtype=np.int64)
    roots = _root_positions(ids, root)
    parents[roots] = ROOT
    queue = np.zeros(len(ids), dtype=np.int64)
    queue[: len(roots)] = roots
    spread(group_starts(both, len(ids)), neighbours, queue, len(roots), parents, UNKNOWN)
    if (parents == UNKNOWN).any():
        row = int((parents == UNKNOWN).argmax())
        raise InputError(
            f"{nodes.place(row)}: no edges lead from the root to {shown(ids.sequence[row])}. "
            "Add the missing edge, or give a root for each part."
        )
    # An edge may be listed twice, as a directed graph lists it once each way.
    spare = (parents[first] != second) & (parents[second] != first)
    if spare.any():
        row = int(spare.argmax())
        a, b = map(shown, ids.at(np.array([first[row], second[row]])))
        raise InputError(
            f"{edges.place(row)}: the edge between {a} and {b} closes a cycle, or joins two "
            "roots. Leave out the edges that are not in use; in a file, keep the others with "
            f"--edges-where {_switch(edges, len(ids) - len(roots))} (edges_where= in Python)."
        )
    return parents


def _switch(edges: Table, needed: int) -> str:
    """A column of two values, of which one marks just as many edges as a tree has."""
    for name in edges.names:
        with suppress(InputError):
            codes, labels = edges.codes(name)
            if len(labels) == 2 and needed in (counts := np.bincount(codes).tolist()):
                return f"COLUMN=VALUE, such as {shown(f'{name}={labels[counts.index(needed)]}')}"
    return "COLUMN=VALUE"


def edge_ends(ids: Ids, edges: Table, ends: tuple[str, str]) -> tuple[Positions, Positions]:
    """The position of each edge's first end, and of its second."""
    return _end_positions(ids, edges, ends[0]), _end_positions(ids, edges, ends[1])


def _end_positions(ids: Ids, edges: Table, name: str) -> Positions:
    positions = ids.find_all(edges, name)
    if (positions == UNKNOWN).any():
        row = int((positions == UNKNOWN).argmax())
        key = edges.keys(name)[row]
        what = "an empty cell" if key is None else shown(key)
        remedy = f"{ids.suggestion(key)} Add the item or remove the edge."
        raise edges.error(name, BadCell(f"{what} is no item's id", remedy, row))
    return positions


def _root_positions(ids: Ids, root: Any) -> Positions:
    is_several = isinstance(root, list | set | tuple) and ids.find(root) == UNKNOWN
    roots = list(root) if is_several else [root]
    for each in roots:
        if ids.find(each) == UNKNOWN:
            raise InputError(f"The root {shown(each)} is no item's id. {ids.suggestion(each)}")
    return np.unique(np.array([ids.find(each) for each in roots], dtype=np.int64))
