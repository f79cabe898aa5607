"""The search for one counter: solve a growing core exactly, until no dropped edge can matter."""

from __future__ import annotations

import math

import numpy as np

from knapfold.budget import Budget, OutOfMemory
from knapfold.circuit.model import UNBOUNDED, Circuit
from knapfold.circuit.threading import thread
from knapfold.engines.bands import Table
from knapfold.engines.cores import Core
from knapfold.engines.envelopes import aim
from knapfold.engines.ledger import Ledger, Selection
from knapfold.engines.relaxation import Magnitudes, Relaxation
from knapfold.engines.windows import corridor, reach

FIRST_CORE = 32
GROWTH = 4
DEPTH = 32
CHEAP = 1e6
LOG = False


class Rounds:
    def __init__(self, relaxation: Relaxation, budget: Budget, ledger: Ledger) -> None:
        self.relaxation, self.budget, self.ledger = relaxation, budget, ledger
        departs = np.ones(len(relaxation.slack), np.bool_)
        departs[relaxation.choice] = False
        self.floor = -math.ceil(Magnitudes.of(relaxation.circuit).value * (1 + 1e-9))
        departs &= relaxation.slack <= relaxation.room(self.wanted)
        self.slacks = np.sort(relaxation.slack[departs])

    @property
    def wanted(self) -> int:
        return self.floor if self.ledger.best is None else self.ledger.best.value + 1

    def run(self) -> None:
        relaxation, ledger = self.relaxation, self.ledger
        size, depth = FIRST_CORE, 0
        while ledger.bound >= self.wanted:
            self.budget.check()
            needed = int(np.searchsorted(self.slacks, float(relaxation.room(self.wanted)), "right"))
            size = needed if 2 * size >= needed else size
            slack = self.slacks[size - 1] if size else 0.0
            size = int(np.searchsorted(self.slacks, slack, "right"))
            depth = max(GROWTH * depth, int(DEPTH * slack / relaxation.weight), 1)
            target = max(self.wanted, relaxation.bound() - depth + 1)
            if size == FIRST_CORE:
                target = self.wanted
            self.search(slack, target)
            dropped = relaxation.bound(self.slacks[size]) if size < len(self.slacks) else -UNBOUNDED
            ledger.tighten(max(target - 1, dropped))
            size *= GROWTH

    def search(self, slack: float, target: int) -> None:
        relaxation, budget = self.relaxation, self.budget
        cores = [relaxation.core(slack, target)]
        target -= cores[0].value
        circuit = thread(cores[0].circuit, budget)
        priced = Relaxation.at(circuit, relaxation.price, relaxation.weight, Magnitudes.of(circuit))
        if circuit is not cores[0].circuit:
            cores.append(priced.core(max(priced.room(target), 0), target))
            target -= cores[1].value
            circuit = cores[1].circuit
            priced = Relaxation.at(circuit, priced.price, priced.weight, Magnitudes.of(circuit))
        windows = reach(circuit)
        table = Table(circuit, windows)
        if table.cost > 2000 * len(circuit.left):
            aim(priced, windows, target, budget)
            table = Table(circuit, windows)
        if LOG:
            print(
                "  ",
                slack / relaxation.weight,
                "gap",
                priced.room(target) // priced.weight,
                len(cores[0].circuit.left),
                len(circuit.left),
                f"{table.cost:.3g}",
                self.ledger.bound - self.wanted,
            )
        if not table.exact or table.cost > 1e11:
            raise OutOfMemory("")
        found = table.best(self.wanted - sum(core.value for core in cores), budget)
        if found is not None:
            for core in reversed(cores):
                found = core.expand(found)
            self.ledger.offer(found)
