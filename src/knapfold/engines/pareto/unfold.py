"""Turn a guarded counter with few totals into control states, where it needs no multipliers.

A running total that must stay in a narrow range has a limit at every item. Priced, those give a
weak bound at great cost. As states, they are enforced exactly inside every bound.
"""

from __future__ import annotations

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED, Flags, Integers, owners, starts
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.bounds import find_windows
from knapfold.circuit.passes.restrict import take_edges


def unfold(circuit: Circuit, most_edges: int) -> tuple[Circuit, Flags] | None:
    """A path with a node for each total of its narrowest guarded counter, if that stays small.

    That counter is left idle. Also flags the new edges that keep its limits.
    """
    if not len(circuit.floors) or len(circuit.low) < 2 or (circuit.right != NONE).any():
        return None
    windows = find_windows(circuit)
    lowest = np.maximum(windows.least, windows.low)
    sizes = np.maximum(np.minimum(windows.most, windows.high) - lowest + 1, 0)
    lowest[NONE], sizes[NONE] = 0, 1
    guarded = ((circuit.floors > -UNBOUNDED) | (circuit.ceilings < UNBOUNDED)).any(axis=0)
    edges = np.where(guarded, sizes[circuit.left].sum(axis=0, dtype=float), np.inf)
    counter = int(np.argmin(edges))
    if edges[counter] > most_edges or not windows.useful.all():
        return None
    return _unfolded(circuit, counter, lowest[:, counter], sizes[:, counter])


def _unfolded(
    circuit: Circuit, counter: int, lowest: Integers, sizes: Integers
) -> tuple[Circuit, Flags]:
    """Node `v` becomes `sizes[v]` nodes, for the totals from `lowest[v]` up. The root stays one."""
    copies = sizes[circuit.left]
    edge = np.repeat(np.arange(len(copies)), copies)
    offset = np.arange(len(edge)) - (np.cumsum(copies) - copies)[edge]
    head, left = owners(circuit.edge_start)[edge], circuit.left[edge]
    total = lowest[left] + offset + circuit.steps[edge, counter]
    floor = np.append(circuit.floors[:, counter], -UNBOUNDED)[circuit.guard[edge]]
    ceiling = np.append(circuit.ceilings[:, counter], UNBOUNDED)[circuit.guard[edge]]
    place = total - lowest[head]
    valid = (floor <= total) & (total <= ceiling) & (place >= 0) & (place < sizes[head])
    nodes = np.append(sizes[:-2], 1)
    first = np.append(0, np.cumsum(nodes))
    new_head = first[head] + place.clip(0, nodes[head] - 1)
    order = np.argsort(new_head, kind="stable")
    unfolded = take_edges(circuit, edge[order])._replace(
        layer_start=first[circuit.layer_start].astype(np.int32),
        edge_start=starts(new_head, int(first[-1])),
        left=np.where(left == NONE, NONE, first[left] + offset)[order].astype(np.int32),
    )
    unfolded.steps[:, counter] = 0
    idle = np.arange(len(circuit.low)) == counter
    return unfolded._replace(
        floors=np.where(idle, -UNBOUNDED, circuit.floors),
        ceilings=np.where(idle, UNBOUNDED, circuit.ceilings),
        low=np.where(idle, -UNBOUNDED, circuit.low),
        high=np.where(idle, UNBOUNDED, circuit.high),
    ), valid[order]
