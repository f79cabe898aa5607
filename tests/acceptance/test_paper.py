"""The paper's rules give one value from the engine, the literal `opt`, and every marking."""

import random

import pytest

import knapfold as kf
from examples import paper_rules as paper
from examples.paper_rules import Bin, Leaf, load
from tests.acceptance.corpus import on_trees, respelled
from tests.oracle import Case
from tests.strategies import Many, Pair, Tip, as_data, assert_agrees, random_case

SEEDS = pytest.mark.parametrize("seed", range(8))


def records(rng, size):
    return [{"weight": rng.randint(0, 9), "value": rng.randint(-2, 9)} for _ in range(size)]


def binary_parents(rng, forks):
    """A full binary tree, in preorder."""
    parents, pending = [], [(None, forks)]
    while pending:
        parent, forks = pending.pop()
        parents.append(parent)
        if forks:
            left = rng.randrange(forks)
            pending += [(len(parents) - 1, left), (len(parents) - 1, forks - 1 - left)]
    return parents


def assert_all_agree(case, optimum, rules):
    for rule in rules:
        case.rules = [rule]
        assert case.valid()[case.numbers(optimum.marks)] == optimum.value == case.best()
        assert_agrees(case)


def cut_at(capacity):
    return lambda weight: min(weight, capacity + 1)


@SEEDS
def test_the_knapsack(seed):
    rng = random.Random(seed)
    case, capacity = Case(records(rng, seed + 1)), rng.randint(0, 20)
    cut = cut_at(capacity)
    phis = (lambda x: cut(load(x)), lambda x, rest: cut(load(x) + rest))
    optimum = kf.opt(lambda weight: weight <= capacity, phis, case.records)
    makers = paper.knapsack, paper.knapsack_with_cut, respelled.fits, respelled.fits_with_a_ceiling
    assert_all_agree(case, optimum, [make(capacity) for make in makers])


@SEEDS
def test_the_knapsack_without_neighbours(seed):
    rng = random.Random(seed)
    case, capacity = Case(records(rng, seed + 1)), rng.randint(0, 20)
    cut = cut_at(capacity)

    def last(x):
        return cut(load(x)), True, not x.marked

    def before(x, rest):
        weight, apart, head_is_free = rest
        return cut(load(x) + weight), apart and (head_is_free or not x.marked), not x.marked

    optimum = kf.opt(lambda state: state[0] <= capacity and state[1], (last, before), case.records)
    makers = paper.list_knapsack, respelled.apart_and_fits
    assert_all_agree(case, optimum, [make(capacity) for make in makers])


@SEEDS
def test_the_connected_knapsack_on_a_tree(seed):
    rng = random.Random(seed)
    parents, capacity = binary_parents(rng, seed % 5), rng.randint(0, 20)
    case = Case(records(rng, len(parents)), parents)
    case.build = lambda _, item, children: Bin(item, *children) if children else Leaf(item)
    cut = cut_at(capacity)

    def leaf(x):
        return cut(load(x)), True, not x.marked, True

    def fork(x, left, right):
        (w1, joined1, bare1, top1), (w2, joined2, bare2, top2) = left, right
        weight = cut(load(x) + w1 + w2)
        if x.marked:
            return weight, top1 and top2, False, top1 and top2
        return weight, (bare1 and joined2) or (joined1 and bare2), bare1 and bare2, bare1 and bare2

    phis = {Leaf: leaf, Bin: fork}
    optimum = kf.opt(lambda state: state[0] <= capacity and state[1], phis, as_data(case))
    makers = paper.tree_knapsack, respelled.joined_and_fits
    assert_all_agree(case, optimum, [make(capacity) for make in makers])


@SEEDS
def test_a_type_with_three_constructors(seed):
    case = random_case(random.Random(seed), ["term"], ["signed"], ["plain"], items=9, rules=0)
    case.objective, case.maximize = "value", True
    phis = {
        Tip: lambda x: x.marked,
        Pair: lambda x, left, right: right and (left or not x.marked),
        Many: lambda x, parts: x.marked != any(parts),
    }
    assert_all_agree(case, kf.opt(bool, phis, as_data(case)), [on_trees.satisfied])


def test_of_equal_values_the_later_candidate_wins():
    phis = (lambda x: int(x.marked), lambda x, rest: min(rest + x.marked, 2))
    assert kf.opt(lambda count: count == 1, phis, [{"value": 1}] * 3) == (1, [False, False, True])
    assert kf.opt(lambda count: True, phis, [{"value": 0}] * 3) == (0, [False] * 3)


def test_opt_takes_a_tree_and_does_not_recurse_over_it():
    chain = kf.Tree.from_parents([{"id": k, "parent": k - 1, "value": 1} for k in range(5001)])

    def phi(x, children):
        return None if None in children or (x.marked and any(children)) else x.marked

    assert kf.opt(lambda state: state is not None, phi, chain).value == 2501


@pytest.mark.parametrize(
    ("phis", "data", "error"),
    [
        ((bool, max), [], "not empty"),
        ({}, [{"value": 1}], "two for a list"),
        ({Leaf: bool}, Tip({"value": 1}), "constructor Tip"),
        ({Tip: lambda x: False}, Tip({"value": 1}), "No marking"),
    ],
)
def test_opt_says_what_is_wrong(phis, data, error):
    with pytest.raises(kf.KnapfoldError, match=error):
        kf.opt(bool, phis, data)


def test_a_cut_that_a_negative_weight_makes_unsound_means_what_python_says():
    items = [{"weight": -6, "value": 1}, {"weight": 8, "value": 5}, {"weight": 9, "value": 5}]
    inferred, written = Case(items, rules=[paper.knapsack(5)]), Case(items)
    written.rules = [paper.knapsack_with_cut(5)]
    assert (inferred.best(), written.best()) == (6, 11)
    assert_agrees(inferred)
    assert_agrees(written)


def test_a_chain_of_100_000_items_is_ordinary():
    items = {"weight": [1] * 100_000, "value": [1] * 100_000}
    assert kf.solve(items, maximize="value", subject_to=[paper.indep]).value == 50_000
