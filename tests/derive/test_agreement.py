"""What is derived must give the function's own result on every marking."""

import numpy as np
import pytest

from examples import paper_rules
from knapfold.derive import run_plainly, tabling
from knapfold.structures.marks import Marks, NeedsEveryLevel
from knapfold.structures.structure import as_structure
from tests.derive import list_rules, tree_rules
from tests.derive.harness import a_list, a_term, a_tree, check, records


def each(table):
    return pytest.mark.parametrize("function", table.values(), ids=table.keys())


@pytest.fixture(params=["all items at once", "item by item"])
def sizes(request, monkeypatch, tabled):
    """Sizes and seeds, for each of the two ways to explore."""
    if request.param == "all items at once":
        return [(1, 0), (2, 1), (5, 2)]
    monkeypatch.setattr(tabling, "_attempts", lambda *_: [tabling._Attempt(6000, by_item=True)])
    return [(4, 3)]


@each(list_rules.RULES)
def test_rules_on_lists(function, sizes):
    for size, seed in sizes:
        check(function, a_list(size, seed))


@each(list_rules.OBJECTIVES)
def test_objectives_on_lists(function, sizes):
    for size, seed in sizes:
        check(function, a_list(size, seed), objective=True)


@each(tree_rules.RULES)
def test_rules_on_trees_and_forests(function, sizes):
    for size, seed in sizes:
        check(function, a_tree(size, seed, roots=1 + seed % 2))


@each(tree_rules.OBJECTIVES)
def test_objectives_on_trees_and_forests(function, sizes):
    for size, seed in sizes:
        check(function, a_tree(size, seed, roots=1 + seed % 2), objective=True)


@each(tree_rules.TERM_RULES)
def test_rules_on_terms(function, sizes):
    for size, seed in sizes:
        check(function, a_term(size + 1, seed))


@pytest.mark.parametrize("make", ["knapsack", "knapsack_with_cut", "list_knapsack"])
@pytest.mark.parametrize("size", [0, 1, 6])
def test_the_papers_rules_on_lists(make, size):
    check(getattr(paper_rules, make)(12), a_list(size))


def test_the_papers_rule_on_trees():
    a, b, c, d, e = records(5)
    leaf, fork = paper_rules.Leaf, paper_rules.Bin
    check(paper_rules.tree_knapsack(15), as_structure(fork(a, fork(b, leaf(c), leaf(d)), leaf(e))))


def test_a_cut_is_kept_where_a_weight_is_negative():
    items = as_structure([{"weight": each} for each in (-9, 4, 8, -2, 7)])
    check(paper_rules.knapsack_with_cut(5), items)


def battery(hours):
    charge = 0
    for hour in hours:
        charge += {"idle": 0, "charge": 1, "sell": -1}[hour.mark]
        if not 0 <= charge <= 2:
            return False
    return True


def test_several_marks():
    check(battery, a_list(4), Marks(("idle", "charge", "sell")))


POOLED = Marks((0, 1), np.array([3, 1, 2]), pooled=True)


def test_a_sum_that_is_linear_in_the_copies_keeps_them_pooled():
    check(lambda xs: sum(x.weight * x.mark for x in xs if x.mark > 0) <= 17, a_list(3), POOLED)
    check(lambda xs: sum(x.price * x.mark - x.marked for x in xs), a_list(3), POOLED, True)


def test_a_rule_that_tells_numbers_of_copies_apart_asks_for_every_level():
    def pairs_only(xs):
        return all(x.mark != 1 for x in xs)

    with pytest.raises(NeedsEveryLevel):
        check(pairs_only, a_list(3), POOLED)
    check(pairs_only, a_list(3), Marks((0, 1, 2, 3), POOLED.quantities))


@pytest.mark.parametrize("weights", [(0.1, 0.2, 0.7), ("0.1", "0.2", "0.7")])
def test_decimals_are_exact(weights):
    def fits(xs):
        return sum(x.weight for x in xs if x.marked) <= 0.1 + 0.1 + 0.1

    items = as_structure([{"weight": each} for each in weights])
    check(fits, items)
    assert run_plainly(fits, items, Marks(), [1, 1, 0])
    assert not run_plainly(fits, items, Marks(), [1, 0, 1])


def test_integers_past_64_bits():
    items = as_structure([{"weight": 2**62 + each} for each in (1, 2, 2**70)])
    check(lambda xs: sum(3 * x.weight for x in xs if x.marked) <= 3 * 2**63 + 9, items)


def test_only_a_missing_case_or_an_exception_means_no_answer_on_empty_input():
    def some_chosen(xs):
        for x in xs:
            if x.marked:
                return True

    assert not run_plainly(some_chosen, a_list(0), Marks(), [])
    assert run_plainly(paper_rules.list_knapsack(3), a_list(0), Marks(), [])
    check(lambda xs: 2.5 + len(xs), a_list(0), objective=True)
