"""A tabling that will fail does so after little work, and says whether more could help."""

import pytest

from knapfold.derive import derive_rule, roads
from knapfold.derive.evaluation.runs import Exploration
from knapfold.derive.tabling import Effort, Unfinished, table_function
from knapfold.errors import RuleError
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marks
from tests.derive.harness import a_list
from tests.derive.test_errors import prints, too_many_values

ITEMS = a_list(3000)


@pytest.fixture
def jobs(monkeypatch):
    """There are about two for each state."""
    found, add = [], Exploration.add
    monkeypatch.setattr(Exploration, "add", lambda self, job: found.append(job) or add(self, job))
    return found


def decays(xs):
    heat = 20
    for x in xs:
        heat = round(heat * 0.9 + 7 * x.marked, 2)
    return heat < 50


def keeps_a_history(xs):
    history = []
    for x in xs:
        history.append(x.marked)
        if history[:3] == history[-3:] and len(history) > 500:
            return False
    return True


def rests_after(longest):
    def rested(xs):
        streak = 0
        for x in xs:
            streak = streak + 1 if x.marked else 0
            if streak > longest:
                return False
        return True

    return rested


@pytest.mark.parametrize("rule", [decays, too_many_values, rests_after(2500)])
def test_a_brief_attempt_gives_up_on_a_few_states(rule, jobs):
    with pytest.raises(Unfinished):
        table_function(rule, ITEMS, Marks(), Budget(), False, Effort.BRIEF)
    assert len(jobs) < 60


def test_a_brief_attempt_gives_up_on_a_growing_list(jobs):
    with pytest.raises(Unfinished):
        table_function(keeps_a_history, ITEMS, Marks(), Budget(), False, Effort.BRIEF)
    assert len(jobs) < 200


def test_a_brief_attempt_goes_on_where_the_end_is_in_sight():
    assert table_function(rests_after(90), ITEMS, Marks(), Budget(), False, Effort.BRIEF)


def test_a_full_attempt_does_not_count_towards_a_cut_that_is_out_of_reach(jobs):
    with pytest.raises(RuleError, match="`streak` takes too many values") as caught:
        table_function(rests_after(50_000), ITEMS, Marks(), Budget(), False)
    assert type(caught.value) is RuleError
    assert len(jobs) < 7000


def test_a_refusal_is_not_tabled_twice(monkeypatch):
    calls = []
    monkeypatch.setattr(
        roads, "table_function", lambda *x, **y: calls.append(y) or table_function(*x, **y)
    )
    with pytest.raises(RuleError, match="prints"):
        derive_rule(prints, a_list(40), Marks(), Budget())
    assert len(calls) == 1
