"""Cut, branch, and start again whenever the incumbent has ruled out much of the circuit."""

from __future__ import annotations

from collections.abc import Generator

import numpy as np

from knapfold.circuit.passes.tightening import Residue
from knapfold.circuit.sparse import SparseCounters
from knapfold.engines.sparse.cuts import find_cuts
from knapfold.engines.sparse.relaxed import Effort, Relaxed
from knapfold.engines.sparse.tree import Tree
from knapfold.engines.turns import Turns


def branch_and_cut(relaxed: Relaxed) -> Turns:
    while True:
        relaxed = yield from _with_cuts(relaxed)
        if not (yield from _branch(relaxed)) or (residue := relaxed.within(relaxed.room)) is None:
            return
        relaxed = Relaxed(residue, relaxed.effort)
        yield relaxed.work


def search_part(part: Residue | None, effort: Effort) -> Turns:
    """Offer the best selection of a part, whose bounds say nothing of the whole."""
    if part is not None:
        relaxed = Relaxed(part, effort._replace(is_whole=False))
        yield relaxed.work
        yield from branch_and_cut(relaxed)


def _with_cuts(relaxed: Relaxed) -> Generator[float, None, Relaxed]:
    """Add cuts until they hardly lower the bound any more."""
    policy, own, ceilings = (
        relaxed.effort.policy,
        len(relaxed.circuit.sparse),
        [relaxed.root.ceiling],
    )
    while relaxed.room >= 0 and len(ceilings) <= policy.cut_rounds and (cuts := find_cuts(relaxed)):
        relaxed.effort.incumbent.note("Gomory's cuts")
        relaxed = _renewed(relaxed, own, cuts)
        relaxed.report(relaxed.root.ceiling)
        yield relaxed.work + policy.call_work * len(cuts)
        ceilings.append(last := relaxed.root.ceiling)
        if len(ceilings) > 2 and ceilings[-3] - last <= policy.stalled * (ceilings[0] - last):
            break
    return relaxed


def _renewed(relaxed: Relaxed, own: int, cuts: SparseCounters) -> Relaxed:
    """With these cuts in place of earlier ones that do not bind. Cuts follow `own` counters."""
    sparse, is_basic = relaxed.circuit.sparse, relaxed.solver.is_basic
    first = len(is_basic) - len(sparse)
    stays = ~is_basic | (np.arange(len(is_basic)) < first + own)
    residue = relaxed.residue.with_counters(sparse.only(stays[first:]).beside(cuts))
    return Relaxed(
        residue, relaxed.effort, np.append(is_basic[stays], np.ones(len(cuts), np.bool_))
    )


def _branch(relaxed: Relaxed) -> Generator[float, None, bool]:
    """True if it broke off, as a new start on what is left would be quicker."""
    tree = None
    while relaxed.room >= 0 and not (tree and tree.is_done):
        if _shrinks(relaxed):
            return True
        relaxed.effort.incumbent.note("branch and bound")
        tree = tree or Tree(relaxed)
        work = tree.advance()
        relaxed.report(tree.ceiling)
        yield work
        yield from search_part(tree.hand_over(), relaxed.effort)
    return False


def _shrinks(relaxed: Relaxed) -> bool:
    circuit, policy = relaxed.circuit, relaxed.effort.policy
    if circuit.edges < policy.restart_edges:
        return False
    left = np.count_nonzero(relaxed.root.reduced_costs <= relaxed.room)
    return bool(left - circuit.layers < policy.restart_share * (circuit.edges - circuit.layers))
