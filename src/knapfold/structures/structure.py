"""What every kind of data becomes: a table, ids, and a tree's parents or a graph's edges."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from knapfold.errors import InputError
from knapfold.kernels.trees import fill_preorder
from knapfold.runtime.deferred import dataclass
from knapfold.structures.columns import Positions
from knapfold.structures.data import Constructor, Data, flatten_terms
from knapfold.structures.exact import shown
from knapfold.structures.ids import UNKNOWN, Ids, ids_of
from knapfold.structures.records import Records, as_table
from knapfold.structures.shape import ROOT, group_starts, parents_within
from knapfold.structures.table import Origin, Table, as_positions

if TYPE_CHECKING:
    from knapfold.structures.adjacency import Adjacency


@dataclass(frozen=True, eq=False)
class Structure:
    """Items are known by their position in the input. Children and roots keep that order."""

    table: Table
    index: Ids
    id_column: str | None = None
    parents: Positions | None = None
    """-1 for a root. None for a list or a graph."""
    constructor: Positions | None = None
    """For a term, each item's index into `constructors`."""
    constructors: tuple[Constructor, ...] = ()
    adjacency: Adjacency | None = None
    """None for all but a graph."""
    cyclic: bool = False
    """Whether a list is a ring: to built-in rules, its last item is next to its first."""

    def __len__(self) -> int:
        return len(self.table)

    @property
    def kind(self) -> Literal["list", "tree", "term", "graph"]:
        if self.parents is None:
            return "list" if self.adjacency is None else "graph"
        return "tree" if self.constructor is None else "term"

    @property
    def shape(self) -> str:
        """The kind, in the user's words."""
        is_forest = self.kind == "tree" and len(self.roots) > 1
        return "ring" if self.cyclic else "forest" if is_forest else self.kind

    @property
    def edges(self) -> Adjacency:
        """Of a graph."""
        assert self.adjacency is not None
        return self.adjacency

    @property
    def ids(self) -> Sequence[Any]:
        return self.index.sequence

    def ids_at(self, positions: Iterable[int]) -> list[Any]:
        return self.index.at(as_positions(positions))

    def position(self, id: Any) -> int:
        position = self.index.find(id)
        if position == UNKNOWN:
            raise InputError(f"No item has the id {shown(id)}. {self.index.suggestion(id)}")
        return position

    @cached_property
    def _parents(self) -> Positions:
        """To the arrays below, a list is a forest of single items."""
        return np.full(len(self), ROOT) if self.parents is None else self.parents

    @cached_property
    def roots(self) -> Positions:
        return np.flatnonzero(self._parents == ROOT)

    @cached_property
    def child_start(self) -> Positions:
        """The children of item `i` are `children[child_start[i]:child_start[i + 1]]`."""
        return group_starts(self._parents[self._parents != ROOT], len(self))

    @cached_property
    def children(self) -> Positions:
        # NumPy sorts 16-bit keys in linear time.
        keys = self._parents.astype(np.int16) if len(self) < 2**15 else self._parents
        return np.argsort(keys, kind="stable")[len(self.roots) :]

    @cached_property
    def preorder(self) -> Positions:
        order = np.arange(len(self))
        if self.kind == "tree":
            fill_preorder(self.roots, self.child_start, self.children, order)
        return order

    def take(self, positions: Iterable[int]) -> Structure:
        """These items, with the ids that they have here. One whose parent is left out is a root."""
        chosen = as_positions(positions)
        part = Structure(self.table.take(chosen), self.index.take(chosen), self.id_column)
        if self.adjacency is not None:
            return replace(part, adjacency=self.adjacency.among(chosen))
        if self.parents is None:
            return part
        return replace(part, parents=parents_within(self.parents, chosen))

    def as_list(self) -> Structure:
        """The same items, without their shape."""
        return Structure(self.table, self.index, self.id_column)

    def as_ring(self) -> Structure:
        if self.kind != "list":
            raise InputError(
                f"cyclic joins the two ends of a list, and the data is a {self.kind}. Leave cyclic "
                "out, or give the items as a list (--no-parent, and no --edges)."
            )
        return replace(self, cyclic=True)

    def named_by(self, id: str | None) -> Structure:
        """The same items and shape, with the ids of another column."""
        if id is None or self.table.resolve(id) == self.id_column:
            return self
        return replace(self, index=ids_of(self.table, id), id_column=self.table.resolve(id))


class Structured:
    """A public object that stands for a structure."""

    def __init__(self, structure: Structure) -> None:
        if not isinstance(structure, Structure):
            raise InputError(
                f"{type(self).__name__}(...) is not called directly. Use kf.read; "
                "kf.Tree.from_parents, from_nested, from_edges or from_networkx; or "
                "kf.Graph.from_edges, from_networkx or grid."
            )
        self._structure = structure

    def __len__(self) -> int:
        return len(self._structure)


def as_structure(data: Any, id: str | None = None) -> Structure:
    """Any data that `Problem` takes."""
    if isinstance(data, Structured):
        data = data._structure
    if isinstance(data, Structure):
        return data.named_by(id)
    if isinstance(data, Data):
        return _of_terms([data], id)
    if isinstance(data, list | tuple) and data and isinstance(data[0], Data):
        return _of_terms(data, id)
    return list_of(as_table(data), id)


def table_of(data: Any) -> Table:
    """The rows of any data, whatever their shape."""
    return data._structure.table if isinstance(data, Structured) else as_table(data)


def items_of(data: Any, id: str) -> Structure:
    """The rows of any data as a list. The column "id" may be absent, unlike any other."""
    return list_of(table_of(data), None if id == "id" else id)


def list_of(table: Table, id: str | None) -> Structure:
    """The rows in order, named by this column, else by one called "id", else by position."""
    if id is None and table.has("id"):
        id = "id"
    column = None if id is None else table.resolve(id)
    return Structure(table, ids_of(table, column), column)


def _of_terms(roots: Sequence[Any], id: str | None) -> Structure:
    items, parents, constructor, constructors = flatten_terms(roots)
    structure = list_of(Records(items, Origin(unit="item")), id)
    return replace(structure, parents=parents, constructor=constructor, constructors=constructors)
