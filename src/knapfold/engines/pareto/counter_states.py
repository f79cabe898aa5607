"""Turn a guarded counter with few totals into control states, where it needs no multipliers.

A running total that must stay in a narrow range has a limit at every item. Priced, those give a
weak bound at great cost. As states, they are enforced exactly inside every bound.
"""

from __future__ import annotations

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED, Flags, Integers, starts
from knapfold.circuit.model import LayeredCircuit
from knapfold.circuit.passes.bounds import find_reach, narrow
from knapfold.circuit.passes.restrict import take_edges


def with_counter_as_states(
    circuit: LayeredCircuit, most_edges: int
) -> tuple[LayeredCircuit, Flags] | None:
    """A path with a node for each total of its narrowest guarded counter, if that stays small.

    That counter is left idle. Also flags the new edges that keep its limits.
    """
    if not circuit.has_guards or circuit.counters < 2 or circuit.has_joins:
        return None
    windows, _ = find_reach(circuit)
    usable = narrow(circuit, windows)
    lowest, sizes = windows.low, windows.widths()
    guarded = ((circuit.floors > -UNBOUNDED) | (circuit.ceilings < UNBOUNDED)).any(axis=0)
    edges = np.where(guarded, sizes[circuit.left].sum(axis=0, dtype=float), np.inf)
    counter = int(np.argmin(edges))
    if edges[counter] > most_edges or not usable.all():
        return None
    return _expanded(circuit, counter, lowest[:, counter], sizes[:, counter])


def _expanded(
    circuit: LayeredCircuit, counter: int, lowest: Integers, sizes: Integers
) -> tuple[LayeredCircuit, Flags]:
    """Node `v` becomes `sizes[v]` nodes, for the totals from `lowest[v]` up. The root stays one."""
    copies = sizes[circuit.left]
    edge = np.repeat(np.arange(len(copies)), copies)
    offset = np.arange(len(edge)) - (np.cumsum(copies) - copies)[edge]
    head, left = circuit.head[edge], circuit.left[edge]
    total = lowest[left] + offset + circuit.steps[edge, counter]
    floor = np.append(circuit.floors[:, counter], -UNBOUNDED)[circuit.guard[edge]]
    ceiling = np.append(circuit.ceilings[:, counter], UNBOUNDED)[circuit.guard[edge]]
    place = total - lowest[head]
    valid = (floor <= total) & (total <= ceiling) & (place >= 0) & (place < sizes[head])
    nodes = np.append(sizes[:-2], 1)
    first = np.append(0, np.cumsum(nodes))
    new_head = first[head] + place.clip(0, nodes[head] - 1)
    order = np.argsort(new_head, kind="stable")
    expanded = take_edges(circuit, edge[order]).replace(
        tier_start=first[circuit.tier_start].astype(np.int32),
        edge_start=starts(new_head, int(first[-1])),
        left=np.where(left == NONE, NONE, first[left] + offset)[order].astype(np.int32),
    )
    return _with_idle(expanded, counter), valid[order]


def _with_idle(circuit: LayeredCircuit, counter: int) -> LayeredCircuit:
    idle = np.arange(circuit.counters) == counter
    return circuit.replace(
        steps=np.where(idle, 0, circuit.steps),
        floors=np.where(idle, -UNBOUNDED, circuit.floors),
        ceilings=np.where(idle, UNBOUNDED, circuit.ceilings),
        low=np.where(idle, -UNBOUNDED, circuit.low),
        high=np.where(idle, UNBOUNDED, circuit.high),
    )
