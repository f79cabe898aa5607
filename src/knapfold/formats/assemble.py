"""From what a file holds to a list, a tree or a graph."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from knapfold.errors import InputError, suggest
from knapfold.formats.content import Content
from knapfold.formats.options import ReadOptions, assignments, flag
from knapfold.formats.overlay import Borrowed, Filled, Overlay, ZeroOn
from knapfold.formats.source import warn
from knapfold.runtime.deferred import pattern
from knapfold.structures.columns import Column, Positions, plain
from knapfold.structures.edges import end_columns, orient
from knapfold.structures.exact import BadCell, shown, to_fraction
from knapfold.structures.ids import UNKNOWN
from knapfold.structures.nesting import text_of
from knapfold.structures.shape import ROOT, link_parents, refuse_unnamed_ids
from knapfold.structures.structure import Structure, list_of
from knapfold.structures.table import Table, folded

_PARENT_LIKE = pattern(r"parent[ _.-]?\(?(?:id|key|name|node|code|no)\)?|id[ _-]?parent")


def assemble(content: Content, options: ReadOptions) -> Structure:
    table = content.table
    if content.edges is not None:
        joined = _with_fill(_from_edges(table, content.edges, options), options)
        return joined if joined.parents is None else _with_leaf_amounts(joined)
    if options.root not in (None, [], ()) or options.edges_where or options.ends:
        raise InputError(
            f"--root, --ends and --edges-where need a file of edges. Give {flag('edges', 'FILE')}, "
            "which may be the same file."
        )
    items = _with_fill(list_of(table, options.id), options)
    parents = content.parents
    if options.parent is False:
        return items
    if content.graph is not None:
        return replace(items, adjacency=content.graph)
    if options.parent or (parents is None and table.has("parent")):
        if items.id_column is None:
            refuse_unnamed_ids(table, table, [options.parent or "parent"], first=True)
        parents = link_parents(table, items.index, options.parent or "parent")
    if parents is None:
        _point_out_parents(table)
        return items
    return _with_leaf_amounts(replace(items, parents=parents))


def _point_out_parents(table: Table) -> None:
    for name in table.names:
        if _PARENT_LIKE.fullmatch(folded(name)):
            warn(
                f"{table.origin.file} was read as a list. If it is a tree, give "
                f"{flag('parent', shown(name))}."
            )


def _with_fill(items: Structure, options: ReadOptions) -> Structure:
    table = items.table
    filled: dict[str, Column] = {}
    for given, number in assignments(options.fill, "fill").items():
        try:
            to_fraction(number)
        except BadCell as fault:
            raise InputError(f"{flag('fill')}, column {shown(given)}: {fault}") from None
        name = table.resolve(given)
        filled[name] = Filled(table.column(name), number)
    return replace(items, table=Overlay(table, filled)) if filled else items


def _with_leaf_amounts(tree: Structure) -> Structure:
    """A size that every leaf has, and no inner node, is 0 on the inner nodes."""
    table, parents = tree.table, np.asarray(tree.parents)
    inner = int(parents.max(initial=ROOT))
    if inner == ROOT:
        return tree
    names = (name for name in table.names if folded(name) != "parent")
    gapped = [name for name in names if _is_gap(table.cell(inner, name))]
    if not gapped:
        return tree
    is_inner = np.bincount(parents + 1, minlength=len(tree) + 1)[1:] > 0
    leaf = int(is_inner.argmin())
    amounts = (name for name in gapped if not _is_gap(table.cell(leaf, name)))
    zeroed = {name: ZeroOn(table.column(name), is_inner) for name in amounts}
    return replace(tree, table=Overlay(table, zeroed))


def _is_gap(cell: Any) -> bool:
    return not cell.strip() if isinstance(cell, str) else plain(cell) is None


def _from_edges(nodes: Table, edges: Table, options: ReadOptions) -> Structure:
    has_edges_only = nodes is edges
    for name, value in assignments(options.edges_where, "edges_where").items():
        edges = edges.take(_rows_where(edges, name, value))
    given = options.ends.split(",") if isinstance(options.ends, str) else options.ends
    ends = end_columns(edges, given or None)
    if has_edges_only:
        nodes = _nodes_of(edges, ends)
    first = nodes.names[0] if nodes.names and not nodes.has("id") else None
    items = list_of(nodes, options.id or first)
    if options.root in (None, [], ()):
        return items if options.parent is False else _as_graph(items, edges, ends)
    parents = orient(nodes, items.index, edges, ends, _roots(items, options.root))
    fields = _edge_fields(items, parents, edges, ends)
    return replace(items, table=Overlay(nodes, fields), parents=parents)


def _as_graph(items: Structure, edges: Table, ends: tuple[str, str]) -> Structure:
    from knapfold.structures.graph import joined_by

    if any(name not in ends and not items.table.has(name) for name in edges.names):
        doubt = (
            " The columns of edges are not fields of a graph's items. In a tree they are: give "
            f"{flag('root', 'ID')}."
        )
        items.table.origin = replace(items.table.origin, doubt=doubt)
    return joined_by(items, edges, ends)


def _rows_where(table: Table, name: str, value: Any) -> Positions:
    """The rows whose cell is this value: as a number where both are numbers, else as text."""
    codes, labels = table.codes(name)
    wanted = [code for code, label in enumerate(labels) if _comparable(label) == _comparable(value)]
    if not wanted:
        raise InputError(
            f"{table.origin.file} has no row where {shown(name)} is {shown(value)}. "
            f"{suggest(value, labels[:1000])}"
        )
    return np.flatnonzero(np.isin(codes, wanted))


def _comparable(value: Any) -> Any:
    truths = {"true": 1, "false": 0}
    try:
        return to_fraction(value)
    except BadCell:
        text = "" if value is None else str(value).strip()
        return truths.get(text.casefold(), text)


def _nodes_of(edges: Table, ends: tuple[str, str]) -> Table:
    """The items that the edges name, as first met."""
    pairs = zip(*map(edges.keys, ends), strict=True)
    rows: dict[Any, int] = {}
    is_mixed = len({type(key) for name in ends for key in edges.keys(name)} - {type(None)}) > 1
    for row, pair in enumerate(pairs):
        for key in pair:
            if key is not None:
                is_text = is_mixed or isinstance(key, list | dict)
                rows.setdefault(text_of(key) if is_text else key, row)
    origin = edges.origin.take(np.array(list(rows.values()), dtype=np.int64))
    return Table({"id": Column(list(rows))}, len(rows), origin)


def _roots(items: Structure, given: Any) -> list[Any]:
    roots = []
    for root in given if isinstance(given, list | tuple) else [given]:
        if isinstance(root, str) and "=" in root and items.index.find(root) == UNKNOWN:
            [(name, value)] = assignments(root, "root").items()
            roots += items.ids_at(_rows_where(items.table, name, value))
        else:
            roots.append(root)
    return roots


def _edge_fields(
    items: Structure, parents: Positions, edges: Table, ends: tuple[str, str]
) -> dict[str, Column]:
    """Each item gets the fields of the edge to its parent. A root has none, which counts as 0."""
    if not len(edges):
        return {}
    first, second = (items.index.find_all(edges, name) for name in ends)
    edge_of = np.zeros(len(items), dtype=np.int64)
    edge_of[np.where(parents[first] == second, first, second)[::-1]] = np.arange(len(edges))[::-1]
    is_root = parents == ROOT
    names = [name for name in edges.names if name not in ends and not items.table.has(name)]
    above = edges.take(edge_of)
    return {
        name: ZeroOn(Borrowed(above, name, is_root), is_root)
        for name in names
        if folded(name) != "id" and name not in edges.repeated
    }
