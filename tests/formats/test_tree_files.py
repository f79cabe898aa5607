import json
import pickle
from decimal import Decimal
from fractions import Fraction

import pytest

import knapfold as kf
from knapfold.formats.read import read_groups
from knapfold.formats.source import ReadWarning
from tests.formats.files import amounts, file, load

DEEP = 5_000
RECORDS = [{"id": "a", "value": 1.5}, {"id": "b", "value": 2}]
BUSES = "bus,type,load\n1,1,5\n2,3,0\n3,1,7\n"
LINES = "fbus,tbus,km,status\n1,2,0.5,1\n1,3,4,0\n3,2,2,1\n"


@pytest.mark.parametrize(
    "text",
    [
        json.dumps(RECORDS),
        "\n\n".join(map(json.dumps, RECORDS)),
        json.dumps({"count": 2, "items": RECORDS}),
        json.dumps({"id": ["a", "b"], "value": [1.5, 2]}),
        json.dumps({"columns": ["id", "value"], "data": [["a", 1.5], ["b", 2]]}),
        '[{"id": " a ", "value": "1.50"}, {"id": "b", "value": 2.0, "x": 1e999999999}]',
    ],
)
@pytest.mark.parametrize("name", ["items.json", "items.jsonl", "items"])
def test_json_holds_a_table_in_several_ways(text, name):
    items = load(text, name)
    assert (list(items.ids), amounts(items, "value")) == (["a", "b"], [1.5, 2])


def test_json_decimals_are_exact():
    assert amounts(load('[{"x": 0.10000000000000000001}]'), "x") == [Fraction(10**19 + 1, 10**20)]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[{"value": 1},\n {"value": "x"}]', 'a.json record 2, column "value": "x"'),
        ('{"value": 1}\n\n{"value": NaN}', 'a.json line 3, column "value": nan'),
        ('[{"value": 1},\n {"val', "line 2, .* truncated"),
        ('[{"value": 1},]', "no comma before a closing bracket"),
        ('[{"value": 1, "value": 2}]', '"value" twice'),
        ('[{"value": 1e999999999}]', "1,000 digits"),
        ('[{"id": 1e999999999, "parent": 1e999999998}]', "no item's id"),
        ('[{"value": ' + "9" * 5000 + "}]", "1,000 digits"),
        ("[[1, 2]]", "record 1: a list is not an object"),
        ('{"a": [{"x": 1}], "b": [{"y": 1}]}', "--sheet"),
        ('{"value": 1, "kids": [{"value": 2}]}', '--children "kids"'),
        ('{"name": "r", "kids": [{"value": 2, "kids": [{"value": 3}]}]}', '--children "kids"'),
        ('{"value": 1, "children": [{"value": 2}, 3]}', "Node 2 .* is 3"),
        ("[" * DEEP, "truncated"),
    ],
    ids=lambda each: each[:40],
)
def test_bad_json_is_refused(text, message):
    with pytest.raises(kf.InputError, match=message):
        load(text, "a.json").table.numbers("value")


def test_deep_files_are_read_and_pickled_without_recursion():
    nested = '{"x": [], "children": [' * (DEEP - 1) + '{"x": {}}' + "]}" * (DEEP - 1)
    for text in (nested, "(" * (DEEP - 1) + "a" + ")" * (DEEP - 1) + ";"):
        tree = pickle.loads(pickle.dumps(load(text, "deep")))
        assert tree.parents.tolist() == list(range(-1, DEEP - 1))


def test_a_size_on_leaves_only_is_zero_on_inner_nodes_and_no_bound_there():
    content = "id,parent,size\nr,,\na,r,\nb,a,2.5\nc,r,4\n"
    tree = load(content)
    assert amounts(tree, "size") == tree.table.values("size") == [0, 0, 2.5, 4]
    assert tree.table.texts("size") == ["", "", "2.5", "4"]
    rules = ["subtree_total('size', max='size')"]
    assert kf.solve(kf.read(file(content)), maximize="size", subject_to=rules).value == 6.5


@pytest.mark.parametrize("sizes", [("1", "", "2"), ("", "", "")])
def test_any_other_gap_is_refused_until_it_is_filled(sizes):
    content = "id,parent,size\nr,,{}\na,r,{}\nb,a,{}\n".format(*sizes)
    with pytest.raises(kf.InputError, match='--fill "size=0"'):
        amounts(load(content), "size")
    tree = load(content, fill=["Size=0.5"])
    assert amounts(tree, "size") == tree.table.values("size") == [float(s or 0.5) for s in sizes]


def test_a_parent_column_is_found_unasked_named_or_ignored():
    content = "ID,Parent,boss\n1.0,,2\n2.0,1,\n"
    assert load(content).parents.tolist() == [-1, 0]
    assert load(content, parent="boss").parents.tolist() == [1, -1]
    assert load(content, parent=False).kind == "list"
    with pytest.warns(ReadWarning, match='--parent "parent_id"'):
        assert load("id,parent_id\n1,\n2,1\n").kind == "list"


