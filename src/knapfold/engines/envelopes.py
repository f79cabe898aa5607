"""Narrowing windows to the totals at which a derivation can still reach a target.

For any multiplier `m`, a node's best value at total `t` is at most `inside[m] + m * t`. For any
`n`, what completes it adds at most `outside[n] - n * t`. So each pair of multipliers bounds `t`
from one side, and a fan of them is tight. Unlike one multiplier, a fan also feels the guards:
where a window ends, a steeper line may pass under a flatter one.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from knapfold import jit
from knapfold.budget import Budget
from knapfold.circuit.model import NONE, UNBOUNDED, Circuit
from knapfold.engines.bands import Table
from knapfold.engines.hulls import hulls
from knapfold.engines.pricing import Floats
from knapfold.engines.relaxation import Relaxation
from knapfold.engines.windows import Windows, settle
from knapfold.jit import announced, inlined

_NEAR_RAYS = np.array([-16, -4, -2, -1, -0.4, 0, 0.4, 1, 2, 4, 16])
_GUARD_RAYS = 48
_SLICE = 20_000
_FAR = 4e18


class Envelope:
    """Concave bounds on each node's values and completions, within the windows of a circuit."""

    def __init__(
        self, relaxation: Relaxation, windows: Windows, target: int, budget: Budget
    ) -> None:
        """The fan is spread to suit targets down to `target`."""
        circuit, fan = relaxation.circuit, _fan(relaxation, target)
        shape = len(windows.low), len(fan)
        if 16 * math.prod(shape) > budget.memory / 2:
            fan, shape = np.array([relaxation.multiplier]), (shape[0], 1)
        jit.expect(len(circuit.left) * len(fan) * 4)
        self._relaxation, self._windows, self._fan, self._budget = relaxation, windows, fan, budget
        self._margin: float = len(fan) * relaxation.magnitudes.rounding(
            1.0, float(np.abs(fan).max())
        )
        self._inside, self._outside = np.empty((2, *shape))
        self._slices = [(at, min(at + _SLICE, shape[0] - 1)) for at in range(0, shape[0], _SLICE)]
        self._fill([])

    def sharpen(self, table: Table, cost: float) -> None:
        """Spend about `cost` on exact values low in the circuit. `table` has the same windows."""
        self._fill(hulls(table, self._fan, cost, self._budget))

    def _fill(self, known: Iterable[tuple[int, Floats]]) -> None:
        circuit, windows, fan = self._relaxation.circuit, self._windows, self._fan
        inside, outside = self._inside, self._outside
        inside[:] = outside[:] = -np.inf
        inside[NONE] = 0.0
        for node, lines in known:
            inside[node] = lines
        outside[-2] = fan * np.where(fan > 0, windows.high[-2], windows.low[-2])
        for start, stop in self._slices:
            self._budget.check()
            _fill_inside(circuit, windows, fan, inside, start, stop)
        for start, stop in reversed(self._slices):
            self._budget.check()
            _fill_outside(circuit, windows, fan, inside, outside, start, stop)

    @property
    def size(self) -> int:
        return 2 * int(self._inside.nbytes)

    @property
    def bound(self) -> int:
        """No valid derivation is worth more."""
        least: float = (self._inside[-2] + self._outside[-2]).min()
        return math.floor(least + self._margin) if least > -math.inf else -2 * UNBOUNDED

    def aim(self, target: int) -> Windows:
        """The part of the windows that can reach `target`."""
        lows, highs = windows = Windows(self._windows.low.copy(), self._windows.high.copy())
        low, high = self._relaxation.limits(target)
        lows[-2], highs[-2] = max(lows[-2], low), min(highs[-2], high)
        needed = target - abs(target) * 2.0**-48 - self._margin
        for start, stop in self._slices:
            self._budget.check()
            _trim(self._fan, self._inside, self._outside, needed, windows, start, stop)
        settle(self._relaxation.circuit, windows)
        return windows


def _fan(relaxation: Relaxation, target: int) -> Floats:
    """Rising multipliers: a few round the best, and with guards, some across all that matter."""
    circuit = relaxation.circuit
    fan = relaxation.multiplier + _spread(relaxation, target) * _NEAR_RAYS
    moving = circuit.steps[:, 0] != 0
    if len(circuit.floors) and moving.any():
        ratios = circuit.value[moving] / circuit.steps[moving, 0]
        fan = np.concatenate((fan, [0.0], np.quantile(ratios, np.linspace(0, 1, _GUARD_RAYS))))
    return np.unique(fan)


