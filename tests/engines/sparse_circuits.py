"""Random circuits with many sparse counters, and policies that send them down each road."""

import random
from dataclasses import replace

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED
from knapfold.circuit.sparse import SparseCounters
from knapfold.policy import DEFAULT
from tests.engines.random_circuits import knapsack, random_circuit

NEVER = 1e30


def tuned(**changes):
    sparse = {"few_counters": 0, "states_by_pair": NEVER, "most_columns": 0, **changes}
    return replace(DEFAULT, sparse=replace(DEFAULT.sparse, **sparse))


_LAST = {"call_work": NEVER, "cut_rounds": 0, "slice_work": 1}
"""Branching gets one turn."""

ROADS = {
    "cuts": tuned(
        local_share=0, restart_edges=0, factor_room=0, cut_density=9, cores_patience=0, first_core=1
    ),
    "branching": tuned(local_share=0, cut_rounds=0, waiting_share=0, slice_work=1),
    "stalled": tuned(local_share=0, most_iterations=0, slice_work=0),
    "diagrams": tuned(local_share=0.6, most_spanning=9, first_width=1, widening=2, **_LAST),
    "lists": tuned(local_share=0, lists_patience=0, most_columns=99, **_LAST),
}


def sparse_circuit(seed, layers=8, guards=0.0, joins=None, dense=None):
    """Its limits lie near the totals of one derivation, so that most can just be met."""
    rng = random.Random(seed)
    scale = rng.choice([1, 1, 1, 10**6, 2**52])
    joins = rng.choice([0, 0, 0.3]) if joins is None else joins
    dense = rng.randint(bool(guards), 2) if dense is None else dense
    if guards or joins or rng.random() < 0.5:
        circuit = random_circuit(seed, layers, dense, joins=joins, guards=guards, scale=scale)
    else:
        values = [rng.randint(-3, 20) * scale + rng.randint(0, 1) for _ in range(layers)]
        weights = np.array([rng.randint(1, 9) for _ in range(layers * dense)], np.int64)
        circuit = knapsack(values, weights, np.full(dense, 3 * layers))
        circuit = circuit.replace(low=circuit.low.astype(np.int64))
    sample, steps, limits = _some_derivation(rng, circuit), [], []
    sizes = rng.choice([[1], [1], [1, 1, -1], [2, 4, -6], [1, 2, 3, 5], [scale, scale + 1]])
    for counter in range(rng.randint(3, 12)):
        first = rng.randrange(circuit.layers)
        among = range(first, first + 4) if seed % 3 else range(circuit.layers)
        visited = np.isin(circuit.edge_tier, rng.sample(among, rng.randint(2, 4)))
        edges = np.flatnonzero(visited & (circuit.mark % 2 > 0)).tolist()
        own = [(edge, counter, rng.choice(sizes)) for edge in edges]
        total = sum(step for edge, _, step in own if edge in sample)
        low, high = total - rng.randint(0, 1), total + rng.choice([0] * 12 + [1] * 6 + [-1])
        limits.append(rng.choice([(-UNBOUNDED, high)] * 3 + [(low, UNBOUNDED), (low, high)]))
        steps += own
    columns = *np.array(steps, np.int64).reshape(-1, 3).T, *np.array(limits).T.copy()
    return circuit.replace(sparse=SparseCounters.of(*columns))


def _some_derivation(rng, circuit):
    edges, nodes = set(), [circuit.root]
    while nodes:
        if (node := nodes.pop()) != NONE:
            edges.add(edge := rng.randrange(*circuit.edge_start[node : node + 2]))
            nodes += [circuit.left[edge], circuit.right[edge]]
    return edges


def valid_markings(circuit):
    """The value of each, by trying every derivation."""
    plain = {name: each.tolist() for name, each in vars(circuit).items() if hasattr(each, "tolist")}
    sparse, steps = circuit.sparse, [row + [0] * len(circuit.sparse) for row in plain["steps"]]
    for edge, counter, step in zip(sparse.edge, sparse.counter, sparse.step.tolist(), strict=True):
        steps[edge][circuit.counters + counter] = step

    def within(totals, lows, highs):
        return all(a <= total <= b for a, total, b in zip(lows, totals, highs, strict=False))

    below = {NONE: [((), [0] * len(steps[0]))]}
    for node in range(circuit.nodes):
        below[node] = []
        for edge in range(*plain["edge_start"][node : node + 2]):
            guard = plain["guard"][edge]
            for one, first in below[plain["left"][edge]]:
                for other, second in below[plain["right"][edge]]:
                    totals = list(map(sum, zip(first, second, steps[edge], strict=True)))
                    if guard == NONE or within(
                        totals, plain["floors"][guard], plain["ceilings"][guard]
                    ):
                        below[node].append(((*one, *other, edge), totals))
    limits = plain["low"] + sparse.low.tolist(), plain["high"] + sparse.high.tolist()
    return {
        tuple(plain["mark"][edge] for edge in sorted(edges)): sum(plain["value"][e] for e in edges)
        for edges, totals in below[circuit.root]
        if within(totals, *limits)
    }
