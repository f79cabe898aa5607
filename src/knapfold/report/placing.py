"""Where a graph's items go in a picture: at their coordinates, on their grid, or by distance."""

from __future__ import annotations

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from knapfold.arrays import Flags, Floats, Integers
from knapfold.errors import InputError
from knapfold.report.solution_view import LARGEST_DRAWN
from knapfold.structures.adjacency import Adjacency
from knapfold.structures.structure import Structure
from knapfold.structures.table import Table

MOST_DRAWN = 5000
"""More items than this, or four times as many edges, are pooled."""

_AXES = ("x", "y"), ("lon", "lat"), ("longitude", "latitude")
_PIVOTS, _MOST_RELAXED, _ROUNDS = 24, 1200, 40
_CELLS = 155
"""The most along the longer side."""
_GOLDEN_ANGLE = 2.399963


class Cells(NamedTuple):
    """The squares that hold any item, each by its lower left corner."""

    corners: Floats
    side: float
    head: Integers
    """Its first item."""
    items: Integers
    chosen: Integers


class Placing(NamedTuple):
    points: Floats
    """By item, x and y. Up is the greater y."""
    words: str
    """How they were placed."""
    is_grid: bool = False

    @classmethod
    def of(cls, structure: Structure) -> Placing:
        for names in _AXES:
            if (points := _coordinates(structure.table, names)) is not None:
                return cls(points, f"at their {names[0]} and {names[1]}")
        if columns := structure.edges.columns:
            row, column = np.divmod(np.arange(len(structure)), columns)
            return cls(np.column_stack([column, -row]).astype(float), "row by row", True)
        return cls(_by_distance(structure.edges), "placed by their distances in the graph")

    def is_crowded(self, graph: Adjacency) -> bool:
        return graph.items > MOST_DRAWN or len(graph.pairs) > 4 * MOST_DRAWN

    def cells(self, chosen: Flags) -> Cells:
        """On a grid, a cell holds whole items."""
        low, span = self.points.min(axis=0), float(np.ptp(self.points, axis=0).max())
        side = float(np.ceil((span + 1) / _CELLS)) if self.is_grid else span / _CELLS or 1.0
        places = ((self.points - low) / side).astype(np.int64)
        _, head, cell = np.unique(places @ [_CELLS + 1, 1], return_index=True, return_inverse=True)
        corners = places[head] * side + low - 0.5 * self.is_grid
        return Cells(corners, side, head, np.bincount(cell), np.bincount(cell, chosen).astype(int))


def _coordinates(table: Table, names: tuple[str, str]) -> Floats | None:
    """None unless every item has both."""
    with suppress(InputError, OverflowError):
        axes = [table.numbers(table.resolve(name)) for name in names]
        points = np.column_stack([each.units.astype(float) / float(each.scale) for each in axes])
        if np.abs(points).max() < LARGEST_DRAWN:
            return points
    return None


def _by_distance(graph: Adjacency) -> Floats:
    """Each part of the graph by itself, and the parts on shelves, the largest first."""
    queue, distance = graph.breadth_first(np.arange(graph.items))
    parts = sorted(np.split(queue, np.flatnonzero(distance[queue] == 0)[1:]), key=len, reverse=True)
    whole = graph.among(np.concatenate(parts))
    pairs = whole.pairs[np.argsort(whole.pairs[:, 0], kind="stable")]
    starts = np.cumsum([0, *map(len, parts)])
    edges = np.split(pairs, pairs[:, 0].searchsorted(starts[1:-1]))
    shapes = [
        _part(Adjacency(len(x), y - at)) for x, y, at in zip(parts, edges, starts, strict=False)
    ]
    sizes = np.array([each.max(axis=0) + 1 for each in shapes])
    width = max(sizes[:, 0].max(), np.sqrt(2 * sizes.prod(axis=1).sum()))
    points, x, y, shelf = np.empty((graph.items, 2)), 0.0, 0.0, 0.0
    for part, shape, (across, down) in zip(parts, shapes, sizes.tolist(), strict=True):
        if x + across > width:
            x, y, shelf = 0.0, y + shelf, 0.0
        points[part] = (shape + np.array([x, y])) * [1, -1]
        x, shelf = x + across, max(shelf, down)
    return points


def _part(graph: Adjacency) -> Floats:
    """A connected graph, with edges about 1 long, from the origin."""
    if graph.items <= 2:
        return np.array([[0.0, 0.0], [1.0, 0.0]])[: graph.items]
    points = _scaled(graph)
    # Twins, such as the leaves of one node, have the same distances and so the same place.
    turns = _GOLDEN_ANGLE * np.arange(graph.items)
    points += 0.3 * np.column_stack([np.cos(turns), np.sin(turns)])
    if graph.items <= _MOST_RELAXED:
        points = _relaxed(points, np.array([_from(graph, each) for each in range(graph.items)]))
    shifted: Floats = points - points.min(axis=0)
    return shifted


def _scaled(graph: Adjacency) -> Floats:
    """Classical scaling of the distances to a few pivots that lie far apart (Brandes and Pich)."""
    rows = [nearest := _from(graph, 0)]
    while len(rows) < min(_PIVOTS, graph.items):
        rows.append(_from(graph, int(nearest.argmax())))
        nearest = np.minimum(nearest, rows[-1])
    squares = np.array(rows) ** 2
    squares -= squares.mean(axis=0)
    squares -= squares.mean(axis=1, keepdims=True)
    strengths, axes = np.linalg.eigh(squares @ squares.T)
    points = squares.T @ axes[:, :-3:-1] / np.maximum(strengths[:-3:-1], 1e-9) ** 0.25
    lengths = np.hypot(*(points[graph.pairs[:, 0]] - points[graph.pairs[:, 1]]).T)
    scaled: Floats = points / max(lengths.mean(), 1e-9)
    return scaled


def _relaxed(points: Floats, distances: Floats) -> Floats:
    """Stress majorisation: each point moves to where the others, mainly near ones, want it."""
    moving, distances = points.astype(np.float32), distances.astype(np.float32)
    pull = (distances > 0) / np.maximum(distances, 1)
    weights = pull**2
    totals = weights.sum(axis=1, keepdims=True)
    for _ in range(_ROUNDS):
        across, down = (axis[:, None] - axis for axis in moving.T.copy())
        push = pull / np.sqrt(across * across + down * down + 1e-6)
        wanted = (weights - push) @ moving + push.sum(axis=1, keepdims=True) * moving
        moving = 0.1 * moving + 0.9 * wanted / totals
    return moving.astype(np.float64)


def _from(graph: Adjacency, item: int) -> Floats:
    return graph.breadth_first(np.array([item]))[1].astype(float)