@pytest.mark.parametrize("root", [2, "2", "type=3", ["bus=2.0"]])
def test_edges_in_use_join_the_items_and_lend_them_their_fields(root):
    tree = load(BUSES, edges=file(LINES, "lines.csv"), edges_where=["status=1"], root=root)
    assert (list(tree.ids), tree.parents.tolist()) == ([1, 2, 3], [1, -1, 1])
    assert amounts(pickle.loads(pickle.dumps(tree)), "km") == [0.5, 0, 2]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"root": 2}, "lines.csv row 3: .* closes a cycle.* --edges-where"),
        ({"root": 2, "edges_where": "status=0"}, "row 2: no edges lead from the root to 1"),
        ({"root": 2, "edges_where": "status=7"}, 'no row where "status" is "7"'),
        ({"root": 2, "ends": "fbus,km"}, 'lines.csv row 2, column "km"'),
        ({"ends": "fbus,km"}, 'lines.csv row 2, column "km"'),
    ],
)
def test_bad_edges_are_refused(options, message):
    with pytest.raises(kf.InputError, match=message):
        load(BUSES, edges=file(LINES, "lines.csv"), **options)


def test_a_file_of_edges_alone_is_a_tree(tmp_path):
    path = tmp_path / "roads.csv"
    path.write_text("from,to,km\n1,b,3\n2,b,4\n")
    tree = kf.read(path, edges=path, root="b")
    assert list(tree) == [{"id": "1", "km": 3}, {"id": "b", "km": 0}, {"id": "2", "km": 4}]
    assert tree.parents == ["b", None, "b"]


def test_the_node_link_json_of_networkx_is_a_tree():
    text = '{"nodes": [{"id": 5}, {"id": 6}], "edges": [{"source": 5, "target": 6}]}'
    assert load(text, "graph.json", root=6).parents.tolist() == [1, -1]


def test_newick_has_names_lengths_and_the_fields_of_its_comments():
    text = "[&R] ((a_1:1e-1[&&NHX:S=x:B=90],'b:;''c' [no; (x)]:2)99:[&rate=0.5,r={1,2}]3,\nd e:4);"
    tree = load(text, "tree")
    assert tree.parents.tolist() == [-1, 0, 1, 1, 0]
    assert tree.table.values("name") == [None, "99", "a_1", "b:;'c", "d e"]
    assert tree.table.values("length") == [0, 3, Decimal("0.1"), 2, 4]
    assert tree.table.values("is_leaf") == [False, False, True, True, True]
    assert [tree.table.values(name)[2] for name in ("S", "B")] == ["x", 90]
    assert [tree.table.values(name)[1] for name in ("rate", "r")] == [0.5, "{1,2}"]
    assert list(load(text, "tree", id="name").ids) == ["#0", "99", "a_1", "b:;'c", "d e"]


NEXUS = """#nexus [a comment; with a semicolon]
begin taxa; taxlabels ant 'bee two' cat; end;
begin trees;
  translate 1 ant, 2 'bee two', 3 cat;
  tree first [&lnP=-1] = [&U] ((1:1,2:2)3:3,3:4);
  TREE * 'the second'=(1:5,2:6);
end;"""


def test_a_tree_of_a_nexus_file_is_chosen_by_name_or_number():
    assert load(NEXUS, tree=1).table.values("name") == [None, "3", "ant", "bee two", "cat"]
    assert amounts(load(NEXUS, tree="the second"), "length") == [0, 5, 6]
    assert load(NEXUS, tree="all").roots.tolist() == [0, 5]
    groups = read_groups(file(NEXUS), "tree", tree="all")
    assert [(name, len(tree)) for name, tree in groups] == [("first", 5), ("the second", 3)]
    with pytest.raises(kf.InputError, match=r"holds 2 trees.* --tree"):
        load(NEXUS)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("((a:1,b:2),c:1", "truncated"),
        ("((a,b),c;", r'character 9: a "\(" is never closed'),
        ("(a,b));", r'"\)" is out of place'),
        ("(a,b),c;", '"," is out of place'),
        ("(a,b)(c);", r'"\(" is out of place'),
        ("(a,\nb:x);", 'line 2, character 3: "x" is not a length'),
        ("(a:1:2);", '":" is out of place'),
        ("(a:1 2);", '"2" is out of place'),
        ("(a,'b);", "' is never closed"),
        ("(a[b,c);", r"\[ is never closed"),
        ("(a:1e999999999);", "1,000 digits"),
        ("#NEXUS begin data; end;", "no tree"),
    ],
)
def test_bad_newick_is_refused(text, message):
    with pytest.raises(kf.InputError, match=message):
        load(text, "a.nwk").table.numbers("length")
