"""The contexts in which an exploration enters each subtree: what that reads of the layer before.

On a graph, the frame has guessed the marks that a context holds. So a context also says which of
the bag are chosen, and its states refine only the nodes that agree.
"""

from __future__ import annotations

from functools import cached_property
from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, Flags, Indices, Integers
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
    """By context, the slots of the bag's chosen items."""


_UNASKED = np.zeros(1, np.int64)
_WHOLE = _Subtree(_UNASKED, _UNASKED)


@dataclass(eq=False)
class Contexts:
    program: StepProgram
    frame: Frame

    def __post_init__(self) -> None:
        self._walk, self._open = self.program.walk, {NONE: _WHOLE}
        """By item, the subtrees that have been entered and not yet taken in."""
        self._has_subtrees = not self._walk.skeleton.is_path

    def guessed(self, head: Indices) -> Integers:
        """By edge, the chosen ones among the slots that its layer compares. Empty if none does."""
        if (guesses := self.frame.guesses) is None:
            return np.zeros(0, np.int64)
        compared = np.repeat(self._compared, np.diff(self.frame.layer_start))
        by_node: Integers = guesses.chosen[: len(compared)] & compared
        return by_node.take(head)

    def open(self, layer: int, before: Integers, columns: list[int]) -> Integers:
        """The states from which a layer opens its subtree, given those of the layer before."""
        item = self._walk.item[layer]
        if not columns:
            self._open[item] = _Subtree(np.zeros(len(before), np.int64), _UNASKED)
            return NO_OPERAND
        # The first columns of a state are of no account here, so one of them holds the bag.
        starts: Integers = before.take([*range(REGISTERS), *columns], axis=1)
        known = self._known[item]
        starts[:, CONTEXT] = known and self._chosen(layer - 1, before) & known
        starts, asked = _distinct(starts)
        self._open[item] = subtree = _Subtree(asked, starts[:, CONTEXT].copy())
        starts[:, :CONTEXT], starts[:, CONTEXT] = NO_OPERAND[0, :CONTEXT], np.arange(len(starts))
        if known and len(starts) > _FEW_CONTEXTS:
            starts = starts[self._are_possible(item, subtree)]
        return starts

    def enter(self, layer: int, explorer: Explorer) -> int:
        """Have the explorer compare a layer's edges with its contexts. Gives their number."""
        chosen = self._open[self._walk.item[layer] if self._has_subtrees else NONE].chosen
        if self.frame.guesses:
            explorer.compare(chosen, self._compared[layer])
        return len(chosen)

    def asked(self, layer: int) -> Integers:
        """For the subtree that a layer takes in, the context of each left state."""
        return self._open[self._walk.item[self._walk.right[layer]]].asked

    def leave(self, layer: int) -> None:
        if (right := self._walk.right[layer]) != NONE:
            del self._open[self._walk.item[right]]

    @cached_property
    def _known(self) -> list[int]:
        """By item, the slots of its bag that its contexts know. The last place is for no item."""
        walk, known = self._walk, [0] * (len(self._walk.marked_at) + 1)
        if guesses := self.frame.guesses:
            for layer, (item, each) in enumerate(zip(walk.item, self.program.layers, strict=True)):
                if each.context:
                    above = known[walk.item[layer - 1]] | guesses.known[layer - 1]
                    known[item] = above & guesses.bags[item]
        return known

    @cached_property
    def _compared(self) -> list[int]:
        """By layer, the slots that both its contexts and its nodes know."""
        assert self.frame.guesses is not None
        pairs = zip(self._walk.item, self.frame.guesses.known, strict=False)
        return [self._known[item] & known for item, known in pairs]

    def _chosen(self, layer: int, states: Integers) -> Integers:
        """By state, the slots that its context or its node takes to be chosen."""
        assert self.frame.guesses is not None
        assumed = self._open[self._walk.item[layer]].chosen
        return assumed[states[:, CONTEXT]] | self.frame.guesses.chosen[states[:, NODE]]

    def _are_possible(self, item: int, subtree: _Subtree) -> Flags:
        """The contexts that some node of the finished subtree agrees with."""
        assert self.frame.guesses is not None
        last = self._walk.joined_at[item] - 1
        guessed = self.frame.guesses.chosen[slice(*self.frame.layer_start[last : last + 2])]
        return np.isin(subtree.chosen, guessed & self._known[item])


def _distinct(states: Integers) -> tuple[Integers, Integers]:
    """One of the states for each content from `CONTEXT` on, and each state's place among those."""
    contents = np.ascontiguousarray(states[:, CONTEXT:])
    keys = contents.view(f"V{contents[0].nbytes}").ravel().tolist()
    numbers: dict[bytes, int] = {}
    places = np.array([numbers.setdefault(each, len(numbers)) for each in keys], np.int64)
    distinct = np.empty((len(numbers), states.shape[1]), np.int64)
    distinct[places] = states
    return distinct, places
