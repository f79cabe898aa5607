"""A graph: every item and edge where they fit, squares for a grid, and pooled squares if large."""

from __future__ import annotations

import numpy as np

from knapfold.arrays import Floats
from knapfold.report.drawing.shapes import WIDTH, Drawing, box, disc, fitted, line
from knapfold.report.geometry import SHADES, shades
from knapfold.report.placing import Placing
from knapfold.report.solution_view import View

_HEIGHT, _MARGIN, _LABEL_ROOM = 620, 14, 110
_MOST_LABELS, _MOST_TIPS = 60, 1500
_LARGEST_SQUARE, _LONGEST_EDGE = 44, 90


def network(view: View) -> Drawing:
    structure = view.specification.structure
    placing = Placing.of(structure)
    if placing.is_grid or placing.is_crowded(structure.edges):
        return _squares(view, placing)
    return _dots(view, placing)


def _dots(view: View, placing: Placing) -> Drawing:
    graph, chosen = view.specification.structure.edges, view.chosen
    is_labelled = graph.items <= _MOST_LABELS
    room = WIDTH - 2 * _MARGIN - _LABEL_ROOM * is_labelled
    points = _fitted(placing.points, room, _LONGEST_EDGE * np.sqrt(graph.items) * 2)
    description = f"The {graph.items:,} items and {len(graph.pairs):,} edges, {placing.words}."
    drawing = Drawing(description, float(points[:, 1].max()) + _MARGIN)
    drawing.key = [("chosen dot", "chosen"), ("hollow dot", "not chosen")]
    is_joined = chosen[graph.pairs].all(axis=1)
    for style, pairs in ("edge", graph.pairs[~is_joined]), ("joined", graph.pairs[is_joined]):
        drawing.draw(style, (line(*ends) for ends in points[pairs].reshape(-1, 4).tolist()))
    size = min(6, max(1.6, 70 / np.sqrt(graph.items)))
    for style, members, radius in ("hollow", ~chosen, 0.7 * size), ("chosen", chosen, size):
        items = np.flatnonzero(members).tolist()
        outlines = [disc(x, y, radius) for x, y in points[items].tolist()]
        _draw_items(drawing, view, f"{style} item", items, outlines)
    for item, (x, y) in enumerate(points.tolist() if is_labelled else []):
        weight = "strong" if chosen[item] else "quiet"
        drawing.write(x + 8, y - 7, fitted(view.caption(item), _LABEL_ROOM), weight)
    return drawing


def _fitted(points: Floats, width: float, longest: float) -> Floats:
    """On the page, at one scale for both axes."""
    span = np.ptp(points, axis=0)
    scale = 1 / (max(span[0] / min(width, longest), span[1] / min(_HEIGHT, longest)) or 1)
    corner = np.array([points[:, 0].min(), points[:, 1].max()])
    placed: Floats = (points - corner) * [scale, -scale] + _MARGIN
    return placed


def _draw_items(
    drawing: Drawing, view: View, style: str, items: list[int], outlines: list[str]
) -> None:
    if len(view.chosen) > _MOST_TIPS:
        drawing.draw(style, outlines)
        return
    for item, outline in zip(items, outlines, strict=True):
        drawing.draw(style, outline, view.caption(item))


def _squares(view: View, placing: Placing) -> Drawing:
    cells = placing.cells(view.chosen)
    steps = np.rint((cells.corners - cells.corners.min(axis=0)) / cells.side)
    across, down = steps.max(axis=0) + 1
    side = min(WIDTH / across, _HEIGHT / down, _LARGEST_SQUARE)
    corners = np.column_stack([steps[:, 0], down - 1 - steps[:, 1]]) * side
    inner = side - (side > 6)
    outlines = [box(x, y, inner, inner) for x, y in corners.tolist()]
    description = f"The {len(view.chosen):,} items, {placing.words}."
    drawing = Drawing(description, down * side)
    if (most := int(cells.items.max())) > 1:
        drawing.description += f" A square pools up to {most:,} of them."
        drawing.key = [(f"shade-{shade}", words) for shade, words in enumerate(SHADES)]
        for shade in range(len(SHADES)):
            squares = np.flatnonzero(shades(cells) == shade)
            drawing.draw(f"shade-{shade}", (outlines[each] for each in squares))
        return drawing
    drawing.key = [("chosen", "chosen"), ("unchosen", "not chosen")]
    for style, is_wanted in ("unchosen", cells.chosen == 0), ("chosen", cells.chosen > 0):
        wanted = [outlines[each] for each in np.flatnonzero(is_wanted)]
        _draw_items(drawing, view, style, cells.head[is_wanted].tolist(), wanted)
    return drawing
