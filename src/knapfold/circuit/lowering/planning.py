"""Lowering traces: try the plans in turn, with ever more patience, until one's states fit."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from functools import cache, cached_property, partial, reduce
from typing import Any

import numpy as np

from knapfold.arrays import Integers
from knapfold.automata.model import Counter, Limit
from knapfold.circuit.lowering.aims import Aim, Explored, TooManyStates, TooManyValues
from knapfold.circuit.lowering.columns import Edges
from knapfold.circuit.lowering.exploration import Exploration, Outgrown, TooLarge
from knapfold.circuit.lowering.explored import all_runs, best_run
from knapfold.circuit.lowering.fitting import fit_objectives
from knapfold.circuit.lowering.frame import Frame
from knapfold.circuit.lowering.layout import Layout
from knapfold.circuit.lowering.outgrowing import too_many_live, too_many_states, too_wide_for
from knapfold.errors import KnapfoldError
from knapfold.kernels.opcodes import REGISTERS, VALUE
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget, OutOfMemory
from knapfold.steps import counting
from knapfold.steps.assuming import Hope, without_penalties
from knapfold.steps.computation import Computation
from knapfold.steps.counting import Plan
from knapfold.steps.listing import describe
from knapfold.steps.locality import localised
from knapfold.steps.passes import delay
from knapfold.steps.program import ADDED, CARRIED, StepProgram, Valuing, assemble
from knapfold.steps.regrouping import regrouped
from knapfold.steps.schedule import Walk
from knapfold.steps.totals import as_tests
from knapfold.steps.traced import Trace
from knapfold.structures.numbers import FLOAT_TOLERANCE, NumberKind

_PATIENCES = (2**18, 2**22, math.inf)

_FOR_A_BEAM = Valuing(unit=Fraction(1, 2**16))
_FOR_FLOATS = [Valuing(unit=Fraction(1, 2**bits)) for bits in (34, 46, 20)]
"""For totals of usual size, for small ones and for large ones."""
_FEW_LAYERS = 40
"""On so few, floats are added up to the last digit."""


@dataclass(eq=False)
class _Attempt:
    assemble: Callable[[], StepProgram | None]
    limits: tuple[Limit, ...]
    valuing: Valuing = ADDED
    reserves: tuple[_Attempt, ...] = ()
    """They have no fewer states, and so serve only where this one's values are too large."""
    begun: Exploration | None = None

    @cached_property
    def program(self) -> StepProgram | None:
        return self.assemble()


