"""A list as a timeline: a bar for each item's value, over a lane that shows what is chosen.

Under those goes a panel for each number that the user's functions carry along the list.
"""

from __future__ import annotations

import math

import numpy as np

from knapfold.report.carried import Carried, carried
from knapfold.report.drawing.shapes import WIDTH, Drawing, Scale, box, fitted, length, line
from knapfold.report.geometry import Bars
from knapfold.report.solution_view import View, number

_BARS_IN_STRIP = 200
_LEFT, _RIGHT = 76, WIDTH - 8
_LANE = 18
_WIDEST_BAR, _LONGEST_LABEL = 72, 200
_SLANT_PITCH = 20
"""Slanted labels need bars this far apart."""


def timeline(view: View) -> Drawing:
    return _Timeline(view).drawing


class _Timeline:
    """Long lists wrap into strips, as text does into lines."""

    def __init__(self, view: View) -> None:
        self._view, self._bars = view, Bars.of(len(view.chosen))
        self._carried = carried(view)
        count = len(self._bars.edges) - 1
        strips = math.ceil(count / _BARS_IN_STRIP)
        across = math.ceil(count / strips)
        self._pitch = min((_RIGHT - _LEFT) / across, _WIDEST_BAR)
        self._gap = self._pitch * 0.15 if self._pitch > 4.5 else 0
        self.drawing = Drawing(self._description() + self._about_variables(), height=8)
        if self._bars.pooled == 1 and view.heights:
            self.drawing.key = [("chosen", "chosen"), ("unchosen", "not chosen")]
        for start in range(0, count, across):
            strip = range(start, min(start + across, count))
            self._draw_bars(strip, 150 if strips == 1 else 64)
            self._draw_lanes(strip)
            for variable in self._carried:
                self._draw_variable(strip, variable, 72 if strips == 1 else 44)
            self._draw_labels(strip)

    def _description(self) -> str:
        pooled, heights = self._bars.pooled, self._view.heights
        text = f"The {self._bars.items:,} items in order."
        if pooled == 1:
            return text + (f" Bars show {heights[0]}." if heights else "")
        text += f" Each step pools {pooled:,} items: "
        text += f"grey bars show their mean {heights[0]}, and " if heights else ""
        return text + "the height of the lane shows the share chosen."

    def _about_variables(self) -> str:
        if not self._carried:
            return ""
        names = ", ".join(each.name for each in self._carried)
        if self._bars.pooled == 1:
            return f" Lines show the value after each item of: {names}."
        return f" Bands show the range within each step of: {names}."

    def _box(self, strip: range, bar: int, top: float, height: float) -> str:
        left = _LEFT + (bar - strip.start) * self._pitch
        return box(left + self._gap / 2, top, self._pitch - self._gap, height)

    def _draw_bars(self, strip: range, height: float) -> None:
        if self._view.heights is None:
            return
        drawing, values = self.drawing, self._bars.means(self._view.heights[1])
        low, high = min(values.min(), 0), max(values.max(), 0)
        y = Scale(low, high, drawing.height + height, drawing.height)
        self._draw_grid(strip, y, 4 if height > 100 else 2)
        boxes = {bar: self._box(strip, bar, y(0), y(values[bar]) - y(0)) for bar in strip}
        if self._bars.pooled > 1:
            drawing.draw("unchosen", boxes.values())
        else:
            for item, outline in boxes.items():
                style = "chosen item" if self._view.chosen[item] else "unchosen item"
                drawing.draw(style, outline, f"{self._view.caption(item)}: {number(values[item])}")
        drawing.height += height + 8

    def _draw_lanes(self, strip: range) -> None:
        drawing = self.drawing
        height = _LANE - 6 if self._bars.pooled == 1 else 2 * _LANE
        for label, members in self._view.lanes.items():
            shares, floor = self._bars.means(members), drawing.height + height
            # A lone chosen item among a thousand must still show.
            tall = np.maximum(shares * height, 2)
            drawing.draw("track", box(_LEFT, drawing.height, len(strip) * self._pitch, height))
            boxes = (self._box(strip, bar, floor, -tall[bar]) for bar in strip if shares[bar])
            drawing.draw("chosen lane", boxes)
            drawing.write(_LEFT - 6, floor - height / 2, fitted(label, _LEFT - 6), "end")
            drawing.height += height + 4

    def _draw_variable(self, strip: range, variable: Carried, height: float) -> None:
        drawing, top = self.drawing, self.drawing.height + 22
        lows, highs = self._bars.extremes(variable.values)
        y = Scale(np.nanmin(lows), np.nanmax(highs), top + height, top)
        drawing.write(_LEFT, top - 12, fitted(variable.name, _RIGHT - _LEFT), "strong")
        self._draw_grid(strip, y, 3 if height > 50 else 2)
        bars = [bar for bar in strip if not np.isnan(lows[bar])]
        if self._bars.pooled > 1:
            spans = ((bar, y(highs[bar]), y(lows[bar]) - y(highs[bar])) for bar in bars)
            drawing.draw("chosen", (self._box(strip, x, at - 1, tall + 2) for x, at, tall in spans))
        elif bars:
            ends = ((bar - strip.start + side, lows[bar]) for bar in bars for side in (0, 1))
            corners = (each for x, value in ends for each in (_LEFT + x * self._pitch, y(value)))
            drawing.draw("joined", line(*corners), variable.name)
        drawing.height = top + height + 10

    def _draw_grid(self, strip: range, y: Scale, about: int) -> None:
        right = _LEFT + len(strip) * self._pitch
        for value, label in y.ticks(about):
            self.drawing.draw("grid", line(_LEFT, y(value), right, y(value)))
            self.drawing.write(_LEFT - 6, y(value), label, "end quiet")

    def _draw_labels(self, strip: range) -> None:
        items = self._bars.edges[strip.start : strip.stop].tolist()
        labels = [fitted(self._label(item), _LONGEST_LABEL) for item in items]
        needed = max(map(length, labels)) + 6
        if needed > self._pitch >= _SLANT_PITCH:
            self._write_all(items, labels, "end slanted")
            self.drawing.height += 0.72 * needed + 20
            return
        if needed <= self._pitch:
            self._write_all(items, labels, "middle")
        else:
            self._write_some(labels, needed + 24)
        self.drawing.height += 34

    def _label(self, item: int) -> str:
        counted = (
            self._view.specification.marks.quantities is not None and self._pitch >= _SLANT_PITCH
        )
        return self._view.caption(item) if counted else self._view.name(item)

    def _write_all(self, items: list[int], labels: list[str], style: str) -> None:
        for place, (item, label) in enumerate(zip(items, labels, strict=True)):
            weight = "strong" if self._view.chosen[item] else "quiet"
            x = _LEFT + (place + 0.5) * self._pitch
            label = fitted(label, 1.35 * x)  # A slanted label must not leave the picture.
            self.drawing.write(x, self.drawing.height + 6, label, f"{style} {weight}")

    def _write_some(self, labels: list[str], room: float) -> None:
        least, top = math.ceil(room / self._pitch), self.drawing.height
        every = next((each for each in (2, 4, 6, 12, 24, 48) if each >= least), least)
        for place in range(0, len(labels), every):
            if (x := _LEFT + place * self._pitch) + length(labels[place]) < WIDTH:
                self.drawing.draw("edge", line(x, top - 3, x, top + 12))
                self.drawing.write(x + 3, top + 7, labels[place], "quiet")
