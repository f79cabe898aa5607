"""A function that cannot be derived gets an error with file, line, reason and remedy."""

import random
import time

import pytest

import knapfold as kf
from knapfold.derive import derive_objective, derive_rule
from knapfold.derive.tabling import table_function
from knapfold.errors import InputError, RuleError
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marks
from knapfold.structures.structure import as_structure
from tests.derive.harness import a_list, check, records

SEEN = []
CALLS = 0


def prints(xs):
    print(len(xs))
    return True


def draws(xs):
    return all(random.random() < 2 for _ in xs)


def waits(xs):
    return time.time() > 0


def remembers(xs):
    SEEN.append(xs[0].id)
    return True


def counts_calls(xs):
    global CALLS
    CALLS += 1


def changes_an_item(xs):
    xs[0].tags.append("x")


def spins(xs):
    while xs[0].marked:
        pass


def never_moves_on(xs):
    return never_moves_on(xs)


def not_called_yet(capacity):
    return lambda xs: len(xs) < capacity


def forgets_all(xs):
    return (x.marked for x in xs)


def unreadable(xs):
    return len(repr(xs)) < 9


def too_many_values(xs):
    digest = 1
    for x in xs:
        digest = (digest * 31 + x.marked) % 1_000_003
    return digest == 5


def fails_on_nothing(xs):
    return max(x.weight for x in xs if x.marked) < 5


def divides_by_zero(xs):
    return sum(x.weight for x in xs if x.marked) / sum(x.marked for x in xs) < 5


@pytest.mark.parametrize(
    ("function", "lines_down", "words"),
    [
        (prints, 1, "prints"),
        (draws, 1, "random"),
        (waits, 1, "clock"),
        (remembers, 1, "did not make"),
        (counts_calls, 2, "`CALLS`"),
        (changes_an_item, 1, "did not make"),
        (spins, 1, "still running"),
        (never_moves_on, 1, "without moving on"),
        (not_called_yet, 0, "returns a function"),
        (forgets_all, 0, "returns a generator"),
        (fails_on_nothing, 1, "default="),
        (divides_by_zero, 1, "ZeroDivisionError"),
    ],
)
def test_the_error_names_the_place_and_the_cause(function, lines_down, words, capsys):
    with pytest.raises(RuleError, match=words) as caught:
        derive_rule(function, a_list(40), Marks(), Budget())
    assert caught.value.file == __file__
    assert caught.value.line == function.__code__.co_firstlineno + lines_down
    assert caught.value.remedy
    assert (SEEN, CALLS, capsys.readouterr().out) == ([], 0, "")


@pytest.mark.parametrize(
    ("function", "lines_down", "words"),
    [(unreadable, 1, "cannot read"), (too_many_values, 3, "`digest` takes too many values")],
)
def test_tabling_names_the_place_and_the_cause(function, lines_down, words):
    with pytest.raises(RuleError, match=words) as caught:
        table_function(function, a_list(40), Marks(), Budget(), False)
    assert caught.value.line == function.__code__.co_firstlineno + lines_down


def test_a_negated_rule_that_neither_way_derives_is_refused_at_its_line():
    with pytest.raises(RuleError, match="cannot read") as caught:
        kf.solve(records(40), maximize="value", subject_to=[~kf.rule(unreadable)])
    assert caught.value.line == unreadable.__code__.co_firstlineno + 1


def test_a_misspelt_field_is_an_error_of_both_kinds_and_suggests_the_name():
    with pytest.raises(InputError, match='Did you mean "weight"') as caught:
        derive_rule(
            lambda xs: sum(x.wieght for x in xs if x.marked) < 3, a_list(4), Marks(), Budget()
        )
    assert isinstance(caught.value, RuleError)


def test_a_bad_cell_is_named():
    items = as_structure([{"weight": 1}, {"weight": "n/a"}])
    with pytest.raises(InputError, match=r"row 1.*n/a"):
        derive_rule(lambda xs: sum(x.weight for x in xs if x.marked) < 3, items, Marks(), Budget())


def test_an_exception_that_no_marking_reaches_is_nothing():
    def guarded(xs):
        weights = [x.weight for x in xs if x.marked]
        return len(weights) < 2 or max(weights) - weights[1] < 12 / sum(weights)

    check(guarded, a_list(4))


def test_an_objective_must_be_a_number():
    with pytest.raises(RuleError, match="not a finite number"):
        derive_objective(lambda xs: "many", a_list(2), Marks(), Budget())
