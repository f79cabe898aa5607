"""The core of a circuit: what is left open once some edges are ruled out.

Every node has a *default* derivation. A core measures values and totals against the defaults, so
a default edge adds nothing, and a node with no other derivation left is not needed at all. The
core's items are the *departures*, the edges that are no default.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold.circuit.model import NONE, UNBOUNDED, Circuit
from knapfold.engines.ledger import Selection
from knapfold.engines.pricing import Indices, Integers, derivation, selection_of, unsigned
from knapfold.jit import kernel


class Core(NamedTuple):
    """A small circuit whose derivations stand for those of `source` that use kept edges only.

    A tail may lie in any earlier layer, and the sums in a derivation may reach twice `MAGNITUDE`.
    """

    circuit: Circuit
    value: int
    """The value of the default derivation, which the core counts as zero."""
    source: Circuit
    choice: Indices
    departures: Indices

    def expand(self, selection: Selection) -> Selection:
        """The source's selection that one of the core stands for."""
        taken = self.departures[selection.marks > 0]
        choice = self.choice.copy()
        choice[np.searchsorted(self.source.edge_start, taken, "right") - 1] = taken
        return selection_of(self.source, derivation(self.source, choice))


def expand_through(cores: Sequence[Core], selection: Selection) -> Selection:
    """Expand a selection of the last core, where each is a core of the one before."""
    for core in reversed(cores):
        selection = core.expand(selection)
    return selection


def shrink(circuit: Circuit, choice: Indices, keep: NDArray[np.bool_]) -> Core:
    """The core of the kept edges. They must include `choice` at every node that they reach."""
    core = _blank(circuit, int(np.count_nonzero(keep)))
    departures = np.empty(len(core.left), np.int32)
    defaults = np.zeros((len(circuit.edge_start), 1 + len(circuit.low)), np.int64)
    image = np.full(len(circuit.edge_start), NONE, np.int32)
    layers, nodes, items, guards = _shrink(circuit, choice, keep, defaults, image, core, departures)
    edges, totals = core.edge_start[nodes], defaults[-2, 1:]
    unknown = np.full(layers, NONE, np.int32)
    core = Circuit(
        int(items),
        core.layer_start[: layers + 1],
        unknown,
        unknown,
        core.edge_start[: nodes + 1],
        core.left[:edges],
        core.right[:edges],
        core.item[:edges],
        core.mark[:edges],
        core.value[:edges],
        core.steps[:edges],
        core.guard[:edges],
        core.floors[:guards],
        core.ceilings[:guards],
        np.where(circuit.low > -UNBOUNDED, circuit.low - totals, -UNBOUNDED),
        np.where(circuit.high < UNBOUNDED, circuit.high - totals, UNBOUNDED),
    )
    return Core(core, int(defaults[-2, 0]), circuit, choice, departures[:items])


def _blank(circuit: Circuit, edges: int) -> Circuit:
    """Room for a core of at most this many edges. Only the pages that get written cost anything."""
    counters, guards = len(circuit.low), edges if len(circuit.floors) else 0
    layer_start, edge_start, left, right, item, guard = np.empty((6, edges + 1), np.int32)
    mark, value = np.empty((2, edges), np.int64)
    floors, ceilings = np.empty((2, guards, counters), np.int64)
    steps = np.empty((edges, counters), np.int64)
    return Circuit(
        0, layer_start, circuit.layer_left, circuit.layer_right, edge_start, left, right, item,
        mark, value, steps, guard, floors, ceilings, circuit.low, circuit.high,
    )  # fmt: skip


@kernel
def _shrink(
    circuit: Circuit,
    choice: Indices,
    keep: NDArray[np.bool_],
    defaults: Integers,
    image: Indices,
    core: Circuit,
    departures: Indices,
) -> tuple[int, int, int, int]:
    """Fill `core`, with `image[v]` the core's node for `v`, and `defaults[v]` its value and totals.

    Returns how many layers, nodes, items and guards the core has.
    """
    layers = nodes = edges = items = guards = 0
    core.layer_start[0] = core.edge_start[0] = 0
    for layer in range(len(circuit.layer_start) - 1):
        for node in range(circuit.layer_start[layer], circuit.layer_start[layer + 1]):
            default = choice[node]
            if default == NONE or not keep[default]:
                continue
            left, right = circuit.left[default], circuit.right[default]
            defaults[node, 0] = circuit.value[default] + defaults[left, 0] + defaults[right, 0]
            for column in range(1, defaults.shape[1]):
                below = defaults[left, column] + defaults[right, column]
                defaults[node, column] = circuit.steps[default, column - 1] + below
            kept = 0
            for edge in unsigned(circuit.edge_start[node], circuit.edge_start[node + 1]):
                kept += int(keep[edge])
            settled = kept == 1 and circuit.guard[default] == NONE and node < len(choice) - 1
            if settled and min(image[left], image[right]) == NONE:
                image[node] = max(image[left], image[right])
                continue
            for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
                if keep[edge]:
                    guards = _copy_edge(circuit, node, edge, defaults, image, core, edges, guards)
                    if edge != default:
                        core.item[edges], core.mark[edges], departures[items] = items, 1, edge
                        items += 1
                    edges += 1
            image[node] = nodes
            nodes += 1
            core.edge_start[nodes] = edges
        if nodes > core.layer_start[layers]:
            layers += 1
            core.layer_start[layers] = nodes
    return layers, nodes, items, guards


@kernel
def _copy_edge(
    circuit: Circuit,
    node: int,
    edge: int,
    defaults: Integers,
    image: Indices,
    core: Circuit,
    copy: int,
    guards: int,
) -> int:
    """Write an edge, measured against the defaults. Returns the new number of guards."""
    left, right, guard = circuit.left[edge], circuit.right[edge], circuit.guard[edge]
    first, second = image[left], image[right]
    core.left[copy], core.right[copy] = (second, first) if first == NONE else (first, second)
    core.item[copy], core.mark[copy] = NONE, 0
    core.guard[copy] = NONE if guard == NONE else guards
    below = defaults[left, 0] + defaults[right, 0]
    core.value[copy] = circuit.value[edge] + below - defaults[node, 0]
    for counter in range(len(circuit.low)):
        below = defaults[left, counter + 1] + defaults[right, counter + 1]
        total = defaults[node, counter + 1]
        core.steps[copy, counter] = circuit.steps[edge, counter] + below - total
        if guard != NONE:
            floor, ceiling = circuit.floors[guard, counter], circuit.ceilings[guard, counter]
            core.floors[guards, counter] = floor - total if floor > -UNBOUNDED else floor
            core.ceilings[guards, counter] = ceiling - total if ceiling < UNBOUNDED else ceiling
    return guards + int(guard != NONE)
