"""Gomory's cuts: further counters, whose limits every valid derivation keeps and a fraction breaks.

Floats only suggest whole weights for some rows. Any weights give a true cut, which is worked out
in integers. Let `z` be each variable's distance from one of its bounds. The weighted rows say that
`a @ z = b`, and so also modulo any `d`. With `a` and `b` so reduced, whole `z >= 0` must then have

    sum(min(a * (d - b), (d - a) * b) * z) >= b * (d - b)
"""

from __future__ import annotations

import math
from functools import reduce
from typing import NamedTuple

import numpy as np

from knapfold.arrays import Flags, Floats, Integers, starts, sums
from knapfold.circuit.sparse import NO_COUNTERS, SparseCounters
from knapfold.engines.sparse.program import Entries
from knapfold.engines.sparse.relaxed import Relaxed

_DENOMINATORS = 55_440
"""The weights must be multiples of one over this, as those with a denominator up to 12 are."""
_LARGEST_WEIGHT, _LARGEST_ENTRY, _MOST_ENTRIES = 2**10, 2**15, 2**12
"""Of the rows that make one cut. So no sum nears 2**63."""


class _Mixes(NamedTuple):
    """By cut, the rows' weights and the modulus. Of those with the same `rival`, one is kept."""

    weights: Entries
    moduli: Integers
    rival: Integers


def find_cuts(relaxed: Relaxed) -> SparseCounters:
    """Those that the last solve's optimum breaks by enough to be of use."""
    if not len(fractional := relaxed.fractional()):
        return NO_COUNTERS
    row, _, amount = relaxed.program.entries
    sizes = np.bincount(row, minlength=relaxed.program.rows)
    sizes[row[np.abs(amount) > _LARGEST_ENTRY]] = 2 * _MOST_ENTRIES
    kinds = (mix(relaxed, fractional, sizes) for mix in (_of_tableau, _of_rows))
    found = (_cuts(relaxed, mixes) for mixes in kinds if len(mixes.moduli))
    return reduce(SparseCounters.beside, found, NO_COUNTERS)


def _cuts(relaxed: Relaxed, mixes: _Mixes) -> SparseCounters:
    mixed = relaxed.program.mixed(mixes.weights)
    cuts, low = _on_edges(relaxed, *_rounded(relaxed, mixed, mixes.moduli))
    high = sums(cuts.column, np.maximum(cuts.amount, 0), len(low))
    edges = relaxed.program.edges[cuts.row]
    found = SparseCounters.of(edges, cuts.column, cuts.amount, low, np.maximum(low, high))
    return found.only(_useful(relaxed, cuts, low, mixes.rival))


def _of_tableau(relaxed: Relaxed, fractional: Integers, sizes: Integers) -> _Mixes:
    """For the basic variables that are least whole, the rows that isolate each."""
    basic = np.asarray(relaxed.solver.simplex.factors.basic)
    ranks = np.flatnonzero(np.isin(basic, fractional))
    ranks = ranks[np.abs(relaxed.flows[basic[ranks]] - 0.5).argsort(kind="stable")]
    found: dict[bytes, tuple[Integers, Integers, int]] = {}
    for rank in relaxed.effort.budget.watch(ranks[: relaxed.effort.policy.most_cuts].tolist()):
        rows, shares = relaxed.solver.isolating(rank)
        if sizes[rows].sum() <= _MOST_ENTRIES and (whole := _as_fractions(shares)):
            weights, modulus = whole
            rows, weights = rows[weights > 0], weights[weights > 0]
            found[rows.tobytes() + weights.tobytes()] = rows, weights, modulus
    parts = [
        Entries(rows, np.full(len(rows), cut), weights)
        for cut, (rows, weights, _) in enumerate(found.values())
    ]
    moduli = np.array([modulus for *_, modulus in found.values()], np.int64)
    weighted = Entries.joined(relaxed.program.entries.at(ranks[:0]), *parts)
    return _Mixes(weighted, moduli, np.arange(len(moduli)))


