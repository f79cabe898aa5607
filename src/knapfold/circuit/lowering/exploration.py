"""Run a step program along a frame, layer by layer, over the states that the data really reaches.

Each state refines a node of the frame, so the rules that were lowered before bound the states too.
"""

from __future__ import annotations

import math
import weakref
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from knapfold.arrays import NONE, Indices, Integers, owners
from knapfold.circuit.lowering.forecast import Forecast
from knapfold.circuit.lowering.frame import BYTES_AN_EDGE, Frame
from knapfold.kernels.explorer import Explorer
from knapfold.kernels.interpreter import Block, Handles
from knapfold.kernels.opcodes import CALL_COST, LANES, NODE, ORIGIN, REGISTERS
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.steps.program import StepProgram

_BYTES_A_HANDLE = 250
_EDGES_BY_PATIENCE = 16
_USUAL_WIDTH = 8
"""A transition to a state with more columns counts as more than one."""

_MOST_STATES = 2**28
_GROWING_STATES, _GROWTH = 2**20, 1.2
"""States that are this many, and have grown by this factor twice running, will not fall again."""
_MOST_DEARNESS = 32
"""A state counts as this many where Python works it out."""
_RULED_OUT = -2


@dataclass(eq=False, repr=False)
class Outgrown(Exception):
    """A layer's states are more than the patience or the memory allows."""

    layer: int
    states: Integers
    fitting: float
    values: list[Any]
    """By handle."""
    is_final: bool
    """Whether more patience would not help."""


class TooLarge(Exception):
    """A value does not fit the whole numbers that a streaming program adds up."""


class _Layers(NamedTuple):
    instructions: Integers
    left: Integers
    right: Integers
    edge_start: Integers
    known: Integers
    """On a graph, the slots of the bag whose marks the contexts of a layer's item know."""
    compared: Integers
    """Those of them that the layer's nodes have guessed."""


class _Edges(NamedTuple):
    head: Indices
    right: Indices
    level: Indices
    value: Integers
    by_left: Integers
    left_start: Integers
    guessed: Integers
    chosen: Integers
    streams: bool
    beam: int


