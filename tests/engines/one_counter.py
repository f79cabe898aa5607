"""Random circuits with one counter, and an unpruned reference that shares no code with bands."""

import random
from collections import Counter, defaultdict
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED
from knapfold.circuit.model import LayeredCircuit
from knapfold.policy import DensePolicy, Policy

EVERY_TRICK = Policy(
    DensePolicy(
        small_cells=0,
        dear_cells=0,
        many_cells=5000,
        counting_cells=0,
        first_core=2,
        round_cells=0,
        aiming_cells=0,
        hull_share=0.4,
        many_ties=4,
        samples=(2, 6),
        near_steps=1,
        least_lump=3,
        cached_cells=8,
        fronts_in_arena=2,
        slice_cells=3000,
    )
)
"""Makes small circuits take the roads that are meant for large ones."""

LISTED = Policy(replace(EVERY_TRICK.dense, few_cells=0, huge_step=-1, list_noise=0))
"""The same, with lists in place of every table."""


class Edge(NamedTuple):
    head: int
    left: int = NONE
    right: int = NONE
    item: int = NONE
    mark: int = 0
    value: int = 0
    step: int = 0
    guard: tuple[int, int] | None = None


class Builder:
    """Layers of edges between states. State 0 of the last layer is the root."""

    def __init__(self):
        self.layers = []

    def layer(self, edges, left=NONE, right=NONE):
        def has(layer, state):
            return layer == NONE or any(edge.head == state for edge in self.layers[layer][0])

        edges = [edge for edge in edges if has(left, edge.left) and has(right, edge.right)]
        self.layers.append((edges, left, right))
        return len(self.layers) - 1

    def circuit(self, items, low=-UNBOUNDED, high=UNBOUNDED):
        wanted = defaultdict(set, {len(self.layers) - 1: {0}})
        for layer, (edges, left, right) in reversed(list(enumerate(self.layers))):
            wanted[left] |= {edge.left for edge in edges if edge.head in wanted[layer]}
            wanted[right] |= {edge.right for edge in edges if edge.head in wanted[layer]}
        nodes, rows, guards, layer_start, edge_start = {}, [], [], [0], [0]
        for layer, (edges, left, right) in enumerate(self.layers):
            for state in sorted(wanted[layer]):
                nodes[layer, state] = len(nodes)
                for edge in (edge for edge in edges if edge.head == state):
                    tails = nodes.get((left, edge.left), NONE), nodes.get((right, edge.right), NONE)
                    rows.append((*tails, *edge[3:7], len(guards) if edge.guard else NONE))
                    guards += [edge.guard] if edge.guard else []
                edge_start.append(len(rows))
            layer_start.append(len(nodes))
        left, right, item, mark, value, step, guard = np.array(rows, np.int64).T.copy()
        floors, ceilings = np.array(guards, np.int64).reshape(-1, 2).T.copy()
        _, layer_left, layer_right = zip(*self.layers, strict=True)
        shape = layer_start, edge_start, left, right, item
        return LayeredCircuit(
            items,
            *(np.array(each, np.int32) for each in shape),
            *(mark, value, step[:, None].copy(), guard.astype(np.int32)),
            *(floors[:, None].copy(), ceilings[:, None].copy(), np.array([low]), np.array([high])),
            *(np.array(each, np.int32) for each in (layer_left, layer_right)),
        )


VALUES = {
    "uncorrelated": lambda rng, step: rng.randint(1, 60),
    "strong": lambda rng, step: step + 5,
    "subset sum": lambda rng, step: step,
    "ties": lambda rng, step: rng.randint(0, 2),
    "signed": lambda rng, step: rng.randint(-50, 50),
    "costs": lambda rng, step: -3 * abs(step) - 3 * rng.randint(0, 4),
    "int32 edge": lambda rng, step: rng.choice([-1, 1, 1]) * 2**24 + rng.randint(0, 9),
    "int64 edge": lambda rng, step: rng.choice([-1, 1, 1]) * 2**51 + rng.randint(0, 9),
    "large and tied": lambda rng, step: step * (2**46 + 1) + rng.randint(0, 1),
}
STEPS = {
    "weights": lambda rng: rng.randint(1, 12),
    "count": lambda rng: 1,
    "signed": lambda rng: rng.randint(-6, 8),
    "even": lambda rng: 2 * rng.randint(0, 6),
}


