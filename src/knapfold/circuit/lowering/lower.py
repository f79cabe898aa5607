"""From a condition on a structure to circuits: lay out, cap quantities, frame, and fill in."""

from __future__ import annotations

from dataclasses import field, replace
from typing import TYPE_CHECKING

import numpy as np

from knapfold.automata.endings import intersect, programs
from knapfold.automata.model import Condition, Counter, Integers, Limit
from knapfold.circuit.lowering.aims import EVERY, Aim, Explored
from knapfold.circuit.lowering.columns import Edges
from knapfold.circuit.lowering.counters import Counters
from knapfold.circuit.lowering.fitting import ValueScale, fit_objectives
from knapfold.circuit.lowering.frame import BYTES_AN_EDGE, Frame, frames
from knapfold.circuit.lowering.layout import Layout, lay_out
from knapfold.circuit.lowering.sparse import find_sparse
from knapfold.circuit.model import LayeredCircuit
from knapfold.errors import RuleError
from knapfold.runtime.cache import shape_key, shared
from knapfold.runtime.deferred import dataclass, replaced
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marks
from knapfold.structures.structure import Structure

if TYPE_CHECKING:
    from knapfold.circuit.lowering.unlimited import Caps


_FEW_COPIES = 16
"""Up to this quantity, working out caps costs more than the digits that it saves."""

_MOST_SHARED_EDGES = 100_000
"""Larger circuits take far longer to search than to build, and are not worth their memory."""

Boxes = dict[Frame, tuple[Limit, ...]]
"""The cases of a problem, each with one limit for each counter that it limits."""


@dataclass(frozen=True, eq=False)
class Lowered:
    layout: Layout
    edges: Edges | None = None
    circuits: list[LayeredCircuit] = field(default_factory=list)
    """Disjoint cases that hold every valid selection. There are none if the states allow none."""
    narrowed: list[LayeredCircuit] | None = None
    """Where counters were rounded, `circuits` hold a few selections too many, these too few."""
    endless: list[int] = field(default_factory=list)
    """The items of which no limit caps the copies. The circuits hold only the first few."""
    scale: ValueScale = field(default_factory=ValueScale)
    limits: list[tuple[Limit, ...]] = field(default_factory=list)
    """For each circuit, its exact limits on the grand totals."""
    counters: Counters | None = None
    """Kept only where some were rounded."""
    explored: Explored | None = None
    refusal: RuleError | None = None
    """Why the circuits come from trying every marking, where they do."""


def lower(
    structure: Structure,
    marks: Marks,
    condition: Condition,
    objectives: list[tuple[int, Counter]],
    budget: Budget,
    tracked: Counter | None = None,
    spare: int = 0,
    aim: Aim = EVERY,
) -> Lowered:
    """`objectives` are signs and counters. A `tracked` counter is the first of every circuit."""

    def without_values() -> Lowered:
        layout, boxes, endless = _framed(structure, marks, condition, budget, spare)
        lowered = Lowered(layout, endless=endless)
        if boxes and (traces := programs(condition)):
            from knapfold.circuit.lowering.planning import Planner

            edges = Edges(list(boxes), len(structure), marks.levels)
            explored = Planner(traces, layout, edges, objectives, aim, budget).explore()
            boxes, lowered = (
                _boxes(explored.frames, explored.limits),
                replace(lowered, explored=explored),
            )
        return _with_counters(lowered, boxes, len(structure), marks, tracked, budget)

    lowered = shared(
        lambda: (condition, shape_key(structure, marks), tracked, spare),
        without_values,
        lambda made: not made.explored and _is_small(made.edges),
    )
    if lowered.edges is None:
        return lowered
    value, scale = fit_objectives(lowered.edges, objectives)
    circuits = _valued(lowered.circuits, lowered.edges, value)
    narrowed = lowered.narrowed and _valued(lowered.narrowed, lowered.edges, value)
    return replaced(lowered, circuits=circuits, narrowed=narrowed, scale=scale)


def _is_small(edges: Edges | None) -> bool:
    return edges is None or edges.starts[-1] <= _MOST_SHARED_EDGES


def _framed(
    structure: Structure, marks: Marks, condition: Condition, budget: Budget, spare: int
) -> tuple[Layout, Boxes, list[int]]:
    """All but the programs. Also gives the endless items."""
    # Each item has an edge at the least, so a limit that cannot be kept is known before any work.
    budget.require(len(structure) * BYTES_AN_EDGE, f"A circuit for {len(structure):,} items")
    layout = lay_out(structure, marks, condition, budget)
    caps = _caps(structure, marks, layout, spare, budget)
    made = _frames(layout, caps, budget)
    if layout.shape is not None:
        made = layout.shape.refine(made, budget)
    return layout, _boxes(made, layout.limits), caps.endless if caps else []


def _boxes(made: list[Frame], limits: tuple[Limit, ...]) -> Boxes:
    cases = {frame: intersect(frame.limits + limits) for frame in made}
    return {frame: box for frame, box in cases.items() if box is not None}


def _with_counters(
    lowered: Lowered,
    boxes: Boxes,
    items: int,
    marks: Marks,
    tracked: Counter | None,
    budget: Budget,
) -> Lowered:
    if not boxes:
        return replace(lowered, endless=[])
    edges = Edges(list(boxes), items, marks.levels)
    limited = [limit.counter for box in boxes.values() for limit in box]
    wanted = list(dict.fromkeys([*([tracked] if tracked else []), *limited, *edges.guarded]))
    sparse = dict.fromkeys(find_sparse(edges, (each for each in wanted if each is not tracked)))
    dense, size = [each for each in wanted if each not in sparse], edges.starts[-1]
    purpose = f"A circuit of {size:,} edges with {len(wanted):,} counters"
    budget.require(size * (BYTES_AN_EDGE + 16 * len(dense)), purpose)
    counters = Counters(edges, dense, list(sparse), budget)
    circuits = [counters.circuit(frame, box, widen=True) for frame, box in boxes.items()]
    lowered = replace(lowered, edges=edges, circuits=circuits)
    if not counters.rounded:
        return lowered
    narrowed = [counters.circuit(frame, box, widen=False) for frame, box in boxes.items()]
    return replace(lowered, narrowed=narrowed, limits=list(boxes.values()), counters=counters)


def _frames(layout: Layout, caps: Caps | None, budget: Budget) -> list[Frame]:
    if caps:
        return frames(layout.unrolled, layout.skeleton, caps.quantities, budget)
    return shared(
        lambda: layout.unrolled,
        lambda: frames(layout.unrolled, layout.skeleton, None, budget),
        lambda made: sum(len(frame.left) for frame in made) <= _MOST_SHARED_EDGES,
    )


def _caps(
    structure: Structure, marks: Marks, layout: Layout, spare: int, budget: Budget
) -> Caps | None:
    if not marks.pooled or marks.quantities is None:
        return None
    quantities = np.where(layout.skeleton.allowed[:, 1], marks.quantities, 0)
    from knapfold.circuit.lowering.unlimited import Caps, cap_unlimited

    if quantities.max(initial=0) <= _FEW_COPIES:
        return Caps(quantities, [])
    stepped, guarded = layout.stepped, layout.unrolled.guarded
    return cap_unlimited(structure, quantities, layout.cases, stepped, guarded, spare, budget)


def _valued(circuits: list[LayeredCircuit], edges: Edges, value: Integers) -> list[LayeredCircuit]:
    pairs = zip(circuits, edges.frames, strict=True)
    return [circuit.replace(value=value[edges.span(frame)]) for circuit, frame in pairs]
