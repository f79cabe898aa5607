"""Find the multipliers with the lowest bound: Newton's method on the soft bound, as it cools.

The number of passes hardly grows with the number of counters. And where many multipliers are
equally good, cooling ends in the middle of them, which prunes more edges than a corner does.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from knapfold.arrays import Floats, Integers
from knapfold.engines.lagrangian.matrices import solve
from knapfold.engines.lagrangian.smoothing import Mixture, Smoothed
from knapfold.policy import NewtonPolicy
from knapfold.runtime.limits import Budget


def cool(
    relaxation: Smoothed,
    multipliers: Floats,
    heat: float,
    wanted: int,
    budget: Budget,
    policy: NewtonPolicy,
    gap: float | None = None,
) -> Iterator[Mixture]:
    """Ever better multipliers, until their bound is under `wanted` or about as low as can be.

    Where a `gap` between the bound and `wanted` is known, a small part of it is precise enough.
    """
    heat = heat if gap is None else gap / 8
    tolerance = max(0.02, 1e-10 * heat) if gap is None else gap / 50
    lowest = math.inf
    for mixture in anneal(relaxation, multipliers, heat, budget, policy):
        ceiling, margin = mixture.lagrangian.ceiling, mixture.lagrangian.margin
        if ceiling < lowest + tolerance / 8:
            lowest = min(lowest, ceiling)
            yield mixture
        best = ceiling - margin
        settled = mixture.heat < 8 * tolerance or mixture.soft_bound - best < tolerance
        if lowest < wanted or (settled and best - mixture.mean < tolerance + margin):
            return
        if mixture.heat < margin / relaxation.circuit.layers:
            return


def anneal(
    relaxation: Smoothed, multipliers: Floats, heat: float, budget: Budget, policy: NewtonPolicy
) -> Iterator[Mixture]:
    """The mixture that about meets the limits, at each of a falling series of heats."""
    newton = _Newton(relaxation, budget, policy)
    mixture = newton.minimise(relaxation.mixture(multipliers, heat))
    earlier = mixture.multipliers
    for _ in range(policy.stages):
        yield mixture
        heat, latest = heat / policy.cooling, mixture.multipliers
        # The best multipliers move about linearly with the heat.
        guess = latest + (latest - earlier) / policy.cooling
        guess = np.where(guess * latest > 0, guess, 0.0)
        mixture, earlier = newton.minimise(relaxation.mixture(guess, heat)), latest


class _Newton:
    """Damped steps, in which a multiplier that would change sign stops at zero."""

    def __init__(self, relaxation: Smoothed, budget: Budget, policy: NewtonPolicy) -> None:
        self._relaxation, self._budget, self._policy = relaxation, budget, policy
        self._low, self._high = relaxation.regions.low.ravel(), relaxation.regions.high.ravel()
        self._unit = np.tile(relaxation.largest_steps, len(relaxation.regions.outer))
        cells = min(policy.most_cells, budget.memory // 128)
        self._most_free = min(max(cells // relaxation.circuit.edges, 4), policy.most_multipliers)
        self._damping = 0.1

    def minimise(self, mixture: Mixture) -> Mixture:
        self._damping = min(max(self._damping, 1e-3), 0.1)
        curvature = None
        for _ in range(self._policy.steps):
            self._budget.check()
            if curvature is None:
                free, side, slope = self._free_multipliers(mixture)
                if not len(free) or np.abs(slope).max() < 1e-3:
                    break
                unit = self._unit[free]
                curvature = self._relaxation.covariance(mixture, free) / np.outer(unit, unit)
            # In these units a step of 1 changes the odds of the largest edge by a factor of e.
            position = mixture.multipliers.ravel()[free] * unit / mixture.heat
            step = _bounded_step(
                curvature, self._damping, slope, position, side, self._policy.pivots
            )
            promised = -float(slope @ step + np.einsum("i,ij,j", step, curvature, step) / 2)
            if 0 <= promised < 0.02 and self._damping <= 0.1:
                break
            moved = mixture.multipliers.copy()
            moved.flat[free] = (position + step) * mixture.heat / unit
            trial = self._relaxation.mixture(moved, mixture.heat)
            gained = (mixture.soft_bound - trial.soft_bound) / mixture.heat
            if gained < 0.2 * abs(promised):
                trial = self._lowest_between(mixture, trial)
            if trial.soft_bound < mixture.soft_bound:
                mixture, curvature = trial, None
            if gained > 0.6 * abs(promised):
                self._damping = max(self._damping / 6, 1e-9)
            elif gained < 0.2 * abs(promised):
                self._damping = max(self._damping * 6, 1e-3)
        return mixture

    def _lowest_between(self, start: Mixture, end: Mixture) -> Mixture:
        """After a step too far: the tangents at its two ends cross about where the bound bends.

        Damping alone would hop to and fro over a sharp bend, and never see its curvature.
        """
        pressed = self._relaxation.regions.pressed((start.multipliers + end.multipliers) / 2)
        lowest = end
        for _ in range(self._policy.crossings):
            self._budget.check()
            direction = end.multipliers - start.multipliers
            down, up = (float(((pressed - each.totals) * direction).sum()) for each in (start, end))
            if not down < 0 < up:
                break
            share = min(max((start.soft_bound - end.soft_bound + up) / (up - down), 0.0), 1.0)
            between = (1 - share) * start.multipliers + share * end.multipliers
            middle = self._relaxation.mixture(between, start.heat)
            lowest = min(lowest, middle, key=lambda each: each.soft_bound)
            if middle.soft_bound - (start.soft_bound + share * down) < 2 * start.heat:
                break
            falling = ((pressed - middle.totals) * direction).sum() < 0
            start, end = (middle, end) if falling else (start, middle)
        return lowest

    def _free_multipliers(self, mixture: Mixture) -> tuple[Integers, Floats, Floats]:
        """Those in use or whose limit is broken; the sign each must keep, if any; their slopes."""
        totals, side = mixture.totals.ravel(), np.sign(mixture.multipliers.ravel())
        broken = (totals > self._high).astype(float) - (totals < self._low)
        side = np.where(side == 0, broken, side)
        free = np.flatnonzero(side)
        low, high = self._low[free], self._high[free]
        slope = (np.where(side[free] > 0, high, low) - totals[free]) / self._unit[free]
        steepest = np.argsort(-np.abs(slope), kind="stable")[: self._most_free]
        return free[steepest], (side[free] * (low != high))[steepest], slope[steepest]


def _bounded_step(
    curvature: Floats, damping: float, slope: Floats, position: Floats, side: Floats, pivots: int
) -> Floats:
    """About the lowest point of the damped quadratic model, with no position past zero."""
    # Twin counters make the curvature singular, and beside a large one the damping is rounded away.
    system = curvature + np.diag(damping + 1e-12 * curvature.diagonal())
    step, moving = np.zeros_like(slope), np.ones(len(slope), np.bool_)
    for _ in range(pivots):
        rows = system[moving]
        pull = slope[moving] + (rows[:, ~moving] * step[~moving]).sum(axis=1)
        step[moving] = solve(rows[:, moving], -pull)
        crossed = (position + step) * side < 0
        step[crossed] = -position[crossed]
        released = ~moving & ((slope + (system * step).sum(axis=1)) * side < -1e-9)
        if not crossed.any() and not released.any():
            break
        moving = moving & ~crossed if crossed.any() else moving | released
    return step
