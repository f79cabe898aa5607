"""Put graphs, tallies and counters together as the parts of a condition."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from typing import Any, NamedTuple, cast

from knapfold.automata.model import AllOf, AnyOf, Condition, Ending, Limit, Machine, Move
from knapfold.derive.arithmetic import Rational
from knapfold.derive.building.amounts import Units
from knapfold.derive.building.bounds import Relaxation, bound_of, final_bound
from knapfold.derive.building.graph import End, Graph, Judge
from knapfold.derive.building.holding import Usage
from knapfold.derive.building.lists import list_graph
from knapfold.derive.building.machines import ListTable, TreeTable
from knapfold.derive.building.tallies import Conflict, Tallies, Tally, counted, with_guesses
from knapfold.derive.building.trees import tree_graph
from knapfold.derive.building.triggers import trigger_of
from knapfold.derive.building.wording import name_of
from knapfold.derive.evaluation.folds import Fold
from knapfold.derive.evaluation.linear import Linear, Slot
from knapfold.derive.evaluation.plan import Fallback, Keep, Mode, WorthTrying
from knapfold.derive.evaluation.runs import Exploration, TooMuchWork

TRUE, FALSE = AllOf(), AnyOf()
_SMALL_COUNT = 64
_FEW_ON_A_LIST, _FEW_IN_A_TREE = 8, 2


class Total(NamedTuple):
    """A sum over the outcomes of folds: a counter, what it leaves out, and what feeds it."""

    units: Units
    constant: Rational
    machines: tuple[Machine, ...]


class Assembler:
    def __init__(self, exploration: Exploration, usage: Usage) -> None:
        self.exploration, self._usage = exploration, usage
        self.notes: dict[str, None] = {}

    def graph(self, folds: Sequence[Fold], judge: Judge, alike: dict[int, int]) -> Graph:
        if self.exploration.layout.is_list:
            return list_graph(self.exploration, folds, judge, alike)
        return tree_graph(self.exploration, folds, judge)

    def ends_in(self, fold: Fold, wanted: frozenset[int]) -> Condition:
        """That the fold has one of these outcomes."""
        first: dict[bool, int] = {}
        alike = {each: first.setdefault(each in wanted, each) for each in fold.outcomes}
        graph = self.graph([fold], lambda outcomes: [End(outcomes[fold] in wanted)], alike)
        tallies = self._guard_tallies(graph)
        if tallies.all and (relaxation := Relaxation(graph, tallies.all)).is_possible:
            return self._relaxed(relaxation)
        if tallies.all:
            return self._machine(tallies, {})
        verdict = self._verdict(graph)
        if isinstance(verdict, ListTable) and (trigger := trigger_of(graph, verdict)):
            return cast("Condition", trigger)
        return verdict

    def _relaxed(self, relaxation: Relaxation) -> Condition:
        graph, tallies = relaxation.applied()
        fed = {new: Units(name_of(old.variables), [(graph, new)]) for old, new in tallies.items()}
        limits = [
            fed[tallies[x]].limit(*bound) for x, y in relaxation.limits.items() for bound in y
        ]
        for units in fed.values():
            name = units.counter.name
            self.notes[f"{name} only accumulates, so its tests are one limit on a counter."] = None
        is_fed = any(units.stepped for units in fed.values())
        machine = self._machine(Tallies(graph), fed) if is_fed else self._verdict(graph)
        return AllOf((*([machine] if machine != TRUE else []), *limits))

    def _verdict(self, graph: Graph) -> Condition:
        verdicts = {end.verdict for ends in graph.ends.values() for end in ends}
        if len(verdicts) > 1:
            return self._machine(Tallies(graph), {})
        return TRUE if True in verdicts else FALSE

    def total(self, terms: dict[Slot, Rational], constant: Rational = 0) -> Total:
        """It is right wherever the folds have outcomes with these slots."""
        by_fold: dict[Fold, dict[Slot, Rational]] = defaultdict(dict)
        for slot, factor in terms.items():
            by_fold[slot.fold][slot] = factor
        parts = [self._valued(self._part(fold, part)) for fold, part in by_fold.items()]
        constants = [
            x.value.offset for y, _ in parts for z in y.ends.values() for x in z if x.value
        ]
        constant += sum(tally.initial(graph) for graph, tally in parts)
        name = name_of(Linear(terms).variables)
        exploration = self.exploration
        units = Units(
            name, parts, [constant, *constants], exploration.kind, not exploration.is_objective
        )
        self.notes[f"{name} only accumulates, so it is a counter, outside the state."] = None
        machines = [
            self._machine(self._guard_tallies(graph), {tally: units}, units)
            for graph, tally in parts
            if tally in units.stepped or any(_final_amounts(graph))
        ]
        return Total(units, constant, tuple(machines))

    def try_in_state(self, total: Total) -> None:
        """A count of pieces with a small limit is cheaper as a few states than as a counter."""
        exploration = self.exploration
        if exploration.plan.has(Fallback.COUNTS_STAY) or exploration.by_item:
            return
        variables = [variable for tally in total.units.stepped for variable in tally.variables]
        habits = [self._usage.habits[each] for each in variables]
        bound = max((each.bound for each in habits), default=0)
        most = _FEW_ON_A_LIST if exploration.layout.is_list else _FEW_IN_A_TREE
        if habits and bound <= most and not any(each.reads_fields for each in habits):
            raise WorthTrying(dict.fromkeys(variables, Mode(Keep.SMALL, bound)))

    def _part(self, fold: Fold, terms: dict[Slot, Rational]) -> Graph:
        needed = {slot._replace(own=True) for slot in terms}
        lacking = [each for each in fold.outcomes if not needed.issubset(fold.slots[each])]
        alike = dict.fromkeys(lacking, lacking[0]) if lacking else {}

        def judge(outcomes: dict[Fold, int]) -> list[End]:
            return [End(True, (), None if outcomes[fold] in alike else Linear(terms))]

        return self.graph([fold], judge, alike)

    def _valued(self, graph: Graph) -> tuple[Graph, Tally]:
        try:
            return graph, self._final_tallies(graph)
        except Conflict as first:
            self._try_by_item(first)
            habits = [self._usage.habits[each] for each in first.variables]
            if not any(each.reads_fields for each in habits) and not self.exploration.is_objective:
                self._usage.hold(first.variables)
        try:
            graph = with_guesses(graph)
            return graph, self._final_tallies(graph)
        except Conflict as conflict:
            self._try_by_item(conflict)
            self._usage.hold(conflict.variables)

    def _try_by_item(self, conflict: Conflict) -> None:
        """A factor that depends on the position alone is a constant for each item."""
        exploration = self.exploration
        if conflict.is_scaled and not (
            exploration.by_item or exploration.plan.has(Fallback.SCALED)
        ):
            exploration.plan.note(Fallback.SCALED)
            raise TooMuchWork

    def _final_tallies(self, graph: Graph) -> Tally:
        tallies = Tallies(graph)
        _end_tallies(tallies)
        return tallies.of_values()

    def product(self, folds: Sequence[Fold], judge: Judge) -> Total:
        """One machine that runs all the folds, and judges them together at the end."""
        graph, tally = self._valued(self.graph(folds, judge, {}))
        constant = tally.initial(graph)
        name = name_of(tally.variables)
        units = Units(
            name, [(graph, tally)], [constant, *_final_amounts(graph)], self.exploration.kind
        )
        machine = self._machine(self._guard_tallies(graph), {tally: units}, units)
        return Total(units, constant, (machine,))

    def _guard_tallies(self, graph: Graph) -> Tallies:
        tallies = Tallies(graph)
        try:
            tallies.serve_guards()
        except Conflict as conflict:
            self._usage.hold(conflict.variables)
        return tallies

    def _machine(
        self, tallies: Tallies, fed: dict[Tally, Units], value: Units | None = None
    ) -> Machine:
        graph = tallies.graph
        for tally in tallies.all:
            if graph.backward or self._is_small_count(tally):
                self._usage.hold(tally.variables)
        final = _end_tallies(tallies)
        fed = fed | {x: Units(name_of(x.variables), [(graph, x)]) for x in tallies.all}
        guards: dict[int, list[Limit]] = defaultdict(list)
        for tally in tallies.all:
            self.notes[f"{fed[tally].counter.name} is a counter that is tested on the way."] = None
            for index, guard in tally.guards:
                guards[index].append(fed[tally].limit(*bound_of(graph, tally, index, guard)))
        moves: dict[Hashable, list[Move]] = defaultdict(list)
        for index, edge in enumerate(graph.edges):
            steps = tuple([x for tally, units in fed.items() for x in units.steps(tally, index)])
            move = Move(edge.target, steps, tuple(guards.get(index, ())))
            for trigger in edge.triggers:
                moves[trigger].append(move)
        endings = {
            state: [
                _ending(graph, end, [(final[state, x], x) for x in end.guards], fed, value)
                for end in ends
            ]
            for state, ends in graph.ends.items()
        }
        return (ListTable if self.exploration.layout.is_list else TreeTable)(graph, moves, endings)

    def _is_small_count(self, tally: Tally) -> bool:
        """A count up to a small bound is cheaper in the state than as a tested counter."""
        counts = all(each.offset in (0, 1) and not each.terms for each in tally.steps.values())
        habits = [self._usage.habits[each] for each in tally.variables]
        is_small = all(each.bound <= _SMALL_COUNT and not each.reads_fields for each in habits)
        return bool(habits) and counts and is_small


def _final_amounts(graph: Graph) -> list[Any]:
    return [end.value.offset for ends in graph.ends.values() for end in ends if end.value]


def _end_tallies(tallies: Tallies) -> dict[Any, Tally]:
    return {
        (state, guard): tallies.serving([(state, counted(guard).terms)])
        for state, ends in tallies.graph.ends.items()
        for end in ends
        for guard in end.guards
    }


def _ending(
    graph: Graph, end: End, tests: Any, fed: dict[Tally, Units], value: Units | None
) -> Ending:
    limits = tuple([fed[x].limit(*final_bound(guard, x.initial(graph))) for x, guard in tests])
    return Ending(end.verdict, limits, value.step(end.value.offset) if value and end.value else ())
