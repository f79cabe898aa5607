"""With many markings, a rule is tried on the best selections under the others."""

import math
import random
import statistics
from dataclasses import replace
from itertools import islice, pairwise

import pytest

import knapfold as kf
from knapfold.circuit.lowering.aims import TooManyStates
from knapfold.policy import DEFAULT, TrialPolicy
from knapfold.solving.derivation import Derivation
from tests.questions.policies import tuned, under
from tests.questions.test_portfolio import assert_meets_the_definition
from tests.strategies import SHAPES, as_problem
from tests.trying.test_every_marking import tried_case

RNG = random.Random(3)
ITEMS = [{"value": RNG.randint(1, 99), "weight": RNG.randint(1, 99)} for _ in range(40)]
DRAWING = replace(DEFAULT, trials=TrialPolicy(most_markings=0, allowance=10**9))
BRIEF = replace(DEFAULT, trials=TrialPolicy(allowance=30_000))


def heavy_median(xs):
    return statistics.median([x.weight for x in xs if x.marked] or [0]) >= 60


def never(xs):
    return not xs


@pytest.mark.parametrize("shape", SHAPES)
def test_solve_ranked_and_portfolio_agree_with_exhaustive_search(shape, underivable):
    for seed in range(1, 12, 3):
        case = tried_case(seed, shape)
        valid, problem = case.valid(), under(DRAWING, as_problem(case))
        ranked = list(problem.ranked())
        assert sorted(case.numbers(each.marks) for each in ranked) == sorted(valid)
        values = [valid[case.numbers(each.marks)] for each in ranked]
        assert values == sorted(values, reverse=case.maximize)
        for patience in 0, math.inf:
            tried = under(tuned(DRAWING, search_patience=patience), as_problem(case))
            assert_meets_the_definition(case, tried, 4, 2, 0.75)
        if valid:
            best = problem.solve()
            assert (best, best.status) == (ranked[0], "optimal")


def test_the_first_to_pass_is_the_optimum(underivable):
    others = kf.Problem(ITEMS, maximize="value", subject_to=["count == 5"])
    passing = (
        each for each in others.ranked() if sorted(row["weight"] for row in each.rows())[2] >= 60
    )
    expected = [each.value for each in islice(passing, 3)]
    assert expected[0] < others.solve().value
    for rules in ["count == 5", heavy_median], [kf.rule(heavy_median) & "count == 5"]:
        problem = kf.Problem(ITEMS, maximize="value", subject_to=rules)
        best = problem.solve()
        assert (best.status, best.value, best.bound) == ("optimal", expected[0], expected[0])
        assert "weight" in best.totals
        assert [each.value for each in islice(problem.ranked(), 3)] == expected
    assert "The first that passes is a proved optimum" in problem.explain()


def test_a_rule_whose_states_prove_too_many_is_tried(monkeypatch):
    lower = Derivation.lower_derived

    def outgrow(derivation, *given, **options):
        if not derivation.refusal:
            raise TooManyStates("There are too many states.")
        return lower(derivation, *given, **options)

    def apart(xs):
        return not any(a.marked and b.marked for a, b in pairwise(xs))

    expected = kf.solve(ITEMS, maximize="value", subject_to=["count == 9", "independent"]).value
    monkeypatch.setattr(Derivation, "lower_derived", outgrow)
    assert kf.solve(ITEMS, maximize="value", subject_to=["count == 9", apart]).value == expected


def test_the_refusal_stands_after_a_count_that_is_always_the_same(underivable):
    errors = []
    for _ in range(2):
        with pytest.raises(kf.RuleError, match=r"not derived.*selections in a row") as raised:
            under(BRIEF, kf.Problem(ITEMS, maximize="value", subject_to=[never])).solve()
        errors.append(raised.value.args)
    assert errors[0] == errors[1]
    assert errors[0][1:] == ("Write it anew.", "rules.py", 1)


def test_nothing_is_valid_once_all_that_the_others_allow_has_failed(underivable):
    problem = kf.Problem(ITEMS, maximize="value", subject_to=["count == 1", never])
    with pytest.raises(kf.Infeasible, match="Fewer of them may clash"):
        under(BRIEF, problem).solve()


@pytest.mark.parametrize("ask", ["count", "sensitivity"])
def test_a_question_about_all_selections_is_refused(ask, underivable):
    problem = kf.Problem(ITEMS, maximize="value", subject_to=[heavy_median])
    with pytest.raises(kf.RuleError, match="more than 100,000 markings"):
        getattr(problem, ask)()


def test_an_objective_is_refused_but_can_still_check(underivable):
    problem = kf.Problem(ITEMS, maximize=lambda xs: sum(x.marked for x in xs) ** 2)
    with pytest.raises(kf.RuleError, match="an objective is not tried"):
        problem.solve()
    assert problem.check([1, 2, 3]).value == 9


def test_copies_that_only_a_tried_rule_may_limit_are_not_called_unbounded(underivable):
    with pytest.raises(kf.RuleError, match="not derived"):
        kf.solve(ITEMS, maximize="value", subject_to=[heavy_median], quantity=float("inf"))


def test_a_time_limit_ends_the_trying(underivable):
    problem = under(DRAWING, kf.Problem(ITEMS, maximize="value", subject_to=[never]))
    with pytest.raises(kf.LimitReached):
        problem.solve(time_limit=0.1)
