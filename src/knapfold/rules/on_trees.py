"""The built-in rules on trees, in the language that users write rules in.

`connected` and `segments` take the trees of a forest together; the others hold for each tree.
The first line of a rule's docstring is what `explain` says of it.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from knapfold.rules.on_lists import Definition


def empty(tree: Any) -> bool:
    return not tree.item.marked and all(empty(child) for child in tree.children)


def independent(tree: Any) -> bool:
    """A state holds whether a node is chosen."""
    return all(
        independent(child) and not (tree.item.marked and child.item.marked)
        for child in tree.children
    )


def parent_first(tree: Any) -> bool:
    """A state holds whether a node is chosen. If it is not, nothing below it may be."""
    if tree.item.marked:
        return all(parent_first(child) for child in tree.children)
    return all(empty(child) for child in tree.children)


def antichain(tree: Any) -> bool:
    """A state holds whether a node or one above it is chosen. Then nothing below it may be."""
    if tree.item.marked:
        return all(empty(child) for child in tree.children)
    return all(antichain(child) for child in tree.children)


def connected(trees: Sequence[Any]) -> bool:
    """A state holds whether a node lies above the piece, in it or beside it."""
    found = False
    for tree in trees:
        if not empty(tree):
            if found or not one_piece(tree):
                return False
            found = True
    return True


def one_piece(tree: Any) -> bool:
    return parent_first(tree) if tree.item.marked else connected(tree.children)


def dominating(tree: Any, above: bool = False) -> bool:
    """A state holds whether a node is chosen, has a chosen neighbour, or still needs one."""
    if tree.item.marked:
        return all(dominating(child, True) for child in tree.children)
    served = above or any(child.item.marked for child in tree.children)
    return served and all(dominating(child, False) for child in tree.children)


def pieces(tree: Any, above: bool) -> int:
    starts = 1 if tree.item.marked and not above else 0
    return starts + sum(pieces(child, tree.item.marked) for child in tree.children)


def segments(least: int, most: int | None) -> Definition:
    def segments(trees: Sequence[Any]) -> bool:
        """Pieces are counted at their tops. A state holds whether a node is chosen."""
        found = sum(pieces(tree, False) for tree in trees)
        return found >= least if most is None else least <= found <= most

    return segments


def subtree_total(load: Definition) -> Definition:
    def total(tree: Any) -> Any:
        return load(tree.item) + sum(total(child) for child in tree.children)

    def subtree_total(tree: Any) -> bool:
        """The total is a counter, which is tested at each node."""
        item = tree.item
        if item.floored and total(tree) < item.low:
            return False
        if item.capped and total(tree) > item.high:
            return False
        return all(subtree_total(child) for child in tree.children)

    return subtree_total
