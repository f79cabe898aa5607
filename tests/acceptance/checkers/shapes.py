"""Trees and terms for the cases, and what their references share."""

from dataclasses import dataclass
from typing import Any

import knapfold as kf


def shape(n, rng, style):
    """Rows in preorder. Bushy: depth near log n. Stringy: long lines. Binary: full."""
    kids = [[]]
    if style == "binary":
        leaves = [0]
        while len(kids) + 2 <= n:
            p = leaves.pop(rng.randrange(len(leaves)))
            kids[p] = [len(kids), len(kids) + 1]
            leaves += kids[p]
            kids += [[], []]
    else:
        for i in range(1, n):
            kids[i - 1 if style == "stringy" and rng.random() < 0.65 else rng.randrange(i)].append(
                i
            )
            kids.append([])
    rows, stack = [], [(0, None)]
    while stack:
        v, parent = stack.pop()
        rows.append(dict(id=len(rows), parent=parent, leaf=not kids[v]))
        stack += [(k, len(rows) - 1) for k in reversed(kids[v])]
    return rows


def walk_nodes(node):
    yield node
    for child in node.children:
        yield from walk_nodes(child)


def total_cost(node):
    return (node.item.cost if node.item.marked else 0) + sum(map(total_cost, node.children))


def convolve(a, b, cap, best=max):
    """(max, +) or (min, +) convolution of dicts from a total to a value."""
    out = {}
    for i, x in a.items():
        for j, y in b.items():
            if i + j <= cap:
                out[i + j] = best(out.get(i + j, x + y), x + y)
    return out


def either(a, b, best=max):
    return {k: best(d[k] for d in (a, b) if k in d) for k in a.keys() | b.keys()}


class Expr(kf.Data):
    pass


@dataclass(frozen=True)
class Var(Expr):
    item: Any


@dataclass(frozen=True)
class Add(Expr):
    item: Any
    left: Expr
    right: Expr


@dataclass(frozen=True)
class Mul(Expr):
    item: Any
    left: Expr
    right: Expr


def term(item, children):
    return {"var": Var, "add": Add, "mul": Mul}[item["op"]](item, *children)
