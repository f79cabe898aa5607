"""Problems of one shape share a derivation only if nothing else went into it."""

from contextlib import nullcontext
from dataclasses import dataclass

import pytest

import knapfold as kf
from knapfold.derive import roads
from tests.steps.forcing import only_tracing


def values(problems, **options):
    return [each.value for each in kf.solve_many(problems, **options)]


@pytest.fixture(params=["tabled", "traced"])
def road(request):
    with only_tracing() if request.param == "traced" else nullcontext():
        yield


def test_ids_that_are_no_column_are_not_shared():
    networkx = pytest.importorskip("networkx")

    def without_a(g):
        return not any(x.marked for x in g if x.id == "a")

    def problem(names):
        path = networkx.path_graph(names)
        networkx.set_node_attributes(path, dict(zip(names, [5, 2, 9], strict=True)), "value")
        return kf.Problem(kf.Graph.from_networkx(path), maximize="value", subject_to=without_a)

    assert values([problem("abc"), problem("xyz")]) == [11, 16]


@dataclass
class Safe:
    value: int

    def is_risky(self):
        return False


class Risky(Safe):
    def is_risky(self):
        return True


@pytest.mark.parametrize("join", [lambda rule: rule, lambda rule: kf.independent() | rule])
def test_methods_of_records_are_not_shared(road, join):
    def is_safe(xs):
        return not any(x.marked and x.is_risky() for x in xs)

    tables = [Risky(5), Safe(2)], [Safe(5), Safe(2)]
    problems = [kf.Problem(rows, maximize="value", subject_to=join(is_safe)) for rows in tables]
    assert values(problems) == [problems[0].solve().value, 7]
    assert problems[0].solve().value < 7


def test_fields_that_a_library_reads_are_not_shared(road):
    spelling = "{0.tag}".format

    def is_good(xs):
        return not any(x.marked and spelling(x) == "bad" for x in xs)

    tables = [[{"value": 5, "tag": tag}, {"value": 2, "tag": "ok"}] for tag in ("bad", "ok")]
    assert values([kf.Problem(x, maximize="value", subject_to=is_good) for x in tables]) == [2, 7]


@dataclass
class AtMost:
    most: int

    def __call__(self, xs):
        return sum(x.marked for x in xs) <= self.most


def at_most(most):
    return kf.Problem([{"value": 5}, {"value": 2}], maximize="value", subject_to=most)


def test_a_rule_needs_no_hash():
    assert values([at_most(AtMost(1)), at_most(AtMost(2))]) == [5, 7]


def test_a_solve_inside_the_callback_shares_nothing():
    limit, found = [1], []

    def few(xs):
        return sum(x.marked for x in xs) <= limit[0]

    def solve_another(*_):
        limit[0] = 2
        found.append(at_most(few).solve().value)

    assert values([at_most(few)], progress=solve_another) == [5]
    assert found == [7]


def test_a_function_of_marks_alone_is_derived_once(monkeypatch):
    calls, original = [], roads.table_function
    monkeypatch.setattr(roads, "table_function", lambda *x: calls.append(x) or original(*x))

    def one(xs):
        return sum(x.marked for x in xs) <= 1

    assert values([at_most(one), at_most(one)]) == [5, 5]
    assert len(calls) == 1
