"""With few markings, every question has its answer, whether or not a function can be derived."""

import itertools
import math
import random
from dataclasses import replace
from decimal import Decimal
from fractions import Fraction

import pytest

import knapfold as kf
from knapfold.circuit.lowering.aims import TooManyStates
from knapfold.solving.derivation import Derivation
from tests.oracle import Compare, Logic, Selection, exact
from tests.questions.problems import gain, pareto, users_rules
from tests.questions.test_portfolio import assert_meets_the_definition
from tests.strategies import SHAPES, Many, Pair, as_object, as_problem, random_case

ITEMS = [{"value": value, "weight": value % 4 + 1} for value in (7, 3, 9, 4, 6, 8)]


def items_of(whole):
    if isinstance(whole, list):
        return whole
    if isinstance(whole, Pair):
        children = whole.left, whole.right
    else:
        children = whole.parts if isinstance(whole, Many) else getattr(whole, "children", ())
    return [whole.item, *(item for child in children for item in items_of(child))]


def average_place(whole):
    places = [place for place, item in enumerate(items_of(whole), 1) if item.marked]
    return Fraction(sum(place**2 for place in places), len(places) + 2)


def tried_case(seed, shape, **options):
    rng = random.Random(f"{shape} {seed}")
    case = random_case(rng, shapes=[shape], items=5, rules=2, **options)
    rule, few = rng.choice(users_rules(case)), Compare({None: 1}, "<=", 2)
    joined = [rule, Logic("~", (rule,)), Logic("|", (few, rule)), Logic("&", (rule, few))]
    if seed % 3:
        case.rules.append(rng.choice(joined))
    if seed % 3 != 1:
        case.objective = average_place
    return case if case.records else tried_case(seed + 300, shape, **options)


def is_same(found, expected):
    return found == (float(expected) if isinstance(found, float) else expected)


def assert_all_questions_agree(case):
    valid, problem = case.valid(), as_problem(case)
    sign, best = 1 if case.maximize else -1, case.best()
    assert problem.count() == len(valid)
    ranked = [case.numbers(each.marks) for each in problem.ranked()]
    assert sorted(ranked) == sorted(valid)
    assert all(sign * valid[a] >= sign * valid[b] for a, b in itertools.pairwise(ranked))
    for item, record in enumerate(problem.sensitivity()):
        for chosen, found in (True, record.value_with), (False, record.value_without):
            values = [value for marking, value in valid.items() if bool(marking[item]) == chosen]
            assert is_same(found, (max if case.maximize else min)(values, default=None))

    def pair(marking):
        return Selection(case, marking).combined({"weight": 1}), gain(case, valid[marking])

    points = [pair(case.numbers(each.marks)) for each in problem.frontier("weight")]
    assert points == pareto(map(pair, valid))
    assert_meets_the_definition(case, problem, 4, 2, 0.75)
    if valid:
        solution = problem.solve()
        assert (solution.status, valid[case.numbers(solution.marks)]) == ("optimal", best)
        assert is_same(solution.value, best) and is_same(problem.check(solution).value, best)
        assert {case.numbers(each.marks) for each in problem.sample(5, seed=1)} <= valid.keys()


@pytest.mark.parametrize("shape", SHAPES)
def test_every_question_agrees_with_exhaustive_search(shape, underivable):
    for seed in range(4):
        print("seed", seed)
        assert_all_questions_agree(tried_case(seed, shape))


@pytest.mark.parametrize("shape", ["list", "tree"])
def test_states_that_prove_too_many_are_tried_too(shape, monkeypatch):
    def outgrow(*_, **__):
        raise TooManyStates("There are too many states.")

    monkeypatch.setattr(Derivation, "lower_derived", outgrow)
    for seed in (1, 4):
        case = tried_case(seed, shape, markings=["plain", "marks"])
        assert_all_questions_agree(case)
    assert "no circuit could be built: There are too many states." in as_problem(case).explain()


