"""From a condition on a structure to circuits: lay out, cap quantities, frame, and fill in."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from knapfold.automata.endings import intersect
from knapfold.automata.model import Condition, Counter
from knapfold.automata.skeleton import Indices
from knapfold.budget import Budget
from knapfold.circuit.columns import Edges
from knapfold.circuit.counters import Counters
from knapfold.circuit.fitting import ValueScale, fit_objectives
from knapfold.circuit.frame import BYTES_AN_EDGE, Frame, frames
from knapfold.circuit.layout import Layout, guarded_counters, lay_out, stepped_counters
from knapfold.circuit.model import Circuit
from knapfold.circuit.unlimited import Caps, cap_unlimited
from knapfold.sharing import shared
from knapfold.structures.marks import Marks
from knapfold.structures.structure import Structure

_FEW_COPIES = 16
"""Up to this quantity, working out caps costs more than the digits that it saves."""


@dataclass(frozen=True, eq=False)
class Lowered:
    layout: Layout
    circuits: list[Circuit] = field(default_factory=list)
    """Disjoint cases that hold every valid selection. There are none if the states allow none."""
    narrowed: list[Circuit] | None = None
    """Where counters were rounded, `circuits` hold a few selections too many, these too few."""
    scale: ValueScale = field(default_factory=ValueScale)
    counters: list[Counter] = field(default_factory=list)
    endless: list[int] = field(default_factory=list)
    """The items of which no limit caps the copies. The circuits hold only the first few."""


def lower(
    structure: Structure,
    marks: Marks,
    condition: Condition,
    objectives: list[tuple[int, Counter]],
    budget: Budget,
    tracked: Counter | None = None,
    spare: int = 0,
) -> Lowered:
    """`objectives` are signs and counters. A `tracked` counter is the first of every circuit."""
    layout = lay_out(structure, marks, condition, budget)
    caps = _caps(structure, marks, layout, spare)

    def make() -> list[Frame]:
        return frames(layout.unrolled, layout.skeleton, caps and caps.quantities, budget)

    every = make() if caps else shared(lambda: layout.unrolled, make)
    cases = {frame: intersect(frame.limits + layout.limits) for frame in every}
    boxes = {frame: box for frame, box in cases.items() if box is not None}
    if not boxes:
        return Lowered(layout)
    edges = Edges(list(boxes), len(structure), marks.levels)
    limited = [limit.counter for box in boxes.values() for limit in box]
    wanted = list(dict.fromkeys([*([tracked] if tracked else []), *limited, *edges.guarded]))
    size = int(edges.starts[-1])
    budget.require(size * (BYTES_AN_EDGE + 16 * len(wanted)), f"A circuit of {size:,} edges")
    counters = Counters(edges, wanted, budget)
    value, scale = fit_objectives(edges, objectives)

    def circuits(widen: bool) -> list[Circuit]:
        parts = zip(boxes.items(), edges.starts, edges.starts[1:], strict=False)
        return [
            _fill(frame, len(structure), value[start:stop], counters.of(frame, box, start, widen))
            for (frame, box), start, stop in parts
        ]

    narrowed = circuits(widen=False) if counters.rounded else None
    endless = caps.endless if caps else []
    return Lowered(layout, circuits(widen=True), narrowed, scale, counters.distinct, endless)


def _fill(frame: Frame, items: int, value: Indices, counters: dict[str, Any]) -> Circuit:
    return Circuit(
        items=items,
        layer_start=frame.layer_start,
        layer_left=frame.layer_left,
        layer_right=frame.layer_right,
        edge_start=frame.edge_start,
        left=frame.left,
        right=frame.right,
        item=frame.item,
        mark=frame.mark,
        value=value,
        **counters,
    )


def _caps(structure: Structure, marks: Marks, layout: Layout, spare: int) -> Caps | None:
    if not marks.pooled or marks.quantities is None:
        return None
    quantities = np.where(layout.skeleton.allowed[:, 1], marks.quantities, 0)
    if quantities.max(initial=0) <= _FEW_COPIES:
        return Caps(quantities, [])
    unrolled = layout.unrolled
    cases = {each.limits + layout.limits: None for state in unrolled.endings for each in state}
    stepped, guarded = stepped_counters(unrolled), guarded_counters(unrolled)
    return cap_unlimited(structure, quantities, list(cases), stepped, guarded, spare)
