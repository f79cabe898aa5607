import copy
import pickle
from dataclasses import dataclass
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import knapfold as kf
from knapfold.structures.structure import as_structure

DEEP = 10_000


@st.composite
def forests(draw):
    """Each id's parent, with the rows in any order."""
    size = draw(st.integers(1, 12))
    names = draw(st.sampled_from([range(size), range(5, 10**6, 999), "abcdefghijkl"]))
    above = [None, *(draw(st.none() | st.sampled_from(names[:at])) for at in range(1, size))]
    return dict(draw(st.permutations(list(zip(names, above, strict=False)))))


def below(forest, parent):
    return [key for key in forest if forest[key] == parent]


def preorder(forest, parent=None):
    return [each for key in below(forest, parent) for each in (key, *preorder(forest, key))]


def nested(forest, parent=None):
    return [{"id": key, "children": nested(forest, key)} for key in below(forest, parent)]


@given(forests())
def test_parents_may_come_in_any_row_order(forest):
    tree = kf.Tree.from_parents({"id": list(forest), "parent": list(forest.values())})
    assert dict(zip(tree.ids, tree.parents, strict=True)) == forest
    shape = as_structure(tree)
    assert shape.ids_at(shape.preorder) == preorder(forest)
    for key, start, end in zip(forest, shape.child_start, shape.child_start[1:], strict=False):
        assert shape.ids_at(shape.children[start:end]) == below(forest, key)


@given(forests(), st.randoms())
def test_edges_graphs_and_nesting_give_the_same_forest(forest, random):
    edges = [random.sample(pair, 2) for pair in forest.items() if pair[1] is not None]
    graph = nx.Graph(edges)
    graph.add_nodes_from(forest)
    for tree in (
        kf.Tree.from_edges({"id": list(forest)}, edges, below(forest, None)),
        kf.Tree.from_edges({"id": list(forest)}, graph.edges, below(forest, None)),
        kf.Tree.from_networkx(graph, below(forest, None)),
        kf.Tree.from_networkx(graph.to_directed(), below(forest, None)),
        kf.Tree.from_nested(nested(forest)),
    ):
        assert dict(zip(tree.ids, tree.parents, strict=True)) == forest


def test_the_kernels_order_a_small_tree():
    tree = as_structure(kf.Tree.from_edges([{}] * 5, [(0, 3), (4, 3), (1, 0), (2, 3)], 3))
    assert tree.parents.tolist() == [3, 0, 3, -1, 3]
    assert tree.preorder.tolist() == [3, 0, 1, 2, 4]


@pytest.mark.parametrize(
    "mark", [None, "", 1, 0, -1, "0", "NULL", " n/a", "None", float("nan"), 0.0]
)
def test_a_root_is_marked_in_any_usual_way(mark):
    tree = kf.Tree.from_parents([{"id": 1, "parent": mark}, {"id": 2, "parent": 1}])
    assert tree.parents == [None, 1]


@pytest.mark.parametrize("name", [0, -1, "null"])
def test_a_mark_that_is_an_id_names_that_item(name):
    tree = kf.Tree.from_parents([{"id": 5, "parent": name}, {"id": name, "parent": None}])
    assert tree.parents == [name, None]


@pytest.mark.parametrize("ids", [[10, 20, 30], ["10", "20", "30"]])
def test_a_parent_column_that_pandas_made_floats_still_matches(ids):
    frame = pd.DataFrame({"id": ids, "parent": [None, 10, 20]})
    assert frame["parent"].dtype == float
    assert kf.Tree.from_parents(frame).parents == [None, *ids[:2]]


@pytest.mark.parametrize(
    ("parents", "message"),
    [
        ([None, "a", "x"], r'row 2 \(from 0\), column "parent": the parent "x" is no item'),
        ([None, "c", "b"], 'row 1 .* cycle, "b" -> "c" -> "b"'),
        (["c", "a", "b"], 'cycle, "a" -> "c" -> "b" -> "a"'),
        ([None, ["a"], "a"], "the parent a list is no item"),
    ],
)
def test_bad_parents_are_refused(parents, message):
    with pytest.raises(kf.InputError, match=message):
        kf.Tree.from_parents({"id": ["a", "b", "c"], "parent": parents})


