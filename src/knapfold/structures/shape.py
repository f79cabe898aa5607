"""Trees as arrays of parents: made from ids, edges and nested objects, without recursion."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from knapfold.errors import InputError
from knapfold.runtime.deferred import pattern
from knapfold.structures.columns import Positions
from knapfold.structures.exact import BadCell, shown
from knapfold.structures.ids import UNKNOWN, Ids, ids_of
from knapfold.structures.table import Table

ROOT = -1
MAX_NODES = 20_000_000
_SAMPLE = 10_000

NULL_SPELLINGS = frozenset(
    ["", "-", "#n/a", "<na>", "(null)", "\\n", "n/a", "na", "nan", "nat", "nil", "none", "null"]
)
_NO_PARENT = NULL_SPELLINGS | {"0", "-1", "0.0", "-1.0", "\N{MINUS SIGN}1"}
_ID_LIKE = pattern(r"(?i:(?:^|[ _.-]|node|item)(?:id|name|node|key|code|no|number))$|I[Dd]$")


def is_no_parent(key: Any) -> bool:
    """Whether this marks a root, provided that it is no item's id."""
    return shown(key).strip('" ').casefold() in _NO_PARENT


def link_parents(table: Table, ids: Ids, name: str) -> Positions:
    """Each row's parent, from a column of ids."""
    name = table.resolve(name)
    parents = ids.find_all(table, name)
    column = table.column(name)
    unknown = np.flatnonzero(parents == UNKNOWN)
    for row, key in zip(unknown.tolist(), column.keys_at(unknown), strict=True):
        if not is_no_parent(key):
            remedy = f"{ids.suggestion(key)} Leave the cell empty for a root."
            raise table.error(
                name, BadCell(f"the parent {shown(key)} is no item's id", remedy, row)
            )
    rows = np.arange(len(parents), dtype=np.min_scalar_type(len(parents)))
    parents[unknown] = ROOT
    parents[parents == rows] = ROOT
    if not (parents < rows).all() and (cycle := find_cycle(parents)):
        names = [shown(key) for key in ids.at(np.array(cycle[:8]))]
        path = " -> ".join([*names, *["..."] * (len(cycle) > 8), names[0]])
        remedy = "Make one of them a root by emptying its parent."
        raise table.error(name, BadCell(f"the parents form a cycle, {path}", remedy, cycle[0]))
    return parents


def refuse_unnamed_ids(table: Table, links: Table, names: Sequence[str], first: bool) -> None:
    """Columns of `links` may hold positions from 0, but not if they may as well mean a column.

    That is one named like ids, or a data frame's index, or with `first` the first one.
    """
    likely = [name for name in table.names if _ID_LIKE.search(name)]
    likely += [*table.names[:first], *["index"] * table.has("index")]
    own = set(map(links.resolve, names)) if links is table else set()
    for candidate in (name for name in dict.fromkeys(likely) if name not in own):
        try:
            ids = ids_of(table, candidate)
        except InputError:
            continue
        if all(_may_refer_to(ids, links, name) for name in names):
            raise InputError(
                f'{table.origin.file or "The data"} has no column "id". If {shown(names[0])} '
                f"refers to {shown(candidate)}, give --id {shown(candidate)} (id= in Python); "
                "else add a column of ids."
            )


def _may_refer_to(ids: Ids, links: Table, name: str) -> bool:
    """Whether the column makes sense as these ids, and another sense than as positions."""
    if all(ids.find(position) == position for position in range(len(ids))[-_SAMPLE:]):
        return False
    keys = links.keys(name)[-_SAMPLE:]
    unknown = [key for key in keys if ids.find(key) == UNKNOWN]
    return len(unknown) < len(keys) and all(map(is_no_parent, unknown))


def find_cycle(parents: Positions) -> list[int]:
    """Items that are their own ancestors, in order; none in a forest."""
    # Each round doubles the distance to the ancestor. The extra last entry is what ROOT indexes.
    ancestors = np.append(parents, ROOT)
    for _ in range(len(parents).bit_length()):
        ancestors = ancestors[ancestors]
        if ancestors.max() == ROOT:
            return []
    cycle = [int(ancestors[(ancestors != ROOT).argmax()])]
    while (parent := int(parents[cycle[-1]])) != cycle[0]:
        cycle.append(parent)
    first = cycle.index(min(cycle))
    return cycle[first:] + cycle[:first]


def parents_within(parents: Positions, chosen: Positions) -> Positions:
    """The parents of the chosen items, as positions among them. ROOT where it is not chosen."""
    order, wanted = np.argsort(chosen), parents[chosen]
    found = order[np.searchsorted(chosen, wanted, sorter=order) % max(len(chosen), 1)]
    return np.where(chosen[found] == wanted, found, ROOT)


def group_starts(groups: Positions, size: int) -> Positions:
    """Where each group begins once sorted, and at last where they all end."""
    starts = np.zeros(size + 1, dtype=np.int64)
    np.cumsum(np.bincount(groups, minlength=size), out=starts[1:])
    return starts


def check_nodes(count: int) -> None:
    """Nested data costs objects for each node, and shared parts can multiply without end."""
    if count >= MAX_NODES:
        raise InputError(
            f"The nested tree has over {MAX_NODES:,} nodes. Give it as a table of ids and parents."
        )


def flatten(
    roots: Sequence[Any], children_of: Callable[[Any], Sequence[Any]]
) -> tuple[list[Any], Positions]:
    """Nested objects in preorder, and their parents. `children_of` sees them in that order."""
    nodes: list[Any] = []
    parents: list[int] = []
    ancestors: dict[int, int] = {}  # From an object's identity to its position, root first.
    waiting = [(root, ROOT) for root in reversed(roots)]
    while waiting:
        node, parent = waiting.pop()
        while ancestors and next(reversed(ancestors.values())) != parent:
            ancestors.popitem()
        position = len(nodes)
        if id(node) in ancestors:
            raise InputError(
                f"Node {ancestors[id(node)]} (from 0, in preorder) contains itself, so the data "
                "has a cycle. Remove the link that leads back to it."
            )
        nodes.append(node)
        parents.append(parent)
        if children := children_of(node):
            check_nodes(position + len(waiting))
            ancestors[id(node)] = position
            waiting += [(child, position) for child in reversed(children)]
    return nodes, np.array(parents, dtype=np.int64)
