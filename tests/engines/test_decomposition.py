"""Bands for a guarded counter beside a multiplier on another, against an unpruned reference."""

import random
from dataclasses import replace

import pytest

import knapfold as kf
from knapfold.arrays import UNBOUNDED
from knapfold.engines.decomposition import Decomposition
from knapfold.engines.dispatch import optimise
from knapfold.engines.incumbent import Incumbent
from knapfold.policy import DecompositionPolicy, Policy
from knapfold.runtime.limits import Budget
from tests.engines.one_counter import EVERY_TRICK
from tests.engines.random_circuits import best_value, random_circuit

METHOD = "bands for the guarded counter, and a multiplier on the other"


def check_any_circuit(seed):
    """Returns whether a gap had to be closed."""
    rng = random.Random(seed)
    circuit = random_circuit(seed, 9, 2, joins=rng.choice([0, 0.4]), guards=0.6, states=2)
    guarded = seed % 2
    circuit.floors[:, 1 - guarded], circuit.ceilings[:, 1 - guarded] = -UNBOUNDED, UNBOUNDED
    circuit = circuit.replace(value=circuit.value * rng.choice([1, 1, 2**30 + 1]))
    tuning = DecompositionPolicy(first_price=rng.choice([1, 256]), table_gaps=seed % 3)
    policy, optimum, parts = replace(EVERY_TRICK, decomposition=tuning), best_value(circuit), []

    def solve(simpler, own):
        parts.append(simpler)
        optimise(simpler, Budget(), own)

    incumbent = Incumbent()
    for work in Decomposition(circuit, guarded, Budget(), incumbent, policy, solve).turns():
        assert work < UNBOUNDED
        assert optimum is None or optimum <= incumbent.bound
    assert (incumbent.best and incumbent.best.value) == optimum
    assert optimum is None or best_value(circuit, incumbent.best.marks) == optimum
    return circuit.has_guards and not all(each.has_guards for each in parts)


def test_any_circuit_gets_its_optimum():
    assert sum(map(check_any_circuit, range(70))) >= 15


@pytest.mark.parametrize("most_arcs", [1, 2**20])
def test_limits_on_subtrees_beside_a_budget_agree_with_the_lists(most_arcs):
    rng = random.Random(1)
    nodes = [
        {"id": k, "parent": rng.randrange(k) if k else None}
        | {name: rng.randint(1, 50) for name in ("value", "cost", "load")}
        for k in range(60)
    ]
    rules = ["cost <= 350", kf.subtree_total("load", max=300)]
    problem = kf.Problem(kf.Tree.from_parents(nodes), maximize="value", subject_to=rules)
    (circuit,), found = problem._circuits(), []
    eager = DecompositionPolicy(least_guards=1, most_arcs=most_arcs)
    for tuning in eager, DecompositionPolicy(least_guards=10**9):
        optimise(circuit, Budget(), incumbent := Incumbent(), Policy(decomposition=tuning))
        found.append((incumbent.best.value, incumbent.bound, METHOD in incumbent.methods))
    assert found == [(*found[1][:2], True), (*found[1][:2], False)]


if __name__ == "__main__":
    import sys

    print(sum(map(check_any_circuit, range(*map(int, sys.argv[1:])))), "had a gap to close.")
