"""The targets of a round whose core has guards. They fall from the fan's bound, which counts those.

In a large tree that bound is far too high at first. But each selection that is found narrows the
windows, which makes exact values affordable for larger subtrees, which lowers the bound again.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

from knapfold.circuit.model import Circuit
from knapfold.engines.dense.band_table import BandTable
from knapfold.engines.dense.density import telling_step, typical_step
from knapfold.engines.dense.envelopes import Envelope
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.bound import Relaxation
from knapfold.engines.lagrangian.secant import relax
from knapfold.policy import DensePolicy
from knapfold.runtime.limits import Budget


def falling_targets(
    envelope: Envelope,
    full: BandTable,
    whole: Relaxation,
    wanted: Callable[[], int],
    budget: Budget,
) -> Iterator[tuple[int, BandTable]]:
    """Each with a table of all that reaches it. The caller solves that, and stops at `wanted`."""
    policy, step, unit = full.policy, typical_step(full.circuit), whole.unit
    typical = whole.magnitudes.value / len(whole.circuit.tier_start)
    depth = 1 + int(typical / (policy.depth * unit))
    is_dear = full.exact and full.circuit.has_joins and full.cost > policy.many_cells
    has_stages = is_dear and telling_step(full.circuit) <= policy.large_step
    cost = min(policy.hull_share * full.cost, policy.many_cells if has_stages else policy.few_cells)
    if is_dear:
        envelope.sharpen(full, cost, budget)
    while True:
        target = max((envelope.bound // unit + 1 - depth) * unit, wanted())
        # A step to spare on either side lets a table that misses its target find a selection.
        table = envelope.aim(target, step if has_stages else 0)
        last = envelope.aim(wanted()) if has_stages else table
        if has_stages and last.cost <= 2 * table.cost:
            target, table = wanted(), last
        yield target, table
        depth *= policy.growth
        cost = max(2 * cost, table.cost)
        if has_stages and (last := envelope.aim(wanted())).cost > 2 * cost:
            envelope.sharpen(last, cost, budget)


def table_reaching(circuit: Circuit, target: int, budget: Budget, policy: DensePolicy) -> BandTable:
    """A small table of all that reaches a target which is known to be near the optimum."""
    tangent = relax(circuit, budget, Incumbent(), policy)
    envelope = Envelope(tangent, BandTable.whole(circuit, policy), target, budget)
    budget = budget.after(envelope.nbytes)
    table, cost = envelope.aim(target), max(policy.dear_cells, 1)
    while circuit.has_joins and table.cost > 2 * cost:
        envelope.sharpen(table, cost, budget)
        table, cost = envelope.aim(target), 2 * cost
    return table
