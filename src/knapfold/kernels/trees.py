"""Loops over trees that are given by their parents or children."""

from __future__ import annotations

from knapfold.arrays import NONE, Floats, Indices, Integers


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


def walk_round(parents: Integers, preorder: Integers, opened: Integers, closed: Integers) -> None:
    """Number the moments, from 1, at which a walk round the forest enters and leaves each node."""
    moment, current = 0, NONE
    for index in range(len(preorder) + 1):
        node = preorder[index] if index < len(preorder) else NONE
        parent = parents[node] if node != NONE else NONE
        while current != parent:
            moment += 1
            closed[current] = moment
            current = parents[current]
        if node != NONE:
            moment += 1
            opened[node], current = moment, node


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
