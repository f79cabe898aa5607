"""Users' local rules and objectives agree with exhaustive search, and with the built-in rules.

`python -m tests.graphs.test_local FIRST STOP` checks any range of seeds.
"""

import operator
import random
import sys
from dataclasses import replace
from unittest import mock

import networkx as nx
import numpy as np
import pytest

import knapfold as kf
from knapfold.policy import DEFAULT, TrialPolicy
from tests.graphs import local
from tests.graphs.test_rules import about_shape
from tests.oracle import Case, Logic
from tests.strategies import assert_agrees, random_edges, random_records

pytestmark = pytest.mark.usefixtures("untried")

UNTRIED = replace(DEFAULT, trials=TrialPolicy(most_markings=0, allowance=0))
OF_A_PAIR = [
    lambda x, y: y.marked,
    lambda x, y: not y.marked,
    lambda x, y: x.mark == y.mark,
    lambda x, y: y.weight if y.marked else 0,
    lambda x, y: y.club * (x.marked != y.marked),
]
GATES = [lambda x: True, lambda x: x.marked, lambda x: not x.marked, lambda x: x.mark == "b"]


def gathered(rng):
    """A number from an item's neighbours."""
    of_a_pair, is_closed, way = rng.choice(OF_A_PAIR), rng.random() < 0.3, rng.randrange(6)

    def around(g, x):
        values = [of_a_pair(x, y) for y in [x] * is_closed + list(g.neighbors(x))]
        if way < 3:
            return sum(values) ** (1 + (way == 2))
        return any(values) if way == 3 else (min, max)[way - 4](values, default=1)

    return around


def random_function(rng, is_objective):
    around, other, gate = gathered(rng), gathered(rng), rng.choice(GATES)
    compare = rng.choice([operator.le, operator.le, operator.ge, operator.ne, operator.eq])
    bound, allowed = rng.randint(0, 3), rng.randint(1, 3)

    def each(g):
        return all(compare(around(g, x), bound) for x in g if gate(x))

    def gate_last(g):
        return all(compare(around(g, x), bound) or not gate(x) for x in g)

    def by_side(g):
        return all(compare(around(g, x) if gate(x) else other(g, x), bound) for x in g)

    def some(g):
        return any(gate(x) and compare(around(g, x), bound) for x in g)

    def few(g):
        return sum(gate(x) and not compare(around(g, x), bound) for x in g) <= allowed

    def added(g):
        return sum(x.value - 2 * around(g, x) for x in g if gate(x))

    def multiplied(g):
        return sum(gate(x) * (around(g, x) - bound) + x.marked * x.value for x in g)

    def capped(g):
        return sum(min(around(g, x), bound) if gate(x) else x.value for x in g)

    def worst(g):
        return max([around(g, x) - x.value for x in g if gate(x)], default=0)

    rules, objectives = (
        [each, each, gate_last, by_side, some, few],
        [added, multiplied, capped, worst],
    )
    return rng.choice(objectives if is_objective else rules)


def random_rule(rng, case, depth=2):
    choice = rng.randrange(8 if depth else 6)
    if choice < 5:
        return rng.choice(local.RULES) if choice < 2 else random_function(rng, False)
    if choice == 5:
        return about_shape(rng, case, 0)
    sign = rng.choice("~||&")
    return Logic(sign, tuple(random_rule(rng, case, depth - 1) for _ in range(1 + (sign != "~"))))


def check(seed):
    rng = random.Random(seed)
    marks = ["a", "b", "c"] if seed % 4 == 0 else None
    size = rng.randint(3, 5) if marks else rng.randint(4, 7)
    case = Case(random_records(rng, size, rng.choice(["positive", "signed"])), marks=marks)
    case.edges, case.maximize = random_edges(rng, size), rng.random() < 0.7
    case.rules = [random_rule(rng, case) for _ in range(rng.randint(0, 2))]
    case.rules += [about_shape(rng, case, 0)] * (rng.random() < 0.4)
    objectives = ["value", rng.choice(local.OBJECTIVES), random_function(rng, True)]
    case.objective = rng.choice(objectives[not case.rules :])
    assert_agrees(case)


@pytest.mark.parametrize("first", range(0, 36, 12))
def test_the_optimum_and_the_count_are_those_of_exhaustive_search(first):
    for seed in range(first, first + 12):
        print("seed", seed)
        check(seed)


def strip(columns, rows):
    rng = random.Random(1)
    cells = [
        {"id": at, "value": rng.randint(-5, 9), "weight": rng.randint(1, 9)}
        for at in range(columns * rows)
    ]
    return kf.Graph.grid(cells, columns)


