"""The layers of a skeleton, and the one at which each value is computed: as soon as it can be."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from knapfold.arrays import NONE, Integers
from knapfold.automata.skeleton import Role, Skeleton
from knapfold.kernels import opcodes as op
from knapfold.kernels.nodes import Route
from knapfold.kernels.opcodes import ANYWHERE
from knapfold.runtime.deferred import dataclass
from knapfold.steps.graph import Graph


@dataclass(frozen=True, eq=False)
class Walk:
    """A skeleton's layers in order, with one more for the end."""

    skeleton: Skeleton

    @cached_property
    def left(self) -> list[int]:
        return [*self.skeleton.left.tolist(), len(self.skeleton) - 1]

    @cached_property
    def right(self) -> list[int]:
        return [*self.skeleton.right.tolist(), NONE]

    @cached_property
    def item(self) -> list[int]:
        return [*self.skeleton.item.tolist(), NONE]

    @cached_property
    def marked_at(self) -> list[int]:
        """By item, the layer that sets its mark. On a tree, its subtree starts there."""
        layers = np.flatnonzero(self.skeleton.sets_mark)
        return layers[np.argsort(self.skeleton.item[layers])].tolist()  # type: ignore[no-any-return]

    @cached_property
    def joined_at(self) -> list[int]:
        """By item of a tree, the layer at which its parent takes in its subtree."""
        joins = np.flatnonzero(self.skeleton.right != NONE)
        return joins[np.argsort(self.skeleton.item[self.skeleton.right[joins]])].tolist()  # type: ignore[no-any-return]

    @cached_property
    def opens(self) -> list[bool]:
        return [*np.isin(self.skeleton.role, (Role.OPEN, Role.OPEN_LEAF)).tolist(), False]

    def __len__(self) -> int:
        return len(self.skeleton) + 1

    def is_above(self, layer: int, other: int) -> bool:
        """Whether a layer opens a subtree that has the other."""
        return self.opens[layer] and layer <= other < self.joined_at[self.item[layer]]

    @cached_property
    def route(self) -> Route:
        columns = self.item, self.marked_at, self.joined_at
        return Route(*(np.array(each, np.int64) for each in columns))


def place_nodes(graph: Graph, walk: Walk) -> Integers:
    """By node, its layer."""
    places = np.empty(len(graph), np.int64)
    sites = places if walk.skeleton.is_path else np.array(graph.site)
    walk.route.place(graph.packed, sites, places)
    return places


def place_of(graph: Graph, node: int, places: list[int], walk: Walk) -> int:
    """The same for one more node of a graph that is being built."""
    operation, operands, constants = graph.nodes[node]
    if not operands:
        return walk.marked_at[constants[0]] if operation == op.MARK else ANYWHERE
    known = [places[each] for each in operands if places[each] != ANYWHERE] or [0]
    first, last = min(known), max(known)
    return last if first == last else walk.route.meeting(first, last, graph.site[node])
