"""Graphs from edges, networkx and grids, and what rules and questions make of them."""

import pickle
from itertools import combinations

import networkx as nx
import pandas as pd
import pytest

import knapfold as kf

ITEMS = [
    {"id": name, "value": value} for name, value in zip("abcde", (5, -1, 4, -9, 3), strict=True)
]
EDGES = [("a", "b"), ("b", "c"), ("c", "d"), ("d", "a"), ("d", "e")]
SQUARE = kf.Graph.from_edges(ITEMS, EDGES)


@pytest.mark.parametrize(
    "edges",
    [
        iter(EDGES),
        [*EDGES, ("b", "a"), ("c", "c"), ("d", "e", {"length": 3})],
        [{"length": 1, "source": a, "target": b} for a, b in EDGES],
        pd.DataFrame(EDGES, columns=["one", "other"]),
    ],
)
def test_each_edge_stands_once_as_it_was_first_given(edges):
    graph = kf.Graph.from_edges(ITEMS, edges)
    assert (graph.ids, graph.edges, list(graph)) == (list("abcde"), EDGES, ITEMS)
    assert repr(graph) == "<Graph of 5 items, 5 edges: id, value>"


def test_a_dict_may_list_each_items_neighbours():
    around = {"a": ["b", "d"], "b": ("a", "c"), "c": {"d"}, "d": {"e": {"length": 3}}}
    edges = kf.Graph.from_edges(ITEMS, around).edges
    assert edges == [("a", "b"), ("a", "d"), ("b", "c"), ("c", "d"), ("d", "e")]
    assert kf.Graph.from_edges(ITEMS, {"a": ["c", "d"], "b": ["d", "e"]}).edges == EDGES[2::2]


@pytest.mark.parametrize(
    ("edges", "words"),
    [
        ([[0, 1, 0, 1], [1, 0, 1, 0]] * 2, "adjacency matrix"),
        ([[0, 1, 2, 3], [1, 2, 3, 0]], "2 rows of 4 ids"),
        ([0, 1], "0 is not a pair of ids"),
    ],
)
def test_edges_in_another_form_are_not_taken_for_pairs(edges, words):
    with pytest.raises(kf.InputError, match=words):
        kf.Graph.from_edges([{"value": 1}] * 4, edges)


@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph, nx.MultiDiGraph])
def test_networkx_gives_ids_and_fields(kind):
    graph = kind(nx.grid_2d_graph(2, 3))
    nx.set_node_attributes(graph, {node: 1 + node[1] + 9 * node[0] for node in graph}, "value")
    best = kf.solve(kf.Graph.from_networkx(graph), maximize="value", subject_to="independent")
    assert (best.value, best.chosen) == (24, [(0, 1), (1, 0), (1, 2)])


@pytest.mark.parametrize(
    ("size", "columns"), [(0, 3), (1, 1), (7, 3), (6, 1), (4, 10**30), (12, 4)]
)
def test_a_grid_joins_the_items_one_step_apart(size, columns):
    def steps(*pair):
        (row, column), (other_row, other_column) = (divmod(each, columns) for each in pair)
        return abs(row - other_row) + abs(column - other_column)

    edges = kf.Graph.grid([{"value": 1}] * size, columns).edges
    assert sorted(edges) == [pair for pair in combinations(range(size), 2) if steps(*pair) == 1]


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: kf.Graph.from_edges(ITEMS, [("a", "z")]), '"z" is no item\'s id'),
        (lambda: kf.Graph.from_edges(ITEMS, [("a", "b"), ("a",)]), "edge 1 .* not a pair"),
        (lambda: kf.Graph.from_edges(ITEMS, "ab"), "Give pairs of ids"),
        (lambda: kf.Graph.from_networkx(EDGES), "not a networkx graph"),
        (lambda: kf.Graph.grid(ITEMS, 0), "0 columns"),
        (lambda: kf.Graph.grid(ITEMS, 2.5), "2.5 columns"),
        (lambda: kf.Graph(ITEMS), "from_edges"),
        (lambda: kf.opt(bool, (bool, bool), SQUARE), "opt takes"),
    ],
)
def test_bad_input_is_named(make, words):
    with pytest.raises(kf.InputError, match=words):
        make()


