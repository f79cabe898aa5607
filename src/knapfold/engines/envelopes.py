"""Narrowing windows to the totals at which a derivation can still reach a target.

For any multiplier `m`, a node's best value at total `t` is at most `inside[m] + m * t`. For any
`n`, what completes it adds at most `outside[n] - n * t`, where `outside` counts the limit in. So
each pair of multipliers bounds `t` from one side, and a fan of them round the best one is tight.
"""

from __future__ import annotations

import numpy as np

from knapfold import jit
from knapfold.budget import Budget
from knapfold.circuit.model import NONE, Circuit
from knapfold.engines.pricing import Floats
from knapfold.engines.relaxation import Relaxation
from knapfold.engines.windows import Windows, settle
from knapfold.jit import kernel

_FAN = np.array([-16, -4, -2, -1, -0.4, 0, 0.4, 1, 2, 4, 16])
_RAYS = len(_FAN)


def aim(relaxation: Relaxation, windows: Windows, target: int, budget: Budget) -> Windows:
    """The part of `windows`, on the relaxation's circuit, that can reach `target`."""
    circuit, (low, high) = relaxation.circuit, relaxation.limits(target)
    windows = Windows(windows.low.copy(), windows.high.copy())
    windows.low[-2], windows.high[-2] = max(windows.low[-2], low), min(windows.high[-2], high)
    if windows.low[-2] <= windows.high[-2]:
        _envelop(relaxation, windows, target, budget)
    settle(circuit, windows)
    return windows


def _envelop(relaxation: Relaxation, windows: Windows, target: int, budget: Budget) -> None:
    circuit = relaxation.circuit
    centre, spread = relaxation.multiplier, _spread(relaxation, target)
    size = 2 * 8 * _RAYS * len(windows.low)
    if spread <= abs(centre) * 1e-12 or 2 * size > budget.memory:
        return
    jit.expect(len(circuit.left) * _RAYS * 8)
    fan = centre + spread * _FAN
    inside, outside = np.full((2, len(windows.low), _RAYS), -np.inf)
    limits = np.where(fan > 0, windows.high[-2], windows.low[-2])
    margin = relaxation.magnitudes.rounding(1.0, float(np.abs(fan).max()))
    margin += abs(target) * 2.0**-48
    inside[NONE], outside[-2] = 0.0, fan * limits - target + margin
    _fill_inside(circuit, fan, inside)
    budget.check()
    _fill_outside(circuit, fan, inside, outside)
    budget.check()
    _trim(fan, inside, outside, windows)


def _spread(relaxation: Relaxation, target: int) -> float:
    """About how far the multiplier can move before its best derivation falls under the target.

    Moving it by `slack / step` flips a departure, and costs that departure's slack.
    """
    steps = np.abs(relaxation.circuit.steps[:, 0])
    useful = (steps > 0) & (relaxation.slack > relaxation.margin) & (relaxation.slack < np.inf)
    if not useful.any():
        return 0.0
    slack = relaxation.slack[useful]
    moves = slack / steps[useful]
    order = np.argsort(moves, kind="stable")
    enough = np.searchsorted(np.cumsum(slack[order]), relaxation.room(target))
    return float(moves[order[min(int(enough), len(order) - 1)]]) / relaxation.weight


@kernel
def _fill_inside(circuit: Circuit, fan: Floats, inside: Floats) -> None:
    for node in range(len(inside) - 1):
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            left, right = circuit.left[edge], circuit.right[edge]
            value, step = float(circuit.value[edge]), float(circuit.steps[edge, 0])
            for ray in range(_RAYS):
                price = value - fan[ray] * step + inside[left, ray] + inside[right, ray]
                inside[node, ray] = max(inside[node, ray], price)


@kernel
def _fill_outside(circuit: Circuit, fan: Floats, inside: Floats, outside: Floats) -> None:
    for node in range(len(inside) - 2, -1, -1):
        for edge in range(circuit.edge_start[node], circuit.edge_start[node + 1]):
            left, right = circuit.left[edge], circuit.right[edge]
            value, step = float(circuit.value[edge]), float(circuit.steps[edge, 0])
            for ray in range(_RAYS):
                above = outside[node, ray] + (value - fan[ray] * step)
                outside[left, ray] = max(outside[left, ray], above + inside[right, ray])
                if right != NONE:
                    outside[right, ray] = max(outside[right, ray], above + inside[left, ray])


@kernel
def _trim(fan: Floats, inside: Floats, outside: Floats, windows: Windows) -> None:
    """Keep `t` if `inside[m] + outside[n] + (m - n) * t >= 0` for all `m` and `n`."""
    inverse = np.zeros((_RAYS, _RAYS))
    for small in range(_RAYS):
        for large in range(small + 1, _RAYS):
            inverse[small, large] = 1.0 / (fan[large] - fan[small])
    for node in range(len(inside) - 1):
        low, high = -4e18, 4e18
        for small in range(_RAYS):
            if inside[node, small] + outside[node, small] < 0:
                low, high = 4e18, -4e18
            for large in range(small + 1, _RAYS):
                scale = inverse[small, large]
                high = min(high, (inside[node, small] + outside[node, large]) * scale)
                low = max(low, -(inside[node, large] + outside[node, small]) * scale)
        if low > high:
            windows.low[node], windows.high[node] = 1, 0
        else:
            windows.low[node] = max(windows.low[node], int(np.ceil(low)))
            windows.high[node] = min(windows.high[node], int(np.floor(high)))
