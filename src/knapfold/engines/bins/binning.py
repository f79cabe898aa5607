"""Splitting each node of a circuit into *bins*: its derivations, grouped by about their total.

Any grouping leaves the derivations as they are, so the grain has no bearing on what is proved.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, Flags, Floats, Indices, Integers, size_in_bytes, spread, starts
from knapfold.circuit.model import LayeredCircuit
from knapfold.circuit.passes.bounds import find_windows
from knapfold.circuit.passes.counter_edits import shifted
from knapfold.circuit.passes.restrict import take_edges
from knapfold.engines.lagrangian.secant import Tangent
from knapfold.runtime.limits import Budget

_BYTES_A_CANDIDATE, _BYTES_AN_EDGE = 160, 200


class Summaries(NamedTuple):
    """Of some sets of derivations."""

    priced: Floats
    """The best priced value in each."""
    total: Integers
    """That of the derivation which has it."""
    low: Integers
    high: Integers

    def take(self, rows: Integers | Indices) -> Summaries:
        return Summaries._make(each.take(rows) for each in self)

    def plus(self, other: Summaries) -> Summaries:
        return Summaries(*map(np.add, self, other))


class _Bins(NamedTuple):
    """Those of one layer. Its node `k` has the bins `start[k]:start[k + 1]`."""

    start: Indices
    summaries: Summaries


class _Edges(NamedTuple):
    """Those into the bins of one layer, in order. Bins are numbered within their own layers."""

    origin: Indices
    head: Indices
    left: Indices
    right: Indices
    step: Integers
    """From the totals of its tails' best derivations to that of its head's."""

    def take(self, rows: Integers) -> _Edges:
        return _Edges._make(each.take(rows) for each in self)


_NO_TAIL = _Bins(np.arange(2, dtype=np.int32), Summaries(np.zeros(1), *np.zeros((3, 1), np.int64)))


class Binning:
    """Of the derivations that may reach a target. The circuit must have no guards."""

    def __init__(
        self, circuit: LayeredCircuit, tangent: Tangent, target: int, grain: int, budget: Budget
    ) -> None:
        self._circuit, self._grain, self._budget = circuit, grain, budget
        steps, self._windows = circuit.steps[:, 0], find_windows(circuit).flat()
        self._by_edge = Summaries(tangent.prices, steps, steps, steps)
        self._first_edges = circuit.edge_start[circuit.tier_start]
        self._needed = float(target * tangent.weight) - tangent.outside()
        self._open: dict[int, _Bins] = {}
        self._layers: list[_Edges] = []
        self._held = 0

    def fill(self) -> Iterator[int]:
        """Layer by layer. Yields how many candidates each had."""
        for layer in self._budget.watch(range(self._circuit.layers)):
            edges, summaries = self._candidates(layer)
            head = edges.head
            low = np.maximum(summaries.low, self._windows.low.take(head))
            high = np.minimum(summaries.high, self._windows.high.take(head))
            kept = ((low <= high) & (summaries.priced >= self._needed.take(head))).nonzero()[0]
            kept = kept.take(np.lexsort((summaries.total.take(kept), head.take(kept))))
            self._merge(layer, edges.take(kept), summaries._replace(low=low, high=high).take(kept))
            yield len(head)

    @property
    def roots(self) -> Summaries:
        """Of the root's bins."""
        return self._open[self._circuit.layers - 1].summaries

    def circuit_of(self, root: int) -> LayeredCircuit:
        """The derivations in one of those. Its steps are small, as its limits take up the rest."""
        circuit, layers = self._circuit, list(self._leading_to(root))[::-1]
        self._require(_BYTES_AN_EDGE * sum(len(edges.origin) for _, edges in layers))
        tier_start = np.cumsum([0, *(used.sum() for used, _ in layers)], dtype=np.int32)
        nodes, pieces = {NONE: np.full(1, NONE, np.int32)}, []
        for layer, (used, edges) in enumerate(layers):
            nodes[layer] = used.cumsum(dtype=np.int32) + (tier_start[layer] - 1)
            left, right = nodes[circuit.layer_left[layer]], nodes[circuit.layer_right[layer]]
            ends = nodes[layer][edges.head], left[edges.left], right[edges.right]
            pieces.append(_Edges(edges.origin, *ends, edges.step))
        edges = _Edges(*map(np.concatenate, zip(*pieces, strict=True)))
        shift = -self.roots.total[root : root + 1]
        return take_edges(circuit, edges.origin).replace(
            tier_start=tier_start,
            edge_start=starts(edges.head, int(tier_start[-1])),
            left=edges.left,
            right=edges.right,
            steps=edges.step[:, None],
            low=shifted(circuit.low, shift),
            high=shifted(circuit.high, shift),
        )

    def _leading_to(self, root: int) -> Iterator[tuple[Flags, _Edges]]:
        """By layer from the last, the bins and the edges on its derivations."""
        circuit, needs = self._circuit, {self._circuit.layers - 1: np.array([root], np.int32)}
        for layer in self._budget.watch(range(circuit.layers - 1, -1, -1)):
            edges = self._layers[layer]
            used = np.zeros(edges.head[-1] + 1, np.bool_)
            used[needs.pop(layer)] = True
            edges = edges.take(used.take(edges.head).nonzero()[0])
            needs[circuit.layer_left[layer]] = edges.left
            needs[circuit.layer_right[layer]] = edges.right
            yield used, edges

    def _candidates(self, layer: int) -> tuple[_Edges, Summaries]:
        """Each of the layer's edges, with each bin of its left tail and each of its right.

        Their heads are still the circuit's nodes.
        """
        circuit, own = self._circuit, slice(*self._first_edges[layer : layer + 2])
        lefts, first, stop = self._tails(circuit.layer_left[layer], circuit.left[own])
        rights, start, end = self._tails(circuit.layer_right[layer], circuit.right[own])
        self._require(
            _BYTES_A_CANDIDATE * np.multiply(stop - first, end - start, dtype=float).sum()
        )
        edge, right = spread(start, end)
        pair, left = spread(first[edge], stop[edge])
        origin = edge + own.start
        shifts = self._by_edge.take(origin).plus(rights.take(right))
        origin = origin.take(pair)
        tails = left.astype(np.int32), right.astype(np.int32).take(pair)
        summaries = shifts.take(pair).plus(lefts.take(left))
        return _Edges(origin, circuit.head.take(origin), *tails, summaries.total), summaries

    def _tails(self, layer: int, nodes: Indices) -> tuple[Summaries, Indices, Indices]:
        """The bins of a layer, which no other will need, and the range of them for each node."""
        start, summaries = self._open.pop(layer, _NO_TAIL)
        places = nodes - (NONE if layer == NONE else self._circuit.tier_start[layer])
        return summaries, start[places], start[places + 1]

    def _merge(self, layer: int, edges: _Edges, summaries: Summaries) -> None:
        """A bin takes the candidates of one node whose totals follow each other closely."""
        first_node, stop = self._circuit.tier_start[layer : layer + 2]
        node, (priced, total, low, high) = edges.head, summaries
        is_first = np.ones(len(node), np.bool_)
        is_first[1:] = (node[1:] != node[:-1]) | (total[1:] - total[:-1] > self._grain)
        first, head = np.flatnonzero(is_first), is_first.cumsum(dtype=np.int32) - 1
        best = np.maximum.reduceat(priced, first)
        places = np.where(priced == best.take(head), np.arange(len(node)), len(node))
        totals = total.take(np.minimum.reduceat(places, first))
        merged = Summaries(
            best, totals, np.minimum.reduceat(low, first), np.maximum.reduceat(high, first)
        )
        self._open[layer] = _Bins(starts(node.take(first) - first_node, stop - first_node), merged)
        self._layers.append(edges._replace(head=head, step=total - totals.take(head)))
        self._held += size_in_bytes(self._layers[-1])

    def _require(self, size: float) -> None:
        self._budget.require(self._held + size, "Binning the totals")
