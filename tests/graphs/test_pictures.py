"""A graph in the report and in matplotlib."""

import io
import re

import networkx as nx
import numpy as np
import pytest

import knapfold as kf
from knapfold.report.placing import Placing
from tests.report.samples import HOSTILE

Figure = pytest.importorskip("matplotlib.figure").Figure


def solved(graph, rule="independent"):
    return kf.solve(graph, maximize="count", subject_to=rule)


def drawn(solution):
    axes = solution.plot(Figure().subplots())
    axes.figure.savefig(io.BytesIO(), format="svg")
    return axes


def page(solution, folder):
    solution.report(folder / "page.html")
    return (folder / "page.html").read_text("utf-8")


def test_items_are_drawn_at_their_coordinates(tmp_path):
    places = [{"x": 0, "y": 0}, {"x": 4, "y": 1.5}, {"x": 2, "y": -3}]
    solution = solved(kf.Graph.from_edges(places, [(0, 1), (1, 2)]))
    dots = {line.get_label(): line.get_xydata().tolist() for line in drawn(solution).lines}
    assert dots == {"chosen": [[0, 0], [2, -3]], "not chosen": [[4, 1.5]]}
    assert page(solution, tmp_path).count('class="chosen item"') == 2


def test_a_grid_has_a_square_for_each_item(tmp_path):
    solution = solved(kf.Graph.grid([{"value": 1}] * 15, 5))
    squares = {each.get_label(): len(each.get_paths()) for each in drawn(solution).collections}
    assert squares == {"chosen": 8, "not chosen": 7}
    tips = re.findall(r'<path class="chosen" d="[^"]*"><title>(\d+)', page(solution, tmp_path))
    assert sorted(map(int, tips)) == solution.chosen


@pytest.mark.parametrize("is_grid", [True, False])
def test_a_large_graph_is_pooled(is_grid, tmp_path):
    graph = kf.Graph.grid(items := {"value": [1] * 6000}, 3)
    solution = solved(graph if is_grid else kf.Graph.from_edges(items, graph.edges), "count <= 9")
    assert sum(len(each.get_paths()) for each in drawn(solution).collections) < 1000
    assert "A square pools up to" in page(solution, tmp_path)


@pytest.mark.parametrize(
    "graph",
    [
        nx.empty_graph(1),
        nx.empty_graph(7),
        nx.path_graph(9),
        nx.star_graph(12),
        nx.complete_graph(5),
        nx.disjoint_union_all([nx.cycle_graph(8), nx.path_graph(2), nx.wheel_graph(6)]),
    ],
)
def test_without_coordinates_no_two_items_meet_and_edges_are_short(graph):
    structure = kf.Graph.from_networkx(graph)._structure
    points = Placing.of(structure).points
    apart = np.linalg.norm(points[:, None] - points, axis=2)
    assert apart[np.triu_indices(len(points), 1)].min(initial=1) > 0.15
    assert apart[tuple(structure.edges.pairs.T)].max(initial=0) < 2


def test_ids_stay_text(tmp_path):
    solution = solved(kf.Graph.from_edges({"id": HOSTILE}, [HOSTILE[:2]]))
    text = page(solution, tmp_path)
    assert not any(markup in text for markup in HOSTILE[:3])
    assert any(r"\$x^\$" in each.get_text() for each in drawn(solution).texts)