@pytest.mark.parametrize(
    "rule",
    [
        *("parent_first", "antichain", "subtree_total(value, max=3)", "runs(min=2)", "gaps(max=1)"),
        *("window(2, max=1)", "spacing(value, min=1)", "pattern('1*')"),
        "connected | running_total(value, max=3)",
    ],
)
def test_a_rule_with_no_meaning_on_a_graph_says_so(rule):
    problem = kf.Problem(SQUARE, maximize="value", subject_to=rule)
    for ask in problem.solve, lambda: problem.check(["a", "c"]):
        with pytest.raises(kf.RuleError, match="the data is a graph"):
            ask()


def test_check_names_the_items_at_fault():
    problem = kf.Problem(SQUARE, subject_to=["connected", "independent", "dominating"])
    assert problem.check(["a", "c"]).reasons == [
        'the chosen items form 2 pieces: item "a" is not joined to item "c"',
        'neither item "e" nor a neighbour of it is chosen',
    ]
    assert "are neighbours" in problem.check(["d", "a"]).reasons[0]


def test_a_function_sees_items_edges_and_neighbours():
    def degrees(g):
        assert len(g) == 5
        assert [(a.id, b.id) for a, b in g.edges] == EDGES
        return [len(g.neighbors(x)) for x in g if x.marked] == [2, 3]

    problem = kf.Problem(SQUARE, subject_to=[degrees])
    assert problem.check(["a", "d"]).ok
    assert not problem.check(["a", "e"]).ok


def test_a_tree_has_the_same_answers_as_a_graph():
    records = [{"value": at * 37 % 23 - 9, "weight": at % 7} for at in range(120)]
    edges = [(at, at * 7 // 11) for at in range(1, 120)]
    shapes = kf.Graph.from_edges(records, edges), kf.Tree.from_edges(records, edges, 0)
    for rule in "connected", "dominating", "segments(min=5, max=8)":
        one, other = (kf.Problem(x, maximize="value", subject_to=rule) for x in shapes)
        assert (one.solve().value, one.count()) == (other.solve().value, other.count())


@pytest.mark.parametrize(
    ("rule", "count"),
    [("connected", 2_301_878), ("independent", 55_447), ("dominating", 10_982_565)],
)
def test_the_counts_on_a_grid_of_five_by_five_are_the_known_ones(rule, count):
    assert kf.Problem(kf.Graph.grid([{"value": 0}] * 25, 5), subject_to=rule).count() == count


def test_quantities_without_end_are_capped_by_limits_inside_alternatives():
    rules = ["(connected & count <= 40) | (independent & count <= 50)", "require(a, c)"]
    best = kf.solve(SQUARE, maximize="value", subject_to=rules, quantity=float("inf"))
    assert best.marks == [49, 0, 1, 0, 0]


def test_problems_that_differ_only_in_their_edges_share_no_circuit():
    graphs = [SQUARE, kf.Graph.from_edges(ITEMS, [("a", "c"), ("c", "e")]), SQUARE]
    problems = [kf.Problem(each, maximize="value", subject_to="connected") for each in graphs]
    problems = [*problems, *pickle.loads(pickle.dumps(problems))]
    assert [each.value for each in kf.solve_many(problems)] == [8, 12, 8] * 2


def test_explain_gives_the_width():
    text = kf.Problem(SQUARE, maximize="value", subject_to="connected").explain()
    assert text.startswith("A graph of 5 items and 5 edges")
    assert "elimination forest of width 2" in text


def square_grid(side):
    return kf.Graph.grid({"value": [at % 7 - 3 for at in range(side * side)]}, side)


@pytest.mark.parametrize("rule", ["connected", "independent", "dominating", "~connected"])
@pytest.mark.parametrize("side", [45, 110])
def test_a_wide_graph_is_refused_with_its_width_and_the_remedy(side, rule):
    with pytest.raises(kf.LimitReached, match=rf"width {side},.* width of about \d+ .* MIP solver"):
        kf.solve(square_grid(side), maximize="value", subject_to=rule)


def test_a_circuit_that_outgrows_the_memory_limit_is_given_up():
    problem = kf.Problem(square_grid(9), maximize="value", subject_to="connected")
    with pytest.raises(kf.LimitReached, match=r"too wide.* the memory limit is 12 MiB"):
        problem.solve(memory_limit=12 * 2**20)
    assert problem.solve().status == "optimal"


def test_width_is_no_obstacle_where_few_markings_are_left_or_no_rule_reads_the_edges():
    assert kf.solve(square_grid(70), maximize="value", subject_to="count <= 3").value == 9
    clique = kf.Graph.from_edges({"value": range(55)}, combinations(range(55), 2))
    assert kf.Problem(clique, subject_to="independent").count() == 56
