"""Exhaustive search, written from the documented meaning of each rule. It imports no knapfold.

A built-in rule is a `Call`, a `Compare` or a `Logic`; any other callable is a user's rule, and is
run as plain Python. A marking is a tuple with one number for each item: the position of its mark,
or its number of copies.
"""

import operator
import re
from dataclasses import dataclass, field
from decimal import Decimal
from fractions import Fraction
from itertools import groupby, pairwise, product
from typing import Any, NamedTuple

SIGNS = {
    "<=": operator.le,
    "<": operator.lt,
    ">=": operator.ge,
    ">": operator.gt,
    "==": operator.eq,
    "!=": operator.ne,
}


class Call(NamedTuple):
    name: str
    arguments: tuple = ()
    keywords: dict = {}  # noqa: RUF012


class Compare(NamedTuple):
    """`sum(factor * total(column)) sign bound`, where the column None is the count."""

    factors: dict
    sign: str
    bound: Any


class Logic(NamedTuple):
    sign: str
    parts: tuple


def exact(value):
    return Fraction(str(value)) if isinstance(value, float | Decimal) else value


class Item:
    def __init__(self, record, number, label):
        self.__dict__.update({name: exact(cell) for name, cell in record.items()})
        self.marked, self.mark = number > 0, label

    def __getitem__(self, name):
        return self.__dict__[name]


class Node(NamedTuple):
    item: Item
    children: list


class Graph(list):
    def __init__(self, items, pairs):
        super().__init__(items)
        self.edges = [(items[one], items[other]) for one, other in pairs]

    def neighbors(self, item):
        return [b if a is item else a for a, b in self.edges if item is a or item is b]


@dataclass
class Case:
    """A whole problem. `parents` holds positions, None for a root; it is None for a list."""

    records: list
    parents: list | None = None
    rules: list = field(default_factory=list)
    objective: Any = "value"
    """A column, factors as in `Compare`, or a function of the structure."""
    maximize: bool = True
    marks: list | None = None
    quantity: int | str | None = None
    build: Any = None
    """For a term: makes a node from its position, its item and its children."""
    edges: list | None = None
    """For a graph: pairs of positions, each edge once."""
    cyclic: bool = False

    @property
    def ids(self):
        return [record.get("id", position) for position, record in enumerate(self.records)]

    def markings(self):
        if self.quantity is None:
            return product(range(len(self.marks or "01")), repeat=len(self.records))
        most = (record.get(self.quantity, self.quantity) for record in self.records)
        return product(*(range(each + 1) for each in most))

    def labels(self, marking):
        """A marking as `Solution.marks` has it."""
        if self.quantity is not None:
            return list(marking)
        return [(self.marks or [False, True])[number] for number in marking]

    def numbers(self, labels):
        return tuple(self.marks.index(each) if self.marks else int(each) for each in labels)

    def valid(self):
        """The value of each valid marking."""
        return {
            marking: self.value(marking)
            for marking in self.markings()
            if all(self.holds(rule, marking) for rule in self.rules)
        }

    def best(self):
        return (max if self.maximize else min)(self.valid().values(), default=None)

    def value(self, marking):
        if callable(self.objective):
            return sum(exact(self.objective(whole)) for whole in self.wholes(marking))
        factors = {self.objective: 1} if isinstance(self.objective, str) else self.objective
        return Selection(self, marking).combined(factors)

    def holds(self, rule, marking):
        match rule:
            case Logic("~", [part]):
                return not self.holds(part, marking)
            case Logic(sign, parts):
                return (all if sign == "&" else any)(self.holds(each, marking) for each in parts)
            case Compare(factors, sign, bound):
                return SIGNS[sign](Selection(self, marking).combined(factors), exact(bound))
            case Call(name, arguments, keywords):
                return getattr(Selection(self, marking), name)(*arguments, **keywords)
        return all(rule(whole) for whole in self.wholes(marking))

    def wholes(self, marking):
        """What a user's function is called with: the list, the graph, or each tree."""
        items = list(map(Item, self.records, marking, self.labels(marking)))
        if self.edges is not None:
            return [Graph(items, self.edges)]
        return [items] if self.parents is None else self.trees(items)

    def trees(self, items, parent=None):
        build = self.build or (lambda _, item, children: Node(item, children))
        below = (child for child, above in enumerate(self.parents) if above == parent)
        return [build(child, items[child], self.trees(items, child)) for child in below]


def within(amount, low, high):
    return (low is None or amount >= exact(low)) and (high is None or amount <= exact(high))


