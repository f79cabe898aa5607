"""Compare what tracing makes of a function with the function itself, on every marking."""

import itertools
import random

import numpy as np

import knapfold as kf
from knapfold.automata.replay import replay
from knapfold.derive import run_plainly
from knapfold.derive.tracing.outcome import trace_function
from knapfold.errors import Flawed
from knapfold.runtime.limits import Budget
from knapfold.structures.exact import to_fraction
from knapfold.structures.marks import Marks
from tests.steps.forcing import only_tracing


def is_refused(function, structure, is_objective, labels=(False, True)):
    try:
        trace_function(function, structure, Marks(labels), Budget(), is_objective)
    except kf.RuleError as error:
        assert "cannot be traced" in str(error) and error.__cause__ is None, error
        return True
    return False


def drawn(structure, labels, draws):
    """Nothing marked, everything marked, and so many markings between."""
    rng = random.Random(0)
    for share in (0, 1, *(rng.random() for _ in range(draws))):
        yield [rng.randrange(1, len(labels)) * (rng.random() < share) for _ in structure.ids]


def replays(function, structure, labels, draws=12):
    """An objective on more items than every marking could be tried on."""
    marks = Marks(labels)
    trace = trace_function(
        function, structure, marks, Budget(), is_objective=True
    ).condition.computation
    for levels in drawn(structure, labels, draws):
        expected = run_plainly(function, structure, marks, levels, objective=True)
        values = trace.values(levels)
        assert not any(values[each.node] for each in trace.faults), levels
        [(counter, (node, factor, offset))] = trace.worths
        assert factor * values[node] + offset == to_fraction(expected) * counter.scale, levels


def agrees(function, structure, is_objective, labels=(False, True)):
    marks, worths, valid = Marks(labels), structure.table.values("value"), {}
    automaton = trace_function(function, structure, marks, Budget(), is_objective)
    for levels in itertools.product(range(len(labels)), repeat=len(structure)):
        result = run_plainly(function, structure, marks, levels, objective=is_objective)
        expected = (True, to_fraction(result)) if is_objective else (bool(result), None)
        assert replay(automaton, structure, marks, np.array(levels)) == expected, levels
        if expected[0]:
            total = sum(itertools.compress(worths, levels))
            valid[levels] = float(expected[1] if is_objective else total)
    goal, rules = (function, []) if is_objective else ("value", [function])
    options = {"subject_to": rules} | ({} if labels == (False, True) else {"marks": labels})
    with only_tracing():
        most = kf.Problem(structure, maximize=goal, **options)
        least = kf.Problem(structure, minimize=goal, **options)
        assert most.count() == len(valid)
        if valid:
            assert float(most.solve().value) == max(valid.values())
            assert float(least.solve().value) == min(valid.values())
            assert [float(each.value) for each in least.ranked()] == sorted(valid.values())


def never_differs(function, structure, labels=(False, True), markings=None):
    """A trace may refuse any marking. Gives the number of those on which it has Python's value.

    It may say that the function raises only where it does, and must not go on where it does.
    """
    marks, agreeing = Marks(labels), 0
    try:
        trace = trace_function(function, structure, marks, Budget(), True).condition.computation
    except kf.RuleError:
        return 0
    [(counter, (node, factor, offset))] = trace.worths
    for levels in markings or drawn(structure, labels, 22):
        values = trace.values(levels)
        faults = [each.error() for each in trace.faults if values[each.node]]
        try:
            expected = run_plainly(function, structure, marks, levels, objective=True)
        except kf.RuleError as error:
            assert faults, (levels, error)
            continue
        assert not any(isinstance(each, Flawed) for each in faults), (levels, faults)
        if not faults:
            assert factor * values[node] + offset == to_fraction(expected) * counter.scale, levels
            agreeing += 1
    return agreeing
