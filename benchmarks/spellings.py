"""Rules as users spell them, as a loop and as a recursion, beside the built-in ones."""

from __future__ import annotations

from itertools import pairwise

from benchmarks import suite
from benchmarks.contest import measure
from benchmarks.harness import Table, check, duration, ratio, settings
from benchmarks.rows import whole_call


def independent_loop(xs):
    for x, following in pairwise(xs):  # noqa: SIM110
        if x.marked and following.marked:
            return False
    return True


def independent_recursion(xs):
    if len(xs) < 2:
        return True
    return not (xs[0].marked and xs[1].marked) and independent_recursion(xs[1:])


def independent_tree_loop(tree):
    for child in tree.children:
        if (tree.item.marked and child.item.marked) or not independent_tree_loop(child):
            return False
    return True


def independent_tree_recursion(tree, blocked=False):
    if blocked and tree.item.marked:
        return False
    return all(independent_tree_recursion(child, tree.item.marked) for child in tree.children)


def runs_loop(xs):
    streak = 0
    for x in xs:
        if x.marked:
            streak += 1
            if streak > 8:
                return False
        elif 0 < streak < 3:
            return False
        else:
            streak = 0
    return streak == 0 or streak >= 3


def runs_recursion(xs, streak=0):
    if xs and xs[0].marked:
        return streak < 8 and runs_recursion(xs[1:], streak + 1)
    return (streak == 0 or streak >= 3) and (not xs or runs_recursion(xs[1:]))


def parent_first_loop(tree):
    for child in tree.children:
        if child.item.marked and not tree.item.marked:
            return False
        if not parent_first_loop(child):
            return False
    return True


def parent_first_recursion(tree, allowed=True):
    if tree.item.marked and not allowed:
        return False
    return all(parent_first_recursion(child, tree.item.marked) for child in tree.children)


def pieces(tree):
    found = 1 if tree.item.marked else 0
    for child in tree.children:
        found += pieces(child)
        if tree.item.marked and child.item.marked:
            found -= 1
    return found


def connected_loop(tree):
    return pieces(tree) <= 1


def tops(tree, under_chosen):
    top = tree.item.marked and not under_chosen
    return top + sum(tops(child, tree.item.marked) for child in tree.children)


def connected_recursion(tree):
    return tops(tree, False) <= 1


_ROWS = {
    "independent-list-weak-2000": (independent_loop, independent_recursion),
    "independent-bushy-weak-2000": (independent_tree_loop, independent_tree_recursion),
    "runs-list-weak-2000": (runs_loop, runs_recursion),
    "parent_first-bushy-weak-2000": (parent_first_loop, parent_first_recursion),
    "connected-binary-weak-2000": (connected_loop, connected_recursion),
}


def run() -> None:
    columns = ["Row", "Built in", "As a loop", "Ratio", "As a recursion", "Ratio"]
    table = Table("spellings", "Users' own spellings", columns)
    for name in filter(settings.wants, _ROWS):
        instance = suite.make(name, settings.seed)
        if not (built_in := measure(name, whole_call, instance)):
            continue
        cells = [duration(built_in.seconds)]
        for rule in _ROWS[name]:
            if own := measure(rule.__name__, whole_call, instance, [instance.rules()[0], rule]):
                check(own.value == built_in.value, f"{rule.__name__}: the built-in disagrees")
                cells += [duration(own.seconds), ratio(own.seconds / built_in.seconds)]
            else:
                cells += ["failed", ""]
        table.add(name, *cells)
