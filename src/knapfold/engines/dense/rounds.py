"""Closing the gap under a bound: solve a growing core exactly, until no dropped edge can matter.

A round keeps the departures of least reduced cost, and looks among them for a derivation that
reaches a target. Whatever it misses is under the target or costs more, which lowers the bound.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from knapfold.arrays import UNBOUNDED
from knapfold.circuit.passes.core import expand_through
from knapfold.circuit.passes.linearise import linearise
from knapfold.engines.dense.band_table import BandTable
from knapfold.engines.dense.density import (
    Sparse,
    is_sparse,
    suits_bins,
    typical_step,
    work_for_lists,
)
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.secant import Tangent
from knapfold.policy import DensePolicy
from knapfold.runtime.limits import Budget

_BYTES_AN_EDGE = 250


class Rounds:
    """The rounds under one multiplier. The core is always the `_size` cheapest departures."""

    def __init__(self, tangent: Tangent, incumbent: Incumbent, policy: DensePolicy) -> None:
        self._tangent, self._incumbent, self._policy = tangent, incumbent, policy
        self._costs = tangent.departure_costs(tangent.room(tangent.wanted(incumbent)))
        self._size, self._cost, self._depth = 0, 0.0, 0
        self.spent = 0.0
        """The cost of the tables so far."""

    def advance(self, budget: Budget) -> None:
        """Run one round. Once nothing is left, the bound is the best value or `-UNBOUNDED`."""
        tangent, incumbent, policy = self._tangent, self._incumbent, self._policy
        if not self._size and tangent.price and self._count(tangent.margin) > policy.many_ties:
            from knapfold.engines.dense.shortcuts import sample_ties

            sample_ties(tangent, budget, incumbent, policy)
            if incumbent.proved:
                return
        self._grow()
        current = _Round(tangent, self._cost, budget, incumbent, policy)
        if self._cost <= tangent.margin:
            current.try_corridors()
            self._prove(current)
        # A better selection may close the gap, or shrink the core that must be solved.
        elif not current.improve_near_default():
            self._prove(current)
        self.spent += current.spent

    def _prove(self, current: _Round) -> None:
        tangent, incumbent, unit = self._tangent, self._incumbent, self._tangent.relaxation.unit
        if incumbent.proved:
            return
        has_dropped = self._size < len(self._costs)
        beyond = tangent.bound(self._ranked(self._size)) if has_dropped else -UNBOUNDED
        target = min(tangent.bound() - self._depth * unit, incumbent.bound // unit * unit)
        for settled in current.search(target):
            bound = max(settled - unit, beyond)
            incumbent.tighten(bound if bound >= tangent.wanted(incumbent) else -UNBOUNDED)

    def _grow(self) -> None:
        """Multiply the core's size or its cost, whichever adds less. Finish if that is near."""
        tangent, policy = self._tangent, self._policy
        needed = self._count(tangent.room(tangent.wanted(self._incumbent)))
        growth = policy.guarded_growth if tangent.circuit.has_guards else policy.growth
        size = min(growth * self._size, self._count(growth * self._cost))
        size = max(size, self._size + policy.first_core)
        size = needed if 2 * size >= needed else size
        self._cost = self._ranked(size - 1) if size else 0.0
        self._size = self._count(self._cost)
        depth = int(policy.depth * self._cost / (tangent.weight * tangent.relaxation.unit))
        self._depth = max(policy.growth * self._depth, depth, 1)

    def _count(self, cost: float) -> int:
        return int(np.count_nonzero(self._costs <= cost))

    def _ranked(self, rank: int) -> float:
        """The cost that has this place, from 0. Rounds are too few to pay for a sort."""
        self._costs.partition(rank)
        return float(self._costs[rank])


