"""The one entry to the engines, which chooses among them by estimated cost."""

from __future__ import annotations

import dataclasses
from operator import attrgetter

from knapfold import kernels
from knapfold.arrays import MAGNITUDE, UNBOUNDED
from knapfold.circuit.model import Circuit, LayeredCircuit
from knapfold.circuit.passes.derivations import selection_by
from knapfold.circuit.passes.inside_outside import best_inside
from knapfold.circuit.passes.presolve import presolve
from knapfold.circuit.passes.sparsity import densified
from knapfold.engines.dense import subproblems
from knapfold.engines.dense.band_table import BandTable
from knapfold.engines.dense.density import Sparse, is_sparse
from knapfold.engines.incumbent import Incumbent
from knapfold.policy import DEFAULT, DensePolicy, Policy, SparsePolicy
from knapfold.runtime.cache import shared
from knapfold.runtime.limits import Budget, OutOfMemory
from knapfold.runtime.named import NamedTuple

_SHAPE = attrgetter(*(each.name for each in dataclasses.fields(Circuit) if each.name != "value"))


def optimise(
    circuit: LayeredCircuit, budget: Budget, incumbent: Incumbent, policy: Policy = DEFAULT
) -> None:
    """Leave the best valid derivation with the incumbent, proved, or none if none is valid."""
    budget.check()
    kernels.expect(10 * circuit.edges)
    simple, table = _prepare(circuit, budget, policy.dense)
    if simple is None:
        return
    if _suits_programs(simple, policy.sparse):
        _by_programs(simple, budget, incumbent, policy)
    elif not (simple := densified(simple, budget)).counters:
        incumbent.note("one pass over the states")
        incumbent.offer(selection_by(simple, best_inside(simple, simple.value)[1]))
    elif simple.counters > 1 or not _by_tables(simple, table, budget, incumbent, policy.dense):
        from knapfold.engines import race

        race.search(simple, budget, incumbent, policy, optimise)
    if incumbent.best is not None:
        incumbent.tighten(incumbent.best.value)


def _suits_programs(circuit: LayeredCircuit, policy: SparsePolicy) -> bool:
    """Lists cost the square of the counters. A linear program has a row for each state instead."""
    counters, states = circuit.all_counters, circuit.nodes - circuit.layers
    if counters <= policy.few_counters or states > policy.states_by_pair * counters**2:
        return False
    if not circuit.has_guards:
        return True
    largest = max(map(circuit.magnitude_of, circuit.steps.T))
    return len(circuit.sparse) > policy.most_columns and largest < 0.33 * MAGNITUDE


def _by_programs(
    circuit: LayeredCircuit, budget: Budget, incumbent: Incumbent, policy: Policy
) -> None:
    from knapfold.engines.sparse.driver import search
    from knapfold.engines.sparse.relaxed import Effort

    def solve(simpler: LayeredCircuit, its_own: Incumbent) -> None:
        optimise(simpler, budget, its_own, policy)

    search(circuit, Effort(budget, incumbent, policy.sparse), solve, policy.pareto)


def _by_tables(
    circuit: Circuit,
    table: BandTable | None,
    budget: Budget,
    incumbent: Incumbent,
    policy: DensePolicy,
) -> bool:
    """Solve a circuit with one counter. False if tables give up, with the incumbent still true."""
    try:
        if table is None:
            subproblems.search(circuit, budget, incumbent, policy)
        elif found := table.best(-UNBOUNDED, budget):
            incumbent.note(table.method)
            incumbent.offer(found)
    except (Sparse, OutOfMemory):
        return False
    return True


class _Outline(NamedTuple):
    """What a circuit's values have no part in. Problems of one shape share it."""

    source: LayeredCircuit
    """Held so that the identities of its arrays, which are the key, are not used again."""
    simple: LayeredCircuit | None
    table: BandTable | None

    @classmethod
    def of(cls, circuit: LayeredCircuit, policy: DensePolicy) -> _Outline:
        simple = presolve(circuit)
        if simple is None or simple.sparse or simple.counters != 1:
            return cls(circuit, simple, None)
        if simple.edges * 100 > policy.small_cells:
            return cls(circuit, simple, None)
        if simple.edges * simple.magnitudes.steps[0] > 10 * policy.small_cells:
            return cls(circuit, simple, None)
        return cls(circuit, simple, BandTable.whole(simple, policy))


def _prepare(
    circuit: LayeredCircuit, budget: Budget, policy: DensePolicy
) -> tuple[LayeredCircuit | None, BandTable | None]:
    """The presolved circuit, and its whole table of totals if pruning that would not pay."""
    _, simple, table = shared(
        lambda: (id(policy), *map(id, _SHAPE(circuit))),
        lambda: _Outline.of(circuit, policy),
        lambda made: made.table is not None,
    )
    if simple is None or table is None:
        return simple, None
    if simple.value is not circuit.value:
        simple = simple.replace(value=circuit.value)
        table = table.revalued(simple)
    return simple, table if table.fits(budget) and table.cost <= policy.small_cells else None


def plan(circuit: LayeredCircuit, budget: Budget, policy: Policy = DEFAULT) -> list[str]:
    """The algorithm that `optimise` would start on, and its cost, in sentences."""
    simple, table = _prepare(circuit, budget, policy.dense)
    if simple is None:
        return ["No search: no selection has a total within the limits."]
    idle = circuit.all_counters - simple.all_counters
    lines = [f"Counters dropped because their limits cannot bind: {idle}."] if idle else []
    if _suits_programs(simple, policy.sparse):
        return lines + _plan_programs(simple)
    if not (simple := densified(simple, budget)).counters:
        return [*lines, f"One pass over the {simple.edges:,} edges finds the best selection."]
    if simple.counters > 1:
        return lines + _plan_lists(simple)
    return lines + (_plan_table(table) if table else _plan_cores(simple, policy.dense))


def _plan_table(table: BandTable) -> list[str]:
    return [f"Bands: one {table.dtype} table by state and total, of {table.cells:,.0f} cells."]


def _plan_cores(circuit: Circuit, policy: DensePolicy) -> list[str]:
    lines = [
        f"A multiplier on the counter bounds the value, in about a dozen passes over the "
        f"{circuit.edges:,} edges. Edges that cannot beat the best selection are dropped."
    ]
    table = BandTable.whole(circuit, policy)
    if is_sparse(table):
        lines.append("Pareto lists solve a growing core, or if they grow long, the whole circuit.")
        return lines
    if circuit.has_joins:
        lines.append("What is left of the tree is linearised, except where a join costs less.")
    lines.append(
        f"Bands solve a growing core exactly, touching a small part of the table's "
        f"{table.cells:,.0f} cells. Checkpoints keep them within the memory limit."
    )
    return lines


def _plan_programs(circuit: Circuit) -> list[str]:
    return [
        f"A linear program gives a multiplier on each counter ({circuit.all_counters:,}). Cuts, "
        "branching and diagrams of the counters that are alive close any gap."
    ]


def _plan_lists(circuit: Circuit) -> list[str]:
    return [
        f"Pareto lists keep the undominated totals at each of {circuit.nodes:,} nodes, pruned by "
        f"a multiplier on each counter ({circuit.counters})."
    ]
