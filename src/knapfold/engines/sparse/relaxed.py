"""A residue with its linear program, and the bounds and selections that come of solving that."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from knapfold import kernels
from knapfold.arrays import UNBOUNDED, Flags, Floats, Integers
from knapfold.circuit.model import LayeredCircuit
from knapfold.circuit.passes.derivations import checked
from knapfold.circuit.passes.sparsity import sparsified
from knapfold.circuit.passes.tightening import Residue
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.bound import Lagrangian, SparseRelaxation
from knapfold.engines.lagrangian.multipliers import lowest_value
from knapfold.engines.sparse.program import Program
from knapfold.engines.sparse.solver import Solver
from knapfold.policy import SparsePolicy
from knapfold.runtime.limits import Budget

_WHOLE = 1e-6
"""A variable this near to 0 or 1 is taken for it."""


class Effort(NamedTuple):
    """What all the parts of one search share."""

    budget: Budget
    incumbent: Incumbent
    policy: SparsePolicy
    is_whole: bool = True
    """Whether the search covers all that could beat the incumbent."""


class Relaxed:
    """Values here leave out the residue's base. If the program's optimum is valid, it is offered.

    Attributes:
        root: The bound at the program's multipliers.
        lowest: No derivation is worth less.
    """

    def __init__(self, residue: Residue, effort: Effort, basis: Flags | None = None) -> None:
        self.residue, self.circuit, self.effort = residue, residue.circuit, effort
        self.relaxation, self.program = SparseRelaxation(self.circuit), Program(self.circuit)
        self.lowest, budget, policy = lowest_value(self.circuit), effort.budget, effort.policy
        if basis is None:
            basis = np.arange(self.program.variables) >= len(self.program.edges)
        self.solver = Solver(self.program, basis, self.relaxation.unit, budget, policy)
        # Far enough under what is wanted that no margin for rounding can make up for it.
        cutoff = self.wanted - 1 - policy.cutoff_share * self.relaxation.magnitudes.value
        self.root = Lagrangian(self.relaxation, self.solver.solve(cutoff))
        if not len(self.fractional()):
            self.offer_flows()

    @classmethod
    def of(cls, circuit: LayeredCircuit, effort: Effort) -> Relaxed | None:
        """Guards are left out. None if plainly nothing is valid."""
        kernels.expect(effort.policy.entry_work * (circuit.edges + len(circuit.sparse.step)))
        if (residue := Residue.of(sparsified(circuit), effort.budget)) is None:
            return None
        effort.incumbent.note("multipliers from a linear program")
        return cls(residue, effort)

    @property
    def wanted(self) -> int:
        """The least value that would be news."""
        best, unit = self.effort.incumbent.best, self.relaxation.unit
        if best is None:
            return self.lowest
        return max(((best.value - self.residue.base.value) // unit + 1) * unit, self.lowest)

    @property
    def room(self) -> float:
        """For reduced costs in a derivation that would be news. If negative, there is none."""
        return self.root.room(self.wanted)

    @property
    def passing_work(self) -> int:
        """Of setting up the program, or of taking a residue."""
        policy, size = self.effort.policy, self.circuit.edges + len(self.circuit.sparse.step)
        return policy.program_work + policy.entry_work * size

    @property
    def work(self) -> int:
        return int(self.solver.simplex.work()) + self.passing_work

    @property
    def flows(self) -> Floats:
        """By variable, but for the slacks, where the solver has left them."""
        return np.asarray(self.solver.simplex.x)[: len(self.program.edges)]

    def fractional(self) -> Integers:
        return np.flatnonzero(np.abs(self.flows - 0.5) < 0.5 - _WHOLE)

    def offer_flows(self) -> None:
        self.offer(self.program.derivation(self.flows > 0.5))

    def offer(self, edges: Integers) -> None:
        """In case they are a valid derivation."""
        if selection := checked(self.circuit, edges):
            self.effort.incumbent.offer(self.residue.expand(selection))

    def report(self, ceiling: float) -> None:
        """Record that nothing in the residue beats both this and the incumbent."""
        unit, most = self.relaxation.unit, math.floor(max(ceiling, self.wanted - 1))
        if self.effort.is_whole:
            self.effort.incumbent.tighten(
                min(most // unit * unit + self.residue.base.value, UNBOUNDED)
            )

    def within(self, room: float, for_edges: float = math.inf) -> Residue | None:
        return within(self.residue, self.root, room, self.effort, for_edges)


def within(
    residue: Residue, priced: Lagrangian, room: float, effort: Effort, for_edges: float = math.inf
) -> Residue | None:
    """What is left if no edge, and no distance from a priced limit, may cost more than `room`."""
    sparse, multipliers = residue.circuit.sparse, priced.multipliers[0]
    if room < 0:
        return None
    slack, keep = priced.slacks(room)[0], priced.reduced_costs <= min(room, for_edges)
    low = np.where(multipliers > 0, np.maximum(sparse.low, sparse.high - slack), sparse.low)
    high = np.where(multipliers < 0, np.minimum(sparse.high, sparse.low + slack), sparse.high)
    tighter = residue.with_counters(sparse.within(low, high))
    if priced.margin > effort.policy.notable_margin:
        tighter = tighter.recentred(keep, multipliers)
        keep = np.ones(tighter.circuit.edges, np.bool_)
    return tighter.restricted(keep, effort.budget)
