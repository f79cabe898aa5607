"""A wrong derivation ends in an internal fault, and never in an answer."""

from dataclasses import replace

import pytest

import knapfold as kf
from knapfold import derive
from knapfold.automata.model import AllOf
from knapfold.cli.main import main
from knapfold.derive.plain import costs, metered
from knapfold.errors import InternalFault
from knapfold.rules import on_lists, patterns

SIZE = 5000
ITEMS = {"value": [1 + at % 7 for at in range(SIZE)], "team": [at % 2 for at in range(SIZE)]}
PATH = kf.Tree.from_parents(ITEMS | {"id": list(range(SIZE)), "parent": [None, *range(SIZE - 1)]})


def apart(xs):
    previous = False
    for x in xs:
        if previous and x.marked:
            return False
        previous = x.marked
    return True


def apart_by_recursion(xs):
    return len(xs) < 2 or (not (xs[0].marked and xs[1].marked) and apart_by_recursion(xs[1:]))


def apart_on_a_tree(t):
    return all(not (t.item.marked and c.item.marked) and apart_on_a_tree(c) for c in t.children)


def worth(xs):
    return sum(x.value for x in xs if x.marked)


def corrupt(monkeypatch, name, change):
    original = getattr(derive, name)
    monkeypatch.setattr(derive, name, lambda *given, **more: change(original(*given, **more)))


@pytest.fixture
def lenient(monkeypatch):
    """Every derived rule accepts everything, and so does the machine of `independent`."""
    monkeypatch.setattr(on_lists.Independent, "after", lambda _, state, chosen: chosen)
    corrupt(monkeypatch, "derive_rule", lambda made: replace(made, condition=AllOf()))


@pytest.mark.parametrize(
    ("data", "rule"),
    [
        (ITEMS, apart),
        (ITEMS, apart_by_recursion),
        (ITEMS, kf.rule(apart) | "count <= 3"),
        (ITEMS, "independent"),
        (PATH, apart_on_a_tree),
    ],
    ids=["loop", "recursion", "either", "built-in", "path"],
)
def test_a_corrupt_rule_is_caught(lenient, data, rule):
    with pytest.raises(InternalFault, match="disagree") as caught:
        kf.solve(data, maximize="value", subject_to=[rule])
    assert not isinstance(caught.value, kf.KnapfoldError)


@pytest.mark.parametrize(
    "ask",
    [lambda p: next(p.ranked()), lambda p: p.sample(1, 0), lambda p: p.frontier("team")],
    ids=["ranked", "sample", "frontier"],
)
def test_every_question_with_solutions_is_checked(lenient, ask):
    items = {name: column[:400] for name, column in ITEMS.items()}
    with pytest.raises(InternalFault):
        ask(kf.Problem(items, maximize="value", subject_to=[apart]))


def test_the_command_line_exits_70(lenient, tmp_path, capsys):
    (path := tmp_path / "items.csv").write_text("value\n" + "1\n" * SIZE)
    with pytest.raises(SystemExit) as ending:
        main(["solve", str(path), "--maximize", "value", "--rule", "independent"])
    assert (ending.value.code, capsys.readouterr().out) == (70, "")


def test_rounded_limits_do_not_excuse_a_corrupt_rule(lenient):
    items = {"value": [1] * 8, "weight": [3**50 + 5**at * 7**20 + at for at in range(8)]}
    problem = kf.Problem(items, maximize="value", subject_to=[apart, f"weight <= {6 * 3**50}"])
    assert "rounded" in problem.explain()
    with pytest.raises(InternalFault):
        problem.solve()


def halved(automaton):
    counter = automaton.value
    return replace(automaton, value=replace(counter, amounts=counter.amounts // 2))


def test_a_corrupt_objective_is_caught(monkeypatch):
    corrupt(monkeypatch, "derive_objective", halved)
    with pytest.raises(InternalFault, match="another value"):
        kf.solve(ITEMS, maximize=worth)


@pytest.mark.parametrize(
    "question",
    [
        {"maximize": kf.total(lambda x: x.value)},
        {"maximize": "value", "subject_to": kf.total(lambda x: x.value) <= 0},
        {
            "maximize": "value",
            "subject_to": kf.per_group("team", max=0, total=kf.total(lambda x: x.value)),
        },
    ],
    ids=["objective", "limit", "groups"],
)
def test_a_corrupt_total_of_a_function_is_caught(monkeypatch, question):
    corrupt(monkeypatch, "item_values", halved)
    with pytest.raises(InternalFault):
        kf.solve(ITEMS, **question)


def test_a_corrupt_pattern_is_caught(monkeypatch):
    monkeypatch.setattr(patterns, "_table", lambda *_: patterns._Table(((0, 0),), (True,)))
    with pytest.raises(InternalFault, match="stop matching"):
        kf.solve(ITEMS, maximize="value", subject_to=["pattern('(0|10)*')"])


def test_a_function_that_raises_on_the_answer_is_a_fault(lenient):
    def insists(xs):
        return apart(xs) or 1 / len(calls)

    calls = [1]
    problem = kf.Problem(ITEMS, maximize="value", subject_to=[insists])
    with pytest.raises(InternalFault, match="ZeroDivisionError"):
        problem.solve(progress=lambda now: now.phase == "searching" and calls.clear())


def test_only_a_function_that_is_more_than_linear_is_left_to_its_automaton(monkeypatch):
    def never_two_ahead(xs):
        return all(sum(x.marked for x in xs[:at]) <= 2 for at in range(len(xs) + 1))

    monkeypatch.setattr(costs, "_STEPS", 0)
    monkeypatch.setattr(metered, "_STEPS_A_BATCH", 10)
    monkeypatch.setattr(costs, "_STEPS_AN_ITEM", 10)
    items = {"value": list(range(30))}
    problem = kf.Problem(items, maximize="value", subject_to=[never_two_ahead, apart])
    assert problem.solve().chosen == [27, 29]
    assert problem.check([0, 2, 4]).broken == [never_two_ahead]
    explained = problem.explain()
    assert "never_two_ahead is stopped short" in explained
    assert "apart is stopped short" not in explained


def test_check_runs_a_rule_that_cannot_be_derived_at_any_size():
    def median_is_high(xs):
        values = sorted(x.value for x in xs if x.marked)
        return values[len(values) // 2] >= 4

    problem = kf.Problem(ITEMS, subject_to=[median_is_high])
    assert problem.check([0, 5, 6]).ok
    assert not problem.check([0, 1, 6]).ok
