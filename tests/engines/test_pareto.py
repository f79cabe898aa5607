"""The list engine against an unpruned reference, with each of its ways forced in turn."""

import os
import random
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

import knapfold as kf
from knapfold.arrays import MAGNITUDE, UNBOUNDED
from knapfold.circuit.model import Selection
from knapfold.circuit.passes.derivations import checked
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian import matrices, newton
from knapfold.engines.lagrangian.multipliers import best_multipliers
from knapfold.engines.pareto import dichotomies, lazy_guards
from knapfold.engines.pareto.branch import Branch
from knapfold.engines.pareto.driver import search
from knapfold.policy import DEFAULT, ParetoPolicy
from knapfold.runtime.limits import Budget, OutOfMemory, OutOfTime
from tests.engines.random_circuits import best_value, hard_knapsack, knapsack, random_circuit


def without_highs(**settings):
    return ParetoPolicy(highs_nodes=(), **settings)


def solved(circuit, **settings):
    incumbent = Incumbent()
    search(circuit, Budget(), incumbent, without_highs(**settings))
    return incumbent


def watched(circuit, **settings):
    """Also gives the lowest bound on the way, which a limit could have left as the answer."""
    incumbent, bounds = Incumbent(), []
    budget = Budget(heartbeat=lambda: bounds.append(incumbent.bound))
    search(circuit, budget, incumbent, without_highs(**settings))
    return incumbent, min(bounds)


def assert_optimal(circuit, **settings):
    optimum, (incumbent, lowest_bound) = best_value(circuit), watched(circuit, **settings)
    assert (incumbent.best and incumbent.best.value) == optimum
    if optimum is not None:
        assert best_value(circuit, incumbent.best.marks) == optimum == incumbent.bound
        assert optimum <= lowest_bound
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
        ({"glance": 0, "fewest_for_states": 0}, "two halves that meet in the middle"),
        ({"glance": 0, "first_width": 1, "widest": 1}, "branch and bound"),
        ({"glance": 0, "first_width": 1, "stubborn_width": 1}, "a multiplier for each limit"),
        (
            {"glance": 0, "first_rows": 1, "spare_rows": 1, "most_stairs": 1, "leaf": 1},
            "Pareto lists",
        ),
    ],
)
def test_every_way_finds_the_optimum_of_any_small_circuit(settings, method):
    settings = {"dive_width": 1, "widest_dive": 4, **settings}
    runs = [assert_optimal(small_circuit(seed), **settings) for seed in range(200)]
    assert any(method in methods for methods in runs)


def test_branching_on_any_state_keeps_the_optimum():
    settings = {"glance": 0, "first_width": 1, "lump_width": 1, "insistent_width": 1}
    runs = [assert_optimal(small_circuit(seed), lump_steps=0.05, **settings) for seed in range(200)]
    assert sum("branch and bound" in methods for methods in runs) >= 5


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
def test_a_deep_tree_is_split_where_whole_subtrees_hang(seed):
    circuit = deep_tree(400, seed)
    unsplit = solved(circuit, lump_width=2**30)
    incumbent, lowest_bound = watched(circuit, first_width=4, lump_width=4, insistent_width=4)
    assert "branch and bound" in incumbent.methods
    assert incumbent.best.value == unsplit.best.value <= lowest_bound


def test_twin_counters_with_a_large_variance_still_get_a_step():
    step = newton._bounded_step(
        np.full((2, 2), 1e9), 1e-9, np.ones(2), np.zeros(2), np.zeros(2), 12
    )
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
    assert_optimal(circuit.replace(guard=0 * circuit.guard, floors=floors, ceilings=ceilings))


def tied_selections(**settings):
    """Of problems that have many best ones."""
    selections = []
    for seed in range(4):
        weights = np.random.default_rng(seed).integers(1, 30, (24, 1 + seed % 2))
        circuit = knapsack(weights.sum(axis=1), weights, weights.sum(axis=0) // 2)
        selections.append(solved(circuit, first_width=4, glance=0, **settings).best.marks.tolist())
    return selections


def test_the_selection_does_not_depend_on_compiling_or_slicing():
    expected, settings = tied_selections(), {"slice_work": 7, "first_rows": 1}
    assert tied_selections(**settings) == expected
    program = f"import tests.engines.test_pareto as t; print(t.tied_selections(**{settings}))"
    environment = os.environ | {
        "KNAPFOLD_KERNELS": "python",
        "PYTHONPATH": os.pathsep.join(sys.path),
    }
    command = [sys.executable, "-W", "error", "-c", program]
    printed = subprocess.check_output(command, env=environment, text=True, timeout=120)
    assert printed.strip() == str(expected)


@pytest.mark.parametrize("items", [34, 600])
def test_a_planted_subset_of_large_weights_is_met_exactly(items):
    rng = np.random.default_rng(items)
    weights = rng.integers(2**30, 2**31, items)
    capacity = int(weights[rng.random(items) < 0.5].sum())
    incumbent = solved(knapsack(weights, weights, [capacity]))
    assert incumbent.best.marks @ weights == capacity == incumbent.bound


@pytest.mark.parametrize("seed", range(3))
def test_strongly_correlated_values_are_split_on_the_number_of_items(seed):
    weights = np.random.default_rng(seed).integers(1, 100, 80)
    circuit = knapsack(weights + 100, weights, [int(np.sort(weights)[:41].sum()) - 20])
    methods = assert_optimal(circuit, first_width=4, stubborn_width=4)
    assert "branching on the number of items" in methods


def test_the_number_of_items_is_read_at_the_limit_though_pricing_stops_short():
    root = Branch.unpriced(knapsack([9] * 40, [10] * 40, [202]))
    short = Branch(root.relaxation, np.array([[0.9 + 0.004]]), heat=1.0)
    assert short.mixture().totals[0, 0] < 200
    fewer, more = dichotomies.on_count(short, ParetoPolicy())
    assert (fewer.circuit.high[-1], more.circuit.low[-1]) == (20, 21)


def test_guards_that_were_set_aside_are_checked_afterwards(monkeypatch):
    verdicts = set()

    def recording(circuit, edges):
        selection = checked(circuit, edges)
        verdicts.add(selection is None)
        return selection

    monkeypatch.setattr(lazy_guards, "checked", recording)
    for seed in range(80):
        circuit = random_circuit(seed, 10, 1 + seed % 2, joins=0.3, guards=1, states=2)
        assert_optimal(circuit, guard_room=0.02, glance=0, stubborn_width=1)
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
            search(circuit, Budget(heartbeat=heartbeat), incumbent, without_highs())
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
    assert best_multipliers(circuit, Budget(), DEFAULT) == pytest.approx([2, -3], abs=0.05)


def test_the_large_forms_of_the_algebra_agree_with_numpy():
    rows = np.random.default_rng(0).normal(size=(300, 120)).round()
    system = matrices.gram(rows)
    assert np.allclose(system, rows.T @ rows)
    assert np.allclose(system @ matrices.solve(system, rows[0]), rows[0])
