"""A tree: every item and edge where they fit, and an icicle plot where they do not."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from knapfold.report.drawing.shapes import WIDTH, Drawing, box, disc, fitted, length, line
from knapfold.report.layout import SHADES, Blocks, Outline, shades
from knapfold.report.view import View

_ROW, _LABEL_HEIGHT, _LONGEST_LABEL, _LONGEST_EDGE = 22, 13, 220, 180
_LEFT, _RIGHT = 56, WIDTH - 140


def tree(view: View) -> Drawing:
    outline = Outline.of(view.specification.structure)
    return _dendrogram(view, outline) if outline.is_small else _icicle(view, outline)


def _dendrogram(view: View, outline: Outline) -> Drawing:
    """Roots are on the left. An inner item's label lies on the edge that leads to it."""
    pitch = min(_ROW, max(4.0, 1000 / outline.leaf_count))
    leaves = np.flatnonzero(outline.size == 1).tolist()
    margin = min(max(length(view.caption(leaf)) for leaf in leaves), _LONGEST_LABEL) + 12
    margin = margin if pitch >= _LABEL_HEIGHT else 8
    step = min((WIDTH - margin) / (outline.depth.max() + 1), _LONGEST_EDGE)
    x, y = (outline.depth + 1.0) * step, outline.rows() * pitch + 22
    drawing = Drawing(f"The {len(x):,} items, with the root on the left.", float(y.max()) + 12)
    drawing.key = [("chosen dot", "chosen"), ("hollow dot", "not chosen")]
    _draw_edges(drawing, view, outline, x, y)
    radius = min(5, max(2, min(pitch, step) * 0.35))
    for item, chosen in enumerate(view.chosen.tolist()):
        style, label = ("chosen item" if chosen else "hollow item"), view.caption(item)
        drawing.draw(style, disc(x[item], y[item], radius * (1 if chosen else 0.7)), label)
        weight, span = "strong" if chosen else "quiet", outline.leaves[item] * pitch
        if outline.size[item] == 1 and span >= _LABEL_HEIGHT:
            drawing.write(x[item] + 9, y[item], fitted(label, WIDTH - x[item] - 9), weight)
        elif span >= _ROW:
            drawing.write(x[item] - 6, y[item] - 9, fitted(label, step - 9), f"end {weight}")
    return drawing


def _draw_edges(
    drawing: Drawing, view: View, outline: Outline, x: NDArray[np.float64], y: NDArray[np.float64]
) -> None:
    links = [(item, up) for item, up in enumerate(outline.parents.tolist()) if up >= 0]
    for style, wanted in (("edge", False), ("joined", True)):
        elbows = (
            line(x[up], y[up], x[up], y[item], x[item], y[item])
            for item, up in links
            if (view.chosen[item] and view.chosen[up]) == wanted
        )
        drawing.draw(style, elbows)


def _icicle(view: View, outline: Outline) -> Drawing:
    blocks = outline.blocks(view.chosen)
    bands = int(blocks.band.max()) + 1
    pitch = min(40, max(18, 480 / bands))
    description = (
        f"The {len(view.chosen):,} items, with the root on top. A block lies under its parent and "
        "is as wide as its subtree. Thin blocks are pooled"
    )
    description += f", and so is every {blocks.levels:,} levels." if blocks.levels > 1 else "."
    drawing = Drawing(description, 24 + bands * pitch)
    drawing.key = [(f"shade-{shade}", words) for shade, words in enumerate(SHADES)]
    _draw_blocks(drawing, view, blocks, pitch)
    drawing.write(_LEFT - 8, 8, "depth", "end quiet")
    drawing.write(WIDTH, 8, "chosen of all", "end quiet")
    chosen, items = (np.bincount(blocks.band, each) for each in (blocks.chosen, blocks.items))
    for band in range(bands):
        middle = 20 + (band + 0.5) * pitch
        drawing.write(_LEFT - 8, middle, f"{band * blocks.levels:,}", "end quiet")
        drawing.write(WIDTH, middle, f"{chosen[band]:,.0f} of {items[band]:,.0f}", "end quiet")
    return drawing


def _draw_blocks(drawing: Drawing, view: View, blocks: Blocks, pitch: float) -> None:
    span, shade = _RIGHT - _LEFT, shades(blocks)
    x, y = _LEFT + blocks.left * span, 20 + blocks.band * pitch
    width = (blocks.right - blocks.left) * span
    width = np.maximum(width - (width > 3), 1)
    for level in range(len(SHADES)):
        thin = np.flatnonzero((shade == level) & (width < 24))
        drawing.draw(f"shade-{level}", (box(x[at], y[at], width[at], pitch - 2) for at in thin))
    for at in np.flatnonzero(width >= 24):
        label, items = view.caption(int(blocks.head[at])), blocks.items[at]
        tip = label if items == 1 else f"{blocks.chosen[at]:,} of {items:,} chosen, from {label}"
        drawing.draw(f"shade-{shade[at]}", box(x[at], y[at], width[at], pitch - 2), tip)
        if items == 1:
            style = "inverse" if shade[at] else "quiet"
            drawing.write(x[at] + 4, y[at] + pitch / 2 - 1, fitted(label, width[at] - 6), style)
