"""All that a sweep knows about what is still to come at each node."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.circuit.model import NONE, Circuit
from knapfold.engines.pareto.relaxation import Mixture, Relaxation
from knapfold.engines.pareto.shape import (
    Flags,
    Floats,
    Indices,
    Integers,
    add_upward,
    owners,
    parents,
)
from knapfold.engines.pareto.windows import find_windows

X = [0.5, 4, 8]
_MOST_VIEWS = 13
_MOST_CELLS = 4_000_000


class Cuts(NamedTuple):
    """Indexed `[node, counter]`. See `Windows`."""

    low: Integers
    high: Integers
    safe_low: Integers
    safe_high: Integers
    rest: Integers
    """Totals from `safe_low` to `safe_high` have the same completions, so all become this one."""
    one_sided: Flags
    """Whether a lower total is never worse."""


class Bounds(NamedTuple):
    """An entry's bound is the least over all views of `value - prices @ totals + outside`."""

    region: Indices
    """By node, the region of its layer's parent: its own guards are behind it."""
    prices: Floats
    """`[region, view, counter]`. View 0 has the best multipliers."""
    outside: Floats
    """`[node, view]`."""
    priced: Floats
    """By edge, its priced value in view 0."""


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
        _bounds(relaxation, _views(relaxation, warm)),
        _course(relaxation, relaxation.mixture(multipliers, heat), warm),
    )


def _node_regions(relaxation: Relaxation) -> Indices:
    limits = relaxation.limits
    above = limits.region.copy()
    above[limits.top] = limits.outer[:-1]
    return above[owners(relaxation.circuit.layer_start)]


def _cuts(relaxation: Relaxation, multipliers: Floats) -> Cuts:
    least, most, low, high, safe_low, safe_high, _ = (
        table[:NONE] for table in find_windows(relaxation.circuit)
    )
    # Rest at the end that the prices favour least, which makes the entry's bound tightest.
    rewarded = (relaxation.limits.prices(multipliers) < 0)[_node_regions(relaxation)]
    rest = np.where(rewarded, np.maximum(safe_low, least), np.minimum(safe_high, most))
    return Cuts(low, high, safe_low, safe_high, rest, safe_low <= np.maximum(least, low))


def _views(relaxation: Relaxation, warm: Mixture) -> list[Floats]:
    """The best multipliers, and some around them for entries whose totals are off course."""
    best = warm.multipliers
    slots = np.flatnonzero(best)
    cells = len(relaxation.head) + best.size
    pairs = (min(_MOST_VIEWS, _MOST_CELLS // cells) - 1) // 2
    if not 0 < len(slots) <= 2 * pairs:
        return [best]
    unit = np.abs(best.flat[slots])
    variances, axes = np.linalg.eigh(relaxation.covariance(warm, slots) * np.outer(unit, unit))
    views = [best]
    for index in range(min(pairs, 3 * len(slots))):
        distance, axis = divmod(index, len(slots))
        length = 4.0 ** (distance + 1) * warm.heat / np.sqrt(max(variances[axis], warm.heat**2))
        for sign in (1, -1):
            view = best.copy()
            view.flat[slots] += sign * length * unit * axes[:, axis]
            views.append(relaxation.limits.admissible(view))
    return views


def _bounds(relaxation: Relaxation, views: list[Floats]) -> Bounds:
    return Bounds(
        _node_regions(relaxation),
        np.stack([relaxation.limits.prices(view) for view in views], axis=1),
        np.stack([relaxation.completions(view)[0] for view in views], axis=1),
        relaxation.priced(views[0])[0],
    )


def _course(relaxation: Relaxation, cold: Mixture, warm: Mixture) -> Course:
    """Aim for the limits that are priced, leaving room for what the other layers will add.

    Being off course costs what it takes the other layers to make up for it, which the `warm`
    variances tell. Among ties, the entries within a few steps of the course win.
    """
    circuit, limits = relaxation.circuit, relaxation.limits
    counters = len(circuit.low)
    edges, shifts = relaxation.shifts(warm, np.arange(-counters, 0) + warm.multipliers.size)
    variance = np.zeros((len(limits.region), counters))
    np.add.at(variance, relaxation.layer[edges], shifts**2)
    ahead = _sum_elsewhere(circuit, relaxation.expected_steps(cold))
    step = np.maximum(relaxation.largest_steps.max(axis=0), 1.0) ** 2
    variance = np.maximum(_sum_elsewhere(circuit, variance), 0.0) + step / 100
    multipliers, low, high = cold.multipliers[-1], limits.low[-1], limits.high[-1]
    return Course(
        owners(circuit.layer_start),
        np.where(multipliers > 0, high, low) - ahead,
        np.where(multipliers < 0, low, high) - ahead,
        X[0] * warm.heat / variance + X[1] * cold.heat / step,
        X[2] * cold.heat,
    )


def _sum_elsewhere(circuit: Circuit, by_layer: Floats) -> Floats:
    """Over the layers that are not at or below each layer. It overwrites its argument."""
    add_upward(by_layer, parents(circuit.layer_left, circuit.layer_right))
    return np.asarray(by_layer[-1] - by_layer)
