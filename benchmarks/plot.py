"""The suite's saved results as a picture: results/suite.svg, which the docs take a copy of."""

from __future__ import annotations

import json
from typing import Any

from benchmarks.harness import Skipped, settings

_PANELS = {"suite-2000": "2,000 items", "suite-20000": "20,000 items"}
_OURS, _THEIRS = "#0b62c4", "#b45309"


def run() -> None:
    import matplotlib
    from matplotlib.figure import Figure

    files = {title: settings.results / f"{name}.json" for name, title in _PANELS.items()}
    panels = {title: json.loads(path.read_text()) for title, path in files.items() if path.exists()}
    if not panels:
        raise Skipped("the suite has no saved results")
    figure = Figure(figsize=(3 + 3.5 * len(panels), 6.5), layout="constrained")
    grid = figure.subplots(1, len(panels), sharex=True, sharey=True, squeeze=False)[0]
    for axes, (title, rows) in zip(grid, panels.items(), strict=True):
        _draw(axes, title, rows)
    grid[0].invert_yaxis()
    figure.legend(*grid[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    with matplotlib.rc_context({"svg.fonttype": "none", "svg.hashsalt": "suite"}):
        figure.savefig(path := settings.results / "suite.svg", metadata={"Date": None})
    print(f"\nWrote {path}")


def _draw(axes: Any, title: str, rows: list[dict[str, Any]]) -> None:
    names = [row["row"].rsplit("-", 1)[0] for row in rows]
    axes.plot([row["seconds"] for row in rows], names, "o", color=_OURS, label="knapfold")
    for proved, marker, label in [(True, "s", "best peer"), (False, ">", "no peer had a proof")]:
        raced = [
            (name, row["seconds"], row["peer"]["seconds"])
            for name, row in zip(names, rows, strict=True)
            if row["peer"] and row["peer"]["proved"] == proved
        ]
        places, ours, theirs = ([each[part] for each in raced] for part in range(3))
        axes.hlines(places, ours, theirs, color="0.8", zorder=0)
        fill = _THEIRS if proved else "white"
        axes.plot(theirs, places, marker, color=_THEIRS, markerfacecolor=fill, label=label)
    axes.set(title=title, xscale="log", xlabel="Time to a proved optimum")
    axes.xaxis.set_major_formatter(lambda t, _: f"{t:g} s" if t >= 1 else f"{t * 1000:g} ms")
    axes.grid(axis="x", color="0.92")
    axes.spines[["top", "right"]].set_visible(False)
