"""Loops over trees that are given by their parents or children."""

from __future__ import annotations

from knapfold.arrays import NONE, Floats, Indices, Integers

OPEN, OPEN_LEAF, JOIN, JOIN_LAST = 2, 3, 4, 5
"""The roles of a tree's layers."""


def fill_preorder(
    roots: Integers, child_start: Integers, children: Integers, order: Integers
) -> None:
    """Visited items fill `order` from the front, while its back is the stack of those to come."""
    top = len(order) - len(roots)
    for index in range(len(roots)):
        order[top + index] = roots[index]
    for visited in range(len(order)):
        item = order[top]
        top += 1
        for index in range(child_start[item + 1] - 1, child_start[item] - 1, -1):
            top -= 1
            order[top] = children[index]
        order[visited] = item


def spread(
    start: Integers,
    neighbours: Integers,
    queue: Integers,
    queued: int,
    parents: Integers,
    unknown: int,
) -> None:
    """Breadth first: a node's parent is the neighbour that reaches it first."""
    done = 0
    while done < queued:
        node = queue[done]
        done += 1
        for index in range(start[node], start[node + 1]):
            if parents[neighbours[index]] == unknown:
                parents[neighbours[index]] = node
                queue[queued] = neighbours[index]
                queued += 1


def walk_round(parents: Integers, preorder: Integers, opened: Integers, layers: Integers) -> None:
    """Fill in the role, item, left and right of the layers from 1 on. `opened` is room by item.

    A walk round the forest has a layer where it enters a node, and one where it leaves it.
    """
    layer, current = 0, NONE
    for index in range(len(preorder) + 1):
        node = preorder[index] if index < len(preorder) else NONE
        parent = parents[node] if node != NONE else NONE
        while current != parent:
            layers[0, layer] = OPEN_LEAF if layer == opened[current] else JOIN_LAST
            layer += 1
            layers[0, layer], layers[1, layer] = JOIN, parents[current]
            layers[2, layer], layers[3, layer] = opened[current] - 1, layer - 1
            current = parents[current]
        if node != NONE:
            layer += 1
            layers[0, layer], layers[1, layer] = OPEN, node
            layers[2, layer] = layers[3, layer] = NONE
            opened[node], current = layer, node


def add_upward(table: Floats, parent: Indices) -> None:
    """Turn each row into the sum over its subtree. Parents follow their children."""
    for row in range(len(parent)):
        if parent[row] != NONE:
            for column in range(table.shape[1]):
                table[parent[row], column] += table[row, column]


def add_downward(table: Floats, parent: Indices) -> None:
    """Turn each row into the sum over itself and its ancestors."""
    for row in range(len(parent) - 1, -1, -1):
        if parent[row] != NONE:
            for column in range(table.shape[1]):
                table[row, column] += table[parent[row], column]