def _as_fractions(shares: Floats) -> tuple[Integers, int] | None:
    """The numerators of their fractional parts, and the denominator, if that is small."""
    scaled = shares % 1 * _DENOMINATORS
    if not np.abs(scaled - np.rint(scaled)).max(initial=0) < 1e-4:
        return None
    whole = np.rint(scaled).astype(np.int64) % _DENOMINATORS
    unit = math.gcd(int(np.gcd.reduce(whole)), _DENOMINATORS)
    modulus = _DENOMINATORS // unit
    return (whole // unit, modulus) if 1 < modulus <= _LARGEST_WEIGHT else None


def _of_rows(relaxed: Relaxed, fractional: Integers, sizes: Integers) -> _Mixes:
    """Each short row alone, modulo the entry of each of its fractional variables."""
    policy, entries = relaxed.effort.policy, relaxed.program.entries
    most = min(policy.cut_steps, policy.cut_density * len(relaxed.program.edges), _MOST_ENTRIES)
    fits = np.isin(entries.column, fractional) & (sizes[entries.row] <= most + 1)
    fits &= np.abs(entries.amount) > 1
    rows, _, amounts = entries.at(np.flatnonzero(fits)[: policy.most_cuts])
    weights = Entries(rows, np.arange(len(rows)), np.ones_like(amounts))
    return _Mixes(weights, np.abs(amounts), rows)


def _rounded(relaxed: Relaxed, mixed: Entries, moduli: Integers) -> tuple[Entries, Integers]:
    """The cuts on all variables, the slacks too, and the lower limit of each."""
    program, (variable, cut, amount) = relaxed.program, mixed
    low, high = program.bounds[:, variable]
    x = relaxed.solver.x
    side = np.where(2 * x[variable] > low + high, -1, 1)
    end, modulus = np.where(side > 0, low, high), moduli[cut]
    rest = -sums(cut, amount % modulus * (end % modulus), len(moduli)) % moduli
    a, b = amount * side % modulus, rest[cut]
    amounts = np.minimum(a * (modulus - b), (modulus - a) * b) * side * (low < high)
    limits = rest * (moduli - rest) + sums(cut, amounts * end, len(moduli))
    return Entries(variable, cut, amounts), limits


def _on_edges(relaxed: Relaxed, cuts: Entries, low: Integers) -> tuple[Entries, Integers]:
    """With each slack's row added, which cancels the slack. And in the coarsest units."""
    edges = len(relaxed.program.edges)
    slacks = cuts.at((cuts.row >= edges) & (cuts.amount != 0))
    rows = relaxed.program.mixed(slacks._replace(row=slacks.row - edges))
    cuts, units = Entries.joined(cuts, rows).merged(), np.zeros_like(low)
    np.gcd.at(units, cuts.column, cuts.amount)
    return cuts._replace(amount=cuts.amount // units[cuts.column]), -(-low // np.maximum(units, 1))


def _useful(relaxed: Relaxed, cuts: Entries, low: Integers, rival: Integers) -> Flags:
    """By cut: whether it is short, of small numbers, deep, and ahead of its twins and rivals."""
    policy, start = relaxed.effort.policy, starts(cuts.column, len(low))
    amounts = cuts.amount.astype(float)
    missed = low - sums(cuts.column, amounts * relaxed.flows[cuts.row], len(low))
    depth = missed / np.sqrt(np.maximum(sums(cuts.column, amounts**2, len(low)), 1))
    depth[(start[:-1] == start[1:]) | (np.diff(start) > policy.cut_steps)] = 0
    depth[cuts.column[np.abs(cuts.amount) > _LARGEST_ENTRY]] = 0
    useful, seen = np.zeros(len(low), np.bool_), set[object]()
    for cut in (-depth).argsort(kind="stable")[: np.count_nonzero(depth > policy.least_depth)]:
        own = slice(start[cut], start[cut + 1])
        marks = {cuts.row[own].tobytes() + cuts.amount[own].tobytes(), rival[cut]}
        useful[cut] = seen.isdisjoint(marks)
        seen |= marks
    return useful