class Selection:
    """One marking, with a method for each built-in rule."""

    def __init__(self, case, marking):
        self.case, self.marking = case, marking
        self.items = range(len(marking))
        self.chosen = [item for item in self.items if marking[item]]

    def cell(self, item, column):
        return exact(self.case.records[item][column])

    def total(self, column, among):
        chosen = [item for item in self.chosen if item in among]
        copies = [1 if self.case.quantity is None else self.marking[item] for item in chosen]
        amounts = [1 if column is None else self.cell(item, column) for item in chosen]
        return sum(map(operator.mul, copies, amounts))

    def combined(self, factors):
        return sum(exact(factor) * self.total(name, self.items) for name, factor in factors.items())

    def neighbours(self, one, other):
        parents, edges = self.case.parents, self.case.edges
        if edges is not None:
            return (one, other) in edges or (other, one) in edges
        if parents is None:
            ends = self.case.cyclic and {one, other} == {0, len(self.marking) - 1}
            return one != other and (abs(one - other) == 1 or ends)
        return parents[one] == other or parents[other] == one

    def ancestors(self, item):
        parent = self.case.parents[item]
        return [] if parent is None else [parent, *self.ancestors(parent)]

    def pieces(self):
        pieces = []
        for item in self.chosen:
            touched = [each for each in pieces if any(self.neighbours(item, x) for x in each)]
            pieces = [each for each in pieces if each not in touched] + [{item}.union(*touched)]
        return len(pieces)

    def stretches(self):
        found = [(chosen, len(list(run))) for chosen, run in groupby(map(bool, self.marking))]
        if self.case.cyclic and len(found) > 1 and found[0][0] == found[-1][0]:
            return [(found[0][0], found[0][1] + found[-1][1]), *found[1:-1]]
        return found

    def has(self, id):
        return self.case.ids.index(id) in self.chosen

    def part_within(self, column, part, item, *bounds):
        bounds = (self.cell(item, each) if isinstance(each, str) else each for each in bounds)
        return within(self.total(column, part), *bounds)

    def independent(self):
        return not any(self.neighbours(a, b) for a in self.chosen for b in self.chosen)

    def connected(self):
        return self.pieces() <= 1

    def parent_first(self):
        return all(self.case.parents[item] in [None, *self.chosen] for item in self.chosen)

    def antichain(self):
        return not any(a in self.ancestors(b) for a in self.chosen for b in self.chosen)

    def dominating(self):
        return all(any(a == b or self.neighbours(a, b) for b in self.chosen) for a in self.items)

    def segments(self, min=0, max=None):
        return within(self.pieces(), min, max)

    def runs(self, min=1, max=None):
        return all(within(length, min, max) for chosen, length in self.stretches() if chosen)

    def gaps(self, min=1, max=None):
        stretches = self.stretches()
        short_enough = all(within(length, 0, max) for chosen, length in stretches if not chosen)
        between = stretches if self.case.cyclic and self.chosen else stretches[1:-1]
        return short_enough and all(chosen or length >= min for chosen, length in between)

    def window(self, size, min=0, max=None):
        starts = self.items if self.case.cyclic else range(len(self.items) - size + 1)
        marking = self.marking * (size + 1)
        return all(within(sum(map(bool, marking[k : k + size])), min, max) for k in starts)

    def spacing(self, column, min):
        places = [self.cell(item, column) for item in self.chosen]
        return all(after - before >= exact(min) for before, after in pairwise(places))

    def pattern(self, regex):
        return re.fullmatch(regex, "".join(map(str, self.marking))) is not None

    def per_group(self, column, min=0, max=None):
        groups = {self.cell(item, column) for item in self.items}
        groups = groups.union(*(bound for bound in (min, max) if isinstance(bound, dict)))
        return all(
            within(
                sum(self.cell(item, column) == group for item in self.chosen),
                *(bound.get(group) if isinstance(bound, dict) else bound for bound in (min, max)),
            )
            for group in groups
        )

    def require(self, *ids):
        return all(map(self.has, ids))

    def forbid(self, *ids):
        return not any(map(self.has, ids))

    def excludes(self, a, b):
        return not (self.has(a) and self.has(b))

    def requires(self, a, b):
        return not self.has(a) or self.has(b)

    def running_total(self, column, min=None, max=None):
        return all(self.part_within(column, range(k + 1), k, min, max) for k in self.items)

    def subtree_total(self, column, min=None, max=None):
        def subtree(top):
            return [item for item in self.items if top in [item, *self.ancestors(item)]]

        return all(self.part_within(column, subtree(top), top, min, max) for top in self.items)