class _Round:
    """One core, linearised and ready for bands. Its methods take and give values of the whole."""

    def __init__(
        self, whole: Tangent, cost: float, budget: Budget, incumbent: Incumbent, policy: DensePolicy
    ) -> None:
        self._whole, self._incumbent, self._policy, self.spent = whole, incumbent, policy, 0.0
        self._cost, self._noise = cost, cost / abs(whole.price) if whole.price else math.inf
        self._cores = [whole.core(cost)]
        circuit = linearise(self._cores[0].circuit, budget.with_memory(budget.memory // 3))
        self._budget = budget.after(_BYTES_AN_EDGE * circuit.edges)
        if circuit is not self._cores[0].circuit:
            # Copies nested in copies add up their reduced costs, so more edges can go.
            tangent = whole.on(circuit)
            self._cores.append(tangent.core(tangent.room(self._wanted - self._offset)))
        self._full = BandTable.whole(self._cores[-1].circuit, policy)
        self._limit = whole.limit_of(self._full.circuit)
        aiming = policy.round_cells + policy.aiming_cells * self._full.circuit.edges
        self._is_cheap = self._full.cost <= aiming

    @property
    def _offset(self) -> int:
        return sum(core.value for core in self._cores)

    @property
    def _wanted(self) -> int:
        return self._whole.wanted(self._incumbent)

    def search(self, target: int) -> Iterator[int]:
        """Find the best derivation if it reaches `target`. Yields each target as it is settled."""
        if self._is_cheap:
            yield self._exhaust()
            return
        target, offset = max(target, self._wanted), self._offset
        for aim, table in self._aimed_tables(target - offset):
            saves_little = 2 * table.cost >= self._full.cost and not self._list_work(table)
            if (aim := aim + offset) > self._wanted and saves_little:
                yield self._exhaust()
                return
            self._settle(table, aim)
            yield aim
            if aim <= self._wanted:
                return

    def _aimed_tables(self, target: int) -> Iterator[tuple[int, BandTable]]:
        """Targets in the core's values, each with a table of all that can reach it."""
        from knapfold.engines.dense.envelopes import Envelope

        full, offset = self._full, self._offset
        envelope = Envelope(self._whole.on(full.circuit), full, target, self._budget)
        self._budget = self._budget.after(envelope.nbytes)
        if not full.circuit.has_guards:
            return (
                (aim - offset, envelope.aim(aim - offset)) for aim in self._aims(target + offset)
            )
        from knapfold.engines.dense.guarded import falling_targets

        whole = self._whole.relaxation
        return falling_targets(envelope, full, whole, lambda: self._wanted - offset, self._budget)

    def _aims(self, target: int) -> Iterator[int]:
        """The targets to try in turn. Lists gain far more from a high one than bands do."""
        cost = self._cost if self._list_work(self._full) else 0.0
        while cost > self._whole.margin and (aim := self._whole.bound(cost)) > max(
            target, self._wanted
        ):
            yield aim
            cost *= self._policy.growth
        yield max(target, self._wanted)

    def _list_work(self, table: BandTable) -> int:
        return work_for_lists(table, self._noise, self._whole.circuit.edges)

    def _exhaust(self) -> int:
        """Fill the whole table, which settles every target."""
        self._settle(self._full, self._wanted)
        return self._wanted

    def _settle(self, table: BandTable, target: int) -> None:
        """Find the best derivation if it reaches `target`, by lists or else by bands."""
        work = self._list_work(table)
        if not work or not self._list(table, target, work):
            self._run(table)

    def _list(self, table: BandTable, target: int, work: int) -> bool:
        from knapfold.engines.dense.listing import list_table

        listing = list_table(
            table, self._whole.multiplier, target - self._offset, work, self._budget
        )
        if listing.is_complete:
            self._incumbent.note("Pareto lists on a core")
        if listing.best is not None:
            self._incumbent.offer(expand_through(self._cores, listing.best))
        return listing.is_complete

    def try_corridors(self) -> None:
        """Among many ties, look for a derivation that meets the bound along an even path."""
        if self._is_cheap:
            return
        radius = max(typical_step(self._full.circuit), self._policy.least_radius)
        from knapfold.engines.dense.shortcuts import corridor

        while not self._incumbent.proved:
            table = corridor(self._full, self._limit, radius)
            is_large = table.cost > self._policy.many_cells
            if 8 * table.cost > self._full.cost or (
                is_large and is_sparse(self._full, self._noise)
            ):
                return
            self._incumbent.note("a corridor through the ties")
            self._run(table)
            radius *= 8

    def improve_near_default(self) -> bool:
        """Before a dear round, try the derivations whose departures cancel out as they go."""
        if self._full.cost <= self._policy.dear_cells or not self._whole.price:
            return False
        if self._full.circuit.has_guards and self._full.circuit.has_joins:
            return False  # The default ignores guards, and joins would make this table dear too.
        from knapfold.engines.dense.shortcuts import near_default

        table, known = near_default(self._full, self._limit), self._incumbent.best
        if 4 * table.cost <= self._full.cost and not is_sparse(table, self._noise):
            self._run(table)
        return self._incumbent.best is not known

    def _run(self, table: BandTable) -> None:
        if (
            not table.exact
            or is_sparse(table, self._noise)
            or suits_bins(table, self._whole.circuit)
        ):
            raise Sparse
        self._incumbent.note(table.method)
        self.spent += table.cost
        found = table.best(self._wanted - self._offset, self._budget)
        if found is not None:
            self._incumbent.offer(expand_through(self._cores, found))
