"""Each question agrees with trying every marking, by each method that large problems get."""

import random
from dataclasses import replace

import pytest

import knapfold as kf
from tests.oracle import Compare, Selection, exact
from tests.questions.policies import LEAN, NO_ROOM, under
from tests.questions.problems import gain, mixed_case, pareto
from tests.strategies import SHAPES, as_object, as_problem, random_comparison, random_rule

SEEDS = range(14)
pytestmark = pytest.mark.parametrize("shape", [*SHAPES, "graph", "ring"])


def cases(shape, **options):
    for seed in SEEDS:
        print("seed", seed)
        yield mixed_case(f"{shape} {seed}", shapes=[shape], **options)


def test_ranked_gives_each_valid_selection_once_and_best_first(shape, policy):
    for case in cases(shape, items=4 if policy is NO_ROOM else 7):
        valid, ranked = case.valid(), list(under(policy, as_problem(case)).ranked())
        markings = [case.numbers(each.marks) for each in ranked]
        assert sorted(markings) == sorted(valid)
        gains = [gain(case, each.value) for each in ranked]
        assert gains == [gain(case, valid[each]) for each in markings]
        assert gains == sorted(gains, reverse=True)


@pytest.mark.parametrize("policy", ["whole", "lean"], indirect=True)
def test_count_is_the_number_of_valid_markings_and_samples_are_among_them(shape, policy):
    for case in cases(shape):
        valid, problem = case.valid(), under(policy, as_problem(case))
        assert problem.count() == len(valid)
        if not valid:
            with pytest.raises(kf.Infeasible):
                problem.sample(1)
            continue
        drawn = {case.numbers(each.marks): each.value for each in problem.sample(25, seed=1)}
        assert all(valid[marking] == exact(value) for marking, value in drawn.items())
        assert len(drawn) >= min(len(valid), 3)


@pytest.mark.parametrize("column", ["weight", "cost"])
def test_frontier_has_exactly_the_pareto_optimal_pairs(shape, policy, column):
    def pair(case, marking):
        return Selection(case, marking).combined({column: 1}), gain(case, valid[marking])

    for case in cases(shape):
        valid, points = case.valid(), under(policy, as_problem(case)).frontier(column)
        expected = pareto(pair(case, marking) for marking in valid)
        assert [pair(case, case.numbers(each.marks)) for each in points] == expected
        assert [(exact(each.totals[column]), gain(case, each.value)) for each in points] == expected


def assert_sensitivity_agrees(case, policy):
    valid, records = case.valid(), under(policy, as_problem(case)).sensitivity()
    assert [record.id for record in records] == case.ids
    for item, record in enumerate(records):
        for chosen, found in ((True, record.value_with), (False, record.value_without)):
            values = [value for marking, value in valid.items() if bool(marking[item]) == chosen]
            assert exact(found) == (max if case.maximize else min)(values, default=None)


def test_sensitivity_is_the_best_value_on_each_side_of_each_item(shape, policy):
    for case in cases(shape):
        assert_sensitivity_agrees(case, policy)


def test_tables_that_meet_give_the_same_sensitivity(shape):
    for seed, case in enumerate(cases(shape, rules=1, items=8)):
        case.rules.append(random_comparison(random.Random(seed), case))
        assert_sensitivity_agrees(case, LEAN)


def test_check_names_the_broken_rules_and_gives_the_value(shape):
    for seed, case in enumerate(cases(shape, rules=3)):
        rules = list(map(as_object, case.rules))
        problem, markings = as_problem(case), list(case.markings())
        for marking in random.Random(seed).choices(markings, k=6):
            verdict = problem.check(dict(zip(case.ids, case.labels(marking), strict=True)))
            pairs = zip(rules, case.rules, strict=True)
            assert verdict.broken == [rule for rule, each in pairs if not case.holds(each, marking)]
            assert verdict.ok == (not verdict.broken)
            assert exact(verdict.value) == case.value(marking)
            assert len(verdict.reasons) == len(verdict.broken)


def test_a_conflict_clashes_and_no_part_of_it_does(shape):
    for seed, case in enumerate(cases(shape, numbers=["positive"], items=5)):
        rng = random.Random(seed)
        while case.valid():
            extra = Compare({None: 1}, "==", rng.randint(0, 3))
            case.rules.append(rng.choice([extra, random_rule(rng, case, "positive")]))
        with pytest.raises(kf.Infeasible) as raised:
            as_problem(case).solve()
        given = list(map(as_object, case.rules))
        clash = [case.rules[given.index(rule)] for rule in raised.value.conflict]
        assert not replace(case, rules=clash).valid()
        for place in range(len(clash)):
            assert replace(case, rules=clash[:place] + clash[place + 1 :]).valid()


def test_each_later_objective_breaks_the_ties_of_those_before(shape):
    columns = ["club", None, "value"]
    for case in cases(shape):
        case.objective = ["club", "count", "value"]
        problem, markings = as_problem(case), replace(case, objective="value").valid()
        values = {
            marking: tuple(Selection(case, marking).combined({each: 1}) for each in columns)
            for marking in markings
        }
        expected = sorted(values.values(), reverse=case.maximize)
        ranked = list(problem.ranked())
        assert [tuple(map(exact, each.value)) for each in ranked] == expected
        assert [values[case.numbers(each.marks)] for each in ranked] == expected
        if expected:
            assert values[case.numbers(problem.solve().marks)] == expected[0]
