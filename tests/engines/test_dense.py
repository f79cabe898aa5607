"""The search for one counter, against an unpruned reference."""

import random
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import knapfold as kf
from knapfold.arrays import NONE, UNBOUNDED
from knapfold.circuit.passes.inside_outside import best_inside
from knapfold.engines.dense.band_table import BandTable
from knapfold.engines.dense.cardinality import CountBound
from knapfold.engines.dense.density import is_sparse
from knapfold.engines.dense.envelopes import Envelope
from knapfold.engines.dispatch import optimise, plan
from knapfold.engines.incumbent import Incumbent
from knapfold.engines.lagrangian.secant import relax
from knapfold.policy import DEFAULT, DensePolicy, Policy
from knapfold.runtime.cache import shared_derivations
from knapfold.runtime.limits import Budget, OutOfTime
from tests.engines.one_counter import EVERY_TRICK, LISTED, Builder, Edge, best_value, random_circuit


def solved(circuit, policy=DEFAULT):
    incumbent = Incumbent()
    optimise(circuit, Budget(), incumbent, policy)
    return incumbent


def assert_optimal(circuit, incumbent):
    optimum = best_value(circuit)
    assert (incumbent.best and incumbent.best.value) == optimum
    if optimum is not None:
        assert best_value(circuit, incumbent.best.marks) == incumbent.bound == optimum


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
def test_small_tables_give_the_optimum(seed):
    circuit = random_circuit(seed, 10)
    assert_optimal(circuit, solved(circuit))


@pytest.mark.parametrize("seed", range(150))
def test_pruning_never_changes_a_value(seed):
    circuit = random_circuit(seed, 28)
    assert_optimal(circuit, solved(circuit, EVERY_TRICK))


@pytest.mark.parametrize("seed", range(1000, 1016))
def test_pruning_never_changes_a_value_at_some_hundred_items(seed):
    circuit = random_circuit(seed, 200, light=True)
    assert_optimal(circuit, solved(circuit, Policy(DensePolicy(small_cells=0))))


@pytest.mark.parametrize("unit", [50, 2**20, 2**29, 2**51])
@pytest.mark.parametrize("seed", range(15))
def test_totals_of_any_size_give_the_optimum(seed, unit):
    circuit = random_circuit(seed, 9, unit)
    assert_optimal(circuit, solved(circuit, EVERY_TRICK))


@pytest.mark.parametrize(("items", "unit"), [(24, 1), (10, 2**30), (10, 2**51)])
def test_lists_on_a_core_give_the_optimum(items, unit):
    listed = 0
    for seed in range(60):
        circuit = random_circuit(seed, items, unit)
        assert_optimal(circuit, incumbent := solved(circuit, LISTED))
        listed += "Pareto lists on a core" in incumbent.methods
    assert listed >= 15


