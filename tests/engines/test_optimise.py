"""The search for one counter, against an unpruned reference."""

import random

import numpy as np
import pytest

from knapfold import jit
from knapfold.budget import Budget, OutOfTime
from knapfold.circuit.model import NONE, UNBOUNDED
from knapfold.engines import (
    bands,
    cardinality,
    optimise,
    parts,
    pricing,
    rounds,
    shortcuts,
    splitting,
)
from knapfold.engines.density import is_sparse
from knapfold.engines.ledger import Ledger
from knapfold.engines.relaxation import relax
from knapfold.engines.windows import reach
from knapfold.sharing import shared_derivations
from tests.engines.one_counter import Builder, Edge, best_value, random_circuit


@pytest.fixture
def compiled(monkeypatch):
    monkeypatch.setattr(jit.mode, "compiled", True)


@pytest.fixture
def every_trick(monkeypatch):
    """Make small circuits take the roads that are meant for large ones."""
    monkeypatch.setattr(optimise, "_SMALL_CELLS", 0)
    monkeypatch.setattr(rounds, "_FIRST_CORE", 2)
    monkeypatch.setattr(rounds, "_ROUND_CELLS", 0)
    monkeypatch.setattr(rounds, "_AIMING_CELLS", 0)
    monkeypatch.setattr(rounds, "_MANY_TIES", 4)
    monkeypatch.setattr(rounds, "DEAR_CELLS", 0)
    monkeypatch.setattr(rounds, "MANY_CELLS", 5000)
    monkeypatch.setattr(rounds, "_HULL_SHARE", 0.4)
    monkeypatch.setattr(shortcuts, "_SAMPLES", (2, 6))
    monkeypatch.setattr(shortcuts, "_NEAR_STEPS", 1)
    monkeypatch.setattr(bands, "_CACHED_CELLS", 8)
    monkeypatch.setattr(bands, "_FRONTS_IN_ARENA", 2)
    monkeypatch.setattr(bands, "_SLICE_CELLS", 3000)
    monkeypatch.setattr(parts, "_COUNTING_CELLS", 0)
    monkeypatch.setattr(splitting, "_LEAST_PIECE", 3)


def solved(circuit, budget=None):
    ledger = Ledger()
    optimise.optimise(circuit, budget or Budget(), ledger)
    return ledger


def assert_optimal(circuit, ledger):
    optimum = best_value(circuit)
    assert (ledger.best and ledger.best.value) == optimum
    if optimum is not None:
        assert best_value(circuit, ledger.best.marks) == ledger.bound == optimum


def knapsack(weights, values, low=-UNBOUNDED, high=UNBOUNDED, moves=((0, 0, 0), (0, 1, 0))):
    """A list, read by `moves` of (state, mark, next state)."""
    builder = Builder()
    top = builder.layer([Edge(0)])
    for item, (weight, value) in enumerate(zip(weights, values, strict=True)):
        edges = [Edge(to, at, NONE, item, m, m * value, m * weight) for at, m, to in moves]
        top = builder.layer(edges, top)
    builder.layer([Edge(0, state) for state in {to for _, _, to in moves}], top)
    return builder.circuit(len(weights), low, high)


@pytest.mark.parametrize("seed", range(60))
def test_small_tables_give_the_optimum(seed, either_mode):
    circuit = random_circuit(seed, 10)
    assert_optimal(circuit, solved(circuit))


@pytest.mark.parametrize("seed", range(150))
def test_pruning_never_changes_a_value(seed, compiled, every_trick):
    circuit = random_circuit(seed, 28)
    assert_optimal(circuit, solved(circuit))


@pytest.mark.parametrize("seed", range(1000, 1016))
def test_pruning_never_changes_a_value_at_some_hundred_items(seed, compiled, monkeypatch):
    monkeypatch.setattr(optimise, "_SMALL_CELLS", 0)
    circuit = random_circuit(seed, 200, light=True)
    assert_optimal(circuit, solved(circuit))


