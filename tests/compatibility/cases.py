"""Results of every kind, from the public interface alone, so that any release can make them.

Each has one best selection. Files are written to the working folder.
"""

import io
import json
import linecache
import math
import sys
import types
from datetime import datetime, timedelta
from decimal import Decimal
from fractions import Fraction
from pathlib import Path

import numpy as np

import knapfold as kf
from tests.compatibility.records import Fan, Fork, Nothing, Shift, Stop

PAY = [17, 33, 9, 65, 129, 5, 257, 3]
HOURS = [4, 6, 2, 7, 9, 1, 8, 3]
DAYS = [
    {"id": f"d{at}", "pay": pay, "hours": hours, "team": "ab"[at % 2], "km": 3 * at, "cap": 30}
    for at, (pay, hours) in enumerate(zip(PAY, HOURS, strict=True))
]
FAMILY = {"id": list("abcdefgh"), "parent": [None, *"aabbccg"], "pay": PAY, "hours": HOURS}
PACK = {"maximize": "pay", "subject_to": ["hours <= 20"]}
CASES = {}


def case(make):
    CASES[make.__name__] = make
    return make


def script():
    """script.py, run as a user's script is, under a name that holds no folder."""
    name, text = "users_script.py", Path(__file__).with_name("script.py").read_text("utf-8")
    linecache.cache[name] = len(text), None, text.splitlines(keepends=True), name
    module = types.ModuleType("users_script")
    sys.modules[module.__name__] = module  # dataclasses looks there.
    try:
        exec(compile(text, name, "exec"), vars(module))
    finally:
        del sys.modules[module.__name__]
    return module


def read(name, text, **options):
    Path(name).write_text(text, "utf-8")
    return kf.read(name, **options)


@case
def dicts():
    return kf.solve(DAYS, **PACK)


@case
def dataclasses():
    return kf.solve(list(map(Shift, PAY, HOURS)), maximize="profit", subject_to="hours <= 20")


@case
def named_tuples():
    return kf.solve([Stop("x", 3), Stop("y", 1)], minimize="fare", subject_to="count == 1")


@case
def columns():
    pay = [Decimal(each) / 4 for each in PAY]
    return kf.solve({"id": [9, 2, 7, 4, 5, 1, 3, 20], "pay": pay, "hours": HOURS}, **PACK)


@case
def arrays():
    columns = {"id": np.arange(5, 13), "pay": np.array(PAY) / 10, "hours": np.array(HOURS)}
    return kf.solve(columns, **PACK)


@case
def structured_array():
    rows = list(zip(PAY, HOURS, strict=True))
    return kf.solve(np.array(rows, [("pay", "i8"), ("hours", "i4")]), **PACK)


@case
def no_items():
    return kf.solve([], maximize="pay")


@case
def pandas_frame():
    import pandas

    frame = pandas.DataFrame(DAYS).astype({"id": object, "team": object, "cap": "Int64"})
    return kf.solve(frame.set_index("id"), **PACK)


@case
def polars_frame():
    import polars

    return kf.solve(polars.DataFrame(DAYS), **PACK)


@case
def arrow_table():
    import pyarrow

    return kf.solve(pyarrow.Table.from_pylist(DAYS), **PACK)


@case
def forest():
    tree = kf.Tree.from_parents(FAMILY | {"parent": [None, *"aab", None, *"ccg"]})
    rules = [kf.parent_first(), kf.subtree_total("hours", max=20), kf.segments(1, 2)]
    return kf.solve(tree, maximize="pay", subject_to=rules)


@case
def nested_tree():
    leaves = [{"name": "b", "pay": 2}, {"name": "c", "pay": 4}]
    tree = kf.Tree.from_nested({"name": "a", "pay": 5, "children": leaves})
    return kf.solve(tree, maximize="pay", subject_to=[kf.antichain(), kf.dominating()])


@case
def networkx_tree():
    import networkx

    graph = networkx.Graph([((0, 0), (0, 1), {"pay": 4}), ((0, 0), (1, 0), {"pay": -1})])
    tree = kf.Tree.from_networkx(graph, (0, 0))
    return kf.solve(tree, maximize="pay", subject_to=[kf.connected(), kf.require((0, 0))])


@case
def function_on_a_tree():
    return kf.solve(kf.Tree.from_parents(FAMILY), maximize="pay", subject_to=script().apart)


@case
def term():
    a, b, c, d = map(Shift, PAY[:4], HOURS)
    shape = Fork(a, Fan(b, [Fork(c, None, Nothing()), Fan(d, ())]), Nothing())
    return kf.solve(shape, maximize="pay", subject_to=kf.independent())


@case
def term_of_a_script():
    user = script()
    chain = user.Link({"pay": 3}, user.Link({"pay": 5}, user.End({"pay": 4})))
    return kf.solve(chain, maximize="pay", subject_to=user.spaced)


@case
def marks():
    rules = [kf.pattern("0*120*"), "hours <= 15"]
    return kf.solve(DAYS, maximize="pay", subject_to=rules, marks=["idle", "buy", "sell"])


@case
def quantities():
    return kf.solve(DAYS, **PACK, quantity="hours")


@case
def quantities_without_end():
    return kf.solve(DAYS, **PACK, quantity=math.inf)


@case
def quantities_told_apart():
    return kf.solve(DAYS[:3], maximize="pay", subject_to=kf.pattern("[01]2[01]"), quantity=2)


