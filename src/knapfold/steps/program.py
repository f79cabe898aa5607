"""A step program: for each layer, straight-line code from its operands' states to its own."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from enum import Enum
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from knapfold.arrays import NONE, UNBOUNDED, Integers
from knapfold.kernels import opcodes as op
from knapfold.runtime.deferred import dataclass
from knapfold.steps.counting import Plan, Tally
from knapfold.steps.cut import Interval, find_cuts
from knapfold.steps.dominance import EITHER, LESS, MORE, find_wishes
from knapfold.steps.graph import NARROW, Entries, Graph, in_python
from knapfold.steps.schedule import ANYWHERE, Schedule, Walk, schedule
from knapfold.steps.terms import Form

_ROUGH_UNITS = 2**16
_WIDEST_SPAN = 1_000_000_007
_SIGNS = {MORE: 1, LESS: -1, EITHER: 0}


class Valuing(Enum):
    ADDED = "the objective is a counter"
    CARRIED = "it is a register, which the last layer holds"
    ROUGH = "it is a counter whose amounts are rounded, which can only guide a beam"


class Call(NamedTuple):
    """An operation that Python does. A *boxed* value is held by a handle."""

    function: Callable[..., Any]
    slots: tuple[int, ...]
    boxed: tuple[bool, ...]
    is_boxed: bool


class Layer(NamedTuple):
    first: int
    stop: int
    """Its instructions. The last ones store the registers, and then the amounts."""
    registers: list[int]
    """The node that each holds. Those with no wish come first."""
    wishes: list[int]
    """For the last registers: 1 where more is never worse, and -1 where less is not."""
    amounts: list[tuple[int, int, bool]]
    """For each amount: its tally, the factor that it lacks, and whether it is boxed."""
    context: list[int] | None
    """Where it opens a subtree: the columns that this reads of the layer before."""


@dataclass(frozen=True, eq=False)
class StepProgram:
    plan: Plan
    walk: Walk
    code: Integers
    layers: list[Layer]
    entries: Integers
    """The tables of the look-ups, end to end."""
    calls: list[Call]
    slots: int
    schedule: Schedule
    cuts: dict[int, Interval]
    streams: bool
    """Whether its one amount is the value, of which only the best is kept for each state."""

    @property
    def tallies(self) -> list[Tally]:
        return self.plan.values + self.plan.limits


def assemble(
    plan: Plan, places: list[int], walk: Walk, sign: int | None, valuing: Valuing = Valuing.ADDED
) -> StepProgram | None:
    """None if too many values are live at once.

    With a `sign`, the program streams: it seeks the highest value times that.
    """
    carries_value = valuing is Valuing.CARRIED
    graph, tests, worths = plan.computation.graph, plan.computation.tests, plan.computation.worths
    tallies = [] if carries_value else plan.values + plan.limits
    results = [(each.node, LESS) for each in plan.computation.faults]
    for tally in tallies:
        results += [(node, _wish(times * (sign or 1))) for node, times in tally.parts.items()]
    final = [(worths[0].term[0], _wish(worths[0].term[1] * (sign or 1)))] if carries_value else []
    exact = [node for node, _ in results + final]
    nodes = graph.needed_by(exact + [each.node for each in tests])
    if (planned := schedule(graph, nodes, places, walk, {node for node, _ in final})) is None:
        return None
    cuts = find_cuts(graph, nodes, places, tests, exact)
    cuts.update({node: (graph.low[node], graph.high[node]) for node, _ in final})
    wishes = find_wishes(graph, nodes, places, tests, results + final) if sign else {}
    wishes.update({node: wishes.get(node, 0) | wish for node, wish in final})
    unit = Fraction(worths[0].counter.scale, _ROUGH_UNITS) if valuing is Valuing.ROUGH else None
    return _Assembler(plan, places, walk, planned, cuts, wishes, unit).assemble(tallies, sign)


def _wish(factor: int) -> int:
    return MORE if factor > 0 else LESS


@dataclass
class _Assembler:
    plan: Plan
    places: list[int]
    walk: Walk
    planned: Schedule
    cuts: dict[int, Interval]
    wishes: dict[int, int]
    rough_unit: Fraction | None

    def __post_init__(self) -> None:
        self.graph: Graph = self.plan.computation.graph
        self.code: list[tuple[int, ...]] = []
        self.layers: list[Layer] = []
        self.calls: list[Call] = []
        self.entries: list[int] = []
        self.tables: dict[Entries, int] = {}
        self.slot_of: dict[int, int] = {}
        self.first = 0

    def assemble(self, tallies: list[Tally], sign: int | None) -> StepProgram:
        checks, parts = self._checks(), self._parts(tallies, sign or 1)
        for layer in range(len(self.walk)):
            self.first, self.slot_of = len(self.code), {}
            context = self._load(layer)
            for node in self.planned.computed[layer]:
                self.slot_of[node] = self._compute(node)
            for check in checks.get(layer, ()):
                self._check(*check)
            self._store(layer, parts.get(layer, {}), context, sign is not None)
        code = np.array(self.code, np.int64).reshape(-1, op.C + 1)
        slots = max(each.stop - each.first for each in self.layers)
        return StepProgram(
            plan=self.plan,
            walk=self.walk,
            code=code,
            layers=self.layers,
            entries=np.array(self.entries, np.int64),
            calls=self.calls,
            slots=slots,
            schedule=self.planned,
            cuts=self.cuts,
            streams=sign is not None,
        )

    def _checks(self) -> dict[int, list[tuple[Any, ...]]]:
        """By layer, its tests and then its faults."""
        checks: dict[int, list[tuple[Any, ...]]] = defaultdict(list)
        for node, low, high in self.plan.computation.tests:
            checks[max(self.places[node], 0)].append((op.REQUIRE, node, low, high))
        for number, (node, _) in enumerate(self.plan.computation.faults):
            checks[max(self.places[node], 0)].append((op.FAULT, node, number, 0))
        return checks

    def _parts(self, tallies: list[Tally], sign: int) -> dict[int, dict[int, Form]]:
        parts: dict[int, dict[int, Form]] = defaultdict(lambda: defaultdict(dict))
        for number, tally in enumerate(tallies):
            for node, times in tally.parts.items():
                parts[max(self.places[node], 0)][number][node] = sign * times
        return parts

    def _emit(
        self, operation: int, x: int = 0, y: int = 0, z: int = 0, a: int = 0, b: int = 0, c: int = 0
    ) -> int:
        """Each instruction has a slot of its own, which this returns."""
        slot = len(self.code) - self.first
        self.code.append((operation, slot, x, y, z, a, b, c))
        return slot

    def _load(self, layer: int) -> list[int] | None:
        left, right = self.walk.left[layer], self.walk.right[layer]
        context = None
        if self.walk.opens[layer]:
            before = self.layers[layer - 1].registers
            held = sorted(self.planned.context[layer])
            context = [op.REGISTERS + before.index(node) for node in held]
        else:
            held = self.layers[left].registers if left != NONE else []
        taken_in = self.layers[right].registers if right != NONE else []
        for side, nodes in (op.LEFT, held), (op.RIGHT, taken_in):
            for column, node in enumerate(nodes, op.REGISTERS):
                self.slot_of[node] = self._emit(side, 0, 0, 0, column)
        return context

    def _slot(self, node: int) -> int:
        if node not in self.slot_of:
            assert self.places[node] == ANYWHERE
            self.slot_of[node] = self._compute(node)
        return self.slot_of[node]

    def _compute(self, node: int) -> int:
        operation, operands, constants = self.graph.nodes[node]
        slots = [0, 0, 0] if len(operands) <= 3 else [0] * len(operands)
        for at, operand in enumerate(operands):
            slot = self.slot_of.get(operand)
            slots[at] = self._slot(operand) if slot is None else slot
        if operation == op.CALL or not (self.graph.is_narrow or self._is_native(node)):
            boxed = tuple(map(self.graph.boxed.__contains__, operands))
            function = in_python(operation, constants)
            return self._call(function, slots[: len(operands)], boxed, node in self.graph.boxed)
        if operation == op.LINEAR:
            constants = (*constants[:-1], 0, 0)[:2] + constants[-1:]
        elif operation == op.DIV and self._divides_simply(*operands):
            constants = (self.graph.low[operands[1]],)
        elif operation == op.LOOKUP:
            constants = self._table(constants[0]), len(constants[0].values)
        return self._emit(operation, *slots, *constants)

    def _divides_simply(self, dividend: int, divisor: int) -> bool:
        low, high = self.graph.low, self.graph.high
        return 0 < low[divisor] == high[divisor] and max(-low[dividend], high[dividend]) < 2**48

    def _is_native(self, node: int) -> bool:
        graph = self.graph
        operation, operands, constants = graph.nodes[node]
        if operation in (op.FAILED, op.MARK):
            return True
        if operation == op.SELECT:
            return len({each in graph.boxed for each in (*operands[1:], node)}) == 1
        if operation == op.CALL or node in graph.boxed or not graph.boxed.isdisjoint(operands):
            return False
        if operation != op.LINEAR or not operands:
            return True
        return self._size(dict(zip(operands, constants, strict=False)), constants[-1]) < NARROW

    def _size(self, form: Form, offset: int = 0) -> int:
        """A bound on every factor and every partial sum."""
        low, high = self.graph.low, self.graph.high
        return sum(abs(a) * max(-low[x], high[x], 1) for x, a in form.items()) + abs(offset)

    def _table(self, table: Entries) -> int:
        if table not in self.tables:
            self.tables[table] = len(self.entries)
            self.entries += table.values
        return self.tables[table]

    def _call(
        self, function: Any, slots: list[int], boxed: tuple[bool, ...], is_boxed: bool
    ) -> int:
        self.calls.append(Call(function, tuple(slots), boxed, is_boxed))
        return self._emit(op.CALL, 0, 0, 0, len(self.calls) - 1)

    def _check(self, operation: int, node: int, low: int | None, high: int | None) -> None:
        slot = self._slot(node)
        if node in self.graph.boxed:
            least, most = -math.inf if low is None else low, math.inf if high is None else high
            slot = self._call(lambda x: int(least <= x <= most), [slot], (True,), False)
            low = high = 1
        self._emit(
            operation, slot, 0, 0, -NARROW if low is None else low, NARROW if high is None else high
        )

    def _store(self, layer: int, parts: dict[int, Form], context: Any, streams: bool) -> None:
        wishes = {node: self.wishes.get(node, EITHER) for node in self.planned.live[layer]}
        registers = sorted(wishes, key=lambda node: (wishes[node] != EITHER, node))
        slots = [self._carried(node, layer) for node in registers]
        signs = [_SIGNS[wishes[node]] for node in registers]
        stores = [(x, self._span(y), z) for x, y, z in zip(slots, registers, signs, strict=True)]
        amounts = []
        for number, form in parts.items():
            unit = 1 if streams else math.gcd(*form.values())
            slot, is_boxed = self._amount({x: a // unit for x, a in form.items()}, streams)
            stores.append((slot, 0, 0))
            amounts.append((number, unit, is_boxed))
        for slot, span, sign in stores:
            self._emit(op.STORE, slot, 0, 0, span, sign)
        signs = [each for each in signs if each]
        self.layers.append(Layer(self.first, len(self.code), registers, signs, amounts, context))

    def _span(self, node: int) -> int:
        """Odd, so that no register is shifted out of a key."""
        low, high = self.cuts.get(node, (0, 0))
        return high - low + 1 | 1 if high - low < _WIDEST_SPAN else _WIDEST_SPAN

    def _carried(self, node: int, layer: int) -> int:
        """The slot of a value as later layers need it, which is cut."""
        graph, slot = self.graph, self._slot(node)
        if self.places[node] != layer or node in graph.boxed:
            return slot
        cut = self.cuts.get(node, (graph.low[node], graph.low[node]))
        is_whole = cut == (graph.low[node], graph.high[node])
        return slot if is_whole else self._emit(op.CLAMP, slot, 0, 0, *cut)

    def _amount(self, form: Form, must_fit: bool) -> tuple[int, bool]:
        """The slot of a sum, and whether it is boxed."""
        slots, factors = [self._slot(node) for node in form], list(form.values())
        if self.rough_unit or self._size(form) >= NARROW:
            boxed = tuple(map(self.graph.boxed.__contains__, form))
            summing = _summing(factors, must_fit, self.rough_unit)
            return self._call(summing, slots, boxed, not must_fit), not must_fit
        total, times = slots[0], factors[0]
        for slot, factor in zip(slots[1:], factors[1:], strict=True):
            total, times = self._emit(op.LINEAR, total, slot, 0, times, factor), 1
        return total if times == 1 else self._emit(op.LINEAR, total, 0, 0, times), False


def _summing(factors: list[int], must_fit: bool, unit: Fraction | None) -> Callable[..., Any]:
    """A sum that must fit a register, and does not, is given as one that is plainly too large."""

    def total(*values: Any) -> Any:
        exact = sum(factor * value for factor, value in zip(factors, values, strict=True))
        if not must_fit:
            return exact
        exact = exact * unit.denominator // unit.numerator if unit else exact
        return int(exact) if abs(exact) < UNBOUNDED and exact == int(exact) else UNBOUNDED

    return total