@pytest.mark.parametrize("unit", [50, 2**20, 2**29, 2**51])
@pytest.mark.parametrize("seed", range(15))
def test_totals_of_any_size_give_the_optimum(seed, unit, compiled, every_trick):
    circuit = random_circuit(seed, 9, unit)
    assert_optimal(circuit, solved(circuit))


@pytest.mark.parametrize("most", [2**29, 2**31, 2**60 - 1])
@pytest.mark.parametrize("signs", [(1,), (-1,), (1, -1)])
def test_values_at_the_edge_of_a_cell_do_not_overflow(most, signs, either_mode):
    rng = random.Random(most)
    weights = [rng.choice([3, 7, 11]) for _ in range(16)]
    values = [rng.choice(signs) * (most // 16 - rng.randint(0, 3)) for _ in weights]
    for total in (1, 4, 25, sum(weights) - 3, sum(weights)):
        circuit = knapsack(weights, values, total, total)
        assert_optimal(circuit, solved(circuit))


@pytest.mark.parametrize("seed", range(25))
def test_plain_and_compiled_kernels_pick_the_same_selection(seed, every_trick, monkeypatch):
    circuit, picked = random_circuit(seed, 14), []
    monkeypatch.setattr(jit.mode, "fixed", True)
    for mode in (False, True):
        monkeypatch.setattr(jit.mode, "compiled", mode)
        best = solved(circuit).best
        picked.append(best and best.marks.tolist())
    assert picked[0] == picked[1]


@pytest.mark.parametrize("seed", range(40))
def test_the_ledger_is_true_wherever_the_work_is_cut_short(seed, compiled, every_trick):
    circuit, checked = random_circuit(seed, 24), set()
    optimum = best_value(circuit)
    for patience in range(1, 60, 4):
        beats, ledger = iter(range(patience)), Ledger()

        def heartbeat(beats=beats):
            if next(beats, None) is None:
                raise OutOfTime("Stop.")

        try:
            optimise.optimise(circuit, Budget(heartbeat=heartbeat), ledger)
        except OutOfTime:
            assert optimum is None or ledger.bound >= optimum
            if ledger.best and ledger.best.value not in checked:
                checked.add(ledger.best.value)
                assert best_value(circuit, ledger.best.marks) == ledger.best.value
        else:
            assert (ledger.best and ledger.best.value) == optimum


@pytest.mark.parametrize(
    ("ties", "method"), [(512, "a sample of the ties"), (10**6, "a corridor through the ties")]
)
def test_an_exact_count_is_found_among_ties(ties, method, compiled, monkeypatch):
    monkeypatch.setattr(rounds, "_MANY_TIES", ties)
    monkeypatch.setattr(rounds, "_AIMING_CELLS", 0)
    independent = ((0, 0, 0), (0, 1, 1), (1, 0, 0))
    ledger = solved(knapsack([1] * 9000, [7] * 9000, 3001, 3001, independent))
    marks = ledger.best.marks
    assert (ledger.best.value, ledger.bound, marks.sum()) == (7 * 3001, 7 * 3001, 3001)
    assert not np.any(marks[1:] & marks[:-1])
    assert ledger.methods[1] == method


def test_a_few_huge_steps_send_the_search_to_lists(compiled):
    rng = random.Random(1)
    weights = [5 * 10**7 + rng.randint(1, 99) for _ in range(9)] + rng.choices(range(1, 99), k=200)
    circuit = knapsack(weights, weights, high=10**8)
    assert is_sparse(bands.Table(circuit, reach(circuit)))
    assert solved(circuit).best.value == max(weights) + sum(weights[9:])


def test_problems_of_one_shape_share_a_table_whatever_their_values(either_mode):
    rng = random.Random(1)
    shape = knapsack(rng.choices(range(1, 9), k=12), [0] * 12, 20, 21)
    with shared_derivations():
        for top in (9, 2**40, 99, 2**28, 5):
            values = np.array([rng.randint(-top, top) for _ in shape.mark]) * shape.mark
            circuit = shape._replace(value=values)
            assert_optimal(circuit, solved(circuit))


@pytest.mark.parametrize("seed", range(60))
def test_a_counter_under_two_names_is_one_counter(seed, compiled):
    """The second name is ahead by a constant in each layer, and holds the guards."""
    circuit = random_circuit(seed, 12)
    sizes = np.diff(circuit.edge_start[circuit.layer_start])
    leads = np.repeat(np.random.default_rng(seed).integers(-9, 9, len(sizes)), sizes)
    ahead = pricing.best_inside(circuit, leads.astype(float))[0][:-1].astype(np.int64)
    shifts = np.repeat(ahead, np.diff(circuit.edge_start))[circuit.guard != NONE, None]
    free = np.full_like(shifts, UNBOUNDED)
    both = circuit._replace(
        steps=np.hstack((circuit.steps, circuit.steps + leads[:, None])),
        floors=np.hstack((-free, circuit.floors + shifts * (circuit.floors > -UNBOUNDED))),
        ceilings=np.hstack((free, circuit.ceilings + shifts)),
        low=np.append(circuit.low, -UNBOUNDED),
        high=np.append(circuit.high, UNBOUNDED),
    )
    ledger = solved(both)
    assert_optimal(circuit, ledger)
    assert "Pareto lists" not in ledger.methods


def test_a_long_piece_that_is_all_or_nothing_is_split(compiled):
    rng = random.Random(1)
    weights = [rng.randint(1, 1000) for _ in range(3000)]
    values = [weight + item // 30 for item, weight in enumerate(weights)]
    prefix = ((0, 1, 0), (0, 0, 1), (1, 0, 1))
    ledger = solved(knapsack(weights, values, high=500_000, moves=prefix))
    fitting = int(np.searchsorted(np.cumsum(weights), 500_000, "right"))
    assert ledger.best.value == ledger.bound == sum(values[:fitting])
    assert "splitting at a large piece" in ledger.methods


@pytest.mark.parametrize("premium", [100, -100])
@pytest.mark.parametrize("seed", range(8))
def test_pricing_the_count_closes_the_gap_of_a_fixed_premium(seed, premium, compiled):
    weights = random.Random(seed).choices(range(101, 1000), k=300)
    circuit = knapsack(weights, [weight + premium for weight in weights], high=sum(weights) // 3)
    ledger = Ledger()
    relax(circuit, Budget(), ledger)
    cardinality.tighten_by_count(circuit, Budget(), ledger)
    assert ledger.bound == solved(circuit).best.value


@pytest.mark.parametrize("seed", range(30))
def test_pricing_the_count_gives_a_true_bound(seed, compiled):
    rng = random.Random(seed)
    weights, premium = rng.choices(range(-5, 30), k=20), rng.choice([-20, 20])
    values = [3 * weight + premium + rng.randint(0, 2) for weight in weights]
    circuit = knapsack(weights, values, rng.choice([-UNBOUNDED, 60]), 70)
    optimum = best_value(circuit)
    ledger = Ledger(bound=optimum + rng.randint(1, 60))
    cardinality.tighten_by_count(circuit, Budget(), ledger)
    assert ledger.bound >= optimum


def test_a_limit_that_cannot_bind_costs_one_pass():
    circuit = knapsack([4, 5, -6], [1, -2, 3], -6, 9)
    ledger = solved(circuit)
    assert (ledger.best.marks.tolist(), ledger.methods) == ([1, 0, 1], ["one pass over the states"])
    assert "cannot bind: 1" in optimise.plan(circuit, Budget())[0]


def test_an_odd_total_of_even_steps_needs_no_search():
    circuit = knapsack([2, 4, 6], [1, 1, 1], 5, 5)
    assert solved(circuit).best is None
    assert optimise.plan(circuit, Budget())[0].startswith("No search")


@pytest.mark.parametrize(
    ("top", "items", "named"),
    [(9, 5, "Bands: one"), (999, 900, "growing core"), (10**9, 40, "ists")],
)
def test_the_plan_names_the_engine(top, items, named):
    weights = random.Random(1).choices(range(1, top), k=items)
    circuit = knapsack(weights, weights[::-1], high=sum(weights) // 3)
    assert named in " ".join(optimise.plan(circuit, Budget()))
