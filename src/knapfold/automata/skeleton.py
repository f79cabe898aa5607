"""The order in which machines read a structure: a binary tree of layers, in post-order.

Layer 0 is the start. A list then has one layer an item. A tree has two, in the order of a walk
round it: one *opens* the node, and one *joins* its finished subtree to its parent. A graph
is read as a tree too: its elimination forest.
"""

from __future__ import annotations

from dataclasses import replace
from enum import IntEnum
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from knapfold.kernels.trees import walk_round
from knapfold.runtime.deferred import dataclass
from knapfold.structures.marks import Marks
from knapfold.structures.structure import Structure

if TYPE_CHECKING:
    from knapfold.structures.adjacency import Adjacency

Indices = NDArray[np.int64]


class Role(IntEnum):
    """`kernels.trees` writes those of a tree by their numbers."""

    START = 0
    STEP = 1
    OPEN = 2
    OPEN_LEAF = 3
    JOIN = 4
    JOIN_LAST = 5
    COPIES = 6
    END = 7


@dataclass(frozen=True, eq=False)
class Skeleton:
    """By layer: its role, its current item, and the layers it reads. -1 stands for none."""

    role: Indices
    item: Indices
    left: Indices
    right: Indices
    allowed: NDArray[np.bool_]
    """`allowed[item, level]`: the marks that need to be considered."""
    eliminated: Adjacency | None = None
    """The graph whose elimination forest this is, if it is one."""

    @classmethod
    def of(cls, structure: Structure, marks: Marks) -> Skeleton:
        """For a list or a tree. A graph's depends on the rules, so `lay_out` chooses it."""
        allowed = allowed_levels(len(structure), marks)
        if structure.parents is None:
            return cls.path(np.arange(len(structure)), allowed)
        return cls.forest(structure.parents, structure.preorder, allowed)

    @classmethod
    def forest(
        cls,
        parents: Indices,
        preorder: Indices,
        allowed: NDArray[np.bool_],
        eliminated: Adjacency | None = None,
    ) -> Skeleton:
        """The walk round any forest of the items."""
        role, item, left, right = _walk_round(parents, preorder)
        return cls(role, item, left, right, allowed, eliminated)

    @classmethod
    def path(cls, order: Indices, allowed: NDArray[np.bool_]) -> Skeleton:
        """The items as a list, in the given order."""
        role = np.full(len(order) + 1, Role.STEP.value)
        role[0] = Role.START
        left = np.arange(-1, len(order))
        return cls(role, np.concatenate(([-1], order)), left, np.full(len(role), -1), allowed)

    def __len__(self) -> int:
        return len(self.role)

    def mirrored(self) -> Skeleton:
        """A list, from its last item to its first."""
        return replace(self, item=np.concatenate(([-1], self.item[:0:-1])))

    @cached_property
    def is_path(self) -> bool:
        return bool(self.right.max() < 0)

    @property
    def can_mark_all(self) -> bool:
        return all(self.choices[1])

    @cached_property
    def sets_mark(self) -> NDArray[np.bool_]:
        return (self.role >= Role.STEP.value) & (self.role <= Role.OPEN_LEAF.value)

    @cached_property
    def choices(self) -> tuple[Indices, list[list[int]]]:
        """The distinct sets of allowed levels, and each item's set."""
        if self.allowed.all():
            return np.zeros(len(self.allowed), np.int64), [list(range(self.allowed.shape[1]))]
        packed = np.ascontiguousarray(np.packbits(self.allowed, axis=1))
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, first, choice = np.unique(keys, return_index=True, return_inverse=True)
        return choice, [np.flatnonzero(row).tolist() for row in self.allowed[first]]


def allowed_levels(items: int, marks: Marks) -> NDArray[np.bool_]:
    if marks.quantities is None:
        return np.ones((items, marks.levels), np.bool_)
    return np.arange(marks.levels) <= marks.quantities[:, None]


def _walk_round(parents: Indices, preorder: Indices) -> Indices:
    """The roles, items and operands of a tree's layers."""
    layers = np.empty((4, 2 * len(parents) + 1), np.int64)
    layers[:, 0] = Role.START, -1, -1, -1
    walk_round(np.ascontiguousarray(parents), preorder, np.empty(len(parents), np.int64), layers)
    return layers