@pytest.mark.parametrize("shape", SHAPES)
def test_a_conflict_clashes_and_no_part_of_it_does(shape, underivable):
    case = tried_case(1, shape)
    rule = users_rules(case)[0]
    case.rules = [Compare({None: 1}, ">=", 0), rule, Logic("~", (rule,))]
    with pytest.raises(kf.Infeasible) as raised:
        as_problem(case).solve()
    given = list(map(as_object, case.rules))
    clash = [case.rules[given.index(each)] for each in raised.value.conflict]
    assert not replace(case, rules=clash).valid()
    assert all(replace(case, rules=[x for x in clash if x is not each]).valid() for each in clash)


def test_a_tried_objective_ranks_beside_others(underivable):
    def spread(xs):
        return len({x.weight for x in xs if x.marked})

    best = kf.solve(ITEMS, maximize=[spread, -kf.total("value")])
    assert (best.value, best.chosen) == ((4, -22), [1, 2, 3, 4])
    assert best.totals == {"value": 22, "weight": 10}


def test_a_tried_objective_keeps_the_type_of_its_numbers(underivable):
    def doubled(xs):
        return 2 * sum(x.price for x in xs if x.marked)

    for price in 3, 0.1, Decimal("0.15"):
        value = kf.solve([{"price": price}] * 3, maximize=doubled).value
        assert (type(value), exact(value)) == (type(price), 6 * exact(price))


def test_limits_make_endless_quantities_few(underivable):
    def squares(xs):
        return all(math.isqrt(x.mark) ** 2 == x.mark for x in xs)

    problem = kf.Problem(
        ITEMS[:3], maximize="value", subject_to=["weight <= 15", squares], quantity=math.inf
    )
    copies = itertools.product([0, 1, 4], repeat=3)
    assert problem.count() == sum(4 * a + 4 * b + 2 * c <= 15 for a, b, c in copies)
    assert problem.solve().marks == [1, 0, 4]


def test_explain_says_that_it_was_tried_and_why(underivable):
    text = kf.Problem(ITEMS, maximize="value", subject_to=[lambda xs: xs[0].marked]).explain()
    assert "could not be derived: rules.py, line 1: It is not derived. Write it anew." in text
    assert "64 in all" in text and "will not scale" in text


def without_source(body):
    scope = {}
    exec(compile("def rule(xs):\n " + "\n ".join(body), "<gone>", "exec"), scope)
    return scope["rule"]


@pytest.mark.parametrize("kind", [float, Decimal, str])
def test_a_function_without_source_is_exact_too(kind):
    rows = [{"share": kind(text), "value": 1} for text in ("0.1", "0.2", "0.3")]
    rule = without_source(["return sum(x.share for x in xs if x.marked) / 3 <= 0.1"])
    problem = kf.Problem(rows, maximize="value", subject_to=[rule])
    assert (problem.solve().chosen, problem.count()) == ([0, 1], 5)
    assert problem.check([0, 1]).ok
    total = without_source(["return sum(x.share for x in xs if x.marked)"])
    assert exact(kf.solve(rows[:2], maximize=total).value) == Fraction(3, 10)


def test_a_rule_may_use_pandas():
    pd = pytest.importorskip("pandas")

    def light(xs):
        frame = pd.DataFrame({"weight": [x.weight for x in xs]})
        frame["load"] = frame.weight * [x.marked for x in xs]
        return frame.load.rolling(2).sum().max() <= 4

    best = kf.solve(ITEMS, maximize="value", subject_to=[light])
    assert (best.status, best.value, best.chosen) == ("optimal", 34, [0, 2, 3, 4, 5])


def test_a_rule_may_search_a_graph_with_networkx():
    nx = pytest.importorskip("networkx")
    ring = nx.cycle_graph(6)

    def in_one_piece(g):
        chosen = [x.id for x in g if x.marked]
        return not chosen or nx.is_connected(ring.subgraph(chosen))

    graph = kf.Graph.from_edges(ITEMS, list(ring.edges))
    problem = kf.Problem(graph, maximize="value", subject_to=[in_one_piece, "count <= 3"])
    assert (problem.solve().chosen, problem.count()) == ([0, 4, 5], 19)
