"""Bins of nearby totals, against an unpruned reference."""

import random
from dataclasses import replace

import pytest

from knapfold.circuit.passes.counter_edits import without_guards
from knapfold.engines.bins.driver import BinSearch
from knapfold.engines.bins.grain import find_grain
from knapfold.engines.dispatch import optimise
from knapfold.engines.incumbent import Incumbent
from knapfold.policy import BinPolicy, DensePolicy, Policy
from knapfold.runtime.limits import Budget, OutOfMemory
from tests.engines.one_counter import best_value, random_circuit
from tests.engines.test_dense import assert_optimal, knapsack, solved

SEEDS = range(120)
EAGER = Policy(DensePolicy(bins=BinPolicy(patience=-1e12), list_work=1, list_work_by_edge=0))


def check_any_grain(seed):
    """The grain is drawn blindly, as nothing may depend on it. Returns whether bins were solved."""
    rng = random.Random(seed)
    unit = rng.choice([1, 1, 7, 2**30])
    circuit = without_guards(random_circuit(seed, 9 if unit > 7 else 13, unit))
    grain, optimum = rng.choice([0, 1, 2, 5]) * unit + rng.randrange(unit), best_value(circuit)
    search = BinSearch(circuit, grain, Budget(), incumbent := Incumbent(), DensePolicy())
    for _ in search.turns(lambda part, own: optimise(part, Budget(), own)):
        assert optimum is None or optimum <= incumbent.bound
    assert (incumbent.best and incumbent.best.value) == optimum
    assert optimum is None or best_value(circuit, incumbent.best.marks) == optimum
    return "bins of nearby totals" in incumbent.methods


def test_any_grain_gives_the_optimum():
    assert sum(map(check_any_grain, SEEDS)) > len(SEEDS) // 3


def in_sizes(rng, sizes, each):
    return [size + rng.randint(1, 20) for size in sizes for _ in range(each)]


def in_three_sizes(seed):
    rng, sizes = random.Random(seed), [0, 3 * 10**8, 7 * 10**8]
    pairs = list(zip(in_sizes(rng, sizes, 7), in_sizes(rng, sizes, 7), strict=True))
    weights, values = zip(*rng.sample(pairs, len(pairs)), strict=True)
    moves = [((0, 0, 0), (0, 1, 0)), ((0, 0, 0), (0, 1, 1), (1, 0, 0))][seed % 2]
    return knapsack(weights, values, high=20 * 10**8 + 90, moves=moves)


@pytest.mark.parametrize("seed", range(4))
def test_steps_in_a_few_sizes_are_binned_whatever_the_rule(seed):
    assert_optimal(circuit := in_three_sizes(seed), incumbent := solved(circuit, EAGER))
    assert "bins of nearby totals" in incumbent.methods


def test_bins_and_lists_share_the_memory_and_then_lists_have_it_all(monkeypatch):
    circuit, refused = in_three_sizes(0), set()

    def require(budget, size, purpose):
        if budget.memory == 2**29:
            refused.add(purpose)
            raise OutOfMemory

    monkeypatch.setattr(Budget, "require", require)
    optimise(circuit, Budget(memory=2**30), incumbent := Incumbent(), EAGER)
    assert refused == {"Binning the totals", "The search by Pareto lists"}
    assert_optimal(circuit, incumbent)


def test_only_steps_in_a_few_sizes_have_a_grain():
    rng, policy = random.Random(1), BinPolicy()
    sized = knapsack(weights := in_sizes(rng, [10**4, 10**6, -(10**5)], 100), weights)
    assert find_grain(sized, policy) == 19 * policy.widths_in_grain
    assert find_grain(sized, replace(policy, most_sizes=2)) is None
    spread = rng.choices(range(10**6), k=300)
    assert find_grain(knapsack(spread, spread), policy) is None


if __name__ == "__main__":
    import sys

    print(sum(map(check_any_grain, range(*map(int, sys.argv[1:])))), "were binned.")
