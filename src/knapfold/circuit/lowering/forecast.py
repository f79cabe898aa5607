"""The memory that a step program will need further down a graph's forest, told from the way there.

The states double with each mark that they hold, so a graph that is too wide shows it early.
"""

from __future__ import annotations

from functools import cache, cached_property
from typing import NamedTuple

import numpy as np

from knapfold.arrays import NONE, Integers
from knapfold.automata.skeleton import Role
from knapfold.circuit.lowering.frame import BYTES_AN_EDGE, Frame
from knapfold.kernels.opcodes import OPERATION, REGISTERS, REQUIRE, STOP
from knapfold.runtime.deferred import dataclass
from knapfold.steps.program import StepProgram

_FEWEST_STATES = 2**11
_SURE_SHARE = 0.5
"""Of the bytes forecast. Also of the growth so far, where rules may forbid some of the markings."""
_HIGHEST_POWER = 8
_BYTES_A_STREAMED_STATE = 12


class _Openings(NamedTuple):
    """By item, in the order in which they are opened."""

    layer: Integers
    depth: Integers
    marks: Integers
    """Of how many items its states hold the mark."""


@dataclass(eq=False)
class Forecast:
    program: StepProgram
    frame: Frame

    def bytes_below(self, layer: int, states: int) -> float:
        """About the least that the subtree needs which a layer opens, with so many states.

        The states of each item on the way down wait for those below it.
        """
        walk = self.program.walk
        if states < _FEWEST_STATES or not (walk.skeleton.eliminated and walk.opens[layer]):
            return 0
        layers, depths, marks = self._openings
        own, stop = layers.searchsorted([layer, walk.joined_at[walk.item[layer]]])
        if 2 * marks[own] < len(self.program.registers(layer)) or not marks[own]:
            return 0
        below, share = slice(own + 1, stop), _SURE_SHARE if self._forbids_markings else 1
        more = marks[below] / marks[own] - 1
        powers = 1 + np.where(more > 0, more * share, more / share)
        counts = float(states) ** np.minimum(powers, _HIGHEST_POWER)
        waiting = np.zeros(depths.max() + 1)
        np.maximum.at(waiting, depths[below], 8 * counts * (REGISTERS + marks[below]))
        by_state = _BYTES_A_STREAMED_STATE if self.program.streams else 2 * BYTES_AN_EDGE
        return float(_SURE_SHARE * (by_state * counts.sum() + waiting.sum()))

    @cached_property
    def _openings(self) -> _Openings:
        program, graph = self.program, self.program.plan.computation.graph
        item_of = cache(lambda node: (table := graph.by_mark(node)) and table.item)
        layers = np.flatnonzero(program.walk.opens)
        held = ({*map(item_of, program.registers(x))} - {None} for x in layers.tolist())
        joined = np.cumsum(np.array(program.walk.right) != NONE)[layers]
        return _Openings(layers, np.arange(len(layers)) - joined, np.array([*map(len, held)]))

    @cached_property
    def _forbids_markings(self) -> bool:
        """Whether some markings of a bag may be dropped on the way down."""
        program, skeleton = self.program, self.program.walk.skeleton
        tests = np.flatnonzero(program.code[:, OPERATION] == REQUIRE)
        layers = np.searchsorted(program.layers[:, STOP], tests, side="right")
        is_tested = (skeleton.role[layers[layers < len(skeleton)]] == Role.OPEN).any()
        return bool(is_tested or self.frame.guesses or not skeleton.allowed.all())
