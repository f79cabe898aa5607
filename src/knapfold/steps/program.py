"""A step program: for each layer, straight-line code from its operands' states to its own."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from knapfold.arrays import NONE, Integers
from knapfold.kernels import opcodes as op
from knapfold.kernels.assembly import Assembler, Liveness
from knapfold.runtime.deferred import dataclass
from knapfold.steps.amounts import Amounts
from knapfold.steps.counting import Plan, Tally
from knapfold.steps.foresight import with_foresight
from knapfold.steps.graph import in_python
from knapfold.steps.passes import bounds_of, find_cuts, find_wishes
from knapfold.steps.schedule import Walk

_REGISTERS_A_LAYER, _SPARE_REGISTERS = 32, 50_000


class Valuing(NamedTuple):
    """How a program keeps the objective: as a counter, unless it is carried."""

    is_carried: bool = False
    """Whether it is a register, which the last layer holds."""
    unit: Fraction | None = None
    """The one to which each layer's amount is rounded down, if any."""


ADDED, CARRIED = Valuing(), Valuing(is_carried=True)


class Call(NamedTuple):
    """An operation that Python does. A *boxed* value is held by a handle."""

    function: Callable[..., Any]
    slots: tuple[int, ...]
    boxed: tuple[bool, ...]
    is_boxed: bool


class Schedule(NamedTuple):
    places: Integers
    """By node, its layer."""
    computed: Integers
    start: Integers
    """`computed[start[layer]:start[layer + 1]]` are the nodes that a layer computes, in order."""
    left: Integers
    right: Integers


@dataclass(frozen=True, eq=False)
class StepProgram:
    plan: Plan
    walk: Walk
    schedule: Schedule
    cuts: Integers
    amounts: Amounts
    code: Integers
    layers: Integers
    """By layer, where its instructions lie. `kernels.opcodes` names the columns of both."""
    calls: list[Call]
    streams: bool
    """Whether its one amount is the value, of which only the best is kept for each state."""

    @property
    def tallies(self) -> list[Tally]:
        return self.plan.values + self.plan.limits

    @cached_property
    def slots(self) -> int:
        return op.FREE + int((self.layers[:, op.STOP] - self.layers[:, op.FIRST]).max())

    @cached_property
    def has_context(self) -> list[bool]:
        """By layer, whether it opens a subtree that reads values of the layer before."""
        loads = self.layers[:, op.LOADED] > self.layers[:, op.FIRST]
        return (loads & (self.schedule.left == NONE)).tolist()  # type: ignore[no-any-return]

    def computed(self, layer: int) -> list[int]:
        return self.schedule.computed[slice(*self.schedule.start[layer : layer + 2])].tolist()  # type: ignore[no-any-return]

    def registers(self, layer: int) -> dict[int, int]:
        """The node that each holds, with 1 where more is never worse and -1 where less is not."""
        stores = self.code[self.layers[layer, op.STORES] : self.layers[layer, op.AMOUNTS]]
        return dict(stores[:, [op.C, op.B]].tolist())


