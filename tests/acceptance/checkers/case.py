"""A case: its data, its problem, and what plain Python makes of a marking."""

import random
from collections.abc import Callable
from dataclasses import dataclass

import knapfold as kf
from tests.acceptance.checkers.shapes import term


class Item:
    def __init__(self, row, mark, marked):
        self.__dict__.update(row, mark=mark, marked=marked)

    def __getitem__(self, key):
        return self.__dict__[key]


class Node:
    def __init__(self, item, children):
        self.item, self.children = item, children


def kids_of(rows):
    kids = [[] for _ in rows]
    for row in rows:
        if row["parent"] is not None:
            kids[row["parent"]].append(row["id"])
    return kids


def assemble(rows, items, node):
    kids, built = kids_of(rows), [None] * len(rows)
    for i in reversed(range(len(rows))):
        built[i] = node(items[i], [built[k] for k in kids[i]])
    return built[0]


@dataclass
class Case:
    name: str
    domain: str
    kind: str  # list, tree or term
    maker: Callable
    kwargs: Callable  # rows -> keyword arguments of kf.Problem
    size: int  # the real size
    small: int  # a size for brute force
    ref: Callable | None = None  # rows -> optimum, by a hand DP
    textbook: bool = True  # a polynomial or small pseudo-polynomial DP is known

    def make(self, n=None, seed=0):
        return self.maker(n or self.size, random.Random(f"{self.maker.__name__}/{seed}"))

    def data(self, rows):
        if self.kind == "tree":
            return kf.Tree.from_parents(rows)
        return assemble(rows, rows, term) if self.kind == "term" else rows

    def problem(self, rows):
        return kf.Problem(self.data(rows), **self.kwargs(rows))

    def labels(self, rows):
        kw = self.kwargs(rows)
        return (
            list(range(kw["quantity"] + 1)) if "quantity" in kw else kw.get("marks", [False, True])
        )

    def judge(self, rows):
        """A function from a list of marks to (valid, value); the value is None if not valid."""
        kw, labels = self.kwargs(rows), self.labels(rows)
        goal = kw.get("maximize") or kw.get("minimize")
        table = [{m: Item(row, m, m != labels[0]) for m in labels} for row in rows]

        def run(marks):
            items = [options[m] for options, m in zip(table, marks, strict=True)]
            whole = (
                items
                if self.kind == "list"
                else assemble(rows, items, Node if self.kind == "tree" else term)
            )
            if not all(rule(whole) for rule in kw.get("subject_to", [])):
                return False, None
            if callable(goal):
                return True, goal(whole)
            return True, sum(x[goal] for x in items if x.marked)

        return run

    def evaluate(self, rows, marks):
        return self.judge(rows)(marks)


def case(
    name, domain, maker, size, small, kwargs=None, *, kind="list", ref=None, textbook=True, **fixed
):
    return Case(
        name, domain, kind, maker, kwargs or (lambda rows: dict(fixed)), size, small, ref, textbook
    )


def walk(rows, marks, start, step, best=min, end=lambda state: 0):
    """A hand DP: step(state, row, mark) gives (state, gain) or None; end(state) a gain or None."""
    table = {start: 0}
    for row in rows:
        after = {}
        for state, value in table.items():
            for mark in marks:
                if (move := step(state, row, mark)) is not None:
                    new, total = move[0], value + move[1]
                    after[new] = best(after[new], total) if new in after else total
        table = after
    return best((v + end(s) for s, v in table.items() if end(s) is not None), default=None)


ONOFF = (False, True)
