"""Run a step program along a frame, layer by layer, over the states that the data really reaches.

Each state refines a node of the frame, so the rules that were lowered before bound the states too.
"""

from __future__ import annotations

import math
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from knapfold.arrays import NONE, Indices, Integers, owners
from knapfold.circuit.lowering.contexts import NO_OPERAND, Contexts
from knapfold.circuit.lowering.forecast import Forecast
from knapfold.circuit.lowering.frame import BYTES_AN_EDGE, Frame
from knapfold.circuit.lowering.undominated import undominated
from knapfold.kernels import interpreter
from knapfold.kernels.opcodes import CONTEXT, LANES, NODE, ORIGIN, REGISTERS, VALUE
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.steps.program import Layer, StepProgram

_CALL_COST = 16
"""A call of Python's takes as long as this many transitions."""
_BYTES_A_HANDLE = 250
_EDGES_BY_PATIENCE = 16
_MOST_STATES = 2**28
_GROWING_STATES, _GROWTH = 2**20, 1.2
"""States that are this many, and have grown by this factor twice running, will not fall again."""
_MOST_DEARNESS = 32
"""A state counts as this many where Python works it out."""
_FEWEST_TO_COMPARE, _FEW_STATES, _PAYING_SHARE, _LONGEST_REST = 4, 96, 7 / 8, 15
_NO_ROW = NO_OPERAND[0, :0]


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


class Reached(NamedTuple):
    """One layer, as far as the edges that lead to it."""

    states: int
    rights: int
    """How many states its right operand has, in the order of `right_order`."""
    right_order: Integers | None
    origins: Integers
    """Where it streams, by state; else by edge, as are the rest."""
    heads: Integers | None = None
    amounts: Integers | None = None


class _Edges(NamedTuple):
    head: Indices
    right: Indices
    value: Integers
    by_left: Integers
    left_start: Integers
    streams: bool
    slots: Integers
    guessed: Integers


