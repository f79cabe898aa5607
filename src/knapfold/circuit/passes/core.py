"""The core of a circuit: what is left open once some edges are ruled out.

The word is Balas and Zemel's, for the few items of a knapsack that the bound leaves in doubt.
Every node has a *default* derivation. A core measures values and totals against the defaults, so
a default edge adds nothing, and a node with no other derivation left is not needed at all. The
core's items are the *departures*, the edges that are no default.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED, Flags, Indices, Integers
from knapfold.circuit.model import Circuit, Selection
from knapfold.circuit.passes.counter_edits import shifted
from knapfold.circuit.passes.derivations import selection_by
from knapfold.kernels.walks import Collapse
from knapfold.runtime.named import NamedTuple


class Core(NamedTuple):
    """A small circuit whose derivations stand for those of `source` that use kept edges only.

    The sums in one of its derivations may reach twice `MAGNITUDE`.
    """

    circuit: Circuit
    value: int
    """The value of the default derivation, which the core counts as zero."""
    source: Circuit
    choice: Indices
    departures: Indices
    image: Indices
    """By node of the source, the core's node that stands for it, or NONE if none is needed."""
    defaults: Integers
    """By node of the source, the value of its default derivation, then its totals."""

    def expand(self, selection: Selection) -> Selection:
        """The source's selection that one of the core stands for."""
        taken = self.departures[selection.marks > 0]
        choice = self.choice.copy()
        choice[self.source.edge_start.searchsorted(taken, "right") - 1] = taken
        return selection_by(self.source, choice)


def expand_through(cores: Sequence[Core], selection: Selection) -> Selection:
    """Expand a selection of the last core, where each is a core of the one before."""
    for core in reversed(cores):
        selection = core.expand(selection)
    return selection


def shrink(circuit: Circuit, choice: Indices, keep: Flags) -> Core:
    """The core of the kept edges. They must include `choice` at every node that they reach."""
    circuit.require_dense()
    defaults = np.zeros((circuit.nodes + 1, 1 + circuit.counters), np.int64)
    image, staying = np.full(circuit.nodes + 1, NONE, np.int32), np.empty(circuit.nodes, np.int32)
    collapse = Collapse(circuit.view, choice, keep, defaults, image)
    nodes, edges = map(int, collapse.survey(staying))
    staying, departures = staying[:nodes], np.empty(edges - nodes, np.int32)
    tier_start = np.empty(nodes + 1, np.int32)
    tier_start = tier_start[: collapse.write_tiers(staying, tier_start) + 1]
    value, *totals = defaults[circuit.root].tolist()
    core = _blank(circuit, tier_start, nodes, edges, totals)
    collapse.write(staying, core.view, departures)
    if circuit.has_guards:
        core = _with_guards(core, circuit, defaults[staying[core.head], 1:])
    return Core(core, value, circuit, choice, departures, image, defaults)


def _blank(
    circuit: Circuit, tier_start: Indices, nodes: int, edges: int, totals: list[int]
) -> Circuit:
    """A core with its tiers and limits, and room for its edges."""
    return Circuit(
        items=edges - nodes,
        tier_start=tier_start,
        edge_start=np.empty(nodes + 1, np.int32),
        left=np.empty(edges, np.int32),
        right=np.empty(edges, np.int32),
        item=np.empty(edges, np.int32),
        mark=np.empty(edges, np.int64),
        value=np.empty(edges, np.int64),
        steps=np.empty((edges, len(totals)), np.int64),
        guard=np.empty(edges, np.int32),
        floors=circuit.floors[:0],
        ceilings=circuit.ceilings[:0],
        low=_less(circuit.low, totals),
        high=_less(circuit.high, totals),
    )


def _less(limits: Integers, totals: list[int]) -> Integers:
    """As `shifted` by minus the totals, which for so few numbers is slow."""
    moved = [
        min(max(limit - total, -UNBOUNDED), UNBOUNDED) if abs(limit) < UNBOUNDED else limit
        for limit, total in zip(limits.tolist(), totals, strict=True)
    ]
    return np.array(moved, np.int64)


def _with_guards(core: Circuit, source: Circuit, totals: Integers) -> Circuit:
    """Each guarded edge gets a row of its own, as each head has its own default totals."""
    edges = np.flatnonzero(core.guard != NONE)
    rows, shifts = core.guard[edges], -totals[edges]
    core.guard[edges] = np.arange(len(edges))
    return core.replace(
        floors=shifted(source.floors[rows], shifts), ceilings=shifted(source.ceilings[rows], shifts)
    )