def capped_tree(seed, items):
    """Every subtree has a limit of its own, and so may the whole."""
    rng, builder = random.Random(seed), Builder()
    weights = [rng.randint(-20 * (seed % 3 == 0), 200) for _ in range(items)]
    choices = [
        Edge(0, item=k, mark=1, value=rng.randint(1, 200), step=w) for k, w in enumerate(weights)
    ]
    tops = [builder.layer([Edge(0, item=each.item), each]) for each in choices]
    for child in range(items - 1, 0, -1):
        parent = rng.choice([(child - 1) // 2, rng.randrange(child)])
        weights[parent] += weights[child]
        guard = (
            rng.choice([-UNBOUNDED, -UNBOUNDED, 0]),
            max(weights[parent] // rng.randint(2, 4), 200),
        )
        tops[parent] = builder.layer([Edge(0, 0, 0, guard=guard)], tops[parent], tops[child])
    return builder.circuit(items, high=rng.choice([UNBOUNDED, weights[0] // 5]))


def test_exact_values_for_ever_larger_subtrees_keep_the_optimum(monkeypatch):
    stages, sharpen = Counter(), Envelope.sharpen
    monkeypatch.setattr(
        Envelope, "sharpen", lambda *given: stages.update([given[0]]) or sharpen(*given)
    )
    policy = Policy(replace(EVERY_TRICK.dense, hull_share=0.002, slice_cells=1e8, growth=2))
    for seed in range(12):
        circuit = capped_tree(seed, 500)
        unpruned = BandTable.whole(circuit, DensePolicy()).best(-UNBOUNDED, Budget())
        assert solved(circuit, policy).best.value == unpruned.value
    assert sum(count > 1 for count in stages.values()) >= 3


@pytest.mark.parametrize(("top", "share"), [(10**8, 1.0), (10**8, 0.3), (10**6, 0.3)])
def test_large_steps_under_caps_on_subtrees_fill_no_large_table(top, share, monkeypatch):
    rng, costs, make = random.Random(1), [0.0], BandTable._arena
    weights = [rng.randint(1, top if rng.random() < share else 100) for _ in range(150)]
    nodes = [
        {"id": k, "parent": rng.randrange(k) if k else None, "value": rng.randint(1, 999), "w": w}
        for k, w in enumerate(weights)
    ]
    for node in nodes[::-1]:
        node["cap"] = max(weights[node["id"]] // 3, node["w"])
        weights[node["parent"] or 0] += weights[node["id"]]
    monkeypatch.setattr(
        BandTable, "_arena", lambda x, *rest: costs.append(x.cost) or make(x, *rest)
    )
    tree, rule = kf.Tree.from_parents(nodes), kf.subtree_total("w", max="cap")
    assert kf.solve(tree, maximize="value", subject_to=rule, time_limit=20).status == "optimal"
    assert sum(costs) < DEFAULT.dense.dear_cells


@pytest.mark.parametrize("sign", [1, -1])
def test_large_weights_are_solved_on_a_core_unless_its_lists_grow_long(sign):
    rng = random.Random(1)
    weights, values = ([sign * rng.randint(1, 10**9) for _ in range(300)] for _ in range(2))
    circuit = knapsack(weights, values, high=sum(weights) // 3)
    mirrored = knapsack([-each for each in weights], values, low=-(sum(weights) // 3))
    whole = solved(circuit, Policy(replace(DEFAULT.dense, list_work=1, list_work_by_edge=0)))
    assert "Pareto lists" in whole.methods
    for incumbent in solved(circuit), solved(mirrored):
        assert incumbent.methods[1:] == ["Pareto lists on a core"]
        assert incumbent.best.value == incumbent.bound == whole.best.value


@pytest.mark.parametrize("most", [2**29, 2**31, 2**60 - 1])
@pytest.mark.parametrize("signs", [(1,), (-1,), (1, -1)])
def test_values_at_the_edge_of_a_cell_do_not_overflow(most, signs):
    rng = random.Random(most)
    weights = [rng.choice([3, 7, 11]) for _ in range(16)]
    values = [rng.choice(signs) * (most // 16 - rng.randint(0, 3)) for _ in weights]
    for total in (1, 4, 25, sum(weights) - 3, sum(weights)):
        circuit = knapsack(weights, values, total, total)
        assert_optimal(circuit, solved(circuit))


@pytest.mark.parametrize("seed", range(50))
def test_the_incumbent_is_true_wherever_the_work_is_cut_short(seed):
    policy = EVERY_TRICK if seed < 40 else LISTED
    circuit, checked = random_circuit(seed, 24), set()
    optimum = best_value(circuit)
    for patience in range(1, 60, 4):
        beats, incumbent = iter(range(patience)), Incumbent()

        def heartbeat(beats=beats):
            if next(beats, None) is None:
                raise OutOfTime("Stop.")

        try:
            optimise(circuit, Budget(heartbeat=heartbeat), incumbent, policy)
        except OutOfTime:
            assert optimum is None or incumbent.bound >= optimum
            if incumbent.best and incumbent.best.value not in checked:
                checked.add(incumbent.best.value)
                assert best_value(circuit, incumbent.best.marks) == incumbent.best.value
        else:
            assert (incumbent.best and incumbent.best.value) == optimum


@pytest.mark.parametrize(
    ("ties", "method"), [(512, "a sample of the ties"), (10**6, "a corridor through the ties")]
)
def test_an_exact_count_is_found_among_ties(ties, method):
    policy = Policy(DensePolicy(many_ties=ties, aiming_cells=0))
    independent = ((0, 0, 0), (0, 1, 1), (1, 0, 0))
    incumbent = solved(knapsack([1] * 9000, [7] * 9000, 3001, 3001, independent), policy)
    marks = incumbent.best.marks
    assert (incumbent.best.value, incumbent.bound, marks.sum()) == (7 * 3001, 7 * 3001, 3001)
    assert not np.any(marks[1:] & marks[:-1])
    assert incumbent.methods[1] == method


def test_a_few_huge_steps_send_the_search_to_lists():
    rng = random.Random(1)
    weights = [5 * 10**7 + rng.randint(1, 99) for _ in range(9)] + rng.choices(range(1, 99), k=200)
    circuit = knapsack(weights, weights, high=10**8)
    assert is_sparse(BandTable.whole(circuit, DensePolicy()))
    assert solved(circuit).best.value == max(weights) + sum(weights[9:])


def test_problems_of_one_shape_share_a_table_whatever_their_values():
    rng = random.Random(1)
    shape = knapsack(rng.choices(range(1, 9), k=12), [0] * 12, 20, 21)
    with shared_derivations():
        for top in (9, 2**40, 99, 2**28, 5):
            values = np.array([rng.randint(-top, top) for _ in shape.mark]) * shape.mark
            circuit = shape.replace(value=values)
            assert_optimal(circuit, solved(circuit))


@pytest.mark.parametrize("seed", range(60))
def test_a_counter_under_two_names_is_one_counter(seed):
    """The second name is ahead by a constant in each layer, and holds the guards."""
    circuit = random_circuit(seed, 12)
    sizes = np.diff(circuit.edge_start[circuit.tier_start])
    leads = np.repeat(np.random.default_rng(seed).integers(-9, 9, len(sizes)), sizes)
    ahead = best_inside(circuit, leads.astype(float))[0][:-1].astype(np.int64)
    shifts = np.repeat(ahead, np.diff(circuit.edge_start))[circuit.guard != NONE, None]
    free = np.full_like(shifts, UNBOUNDED)
    both = circuit.replace(
        steps=np.hstack((circuit.steps, circuit.steps + leads[:, None])),
        floors=np.hstack((-free, circuit.floors + shifts * (circuit.floors > -UNBOUNDED))),
        ceilings=np.hstack((free, circuit.ceilings + shifts)),
        low=np.append(circuit.low, -UNBOUNDED),
        high=np.append(circuit.high, UNBOUNDED),
    )
    incumbent = solved(both)
    assert_optimal(circuit, incumbent)
    assert "Pareto lists" not in incumbent.methods


def test_a_long_piece_that_is_all_or_nothing_is_split():
    rng = random.Random(1)
    weights = [rng.randint(1, 1000) for _ in range(3000)]
    values = [weight + item // 30 for item, weight in enumerate(weights)]
    prefix = ((0, 1, 0), (0, 0, 1), (1, 0, 1))
    incumbent = solved(knapsack(weights, values, high=500_000, moves=prefix))
    fitting = int(np.searchsorted(np.cumsum(weights), 500_000, "right"))
    assert incumbent.best.value == incumbent.bound == sum(values[:fitting])
    assert "branching at a lump" in incumbent.methods


def bound_by_count(circuit, way):
    tangent = relax(circuit, Budget(), incumbent := Incumbent(), DensePolicy())
    way(CountBound(tangent, Budget(), incumbent, DensePolicy()))
    return incumbent.bound, tangent.bound()


@pytest.mark.parametrize("way", [CountBound.guess, CountBound.search])
@pytest.mark.parametrize("premium", [100, -100])
@pytest.mark.parametrize("seed", range(4))
def test_pricing_the_count_closes_the_gap_of_a_fixed_premium(seed, premium, way):
    weights = random.Random(seed).choices(range(101, 1000), k=300)
    circuit = knapsack(weights, [weight + premium for weight in weights], high=sum(weights) // 3)
    assert bound_by_count(circuit, way)[0] == solved(circuit).best.value


def with_a_premium(seed):
    """Any rule and limits, with values that follow the steps."""
    rng, circuit = random.Random(seed), random_circuit(seed, 16)
    noise = np.random.default_rng(seed).integers(0, rng.choice([1, 1, 3]), circuit.edges)
    rate, premium = rng.choice([-2, 1, 3]), rng.choice([-20, -3, 7, 20])
    return circuit.replace(value=rate * circuit.steps[:, 0] + premium * circuit.mark + noise)


@pytest.mark.parametrize("way", [CountBound.guess, CountBound.search])
def test_pricing_the_count_gives_a_true_bound(way):
    lowered = 0
    for circuit in map(with_a_premium, range(120)):
        if (optimum := best_value(circuit)) is not None:
            bound, by_one_multiplier = bound_by_count(circuit, way)
            assert bound >= optimum
            assert solved(circuit, EVERY_TRICK).best.value == optimum
            lowered += bound < by_one_multiplier
    assert lowered >= 8


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("premium", [10**5, -(10**5)])
def test_an_exchange_meets_the_bound_of_a_premium_with_no_table(premium, sign):
    weights = np.random.default_rng(1).integers(10**5 + 1, 10**6, 2000)
    limit = {"high" if sign > 0 else "low": sign * (int(weights.sum()) // 3)}
    incumbent = solved(knapsack(sign * weights, weights + premium, **limit))
    count = int(incumbent.best.marks.sum())
    ends = np.sort(weights)[:: 1 if premium > 0 else -1].cumsum()
    assert count == np.searchsorted(ends, weights.sum() // 3) + (premium < 0)
    assert incumbent.best.value == weights.sum() // 3 + premium * count == incumbent.bound
    assert incumbent.methods[1:] == ["a multiplier on the number of items"]


def test_a_limit_that_cannot_bind_costs_one_pass():
    circuit = knapsack([4, 5, -6], [1, -2, 3], -6, 9)
    incumbent = solved(circuit)
    assert (incumbent.best.marks.tolist(), incumbent.methods) == (
        [1, 0, 1],
        ["one pass over the states"],
    )
    assert "cannot bind: 1" in plan(circuit, Budget())[0]


def test_an_odd_total_of_even_steps_needs_no_search():
    circuit = knapsack([2, 4, 6], [1, 1, 1], 5, 5)
    assert solved(circuit).best is None
    assert plan(circuit, Budget())[0].startswith("No search")


@pytest.mark.parametrize(
    ("top", "items", "named"),
    [(9, 5, "Bands: one"), (999, 900, "growing core"), (10**9, 40, "ists")],
)
def test_the_plan_names_the_engine(top, items, named):
    weights = random.Random(1).choices(range(1, top), k=items)
    circuit = knapsack(weights, weights[::-1], high=sum(weights) // 3)
    assert named in " ".join(plan(circuit, Budget()))
