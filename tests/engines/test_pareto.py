"""The list engine against an unpruned reference, with each of its ways forced in turn."""

import random
import subprocess
import sys
import tracemalloc
from functools import partial

import numpy as np
import pytest

import knapfold as kf
from knapfold import jit
from knapfold.arrays import MAGNITUDE, UNBOUNDED
from knapfold.budget import Budget, OutOfMemory, OutOfTime
from knapfold.circuit.model import Selection
from knapfold.engines import mip
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.mip.program import checked
from knapfold.engines.pareto import (
    algebra,
    driver,
    forks,
    improving,
    lazy,
    multipliers,
    pricing,
    search,
    splitting,
    sweep,
)
from knapfold.engines.pareto.branch import Branch
from tests.engines.random_circuits import best_value, hard_knapsack, knapsack, random_circuit


@pytest.fixture(autouse=True)
def compiled_and_without_highs(monkeypatch):
    monkeypatch.setattr(jit.mode, "fixed", True)
    monkeypatch.setattr(jit.mode, "compiled", True)
    monkeypatch.setattr(mip, "available", lambda: False)


def solved(circuit, **limits):
    incumbent = Incumbent()
    search(circuit, Budget(**limits), incumbent)
    return incumbent


def assert_optimal(circuit):
    """Also watches the bound, which must be true whenever a limit could end the work."""
    optimum, incumbent, bounds = best_value(circuit), Incumbent(), []
    search(circuit, Budget(heartbeat=lambda: bounds.append(incumbent.bound)), incumbent)
    assert (incumbent.best and incumbent.best.value) == optimum
    if optimum is not None:
        assert (
            best_value(circuit, incumbent.best.marks) == optimum == incumbent.bound <= min(bounds)
        )
    return incumbent.methods


