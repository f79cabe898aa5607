"""Ranking under many sparse counters: in rounds, each on what a linear program leaves open."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator

import numpy as np

from knapfold.circuit.model import LayeredCircuit, Selection
from knapfold.circuit.passes.derivations import marking_edges, selection_of
from knapfold.circuit.passes.tightening import Residue
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.sparse.relaxed import Effort, Relaxed
from knapfold.questions.inquiry import Inquiry

Rank = Callable[[LayeredCircuit], Iterator[Selection]]


def by_residues(
    circuit: LayeredCircuit, optimum: int, inquiry: Inquiry, rank: Rank
) -> Iterator[Selection]:
    """Every valid selection of a circuit without guards, best first."""
    effort = Effort(inquiry.budget, Incumbent(), inquiry.policy.sparse)
    relaxed = Relaxed.of(circuit, effort)
    assert relaxed is not None
    base, given = relaxed.residue.base.value, optimum + 1
    for target in _targets(relaxed, optimum - base, inquiry.tuning.first_departures):
        if target + base < given and (residue := relaxed.within(relaxed.root.room(target))):
            for selection in _ranked(residue, rank):
                if selection.value < target + base:
                    break
                if selection.value < given:
                    yield selection
        given = min(given, target + base)


def _targets(relaxed: Relaxed, optimum: int, departures: int) -> Iterator[int]:
    """Each opens twice as many edges as the last, beyond those that the optimum does."""
    ceilings = np.sort(relaxed.root.edge_ceilings())[::-1]
    ceilings = ceilings[ceilings < optimum]
    while departures < len(ceilings):
        yield math.floor(ceilings[departures])
        departures = 2 * departures + 1
    yield relaxed.lowest


def _ranked(residue: Residue, rank: Rank) -> Iterator[Selection]:
    """A residue may have lost some layers of an item, so edges are ranked and not marks."""
    circuit = residue.circuit
    for selection in rank(marking_edges(circuit)):
        edges = (circuit.first_edges + selection.marks).astype(np.int32)
        yield residue.expand(selection_of(circuit, edges))
