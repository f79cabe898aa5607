"""The contexts in which an exploration enters each subtree: what that reads of the layer before.

On a graph, the frame has guessed the marks that a context holds. So a context also says which of
the bag are chosen, and its states refine only the nodes that agree.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, Integers
from knapfold.circuit.lowering.frame import Frame
from knapfold.kernels.interpreter import Explorer
from knapfold.kernels.opcodes import CONTEXT, NODE, REGISTERS
from knapfold.runtime.deferred import dataclass
from knapfold.steps.program import StepProgram

NO_OPERAND = np.array([[0, 0, NONE, 0]], np.int64)

_FEW_CONTEXTS = 32


class _Subtree(NamedTuple):
    asked: Integers
    """By state of the layer before it, the number of its context."""
    chosen: Integers
    """By context, among the slots that are `known`."""
    known: int = 0


_UNASKED = np.zeros(1, np.int64)
_WHOLE = _Subtree(_UNASKED, _UNASKED)


@dataclass(eq=False)
class Contexts:
    program: StepProgram
    frame: Frame

    def __post_init__(self) -> None:
        self._walk, self._open = self.program.walk, {NONE: _WHOLE}
        """By item, the subtrees that have been entered and not yet taken in."""

    def open(self, layer: int, before: Integers, columns: list[int]) -> Integers:
        """The states from which a layer opens its subtree, given those of the layer before."""
        item = self._walk.item[layer]
        if not columns:
            self._open[item] = _Subtree(np.zeros(len(before), np.int64), _UNASKED)
            return NO_OPERAND
        # The first columns of a state are of no account here, so one of them holds the bag.
        starts = before.take([*range(REGISTERS), *columns], axis=1)
        starts[:, CONTEXT], known = self._bags(layer, before)
        starts, asked = _distinct(starts)
        self._open[item] = subtree = _Subtree(asked, starts[:, CONTEXT].copy(), known)
        starts[:, :CONTEXT], starts[:, CONTEXT] = NO_OPERAND[0, :CONTEXT], np.arange(len(starts))
        is_worth_a_look = known and len(starts) > _FEW_CONTEXTS
        return starts[self._are_possible(item, subtree)] if is_worth_a_look else starts

    def enter(self, layer: int, explorer: Explorer) -> int:
        """Have the explorer compare a layer's nodes with its contexts. Gives their number."""
        subtree = self._open.get(self._walk.item[layer], _WHOLE)
        if guesses := self.frame.guesses:
            explorer.compare(guesses.chosen, subtree.chosen, subtree.known & guesses.known[layer])
        return len(subtree.chosen)

    def asked(self, layer: int) -> tuple[Integers, int]:
        """For the subtree that a layer takes in: each left state's context, and their number."""
        subtree = self._open[self._walk.item[self._walk.right[layer]]]
        return subtree.asked, len(subtree.chosen)

    def leave(self, layer: int) -> None:
        if (right := self._walk.right[layer]) != NONE:
            del self._open[self._walk.item[right]]

    def _bags(self, layer: int, before: Integers) -> tuple[Integers | int, int]:
        """By state of the layer before, the chosen ones of a subtree's bag. And which are known."""
        if (guesses := self.frame.guesses) is None:
            return 0, 0
        above = self._open[self._walk.item[layer - 1]]
        known = (above.known | guesses.known[layer - 1]) & guesses.bags[self._walk.item[layer]]
        return (above.chosen[before[:, CONTEXT]] | guesses.chosen[before[:, NODE]]) & known, known

    def _are_possible(self, item: int, subtree: _Subtree) -> Integers:
        """The contexts that some node of the finished subtree agrees with."""
        assert self.frame.guesses is not None
        last = self._walk.joined_at[item] - 1
        guessed = self.frame.guesses.chosen[slice(*self.frame.layer_start[last : last + 2])]
        return np.isin(subtree.chosen, guessed & subtree.known)


def _distinct(states: Integers) -> tuple[Integers, Integers]:
    """One of the states for each content from `CONTEXT` on, and each state's place among those."""
    contents = np.ascontiguousarray(states[:, CONTEXT:])
    keys = contents.view(f"V{contents[0].nbytes}").ravel().tolist()
    numbers: dict[bytes, int] = {}
    places = np.array([numbers.setdefault(each, len(numbers)) for each in keys], np.int64)
    distinct = np.empty((len(numbers), states.shape[1]), np.int64)
    distinct[places] = states
    return distinct, places
