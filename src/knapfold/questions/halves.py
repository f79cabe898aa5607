"""Counting and sampling by meeting in the middle, where few items have too many totals for tables.

A path is halved. Each half lists the total of every one of its derivations, so a place in a
list names a derivation. The valid pairs are then found by sorting.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, Indices, Integers
from knapfold.circuit.model import Circuit, Selection
from knapfold.circuit.passes.derivations import selection_of
from knapfold.circuit.passes.linearise import linearise
from knapfold.questions.chart.axes import Axes
from knapfold.questions.inquiry import Inquiry
from knapfold.runtime.limits import Budget

_BYTES_BY_ENTRY = 20


class _Sorted(NamedTuple):
    totals: Integers
    places: Integers
    """Where each total stands in the node's own list."""


class _Half:
    """The ways from one end of a path to each node. An edge leads from `origins` to `targets`.

    Attributes:
        sizes: By node, how many ways there are, in the order in which they can be worked out.
            Any number over `most` counts as one more than that.
    """

    def __init__(self, origins: Indices, targets: Indices, nodes: range, most: int) -> None:
        self._links: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for edge, target in enumerate(targets.tolist()):
            self._links[target].append((edge, int(origins[edge])))
        self._nodes, self.sizes = nodes, {nodes[0]: 1}
        for node in nodes[1:]:
            size = sum(self.sizes[origin] for _, origin in self._links[node])
            self.sizes[node] = min(size, most + 1)

    def lists(self, steps: Integers, wanted: set[int], budget: Budget) -> dict[int, _Sorted]:
        """The totals of all the ways to these nodes."""
        totals, found = {self._nodes[0]: np.zeros(1, np.int64)}, {}
        for node in self._nodes[1 : max(map(self._nodes.index, wanted)) + 1]:
            budget.check()
            parts = [totals[origin] + steps[edge] for edge, origin in self._links[node]]
            totals[node] = np.concatenate([np.zeros(0, np.int64), *parts])
        for node in wanted:
            budget.check()
            places = np.argsort(totals[node], kind="stable")
            found[node] = _Sorted(totals.pop(node)[places], places)
        return found

    def edges(self, node: int, place: int) -> Iterator[int]:
        """The way that has this place in a node's list."""
        while node != self._nodes[0]:
            for edge, origin in self._links[node]:
                if place < self.sizes[origin]:
                    yield edge
                    break
                place -= self.sizes[origin]
            node = origin


class Halving:
    """A path with one counter and no guards, parted where its two halves are smallest.

    Attributes:
        entries: How many totals have to be listed and paired.
    """

    def __init__(self, path: Circuit, most: int) -> None:
        self.path = path
        self.before = _Half(path.left, path.head, range(NONE, path.nodes), most)
        self.after = _Half(path.head, path.left, range(path.root, NONE, -1), most)
        up_to = list(accumulate(self.before.sizes.values()))
        down_to = list(accumulate(self.after.sizes.values()))[::-1]
        node = min(range(path.nodes), key=lambda each: up_to[each] + down_to[each])
        self.crossing = np.flatnonzero((path.left < node) & (path.head >= node))
        paired = sum(self.before.sizes[tail] for tail in path.left[self.crossing].tolist())
        self.entries = up_to[node] + down_to[node] + paired


def cheap_halving(axes: Axes, inquiry: Inquiry) -> Halving | None:
    """One that fits in memory and is quicker than tables, if there is one."""
    circuit, tuning, memory = axes.circuit, inquiry.tuning, inquiry.budget.memory
    if circuit.counters > 1 or circuit.has_guards or circuit.edges > tuning.halving_edges:
        return None
    if (cells := axes.most_cells()) <= tuning.halving_cells or memory < tuning.halving_path_bytes:
        return None
    path = linearise(circuit, inquiry.within(tuning.halving_path_bytes).budget, np.inf)
    if path.has_joins:
        return None
    most = int(min(cells / tuning.cells_by_entry, memory / _BYTES_BY_ENTRY, tuning.most_entries))
    halving = Halving(path, tuning.most_entries)
    return halving if halving.entries <= most else None


class Halves:
    """The valid derivations of a halved path, numbered from 0.

    Attributes:
        count: How many there are.
    """

    def __init__(self, halving: Halving, budget: Budget) -> None:
        self._halving, self._budget = halving, budget
        path, steps = halving.path, halving.path.steps[:, 0]
        self._before = halving.before.lists(
            steps, set(path.left[halving.crossing].tolist()), budget
        )
        self._after = halving.after.lists(
            steps, set(halving.path.head[halving.crossing].tolist()), budget
        )
        counts = [int(self._partners(edge)[1].sum()) for edge in halving.crossing.tolist()]
        self._starts = np.cumsum([0, *counts])
        self.count = int(self._starts[-1])

    def selections(self, numbers: Integers) -> list[Selection]:
        """The derivations with these numbers."""
        crossings = np.searchsorted(self._starts, numbers, side="right") - 1
        found: dict[int, Selection] = {}
        for crossing in np.unique(crossings).tolist():
            asked = np.flatnonzero(crossings == crossing)
            edge, offsets = int(self._halving.crossing[crossing]), numbers[asked]
            through = self._through(edge, offsets - self._starts[crossing])
            found.update(zip(asked.tolist(), through, strict=True))
        return [found[place] for place in range(len(numbers))]

    def _partners(self, edge: int) -> tuple[Integers, Integers]:
        """For each total before an edge, the first total after it that fits, and how many do."""
        self._budget.check()
        path = self._halving.path
        reached = self._before[int(path.left[edge])].totals + path.steps[edge, 0]
        after = self._after[int(path.head[edge])].totals
        first = np.searchsorted(after, path.low[0] - reached)
        stop = np.searchsorted(after, path.high[0] - reached, side="right")
        return first, (stop - first).clip(0)

    def _through(self, edge: int, numbers: Integers) -> Iterator[Selection]:
        halving, (first, counts) = self._halving, self._partners(edge)
        tail, head, ends = (
            int(halving.path.left[edge]),
            int(halving.path.head[edge]),
            np.cumsum(counts),
        )
        entries = np.searchsorted(ends, numbers, side="right")
        partners = first[entries] + numbers - (ends[entries] - counts[entries])
        before, after = self._before[tail].places[entries], self._after[head].places[partners]
        for one, other in zip(before.tolist(), after.tolist(), strict=True):
            self._budget.check()
            edges = [*halving.before.edges(tail, one), edge, *halving.after.edges(head, other)]
            yield selection_of(halving.path, np.array(edges, np.int32))
