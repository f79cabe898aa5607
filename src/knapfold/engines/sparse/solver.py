"""The simplex method on a program: scaling it, perturbing it, and giving it room."""

from __future__ import annotations

import numpy as np

from knapfold import kernels
from knapfold.arrays import Flags, Floats, Integers, scattered, starts
from knapfold.engines.sparse.program import Program
from knapfold.kernels.branching import Link
from knapfold.kernels.scattered import Lines
from knapfold.kernels.simplex import Simplex
from knapfold.policy import SparsePolicy
from knapfold.runtime.limits import Budget

_BYTES_AN_ENTRY, _BYTES_A_VARIABLE, _BYTES_A_FACTOR_ENTRY = 200, 300, 60


class Solver:
    """It keeps its basis from one solve to the next. Whatever it says is a guess, to be checked.

    Attributes:
        scales: By variable, a power of two by which the simplex method holds it multiplied.
        is_basic: By variable.
    """

    def __init__(
        self, program: Program, is_basic: Flags, unit: int, budget: Budget, policy: SparsePolicy
    ) -> None:
        self.program, self.is_basic, self._budget, self._policy = program, is_basic, budget, policy
        self._require(0)
        (row, column, amount), edges = program.entries, len(program.edges)
        largest = np.ones(program.variables)
        np.maximum.at(largest[edges:], row, np.abs(amount).astype(float))
        self.scales, self._costs = _scale_for(largest), np.zeros(program.variables)
        self._value_scale = scale = float(_scale_for(np.abs(program.values).max(initial=1)))
        entry = np.where(column < edges, amount * self.scales[edges:][row], -1.0)
        columns = Lines(starts(column, program.variables), row.astype(np.int32), entry)
        bounds = program.bounds * self.scales
        self.simplex = Simplex(columns, program.rows, self._costs, bounds, is_basic)
        of_counters = self.scales[program.variables - len(program.circuit.sparse) :]
        self.link = Link(self.simplex, program, of_counters / scale, scale)
        self._nudge = policy.last_nudge * unit * scale / program.circuit.layers
        self._room = policy.factor_room * program.rows
        self.simplex.factors.reserve(self._room)

    @property
    def x(self) -> Floats:
        """By variable, where the last solve left it."""
        return np.asarray(self.simplex.x) / self.scales

    def solve(self, cutoff: float) -> Floats:
        """The best multipliers, or some whose bound is under the cutoff.

        Ties stall the method, so it starts on costs that are disturbed enough to break them.
        """
        for nudge in dict.fromkeys([max(self._policy.first_nudge, self._nudge), self._nudge]):
            self._set_costs(nudge)
            self._run(cutoff)
        return np.array(self.link.multipliers)

    def make_room(self) -> None:
        """Between two slices of work."""
        self._budget.check()
        kernels.expect(self.simplex.work())
        if self.simplex.is_short_of_room:
            self._room = 2 * self._room + 1
            self._require(self._room)
            self.simplex.factors.reserve(self._room)

    def isolating(self, rank: int) -> tuple[Integers, Floats]:
        """The rows, and their weights, whose sum has no basic variable but that of this rank."""
        self.simplex.mix_rows(rank)
        weights = np.asarray(self.simplex.mix.values)
        ranks = np.flatnonzero(weights != 0)
        rows = np.asarray(self.simplex.factors.row_at)[ranks].astype(np.int64)
        return rows, weights[ranks] * self.scales[len(self.program.edges) + rows]

    def _run(self, cutoff: float) -> None:
        simplex, steps = self.simplex, kernels.slice_steps(self._policy.slice_work)
        last = simplex.iterations + self._policy.most_iterations * self.program.variables
        while not self.link.run(cutoff, simplex.work() + steps) and simplex.iterations <= last:
            self.make_room()

    def _set_costs(self, nudge: float) -> None:
        """No cost falls, so that the bound for the true ones is no higher than it seems."""
        edges = len(self.program.edges)
        noise = nudge * (1 + scattered(np.arange(edges) ** 2 % 1_000_003)) / 2
        self._costs[:edges] = self.program.values * self._value_scale + noise
        self.simplex.is_priced = False

    def _require(self, room: int) -> None:
        size = _BYTES_AN_ENTRY * len(self.program.entries.row) + _BYTES_A_FACTOR_ENTRY * room
        self._budget.require(size + _BYTES_A_VARIABLE * self.program.variables, "A linear program")


def _scale_for(largest: Floats) -> Floats:
    """The power of two that brings each into `1..2`."""
    return np.asarray(np.ldexp(2.0, -np.frexp(largest)[1]))
