"""An automaton as an arc diagram: states in a row, moves onward above it and moves back below."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import TYPE_CHECKING

from knapfold.report.drawing.shapes import WIDTH, Drawing, disc, fitted, line, points

if TYPE_CHECKING:
    from knapfold.solving.explanation import Diagram

MOST_STATES = 12
_RADIUS, _LOOP, _ENTRY = 17, 44, 40
_LONGEST_STEP = 180


def automaton(diagram: Diagram) -> Drawing:
    count = min(len(diagram.states), MOST_STATES)
    arrows = _arrows(diagram, count)
    step = min(WIDTH / count, _LONGEST_STEP)
    spans = [target - source for source, target in arrows if source is not None]
    above = max(_LOOP, _rise(max(spans, default=0))) + _RADIUS + 20
    below = max(_ENTRY, _rise(-min(spans, default=0))) + _RADIUS + 20
    description = (
        'Arrows carry marks: "in" is chosen and "out" is not. A double ring accepts. '
        "Moves that break the rule are left out."
    )
    if any(child is not None for _, child, _, _ in diagram.moves):
        description += " An item enters from below, then takes in each child's final state."
    if count < len(diagram.states):
        description += f" The first {count} of its {len(diagram.states):,} states are drawn."
    drawing = Drawing(description, above + below, step * count)
    for (source, target), label in arrows.items():
        end = (target + 0.5) * step
        if source is None:
            _draw_entry(drawing, end, above, fitted(label, step - 6))
        elif source == target:
            _draw_loop(drawing, end, above, fitted(label, step - 6))
        else:
            start, rise = (source + 0.5) * step, _rise(abs(target - source))
            _draw_arc(drawing, start, end, above, rise, fitted(label, abs(end - start) - 24))
    for state in range(count):
        x, accepts = (state + 0.5) * step, state in diagram.accepting
        rings = disc(x, above, _RADIUS) + disc(x, above, _RADIUS - 3.5) * accepts
        drawing.draw("state", rings, diagram.states[state])
        drawing.write(x, above, f"q{state}", "middle strong bare")
    return drawing


def _arrows(diagram: Diagram, count: int) -> dict[tuple[int | None, int], str]:
    """One label for all the moves between two states."""
    marks: dict[tuple[int | None, int], dict[str, None]] = defaultdict(dict)
    children: dict[tuple[int | None, int], set[int]] = defaultdict(set)
    marks[None, 0]["start"] = None
    for source, child, mark, target in diagram.moves:
        if max(source or 0, target) < count:
            labels = marks[source, target]
            if child is None:
                labels[_mark_words(mark)] = None
            else:
                children[source, target].add(child)
    for pair, states in children.items():
        marks[pair]["child " + " ".join(f"q{state}" for state in sorted(states))] = None
    return {pair: ", ".join(each) for pair, each in marks.items()}


def _mark_words(mark: object) -> str:
    return ("in" if mark else "out") if isinstance(mark, bool) else str(mark)


def _rise(span: int) -> float:
    return 22 if span <= 1 else 40 + 26 * span


def _draw_arc(
    drawing: Drawing, start: float, end: float, y: float, rise: float, label: str
) -> None:
    side = 1 if end > start else -1
    middle, control = (start + end) / 2, y - 2 * side * rise
    angle = math.atan2(control - y, middle - start)
    across, down = _RADIUS * math.cos(angle), _RADIUS * math.sin(angle)
    path = f"M{points(start + across, y + down)}Q{points(middle, control, end - across, y + down)}"
    drawing.draw("move", path)
    drawing.draw("ink", _head(end - across, y + down, -angle))
    drawing.write(middle, (y + down + control) / 2 - 9 * side, label, "middle")


def _draw_loop(drawing: Drawing, x: float, y: float, label: str) -> None:
    foot, peak = y - _RADIUS + 1, y - _RADIUS - _LOOP
    drawing.draw(
        "move", f"M{points(x - 6, foot)}C{points(x - 22, peak, x + 22, peak, x + 6, foot)}"
    )
    drawing.draw("ink", _head(x + 6, foot, math.atan2(foot - peak, -12)))
    drawing.write(x, peak + 1, label, "middle")


def _draw_entry(drawing: Drawing, x: float, y: float, label: str) -> None:
    drawing.draw("move", line(x, y + _RADIUS + _ENTRY - 8, x, y + _RADIUS))
    drawing.draw("ink", _head(x, y + _RADIUS, -math.pi / 2))
    drawing.write(x, y + _RADIUS + _ENTRY + 2, label, "middle")


def _head(x: float, y: float, heading: float) -> str:
    left, right = (
        (x - 9 * math.cos(heading + turn), y - 9 * math.sin(heading + turn)) for turn in (-0.4, 0.4)
    )
    return line(x, y, *left, *right) + "z"