def assemble(
    plan: Plan, places: Integers, walk: Walk, sign: int | None, valuing: Valuing = ADDED
) -> StepProgram | None:
    """None if too many values are live at once.

    With a `sign`, the program streams: it seeks the highest value times that.
    """
    plan = replace(plan, computation=with_foresight(plan.computation, places))
    graph, worths = plan.computation.graph, plan.computation.worths
    tallies = [] if valuing.is_carried else plan.values + plan.limits
    rough = valuing.unit and worths[0].counter.scale * valuing.unit
    amounts, tests = Amounts(graph, tallies, places, sign, rough), bounds_of(plan.computation.tests)
    faults = np.array([each.node for each in plan.computation.faults], np.int64)
    final, factor, _ = worths[0].term if valuing.is_carried else (NONE, 0, 0)
    exact = np.concatenate((faults, amounts.node, [max(final, 0)]))
    wishes = np.zeros(len(graph), np.int64)
    if sign:
        # A state that leads to a refusal may lead to the optimum, so dominance must not hide it.
        refusals = np.array([each.is_refusal for each in plan.computation.faults], np.bool_)
        is_gain = np.concatenate((refusals, amounts.factor > 0, [factor * sign > 0]))
        wishes = find_wishes(graph, places, tests, exact, np.where(is_gain, 1, -1))
        wishes[max(final, 0)] |= op.MORE if is_gain[-1] else op.LESS
    schedule = _schedule(graph.needed_by(np.append(exact, tests[:, 0])), places, walk)
    live = Liveness(
        graph.packed, schedule, wishes, _REGISTERS_A_LAYER * len(walk) + _SPARE_REGISTERS
    )
    if not live.find(final):
        return None
    cuts = find_cuts(graph, places, tests, exact, final)
    code = _code(plan, live, cuts, _checks(tests, faults, places), amounts, len(walk), bool(sign))
    return StepProgram(plan, walk, schedule, cuts, amounts, *code, streams=sign is not None)


def _schedule(nodes: Integers, places: Integers, walk: Walk) -> Schedule:
    computed = nodes[places[nodes].argsort(kind="stable")]
    start = places[computed].searchsorted(np.arange(len(walk) + 1))
    return Schedule(places, computed, start, np.array(walk.left), np.array(walk.right))


def _checks(tests: Integers, faults: Integers, places: Integers) -> Integers:
    """Rows of (layer, operation, node, a, b, number). A layer has its tests and then its faults."""
    rows = np.zeros((len(tests) + len(faults), 6), np.int64)
    testing, failing = rows[: len(tests)], rows[len(tests) :]
    testing[:, 1], testing[:, 2:5], testing[:, 5] = op.REQUIRE, tests, np.arange(len(tests))
    failing[:, 1], failing[:, 2], failing[:, 3] = op.FAULT, faults, np.arange(len(faults))
    rows[:, 0] = np.maximum(places[rows[:, 2]], 0)
    return rows[rows[:, 0].argsort(kind="stable")]


def _code(
    plan: Plan,
    live: Liveness,
    cuts: Integers,
    checks: Integers,
    amounts: Amounts,
    layers: int,
    streams: bool,
) -> tuple[Integers, Integers, list[Call]]:
    """The room is ample, as pages that are never written cost nothing."""
    graph = plan.computation.graph
    reads = graph.packed.operand_count + len(checks) + len(amounts.node)
    room = len(graph) + 2 * (reads + live.used) + len(amounts.layer)
    code, calls = np.empty((room, op.C + 1), np.int64), np.empty((room, 4), np.int64)
    table, arguments = np.empty((layers, op.STOP + 1), np.int64), np.empty(reads, np.int64)
    assembler = Assembler(live, cuts, (checks, *amounts.rows), (code, table, calls, arguments))
    assembler.assemble()
    slots, made = arguments[: assembler.argument_count].tolist(), []
    for purpose, which, first, stop in calls[: assembler.call_count].tolist():
        if purpose == op.OF_A_NODE:
            operation, nodes, constants = graph.nodes[which]
            function, is_boxed = in_python(operation, constants), graph.is_boxed(which)
        elif purpose == op.OF_A_TEST:
            node, low, high = plan.computation.tests[checks[which, 5]]
            function, nodes, is_boxed = _testing(low, high), (node,), False
        else:
            function, nodes, is_boxed = (
                amounts.in_python(which),
                amounts.nodes_of(which),
                not streams,
            )
        made.append(
            Call(function, tuple(slots[first:stop]), tuple(map(graph.is_boxed, nodes)), is_boxed)
        )
    return code[: assembler.length], table, made


def _testing(low: int | None, high: int | None) -> Callable[[Any], int]:
    least, most = -math.inf if low is None else low, math.inf if high is None else high
    return lambda value: int(least <= value <= most)
