"""Gomory's cuts: further counters, whose limits every valid derivation keeps and a fraction breaks.

Floats only suggest whole weights for some rows. Any weights give a true cut, which is worked out
in integers. Let `z` be each variable's distance from one of its bounds. The weighted rows say that
`a @ z = b`, and so also modulo any `d`. With `a` and `b` so reduced, whole `z >= 0` must then have

    sum(min(a * (d - b), (d - a) * b) * z) >= b * (d - b)
"""

from __future__ import annotations

import math
from itertools import pairwise

import numpy as np

from knapfold.arrays import Flags, Integers, starts, sums
from knapfold.circuit.sparse import NO_COUNTERS, SparseCounters
from knapfold.engines.sparse.program import Entries
from knapfold.engines.sparse.relaxed import Relaxed

_DENOMINATORS = 55_440
"""The weights must be multiples of one over this, as those with a denominator up to 12 are."""
_LARGEST = 2**10
"""Of a weight, a modulus and an entry of a row that is used. So no sum nears 2**63."""


def find_cuts(relaxed: Relaxed) -> SparseCounters:
    """Those that the last solve's optimum breaks by enough to be of use."""
    weights, moduli = _weights(relaxed)
    if not len(moduli):
        return NO_COUNTERS
    cuts, low = _on_edges(relaxed, *_rounded(relaxed, relaxed.program.mixed(weights), moduli))
    high = sums(cuts.column, np.maximum(cuts.amount, 0), len(low))
    edges = relaxed.program.edges[cuts.row]
    found = SparseCounters.of(edges, cuts.column, cuts.amount, low, np.maximum(low, high))
    return found.only(_useful(relaxed, cuts, low))


def _weights(relaxed: Relaxed) -> tuple[Entries, Integers]:
    """For the basic variables that are least whole, the rows that isolate each, and its modulus."""
    solver, policy, entries = relaxed.solver, relaxed.effort.policy, relaxed.program.entries
    basic, fractional = np.asarray(solver.simplex.factors.basic), relaxed.fractional()
    ranks = np.flatnonzero(np.isin(basic, fractional))
    ranks = ranks[np.abs(relaxed.flows[basic[ranks]] - 0.5).argsort(kind="stable")]
    sizes = np.bincount(entries.row, minlength=relaxed.program.rows)
    is_large = np.zeros(relaxed.program.rows, np.bool_)
    is_large[entries.row[np.abs(entries.amount) > _LARGEST]] = True
    found: dict[bytes, tuple[Integers, Integers, int]] = {}
    for rank in relaxed.effort.budget.watch(ranks[: policy.most_cuts].tolist()):
        rows, shares = solver.isolating(rank)
        if sizes[rows].sum() > policy.cut_entries or not np.abs(shares).max(initial=0) < _LARGEST:
            continue
        whole = np.rint(shares * _DENOMINATORS).astype(np.int64)
        if np.abs(shares * _DENOMINATORS - whole).max(initial=0) < 1e-4:
            unit = math.gcd(int(np.gcd.reduce(whole)), _DENOMINATORS)
            modulus = _DENOMINATORS // unit
            whole = whole // unit % modulus
            rows, whole = rows[whole > 0], whole[whole > 0]
            if 1 < modulus <= _LARGEST and not is_large[rows].any():
                found[rows.tobytes() + whole.tobytes()] = rows, whole, modulus
    parts = [
        Entries(rows, np.full(len(rows), cut), whole)
        for cut, (rows, whole, _) in enumerate(found.values())
    ]
    moduli = np.array([modulus for *_, modulus in found.values()], np.int64)
    return Entries.joined(entries.at(ranks[:0]), *parts), moduli


def _rounded(relaxed: Relaxed, mixed: Entries, moduli: Integers) -> tuple[Entries, Integers]:
    """The cuts on all variables, the slacks too, and the lower limit of each."""
    program, (variable, cut, amount) = relaxed.program, mixed
    low, high = program.bounds[:, variable]
    x = relaxed.solver.x
    side = np.where(~relaxed.solver.is_basic[variable] & (2 * x[variable] > low + high), -1, 1)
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


def _useful(relaxed: Relaxed, cuts: Entries, low: Integers) -> Flags:
    """By cut: whether it is short, deep, of small numbers, and unlike those before it."""
    policy, start = relaxed.effort.policy, starts(cuts.column, len(low))
    amounts = cuts.amount.astype(float)
    missed = low - sums(cuts.column, amounts * relaxed.flows[cuts.row], len(low))
    useful = missed > policy.least_depth * np.sqrt(sums(cuts.column, amounts**2, len(low)))
    useful &= (start[:-1] < start[1:]) & (np.diff(start) <= policy.cut_steps)
    useful[cuts.column[np.abs(cuts.amount) > policy.cut_step]] = False
    firsts: dict[bytes, int] = {}
    for cut, (first, stop) in enumerate(pairwise(start.tolist())):
        key = cuts.row[first:stop].tobytes() + cuts.amount[first:stop].tobytes()
        useful[cut] = useful[cut] and firsts.setdefault(key, cut) == cut
    return useful
