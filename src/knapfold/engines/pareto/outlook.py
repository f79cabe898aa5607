"""All that a sweep knows about what is still to come at each node."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, Floats, Indices, Integers, owners
from knapfold.circuit.model import Circuit, parents
from knapfold.circuit.passes.bounds import find_windows
from knapfold.engines.lagrangian.smoothing import Mixture
from knapfold.engines.pareto.relaxation import Relaxation
from knapfold.kernels.trees import add_upward

_TIE_STIFFNESS, _TIE_NOISE = 4.0, 8.0
"""In units of the final heat, below which values count as tied."""


class Cuts(NamedTuple):
    """As in `Windows`, by `[node, counter]`."""

    low: Integers
    high: Integers
    safe_low: Integers
    safe_high: Integers
    rest: Integers
    """Totals from `safe_low` to `safe_high` have the same completions, so all become this one."""
    one_sided: Integers
    """By node: for how many counters in a row, from the first, a lower total is never worse."""


class Bounds(NamedTuple):
    """An entry's bound is `value - prices @ totals + outside`."""

    region: Indices
    """By node, the region of its layer's parent: its own guards are behind it."""
    prices: Floats
    """`[region, counter]`."""
    inside: Floats
    """By node, as in `Completions`."""
    outside: Floats
    priced: Floats
    """By edge."""
    margin: float


class Course(NamedTuple):
    """Where the totals of good selections run, by `[layer, counter]`. It only ranks entries."""

    layer: Indices
    low: Floats
    high: Floats
    stiffness: Floats
    """The value likely to be lost, for each squared unit by which a total is off course."""
    noise: float


class Outlook(NamedTuple):
    cuts: Cuts
    bounds: Bounds
    course: Course


def look_ahead(relaxation: Relaxation, multipliers: Floats, heat: float, gap: float) -> Outlook:
    """For entries that may fall `gap` short of the bound that these multipliers give."""
    warm = relaxation.mixture(multipliers, max(gap / 4, heat))
    return Outlook(
        _cuts(relaxation, multipliers),
        _bounds(relaxation, multipliers),
        _course(relaxation, relaxation.mixture(multipliers, heat), warm),
    )


def _node_regions(relaxation: Relaxation) -> Indices:
    limits = relaxation.limits
    above = limits.region.copy()
    above[limits.top] = limits.outer[:-1]
    return above[owners(relaxation.circuit.layer_start)]


def _cuts(relaxation: Relaxation, multipliers: Floats) -> Cuts:
    windows = find_windows(relaxation.circuit)
    least, most, low, high, safe_low, safe_high = (table[:NONE] for table in windows[:6])
    # Rest at the end that the prices favour least, which makes the entry's bound tightest.
    rewarded = (relaxation.limits.prices(multipliers) < 0)[_node_regions(relaxation)]
    rest = np.where(rewarded, np.maximum(safe_low, least), np.minimum(safe_high, most))
    one_sided = np.cumprod((safe_low <= np.maximum(least, low))[:, :2], axis=1).sum(axis=1)
    return Cuts(low, high, safe_low, safe_high, rest, one_sided)


def _bounds(relaxation: Relaxation, multipliers: Floats) -> Bounds:
    return Bounds(
        _node_regions(relaxation),
        relaxation.limits.prices(multipliers),
        *relaxation.completions(multipliers)[:2],
        relaxation.priced(multipliers)[0],
        relaxation.margin(multipliers),
    )


def _course(relaxation: Relaxation, cold: Mixture, warm: Mixture) -> Course:
    """Aim for the limits that are priced, leaving room for what the other layers will add.

    Being off course costs what it takes the other layers to make up for it, which the `warm`
    variances tell. Among ties, the entries within a few steps of the course win.
    """
    circuit, limits = relaxation.circuit, relaxation.limits
    ahead = _sum_elsewhere(circuit, relaxation.expected_steps(cold))
    step = np.maximum(relaxation.step_ranges.max(axis=0), 1.0) ** 2
    variance = np.maximum(_sum_elsewhere(circuit, relaxation.variances(warm)), 0.0) + step / 100
    multipliers, low, high = cold.multipliers[-1], limits.low[-1], limits.high[-1]
    return Course(
        owners(circuit.layer_start),
        np.where(multipliers > 0, high, low) - ahead,
        np.where(multipliers < 0, low, high) - ahead,
        warm.heat / 2 / variance + _TIE_STIFFNESS * cold.heat / step,
        _TIE_NOISE * cold.heat,
    )


def _sum_elsewhere(circuit: Circuit, by_layer: Floats) -> Floats:
    """Over the layers that are not at or below each layer. It overwrites its argument."""
    add_upward(by_layer, parents(circuit.layer_left, circuit.layer_right))
    return np.asarray(by_layer[-1] - by_layer)
