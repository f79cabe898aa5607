"""Solutions and frontiers in matplotlib, in data coordinates so that users can draw on top."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np

from knapfold.errors import require_extra
from knapfold.report.carried import Carried, carried
from knapfold.report.drawing.shapes import fitted
from knapfold.report.geometry import SHADES, Bars, Outline, shades
from knapfold.report.placing import Placing
from knapfold.report.solution_view import View, frontier_points, number, objective_words, printable

if TYPE_CHECKING:
    from knapfold.facts import FrontierFacts, SolutionFacts

_CHOSEN, _UNCHOSEN = "#1462c4", "#c3c8cf"
_SHADES = ("#e1e4e8", "#b5d0f2", "#7eadea", "#4687d9", "#104f9e")
_MOST_BARS, _MOST_LABELS = 400, 40


def plot_solution(solution: SolutionFacts, axes: Any = None) -> Any:
    """A list's x is the item's position; a small tree's is the depth; a graph's is its own x."""
    view = View.of(solution)
    variables = carried(view)
    axes = axes or _new_axes(len(variables))
    structure = view.specification.structure
    if structure.kind == "graph" and len(structure):
        placing = Placing.of(structure)
        is_squares = placing.is_grid or placing.is_crowded(structure.edges)
        (_squares if is_squares else _network)(axes, view, placing)
        axes.set_aspect("equal")
        axes.autoscale_view()
        axes.set_axis_off()
    elif structure.parents is None and len(structure):
        _timeline(axes, view)
        _label_items(_panels(axes, variables), view)
    elif len(structure):
        outline = Outline.of(structure)
        (_dendrogram if outline.is_small else _icicle)(axes, view, outline)
    verdict = f"{solution.status}, {number(solution.value)}"
    axes.set_title(_plain(f"{objective_words(view.specification)}: {verdict}", 600), loc="left")
    if len(structure):
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return axes


def plot_frontier(frontier: FrontierFacts[Any], axes: Any = None) -> Any:
    axes = axes or _new_axes()
    totals, values = np.array(frontier_points(frontier), float).reshape(-1, 2).T
    axes.step(totals, values, where="post", color=_CHOSEN, marker="o" if len(totals) < 100 else "")
    axes.set_xlabel(_plain(f"total of {frontier.column}", 400))
    if frontier and (specification := frontier[0]._specification):
        axes.set_ylabel(_plain(objective_words(specification), 400))
    return axes


def _new_axes(panels: int = 0) -> Any:
    require_extra("matplotlib", "plot", "Plotting")
    from matplotlib import pyplot

    axes = pyplot.subplots(figsize=(10, 4.5 + panels), layout="constrained")[1]
    axes.spines[["top", "right"]].set_visible(False)
    return axes


def _plain(text: str, room: float = 170) -> str:
    """matplotlib would read the text between two dollar signs as a formula."""
    return fitted(printable(text), room).replace("$", r"\$")


def _timeline(axes: Any, view: View) -> None:
    bars = Bars.of(len(view.chosen), _MOST_BARS)
    edges, column = bars.edges - 0.5, view.heights
    lanes = axes.get_xaxis_transform()
    if column:
        heights = bars.means(column[1])
        label = "not chosen" if bars.pooled == 1 else f"mean of {bars.pooled:,} items"
        axes.stairs(heights, edges, fill=True, color=_UNCHOSEN, label=label)
        if bars.pooled == 1:
            axes.stairs(heights * view.chosen, edges, fill=True, color=_CHOSEN)
        low, high = min(heights.min(), 0), max(heights.max(), 0)
        span = (high - low) or 1
        axes.set(ylim=(low - 0.13 * span * len(view.lanes), high + 0.05 * span))
        axes.set(yticks=[y for y in axes.get_yticks() if low <= y <= high])
        axes.set_ylabel(_plain(column[0]))
    else:
        axes.set_yticks([])
    pitch = (0.13 / (1.05 + 0.13 * len(view.lanes))) if column else 1 / len(view.lanes)
    for lane, (name, members) in enumerate(view.lanes.items()):
        floor = pitch * (len(view.lanes) - lane - 0.9)
        style = {"color": _CHOSEN, "transform": lanes, "label": None if lane else "chosen"}
        tops = floor + 0.7 * pitch * np.append(bars.means(members), 0)
        axes.fill_between(edges, floor, tops, step="post", linewidth=0, **style)
        axes.text(1.005, floor, _plain(name), transform=axes.transAxes, fontsize="small")


def _panels(axes: Any, variables: list[Carried]) -> Any:
    """They take their room from the axes, as a colour bar does. Returns the lowest axes."""
    if not variables or (place := axes.get_subplotspec()) is None:
        return axes
    figure, current, lowest = axes.figure, axes.figure.gca(), axes
    grid = place.subgridspec(1 + len(variables), 1, height_ratios=[3] + [1] * len(variables))
    axes.set_subplotspec(grid[0])
    for row, variable in enumerate(variables, 1):
        lowest.tick_params(labelbottom=False)
        lowest = figure.add_subplot(grid[row], sharex=axes)
        edges = np.arange(len(variable.values) + 1) - 0.5
        heights = np.append(variable.values, variable.values[-1])
        lowest.step(edges, heights, where="post", color=_CHOSEN)
        lowest.set_ylabel(_plain(variable.name), rotation=0, ha="right", va="center")
        lowest.spines[["top", "right"]].set_visible(False)
    figure.sca(current)
    return lowest


def _label_items(axes: Any, view: View) -> None:
    count = len(view.chosen)
    items = range(0, count, 1 if count <= _MOST_LABELS else -(-count // 12))
    labels = [_plain(view.name(item)) for item in items]
    slant = {"rotation": 45, "ha": "right"} if max(map(len, labels)) * len(labels) > 50 else {}
    axes.set_xticks(items, labels, **slant)
    axes.set_xlim(-0.5, count - 0.5)


def _dendrogram(axes: Any, view: View, outline: Outline) -> None:
    from matplotlib.collections import LineCollection

    x, y, chosen = outline.depth, outline.rows(np.ones(len(view.chosen))), view.chosen
    links = [(item, up) for item, up in enumerate(outline.parents.tolist()) if up >= 0]
    for joined, color, width in ((False, _UNCHOSEN, 1), (True, _CHOSEN, 2)):
        edges = [(item, up) for item, up in links if (chosen[item] and chosen[up]) == joined]
        elbows = [[(x[up], y[up]), (x[up], y[item]), (x[item], y[item])] for item, up in edges]
        axes.add_collection(LineCollection(elbows, colors=color, linewidths=width, zorder=1))
    _dots(axes, x, y, chosen, 6 if outline.leaf_count <= _MOST_LABELS else 3)
    for item in range(len(x)) if outline.leaf_count <= _MOST_LABELS else ():
        offset, align = ((6, -3), "left") if outline.size[item] == 1 else ((-4, 3), "right")
        style = {"textcoords": "offset points", "ha": align, "fontsize": "small"}
        axes.annotate(_plain(view.caption(item)), (x[item], y[item]), offset, **style)
    axes.set(xlim=(-1, x.max() + 1), ylim=(y.max() + 1, -0.5))
    axes.set_axis_off()


def _icicle(axes: Any, view: View, outline: Outline) -> None:
    from matplotlib.collections import PolyCollection

    blocks = outline.blocks(view.chosen)
    left, right, top = blocks.left, blocks.right, blocks.band * blocks.levels
    bottom = top + 0.9 * blocks.levels
    corners = np.array([(left, top), (right, top), (right, bottom), (left, bottom)])
    for shade, (label, color) in enumerate(zip(SHADES, _SHADES, strict=True)):
        boxes = corners.transpose(2, 0, 1)[shades(blocks) == shade]
        axes.add_collection(PolyCollection(list(boxes), color=color, linewidth=0.3, label=label))
    axes.set(xlim=(0, 1), ylim=(bottom.max(), 0), xticks=[], ylabel="depth")
    axes.set_xlabel("Each block is as wide as its subtree")


def _dots(axes: Any, x: Any, y: Any, chosen: Any, size: float) -> None:
    axes.plot(x[chosen], y[chosen], "o", markersize=size, color=_CHOSEN, label="chosen", zorder=3)
    hollow = {"markersize": size - 1, "color": "0.5", "markerfacecolor": "white"}
    axes.plot(x[~chosen], y[~chosen], "o", label="not chosen", **hollow)


def _network(axes: Any, view: View, placing: Placing) -> None:
    from matplotlib.collections import LineCollection

    pairs, points = view.specification.structure.edges.pairs, placing.points
    is_joined = view.chosen[pairs].all(axis=1)
    for edges, color, width in (pairs[~is_joined], _UNCHOSEN, 1), (pairs[is_joined], _CHOSEN, 2):
        lines = list(points[edges])
        axes.add_collection(LineCollection(lines, colors=color, linewidths=width, zorder=1))
    is_labelled = len(points) <= _MOST_LABELS
    _dots(axes, points[:, 0], points[:, 1], view.chosen, 6 if is_labelled else 3)
    for item, point in enumerate(points.tolist() if is_labelled else []):
        style = {"textcoords": "offset points", "fontsize": "small"}
        axes.annotate(_plain(view.caption(item)), point, (5, 4), **style)


def _squares(axes: Any, view: View, placing: Placing) -> None:
    from matplotlib.collections import PolyCollection

    cells = placing.cells(view.chosen)
    square = cells.side * (0.04 + 0.92 * np.array([(0, 0), (1, 0), (1, 1), (0, 1)]))
    key = dict(enumerate(zip(SHADES, _SHADES, strict=True)))
    if cells.items.max() == 1:
        key = {len(SHADES) - 1: ("chosen", _CHOSEN), 0: ("not chosen", _SHADES[0])}
    for shade, (label, color) in key.items():
        boxes = cells.corners[shades(cells) == shade, None] + square
        axes.add_collection(PolyCollection(list(boxes), color=color, linewidth=0, label=label))
