"""A circuit's nodes and edges before they carry numbers: each layer's table, written out."""

from __future__ import annotations

from dataclasses import field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from knapfold.arrays import NONE
from knapfold.automata.model import Counter, Integers, Limit
from knapfold.automata.reduce import reduce
from knapfold.automata.skeleton import Indices, Skeleton
from knapfold.automata.tables import NO_EFFECT, NO_LEVEL, Effect, Numbering, Table, Unrolled
from knapfold.circuit.lowering.trimming import Packed, trimmed
from knapfold.kernels.layers import write_edges
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget, OutOfMemory

if TYPE_CHECKING:
    from knapfold.circuit.lowering.copies import Copies


BYTES_AN_EDGE = 120

Narrow = NDArray[np.int32]


@dataclass(frozen=True, eq=False)
class Guesses:
    """What the nodes of a graph's frame take for the marks of its bags, as sets of slots."""

    chosen: Integers
    """By node."""
    known: list[int]
    """By layer."""
    bags: list[int]
    """By item."""


@dataclass(frozen=True, eq=False)
class Frame:
    """One case of a problem: the runs that end under the same `limits`."""

    limits: tuple[Limit, ...]
    effects: list[Effect]

    layer_start: Narrow
    layer_left: Narrow
    layer_right: Narrow
    edge_start: Narrow
    left: Narrow
    right: Narrow

    current: Narrow
    """By edge, as are the rest: the item at which terms are read."""
    level: Narrow
    effect: Narrow
    copies: Indices | None
    """The copies after the first that the edge adds, where marks are pooled."""
    added: dict[Counter, Integers] = field(default_factory=dict)
    """What a step program adds to counters, in their units. Those need not be whole."""
    guesses: Guesses | None = None

    @cached_property
    def mark(self) -> Indices:
        mark = np.maximum(self.level, 0, out=np.empty(len(self.level), np.int64))
        return mark if self.copies is None else mark + self.copies

    @cached_property
    def item(self) -> Narrow:
        if self.copies is not None:
            return np.where((self.level >= 0) | (self.mark > 0), self.current, np.int32(NONE))
        item = self.level >> 31  # All ones, which is NONE, where there is no level.
        item |= self.current
        return item

    @cached_property
    def first_edges(self) -> Narrow:
        """By layer."""
        return self.edge_start[self.layer_start[:-1]]


def frames(
    unrolled: Unrolled, skeleton: Skeleton, quantities: Indices | None, budget: Budget
) -> list[Frame]:
    """A frame for each distinct set of final limits. `quantities` are given if marks are pooled."""
    copies = None
    if quantities is not None and unrolled.endings:
        from knapfold.circuit.lowering.copies import with_copies

        unrolled, skeleton, copies = with_copies(unrolled, skeleton, quantities, budget)
    cases = {frozenset(each.limits): each.limits for state in unrolled.endings for each in state}
    made: list[Frame] = []
    for key, limits in cases.items():
        endings = [
            tuple(e for e in each if frozenset(e.limits) == key) for each in unrolled.endings
        ]
        case = replace(unrolled, endings=endings)
        if copies is not None or len(cases) > 1:
            case = reduce(case, skeleton, budget)
        held = sum(len(frame.left) for frame in made)
        made.append(_write_out(_with_root(case), skeleton, limits, copies, held, budget))
    return made


def _with_root(case: Unrolled) -> Unrolled:
    rows = tuple(
        (0, state, 0, NO_LEVEL, Effect(ending.steps))
        for state, endings in enumerate(case.endings)
        for ending in endings
    )
    tables, table_of = [*case.tables, Table(1, rows)], np.append(case.table_of, len(case.tables))
    return Unrolled(tables, table_of, [], case.padded)


def _reads(skeleton: Skeleton) -> Narrow:
    """By layer, with the root's: its item, and its left and right layer."""
    reads = np.empty((3, len(skeleton) + 1), np.int32)
    reads[0, :-1], reads[1, :-1], reads[2, :-1] = skeleton.item, skeleton.left, skeleton.right
    reads[:, -1] = NONE, len(skeleton) - 1, NONE
    return reads


def _write_out(
    case: Unrolled,
    skeleton: Skeleton,
    limits: tuple[Limit, ...],
    copies: Copies | None,
    edges_held: int,
    budget: Budget,
) -> Frame:
    effects = Numbering([NO_EFFECT])
    packed = Packed.of(case, effects)
    _require_room(edges_held + packed.edges, budget)
    packed = trimmed(packed, budget) if case.padded else packed
    table_of, reads = packed.table_of, _reads(skeleton)
    layer_start = np.zeros(len(table_of) + 1, np.int32)
    edge_start = np.zeros(packed.nodes + 1, np.int32)
    current, left, right, level, effect = by_edge = np.empty((5, packed.edges), np.int32)
    write_edges(
        packed.rows, _starts(packed.sizes), table_of, reads, layer_start, edge_start, by_edge
    )
    return Frame(
        limits,
        effects.values,
        layer_start,
        reads[1],
        reads[2],
        edge_start,
        left,
        right,
        current,
        level,
        effect,
        None if copies is None else _copies_by_edge(copies, packed.sizes[table_of], level),
    )


def _copies_by_edge(copies: Copies, sizes: Indices, level: Narrow) -> Indices:
    from knapfold.circuit.lowering.copies import DIGIT

    digit, prefix = (np.repeat(np.append(each, 0), sizes) for each in copies)
    return np.where(level == DIGIT, digit, prefix) * (level < NO_LEVEL)


def _starts(sizes: NDArray[np.integer]) -> Narrow:
    starts = np.zeros(len(sizes) + 1, np.int32)
    np.add.accumulate(sizes, dtype=np.int32, out=starts[1:])
    return starts


def _require_room(edges: int, budget: Budget) -> None:
    budget.check()
    budget.require(edges * BYTES_AN_EDGE, f"A circuit of {edges:,} edges")
    if edges >= 2**31:
        raise OutOfMemory(f"A circuit of {edges:,} edges is too large. Use fewer items or states.")
