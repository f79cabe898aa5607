"""The core of a circuit: what is left open once some edges are ruled out.

Every node has a *default* derivation. A core measures values and totals against the defaults, so
a default edge adds nothing, and a node with no other derivation left is not needed at all. The
core's items are the *departures*, the edges that are no default.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from knapfold.circuit.model import NONE, UNBOUNDED, Circuit
from knapfold.engines.ledger import Selection
from knapfold.engines.pricing import Flags, Indices, Integers, derivation, selection_of, unsigned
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


class _Collapse(NamedTuple):
    """What becomes of the source's nodes. Each array has a last slot for a missing tail."""

    defaults: Integers
    """`defaults[v]` holds the value of the default derivation of `v`, then its totals."""
    image: Indices
    """The core's node that stands for `v`, or NONE if it has only its default."""


def shrink(circuit: Circuit, choice: Indices, keep: Flags) -> Core:
    """The core of the kept edges. They must include `choice` at every node that they reach."""
    slots = len(circuit.edge_start)
    collapse = _Collapse(
        np.zeros((slots, 1 + len(circuit.low)), np.int64), np.full(slots, NONE, np.int32)
    )
    staying = np.empty(slots, np.int32)
    nodes, edges = _collapse(circuit, choice, keep, collapse, staying)
    staying = staying[:nodes]
    core = _blank(circuit, staying, int(edges), collapse.defaults[-2, 1:])
    origins = np.empty(edges, np.int32)
    items = int(_copy_edges(circuit, choice, keep, collapse, staying, core, origins))
    core = core._replace(items=items)
    if len(circuit.floors):
        totals = np.repeat(collapse.defaults[staying, 1:], np.diff(core.edge_start), axis=0)
        core = _with_guards(core, circuit, circuit.guard[origins], totals)
    value = int(collapse.defaults[-2, 0])
    return Core(core, value, circuit, choice, origins[core.item != NONE])


def _blank(circuit: Circuit, staying: Indices, edges: int, totals: Integers) -> Circuit:
    """A core with its layers and limits, and room for its edges."""
    layers = circuit.layer_start.searchsorted(staying, "right")
    layer_start = np.concatenate(([True], layers[1:] != layers[:-1], [True])).nonzero()[0]
    unknown = np.full(len(layer_start) - 1, NONE, np.int32)
    left, right, item, guard = np.full((4, edges), NONE, np.int32)
    mark, value = np.zeros((2, edges), np.int64)
    return circuit._replace(
        layer_start=layer_start.astype(np.int32),
        layer_left=unknown,
        layer_right=unknown,
        edge_start=np.zeros(len(staying) + 1, np.int32),
        left=left,
        right=right,
        item=item,
        mark=mark,
        value=value,
        steps=np.empty((edges, len(totals)), np.int64),
        guard=guard,
        low=_less(circuit.low, totals),
        high=_less(circuit.high, totals),
    )


def _with_guards(core: Circuit, source: Circuit, guards: Indices, totals: Integers) -> Circuit:
    """Each guarded edge gets a row of its own, as each head has its own default totals."""
    edges = np.flatnonzero(guards != NONE)
    core.guard[edges] = np.arange(len(edges))
    rows, totals = guards[edges], totals[edges]
    floors, ceilings = _less(source.floors[rows], totals), _less(source.ceilings[rows], totals)
    return core._replace(floors=floors, ceilings=ceilings)


def _less(bounds: Integers, totals: Integers) -> Integers:
    return np.where(np.abs(bounds) < UNBOUNDED, bounds - totals, bounds)


@kernel
def _collapse(
    circuit: Circuit, choice: Indices, keep: Flags, collapse: _Collapse, staying: Indices
) -> tuple[int, int]:
    """Fill `collapse`, list the nodes that stay, and return how many nodes and edges do.

    A node goes if it has one edge left, no guard, and at most one tail that stays.
    """
    defaults, image = collapse
    nodes = edges = 0
    for node in range(len(choice)):
        default = np.uint32(choice[node])
        if not keep[default]:
            continue
        left, right = circuit.left[default], circuit.right[default]
        defaults[node, 0] = circuit.value[default] + defaults[right, 0] + defaults[left, 0]
        for column in range(1, defaults.shape[1]):
            below = defaults[right, column] + defaults[left, column]
            defaults[node, column] = circuit.steps[default, column - 1] + below
        kept = 0
        for edge in unsigned(circuit.edge_start[node], circuit.edge_start[node + 1]):
            kept += int(keep[edge])
        settled = kept == 1 and circuit.guard[default] == NONE and node < len(choice) - 1
        if settled and min(image[left], image[right]) == NONE:
            image[node] = max(image[left], image[right])
        else:
            image[node], staying[nodes] = nodes, node
            nodes, edges = nodes + 1, edges + kept
    return nodes, edges


@kernel
def _copy_edges(
    circuit: Circuit,
    choice: Indices,
    keep: Flags,
    collapse: _Collapse,
    staying: Indices,
    core: Circuit,
    origins: Indices,
) -> int:
    """Write the kept edges, measured against the defaults. Returns the number of departures."""
    defaults, image = collapse
    copy = items = 0
    for node in staying:
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            if not keep[edge]:
                continue
            left, right = circuit.left[edge], circuit.right[edge]
            first, second = (right, left) if image[left] == NONE else (left, right)
            core.left[copy], core.right[copy], origins[copy] = image[first], image[second], edge
            below = defaults[left, 0] + defaults[right, 0]
            core.value[copy] = circuit.value[edge] + below - defaults[node, 0]
            for column in range(1, defaults.shape[1]):
                change = defaults[left, column] + defaults[right, column] - defaults[node, column]
                core.steps[copy, column - 1] = circuit.steps[edge, column - 1] + change
            if edge != choice[node]:
                core.item[copy], core.mark[copy] = items, 1
                items += 1
            copy += 1
        core.edge_start[image[node] + 1] = copy
    return items
