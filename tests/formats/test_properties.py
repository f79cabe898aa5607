"""Tables and trees are written and read again in every dialect, and valid input is damaged."""

import csv
import io
import json
import random
from contextlib import suppress
from decimal import Decimal

import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import knapfold as kf
from knapfold.formats.json_text import decode_deep
from tests.formats.files import amounts, file, load
from tests.formats.samples import PROBLEMS

pytestmark = pytest.mark.filterwarnings("ignore::knapfold.formats.source.ReadWarning")

NOTES = st.text('ab ,;\t|"\n.1é', max_size=6)
AMOUNTS = st.builds(
    lambda n, places: Decimal(n).scaleb(-places), st.integers(-(10**9), 10**9), st.integers(0, 4)
)


@st.composite
def trees(draw):
    """Rows in preorder."""
    rows, path = [], []
    for number in range(draw(st.integers(1, 7))):
        path = path[: draw(st.integers(1, len(path) or 1))]
        parent = path[-1] if path else None
        rows.append(
            {"id": f"{number:03}", "parent": parent, "length": draw(AMOUNTS), "note": draw(NOTES)}
        )
        path.append(rows[-1]["id"])
    return rows


def assert_same(tree, rows):
    assert list(tree.ids) == [row["id"] for row in rows]
    assert [None if at < 0 else tree.ids[at] for at in tree.parents] == [r["parent"] for r in rows]
    assert amounts(tree, "length") == [row["length"] for row in rows]


@settings(max_examples=150)
@given(trees(), st.randoms(use_true_random=True))
def test_every_dialect_gives_the_clean_result(rows, chance):
    def pick(*choices):
        return chance.choice(choices)

    mark, group = pick((".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0"))
    signs = str.maketrans({".": mark, ",": group, "-": pick("-", "\N{MINUS SIGN}")})
    dress, delimiter = pick("{}", " {} ", "{} €", "£{}"), pick(*",;\t")
    text = io.StringIO(pick("", f"sep={delimiter}\n") + pick("", "Parts\n\n"))
    text.seek(0, io.SEEK_END)
    quoting = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    writer = csv.writer(
        text, delimiter=delimiter, quoting=quoting, lineterminator=pick("\n", "\r\n")
    )
    writer.writerow(map(pick(str, str.upper, " {} ".format), rows[0]))
    rows = chance.sample(rows, len(rows))
    for row in rows:
        spelled = dress.format(f"{row['length']:,f}".translate(signs))
        writer.writerows([{**row, "length": spelled}.values(), *pick([], [[]], [[""] * 4])])
    encoding = pick("utf-8", "utf-8-sig", "utf-16", "cp1252")
    content = (
        text.getvalue().replace("\N{MINUS SIGN}", "-") if encoding == "cp1252" else text.getvalue()
    )
    content = content.encode(encoding)
    assert_same(load(content, decimal=mark, encoding=encoding), rows)
    # Unless some cell shows the mark, 1.234 may be either number. Three accents may be Cyrillic.
    is_shown = any(row["length"].as_tuple().exponent not in (0, -3) for row in rows)
    if is_shown and (encoding != "cp1252" or "ééé" not in text.getvalue()):
        assert_same(load(content), rows)


def nest(rows, parent=None):
    return [
        {"id": row["id"], "length": float(row["length"]), "children": nest(rows, row["id"])}
        for row in rows
        if row["parent"] == parent
    ]


def newick(node):
    below = f"({','.join(map(newick, node['children']))})" if node["children"] else ""
    return f"{below}'{node['id']}'[&x=1]:{node['length']}"


@settings(max_examples=30)
@given(trees())
def test_every_other_format_gives_the_clean_result(rows):
    flat = [{**row, "length": float(row["length"])} for row in rows]
    book, sheet = openpyxl.Workbook(), io.BytesIO()
    for row in [flat[0], *(each.values() for each in flat)]:
        book.active.append(list(row))
    book.save(sheet)
    lines = "\n".join(map(json.dumps, flat))
    [root] = nest(rows)
    for content in (
        json.dumps(flat),
        lines,
        json.dumps(root),
        sheet.getvalue(),
        pd.DataFrame(flat).to_parquet(),
    ):
        assert_same(load(content, "tree"), rows)
    for text in (f"{newick(root)};", f"#NEXUS\nbegin trees; tree t = {newick(root)}; end;"):
        assert_same(load(text, "tree.tre", id="name"), rows)


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | NOTES,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(NOTES, inner, max_size=3),
)


@given(JSON, st.sampled_from([None, 1]))
def test_the_deep_parser_agrees_with_the_json_module(value, indent):
    text = json.dumps(value, indent=indent)
    assert decode_deep(text, 0) == (value, len(text))


def use_table(content, name):
    table = load(content, name).table
    table.take([0] if len(table) else [])
    for column in table.names:
        for view in (table.numbers, table.values, table.codes, table.moments, table.texts):
            with suppress(kf.KnapfoldError):
                view(column)
    return table.rows(range(len(table)))


def use_problems(content, name):
    return list(kf.read_problems(file(content, name)))


DAMAGED = {
    "a.csv": (
        use_table,
        'Title\nid,parent,day,value\n1,,2024-01-31 10:00,"$1,250.5"\n2,1,1/2/24,-3\n',
    ),
    "b.csv": (
        use_table,
        "sep=;\nname;on;value\r\né;true;1.250,5\r\nb;false;2\r\nTotal;;1.252,5\r\n",
    ),
    "a.json": (
        use_table,
        '{"id": 1, "size": 2.5, "children": [{"id": "b", "x": [null]}, {"id": 3}]}',
    ),
    "b.json": (use_table, '{"nodes": [{"id": 1}], "columns": ["a"], "data": [[1]]}'),
    "c.json": (use_table, '{"id": [1, 2], "parent": [null, 1.0]}'),
    "a.jsonl": (use_table, '{"id": 1, "value": 2}\n{"id": 2, "parent": 1, "value": "3"}\n'),
    "a.nwk": (use_table, "[&R]((a:1[&&NHX:S=x],'b c':2e-1)9:[&r={1,2}]3,d);"),
    "a.nex": (use_table, "#NEXUS\nbegin trees; translate 1 a, 2 'b'; tree t = (1:1,2:2); end;"),
    **{layout: (use_problems, text) for layout, text in PROBLEMS.items()},
}
PIECES = [*(bytes([byte]) for byte in b"\"'()[]{},;:=.-\n\r\t\0\xff\xe9 019e"), b"1e999999999"]
PIECES += [b"null", b"[]", b"{}", b"\\ud800", "²".encode(), "٣".encode(), b"9" * 5000]


def damage(content, chance):
    for _ in range(chance.randint(1, 3)):
        start = chance.randrange(len(content) + 1)
        end = start + chance.choice([0, 0, 1, 1, 1, 2, 5, 1000])
        other = chance.randrange(len(content) + 1)
        piece = chance.choice(
            [b"", chance.choice(PIECES), chance.choice(PIECES), content[other : other + 6]]
        )
        content = content[:start] + piece + content[end:]
    return content


@pytest.mark.parametrize("name", DAMAGED)
def test_damaged_input_gives_a_result_or_a_knapfold_error(name, rounds=200):
    use, text = DAMAGED[name]
    chance, refused = random.Random(name), 0
    use(text.encode(), name)
    for _ in range(rounds):
        content = damage(text.encode(), chance)
        try:
            use(content, name)
        except kf.KnapfoldError:
            refused += 1
        except Exception as error:
            error.add_note(f"The input was {content[:300]!r}")
            raise
    assert 0 < refused < rounds
