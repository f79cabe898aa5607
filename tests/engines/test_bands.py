"""Bands under little memory, and the passes that shape their circuit."""

import math
import tracemalloc

import numpy as np
import pytest

from knapfold.arrays import NONE, UNBOUNDED
from knapfold.circuit.passes.core import shrink
from knapfold.circuit.passes.derivations import follow
from knapfold.circuit.passes.inside_outside import best_inside
from knapfold.circuit.passes.linearise import linearise
from knapfold.engines.dense.band_table import BandTable
from knapfold.engines.dense.envelopes import Envelope
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.secant import relax
from knapfold.policy import DensePolicy
from knapfold.runtime.limits import Budget, OutOfMemory
from tests.engines.one_counter import Builder, Edge, best_value, census, random_circuit

PARENT_FIRST = {(0, 0): 0, (1, 0): 1, (1, 1): 1}
INDEPENDENT = {(0, 0): 0, (0, 1): 0, (1, 0): 1}


def binary_tree(items, moves):
    rng, builder = np.random.default_rng(1), Builder()
    tops = []
    for item, (value, weight) in enumerate(rng.integers(1, 1000, (items, 2)).tolist()):
        marks = [Edge(0, item=item), Edge(1, NONE, NONE, item, 1, value, weight)]
        tops.append(builder.layer(marks))
    for child in range(items - 1, 0, -1):
        joins = [Edge(to, *pair) for pair, to in moves.items()]
        tops[(child - 1) // 2] = builder.layer(joins, tops[(child - 1) // 2], tops[child])
    builder.layer([Edge(0, 0), Edge(0, 1)], tops[0])
    return builder.circuit(items, high=100 * items)


@pytest.mark.parametrize("eagerness", [1.0, math.inf])
@pytest.mark.parametrize("seed", range(50))
def test_linearising_keeps_derivations_one_to_one(seed, eagerness):
    circuit = random_circuit(seed, 9)
    linear = linearise(circuit, Budget(), eagerness)
    assert census(linear) == census(circuit)
    if eagerness == math.inf and not len(circuit.floors):
        assert np.all(linear.right == NONE)


@pytest.mark.parametrize(("moves", "growth"), [(PARENT_FIRST, 3), (INDEPENDENT, 3.2)])
def test_twice_the_tree_linearises_into_about_three_times_the_edges_at_most(moves, growth):
    small, large = (
        len(linearise(binary_tree(n, moves), Budget(), math.inf).left) for n in (127, 255)
    )
    assert large <= growth * small


def test_joins_stay_where_linearising_would_not_fit():
    circuit = binary_tree(255, INDEPENDENT)
    whole = len(linearise(circuit, Budget(), math.inf).left)
    linear = linearise(circuit, Budget(memory=200 * len(circuit.left)), math.inf)
    assert len(linear.left) < whole / 2
    assert np.any(linear.right != NONE)


@pytest.mark.parametrize("seed", range(40))
def test_a_core_of_every_edge_has_the_same_derivations(seed):
    circuit = random_circuit(seed, 9)
    _, choice = best_inside(circuit, circuit.value - 1.5 * circuit.steps[:, 0])
    core = shrink(circuit, choice, np.ones(len(circuit.left), np.bool_))
    total = int(circuit.steps[follow(circuit, choice)].sum())
    shifted = {
        step + total: {value + core.value: ways for value, ways in values.items()}
        for step, values in census(core.circuit).items()
    }
    assert shifted == census(circuit)


@pytest.mark.parametrize("seed", range(40))
def test_checkpoints_recover_the_same_selection(seed):
    circuit = linearise(random_circuit(seed, 16), Budget())
    table = BandTable.whole(circuit, DensePolicy())
    roomy = table.best(-UNBOUNDED, Budget())
    assert (roomy and roomy.value) == best_value(circuit)
    for memory in (table.least_bytes(0), 3 * table.least_bytes(0)):
        tight = table.best(-UNBOUNDED, Budget(memory=int(memory)))
        assert (tight and tight.marks.tolist()) == (roomy and roomy.marks.tolist())


def test_bands_keep_to_the_memory_limit():
    circuit = linearise(binary_tree(400, PARENT_FIRST), Budget())
    table = BandTable.whole(circuit, DensePolicy())
    expected, limit = table.best(-UNBOUNDED, Budget()), 2**23
    assert table.cells * table.dtype.itemsize > 10 * limit
    tracemalloc.start()
    found = table.best(-UNBOUNDED, Budget(memory=limit))
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak <= limit
    assert np.array_equal(found.marks, expected.marks)
    with pytest.raises(OutOfMemory, match="memory limit"):
        table.best(-UNBOUNDED, Budget(memory=2**16))


def test_exact_small_subtrees_lower_the_bound_and_keep_it_true():
    tree = binary_tree(31, {(a, b): a for a in (0, 1) for b in (0, 1)})
    heights = best_inside(tree, np.ones(len(tree.left)))[0][:-1].astype(np.int64)
    ceilings = 500 + 60 * np.repeat(heights, np.diff(tree.edge_start))[:, None]
    guard = np.arange(len(ceilings), dtype=np.int32)
    tree = tree.replace(guard=guard, floors=np.zeros_like(ceilings), ceilings=ceilings)
    table = BandTable.whole(tree, DensePolicy())
    envelope = Envelope(relax(tree, Budget(), Incumbent(), DensePolicy()), table, 0, Budget())
    loose = envelope.bound
    envelope.sharpen(table, table.cost / 2, Budget())
    assert table.best(-UNBOUNDED, Budget()).value <= envelope.bound < loose
