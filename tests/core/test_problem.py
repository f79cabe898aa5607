import dataclasses
import pickle
import random

import pytest

import knapfold as kf
from knapfold.runtime.cache import shared_derivations

ITEMS = [
    {"id": "a", "weight": 3, "value": 4, "team": "x"},
    {"id": "b", "weight": 2, "value": 3, "team": "y"},
    {"id": "c", "weight": 4, "value": 6, "team": "x"},
]


def hard_problem():
    """Subset sum with no exact fit in sight, which no bound can close."""
    rng = random.Random(0)
    weights = [rng.randrange(10**15) for _ in range(120)]
    limit = kf.total("weight") <= sum(weights) // 2
    return kf.Problem({"weight": weights}, maximize="weight", subject_to=limit)


def test_a_solution_is_immutable_and_pickles_with_a_local_rule():
    best = kf.solve(
        ITEMS, maximize="value", subject_to=[lambda xs: not xs[0].marked, "weight <= 6"]
    )
    copy = pickle.loads(pickle.dumps(best))
    assert copy == best
    assert hash(copy) == hash(best)
    assert copy.rows() == ITEMS[1:]
    with pytest.raises(dataclasses.FrozenInstanceError):
        best.value = 0
    with pytest.raises(TypeError):
        best.totals["value"] = 0


def test_a_solution_pickles_even_where_its_data_cannot():
    best = kf.solve([{"value": 1, "note": (each for each in "")}], maximize="value")
    copy = pickle.loads(pickle.dumps(best))
    assert copy == best
    with pytest.raises(kf.InputError, match="without its data"):
        copy.rows()


def test_totals_cover_the_numeric_columns_that_were_read():
    best = kf.solve(ITEMS, maximize="value", subject_to=["weight <= 7", "per_group('team', max=1)"])
    assert (best.chosen, best.totals) == (["b", "c"], {"value": 9, "weight": 6})


def test_a_conflict_is_minimal_and_gives_the_nearest_bound():
    rules = ["value >= 0", "weight <= 5", "count <= 3", kf.require("a", "c")]
    with pytest.raises(kf.Infeasible, match="nearest upper bound that works is 7") as caught:
        kf.solve(ITEMS, maximize="value", subject_to=rules)
    assert caught.value.conflict == [rules[1], rules[3]]
    assert pickle.loads(pickle.dumps(caught.value)).conflict == caught.value.conflict


def test_ctrl_c_keeps_the_best_selection_so_far():
    def interrupt(progress):
        if progress.value is not None:
            raise KeyboardInterrupt

    problem = hard_problem()
    with pytest.raises(kf.Interrupted) as caught:
        problem.solve(progress=interrupt)
    best = caught.value.best
    assert best.status == "feasible"
    assert best.value < best.bound
    assert problem.check(best).ok


@pytest.mark.parametrize("limits", [{"time_limit": 0}, {"memory_limit": 100}])
def test_a_limit_that_leaves_no_answer_says_so(limits):
    with pytest.raises(kf.LimitReached, match="limit"):
        hard_problem().solve(**limits)


def test_progress_passes_through_the_phases_and_ends_at_the_answer():
    seen = []
    best = kf.solve(ITEMS, minimize="weight", subject_to="value >= 7", progress=seen.append)
    assert list(dict.fromkeys(each.phase for each in seen)) == ["deriving", "lowering", "searching"]
    assert seen[-1].value == seen[-1].bound == best.value == 5


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"maximize": "value", "minimize": "weight"}, "Give one"),
        ({"maximize": "valeu"}, 'Did you mean "value"'),
        ({"marks": ["on", "on"]}, "different names"),
        ({"marks": "ab"}, "different names"),
        ({"marks": ["a", "b"], "quantity": 2}, "one or the other"),
        ({"time_limit": -1}, "seconds"),
        ({"memory_limit": "1G"}, "bytes"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(kf.InputError, match=message):
        kf.solve(ITEMS, **arguments)


def test_many_contiguous_or_scattered_groups_leave_one_counter():
    items = [
        {"team": each % 300, "weight": each % 17 + 500, "value": each % 13} for each in range(900)
    ]
    problem = kf.Problem(
        items, maximize="value", subject_to=["per_group('team', max=2)", "weight <= 90000"]
    )
    [circuit] = problem._circuits()
    assert circuit.steps.shape[1] == 1


def test_shared_derivations_change_no_answer():
    rng = random.Random(0)
    days = [[{"price": rng.randrange(50)} for _ in range(rng.choice([9, 10]))] for _ in range(8)]
    options = {"minimize": "price", "subject_to": ["count == 4", "runs(min=2)", "gaps(max=4)"]}
    with shared_derivations():
        together = [kf.solve(day, **options) for day in days]
    assert together == [kf.solve(day, **options) for day in days]


def test_a_rule_is_read_again_when_what_it_closes_over_has_changed():
    limit = [5]

    def light(xs):
        return sum(x.weight for x in xs if x.marked) <= limit[0]

    problem = kf.Problem(ITEMS, maximize="value", subject_to=light)
    assert problem.solve().value == 7
    limit[0] = 9
    assert problem.solve().value == 13


def test_many_alternatives_between_items_do_not_multiply_into_cases():
    either = [kf.require(each) | kf.require(each + 30) | kf.forbid(60) for each in range(30)]
    problem = kf.Problem({"cost": [*range(60), -1000]}, minimize="cost", subject_to=either)
    assert problem.solve().value == sum(range(30)) - 1000
    assert problem.count() == 4**30 + 3**30


def test_a_rule_that_found_no_column_is_not_shared_with_data_that_has_it():
    def within_allowance(items):
        return sum(1 - getattr(item, "free", 0) for item in items if item.marked) <= 1

    tables = {"v": [3, 5]}, {"v": [3, 5], "free": [1, 1]}
    with shared_derivations():
        found = [kf.solve(each, maximize="v", subject_to=within_allowance) for each in tables]
    assert [each.value for each in found] == [5, 8]


def test_totals_cover_the_columns_that_a_function_of_one_item_reads():
    best = kf.solve(ITEMS, maximize=kf.total(lambda x: x.value - x.weight), subject_to="count == 1")
    assert best.totals == {"value": 6, "weight": 4}
