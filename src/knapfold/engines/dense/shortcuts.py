"""Small tables that prove nothing, but often hold a selection that meets the bound."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from knapfold.arrays import Integers
from knapfold.circuit.model import Circuit
from knapfold.circuit.passes.bounds import find_reach
from knapfold.circuit.passes.core import Core, expand_through, shrink
from knapfold.circuit.passes.derivations import follow
from knapfold.circuit.passes.linearise import linearise
from knapfold.circuit.passes.restrict import trim
from knapfold.engines.dense.band_table import BandTable
from knapfold.engines.dense.density import typical_step
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.secant import Tangent
from knapfold.kernels.walks import steer
from knapfold.policy import DensePolicy
from knapfold.runtime.limits import Budget

_BYTES_A_TIED_EDGE = 150


def near_default(table: BandTable, total: int) -> BandTable:
    """The part of a core's table in which departures cancel out as they go, but for `total`."""
    radius = table.policy.near_steps * typical_step(table.circuit)
    return table.within(min(total, 0) - radius, max(total, 0) + radius)


def corridor(table: BandTable, total: int, radius: int) -> BandTable:
    """The part of each window that lies near an even path to `total`.

    Among many ties, a derivation that uses the same share of every node's reach nearly always
    exists.
    """
    centre = _even_path(table.circuit, total)
    return table.within(centre - radius, centre + radius)


def sample_ties(whole: Tangent, budget: Budget, incumbent: Incumbent, policy: DensePolicy) -> None:
    """Search small cores drawn from very many ties. The limit must have a price.

    Reduced costs cannot rank tied departures, and together they may be the whole circuit. But any
    of their derivations that uses up the limit meets the bound. So the default is steered close to
    the limit, and a sample of the departures from it is left to make up the difference.
    """
    tied = whole.core(whole.margin)
    budget = budget.with_memory((budget.memory - _BYTES_A_TIED_EDGE * tied.circuit.edges) // 2)
    for core in budget.watch(_sample_cores(tied.circuit, whole.limit_of(tied.circuit), policy)):
        table = BandTable.whole(linearise(core.circuit, budget), policy)
        if table.cost > policy.dear_cells:
            table = near_default(table, whole.limit_of(table.circuit))
        if not table.fits(budget) or table.cost > policy.many_cells:
            return
        incumbent.note("a sample of the ties")
        if found := table.best(whole.wanted(incumbent) - tied.value - core.value, budget):
            incumbent.offer(expand_through([tied, core], found))
        if incumbent.proved:
            return


def _even_path(circuit: Circuit, total: int) -> Integers:
    """By node, the total that uses the same share of its reach as `total` does of the root's."""
    low, high = find_reach(circuit)[0].flat()
    least, most = int(low[circuit.root]), int(high[circuit.root])
    share = min(max((total - least) / max(most - least, 1), 0.0), 1.0)
    return low + (np.where(low <= high, high - low, 0) * share).astype(np.int64)


def _sample_cores(circuit: Circuit, total: int, policy: DensePolicy) -> Iterator[Core]:
    """Ever larger cores, round a default derivation whose total is near `total`."""
    choice, totals = np.empty(circuit.nodes, np.int32), np.empty(circuit.nodes + 1, np.int64)
    steer(circuit.view, _even_path(circuit, total), totals, choice)
    passed = np.zeros(circuit.edges, np.bool_)
    passed[follow(circuit, choice)] = True
    defaults = choice[circuit.head]
    departures = np.flatnonzero(passed[defaults] & ~passed)
    changes = circuit.steps[departures, 0] - circuit.steps[defaults[departures], 0]
    for size in policy.samples:
        keep = np.zeros(circuit.edges, np.bool_)
        keep[choice] = keep[departures[_sample(changes, size)]] = True
        yield shrink(circuit, choice, trim(circuit, keep)[0])


def _sample(changes: Integers, size: int) -> Integers:
    """Evenly spaced places, and some of the rare changes that do not share their common factor."""
    even = np.arange(0, len(changes), 1 + len(changes) // size)
    factor = max(int(np.gcd.reduce(changes[even])), 1)
    return np.concatenate((even, np.flatnonzero(changes % factor)[: size // 4]))
