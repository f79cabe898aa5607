"""Pruning decision trees and phylogenies."""

import math
from fractions import Fraction

from tests.acceptance.checkers.case import case, kids_of
from tests.acceptance.checkers.shapes import convolve, shape, total_cost, walk_nodes


def split_tree(n, rng):
    rows = shape(n, rng, "binary")
    for r in reversed(rows):
        if r["leaf"]:
            r["pos"], r["neg"] = rng.randint(0, 30), rng.randint(0, 30)
        if r["parent"] is not None:
            up = rows[r["parent"]]
            up["pos"], up["neg"] = up.get("pos", 0) + r["pos"], up.get("neg", 0) + r["neg"]
    return rows


def errors_after_pruning(node):
    if node.item.marked or not node.children:
        return min(node.item.pos, node.item.neg)
    left, right = node.children
    return errors_after_pruning(left) + errors_after_pruning(right)


def leaves_after_pruning(node):
    return (
        1
        if node.item.marked or not node.children
        else sum(leaves_after_pruning(c) for c in node.children)
    )


def depth_after_pruning(node):
    return (
        0
        if node.item.marked or not node.children
        else 1 + max(depth_after_pruning(c) for c in node.children)
    )


def pruning_args(rows):
    leaves, depth = (4, 2) if len(rows) < 20 else (40, 9)
    return dict(
        minimize=errors_after_pruning,
        subject_to=[
            lambda t: leaves_after_pruning(t) <= leaves and depth_after_pruning(t) <= depth
        ],
    )


def _pruning_ref(rows):
    kids, (leaves, depth) = kids_of(rows), (4, 2) if len(rows) < 20 else (40, 9)

    def f(v, d):
        stop = {1: min(rows[v]["pos"], rows[v]["neg"])}
        return (
            stop | convolve(f(kids[v][0], d - 1), f(kids[v][1], d - 1), leaves, min)
            if kids[v] and d
            else stop
        )

    return min(f(0, depth).values())


def phylogeny(n, rng):
    return [
        r | dict(length=rng.randint(1, 99), cost=rng.randint(1, 9)) for r in shape(n, rng, "binary")
    ]


def tips(clade):
    return [clade.item] if not clade.children else [t for c in clade.children for t in tips(c)]


def faith_pd(clade):
    if not any(t.marked for t in tips(clade)):
        return 0
    return clade.item.length + sum(faith_pd(c) for c in clade.children)


def pd_args(objective):
    def kwargs(rows):
        budget = min(150, len(rows) + 2)

        def affordable(tree):
            return (
                all(not n.item.marked for n in walk_nodes(tree) if n.children)
                and total_cost(tree) <= budget
            )

        return dict(maximize=objective, subject_to=[affordable])

    return kwargs


def _pd_ref(rows):
    kids, table, budget = kids_of(rows), {}, min(150, len(rows) + 2)
    for r in reversed(rows):
        t = (
            {0: 0, r["cost"]: 0}
            if r["leaf"]
            else convolve(*(table.pop(k) for k in kids[r["id"]]), budget)
        )
        table[r["id"]] = {c: v + r["length"] * (c > 0) for c, v in t.items() if c <= budget}
    return max(table[0].values())


def expected_pd(tree):
    def visit(clade):
        if not clade.children:
            lost, below = Fraction(1, 10) if clade.item.marked else Fraction(1, 2), 0
        else:
            results = [visit(c) for c in clade.children]
            lost, below = math.prod(r[0] for r in results), sum(r[1] for r in results)
        return lost, below + clade.item.length * (1 - lost)

    return visit(tree)[1]


CASES = [
    case(
        "prune_decision_tree",
        "pruning",
        split_tree,
        2001,
        11,
        pruning_args,
        kind="tree",
        ref=_pruning_ref,
    ),
    case(
        "phylo_faith_tips",
        "phylogeny",
        phylogeny,
        2001,
        11,
        pd_args(faith_pd),
        kind="tree",
        ref=lambda rows: _pd_ref(rows),
    ),
    case(
        "phylo_expected",
        "phylogeny",
        phylogeny,
        201,
        11,
        pd_args(expected_pd),
        kind="tree",
        textbook=False,
    ),
]
