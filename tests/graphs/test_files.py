"""Graphs in files, from Python and on the command line."""

import csv
import json
import pickle
from pathlib import Path

import networkx as nx
import pytest

import knapfold as kf
from tests.cli.conftest import folder, knapfold  # noqa: F401

NODES = "name,value,zone\na,5,x\nb,-1,x\nc,4,x\nd,-9,y\ne,3,y\n"
LINKS = "from,to,open,length\na,b,1,2\nb,c,0,2\nc,d,1,2\nd,a,1,2\nd,e,1,2\n"
STEINLIB = """33D32945 STP File, STP Format Version 1.0

SECTION Comment
Name "a square with a hub"
END

Section Graph
Nodes 5
Edges 8
E 1 2 3
E 2 3 3
E 3 4 3
E 1 5 1.5
E 3 5 2
E 4 5 9
E 4 5 1
E 2 2 1
End

SECTION Terminals
Terminals 3
T 1
T 3
T 4
END

SECTION Coordinates
DD 1 0 0
DD 2 2 0
DD 3 2 2
DD 4 0 2
DD 5 1 1
END

EOF
"""


@pytest.fixture(autouse=True)
def files(folder):  # noqa: F811
    for name, text in {"nodes.csv": NODES, "links.csv": LINKS, "hub.stp": STEINLIB}.items():
        Path(name).write_text(text)


@pytest.fixture
def run(knapfold):  # noqa: F811
    return knapfold


def test_edges_without_a_root_make_a_graph(run):
    line = "solve nodes.csv --edges links.csv --maximize value --rule connected --json"
    assert run(line).json["chosen"] == ["a", "b", "c"]
    assert run(f"{line} --edges-where open=1").json["chosen"] == ["a"]
    assert [each["chosen"] for each in run(f"{line} --by zone").json] == [["a", "b", "c"], ["e"]]
    assert "closes a cycle" in run(f"{line} --root a").err


def test_a_file_of_edges_names_its_own_items():
    graph = kf.read("links.csv", edges="links.csv")
    assert (type(graph), graph.ids, len(graph.edges)) == (kf.Graph, list("abcde"), 5)
    with pytest.raises(kf.InputError, match="columns of edges are not fields"):
        kf.solve(graph, minimize="length")


@pytest.mark.parametrize("key", ["links", "edges"])
def test_node_link_json_is_a_graph(key):
    document = nx.node_link_data(nx.cycle_graph(5), edges=key)
    Path("ring.json").write_text(json.dumps(document))
    assert kf.Problem(kf.read("ring.json"), subject_to="independent").count() == 11
    assert list(kf.read("ring.json", parent=False)) == [{"id": at} for at in range(5)]


def test_every_command_takes_a_graph(run):
    given = "nodes.csv --edges links.csv --maximize value --rule connected --json"
    assert run(f"count {given}").json == {"count": 22}
    assert [each["value"] for each in run(f"rank {given} --top 2").json] == [8, 5]
    assert run(f"sensitivity {given}").json[4] == {"id": "e", "value_with": 3, "value_without": 8}
    assert run(f"check {given} --chosen a,c").status == 1
    assert run(f"solve {given} --report out.html --output out.csv").status == 0
    assert "5 items and 5 edges" in Path("out.html").read_text("utf-8")


def test_each_edge_of_a_steiner_file_is_an_item_between_its_ends(run):
    graph = kf.read("hub.stp")
    assert graph.edges[:2] == [(1, "1-2"), (2, "1-2")]
    assert list(graph)[8] == {"id": "1-5", "cost": 1.5, "terminal": 0, "x": 0.5, "y": 0.5}
    [problem] = kf.read_problems("hub.stp")
    best = pickle.loads(pickle.dumps(problem.solve()))
    assert (problem.name, best.value) == ("hub", 4.5)
    assert best.chosen == [1, 3, 4, 5, "1-5", "3-5", "4-5#2"]
    assert run("solve hub.stp --rule forbid(5) --json").json["value"] == 9
    assert run("check hub.stp --chosen 1,3,4,5,1-5,3-5,3-4").status == 0


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("E 2 3 3", "E 2 6 3", "line 11: there is no node 6"),
        ("E 2 3 3", "E 2 3 -3", "line 11: the cost -3 is negative"),
        ("E 2 3 3", "E 2 3 x", "line 11"),
        ("E 2 3 3", "A 2 3 3", "no direction"),
        ("E 2 3 3\n", "", "announces 8 edges, and has 7"),
        ("T 4", "TP 4 10", "Only the plain problem"),
        ("Nodes 5", "Nodes 999999999", "far more than the edges name"),
        ("SECTION Coordinates", "SECTION MaximumDegrees", "Only the plain problem"),
        (STEINLIB[STEINLIB.index("T 4") :], "", "truncated"),
        (STEINLIB[STEINLIB.index("SECTION Term") :], "", 'no section "terminals"'),
    ],
    ids=range(10),
)
def test_a_faulty_steiner_file_is_refused(old, new, words):
    Path("hub.stp").write_text(STEINLIB.replace(old, new))
    for read in kf.read, kf.read_problems:
        with pytest.raises(kf.InputError, match=words):
            read("hub.stp")


def test_the_smaller_steiner_files_of_pace_have_their_published_optima(public_data, run):
    """The benchmark `networks` checks them all."""
    with (public_data / "steiner" / "optima.csv").open() as file:
        optima = {
            row["file"]: int(row["optimum"])
            for row in csv.DictReader(file)
            if int(row["nodes"]) < 300
        }
    found = {name: run("solve --json", public_data / "steiner" / name).json for name in optima}
    assert {name: each["value"] for name, each in found.items()} == optima
    assert {each["status"] for each in found.values()} == {"optimal"}
