"""One sweep over a planned branch, exact or as a beam search."""

from __future__ import annotations

from enum import Enum, auto
from functools import partial
from typing import NamedTuple

import numpy as np

from knapfold.arrays import Integers
from knapfold.circuit.model import Selection
from knapfold.engines.pareto.course import beam_widths, find_course
from knapfold.engines.pareto.list_storage import Allowance
from knapfold.engines.pareto.lists import Lists
from knapfold.engines.pareto.middle import Meeting
from knapfold.engines.pareto.outlook import look_ahead
from knapfold.engines.pareto.planning import Plan
from knapfold.kernels.dominance import Beam
from knapfold.policy import ParetoPolicy
from knapfold.runtime.limits import OutOfMemory
from knapfold.runtime.threads import ahead


class Narrowing(Enum):
    """Which entries a beam search keeps of a list that is too wide. An exact sweep gives up."""

    BEST = auto()
    SPREAD = auto()
    """The best of each stretch of totals."""


class SweepResult(NamedTuple):
    best: Selection | None
    exact: bool
    """If so, `best` is optimal or no selection reaches the target."""
    work: int
    """Unlike time, it is the same on every run."""
    out_of_room: bool = False


def sweep(
    plan: Plan, target: int, width: int, narrowing: Narrowing | None, allowance: Allowance
) -> SweepResult:
    """Look for the best selection worth `target` or more."""
    outlook = look_ahead(plan.branch)
    widths, beam = _beam(plan, width, narrowing, allowance.policy)
    allowance = allowance.after(outlook.nbytes)
    shares = [allowance.half()] * 2 if plan.folded else [allowance]
    parts = [Lists(outlook, target, widths, beam, share) for share in shares]
    if plan.folded:
        return _from_both_ends(plan, parts, target, width, allowance)
    filled = _fill(parts[0], plan.branch.circuit.nodes)
    return filled._replace(best=parts[0].best()) if parts[0].is_complete else filled


def _fill(lists: Lists, stop: int) -> SweepResult:
    try:
        lists.fill(stop)
    except OutOfMemory:
        return SweepResult(None, False, int(lists.sweep.work), out_of_room=True)
    return SweepResult(None, lists.sweep.exact, int(lists.sweep.work))


def _from_both_ends(
    plan: Plan, halves: list[Lists], target: int, width: int, allowance: Allowance
) -> SweepResult:
    """Neither half needs the other's lists, so two threads can make them."""
    (lower, upper), circuit = halves, plan.branch.circuit
    middle = circuit.layer_left[-1]
    first, stop = circuit.tier_start[middle : middle + 2]
    upper.sweep.skip_to(middle + 1)
    is_long = width * circuit.edges >= allowance.policy.long_sweep
    with ahead(partial(_fill, upper, circuit.root), allowance.budget, is_long) as fill_upper:
        one = _fill(lower, stop)
        if not lower.is_complete or not lower.has_entries(first, stop):
            return one
        other = fill_upper()
    both = other._replace(exact=one.exact and other.exact, work=one.work + other.work)
    return _best_pair(plan, halves, target, allowance, both) if upper.is_complete else both


def _best_pair(
    plan: Plan, halves: list[Lists], target: int, allowance: Allowance, filled: SweepResult
) -> SweepResult:
    pools = [half.storage.pool for half in halves]
    held = sum(half.storage.nbytes for half in halves)
    meeting = Meeting(plan.branch, pools, target, allowance.after(held))
    try:
        meeting.run()
    except OutOfMemory:
        return filled._replace(exact=False, out_of_room=True)
    best = None
    if meeting.best is not None:
        one, other = map(Lists.selection, halves, meeting.best.entries)
        best = Selection(meeting.best.value, one.marks + other.marks)
    return filled._replace(best=best, work=filled.work + meeting.work)


def _beam(
    plan: Plan, width: int, narrowing: Narrowing | None, policy: ParetoPolicy
) -> tuple[Integers, Beam | None]:
    """The widths by layer, and what narrows a list to them."""
    if narrowing is None:
        return np.full(plan.branch.circuit.layers, width, np.int64), None
    spread = narrowing is Narrowing.SPREAD
    return beam_widths(plan, width, not spread, policy), Beam(find_course(plan, policy), spread)
