"""Narrowing windows to the totals at which a derivation can still reach a target.

For any multiplier `m`, a node's best value at total `t` is at most `inside[m] + m * t`. For any
`n`, what completes it adds at most `outside[n] - n * t`. So each pair of multipliers bounds `t`
from one side, and a *fan* of them is tight. Unlike one multiplier, a fan also feels the guards:
where a window ends, a steeper line may pass under a flatter one.
"""

from __future__ import annotations

import math

import numpy as np

from knapfold.arrays import FAR, NONE, Floats
from knapfold.circuit.passes.bounds import narrow
from knapfold.engines.dense.band_table import BandTable
from knapfold.engines.dense.hulls import fill_hulls
from knapfold.engines.lagrangian.secant import Tangent
from knapfold.kernels import slice_steps
from knapfold.kernels.fans import Fan
from knapfold.policy import DensePolicy
from knapfold.runtime.limits import Budget


class Envelope:
    """Concave bounds on each node's values and completions, within the windows of a table."""

    def __init__(self, tangent: Tangent, table: BandTable, target: int, budget: Budget) -> None:
        """The fan is spread to suit targets down to `target`."""
        circuit, rays = tangent.circuit, _rays(tangent, target, table.policy)
        if 16 * (circuit.nodes + 1) * len(rays) > budget.memory / 2:
            rays = np.array([tangent.multiplier])
        self._tangent, self._table, self._rays, self._budget = tangent, table, rays, budget
        relaxation = tangent.relaxation
        # Clipping passes a line on from ray to ray, and each time it is rounded again.
        self._margin = len(rays) * relaxation.rounding(relaxation.size(np.abs(rays).max()))
        self._inside, self._outside = np.full((2, circuit.nodes + 1, len(rays)), -np.inf)
        self._fan = Fan(circuit.view, rays, self._inside, self._outside)
        step = slice_steps(table.policy.slice_lines) // len(rays)
        self._slices = [(at, min(at + step, circuit.nodes)) for at in range(0, circuit.nodes, step)]
        self._fill()

    def sharpen(self, table: BandTable, cost: float, budget: Budget) -> None:
        """Know only of this part of the table, and spend about `cost` on exact values low in it."""
        self._table = table
        self._inside[:] = self._outside[:] = -np.inf
        fill_hulls(table, cost, self._rays, self._inside, budget)
        self._fill()

    def _fill(self) -> None:
        (low, high), rays, root = self._table.windows, self._rays, self._table.circuit.root
        self._inside[NONE] = 0.0
        self._outside[root] = rays * np.where(rays > 0, high[root], low[root])
        for nodes in self._budget.watch(self._slices):
            self._fan.fill_inside(low, high, *nodes)
        for nodes in self._budget.watch(reversed(self._slices)):
            self._fan.fill_outside(low, high, *nodes)

    @property
    def nbytes(self) -> int:
        return 2 * int(self._inside.nbytes)

    @property
    def bound(self) -> int:
        """No valid derivation is worth more."""
        root = self._table.circuit.root
        least: float = (self._inside[root] + self._outside[root]).min()
        return math.floor(least + self._margin) if least > -math.inf else -FAR

    def aim(self, target: int, pad: int = 0) -> BandTable:
        """The part of the table that can reach `target`, and so many totals on either side."""
        circuit, root = self._table.circuit, self._table.circuit.root
        low, high = windows = self._table.windows.copy()
        least, most = self._tangent.totals_reaching(target)
        low[root], high[root] = max(low[root], least - pad), min(high[root], most + pad)
        for nodes in self._budget.watch(self._slices):
            self._fan.trim(target - self._margin, pad, low, high, *nodes)
        narrow(circuit, windows)
        return BandTable(circuit, windows, self._table.policy)


def _rays(tangent: Tangent, target: int, policy: DensePolicy) -> Floats:
    """Rising multipliers: a few round the best, and with guards, some across all that matter."""
    circuit = tangent.circuit
    rays = tangent.multiplier + _spread(tangent, target) * np.array(policy.near_rays)
    moving = circuit.steps[:, 0] != 0
    if circuit.has_guards and moving.any():
        ratios = circuit.value[moving] / circuit.steps[moving, 0]
        across = np.quantile(ratios, np.linspace(0, 1, policy.guard_rays))
        rays = np.concatenate((rays, [0.0], across))
    return np.array(sorted(set(rays.tolist())))


def _spread(tangent: Tangent, target: int) -> float:
    """About how far the multiplier can move before its best derivation falls under the target.

    Moving it by `reduced cost / step` flips a departure, and loses that cost.
    """
    steps = np.abs(tangent.circuit.steps[:, 0])
    useful = (steps > 0) & (tangent.reduced_costs > tangent.margin)
    if not useful.any():
        return 0.0
    costs = tangent.reduced_costs[useful]
    moves = costs / steps[useful]
    order = np.argsort(moves, kind="stable")
    enough = np.searchsorted(np.cumsum(costs[order]), tangent.room(target))
    return float(moves[order[min(int(enough), len(order) - 1)]]) / tangent.weight
