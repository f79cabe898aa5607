"""The rules about a graph's shape as a 0/1 linear model, and HiGHS with the cuts that it needs.

Flow alone makes `connected` exact, but its relaxation is weak. So before the clock starts, directed
cuts that the relaxation breaks are found by maximum flow and added, until none is left.
"""

from __future__ import annotations

import copy
import time
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Self

from benchmarks.peers.model import Model, Row
from benchmarks.peers.solvers import GENERAL, Loaded, Peer, highs_program

_SOURCE = -1
_SCALE, _LEAST_VIOLATION = 10**6, 1e-3
_CUTTING_SECONDS, _CUTS_A_ROUND = 10.0, 200


class GraphModel(Model):
    """`connected` adds two variables an arc: whether it is in a tree from the source, and flow."""

    def __init__(
        self, values: Sequence[float], edges: Iterable[tuple[int, int]], maximize: bool = True
    ) -> None:
        super().__init__(values, maximize=maximize)
        self.edges = sorted({(min(edge), max(edge)) for edge in edges if edge[0] != edge[1]})
        self.around = [[item] for item in range(self.items)]
        for one, other in self.edges:
            self.around[one].append(other)
            self.around[other].append(one)
        self.arcs: list[tuple[int, int]] = []

    def dominating(self) -> Self:
        for near in self.around:
            self._add(near, low=1)
        return self

    def connected_to(self, roots: Sequence[int], most: int) -> Self:
        """One piece of at most `most` items, which holds one of the roots."""
        both_ways = [arc for one, other in self.edges for arc in ((one, other), (other, one))]
        self.arcs = both_ways + [(_SOURCE, root) for root in roots]
        used = range(self.items, self.items + len(self.arcs))
        flow = range(used.stop, used.stop + len(self.arcs))
        self.variables = flow.stop
        into, out_of = ([[] for _ in range(self.items + 1)] for _ in range(2))
        for arc, (tail, head) in enumerate(self.arcs):
            out_of[tail].append(arc)
            into[head].append(arc)
            self._add([flow[arc]], minus=[used[arc]], high=0)
        self._add([used[arc] for arc in out_of[_SOURCE]], low=1, high=1)
        for edge, ends in enumerate(self.edges):
            for end in ends:
                self._add(used[2 * edge : 2 * edge + 2], minus=[end], high=0)
        for item in range(self.items):
            self._add([used[arc] for arc in into[item]], minus=[item], low=0, high=0)
            flows = [flow[arc] for arc in into[item] + out_of[item]]
            factors = [most] * len(into[item]) + [-most] * len(out_of[item])
            self.rows.append(Row([*flows, item], [*factors, -1], 0, 0))
        return self

    def accepts(self, chosen: Iterable[int]) -> bool:
        """The rows on items alone are checked exactly, and the piece by a search."""
        on = set(chosen)
        plain = Model(self.values)
        plain.rows = [row for row in self.rows if max(row.variables, default=0) < self.items]
        return plain.accepts(on) and (not self.arcs or self._is_one_piece(on))

    def _is_one_piece(self, on: set[int]) -> bool:
        waiting = [head for tail, head in self.arcs if tail == _SOURCE and head in on][:1]
        reached = set(waiting)
        while waiting:
            found = on.intersection(self.around[waiting.pop()]) - reached
            reached |= found
            waiting += found
        return bool(reached) and reached == on

    def _edges(self) -> list[tuple[int, int]]:
        return self.edges


def with_cuts(model: GraphModel) -> GraphModel:
    import highspy

    model = copy.copy(model)
    model.rows = list(model.rows)
    solver, program = highspy.Highs(), highs_program(model)
    program.integrality_ = []
    solver.setOptionValue("output_flag", False)
    solver.setOptionValue("threads", 1)
    solver.passModel(program)
    given, started = len(model.rows), time.process_time()
    while model.arcs:
        solver.run()
        cuts = list(_broken_cuts(model, solver.getSolution().col_value))
        if not cuts or time.process_time() > started + _CUTTING_SECONDS:
            # Cuts with slack at the end would only slow the search.
            slack = list(solver.getSolution().row_value)
            kept = (row for at, row in enumerate(model.rows) if at < given or slack[at] < 1e-6)
            model.rows = list(kept)
            break
        for row in cuts:
            solver.addRow(0, highspy.kHighsInf, len(row.variables), row.variables, row.factors)
        model.rows += cuts
    return model


def _broken_cuts(model: GraphModel, relaxed: Sequence[float]) -> Iterator[Row]:
    """As much of the tree must enter any set of items as one of them is chosen."""
    import numpy as np
    from scipy.sparse import csgraph, csr_array

    source, marks = model.items, np.array(relaxed[: model.items])
    tails, heads = np.array(model.arcs, np.int32).T % np.int32(source + 1)
    used = np.array(relaxed[source : source + len(tails)])
    capacity = csr_array(((used * _SCALE).astype(np.int32) + 1, (tails, heads)), (source + 1,) * 2)
    is_cut_off, found = np.zeros(source + 1, np.bool_), 0
    for item in np.argsort(-marks, kind="stable").tolist():
        if marks[item] < _LEAST_VIOLATION or found == _CUTS_A_ROUND:
            return
        if is_cut_off[item]:
            continue
        flow = csgraph.maximum_flow(capacity, source, item)
        if flow.flow_value < (marks[item] - _LEAST_VIOLATION) * _SCALE:
            inside = np.zeros(source + 1, np.bool_)
            residual = (capacity - flow.flow).T > 0
            inside[csgraph.breadth_first_order(residual, item, return_predecessors=False)] = True
            entering = (source + np.flatnonzero(inside[heads] & ~inside[tails])).tolist()
            yield Row([*entering, item], [1] * len(entering) + [-1], 0, None)
            is_cut_off |= inside
            found += 1


@lru_cache(maxsize=1)
def _cut_once(model: GraphModel) -> GraphModel:
    """A quick solve is repeated."""
    return with_cuts(model)


def _load_with_cuts(model: GraphModel, cap: float) -> Loaded:
    return GENERAL[0].load(_cut_once(model), cap)


HIGHS_WITH_CUTS = (Peer("HiGHS", _load_with_cuts),)