@dataclass(eq=False)
class Exploration:
    """`value` is by edge of the frame. With a `beam`, a layer keeps only so many states."""

    program: StepProgram
    frame: Frame
    value: Integers
    budget: Budget
    beam: int | None = None

    def __post_init__(self) -> None:
        program, frame = self.program, self.frame
        work = np.zeros((program.slots + REGISTERS, LANES), np.int64)
        self.handles = interpreter.Handles(program.calls, work)
        self._contexts, self._forecast = Contexts(program, frame), Forecast(program, frame)
        head = owners(frame.edge_start)
        guessed = self._contexts.guessed(head)
        by_left = np.lexsort((guessed, frame.left) if len(guessed) else (frame.left,))
        left_start = frame.left[by_left].searchsorted(np.arange(len(frame.edge_start)))
        slots = np.zeros(REGISTERS + max(len(each.registers) for each in program.layers), np.int64)
        edges = _Edges(
            head, frame.right, self.value, by_left, left_start, program.streams, slots, guessed
        )
        block = interpreter.Block(program.code, program.entries, work, frame.level)
        self._explorer = interpreter.Explorer(block, edges, self.handles, self._pause)
        self._first_edges = frame.edge_start[frame.layer_start].tolist()
        self._waiting: dict[int, Integers] = {}
        self.reached: list[Reached] = []
        self._held = self._work_before = self._comparing_from = self._rest = 0

    def run(self, patience: float = math.inf) -> Integers | None:
        """The states of the last layer. None if no marking gets there.

        `patience` is the most transitions of one layer. After it has run out, another call goes on.
        """
        self._patience, walk = patience, self.program.walk
        for number in range(len(self.reached), len(walk)):
            self._work_before = self._work
            states = self._waiting[number] = self._expand(number, self.program.layers[number])
            self._held += states.nbytes
            for used in walk.left[number], walk.right[number]:
                self._held -= self._waiting.pop(used, NO_OPERAND[:0]).nbytes
            self._contexts.leave(number)
            self.handles.results.clear()
            if not len(states):
                return None
        return states

    def objects(self, handles: Integers) -> Integers:
        """The numbers behind some handles. A failure, which no path uses, counts as zero."""
        values = self.handles.values
        return np.array([0 if each == NONE else values[each] for each in handles.tolist()], object)

    @property
    def _work(self) -> int:
        return int(self._explorer.transitions) + _CALL_COST * self.handles.made

    def _expand(self, number: int, layer: Layer) -> Integers:
        explorer, left = self._explorer, self._left(number, layer)
        rights, order = self._right(number)
        first, stop = self._first_edges[number : number + 2]
        explorer.expand(left, layer, first, stop, self._contexts.enter(number, explorer))
        self._pause()
        states: Integers = explorer.states.array[: explorer.states.count]
        if self.program.streams:
            states = self._best(number, layer, states)
            most = len(left) * rights * (stop - first)
            origins = states[:, ORIGIN].astype(np.min_scalar_type(most))
            self.reached.append(Reached(len(states), rights, order, origins))
            self._held += origins.nbytes
        else:
            found = explorer.found_array[: explorer.found_count]
            self.reached.append(
                Reached(len(states), rights, order, found[:, 1], found[:, 0], found[:, 2:])
            )
            self._held += len(found) * (BYTES_AN_EDGE + 16 * len(self.program.tallies))
        return states

    def _left(self, number: int, layer: Layer) -> Integers:
        """The states that a layer extends. One that opens a subtree starts from its contexts."""
        if layer.context is None:
            return self._waiting.get(self.program.walk.left[number], NO_OPERAND)
        return self._contexts.open(number, self._waiting[number - 1], layer.context)

    def _right(self, number: int) -> tuple[int, Integers | None]:
        """Hand over the subtree that a layer takes in. Gives its states' number and order."""
        if (layer := self.program.walk.right[number]) == NONE:
            if not number or not self.program.walk.skeleton.is_path:
                self._explorer.take_right(NO_OPERAND, _NO_ROW, 0, _NO_ROW)
            return 1, None
        states = self._waiting[layer]
        first, stop = self.frame.layer_start[layer : layer + 2].tolist()
        order = (states[:, NODE] << 31 | states[:, CONTEXT]).argsort(kind="stable")
        states = states.take(order, axis=0)
        start = states[:, NODE].searchsorted(np.arange(first, stop + 1))
        self._explorer.take_right(states, start, first, self._contexts.asked(number))
        self._held += order.nbytes
        return len(states), order

    def _best(self, number: int, layer: Layer, states: Integers) -> Integers:
        """Without the dominated states. Where there are none, it looks ever more seldom."""
        boxed = self.program.plan.computation.graph.boxed
        if layer.wishes and len(states) <= _FEW_STATES and boxed.isdisjoint(layer.registers):
            self._explorer.drop_dominated()
            states = states[: self._explorer.states.count]
        elif layer.wishes and len(states) >= _FEWEST_TO_COMPARE and number >= self._comparing_from:
            kept = states[undominated(self._keys(layer, states), len(layer.wishes))]
            has_paid = len(kept) < _PAYING_SHARE * len(states) or len(states) < _FEW_STATES
            self._rest = 0 if has_paid else min(2 * self._rest + 1, _LONGEST_REST)
            states, self._comparing_from = kept, number + 1 + self._rest
        if self.beam and len(states) > self.beam:
            states = states[np.argsort(-states[:, VALUE], kind="stable")[: self.beam]]
        return states

    def _keys(self, layer: Layer, states: Integers) -> Integers:
        """A row for each column of the states, with the value last. More is never worse."""
        keys = states.T[[*range(NODE, states.shape[1]), VALUE]]
        wished = zip(layer.registers[::-1], layer.wishes[::-1], keys[-2::-1], strict=False)
        for node, sign, row in wished:
            if node in self.program.plan.computation.graph.boxed:
                row[:] = np.unique(self.objects(row), return_inverse=True)[1]
            row *= sign
        return keys

    def _pause(self) -> None:
        """Between blocks and after each layer: end the work if anything calls for that."""
        explorer, budget = self._explorer, self.budget
        budget.check()
        if explorer.fault != NONE:
            raise self.program.plan.computation.faults[explorer.fault].error()
        if explorer.is_too_large:
            raise TooLarge
        count, states = explorer.states.count, explorer.states.array
        needed = self._held + 3 * states.nbytes + BYTES_AN_EDGE * explorer.found_count
        needed += _BYTES_A_HANDLE * len(self.handles.values)
        is_impatient = self._work - self._work_before > self._patience or (
            not self.program.streams and explorer.transitions > _EDGES_BY_PATIENCE * self._patience
        )
        needed += self._forecast.bytes_below(len(self.reached), count)
        is_final = needed > budget.memory or self._is_hopeless(count)
        if is_impatient or is_final:
            values = self.handles.values
            raise Outgrown(len(self.reached), states[:count], self._fitting, values, is_final)

    @property
    def _fitting(self) -> float:
        """About how many states a layer could have, if every layer had as many."""
        by_state = 4 if self.program.streams else 2 * BYTES_AN_EDGE
        return min(self.budget.memory / (by_state * len(self.program.layers) + 200), _MOST_STATES)

    def _is_hopeless(self, count: int) -> bool:
        """Whether the states grow so steadily that they will not fit, long before they do not."""
        if count * _MOST_DEARNESS <= _GROWING_STATES:
            return False
        is_dear = self._work > _CALL_COST // 2 * self._explorer.transitions
        sizes = [*(each.states for each in self.reached[-2:]), count]
        is_growing = all(later > _GROWTH * earlier for earlier, later in pairwise(sizes))
        remaining = len(self.program.layers) - len(self.reached)
        return count > _MOST_STATES or (
            (is_dear or count > _GROWING_STATES)
            and is_growing
            and count * _GROWTH ** min(remaining, 100) > self._fitting
        )

    def transitions(self, number: int, origins: Any) -> tuple[Any, Any, Any]:
        """The left states, right states and edges of the frame that some origins stand for."""
        reached, (first, stop) = self.reached[number], self._first_edges[number : number + 2]
        pair, edge = divmod(origins, stop - first)
        left, right = divmod(pair, reached.rights)
        return (
            left,
            right if reached.right_order is None else reached.right_order[right],
            edge + first,
        )
