import itertools
import math

import pytest

import knapfold as kf

PACKS = [{"id": "small", "grams": 100, "price": 40}, {"id": "large", "grams": 250, "price": 75}]


def test_a_large_quantity_costs_its_digits():
    problem = kf.Problem(PACKS, maximize="price", quantity=10**12)
    assert len(problem._circuits()[0].left) < 1000
    assert problem.solve().marks == [10**12, 10**12]
    assert problem.count() == (10**12 + 1) ** 2


def test_a_limit_caps_an_unlimited_quantity():
    problem = kf.Problem(PACKS, maximize="price", subject_to="grams <= 1050", quantity=math.inf)
    assert problem.solve().marks == [10, 0]
    assert problem.count() == sum(100 * a + 250 * b <= 1050 for a in range(11) for b in range(5))


def test_an_unlimited_cover_ranks_without_end_and_cannot_be_counted():
    problem = kf.Problem(PACKS, minimize="price", subject_to="grams >= 1050", quantity=math.inf)
    prices = [40 * a + 75 * b for a in range(99) for b in range(99) if 100 * a + 250 * b >= 1050]
    best = list(itertools.islice(problem.ranked(), 150))
    assert [each.value for each in best] == sorted(prices)[:150]
    assert len({tuple(each.marks) for each in best}) == 150
    with pytest.raises(kf.InputError, match="infinitely many"):
        problem.count()


def test_an_unbounded_objective_names_the_item_unless_a_rule_keeps_it_out():
    items = [*PACKS, {"id": "air", "grams": 0, "price": 1}]
    options = {"maximize": "price", "quantity": math.inf}
    with pytest.raises(kf.InputError, match=r"unbounded.*air"):
        kf.solve(items, subject_to="grams <= 200", **options)
    assert kf.solve(items, subject_to=["grams <= 200", "forbid('air')"], **options).value == 80


def test_a_column_of_quantities_may_mix_numbers_and_infinity():
    items = [
        {"v": 3, "w": 1, "stock": 2},
        {"v": 1, "w": 1, "stock": math.inf},
        {"v": 9, "w": 1, "stock": 0},
    ]
    best = kf.solve(items, maximize="v", subject_to="w <= 7", quantity="stock")
    assert (best.marks, best.totals) == ([2, 5, 0], {"v": 11, "w": 7})


@pytest.mark.parametrize("quantity", [-1, 1.5, math.nan, 10**30, [2]])
def test_a_bad_quantity_is_refused(quantity):
    with pytest.raises(kf.InputError, match="number of copies"):
        kf.Problem(PACKS, maximize="price", quantity=quantity)


def test_check_counts_repeated_ids_and_notices_too_many_copies():
    problem = kf.Problem(PACKS, maximize="price", quantity=2)
    assert problem.check(["small", "small", "large"]) == kf.Check(True, 155, [], [])
    assert problem.check({"large": 3}).broken == ["quantity"]


def test_a_conflict_does_not_keep_the_caps_of_the_rules_that_it_drops():
    rules = ["count <= 2", "independent", 'pattern("50")']
    with pytest.raises(kf.Infeasible) as caught:
        kf.solve({"v": [3, 5]}, maximize="v", subject_to=rules, quantity=6)
    assert caught.value.conflict == [rules[0], rules[2]]
    assert "bound that works is 5" in str(caught.value)


def test_bounds_on_subtrees_cap_unlimited_quantities():
    columns = {"id": ["a", "b", "c"], "parent": [None, "a", None], "v": [3, 5, 5], "w": [2, 3, 3]}
    rule = kf.subtree_total("w", max=10)
    best = kf.solve(kf.Tree.from_parents(columns), maximize="v", subject_to=rule, quantity=math.inf)
    assert best.marks == [2, 2, 3]


def test_a_pattern_reads_unlimited_quantities_that_a_limit_keeps_to_one_digit():
    rules = ["count <= 9", 'pattern("[1-3].")']
    best = kf.solve({"v": [3, 5]}, maximize="v", subject_to=rules, quantity=math.inf)
    assert best.marks == [1, 8]
