"""Tell from the first states of an exploration that it will not close within its allowance."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Collection, Iterable
from fractions import Fraction

from knapfold.derive.arithmetic import Rational, is_finite, rational
from knapfold.derive.evaluation.folds import Fold, Frozen, State
from knapfold.derive.evaluation.plan import EXACT, Keep, Mode
from knapfold.derive.evaluation.runs import Exploration
from knapfold.derive.reading.syntax import Variable

FEW_VALUES = 12
"""So many say nothing yet."""
_MANY_NUMBERS, _MANY_OBJECTS, _MANY_LENGTHS = 32, 64, 8
RUNS_FOR_A_STATE = 4
_TELLING_JOBS = 800


def variables_in(state: State) -> list[tuple[Variable, Frozen]]:
    found = []
    for content in state.contents:
        if content[0] == "cell" and content[2][0] == "call":
            syntax = content[1].syntax
            found += [(Variable(syntax, x), y) for x, y in content[2][2] if y[0] != "composite"]
        elif content[0] == "cell":
            found.append(content[1:])
    return found


def values_by_variable(folds: Iterable[Fold]) -> dict[Variable, set[Frozen]]:
    values: dict[Variable, set[Frozen]] = defaultdict(set)
    for fold in folds:
        for variable, number in fold.arguments:
            values[variable].add(("value", type(number), number))
        for state in fold.states:
            for variable, value in variables_in(state):
                values[variable].add(state.contents[value[1]] if value[0] == "reference" else value)
            if state.value:
                values[fold.result or Variable(fold.place.syntax, "return")].add(state.value)
    return values


def is_hopeless(exploration: Exploration) -> bool:
    """In a brief attempt it guesses, and is wrong if a variable is about to run out of values."""
    if not exploration.is_brief and len(exploration.jobs) < _TELLING_JOBS:
        return False
    room = exploration.allowance / RUNS_FOR_A_STATE
    for variable, values in values_by_variable(exploration.folds.values()).items():
        mode = exploration.plan.modes.get(variable, EXACT)
        if exploration.is_brief and _keeps_growing(values, mode, room):
            return True
        is_telling = exploration.is_brief or len(values) >= _TELLING_JOBS // 4
        if is_telling and _is_far_from_its_cut(values, mode, room):
            return True
    return False


def _is_far_from_its_cut(values: Collection[Frozen], mode: Mode, room: float) -> bool:
    if mode.keep is Keep.REMAINDER:
        return len(values) > FEW_VALUES and mode.bound > len(values) + room
    if mode.keep is not Keep.SMALL or not (numbers := _numbers(values)):
        return False
    return (mode.bound - max(numbers[0], 0)) / _unit(numbers) > len(values) + room


def _keeps_growing(values: Collection[Frozen], mode: Mode, room: float) -> bool:
    if not (numbers := _numbers(values)):
        return len(values) > _MANY_OBJECTS or len(set(map(_length, values))) > _MANY_LENGTHS
    is_scattered = (numbers[-1] - numbers[0]) / _unit(numbers) > _MANY_OBJECTS + room
    return mode.keep is Keep.EXACT and (is_scattered or len(values) > _MANY_NUMBERS)


def _numbers(values: Collection[Frozen]) -> list[Rational]:
    """Nothing if they are few. The extremes are left out, as either may be a sentinel."""
    found = sorted({rational(x[2]) for x in values if x[0] == "value" and is_finite(x[2])})
    return found[1:-1] if len(found) > FEW_VALUES else []


def _unit(numbers: list[Rational]) -> Fraction:
    """The greatest that divides all their differences."""
    scale = math.lcm(*(each.denominator for each in numbers))
    return Fraction(math.gcd(*(int((each - numbers[0]) * scale) for each in numbers)), scale)


def _length(value: Frozen) -> int:
    match value:
        case ("value", _, str(parts)) | ("set", parts, _) | ("list" | "dict" | "tuple", *_, parts):
            return len(parts)
    return 0
