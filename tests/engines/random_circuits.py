"""Random circuits of any shape, and an unpruned reference that shares no code with the engines."""

import itertools
import random
from types import SimpleNamespace

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED
from knapfold.circuit.model import LayeredCircuit


def _layer_tree(rng, layers, joins):
    """Each layer's left and right layers."""
    tails, open_layers = [], []
    while len(tails) < layers or len(open_layers) > 1:
        if len(open_layers) > 1 and (len(tails) >= layers or rng.random() < 0.5):
            pair = [open_layers.pop(rng.randrange(len(open_layers))) for _ in range(2)]
        elif open_layers and rng.random() >= joins:
            pair = [open_layers.pop(), NONE]
        else:
            pair = [NONE, NONE]
        open_layers.append(len(tails))
        tails.append(pair)
    return tails


def _limits(rng, around, slack, kinds):
    kind = rng.choice(kinds)
    low, high = around - rng.randint(0, slack), around + rng.randint(0, slack)
    return {
        "<=": (-UNBOUNDED, high),
        ">=": (low, UNBOUNDED),
        "==": (around, around),
        "range": (low, high),
        "free": (-UNBOUNDED, UNBOUNDED),
    }[kind]


def random_circuit(seed, layers, counters, *, joins=0.0, guards=0.0, top=6, scale=1, states=3):
    """Layer k decides item k, and each of its edges gives that item a mark of its own.

    Numbers are about `scale` times a small one, so that large totals still tie or nearly tie.
    """
    rng = random.Random(seed)
    tails = _layer_tree(rng, layers, joins)
    lowest = [rng.choice([0, 0, -top]) for _ in range(counters + 1)]
    jitter = rng.choice([0, 1]) if scale > 1 else 0
    correlated = rng.random() < 0.3

    def number(column):
        return rng.randint(lowest[column], top) * scale + rng.randint(0, jitter)

    sizes = [rng.randint(1, states) for _ in tails[:-1]] + [1]
    layer_start = [0, *itertools.accumulate(sizes)]
    edges, edge_start, bounds, sample = [], [0], [], {NONE: [0] * counters}
    for layer, pair in enumerate(tails):
        lefts, rights = ([NONE] if k == NONE else range(*layer_start[k : k + 2]) for k in pair)
        count = max(len(lefts), len(rights), sizes[layer]) + rng.randint(0, 2)
        columns = [range(*layer_start[layer : layer + 2]), lefts, rights]
        columns = [rng.sample([*c, *rng.choices(c, k=count - len(c))], count) for c in columns]
        guarded = rng.random() < guards
        for mark, (head, left, right) in enumerate(sorted(zip(*columns, strict=True))):
            steps = [number(k) for k in range(counters)]
            value = sum(steps[:1]) + rng.randint(0, 1) if correlated else number(-1)
            totals = [sum(each) for each in zip(steps, sample[left], sample[right], strict=True)]
            if head not in sample or rng.random() < 0.5:
                sample[head] = totals
            guard = NONE
            if guarded and rng.random() < 0.9:
                kinds = ["<=", "<=", ">=", "range", "free"]
                guard = len(bounds)
                bounds.append([_limits(rng, total, top * scale, kinds) for total in totals])
            edges.append((head, left, right, layer, mark, value, guard, steps))
    head, left, right, item, mark, value, guard, steps = zip(*edges, strict=True)
    edge_start = np.searchsorted(head, np.arange(layer_start[-1] + 1))
    kinds = ["<=", "<=", ">=", "==", "range"]
    aims = [total + rng.choice([0, 0, 0, 1, -top * scale]) for total in sample[head[-1]]]
    limits = np.array([_limits(rng, aim, scale, kinds) for aim in aims], np.int64).reshape(-1, 2)
    bounds = np.array(bounds, np.int64).reshape(len(bounds), counters, 2)
    small = [layer_start, edge_start, left, right, item]
    return LayeredCircuit(
        len(tails),
        *(np.array(each, np.int32) for each in small),
        np.array(mark, np.int64),
        np.array(value, np.int64),
        np.array(steps, np.int64).reshape(len(edges), counters),
        np.array(guard, np.int32),
        *(each.copy() for each in (bounds[..., 0], bounds[..., 1], limits[:, 0], limits[:, 1])),
        *(np.array(each, np.int32) for each in zip(*tails, strict=True)),
    )


def knapsack(values, weights, high, low=None):
    """`weights[item]` has a number for each counter."""
    items, counters = len(values), len(high)
    layers = np.arange(items, dtype=np.int32)
    mark, nothing = np.tile([0, 1], items), np.full(2 * items, NONE, np.int32)
    starts, no_guards = np.arange(items + 1, dtype=np.int32), np.zeros((0, counters), np.int64)
    return LayeredCircuit(
        *(items, starts, 2 * starts),
        *((layers - 1).repeat(2), nothing, layers.repeat(2), mark, mark * np.repeat(values, 2)),
        mark[:, None] * np.reshape(weights, (items, counters)).repeat(2, axis=0),
        *(nothing, no_guards, no_guards, np.array(low or [-UNBOUNDED] * counters), np.array(high)),
        *(layers - 1, nothing[:items]),
    )


def hard_knapsack(items, counters):
    rng = np.random.default_rng(items)
    weights = rng.integers(1, 1000, (items, counters))
    values = weights.sum(axis=1) // counters + rng.integers(0, 300, items)
    return knapsack(values, weights, weights.sum(axis=0) // 3)


def best_value(circuit, marks=None):
    """The optimum, from every node's full table of totals. With `marks`, the value of those."""
    plain = SimpleNamespace(
        **{name: each.tolist() for name, each in vars(circuit).items() if hasattr(each, "tolist")}
    )

    def within(totals, lows, highs):
        return all(a <= total <= b for a, total, b in zip(lows, totals, highs, strict=True))

    tables = {NONE: {(0,) * len(plain.low): 0}}
    for node, (first, stop) in enumerate(itertools.pairwise(plain.edge_start)):
        table = tables[node] = {}
        for edge in range(first, stop):
            if marks is not None and marks[plain.item[edge]] != plain.mark[edge]:
                continue
            guard = plain.guard[edge]
            tails = tables[plain.left[edge]].items(), tables[plain.right[edge]].items()
            for (one, first_value), (other, second_value) in itertools.product(*tails):
                totals = tuple(map(sum, zip(one, other, plain.steps[edge], strict=True)))
                value = first_value + second_value + plain.value[edge]
                if guard == NONE or within(totals, plain.floors[guard], plain.ceilings[guard]):
                    table[totals] = max(value, table.get(totals, value))
    valid = (value for totals, value in table.items() if within(totals, plain.low, plain.high))
    return max(valid, default=None)
