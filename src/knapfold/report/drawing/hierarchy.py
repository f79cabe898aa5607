"""A tree: every item and edge where they fit, and an icicle plot where they do not."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from knapfold.report.drawing.shapes import WIDTH, Drawing, box, disc, fitted, length, line
from knapfold.report.geometry import SHADES, Outline, Tiles, shades
from knapfold.report.solution_view import View

_ROW, _LABEL_HEIGHT, _LONGEST_LABEL, _LONGEST_EDGE = 22, 13, 220, 180
_MOST_LABELS = 60
_LEFT, _RIGHT = 56, WIDTH - 140


def tree(view: View) -> Drawing:
    outline = Outline.of(view.specification.structure)
    return _dendrogram(view, outline) if outline.is_small else _icicle(view, outline)


def _dendrogram(view: View, outline: Outline) -> Drawing:
    """Roots are on the left. Where leaves are crowded, only the chosen ones get room for labels."""
    pitch = min(_ROW, max(4.0, 900 / outline.leaf_count))
    leaves = np.flatnonzero(outline.size == 1)
    roomy = view.chosen & (view.chosen[leaves].sum() <= _MOST_LABELS)
    heights = np.where(roomy, max(pitch, _LABEL_HEIGHT), pitch)
    labelled = leaves[heights[leaves] >= _LABEL_HEIGHT].tolist()
    longest = max((length(view.caption(leaf)) for leaf in labelled), default=0)
    step = (WIDTH - min(longest, _LONGEST_LABEL) - 12) / (outline.depth.max() + 1)
    step = min(step, _LONGEST_EDGE)
    x, y = (outline.depth + 1.0) * step, outline.rows(heights) + 12
    drawing = Drawing(f"The {len(x):,} items, with the root on the left.", float(y.max()) + 12)
    drawing.key = [("chosen dot", "chosen"), ("hollow dot", "not chosen")]
    _draw_edges(drawing, view, outline, x, y)
    for item, chosen in enumerate(view.chosen.tolist()):
        label, weight = view.caption(item), "strong" if chosen else "quiet"
        radius = min(5, max(2, min(heights[item], step) * 0.35)) * (1 if chosen else 0.7)
        drawing.draw(
            f"{'chosen' if chosen else 'hollow'} item", disc(x[item], y[item], radius), label
        )
        if item in labelled:
            drawing.write(x[item] + 9, y[item], fitted(label, WIDTH - x[item] - 9), weight)
        elif outline.leaves[item] * pitch >= _ROW:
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
    description += f", and a row pools {blocks.levels:,} levels." if blocks.levels > 1 else "."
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


def _draw_blocks(drawing: Drawing, view: View, blocks: Tiles, pitch: float) -> None:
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
            style = "inverse" if shade[at] else "quiet bare"
            drawing.write(x[at] + 4, y[at] + pitch / 2 - 1, fitted(label, width[at] - 6), style)