def random_circuit(seed, items, unit=1, light=False):
    """A random automaton on a random list or tree.

    Steps are a few times `unit`. If `light`, most are zero, which keeps the reference quick.
    """
    rng = random.Random(seed)
    states, back = rng.randint(1, 4), rng.choice([0, 0, 2, 8, items])
    value_of, step_of = rng.choice(list(VALUES.values())), rng.choice(list(STEPS.values()))
    guarded = rng.choice([0, 0, 0, 0.1, 0.6])
    pairs = [(a, b) for a in range(states) for b in range(max(states, 2))]
    moves = {pair: rng.randrange(states) for pair in pairs if rng.random() < 0.85} | {(0, 0): 0}
    bonus = {pair: rng.choice([0, 0, 0, 2, -3]) * any(pair) for pair in moves}
    opened = [0, rng.randrange(states)]
    builder = Builder()

    def guard():
        low = rng.choice([-UNBOUNDED, -UNBOUNDED, -4 * unit, 0])
        return (low, rng.randint(2, 4 * items) * unit) if rng.random() < guarded else None

    def effects(item):
        step = 0 if light and rng.random() < 0.6 else step_of(rng)
        value, noise = value_of(rng, step), rng.randrange(unit)
        return [(item, 0, 0, 0), (item, 1, value, step * unit + noise)]

    if back:
        tops = [
            builder.layer([Edge(opened[each[1]], NONE, NONE, *each) for each in effects(item)])
            for item in range(items)
        ]
        for child in range(items - 1, 0, -1):
            parent, limit = max(0, child - rng.randint(1, back)), guard()
            joins = [Edge(to, *pair, value=bonus[pair], guard=limit) for pair, to in moves.items()]
            tops[parent] = builder.layer(joins, tops[parent], tops[child])
        top = tops[0]
    else:
        top = builder.layer([Edge(0)])
        for item in range(items):
            marks, limit = effects(item), guard()
            edges = [Edge(to, a, NONE, *marks[b], limit) for (a, b), to in moves.items() if b < 2]
            top = builder.layer(edges, top)
    accepted = [state for state in range(states) if not state or rng.random() < 0.7]
    builder.layer([Edge(0, state) for state in accepted], top)
    middle = rng.randint(-2, rng.choice([items // 3, items // 2, 2 * items])) * unit
    ranges = [(-UNBOUNDED, middle), (middle, UNBOUNDED), (middle, middle), (middle - 3, middle)]
    return builder.circuit(items, *rng.choice([*ranges, ranges[0]]))


def _fold(circuit, one, extend, marks=None):
    """The root's table, by total, within the limits."""
    tables = {NONE: {0: one}}
    for node in range(len(circuit.edge_start) - 1):
        table = tables[node] = {}
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            item, guard, step = circuit.item[edge], circuit.guard[edge], int(circuit.steps[edge, 0])
            if marks is not None and item != NONE and marks[item] != circuit.mark[edge]:
                continue
            low, high = -UNBOUNDED, UNBOUNDED
            if guard != NONE:
                low, high = int(circuit.floors[guard, 0]), int(circuit.ceilings[guard, 0])
            value = int(circuit.value[edge])
            for a, first in tables[circuit.left[edge]].items():
                for b, second in tables[circuit.right[edge]].items():
                    if low <= a + b + step <= high:
                        extend(table, a + b + step, first, second, value)
    low, high = int(circuit.low[0]), int(circuit.high[0])
    return {total: entry for total, entry in table.items() if low <= total <= high}


def best_value(circuit, marks=None):
    """The optimum, or None. With `marks`, the value of that marking if it is valid."""

    def extend(table, total, first, second, value):
        value += first + second
        if table.get(total, value) <= value:
            table[total] = value

    return max(_fold(circuit, 0, extend, marks).values(), default=None)


def census(circuit):
    """How many valid derivations there are of each total and value."""

    def extend(table, total, first, second, value):
        counts = table.setdefault(total, Counter())
        for a, m in first.items():
            for b, n in second.items():
                counts[a + b + value] += m * n

    return _fold(circuit, Counter([0]), extend)
