"""Every forcing at once, by inside-outside over whole tables."""

from __future__ import annotations

import numpy as np

from knapfold.arrays import NOTHING, Integers
from knapfold.kernels.pairing import pass_to_copies
from knapfold.kernels.semirings import BEST, Outside
from knapfold.questions.chart.chart import Chart
from knapfold.questions.chart.checkpoints import Tables, arc_slices
from knapfold.questions.chart.streamline import Streamlined
from knapfold.questions.inquiry import Inquiry
from knapfold.questions.sensitivity.forcing import highest_by_forcing


def from_whole_tables(lean: Streamlined, chart: Chart, inquiry: Inquiry) -> Integers:
    """By forcing, the best value. The chart is that of the streamlined circuit."""
    linear = lean.linear
    through = np.full(linear.edges, NOTHING)
    through[lean.kept] = _best_through(chart, inquiry)
    pass_to_copies(linear.view, lean.kept, through, np.full(linear.nodes + 1, NOTHING))
    return highest_by_forcing(linear, through, NOTHING)


def _best_through(chart: Chart, inquiry: Inquiry) -> Integers:
    """By edge, the best value of a derivation that uses it."""
    tables = Tables(chart, BEST, inquiry)
    inquiry.require(tables.nbytes + tables.cells.nbytes)
    completions, through = np.full_like(tables.cells, NOTHING), np.full_like(chart.value, NOTHING)
    completions[tables.base[chart.root] :][: len(tables.root)] = 0
    outside = Outside(tables.inside, completions, through)
    for nodes in tables.backward():
        for arcs in arc_slices(chart, nodes, inquiry):
            outside.fill(*nodes, *arcs)
    return through
