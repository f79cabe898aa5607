"""A circuit's admitted selections: by search while that is cheap, and then by solves."""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np

from knapfold.arrays import NONE
from knapfold.circuit.model import LayeredCircuit, Selection
from knapfold.circuit.passes.presolve import presolve
from knapfold.engines.lagrangian.multipliers import best_multipliers, priced_at
from knapfold.questions.columns import for_tables
from knapfold.questions.inquiry import Inquiry
from knapfold.questions.portfolio.bands import by_solves
from knapfold.questions.portfolio.picks import Picks
from knapfold.questions.portfolio.rounds import Rounds, TooManyTwins
from knapfold.runtime.limits import OutOfMemory


def admitted(
    circuits: Sequence[LayeredCircuit], picks: Picks, inquiry: Inquiry
) -> Iterator[Selection]:
    """Best first, once each. The caller adds to `picks` meanwhile, and must ask them again."""
    streams = [_once(_admitted(circuit, picks, inquiry), picks) for circuit in circuits]
    return iter(heapq.merge(*streams, key=lambda selection: -selection.value))


def _admitted(circuit: LayeredCircuit, picks: Picks, inquiry: Inquiry) -> Iterator[Selection]:
    best, simple = inquiry.best_of(circuit), presolve(circuit)
    if best is None or simple is None:
        return
    yield best
    most_chosen = circuit.items
    with suppress(TooManyTwins, OutOfMemory):
        if (dense := for_tables(simple, inquiry)) and not dense.sparse:
            most_chosen = _most_chosen(dense, inquiry)
            yield from Rounds(dense, best.value, most_chosen, picks, inquiry)
            return
    yield from by_solves(simple, most_chosen, picks, inquiry)


def _once(selections: Iterator[Selection], picks: Picks) -> Iterator[Selection]:
    """One that was given and not picked, as a check turned it down, is still admitted."""
    unpicked: set[bytes] = set()
    for selection in selections:
        if picks.admit(selection.marks) and selection.marks.tobytes() not in unpicked:
            yield selection
            if picks.admit(selection.marks):
                unpicked.add(selection.marks.tobytes())


def _most_chosen(circuit: LayeredCircuit, inquiry: Inquiry) -> int:
    """A bound on the size of a valid selection's set."""
    skips = (circuit.item != NONE) & (circuit.mark == 0)
    counting = circuit.replace(value=-skips.astype(np.int64))
    ceiling = priced_at(
        counting, best_multipliers(counting, inquiry.budget, inquiry.policy)
    ).ceiling
    return circuit.items + min(math.floor(ceiling), 0)