@pytest.mark.parametrize(
    ("edges", "root", "message"),
    [
        ([(0, 1), (1, 2), (2, 0)], 0, "edge 1 .* between 1 and 2 closes a cycle"),
        ([(0, 1), (1, 2), (2, 2)], 0, "closes a cycle"),
        ([(0, 1)], 0, "no edges lead from the root to 2"),
        ([(0, 1), (1, 7)], 0, "7 is no item's id"),
        ([(0, 1), (1, 2)], 9, "The root 9"),
        ([(0, 1), (1,)], 0, "not a pair"),
    ],
)
def test_bad_edges_are_refused(edges, root, message):
    with pytest.raises(kf.InputError, match=message):
        kf.Tree.from_edges([{}] * 3, edges, root)


def test_a_table_of_edges_is_read_by_the_names_of_its_ends():
    edges = pd.DataFrame({"km": [1, 2], "source": ["b", "b"], "target": ["a", "c"]})
    assert kf.Tree.from_edges({"id": [*"abc"]}, edges, "a").parents == [None, "a", "b"]


def test_a_graph_gives_the_fields_of_nodes_and_of_edges():
    graph = nx.Graph([((0, 0), (0, 1), {"km": 4, "load": 9})])
    nx.set_node_attributes(graph, 2, "load")
    assert list(kf.Tree.from_networkx(graph, (0, 0))) == [
        {"load": 2, "km": 0},
        {"load": 2, "km": 4},
    ]


def test_an_object_that_contains_itself_is_refused_and_a_shared_one_counts_twice():
    leaf = {"value": 1}
    root = {"children": [leaf, {"children": [leaf]}]}
    assert kf.Tree.from_nested(root).parents == [None, 0, 0, 2]
    leaf["children"] = [root]
    with pytest.raises(kf.InputError, match="cycle"):
        kf.Tree.from_nested(root)


def test_children_under_another_name_are_not_passed_over():
    root = {"value": 1, "kids": [{"value": 2}]}
    assert len(kf.Tree.from_nested(root, children="kids")) == 2
    with pytest.raises(kf.InputError, match='children="kids"'):
        kf.Tree.from_nested(root)


class Shape(kf.Data):
    pass


@dataclass(frozen=True)
class Nil(Shape):
    pass


@dataclass(frozen=True, slots=True)
class Fork(Shape):
    item: Any
    left: Any = None
    rest: Any = ()


def test_a_term_is_numbered_in_preorder_and_its_constructors_rebuild_it():
    a, b, c, d = ({"id": name} for name in "abcd")
    term = Fork(a, Fork(b, Nil()), [Fork(c), Fork(d)])
    shape = as_structure(term)
    assert (shape.kind, list(shape.ids), shape.parents.tolist()) == (
        "term",
        [*"abcd"],
        [-1, 0, 0, 0],
    )
    assert shape.constructor.tolist() == [0, 1, 2, 2]
    assert shape.constructors[0].build(a, [term.left, *term.rest]) == term
    assert pickle.loads(pickle.dumps(term)) == copy.deepcopy(term) == term


@pytest.mark.parametrize(
    ("term", "message"),
    [
        (Fork({}, 3), 'field "left" of Fork holds 3'),
        (Fork({}, rest=[3]), "Node 1 .* holds no item"),
        (Fork(Fork({})), "Put the item first"),
        (Fork(3), "has no named fields"),
        (Shape(), "dataclass"),
    ],
)
def test_a_bad_term_is_refused(term, message):
    with pytest.raises(kf.InputError, match=message):
        as_structure(term)


def test_nothing_recurses_over_a_deep_chain():
    term, node = Fork({}), {}
    for _ in range(DEEP - 1):
        term, node = Fork({}, term), {"children": [node]}
    edges = np.array([range(DEEP - 1), range(1, DEEP)]).T
    for data in (term, kf.Tree.from_nested(node), kf.Tree.from_edges([{}] * DEEP, edges, 0)):
        shape = as_structure(pickle.loads(pickle.dumps(data)))
        assert shape.parents.tolist() == list(range(-1, DEEP - 1))


def test_a_million_deep_chain_upside_down_is_no_cycle_until_it_is_closed():
    parents = np.arange(1, 10**6 + 1)
    parents[-1] = -1
    assert as_structure(kf.Tree.from_parents({"parent": parents})).roots.tolist() == [10**6 - 1]
    parents[-1] = 0
    with pytest.raises(kf.InputError, match=r"cycle, 0 -> 1 -> .* \.\.\. -> 0"):
        kf.Tree.from_parents({"parent": parents})