@case
def rules_on_lists():
    rules = [kf.runs(1, 2), kf.gaps(max=3), kf.window(3, 1, 2), kf.spacing("km", 2.5)]
    rules += [kf.running_total("hours", 0, "cap"), kf.segments(max=4)]
    return kf.solve(DAYS, maximize="pay", subject_to=rules)


@case
def rules_on_ids_and_groups():
    rules = [kf.require("d0", "d2"), kf.forbid("d6"), kf.excludes("d3", "d4")]
    rules += [kf.requires("d1", "d7"), kf.per_group("team", 1, {"a": 3, "b": None})]
    rules += [kf.per_group("team", max=15, total=2 * kf.count() + kf.total("hours"))]
    return kf.solve(DAYS, maximize="pay", subject_to=rules)


@case
def durations():
    starts = [datetime(2024, 1, 1) + timedelta(hours=at) for at in range(8)]
    rules = [kf.spacing("start", timedelta(hours=2)), kf.spacing("start", "90 min")]
    return kf.solve({"start": starts, "pay": PAY}, maximize="pay", subject_to=rules)


@case
def comparisons_and_logic():
    hours, count = kf.total("hours"), kf.count()
    rules = [(hours < 25) & (count > 1), (count == 3) | ~kf.independent(), count != 5]
    rules += [(hours / 3 + 1).between(Fraction(1, 3), 9.5), hours >= 0.5 * count]
    rules += [kf.rule("2 <= count <= 6") & "km <= 60 | connected", kf.dominating]
    return kf.solve(DAYS, maximize="pay", subject_to=rules)


@case
def ranked_objectives():
    goals = [kf.count, "hours - km", Decimal("0.5") * kf.total("pay") + 7]
    return kf.solve(DAYS, minimize=goals, subject_to="pay >= 300")


@case
def no_objective():
    return kf.solve(DAYS, subject_to="pay == 50 & count == 2")


@case
def functions():
    user = script()
    rules = [user.rested, user.three, kf.rule(user.within(24)) | "count == 0", user.overtime <= 14]
    return kf.solve(DAYS, maximize=[user.less_start_ups, user.net], subject_to=rules)


@case
def functions_that_hold_our_objects():
    user, table = script(), read("less.csv", "less,more\n0,1\n")
    chain = user.Link({"pay": 0}, user.End({"pay": 3}))
    rules = [user.unlike(dicts(), table), user.no_deeper_than(chain)]
    return kf.solve(DAYS, maximize="pay", subject_to=rules)


@case
def second_best():
    _, second, *_ = kf.Problem(DAYS[:4], **PACK).ranked()
    return second


@case
def frontier():
    rules = [script().rested, "count <= 3"]
    return kf.Problem(DAYS[:4], maximize="pay", subject_to=rules).frontier("hours")


@case
def csv_file():
    text = "id;pay;hours;day;code\nx;1,5;12;01/02/2024;007\ny;2,25;;13/02/2024;010\n"
    items = read("days.csv", text + "z;4;9;14/02/2024;011\n", fill={"hours": 3})
    return kf.solve(items, maximize="pay", subject_to=["hours <= 20", 'spacing(day, "2 days")'])


@case
def csv_tree_with_edges():
    Path("edges.csv").write_text("from,to,length\na,b,3\nc,a,4\nc,d,1\n")
    tree = read("nodes.csv", "id,pay\na,\nb,5\nc,\nd,7\n", edges="edges.csv", root="a")
    return kf.solve(tree, maximize="pay", subject_to=["parent_first", "length <= 5"])


@case
def graph():
    ring = kf.Graph.from_edges(DAYS, [(f"d{at}", f"d{(at + 3) % 8}") for at in range(8)])
    return kf.solve(ring, maximize="pay", subject_to=["hours <= 20", kf.connected()])


@case
def grid():
    return kf.solve(kf.Graph.grid(DAYS, 3), maximize="pay", subject_to=[kf.independent()])


@case
def json_file():
    return kf.solve(read("days.json", json.dumps([day | {"km": 0.5} for day in DAYS])), **PACK)


@case
def json_columns():
    return kf.solve(read("days.json", json.dumps({"pay": PAY, "hours": HOURS})), **PACK)


@case
def newick_file():
    tree = read("life.nwk", "((a:1,b:2.5)[&age=3]:5,(c:1.25,d:4):6);")
    return kf.solve(tree, maximize="length", subject_to=["parent_first", "count <= 3"])


@case
def excel_file():
    import xlsxwriter

    with xlsxwriter.Workbook(file := io.BytesIO()) as book:
        sheet = book.add_worksheet()
        for at, row in enumerate([["id", "pay", "hours"], ["x", 1.5, 12], ["y", 2.25, "9"]]):
            sheet.write_row(at, 0, row)
    Path("days.xlsx").write_bytes(file.getvalue())
    return kf.solve(kf.read("days.xlsx"), **PACK)


@case
def parquet_tree():
    import pyarrow.parquet

    pay = [None, None, None, 65, 129, 5, None, 3]
    pyarrow.parquet.write_table(pyarrow.table(FAMILY | {"pay": pay}), "family.parquet")
    return kf.solve(kf.read("family.parquet"), **PACK | {"subject_to": "count <= 2"})


def fields(result):
    """A result's public fields, with the type of each value showing."""
    if isinstance(result, kf.Frontier):
        return {"column": result.column, "solutions": [*map(fields, result)]}
    names = "status", "value", "bound", "chosen", "marks", "totals"
    return {name: repr(getattr(result, name)) for name in names}
