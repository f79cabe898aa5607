"""Any circuit at all, with joins, guards, negative steps and large numbers, against enumeration."""

import random
from itertools import pairwise, product

import numpy as np

from knapfold.arrays import NONE
from knapfold.questions.count import count
from knapfold.questions.frontier import frontier
from knapfold.questions.ranked import ranked
from knapfold.questions.sample import sample
from knapfold.questions.sensitivity import sensitivity
from knapfold.runtime.limits import Budget
from tests.engines.random_circuits import random_circuit
from tests.questions.policies import LEAN, NO_ROOM
from tests.questions.problems import pareto


def derivations(circuit):
    """For the marks of each valid derivation: its value, and then its totals."""
    rows = np.column_stack(
        [circuit.value, circuit.steps, np.zeros((len(circuit.left), circuit.items), int)]
    )
    counters = slice(1, 1 + len(circuit.low))
    rows[np.arange(len(rows)), counters.stop + circuit.item] = circuit.mark

    def within(row, low, high):
        return (low <= row[counters]).all() and (row[counters] <= high).all()

    found = {NONE: [0]}
    for node, edges in enumerate(pairwise(circuit.edge_start)):
        found[node] = []
        for edge in range(*edges):
            guard = circuit.guard[edge]
            for left, right in product(found[circuit.left[edge]], found[circuit.right[edge]]):
                row = rows[edge] + left + right
                if guard == NONE or within(row, circuit.floors[guard], circuit.ceilings[guard]):
                    found[node].append(row)
    valid = [row.tolist() for row in found[node] if within(row, circuit.low, circuit.high)]
    return {tuple(row[counters.stop :]): row[: counters.stop] for row in valid}


def assert_all_agree(circuit, policy):
    valid, circuits = derivations(circuit), [circuit]
    values = {marks: row[0] for marks, row in valid.items()}
    assert count(circuits, Budget(), policy) == len(valid)
    order = [(tuple(each.marks), each.value) for each in ranked(circuits, Budget(), policy)]
    assert dict(order) == values
    assert [value for _, value in order] == sorted(values.values(), reverse=True)
    drawn = sample(circuits, 20, 1, Budget(), policy)
    assert [values[tuple(each.marks)] for each in drawn] == [each.value for each in drawn]
    assert len(drawn) == 20 * bool(valid)
    for chosen, answers in zip(
        (True, False), sensitivity(circuits, circuit.items, Budget(), policy), strict=True
    ):
        assert answers == [
            max((v for marks, v in values.items() if bool(marks[item]) == chosen), default=None)
            for item in range(circuit.items)
        ]
    for counter in range(len(circuit.low)):
        points = frontier(circuits, counter, Budget(), policy)
        pairs = [(valid[tuple(each.marks)][1 + counter], each.value) for each in points]
        assert pairs == pareto((row[1 + counter], row[0]) for row in valid.values())


def some_circuit(seed, layers):
    rng = random.Random(seed)
    options = {
        "joins": rng.choice([0, 0.4]),
        "guards": rng.choice([0, 0, 0.3]),
        "scale": rng.choice([1, 1, 7, 10**5, 2**52]),
        "top": rng.choice([2, 6, 20]),
    }
    return random_circuit(seed, rng.randint(1, layers), rng.choice([0, 1, 1, 1, 2, 3]), **options)


def test_every_question_agrees_with_enumeration(policy):
    for seed in range(40):
        print("seed", seed)
        assert_all_agree(some_circuit(seed, 4 if policy is NO_ROOM else 6), policy)


def test_further_circuits_agree_in_slices_and_at_checkpoints():
    for seed in range(100, 112):
        print("seed", seed)
        assert_all_agree(some_circuit(seed, 6), LEAN)
