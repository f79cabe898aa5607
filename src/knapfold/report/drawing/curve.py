"""A frontier as a staircase: the best value that each total can buy."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from knapfold.report.drawing.shapes import WIDTH, Drawing, Scale, disc, fitted, length, line, points
from knapfold.report.solution_view import number

_TOP, _BOTTOM, _RIGHT = 30, 330, WIDTH - 40
_MOST_DOTS = 150


def curve(pairs: Sequence[tuple[Any, Any]], column: str, objective: str) -> Drawing:
    """`pairs` are (total, value), by rising total."""
    totals, values = ([float(pair[part]) for pair in pairs] for part in (0, 1))
    y = Scale(min(values), max(values), _BOTTOM - 8, _TOP + 8)
    left = max(length(label) for _, label in y.ticks(5)) + 14
    x = Scale(min(totals), max(totals), left + 8, _RIGHT)
    description = f"The best value for each total of {column}, at {len(pairs):,} points."
    drawing = Drawing(description, _BOTTOM + 48)
    _draw_axes(drawing, x, y, left)
    drawing.write(0, 8, fitted(objective, WIDTH))
    drawing.write((left + _RIGHT) / 2, _BOTTOM + 36, fitted(f"total of {column}", WIDTH), "middle")
    places = [(x(total), y(value)) for total, value in zip(totals, values, strict=True)]
    drawing.draw("joined", _staircase(places))
    if len(pairs) <= _MOST_DOTS:
        for place, (total, value) in zip(places, pairs, strict=True):
            drawing.draw("chosen", disc(*place, 3.5), f"{column} {number(total)}: {number(value)}")
    return drawing


def _draw_axes(drawing: Drawing, x: Scale, y: Scale, left: float) -> None:
    for value, label in y.ticks(5):
        drawing.draw("grid", line(left, y(value), _RIGHT, y(value)))
        drawing.write(left - 6, y(value), label, "end quiet")
    for total, label in x.ticks(6):
        drawing.draw("edge", line(x(total), _BOTTOM, x(total), _BOTTOM + 5))
        drawing.write(x(total), _BOTTOM + 15, label, "middle quiet")
    drawing.draw("edge", line(left, _BOTTOM, _RIGHT, _BOTTOM))


def _staircase(places: list[tuple[float, float]]) -> str:
    """Of the points within one pixel's width, only the last is drawn."""
    apart = [here for here, following in pairwise(places) if int(here[0]) != int(following[0])]
    return line(*places[0]) + "".join(f"H{points(x)}V{points(y)}" for x, y in [*apart, places[-1]])
