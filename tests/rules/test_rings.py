"""Lists whose last item is next to the first."""

import json
import pickle
import random
from itertools import compress

import pytest

import knapfold as kf
from knapfold.cli.commands import run
from knapfold.rules import stretches
from tests.oracle import Call, Case, Logic
from tests.questions.problems import rested
from tests.strategies import MARKINGS, as_problem, assert_agrees, random_case, random_records

RANGES = [{"max": 0}, {"max": 1}, {"max": 3}, {"min": 2}, {"min": 4}, {"min": 2, "max": 3}]
RULES = [
    *map(Call, ["independent", "connected", "dominating"]),
    *(Call(name, (), each) for name in ("runs", "gaps", "segments") for each in RANGES),
    *(Call("window", (size,), each) for size in (1, 3, 4, 9) for each in RANGES[1:4:2]),
    Call("window", (5,), RANGES[-1]),
]
DAYS = [{"id": day, "pay": pay} for day, pay in zip("abcde", (5, 4, 1, 2, 6), strict=True)]


def assert_each_marking_agrees(rule, size):
    case = Case(random_records(random.Random(size), size, "signed"), rules=[rule], cyclic=True)
    problem, valid = as_problem(case), case.valid()
    assert sorted(case.numbers(each.marks) for each in problem.ranked()) == sorted(valid)
    for marking in case.markings():
        assert problem.check(compress(case.ids, marking)).ok == (marking in valid), marking
    case.rules = [Logic("~", (rule,))]
    assert as_problem(case).count() == 2**size - len(valid)


@pytest.mark.parametrize("rule", RULES, ids=str)
def test_a_rule_and_its_negation_agree_with_every_marking(rule):
    for size in 0, 1, 2, 3, 5:
        assert_each_marking_agrees(rule, size)


def test_windows_as_counters_go_round_too(monkeypatch):
    monkeypatch.setattr(stretches, "_has_few_states", lambda *_: False)
    for size in 3, 5:
        assert_each_marking_agrees(Call("window", (3,), {"min": 1, "max": 2}), size)


@pytest.mark.parametrize("marking", MARKINGS)
def test_mixes_agree_with_exhaustive_search(marking):
    for seed in range(20):
        case = random_case(random.Random(seed), shapes=["ring"], markings=[marking], items=8)
        assert_agrees(case, text=seed % 2)


def test_independent_sets_of_a_long_ring_are_a_lucas_number():
    lucas = [2, 1]
    while len(lucas) <= 300:
        lucas.append(sum(lucas[-2:]))
    assert kf.Problem({"v": [1] * 300}, subject_to="independent", cyclic=True).count() == lucas[-1]


def test_a_window_may_go_round_any_number_of_times():
    rule = kf.window(5 * 10**20, max=2 * 10**20)
    assert kf.Problem(DAYS, subject_to=rule, cyclic=True).check(["a", "e"]).ok
    assert not kf.Problem(DAYS, subject_to=rule, cyclic=True).check(["a", "b", "e"]).ok
    assert (
        kf.solve(DAYS, maximize="pay", subject_to="window(500, max=200)", cyclic=True).value == 11
    )


def test_a_function_sees_a_plain_list():
    assert kf.solve(DAYS, maximize="pay", subject_to=rested, cyclic=True).chosen == list("abde")
    assert kf.solve(DAYS, maximize="pay", subject_to="runs(max=2)", cyclic=True).value == 12


def test_a_list_and_a_ring_share_no_automaton():
    problems = [
        kf.Problem(DAYS, maximize="pay", subject_to="independent", cyclic=each)
        for each in (False, True, False)
    ]
    assert [each.value for each in kf.solve_many(problems)] == [12, 10, 12]


def test_a_broken_run_is_named_from_where_it_starts():
    check = kf.Problem(DAYS, subject_to="runs(max=2)", cyclic=True).check(list("ade"))
    assert 'the run from item "d" is 3' in str(check)


@pytest.mark.parametrize("rule", ["spacing(pay, min=1)", "pattern('1*')", "running_total(pay, 0)"])
def test_a_rule_that_needs_ends_says_so(rule):
    problem = kf.Problem(DAYS, maximize="pay", subject_to=f"{rule} or count <= 1", cyclic=True)
    for ask in problem.solve, lambda: problem.check(["a", "b"]):
        with pytest.raises(kf.RuleError, match="a ring has neither") as caught:
            ask()
        assert caught.value.remedy


@pytest.mark.parametrize("rule", [x for x in RULES if x.name in ("runs", "gaps")], ids=str)
def test_the_stretch_across_the_ends_as_a_counter(rule, monkeypatch):
    monkeypatch.setattr(stretches, "_LONGEST_SQUARED", 0)
    for size in 1, 3, 6:
        assert_each_marking_agrees(rule, size)


def test_long_gaps_are_as_many_as_the_ways_to_cut_the_ring():
    ways = [1]
    for size in range(1, 366):
        ways.append(sum(ways[max(size - 101, 0) :]))
    expected = sum(length * ways[365 - length] for length in range(1, 102))
    assert kf.Problem({"v": [1] * 365}, subject_to="gaps(max=100)", cyclic=True).count() == expected


def test_only_a_list_can_be_a_ring():
    tree = kf.Tree.from_parents([{"id": 1, "parent": None}, {"id": 2, "parent": 1}])
    for data, word in (tree, "tree"), (kf.Graph.grid(DAYS[:4], 2), "graph"):
        with pytest.raises(kf.InputError, match=f"the data is a {word}"):
            kf.Problem(data, cyclic=True)
    with pytest.raises(kf.InputError, match="True or False"):
        kf.Problem(DAYS, cyclic="no")


def test_it_is_still_a_ring_after_pickling(tmp_path):
    problem = kf.Problem(DAYS, maximize="pay", subject_to="independent", cyclic=True)
    assert pickle.loads(pickle.dumps(problem)).solve().value == 10
    pickle.loads(pickle.dumps(problem.solve())).report(page := tmp_path / "page.html")
    assert "A ring of 5 items" in page.read_text("utf-8")


def test_each_group_of_a_file_is_a_ring(tmp_path, capsys):
    rows = [f"{crew},{day['pay']}" for day in DAYS for crew in "xy"]
    (file := tmp_path / "days.csv").write_text("\n".join(["crew,pay", *rows]))
    flags = ["--maximize", "pay", "--rule", "independent", "--by", "crew", "--cyclic", "--json"]
    assert run(["solve", str(file), *flags]) == 0
    assert [each["value"] for each in json.loads(capsys.readouterr().out)] == [10, 10]
