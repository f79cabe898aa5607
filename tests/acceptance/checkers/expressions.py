"""Expression trees."""

import functools

from tests.acceptance.checkers.case import case, kids_of
from tests.acceptance.checkers.shapes import (
    Add,
    Mul,
    Var,
    shape,
)


def expression(n, rng):
    return [
        r
        | dict(
            op="var" if r["leaf"] else rng.choice(["add", "mul"]),
            cpu=rng.randint(1, 40),
            gpu=rng.randint(1, 30),
            size=rng.randint(1, 15),
            truth=rng.random() < 0.3,
        )
        for r in shape(n, rng, "binary")
    ]


def run_time(e, consumer="cpu"):
    device = e.item.mark
    time = e.item[device] + (e.item.size if device != consumer else 0)
    match e:
        case Var():
            return time
        case Add(_, a, b) | Mul(_, a, b):
            return time + run_time(a, device) + run_time(b, device)


def _device_ref(rows):
    kids = kids_of(rows)
    f = functools.cache(
        lambda v, up: min(
            rows[v][d] + rows[v]["size"] * (d != up) + sum(f(k, d) for k in kids[v])
            for d in ("cpu", "gpu")
        )
    )
    return f(0, "cpu")


class Evaluator:
    def visit(self, node):
        return getattr(self, "visit_" + type(node).__name__)(node)

    def visit_Var(self, node):
        return node.item.truth != node.item.marked

    def visit_Add(self, node):
        return self.visit(node.left) or self.visit(node.right)

    def visit_Mul(self, node):
        return self.visit(node.left) and self.visit(node.right)


def comes_out_true(e):
    return Evaluator().visit(e)


def _flip_ref(rows):
    kids = kids_of(rows)
    f = lambda v: (
        rows[v]["cpu"] * (not rows[v]["truth"])
        if rows[v]["leaf"]
        else (min if rows[v]["op"] == "add" else sum)(map(f, kids[v]))
    )
    return f(0)


CASES = [
    case(
        "expr_device",
        "expressions",
        expression,
        2001,
        11,
        minimize=run_time,
        marks=["cpu", "gpu"],
        kind="term",
        ref=_device_ref,
    ),
    case(
        "expr_visitor",
        "expressions",
        expression,
        2001,
        11,
        minimize="cpu",
        subject_to=[comes_out_true],
        kind="term",
        ref=_flip_ref,
    ),
]
