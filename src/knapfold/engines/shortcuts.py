"""Small tables that prove nothing, but often hold a selection that meets the bound."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from knapfold.budget import Budget
from knapfold.circuit.model import Circuit
from knapfold.circuit.threading import thread
from knapfold.engines import pricing
from knapfold.engines.bands import Table
from knapfold.engines.cores import Core, expand_through, shrink
from knapfold.engines.density import DEAR_CELLS, MANY_CELLS, typical_step
from knapfold.engines.ledger import Ledger
from knapfold.engines.pricing import Indices, Integers, unsigned
from knapfold.engines.relaxation import Relaxation
from knapfold.engines.windows import clipped, even_path, reach
from knapfold.jit import kernel

_SAMPLES = (32, 128, 512)
_NEAR_STEPS = 3
_BYTES_A_TIED_EDGE = 150


def near_default(table: Table, total: int) -> Table:
    """The part of a core's table in which departures cancel out as they go, but for `total`."""
    radius = _NEAR_STEPS * typical_step(table.circuit)
    span = min(total, 0) - radius, max(total, 0) + radius
    return Table(table.circuit, clipped(table.circuit, table.windows, *span))


def sample_ties(whole: Relaxation, budget: Budget, ledger: Ledger) -> None:
    """Search small cores drawn from very many ties. The limit must have a price.

    Slack cannot rank tied departures, and together they may be the whole circuit. But any of their
    derivations that uses up the limit meets the bound. So the default is steered close to the
    limit, and a sample of the departures from it is left to make up the difference.
    """
    tied = whole.core(whole.margin)
    held = _BYTES_A_TIED_EDGE * len(tied.circuit.left)
    budget = replace(budget, memory=(budget.memory - held) // 2)
    for core in _sample_cores(tied.circuit, whole.limit_of(tied.circuit)):
        budget.check()
        circuit = thread(core.circuit, budget)
        table = Table(circuit, reach(circuit))
        if table.cost > DEAR_CELLS:
            table = near_default(table, whole.limit_of(circuit))
        fits = table.exact and table.least_bytes(budget.memory) <= budget.memory
        if not fits or table.cost > MANY_CELLS:
            return
        ledger.methods.append("a sample of the ties")
        if found := table.best(whole.wanted(ledger) - tied.value - core.value, budget):
            ledger.offer(expand_through([tied, core], found))
        if ledger.closed:
            return


def _sample_cores(circuit: Circuit, total: int) -> Iterator[Core]:
    """Ever larger cores, round a default derivation whose total is near `total`."""
    choice = np.empty(len(circuit.edge_start) - 1, np.int32)
    _steer(circuit, even_path(circuit, total), np.zeros(len(choice) + 1, np.int64), choice)
    passed = np.zeros(len(circuit.left), np.bool_)
    passed[pricing.derivation(circuit, choice)] = True
    defaults = np.repeat(choice, np.diff(circuit.edge_start))
    departures = np.flatnonzero(passed[defaults] & ~passed)
    changes = circuit.steps[departures, 0] - circuit.steps[defaults[departures], 0]
    for size in _SAMPLES:
        prices = np.full(len(passed), -1.0)
        prices[choice] = prices[departures[_sample(changes, size)]] = 0.0
        slack = pricing.edge_slack(circuit, prices, np.zeros(len(choice) + 1))
        yield shrink(circuit, choice, slack == 0)


def _sample(changes: Integers, size: int) -> Integers:
    """Evenly spaced places, and some of the rare changes that do not share their common factor."""
    even = np.arange(0, len(changes), 1 + len(changes) // size)
    factor = max(int(np.gcd.reduce(changes[even])), 1)
    return np.concatenate((even, np.flatnonzero(changes % factor)[: size // 4]))


@kernel
def _steer(circuit: Circuit, aims: Integers, totals: Integers, choice: Indices) -> None:
    """Give each node the edge that brings its total nearest to its aim."""
    for node in range(len(choice)):
        for edge in unsigned(circuit.edge_start[node], circuit.edge_start[node + 1]):
            total = totals[circuit.left[edge]] + totals[circuit.right[edge]]
            total += circuit.steps[edge, 0]
            nearer = abs(total - aims[node]) < abs(totals[node] - aims[node])
            if nearer or edge == circuit.edge_start[node]:
                totals[node], choice[node] = total, edge
