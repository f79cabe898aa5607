"""The layer at which each value is computed, and the registers that carry it to its readers.

A value is computed as soon as its operands are known, and is *live* until it is last read. The
live values are the state. On a tree, what a subtree reads of the values before it is its *context*.
"""

from __future__ import annotations

from functools import cached_property

import numpy as np

from knapfold.arrays import NONE
from knapfold.automata.skeleton import Role, Skeleton
from knapfold.kernels import opcodes as op
from knapfold.runtime.deferred import dataclass
from knapfold.steps.computation import Computation
from knapfold.steps.graph import Graph

ANYWHERE = -1
"""The place of a constant, which is made anew wherever it is read."""

_MOST_REGISTERS = 256
_REGISTERS_A_LAYER, _SPARE_REGISTERS = 32, 50_000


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

    def meeting(self, earliest: int, layer: int, site: int = NONE) -> int:
        """The first layer at which the values of two are both at hand.

        One from outside a subtree goes down into it only if the function passed it down.
        """
        if self.skeleton.is_path or earliest == ANYWHERE:
            return layer
        opened, joined = self.marked_at, self.joined_at
        while (item := self.item[layer]) != NONE and earliest < opened[item]:
            if site >= 0 and opened[item] <= opened[site] < joined[item]:
                break
            layer = joined[item]
        return layer


def place_nodes(computation: Computation, walk: Walk) -> list[int]:
    """By node, its layer."""
    graph, places = computation.graph, list[int]()
    if not walk.skeleton.is_path:
        for node in range(len(graph)):
            places.append(place_of(graph, node, places, walk))
        return places
    place, marked_at = places.__getitem__, walk.marked_at
    for operation, operands, constants in graph.nodes:
        if operands:
            places.append(max(0, *map(place, operands)))
        else:
            places.append(marked_at[constants[0]] if operation == op.MARK else ANYWHERE)
    return places


def place_of(graph: Graph, node: int, places: list[int], walk: Walk) -> int:
    operation, operands, constants = graph.nodes[node]
    if not operands:
        return walk.marked_at[constants[0]] if operation == op.MARK else ANYWHERE
    known = [places[each] for each in operands if places[each] != ANYWHERE] or [0]
    first, last = min(known), max(known)
    return last if first == last else walk.meeting(first, last, graph.site[node])


@dataclass(frozen=True, eq=False)
class Schedule:
    computed: list[list[int]]
    """By layer, as are the rest: the nodes that it computes, in order."""
    live: list[set[int]]
    """The nodes that its states hold."""
    context: dict[int, set[int]]
    """For a layer that opens a subtree, what that reads of the layer before."""


def schedule(
    graph: Graph, nodes: list[int], places: list[int], walk: Walk, final: set[int]
) -> Schedule | None:
    """For these nodes, with the `final` ones live at the end.

    None if so many are live at once that no states could merge.
    """
    computed: list[list[int]] = [[] for _ in range(len(walk))]
    for node in nodes:
        if places[node] != ANYWHERE:
            computed[places[node]].append(node)
    plan = Schedule(computed, [set() for _ in computed], {})
    plan.live[-1] |= final
    allowance = _REGISTERS_A_LAYER * len(walk) + _SPARE_REGISTERS
    for layer in range(len(walk) - 1, 0, -1):
        read = {x for node in computed[layer] for x in graph.nodes[node][1]} | plan.live[layer]
        read = {node for node in read if ANYWHERE < places[node] < layer}
        if (allowance := allowance - len(read)) < 0 or len(read) > _MOST_REGISTERS:
            return None
        _pass_back(plan, read, layer, places, walk)
    return plan


def _pass_back(plan: Schedule, read: set[int], layer: int, places: list[int], walk: Walk) -> None:
    left, right = walk.left[layer], walk.right[layer]
    if walk.opens[layer]:
        plan.context[layer] = read
        plan.live[layer - 1] |= read
    elif right == NONE:
        plan.live[left] |= read
    else:
        for node in read:
            plan.live[right if places[node] > left else left].add(node)