@pytest.mark.parametrize(
    ("own", "built_in"),
    [
        ([local.apart_by_loops], ["independent"]),
        ([local.apart_by_neighbours, "dominating"], ["independent", "dominating"]),
        ([local.served, "independent"], ["independent", "dominating"]),
        ([local.served_by_a_set, "connected"], ["dominating", "connected"]),
        ([~kf.rule(local.served_by_sums), "connected"], ["not dominating", "connected"]),
        ([kf.rule(local.apart) | "connected"], ["independent or connected"]),
    ],
)
def test_a_spelling_of_a_built_in_rule_has_its_optimum_and_its_count(own, built_in):
    one, other = (kf.Problem(strip(6, 7), maximize="value", subject_to=x) for x in (own, built_in))
    assert (one.solve().value, one.count()) == (other.solve().value, other.count())


def test_a_function_beside_a_built_in_rule_adds_no_states_for_marks_that_both_hold():
    def nodes(objective):
        problem = kf.Problem(strip(5, 8), maximize=objective, subject_to=["connected"])
        return len(problem._circuits()[0].edge_start)

    assert nodes(local.clumped) < 3 * nodes("value")


def test_a_list_with_a_table_of_pairs_is_solved_as_their_graph():
    rng = random.Random(2)
    cells, order = list(strip(1, 90)), rng.sample(range(90), 90)
    pairs = [(order[rng.randrange(at)], order[at]) for at in range(1, 90)]
    pairs += [(order[at], order[at + 1]) for at in range(0, 90, 15)]
    graph = kf.Graph.from_edges(cells, pairs)
    pairs = graph.edges
    around = [[a + b - at for a, b in pairs if at in (a, b)] for at in range(90)]

    def clumped(xs):
        border = sum(xs[a].marked != xs[b].marked for a, b in pairs)
        return sum(x.value for x in xs if x.marked) - 3 * border

    def served(xs):
        return all(x.marked or any(xs[at].marked for at in around[x.id]) for x in xs)

    listed = kf.solve(cells, maximize=clumped, subject_to=[served])
    assert listed.value == kf.solve(graph, maximize=local.clumped, subject_to=["dominating"]).value


def test_a_table_of_neighbours_is_read_as_narrowly_as_its_graph():
    cells = list(strip(1, 121))
    around = [
        [x for x in range(121) if x == (at - 1) // 3 or (x - 1) // 3 == at] for at in range(121)
    ]

    def served(xs):
        return all(x.marked or any(xs[at].marked for at in around[x.id]) for x in xs)

    problem = kf.Problem(cells, subject_to=[served])
    tree = kf.Graph.from_edges(cells, dict(enumerate(around)))
    assert problem.count() == kf.Problem(tree, subject_to=["dominating"]).count()
    assert np.diff(problem._circuits()[0].tier_start).max() <= 8


@pytest.mark.parametrize("columns", [14, 24])
def test_a_graph_that_is_too_wide_for_a_function_says_so(columns):
    with pytest.raises(kf.LimitReached, match=r"too wide .* has width \d+.* MIP solver"):
        kf.solve(strip(columns, columns), maximize=local.clumped, memory_limit=5e6)


def test_a_function_that_reads_no_edges_does_not_mind_the_width():
    def odd(g):
        return sum(x.marked for x in g) % 2 == 1

    field = kf.Graph.grid([{"value": 1}] * 400, 20)
    assert kf.solve(field, maximize="value", subject_to=[odd]).value == 399


def test_a_name_that_a_graph_lacks_is_an_error_that_gives_its_own():
    def misspelt(g):
        return all(x.marked or any(y.marked for y in g.neighbours(x)) for x in g)

    with pytest.raises(kf.RuleError, match=r"`g.neighbors\(x\)`, and has no `neighbours`"):
        kf.solve(strip(4, 10), maximize="value", subject_to=[misspelt])
    with pytest.raises(kf.RuleError, match=r"no `edges`.*kf\.Graph"):
        kf.solve(list(strip(4, 10)), maximize="value", subject_to=[local.apart])


def by_recursion(g):
    seen = set()

    def visit(x):
        seen.add(x.id)
        for y in g.neighbors(x):
            if y.marked and y.id not in seen:
                visit(y)

    pieces = 0
    for x in g:
        if x.marked and x.id not in seen:
            pieces += 1
            visit(x)
    return pieces <= 1


def by_networkx(g):
    part = nx.Graph((a.id, b.id) for a, b in g.edges if a.marked and b.marked)
    part.add_nodes_from(x.id for x in g if x.marked)
    return not part or nx.is_connected(part)


@pytest.mark.parametrize("search", [local.searched, by_recursion, by_networkx])
def test_a_search_is_tried_on_a_small_graph_and_else_refused_with_the_remedy(search):
    small = kf.Problem(strip(3, 2), maximize="value", subject_to=[search])
    small._policy = DEFAULT
    assert small.count() == kf.Problem(strip(3, 2), subject_to=["connected"]).count()
    with pytest.raises(kf.RuleError, match=r"kf\.connected\(\)"):
        kf.Problem(strip(4, 10), subject_to=[search]).count()


if __name__ == "__main__":
    for seed in range(*map(int, sys.argv[1:])):
        try:
            with mock.patch.object(kf.Problem, "_policy", UNTRIED):
                check(seed)
        except Exception as error:
            print(seed, repr(error)[:200])
