"""The best value through each edge of a path, from narrow tables that meet there.

Forcing an edge may cost any amount, but what comes before it and what comes after are each nearly
the best of their kind. So the forward tables keep only what is within a *gap* of the best priced
value at its own node, and so do the tables of the reversed path. Every derivation whose value is
within that gap of its edge's bound is then found, or one as good.
"""

from __future__ import annotations

import numpy as np

from knapfold.budget import Budget
from knapfold.circuit.model import NONE, UNBOUNDED, Circuit
from knapfold.engines.pricing import Floats
from knapfold.jit import inlined, kernel
from knapfold.questions.chart import RUN_AT, RUN_LENGTH, RUN_TOTALS, Chart, bytes_of
from knapfold.questions.forcing import by_question, highest_by_question
from knapfold.questions.ranges import LOW
from knapfold.questions.rewriting import Streamlined, heads
from knapfold.questions.semirings import BEST, NOTHING, SOMETHING, Cells, Semiring, fill
from knapfold.questions.sieve import Sieve
from knapfold.questions.solves import Priced
from knapfold.questions.tables import Tables
from knapfold.questions.unfolding import Unfolder


class Meeting:
    """For a circuit that it `suits`.

    Attributes:
        ceiling: A bound on every value.
        bounds: By question, a bound on its answer.
        possible: By question, whether any valid selection answers it.
    """

    @staticmethod
    def suits(circuit: Circuit) -> bool:
        """Whether a circuit is a path whose only condition is one limit on one total."""
        if len(circuit.low) != 1 or len(circuit.floors) or (circuit.right != NONE).any():
            return False
        return bool(circuit.low[0] <= -UNBOUNDED or circuit.high[0] >= UNBOUNDED)

    def __init__(
        self, lean: Streamlined, multipliers: Floats, budget: Budget, purpose: str
    ) -> None:
        self._lean, self._budget, self._purpose = lean, budget, purpose
        priced = Priced.at(lean.threaded, multipliers)
        self.ceiling = priced.ceiling
        self.bounds = highest_by_question(lean.threaded, priced.edge_bounds(), -np.inf)
        path = lean.circuit
        if path.low[0] > -UNBOUNDED:
            path = path._replace(steps=-path.steps, low=-path.high, high=-path.low)
        self._path = path
        self._sides = [
            (Unfolder(side, budget, purpose), Priced.at(side, np.abs(multipliers)))
            for side in (path, _reversed(path))
        ]
        before, after = (unfolder.ranges.reach[:, 0, LOW] for unfolder, _ in self._sides)
        least = before[path.left] + path.steps[:, 0] + after[len(before) - 2 - heads(path)]
        self.possible = by_question(lean, path.high[0] - least) >= 0

    def within(self, gap: float) -> Cells:
        """By question, a value that some selection has: the best, if that is this near its bound."""
        forward, backward = (
            unfolder.unfold(Sieve(priced.multipliers, -priced.inside, -gap - priced.margin, True))
            for unfolder, priced in self._sides
        )
        tables = Tables(forward, BEST, self._budget, self._purpose)
        size = int((backward.slot + backward.size).max())
        held = bytes_of(forward) + bytes_of(backward) + tables.cells.nbytes
        self._budget.require(held + 8 * size, self._purpose)
        after, through = np.zeros(size, np.int64), np.full_like(forward.value, NOTHING)
        for piece in tables.backward():
            before = forward, tables.cells, tables.base
            _meet(self._path, *before, backward, BEST, after, through, *piece)
        return by_question(self._lean, through)


def _reversed(path: Circuit) -> Circuit:
    """The circuit of completions. Those of node `v` are the derivations of node `root - v`.

    Its root stands for the absent tail, and one new edge starts it at the old root.
    """
    root = len(path.edge_start) - 2
    new_heads = np.append(root - path.left, 0)
    order = np.argsort(new_heads, kind="stable")
    absent = np.full(len(order), NONE, np.int32)
    return path._replace(
        edge_start=np.searchsorted(new_heads[order], np.arange(root + 3)).astype(np.int32),
        left=np.append(root - heads(path), NONE)[order].astype(np.int32),
        right=absent,
        item=absent,
        guard=absent,
        mark=np.zeros(len(order), np.int64),
        value=np.append(path.value, 0)[order],
        steps=np.append(path.steps, 0)[order].reshape(-1, 1),
    )


@kernel
def _meet(
    path: Circuit,
    forward: Chart,
    before: Cells,
    base: Cells,
    backward: Chart,
    ring: Semiring,
    after: Cells,
    through: Cells,
    first: int,
    stop: int,
) -> None:
    """Go on with the backward tables, and match each with the forward tables of its edges."""
    for node in range(stop - 1, first - 1, -1):
        mirror = len(base) - 2 - node
        fill(backward, ring, after, backward.slot, mirror, mirror + 1)
        suffixes = backward.runs[backward.run_start[mirror] : backward.run_stop[mirror]]
        table = after[backward.slot[mirror] :]
        _make_rising(suffixes, table)
        for edge in range(path.edge_start[node], path.edge_start[node + 1]):
            tail, room = path.left[edge], path.high[0] - path.steps[edge, 0]
            prefixes = forward.runs[forward.run_start[tail] : forward.run_stop[tail]]
            best = _best_pair(prefixes, before[base[tail] :], suffixes, table, room)
            if best > SOMETHING:
                through[edge] = best + path.value[edge]


@inlined
def _make_rising(runs: Cells, table: Cells) -> None:
    """Give each cell the best value of its total or a lower one."""
    best = NOTHING
    for run in range(len(runs)):
        start = runs[run, RUN_AT]
        for k in range(runs[run, RUN_LENGTH]):
            at = np.uint64(start + k)
            table[at] = best = max(best, table[at])


@inlined
def _best_pair(prefixes: Cells, before: Cells, suffixes: Cells, after: Cells, room: int) -> int:
    """The best sum of a cell of `before` and one of the rising `after`, with totals within `room`."""
    best, other = NOTHING, len(suffixes) - 1
    for run in range(len(prefixes)):
        at, left = prefixes[run, RUN_AT], prefixes[run, RUN_LENGTH]
        spare = room - prefixes[run, RUN_TOTALS]
        while left and other >= 0:
            reach, last = spare - suffixes[other, RUN_TOTALS], suffixes[other, RUN_LENGTH] - 1
            if reach < 0:
                other -= 1
                continue
            top = suffixes[other, RUN_AT] + min(reach, last)
            length = min(left, reach - last if reach > last else reach + 1)
            if reach > last:
                for k in range(length):
                    best = max(best, before[np.uint64(at + k)] + after[top])
            else:
                for k in range(length):
                    best = max(best, before[np.uint64(at + k)] + after[np.uint64(top - k)])
            at, left, spare = at + length, left - length, spare - length
    return best
