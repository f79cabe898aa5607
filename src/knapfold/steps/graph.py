"""The values that a function computes from the marks, each an operation on earlier ones."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import field
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from knapfold.arrays import FAR, Integers
from knapfold.kernels import opcodes as op
from knapfold.kernels.implying import Implications
from knapfold.kernels.nodes import Nodes, blank_unneeded, find_extents, mark_needed
from knapfold.runtime.deferred import dataclass

Node = tuple[int, tuple[int, ...], tuple[Any, ...]]
"""An operation, the numbers of its operands, and its constants."""


@dataclass
class Graph:
    """Nodes are numbered in order, and follow their operands. Node 0 is the number 0."""

    nodes: list[Node] = field(default_factory=lambda: [(op.LINEAR, (), (0,))])
    low: list[int] = field(default_factory=lambda: [0])
    high: list[int] = field(default_factory=lambda: [0])
    """By node, bounds on its value under every marking."""
    site: list[int] = field(default_factory=lambda: [-1])
    """By node, the item of a tree that the function was visiting, or -1."""
    loose: set[int] = field(default_factory=set)
    """The nodes that are not known to be whole numbers: fractions, or any other objects."""
    names: Mapping[int, Variable] = field(default_factory=dict)

    origins: list[tuple[Graph, int]] = field(default_factory=list)
    """By node, where it was copied from, if it was. That graph has its name."""
    sums: dict[int, tuple[dict[int, int], int]] = field(default_factory=dict)
    """For some nodes, the factor of each node that they are a sum of, and the constant."""
    _packed: Nodes | None = None

    def __len__(self) -> int:
        return len(self.nodes)

    def append(self, node: Node, low: int, high: int, site: int) -> int:
        self.nodes.append(node)
        self.low.append(low)
        self.high.append(high)
        self.site.append(site)
        return len(self.nodes) - 1

    @property
    def packed(self) -> Nodes:
        """As arrays, for the passes."""
        if self._packed is None or self._packed.size != len(self):
            self._packed = Nodes(self, sum(map(len, map(itemgetter(1), self.nodes))))
        return self._packed

    @property
    def implications(self) -> Implications:
        return Implications(self)

    def replace(self, node: int, other: int) -> None:
        """Make a node the same as an earlier one."""
        self.nodes[node], self._packed = (op.LINEAR, (other,), (1, 0)), None

    def keep_only(self, results: list[int]) -> None:
        """The nodes that these do not need become zeros, so that no pass takes them for readers."""
        blank_unneeded(self.nodes, self.low, self.high, self.loose, results)
        self._packed = None

    def is_boxed(self, node: int) -> bool:
        """Whether a register holds it by a handle, and not as the whole number that it is."""
        return self.low[node] <= -FAR or self.high[node] >= FAR

    def variable(self, node: int) -> Variable | None:
        """The variable that held a node."""
        origin, number = self.origin(node)
        return origin.names.get(number)

    def origin(self, node: int) -> tuple[Graph, int]:
        return self.origins[node] if self.origins else (self, node)

    def by_mark(self, node: int, depth: int = 8) -> ByMark | None:
        """None unless one item's mark decides the node, within a few operations."""
        operation, operands, constants = self.nodes[node]
        if operation == op.MARK:
            return ByMark(constants[0], list(range(self.high[node] + 1)))
        if operation in (op.CALL, op.FAILED) or not depth:
            return None
        tables: dict[int, ByMark] = {}
        for each in (x for x in operands if self.nodes[x][1] or self.nodes[x][0] == op.MARK):
            table = self.by_mark(each, depth - 1)
            if table is None or any(other.item != table.item for other in tables.values()):
                return None
            tables[each] = table
        if not tables:
            return None
        item, first = next(iter(tables.values()))
        given = (tables[x].values if x in tables else [self.low[x]] * len(first) for x in operands)
        return ByMark(item, list(map(in_python(operation, constants), *given)))

    def calls_in_a_row(self) -> int:
        """The most calls of Python's of which each needs the one before."""
        rows: list[int] = []
        for operation, operands, _ in self.nodes if self.loose else ():
            rows.append(max(map(rows.__getitem__, operands), default=0) + (operation == op.CALL))
        return max(rows, default=0)

    def needed_by(self, results: Sequence[int] | Integers) -> Integers:
        """These nodes and all that they are computed from, in order."""
        is_needed = np.zeros(len(self), np.bool_)
        is_needed[results] = True
        mark_needed(self.packed, is_needed)
        return np.flatnonzero(is_needed)

    def extents(self) -> Integers:
        """By node, the first item that it depends on; and then the last, which may be `NONE`."""
        extents = np.empty((2, len(self)), np.int64)
        find_extents(self.packed, *extents)
        return extents


def saturated(numbers: Any) -> Integers:
    """Whole numbers of any size, brought within `FAR`."""
    try:
        return np.array(numbers, np.int64).clip(-FAR, FAR)
    except OverflowError:
        return np.array(numbers, object).clip(-FAR, FAR).astype(np.int64)


class ByMark(NamedTuple):
    """A value for each mark of one item."""

    item: int
    values: list[Any]


class Variable(NamedTuple):
    """A name of the user's, whose value is `(factor * node + offset) / scale`."""

    name: str
    file: str
    line: int
    factor: int = 1
    offset: int = 0
    scale: int = 0
    """Zero where the value is no number."""


def in_python(operation: int, constants: tuple[Any, ...]) -> Callable[..., Any]:
    """An operation on values of any size. It means what the compiled one does."""
    first = constants[0] if constants else None
    if operation == op.LINEAR:
        return _linear(*constants)
    if operation == op.CALL:
        return first  # type: ignore[return-value]
    if operation == op.LOOKUP:
        return first.values.__getitem__  # type: ignore[union-attr, no-any-return]
    if operation == op.AT_MOST:
        return lambda x: int(x <= first)
    return (lambda x: int(x == first)) if operation == op.EQUAL else _PLAIN[operation]


def _linear(*constants: int) -> Callable[..., Any]:
    a, b, c = constants[0], constants[1 % len(constants)], constants[-1]
    return (lambda: c, lambda x: a * x + c, lambda x, y: a * x + b * y + c)[len(constants) - 1]


_PLAIN: dict[int, Callable[..., Any]] = {
    op.MIN: min,
    op.MAX: max,
    op.MUL: lambda x, y: x * y,
    op.DIV: lambda x, y: x // y if y else 0,
    op.MOD: lambda x, y: x % y if y else 0,
    op.SELECT: lambda x, y, z: y if x else z,
}