def small_circuit(seed):
    rng = random.Random(seed)
    counters = rng.choice([0, 1, 1, 2, 2, 3, 5])
    layers = rng.randint(1, 9 if counters < 3 else 7)
    scale = rng.choice([1, 1, 2**28, MAGNITUDE // (6 * (2 * layers + 4))])
    shape = {"joins": rng.choice([0, 0.3]), "guards": rng.choice([0, 0, 0.3, 1])}
    return random_circuit(seed, layers, counters, scale=scale, states=rng.randint(1, 3), **shape)


@pytest.mark.parametrize(
    ("settings", "method"),
    [
        ({}, "Pareto lists"),
        ({"_GLANCE": 0, "_FEWEST_TO_UNFOLD": 0}, "two halves that meet in the middle"),
        ({"_GLANCE": 0, "_FIRST_WIDTH": 1, "_WIDEST": 1}, "branching"),
        ({"_GLANCE": 0, "_FIRST_WIDTH": 1, "_STUBBORN_WIDTH": 1}, "a multiplier for each limit"),
    ],
)
def test_every_way_finds_the_optimum_of_any_small_circuit(monkeypatch, settings, method):
    for name, setting in settings.items():
        monkeypatch.setattr(driver, name, setting)
    monkeypatch.setattr(improving, "_DIVE_WIDTHS", (1, 4))
    assert method in {each for seed in range(200) for each in assert_optimal(small_circuit(seed))}


def test_splitting_on_any_state_keeps_the_optimum(monkeypatch):
    for name in ("_FIRST_WIDTH", "_LUMP_WIDTH"):
        monkeypatch.setattr(driver, name, 1)
    monkeypatch.setattr(driver, "_GLANCE", 0)
    monkeypatch.setattr(forks, "_LUMP", 0.05)
    monkeypatch.setattr(splitting, "_INSISTENT_WIDTH", 1)
    assert sum("branching" in assert_optimal(small_circuit(seed)) for seed in range(200)) >= 5


def deep_tree(items, seed):
    """The best connected part with a budget and an exact count."""
    rng = random.Random(seed)
    nodes = [
        {"id": i, "parent": max(i - rng.randint(1, 6), 0) if i else None, "weight": weight}
        | {"value": weight + rng.randint(0, 3)}
        for i, weight in enumerate(rng.choices(range(1, 6), k=items))
    ]
    rules = ["connected", f"weight <= {items * 2 // 5}", f"count == {items // 6}"]
    problem = kf.Problem(kf.Tree.from_parents(nodes), maximize="value", subject_to=rules)
    (circuit,) = problem._circuits()
    return circuit


@pytest.mark.parametrize("seed", range(3))
def test_a_deep_tree_is_split_where_whole_branches_hang(monkeypatch, seed):
    circuit = deep_tree(400, seed)
    monkeypatch.setattr(driver, "_LUMP_WIDTH", 2**30)
    unsplit = solved(circuit)
    for name in ("_FIRST_WIDTH", "_LUMP_WIDTH"):
        monkeypatch.setattr(driver, name, 4)
    monkeypatch.setattr(splitting, "_INSISTENT_WIDTH", 4)
    incumbent, bounds = Incumbent(), []
    search(circuit, Budget(heartbeat=lambda: bounds.append(incumbent.bound)), incumbent)
    assert "branching" in incumbent.methods
    assert incumbent.best.value == unsplit.best.value <= min(bounds)


def test_twin_counters_with_a_large_variance_still_get_a_step():
    step = pricing._bounded_step(np.full((2, 2), 1e9), 1e-9, np.ones(2), np.zeros(2), np.zeros(2))
    assert step.sum() == pytest.approx(-1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_pruning_keeps_the_optimum_at_some_hundred_layers(seed):
    shape = {"joins": 0.05 * (seed % 2), "guards": 0.05 * (seed % 3 == 0), "states": 2, "top": 3}
    assert_optimal(random_circuit(seed, 200, 1, **shape))
    assert_optimal(random_circuit(seed, 24, 2, **shape))


@pytest.mark.parametrize("seed", range(6))
def test_a_narrow_running_total_beside_a_budget(seed):
    rng = np.random.default_rng(seed)
    weights = np.stack([rng.integers(0, 6, 70), rng.integers(-3, 5, 70)], axis=1)
    circuit = knapsack(rng.integers(-5, 50, 70), weights, [60, 4], [-UNBOUNDED, 2])
    floors, ceilings = np.array([[-UNBOUNDED, 0]]), np.array([[UNBOUNDED, 7]])
    assert_optimal(circuit._replace(guard=0 * circuit.guard, floors=floors, ceilings=ceilings))


@pytest.mark.parametrize("seed", range(4))
def test_the_selection_does_not_depend_on_compiling_or_slicing(monkeypatch, seed):
    monkeypatch.setattr(driver, "_FIRST_WIDTH", 4)
    monkeypatch.setattr(driver, "_GLANCE", 0)
    rng = np.random.default_rng(seed)
    weights = rng.integers(1, 30, (24, 1 + seed % 2))
    circuit = knapsack(weights.sum(axis=1), weights, weights.sum(axis=0) // 2)
    expected = solved(circuit).best.marks.tolist()
    monkeypatch.setattr(jit.mode, "compiled", False)
    monkeypatch.setattr(sweep, "_SLICE", 7)
    monkeypatch.setattr(sweep, "_FIRST_ROWS", 1)
    assert solved(circuit).best.marks.tolist() == expected


@pytest.mark.parametrize("items", [34, 600])
def test_a_planted_subset_of_large_weights_is_met_exactly(items):
    rng = np.random.default_rng(items)
    weights = rng.integers(2**30, 2**31, items)
    capacity = int(weights[rng.random(items) < 0.5].sum())
    incumbent = solved(knapsack(weights, weights, [capacity]))
    assert incumbent.best.marks @ weights == capacity == incumbent.bound


@pytest.mark.parametrize("seed", range(3))
def test_strongly_correlated_values_are_split_on_the_number_of_items(monkeypatch, seed):
    monkeypatch.setattr(driver, "_FIRST_WIDTH", 4)
    monkeypatch.setattr(driver, "_STUBBORN_WIDTH", 4)
    weights = np.random.default_rng(seed).integers(1, 100, 80)
    circuit = knapsack(weights + 100, weights, [int(np.sort(weights)[:41].sum()) - 20])
    assert "a split on the number of items" in assert_optimal(circuit)


def test_the_number_of_items_is_read_at_the_limit_though_pricing_stops_short():
    root = Branch.unpriced(knapsack([9] * 40, [10] * 40, [202]))
    short = Branch(root.relaxation, np.array([[0.9 + 0.004]]), heat=1.0)
    assert short.relaxation.mixture(short.multipliers, 1.0).totals[0, 0] < 200
    fewer, more = short.by_count()
    assert (fewer.circuit.high[-1], more.circuit.low[-1]) == (20, 21)


def test_guards_that_were_set_aside_are_checked_afterwards(monkeypatch):
    verdicts = set()

    def watched(circuit, edges):
        selection = checked(circuit, edges)
        verdicts.add(selection is None)
        return selection

    monkeypatch.setattr(lazy, "checked", watched)
    monkeypatch.setattr(driver, "Task", partial(driver.Task, room=0.02))
    monkeypatch.setattr(driver, "_GLANCE", 0)
    monkeypatch.setattr(driver, "_STUBBORN_WIDTH", 1)
    for seed in range(80):
        assert_optimal(random_circuit(seed, 10, 1 + seed % 2, joins=0.3, guards=1, states=2))
    assert verdicts == {True, False}


def test_an_earlier_selection_and_bound_are_kept_if_they_are_best():
    circuit = knapsack([3, 3], [1, 1], [1])
    for marks in ([1, 0], [0, 1]):
        incumbent = Incumbent(Selection(3, np.array(marks)), bound=5)
        search(circuit, Budget(), incumbent)
        assert (incumbent.best.marks.tolist(), incumbent.bound) == (marks, 3)


def test_a_limit_leaves_a_valid_selection_and_a_true_bound():
    circuit = hard_knapsack(40, 5)
    optimum = solved(circuit).best.value
    for allowed in (8, 40, 60):
        incumbent, beats = Incumbent(), iter(range(allowed))

        def heartbeat(beats=beats):
            if next(beats, None) is None:
                raise OutOfTime

        with pytest.raises(OutOfTime):
            search(circuit, Budget(heartbeat=heartbeat), incumbent)
        assert (
            best_value(circuit, incumbent.best.marks)
            == incumbent.best.value
            <= optimum
            <= incumbent.bound
        )


def test_lists_stay_within_the_memory_limit():
    weights = np.random.default_rng(0).integers(2**44, 2**45, 60)
    circuit, incumbent = knapsack(weights, weights, [int(weights.sum()) // 2]), Incumbent()
    solved(knapsack(weights[:24], weights[:24], [int(weights[:24].sum()) // 2]))
    tracemalloc.start()
    try:
        with pytest.raises(OutOfMemory, match="memory limit"):
            search(circuit, Budget(memory=2**21), incumbent)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak <= 2**21
    assert (
        incumbent.best.value == incumbent.best.marks @ weights <= circuit.high[0] <= incumbent.bound
    )


def test_multipliers_price_the_limit_that_binds():
    circuit = knapsack([6, 4, -9], [[2, 0], [2, 0], [0, 3]], [3, UNBOUNDED], [-UNBOUNDED, 1])
    assert multipliers(circuit, Budget()) == pytest.approx([2, -3], abs=0.05)


def test_the_large_forms_of_the_algebra_agree_with_numpy():
    rows = np.random.default_rng(0).normal(size=(300, 120)).round()
    system = algebra.gram(rows)
    assert np.allclose(system, rows.T @ rows)
    assert np.allclose(system @ algebra.solve(system, rows[0]), rows[0])


def test_a_small_problem_with_several_counters_does_not_import_numba():
    program = (
        "import sys, knapfold as kf\n"
        "items = [dict(v=i * 7 % 11, a=i * 5 % 13, b=i * 3 % 7) for i in range(14)]\n"
        "kf.solve(items, maximize='v', subject_to=['a <= 30', 'b <= 15', 'count == 5'])\n"
        "sys.exit('numba' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", program], env={}, timeout=120).returncode == 0
