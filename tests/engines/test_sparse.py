"""The engine for sparse counters agrees with trying every derivation, on each of its roads.

`python -m tests.engines.test_sparse FIRST STOP` runs any range of seeds.
"""

import random
import sys
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from knapfold.arrays import UNBOUNDED
from knapfold.circuit.passes.derivations import marking_edges
from knapfold.circuit.passes.sparsity import sparsified
from knapfold.engines.dispatch import optimise
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.sparse.cuts import find_cuts
from knapfold.engines.sparse.relaxed import Effort, Relaxed
from knapfold.policy import DEFAULT, ParetoPolicy, Policy, SparsePolicy
from knapfold.runtime.limits import Budget, OutOfMemory
from tests.engines.random_circuits import best_value, hard_knapsack, knapsack, random_circuit
from tests.engines.sparse_circuits import ROADS, sparse_circuit, valid_markings

METHODS = {
    "cuts": "cuts",
    "branching": "branch and bound",
    "stalled": "branch and bound",
    "diagrams": "diagrams",
    "lists": "Pareto lists",
}


@cache
def case(seed, **shape):
    circuit = sparse_circuit(seed, **shape)
    return circuit, valid_markings(circuit)


def assert_optimal(seed, policy, **shape):
    """Bounds must be true all along, as a time limit may end the search. Returns the methods."""
    (circuit, valid), incumbent = case(seed, **shape), Incumbent()
    best = max(valid.values(), default=None)

    def bound_is_true():
        assert best is None or incumbent.bound >= best, seed

    optimise(circuit, Budget(heartbeat=bound_is_true), incumbent, policy)
    assert (incumbent.best and incumbent.best.value) == best, seed
    if best is not None:
        assert incumbent.bound == valid[tuple(incumbent.best.marks.tolist())] == best, seed
    return " ".join(incumbent.methods)


@pytest.mark.parametrize("road", ROADS)
def test_each_road_finds_the_optimum(road):
    methods = [assert_optimal(seed, ROADS[road]) for seed in range(120)]
    assert sum(METHODS[road] in each for each in methods) >= 10


def test_branching_joins_the_lists_on_a_few_dense_counters():
    early = SparsePolicy(several_counters=2, branching_edges=99, branching_patience=0)
    policy, joined = Policy(pareto=ParetoPolicy(glance=0, first_width=1), sparse=early), 0
    for seed in range(60):
        scale = [1, 2**28, 2**52][seed % 3]
        circuit = random_circuit(seed, 7, 2 + seed % 4, joins=0.3 * (seed % 2), scale=scale)
        circuit = hard_knapsack(9 + seed % 3, 2 + seed % 7) if seed < 21 else circuit
        optimise(circuit, Budget(), incumbent := Incumbent(), policy)
        assert (incumbent.best and incumbent.best.value) == best_value(circuit), seed
        if incumbent.best:
            assert best_value(circuit, incumbent.best.marks) == incumbent.bound, seed
        joined += {"Pareto lists", "multipliers from a linear program"} <= {*incumbent.methods}
    assert joined >= 10


def test_running_out_of_memory_proves_nothing():
    """Between the limits at which nothing fits and all does, the methods drop out one by one."""
    rng = random.Random(0)
    values = [rng.randint(50, 100) for _ in range(60)]
    groups = [rng.sample(range(60), 4) for _ in range(90)]
    weights = [[int(item in group) for group in groups] for item in range(60)]
    circuit, ended = sparsified(knapsack(values, weights, [1, 2] * 45)), 0
    optimise(circuit, Budget(), expected := Incumbent())
    for memory in range(130_000, 180_000, 5000):
        try:
            optimise(circuit, Budget(memory=memory), found := Incumbent())
        except OutOfMemory:
            ended += found.bound < UNBOUNDED
            assert found.bound >= expected.bound
        else:
            assert found.best and found.best.value == expected.bound
    assert ended


@pytest.mark.parametrize(("room", "words"), [(0, "was broken"), (2**20, "states in place")])
def test_broken_guards_become_counters_unless_states_fit(room, words):
    policy = replace(ROADS["cuts"], sparse=replace(ROADS["cuts"].sparse, state_bytes_by_layer=room))
    methods = [assert_optimal(seed, policy, guards=0.5) for seed in range(100)]
    assert sum(words in each for each in methods) >= 10


def test_huge_values_that_nearly_tie_are_told_apart():
    """The margin for rounding hides the last units, which decide here."""
    rng = random.Random(0)
    for _ in range(10):
        values = [2**54 + rng.randrange(4) for _ in range(40)]
        weights = [[int(first <= item < first + 5) for first in range(36)] for item in range(40)]
        large, small = (
            knapsack([each - shift for each in values], weights, [2] * 36)
            for shift in (0, 2**54 - 1000)
        )
        optimise(large, Budget(), found := Incumbent(), ROADS["branching"])
        optimise(small, Budget(), expected := Incumbent(), DEFAULT)
        assert divmod(found.best.value, 2**54) == divmod(expected.best.value, 1000)


def test_every_cut_keeps_every_valid_derivation():
    cuts = 0
    for seed in range(200):
        effort = Effort(Budget(), Incumbent(), ROADS["cuts"].sparse)
        if (relaxed := Relaxed.of(case(seed)[0], effort)) and (found := find_cuts(relaxed)):
            circuit, cuts = marking_edges(relaxed.circuit), cuts + len(found)
            cut = circuit.replace(sparse=circuit.sparse.beside(found))
            assert valid_markings(cut) == valid_markings(circuit), seed
    assert cuts >= 30


def test_the_simplex_method_reaches_the_optimum_of_the_program():
    """Wrong multipliers would only slow the search, so no other test would notice."""
    linprog = pytest.importorskip("scipy.optimize").linprog
    rng = np.random.default_rng(0)
    for items, counters in (30, 10), (200, 60), (400, 300):
        weights = rng.integers(1, 50, (items, counters)) * (rng.random((items, counters)) < 0.05)
        values, high = rng.integers(1, 10**4, items), weights.sum(axis=0) // 2 + 50
        effort = Effort(Budget(), Incumbent(), DEFAULT.sparse)
        relaxed = Relaxed.of(knapsack(values, weights, high), effort)
        units = np.maximum(np.gcd.reduce(weights), 1)
        optimum = -linprog(-values, weights.T, high // units * units, bounds=(0, 1)).fun
        assert relaxed.root.ceiling + relaxed.residue.base.value == pytest.approx(optimum, abs=0.2)


if __name__ == "__main__":
    for road, policy in ROADS.items():
        methods = [assert_optimal(seed, policy) for seed in range(*map(int, sys.argv[1:]))]
        for seed in range(*map(int, sys.argv[1:]), 5):
            assert_optimal(seed, policy, guards=0.5)
        print(road, sum(METHODS[road] in each for each in methods), "took that road")