@dataclass(eq=False)
class Exploration:
    """`value` is by edge of the frame. With a `beam`, a layer keeps only so many states."""

    program: StepProgram
    frame: Frame
    value: Integers
    budget: Budget
    beam: int | None = None

    def __post_init__(self) -> None:
        program, self._layers = self.program, _layers(self.program, self.frame)
        work = np.zeros((program.slots, LANES), np.int64)
        self._handles, self._forecast = Handles(program.calls, work), Forecast(program, self.frame)
        entries = program.plan.computation.graph.packed.entries
        block = Block(program.code, entries, work, self._handles)
        # In a cycle, the states would stay in memory until Python looked for garbage.
        self.explorer = Explorer(block, self._layers, self._edges(), weakref.proxy(self))

    def _edges(self) -> _Edges:
        frame, head = self.frame, owners(self.frame.edge_start)
        guessed = chosen = np.zeros(0, np.int64)
        if frame.guesses:
            compared = np.repeat(self._layers.compared, np.diff(frame.layer_start))
            chosen = frame.guesses.chosen
            guessed = (chosen[: len(compared)] & compared).take(head)
        by_left = np.lexsort((guessed, frame.left) if frame.guesses else (frame.left,))
        left_start = frame.left[by_left].searchsorted(np.arange(len(frame.edge_start)))
        by_edge = head, frame.right, frame.level, self.value, by_left, left_start, guessed
        return _Edges(*by_edge, chosen, self.program.streams, self.beam or 0)

    def run(self, patience: float = math.inf) -> Integers | None:
        """The states of the last layer. None if no marking gets there.

        `patience` is the most transitions of one layer. After it has run out, another call goes on.
        """
        explorer, self._patience = self.explorer, patience
        if not explorer.advance():
            return None
        width = REGISTERS + len(self.program.registers(-1))
        return explorer.stack_array[explorer.offset[-1] : explorer.top].reshape(-1, width)

    @property
    def sizes(self) -> Integers:
        """By layer, how many states it has."""
        return np.asarray(self.explorer.sizes)

    def objects(self, handles: Integers) -> Integers:
        """The numbers behind some handles. A failure, which no path uses, counts as zero."""
        values = self._handles.values
        return np.array([0 if each == NONE else values[each] for each in handles.tolist()], object)

    def rank(self, handles: Integers) -> Integers:
        return np.unique(self.objects(handles), return_inverse=True)[1]

    def rule_out(self, layer: int, contexts: Integers) -> None:
        """Those of a subtree of a graph that no node of its last layer agrees with."""
        assert self.frame.guesses is not None
        last = self.program.walk.joined_at[self.program.walk.item[layer]] - 1
        guessed = self.frame.guesses.chosen[slice(*self.frame.layer_start[last : last + 2])]
        is_possible = np.isin(contexts[:, ORIGIN], guessed & self._layers.known[layer])
        contexts[~is_possible, NODE] = _RULED_OUT

    def pause(self) -> None:
        """Now and then between blocks: end the work if anything calls for that."""
        explorer, states = self.explorer, self.explorer.states
        self.budget.check()
        if explorer.fault != NONE:
            raise self.program.plan.computation.faults[explorer.fault].error()
        if explorer.is_too_large:
            raise TooLarge
        work = (explorer.effort() - explorer.work_before) * max(states.width / _USUAL_WIDTH, 1)
        is_impatient = work > self._patience or (
            not self.program.streams and explorer.transitions > _EDGES_BY_PATIENCE * self._patience
        )
        is_final = self._needed > self.budget.memory or self._is_hopeless(states.count)
        if is_impatient or is_final:
            rows = states.array[: states.count * states.width].reshape(-1, states.width)
            raise Outgrown(explorer.layer, rows, self._fitting, self._handles.values, is_final)

    @property
    def _needed(self) -> float:
        """In bytes."""
        explorer, states = self.explorer, self.explorer.states
        cells = explorer.top + 4 * states.count * states.width
        edges = explorer.found_count * (BYTES_AN_EDGE + 16 * len(self.program.tallies))
        held = (
            8 * cells + edges + explorer.history.size + _BYTES_A_HANDLE * len(self._handles.values)
        )
        return held + self._forecast.bytes_below(explorer.layer, states.count)

    @property
    def _fitting(self) -> float:
        """About how many states a layer could have, if every layer had as many."""
        by_state = 4 if self.program.streams else 2 * BYTES_AN_EDGE
        return min(self.budget.memory / (by_state * len(self.program.layers) + 200), _MOST_STATES)

    def _is_hopeless(self, count: int) -> bool:
        """Whether the states grow so steadily that they will not fit, long before they do not."""
        if count * _MOST_DEARNESS <= _GROWING_STATES:
            return False
        explorer = self.explorer
        is_dear = explorer.effort() > CALL_COST // 2 * explorer.transitions
        sizes = [*self.sizes[: explorer.layer][-2:], count]
        is_growing = all(later > _GROWTH * earlier for earlier, later in pairwise(sizes))
        remaining = len(self.program.layers) - explorer.layer
        return count > _MOST_STATES or (
            (is_dear or count > _GROWING_STATES)
            and is_growing
            and count * _GROWTH ** min(remaining, 100) > self._fitting
        )


def _layers(program: StepProgram, frame: Frame) -> _Layers:
    walk, (known, compared) = program.walk, np.zeros((2, len(program.layers)), np.int64)
    if guesses := frame.guesses:
        by_item = [0] * (len(walk.marked_at) + 1)
        for layer in np.flatnonzero(program.has_context).tolist():
            above = by_item[walk.item[layer - 1]] | guesses.known[layer - 1]
            by_item[walk.item[layer]] = above & guesses.bags[walk.item[layer]]
        known = np.array(by_item)[walk.item]
        compared = known & guesses.known[: len(known)]
    edge_start = frame.edge_start[frame.layer_start].astype(np.int64)
    return _Layers(program.layers, *program.schedule[-2:], edge_start, known, compared)
