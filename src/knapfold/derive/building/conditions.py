"""From the paths of the outermost call to a condition, or to an objective's counter."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, cast

import numpy as np

from knapfold.automata.model import AllOf, AnyOf, Condition, Counter, Limit, Machine
from knapfold.derive.building.amounts import in_units
from knapfold.derive.building.assembly import FALSE, TRUE, Assembler, Total
from knapfold.derive.building.bounds import final_bound
from knapfold.derive.building.graph import Branch, End, Guard
from knapfold.derive.building.lists import direction_of
from knapfold.derive.building.paths import fold_tree
from knapfold.derive.building.triggers import without_triggers
from knapfold.derive.evaluation.decisions import About, Decision, Path
from knapfold.derive.evaluation.folds import Fold
from knapfold.derive.evaluation.linear import Linear, Test
from knapfold.derive.evaluation.plan import Fallback
from knapfold.derive.evaluation.separate import GoesOn, Turns
from knapfold.derive.evaluation.signs import normal_form
from knapfold.structures.numbers import NumberKind

_MANY_WAYS = 12
_DIGITS_OF_A_FLOAT = 2**53


def all_of(parts: Iterable[Condition]) -> Condition:
    flat = list(dict.fromkeys(each for part in parts for each in _conjuncts(part)))
    if FALSE in flat:
        return FALSE
    return flat[0] if len(flat) == 1 else AllOf(tuple(flat))


def any_of(parts: Iterable[Condition]) -> Condition:
    flat = [each for part in parts for each in (part.parts if type(part) is AnyOf else [part])]
    if TRUE in flat:
        return TRUE
    return flat[0] if len(flat) == 1 else AnyOf(tuple(flat))


def _conjuncts(condition: Condition) -> Sequence[Condition]:
    return condition.parts if type(condition) is AllOf else [condition]


class _Either(NamedTuple):
    """A condition within one turn of a loop, if going on to the next is taken as false or true."""

    stopping: Condition
    going_on: Condition


class Conditions:
    def __init__(self, assembler: Assembler, paths: Sequence[Path]) -> None:
        self._assembler, self._paths = assembler, paths
        self._atoms: dict[Any, Any] = {}
        self._feeders: dict[Counter, tuple[Machine, ...]] = {}

    def where(self, is_wanted: Callable[[Any], bool]) -> Condition:
        """That the function's result is one of those wanted."""
        wanted = sum(is_wanted(path.leaf.target) for path in self._paths)
        has_turns = any(path.leaf.target is GoesOn for path in self._paths)
        is_tangled = wanted > _MANY_WAYS or self._assembler.exploration.plan.obstacle
        if is_tangled and not has_turns and (folds := self._folds()):
            return self._product(folds, lambda x: End(is_wanted(x.target), x.guards)).machines[0]

        def at_leaf(path: Path) -> _Either:
            verdict = TRUE if is_wanted(path.leaf.target) else FALSE
            return _Either(verdict, TRUE if path.leaf.target is GoesOn else verdict)

        condition = without_triggers(fold_tree(self._paths, at_leaf, self._either).stopping)
        limited = [each.counter for each in _atoms_of(condition) if type(each) is Limit]
        return all_of([condition, *(x for each in limited for x in self._feeders.get(each, ()))])

    def _either(self, decision: Decision, branches: dict[Any, _Either]) -> _Either:
        if decision.about is About.TURN:
            condition = self._turns(decision.subject, branches)
            return _Either(condition, condition)
        stopping = self._fork(decision, {x: y.stopping for x, y in branches.items()})
        if all(each.stopping is each.going_on for each in branches.values()):
            return _Either(stopping, stopping)
        return _Either(stopping, self._fork(decision, {x: y.going_on for x, y in branches.items()}))

    def _turns(self, turns: Turns, branches: dict[Any, _Either]) -> Condition:
        after = branches[turns.size].stopping if turns.size in branches else FALSE
        each_turn = [branches[index] for index in range(turns.size) if index in branches]
        if all(each.stopping == FALSE for each in each_turn):
            return all_of([*(each.going_on for each in each_turn), after])
        if all(each.going_on == TRUE for each in each_turn):
            return any_of([*(each.stopping for each in each_turn), after])
        if not turns.is_ordered:
            self._assembler.exploration.plan.fall_back(Fallback.IN_TURN, turns.site)
        for each in reversed(each_turn):
            after = any_of([each.stopping, all_of([each.going_on, after])])
        return after

    def _fork(self, decision: Decision, branches: dict[Any, Condition]) -> Condition:
        """What all the branches that can hold require is taken out in front."""
        answers: dict[Condition, list[Any]] = defaultdict(list)
        for answer, below in branches.items():
            answers[below].append(answer)
        if len(answers) == 1:
            return next(iter(answers))
        answers.pop(FALSE, None)
        first, *others = [dict.fromkeys(_conjuncts(each)) for each in answers]
        common = dict.fromkeys(x for x in first if all(x in each for each in others))
        rests = [all_of(x for x in each if x not in common) for each in (first, *others)]
        is_either = len(branches) == sum(map(len, answers.values())) and len(rests) == 2
        ways = [
            rest
            if is_either and TRUE in rests and rest != TRUE
            else all_of([self._atom(decision, x), rest])
            for rest, x in zip(rests, answers.values(), strict=True)
        ]
        return all_of([any_of(ways), *common])

    def _atom(self, decision: Decision, answers: list[Any]) -> Condition:
        if decision.about is About.SIGN:
            return self._limit(decision.subject, answers[0])
        key = decision.subject, frozenset(answers)
        if key not in self._atoms:
            self._atoms[key] = self._assembler.ends_in(*key)
        atom: Condition = self._atoms[key]
        return atom

    def _limit(self, test: Test, holds: bool) -> Limit:
        form, lead = normal_form(test.value.terms)
        if form not in self._atoms:
            factors = dict(form)
            total = self._assembler.total({slot: factors[slot] for slot in test.value.terms})
            self._atoms[form], self._feeders[total.units.counter] = total, total.machines
        total = cast("Total", self._atoms[form])
        if total.machines:
            self._assembler.try_in_state(total)
        return total.units.limit(*final_bound(Guard(test, holds, lead), total.constant))

    def _folds(self) -> list[Fold] | None:
        """Those that the paths ask, if they can run side by side."""
        folds = list(dict.fromkeys(x for path in self._paths for x in path.answers(About.OUTCOME)))
        return folds if len(set(map(direction_of, folds))) == 1 else None

    def _product(self, folds: list[Fold], end_of: Callable[[Branch], End]) -> Total:
        by_outcomes: dict[Any, dict[Any, list[End]]] = defaultdict(lambda: defaultdict(list))
        for branch in map(Branch.of, self._paths):
            asked = by_outcomes[tuple(branch.outcomes)]
            asked[tuple(branch.outcomes.values())].append(end_of(branch))

        def judge(outcomes: dict[Fold, int]) -> list[End]:
            found = (
                ends.get(tuple([outcomes[x] for x in asked]), ())
                for asked, ends in by_outcomes.items()
            )
            return [end for ends in found for end in ends]

        return self._assembler.product(folds, judge)

    def value(self) -> tuple[Condition, Counter]:
        """The objective's counter, and the machines that feed it."""
        values = {x.leaf.target for x in self._paths if type(x.leaf.target) is Linear}
        if len(values) == 1:
            (only,) = values
            total = self._assembler.total(only.terms, only.offset)
        elif folds := self._folds():
            total = self._product(folds, _valued_end)
        else:
            raise self._assembler.exploration.place.error(
                "The objective combines results that are found from both ends of the list.",
                "Write all of its parts as loops from the first item on.",
            )
        return all_of(total.machines), self._with_constant(total)

    def _with_constant(self, total: Total) -> Counter:
        """The first item has exactly one mark, so it can carry the constant."""
        counter, layout = total.units.counter, self._assembler.exploration.layout
        amounts, constant = counter.amounts, in_units(total.constant, counter.scale)
        if amounts is None:
            amounts = np.zeros((layout.size, layout.marks.levels), np.int64)
        if constant:
            amounts = amounts.astype(object if abs(constant) >= 2**61 else amounts.dtype)
            amounts[0] += constant
        if self._assembler.exploration.has_floats and counter.scale > _DIGITS_OF_A_FLOAT:
            object.__setattr__(counter, "kind", NumberKind.FLOAT)
        # The machines hold this very counter, and nothing has read it yet.
        object.__setattr__(counter, "amounts", amounts)
        return counter


def _valued_end(branch: Branch) -> End:
    return End(True, branch.guards, branch.target if type(branch.target) is Linear else None)


def _atoms_of(condition: Condition) -> list[Condition]:
    waiting = [condition]
    found: list[Condition] = []
    while waiting:
        part = waiting.pop()
        if isinstance(part, AllOf | AnyOf):
            waiting += part.parts
        else:
            found.append(part)
    return found
