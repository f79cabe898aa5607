"""Elimination forests: valid for any pairs, with the bags that they claim, and narrow."""

import random

import networkx as nx
import numpy as np
import pytest

from knapfold.automata.elimination import WIDEST, Growth, eliminate
from knapfold.runtime.limits import Budget
from knapfold.structures.adjacency import Adjacency


def forest_of(graph, seed=None):
    nodes = list(graph)
    if seed is not None:
        random.Random(seed).shuffle(nodes)
    pairs = [(nodes.index(a), nodes.index(b)) for a, b in graph.edges]
    return eliminate(Adjacency.of(len(nodes), pairs), Budget(), Growth(has_pieces=True))


def ancestors(parents, vertex):
    while (vertex := parents[vertex]) >= 0:
        yield vertex


@pytest.mark.parametrize("seed", range(40))
def test_every_edge_joins_an_ancestor_and_bags_have_their_sizes(seed):
    rng = random.Random(seed)
    size = rng.randint(0, 30)
    pairs = [(rng.randrange(size), rng.randrange(size)) for _ in range(rng.randint(0, 3 * size))]
    forest = eliminate(Adjacency.of(size, pairs), Budget())
    parents = forest.parents.tolist()
    bags = [set() for _ in parents]
    for pair in (each for each in pairs if each[0] != each[1]):
        low, high = pair if pair[1] in ancestors(parents, pair[0]) else pair[::-1]
        path = [low, *ancestors(parents, low)]
        for vertex in path[: path.index(high)]:
            bags[vertex].add(high)
    assert forest.sizes.tolist() == list(map(len, bags))
    order = forest.preorder.tolist()
    assert sorted(order) == list(range(size))
    assert all(order.index(parents[x]) < order.index(x) for x in order if parents[x] >= 0)


@pytest.mark.parametrize(
    ("graph", "width"),
    [
        (nx.empty_graph(5), 0),
        (nx.balanced_tree(3, 4), 1),
        (nx.cycle_graph(50), 2),
        (nx.wheel_graph(50), 3),
        (nx.complete_graph(9), 8),
        (nx.grid_2d_graph(7, 40), 7),
        (nx.grid_2d_graph(40, 9), 9),
    ],
)
def test_known_widths_are_found_in_any_numbering(graph, width):
    assert [forest_of(graph, seed).width for seed in (None, 1, 2)] == [width] * 3


def test_a_graph_too_wide_to_search_still_gets_a_forest():
    assert forest_of(nx.complete_graph(2 * WIDEST + 10)).width == 2 * WIDEST + 9
    assert forest_of(nx.complete_graph(WIDEST + 10)).width == WIDEST + 9


def test_the_same_graph_gives_the_same_forest():
    graph = nx.gnm_random_graph(60, 110, seed=3)
    assert np.array_equal(forest_of(graph).parents, forest_of(graph).parents)
