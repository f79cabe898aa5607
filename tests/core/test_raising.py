"""A search settles whether an exception that depends on a sum can happen."""

import pytest

import knapfold as kf

ITEMS = [{"weight": 2 * (index % 9) + 2, "value": index % 7} for index in range(200)]


def failing_at(total):
    def objective(xs):
        assert sum(x.weight for x in xs if x.marked) != total
        return sum(x.value for x in xs if x.marked)

    return objective


def test_a_total_that_few_selections_reach_is_found():
    with pytest.raises(kf.RuleError, match="AssertionError"):
        kf.solve(ITEMS, maximize=failing_at(34))


def test_a_total_that_no_selection_reaches_is_no_error():
    assert kf.solve(ITEMS, maximize=failing_at(35)).value == sum(x["value"] for x in ITEMS)