@dataclass(eq=False)
class Planner:
    traces: list[Any]
    layout: Layout
    edges: Edges
    """Of the frames that the other rules gave."""
    objectives: list[tuple[int, Counter]]
    aim: Aim
    budget: Budget
    hope: Hope | None = None
    """If the traces are those of a hope, which only a run that streams can confirm."""

    def explore(self) -> Explored:
        if self.hope is None and (hoped := self._as_hoped()):
            return hoped
        self._outgrown: tuple[StepProgram, Outgrown] | None = None
        waiting = self._attempts()
        for patience in _PATIENCES if self.aim.is_patient else _PATIENCES[:1]:
            paused: list[_Attempt] = []
            while waiting:
                if explored := self._go_on(waiting.pop(0), patience, waiting, paused):
                    return explored
            waiting += paused
        raise self._refusal()

    def _as_hoped(self) -> Explored | None:
        joint = self.traces[0].together_with(self.traces[1:])
        if not (joint.worths and self.aim.best_only) or self._edge_values is None:
            return None
        if (hope := without_penalties(joint, self.objectives[0][0])) is None:
            return None
        aim = self.aim._replace(is_patient=self.aim.is_patient and not self.layout.limits)
        try:
            explored = replace(self, traces=[Trace(hope.computation)], aim=aim, hope=hope).explore()
        except (TooManyStates, OutOfMemory):
            return None
        totals = [each.added[joint.worths[0].counter][-1] for each in explored.frames]
        return explored if any(map(hope.suffices, totals)) else None

    def _refusal(self) -> KnapfoldError:
        """Where no one variable of a graph's function is to blame, the graph's width is."""
        outgrown, shape = self._outgrown, self.layout.shape
        error = too_many_states(*outgrown) if outgrown else too_many_live(self._computation.graph)
        if shape is None or not isinstance(error, TooManyValues):
            return error
        levels = self.layout.skeleton.allowed.shape[1]
        return too_wide_for(shape.forest, levels, outgrown, self.budget) or error

    def _go_on(
        self, attempt: _Attempt, patience: float, waiting: list[_Attempt], paused: list[_Attempt]
    ) -> Explored | None:
        """An attempt that runs out of patience is paused. One that is unfit leaves its reserves."""
        try:
            if (program := attempt.program) is None:
                raise TooLarge
            is_alone = not waiting and not paused and self.aim.is_patient
            return self._run(program, attempt, math.inf if is_alone else patience)
        except TooLarge:
            waiting[:0] = attempt.reserves
        except Outgrown as error:
            if program and (self._outgrown is None or self._outgrown[0] is program):
                self._outgrown = program, error
            paused += [] if error.is_final else [attempt]
            attempt.begun = None if error.is_final else attempt.begun
        return None

    @cached_property
    def _walk(self) -> Walk:
        return Walk(self.layout.skeleton)

    @cached_property
    def _whole(self) -> tuple[Computation, Integers]:
        return self._placed(self.traces[0].together_with(self.traces[1:]))

    @property
    def _computation(self) -> Computation:
        return self._whole[0]

    @property
    def _places(self) -> Integers:
        return self._whole[1]

    def _placed(self, computation: Computation) -> tuple[Computation, Integers]:
        if self._walk.skeleton.eliminated:
            return localised(computation, self._walk)
        computation, places = regrouped(computation, self._walk)
        return computation, delay(computation, places) if self._walk.skeleton.is_path else places

    @cached_property
    def _edge_values(self) -> Integers | None:
        """By edge, the objective as far as no trace gives it. None where streaming cannot serve."""
        edges, traced = self.edges, {x.counter for y in self.traces for x in y.computation.worths}
        if not self.aim.best_only or len(edges.frames) > 1 or edges.guarded:
            return None
        if traced:
            sought = {counter for _, counter in self.objectives if len(self.objectives) == 1}
            return np.zeros(edges.starts[-1], np.int64) if traced == sought else None
        value, scale = fit_objectives(edges, self.objectives)
        return None if scale.whole.rounded and not self.aim.beam else value

    def _attempts(self) -> list[_Attempt]:
        """The likeliest first. None of them is assembled before its turn comes."""
        computation, limits = self._computation, self.layout.limits
        totals = counting.with_totals(computation, self.edges.items)
        is_free = not (totals.limits or limits or self.edges.frames[0].limits)
        is_a_sum = any(len(each.parts) > 2 for each in totals.values)
        streams = list(self._streaming(is_a_sum)) if self._edge_values is not None else []
        if self.aim.beam or self.hope:
            return streams
        stored = _Attempt(lambda: self._stored(totals), limits)
        guarded = _Attempt(lambda: self._guarded(totals), limits)
        if not (is_free and streams):
            likely = [stored, guarded, *streams]
        elif is_a_sum:
            likely = [_with_reserves(streams[0], stored, *streams[1:]), guarded]
        else:
            likely = [*streams, guarded]
        first = [guarded] if self._has_decay else []
        return list(dict.fromkeys([*first, *likely, _Attempt(self._with_plain_limits, limits)]))

    def _with_plain_limits(self) -> StepProgram | None:
        computation, limits = counting.without_plain_sums(self._computation, self.edges.items)
        totals = counting.with_totals(computation, self.edges.items)
        return self._stored(replace(totals, plain=tuple(limits))) if limits else None

    def _stored(self, plan: Plan) -> StepProgram | None:
        return assemble(plan, self._places, self._walk, None)

    def _guarded(self, totals: Plan) -> StepProgram | None:
        plan = counting.with_guards(self._computation, self._places, self._walk.skeleton.is_path)
        return self._stored(plan) if plan.moved > totals.moved else None

    @property
    def _has_decay(self) -> bool:
        """Whether a tested value has too many digits for a register."""
        return any(self._computation.graph.is_boxed(each.node) for each in self._computation.tests)

    def _streaming(self, is_a_sum: bool) -> Iterator[_Attempt]:
        """With every limit in the registers: the value added up, or else carried as one of them."""
        limits = self.layout.limits + self.edges.frames[0].limits
        if any(
            each.counter in self.edges.stepped or each.counter.amounts is None for each in limits
        ):
            return

        @cache
        def prepared() -> tuple[Plan, Integers]:
            if not limits:
                return counting.in_registers(self._computation), self._places
            parts = [*(each.computation for each in self.traces), as_tests(limits, self._walk)]
            whole, places = self._placed(Computation.of(parts))
            return counting.in_registers(whole), places

        sign = self.objectives[0][0] if self.objectives else 1

        def attempt(valuing: Valuing) -> _Attempt:
            return _Attempt(lambda: assemble(*prepared(), self._walk, sign, valuing), (), valuing)

        worths = [each for each in self._computation.worths if each.term[1]]
        is_of_floats = any(each.counter.kind is NumberKind.FLOAT for each in worths)
        may_round = is_of_floats and is_a_sum and len(self._walk) > _FEW_LAYERS
        rounded = _FOR_FLOATS if may_round and not self.aim.beam else []
        yield reduce(_with_reserves, map(attempt, (ADDED, *rounded)))
        if worths:
            yield attempt(_FOR_A_BEAM if self.aim.beam else CARRIED)

    def _run(self, program: StepProgram, attempt: _Attempt, patience: float) -> Explored:
        frames, widest = [], 0
        for frame in self.edges.frames:
            value = self._edge_values if program.streams else np.zeros(0, np.int64)
            assert value is not None
            exploration = attempt.begun
            if exploration is None or exploration.frame is not frame:
                exploration = Exploration(program, frame, value, self.budget, self.aim.beam)
            attempt.begun = exploration if program.streams else None
            if (last := exploration.run(patience)) is not None:
                finish = partial(self._best, last, attempt) if program.streams else all_runs
                frames.append(finish(exploration))
            widest = max(widest, int(exploration.sizes.max()))
        return Explored(
            frames, attempt.limits + program.plan.plain, partial(describe, program, widest)
        )

    def _best(self, last: Integers, attempt: _Attempt, exploration: Exploration) -> Frame:
        plan, sign = exploration.program.plan, self.objectives[0][0] if self.objectives else 1
        state, totals = 0, {x.counter: sign * int(last[0, VALUE]) + x.offset for x in plan.values}
        if unit := attempt.valuing.unit:
            totals = self._totals_of(best_run(exploration, state, {}))
            if not self.aim.beam and not _is_close_enough(exploration, unit, totals):
                raise TooLarge
        elif attempt.valuing.is_carried:
            counter, (node, factor, offset) = plan.computation.worths[0]
            held = last[:, REGISTERS]
            held = exploration.objects(held) if plan.computation.graph.is_boxed(node) else held
            values = [factor * each + offset for each in held.tolist()]
            state = max(range(len(values)), key=lambda each: sign * values[each])
            totals = {counter: values[state]}
        return replace(best_run(exploration, state, totals), limits=())

    def _totals_of(self, run: Frame) -> dict[Counter, Any]:
        levels = run.level[self._walk.marked_at].tolist()
        return {x: total for each in self.traces for x, total in each.run(levels)[1].items()}


def _with_reserves(attempt: _Attempt, *others: _Attempt) -> _Attempt:
    """The others serve where it is unfit, and so is each reserve that it has already."""
    reserves = (_with_reserves(attempt.reserves[0], *others),) if attempt.reserves else others
    return replace(attempt, reserves=reserves)


def _is_close_enough(exploration: Exploration, unit: Fraction, totals: dict[Counter, Any]) -> bool:
    """Whether the best of rounded runs, with this total, counts as the optimum of floats."""
    [(counter, total)] = totals.items()
    most_lost = len(exploration.program.layers) * unit * counter.scale
    return most_lost <= abs(total) * FLOAT_TOLERANCE  # type: ignore[no-any-return]