def _spread(relaxation: Relaxation, target: int) -> float:
    """About how far the multiplier can move before its best derivation falls under the target.

    Moving it by `slack / step` flips a departure, and costs that departure's slack.
    """
    steps = np.abs(relaxation.circuit.steps[:, 0])
    useful = (steps > 0) & (relaxation.slack > relaxation.margin)
    if not useful.any():
        return 0.0
    slack = relaxation.slack[useful]
    moves = slack / steps[useful]
    order = np.argsort(moves, kind="stable")
    enough = np.searchsorted(np.cumsum(slack[order]), relaxation.room(target))
    return float(moves[order[min(int(enough), len(order) - 1)]]) / relaxation.weight


@announced
def _fill_inside(
    circuit: Circuit, windows: Windows, fan: Floats, inside: Floats, start: int, stop: int
) -> None:
    for node in range(start, stop):
        low, high = windows.low[node], windows.high[node]
        if low > high or inside[node, 0] > -np.inf:  # Out of reach, or known exactly.
            continue
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            left, right = circuit.left[edge], circuit.right[edge]
            value, step = float(circuit.value[edge]), float(circuit.steps[edge, 0])
            for ray in range(len(fan)):
                price = value - fan[ray] * step + inside[left, ray] + inside[right, ray]
                inside[node, ray] = max(inside[node, ray], price)
        _clip(fan, inside, node, -low, high)


@announced
def _fill_outside(
    circuit: Circuit,
    windows: Windows,
    fan: Floats,
    inside: Floats,
    outside: Floats,
    start: int,
    stop: int,
) -> None:
    for node in range(stop - 1, start - 1, -1):
        low, high = windows.low[node], windows.high[node]
        if low > high:
            continue
        _clip(fan, outside, node, high, -low)
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            left, right = circuit.left[edge], circuit.right[edge]
            value, step = float(circuit.value[edge]), float(circuit.steps[edge, 0])
            for ray in range(len(fan)):
                above = outside[node, ray] + (value - fan[ray] * step)
                outside[left, ray] = max(outside[left, ray], above + inside[right, ray])
                if right != NONE:
                    outside[right, ray] = max(outside[right, ray], above + inside[left, ray])


@announced
def _clip(fan: Floats, lines: Floats, node: int, rise: int, fall: int) -> None:
    """Lower each line to where its neighbour on either side leaves the node's window."""
    for ray in range(1, len(fan)):
        turned = lines[node, ray - 1] + (fan[ray] - fan[ray - 1]) * rise
        lines[node, ray] = min(lines[node, ray], turned)
    for ray in range(len(fan) - 2, -1, -1):
        turned = lines[node, ray + 1] + (fan[ray + 1] - fan[ray]) * fall
        lines[node, ray] = min(lines[node, ray], turned)


@announced
def _trim(
    fan: Floats,
    inside: Floats,
    outside: Floats,
    needed: float,
    windows: Windows,
    start: int,
    stop: int,
) -> None:
    """Keep `t` if `inside[m] + outside[n] + (m - n) * t >= needed`, for the pairs that can bind.

    As `t` rises, the lowest inside line gets flatter and the lowest outside line steeper. So the
    pairs that can bind lie on one staircase, which merges the points where the lines cross.
    """
    last = len(fan) - 1
    for node in range(start, stop):
        low, high, first, second = -_FAR, _FAR, last, 0
        while low <= high:
            spare = inside[node, first] + outside[node, second] - needed
            if spare == -np.inf or (first == second and spare < 0):
                low = np.inf
            elif first > second:
                low = max(low, spare / (fan[second] - fan[first]))
            elif first < second:
                high = min(high, spare / (fan[second] - fan[first]))
            if not first and second == last:
                break
            if second == last or (
                first and -_slope(fan, inside, node, first - 1) < _slope(fan, outside, node, second)
            ):
                first -= 1
            else:
                second += 1
        if low > high:
            windows.low[node], windows.high[node] = 1, 0
        else:
            windows.low[node] = max(windows.low[node], math.ceil(low))
            windows.high[node] = min(windows.high[node], math.floor(high))


@inlined
def _slope(fan: Floats, lines: Floats, node: int, ray: int) -> float:
    """How fast the lines' heights grow from one ray to the next."""
    return float((lines[node, ray + 1] - lines[node, ray]) / (fan[ray + 1] - fan[ray]))
