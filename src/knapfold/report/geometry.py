"""Where items go in a picture, for SVG and matplotlib alike. Large inputs are pooled."""

from __future__ import annotations

from typing import Any, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from knapfold.structures.structure import Structure

_MOST_LEAVES, _MOST_DEPTH = 240, 60
_MOST_BANDS, _CELLS = 32, 240


class Bars(NamedTuple):
    """A list in bars of `pooled` items each; the last may have fewer."""

    items: int
    pooled: int

    @classmethod
    def of(cls, items: int, most: int = 1000) -> Bars:
        return cls(items, max(1, -(-items // most)))

    @property
    def edges(self) -> NDArray[np.int64]:
        return np.append(np.arange(0, self.items, self.pooled), self.items)

    def means(self, values: NDArray[Any]) -> NDArray[np.float64]:
        sums = np.add.reduceat(values.astype(float), self.edges[:-1])
        return np.asarray(sums / np.diff(self.edges))

    def extremes(self, values: NDArray[np.float64]) -> tuple[NDArray[np.float64], ...]:
        """The least and the greatest in each bar. NaN only where the bar has nothing else."""
        return tuple(pick.reduceat(values, self.edges[:-1]) for pick in (np.fmin, np.fmax))


class Tiles(NamedTuple):
    """An icicle plot. A block is as wide as the subtrees that start in it."""

    levels: int
    """How many depths a band holds."""
    band: NDArray[np.int64]
    left: NDArray[np.float64]
    """From 0 to 1, as is `right`."""
    right: NDArray[np.float64]
    head: NDArray[np.int64]
    """The top item of its first subtree."""
    items: NDArray[np.int64]
    chosen: NDArray[np.int64]


class Outline(NamedTuple):
    """A forest's shape, by item."""

    parents: NDArray[np.int64]
    order: NDArray[np.int64]
    depth: NDArray[np.int64]
    size: NDArray[np.int64]
    leaves: NDArray[np.int64]

    @classmethod
    def of(cls, structure: Structure) -> Outline:
        assert structure.parents is not None
        parents, order = structure.parents.tolist(), structure.preorder.tolist()
        # The extra place at -1 is the parent of the roots.
        depth, size, leaves = ([start] * (len(order) + 1) for start in (-1, 1, 0))
        for item in order:
            depth[item] = depth[parents[item]] + 1
        for item in reversed(order):
            leaves[item] = leaves[item] or 1
            size[parents[item]] += size[item]
            leaves[parents[item]] += leaves[item]
        measures = (np.array(each[:-1], np.int64) for each in (depth, size, leaves))
        return cls(structure.parents, structure.preorder, *measures)

    @property
    def leaf_count(self) -> int:
        return int((self.size == 1).sum())

    @property
    def is_small(self) -> bool:
        """Whether there is room to draw every item."""
        return self.leaf_count <= _MOST_LEAVES and int(self.depth.max()) <= _MOST_DEPTH

    def rows(self, heights: NDArray[np.float64]) -> NDArray[np.float64]:
        """Each leaf is amid a row of its height, and a parent amid its first and last child."""
        rows = np.zeros(len(self.order))
        taken = (heights * (self.size == 1))[self.order]
        rows[self.order] = np.cumsum(taken) - taken / 2
        child_rows: dict[int, list[float]] = {}
        for item in self.order[::-1].tolist():
            if below := child_rows.get(item):
                rows[item] = (below[0] + below[-1]) / 2
            child_rows.setdefault(int(self.parents[item]), []).append(rows[item])
        return rows

    def blocks(self, chosen: NDArray[np.bool_]) -> Tiles:
        """Each item is in one block. Thin neighbours share one, and so do depths in a deep tree."""
        depth, size, count = self.depth[self.order], self.size[self.order], len(self.order)
        levels = int(depth.max()) // _MOST_BANDS + 1
        # In preorder within a band, an item follows the head that it descends from.
        by_band = np.argsort(depth // levels, kind="stable")
        is_head = depth[by_band] % levels == 0
        heads = by_band[is_head]
        band, cell = depth[heads] // levels, heads * _CELLS // count
        wide = size[heads] * _CELLS >= count
        opens = np.append(True, (np.diff(band) > 0) | (np.diff(cell) > 0) | wide[1:] | wide[:-1])
        starts = np.flatnonzero(is_head)[opens]
        return Tiles(
            levels,
            band[opens],
            heads[opens] / count,
            np.maximum.reduceat(heads + size[heads], np.flatnonzero(opens)) / count,
            self.order[heads[opens]],
            np.diff(starts, append=count),
            np.add.reduceat(chosen[self.order][by_band].astype(np.int64), starts),
        )


class Pooled(Protocol):
    """Blocks of a picture, with how many items each holds and how many of them are chosen."""

    @property
    def items(self) -> NDArray[np.int64]: ...
    @property
    def chosen(self) -> NDArray[np.int64]: ...


SHADES = ("none chosen", "under a third", "a third to two thirds", "over two thirds", "all chosen")


def shades(blocks: Pooled) -> NDArray[np.int64]:
    """Each block's place in SHADES."""
    thirds, items = 3 * blocks.chosen, blocks.items
    steps = [thirds > 0, thirds >= items, thirds > 2 * items, thirds == 3 * items]
    return np.asarray(np.sum(steps, axis=0))
