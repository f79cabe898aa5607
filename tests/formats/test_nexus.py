import dendropy
import pytest

import knapfold as kf
from tests.formats.files import amounts, load

TREES = "BEGIN TREES;\n TREE one = ((1:1,3:1):2,2:3);\nEND;\n"
TAXA = "BEGIN TAXA; DIMENSIONS NTAX=3; TAXLABELS ant 'bee two' cat; END;\n"
NESTED = "[" * 5000 + "it's; (deep)" + "]" * 5000


def leaves(tree):
    return [row["name"] for row in map(tree.table.record, range(len(tree))) if row["is_leaf"]]


@pytest.mark.parametrize("options", [{}, {"format": "nexus"}])
@pytest.mark.parametrize(
    "opening",
    [
        "",
        "[!Made on 1 May; #1\n]\n",
        "[a]\n#NEXUS\n",
        "[[a] b]",
        "[{a}]",
        NESTED,
        f"#NEXUS{NESTED}",
    ],
    ids=range(7),
)
def test_a_file_may_open_with_comments_and_lack_its_first_line(opening, options):
    assert leaves(load(opening + TAXA + TREES, "any", **options)) == ["ant", "cat", "bee two"]


def test_comments_nest_to_any_depth_but_not_within_quotes():
    tree = load(f"{NESTED}('a[[b':1{NESTED},c[&range=[1[2]]]:{NESTED}2);", "any")
    assert (leaves(tree), amounts(tree, "length")) == (["a[[b", "c"], [0, 1, 2])
    assert tree.table.values("range") == [None, None, "[1[2]]"]
    with pytest.raises(kf.InputError, match=r"character 3: the \[ is never closed"):
        load("(a[[[b]],c);", "a.nwk")


@pytest.mark.parametrize("header", ["Begin date;value", "[Parts]\nid;value", "(Draft)\nid;value"])
def test_a_table_that_begins_alike_is_still_a_table(header):
    assert amounts(load(f"{header}\nx;1\ny;2\n", "any"), "value") == [1, 2]


def with_matrix(form, rows, characters=4):
    return (
        f"#NEXUS\nBEGIN DATA; DIMENSIONS NTAX=3 NCHAR={characters};\n"
        f"FORMAT {form};\nMATRIX\n{rows}\n;\nEND;\n{TREES}"
    )


@pytest.mark.parametrize(
    ("form", "rows"),
    [
        ("DATATYPE=DNA", "ant ACGT\n'bee two' ACGT\ncat ACGT"),
        ("DATATYPE=DNA GAP=- INTERLEAVE=NO", "ant AC\nG-\n'bee two'\nA C[x[y]] GT cat ACGT"),
        ("DATATYPE=DNA INTERLEAVE", "ant AC\n'bee two' AC\ncat AC\n\nant GT\n'bee two' GT\ncat GT"),
        ('DATATYPE=STANDARD SYMBOLS="0 1"', "ant 0{01}1(01)\n'bee two' 0 1 1 0\ncat 0011"),
        ("DATATYPE=CONTINUOUS", "ant 0.5 1 2 3\n'bee two' 1.25 1 2 3\ncat 10 1 2 3"),
    ],
)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_taxa_are_numbered_by_the_rows_of_a_data_block(form, rows, ending):
    text = with_matrix(form, rows)
    peer = dendropy.DataSet.get(data=text, schema="nexus").tree_lists[0][0]
    assert leaves(load(text, "any")) == [leaf.taxon.label for leaf in peer.leaf_nodes()]
    assert leaves(load(text.replace("\n", ending), "any")) == ["ant", "cat", "bee two"]


@pytest.mark.parametrize(
    ("form", "rows"),
    [("TRANSPOSE", "c1 010\nc2 110\nc3 111"), ("NOLABELS", "010 110 111"), ("LABELS=NO", "0" * 9)],
)
@pytest.mark.filterwarnings("error")
def test_a_matrix_whose_rows_name_no_taxa_leaves_the_numbers(form, rows):
    assert leaves(load(with_matrix(form, rows, characters=3), "any")) == ["1", "3", "2"]


def test_a_matrix_that_does_not_fit_matters_only_if_a_tree_uses_its_numbers():
    text = with_matrix("DATATYPE=DNA", "ant ACGT\nbee ACGT\ncat ACGT", characters=5)
    with pytest.warns(UserWarning, match=r"line 4, .* TAXLABELS"):
        assert leaves(load(text, "any")) == ["1", "3", "2"]
    assert leaves(load(text.replace("(1:1,3:1):2,2:3", "ant,cat"), "any")) == ["ant", "cat"]
