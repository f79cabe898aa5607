"""The order in which to read a list: its own, or the one in which a function goes through it."""

from __future__ import annotations

from collections.abc import Sequence

from knapfold.kernels import opcodes as op
from knapfold.steps.graph import Graph


def best_order(graphs: Sequence[Graph], items: int) -> list[int]:
    """The order under which values wait least for their readers. Of equals, the list's own."""
    orders = dict.fromkeys([tuple(range(items)), *(_order_of_use(each, items) for each in graphs)])
    if len(orders) == 1:
        return list(range(items))
    return list(min(orders, key=lambda order: sum(_waiting(each, order) for each in graphs)))


def _order_of_use(graph: Graph, items: int) -> tuple[int, ...]:
    marks = {node: each[2][0] for node, each in enumerate(graph.nodes) if each[0] == op.MARK}
    used = (marks[x] for _, operands, _ in graph.nodes for x in operands if x in marks)
    return tuple(dict.fromkeys([*used, *range(items)]))


def _waiting(graph: Graph, order: tuple[int, ...]) -> int:
    """For how many items in all the values are live."""
    position = {item: at for at, item in enumerate(order)}
    made: dict[int, int] = {}
    read: dict[int, int] = {}
    for node, (operation, operands, constants) in enumerate(graph.nodes):
        if operation == op.MARK:
            made[node] = position[constants[0]]
        elif known := [each for each in operands if each in made]:
            made[node] = max(made[each] for each in known)
            read.update({each: max(read.get(each, 0), made[node]) for each in known})
    return sum(last - made[node] for node, last in read.items())
