"""For counters that are alive on short stretches of a path: relaxed diagrams, ever wider.

Branching multiplies the doubts of all stretches, where a diagram adds them. The *local* counters
become its states, and the few that span the path stay counters, for the other engines to keep.
Its values are priced at whole multipliers. The charges make up the difference, exactly, on every
derivation that passes no wildcard. So if the best derivation is valid, it is the optimum.
"""

from __future__ import annotations

import math

import numpy as np

from knapfold.arrays import MAGNITUDE, Flags, Integers, exact_dot, sums
from knapfold.circuit.model import LayeredCircuit, Selection
from knapfold.circuit.passes.derivations import marking_edges
from knapfold.circuit.passes.diagram import Diagram, Outlook, Schedule, spans_of, weave
from knapfold.circuit.passes.restrict import restrict
from knapfold.circuit.passes.sparsity import Visits, densified
from knapfold.engines.incumbent import Incumbent, Optimise
from knapfold.engines.lagrangian.bound import Lagrangian, Relaxation
from knapfold.engines.sparse.relaxed import Relaxed
from knapfold.engines.turns import Turns
from knapfold.runtime.limits import OutOfMemory


def by_diagrams(relaxed: Relaxed, optimise: Optimise) -> Turns:
    """Where they do not apply, the turn never comes back."""
    policy, circuit = relaxed.effort.policy, relaxed.circuit
    yield (
        math.inf if circuit.has_joins else policy.diagram_work * policy.first_width * circuit.edges
    )
    spans = spans_of(circuit)
    is_local = spans <= policy.local_share * circuit.layers
    if not is_local.any() or np.count_nonzero(~is_local) > policy.most_spanning:
        yield math.inf
    reach = int(spans[is_local].max())
    widths = np.full(circuit.layers, policy.first_width)
    relaxed.effort.incumbent.note("decision diagrams of the counters that are alive")
    priced, least = _Priced(relaxed, is_local, optimise), float(policy.first_width)
    while (forgotten := priced.round(widths)) is not None:
        near = np.convolve(forgotten, np.ones(3 * reach))[2 * reach :][: circuit.layers] > 0
        least *= policy.general_widening
        widths = np.maximum(widths * np.where(near, policy.widening, 1), int(least))
        widths = np.minimum(widths, 2**31)
        yield priced.work


class _Priced:
    """The circuit at whole multipliers. Its values are `weight` times the true ones."""

    def __init__(self, relaxed: Relaxed, is_local: Flags, optimise: Optimise) -> None:
        self._relaxed, self._optimise, self.work = relaxed, optimise, 0.0
        circuit, root, budget = relaxed.circuit, relaxed.root, relaxed.effort.budget
        rates = root.multipliers
        fine = relaxed.effort.policy.diagram_weight
        self._weight = fine if fine * relaxed.relaxation.size(rates) < MAGNITUDE / 4 else 1
        rates = np.where(is_local, np.rint(rates * self._weight), rates * self._weight)
        self._bound = Lagrangian(relaxed.relaxation, rates, self._weight)
        local, steps = circuit.sparse.only(is_local), relaxed.relaxation.magnitudes.steps
        visits, sizes = Visits.of(circuit), np.abs(rates[0]) * steps * is_local
        _require_digits(4 * sums(visits.layer, sizes[visits.counter], circuit.layers).max())
        multipliers = rates[0, is_local].astype(np.int64)
        costs = sums(local.edge, local.step * multipliers[local.counter], circuit.edges)
        pressed = np.where(multipliers > 0, local.high, local.low)
        self._refund = exact_dot(multipliers, pressed)
        marked = marking_edges(densified(circuit, budget, ~is_local))
        self._circuit = marked.replace(value=circuit.value * self._weight - costs)
        self._schedule = Schedule.of(self._circuit, multipliers)

    def round(self, widths: Integers) -> Flags | None:
        """By layer, whether the best derivation forgets there. None if the search is over."""
        relaxed, bound = self._relaxed, self._bound
        target = float(relaxed.wanted * self._weight)
        outlook = Outlook(bound.prices, bound.outside(), target, widths)
        if not (diagram := weave(self._circuit, self._schedule, outlook, relaxed.effort.budget)):
            return None
        circuit = self._valued(diagram)
        self.work = diagram.work + relaxed.effort.policy.diagram_work * circuit.edges
        if relaxed.effort.incumbent.best is None and diagram.forgets.any():
            self._best_of(restrict(circuit, ~diagram.forgets))
        if (best := self._best_of(circuit)) is None:
            return None
        relaxed.report(most := (best.value + self._refund) // self._weight)
        return None if most < relaxed.wanted else best.marks % 2 > 0

    def _valued(self, diagram: Diagram) -> LayeredCircuit:
        """A mark tells the edge that is taken, and by its last bit whether that forgets."""
        circuit = diagram.circuit
        value = circuit.value - diagram.charge
        _require_digits(circuit.magnitude_of(value))
        return circuit.replace(value=value, mark=2 * circuit.mark + diagram.forgets)

    def _best_of(self, circuit: LayeredCircuit | None) -> Selection | None:
        """If it is news. It is offered, in case it is valid."""
        relaxed = self._relaxed
        if circuit is None:
            return None
        least = max(relaxed.wanted * self._weight - self._refund, -MAGNITUDE)
        unit = Relaxation(circuit).unit
        to_beat = Selection((least - 1) // unit * unit, np.zeros(circuit.items, np.int64))
        incumbent = Incumbent(to_beat if relaxed.effort.incumbent.best else None)
        self._optimise(circuit, incumbent)
        if incumbent.best is None or incumbent.best is to_beat:
            return None
        relaxed.offer(relaxed.circuit.first_edges + incumbent.best.marks // 2)
        return incumbent.best


def _require_digits(size: float) -> None:
    if size >= MAGNITUDE:
        raise OutOfMemory("The priced values of a diagram need more than 64 bits.")
