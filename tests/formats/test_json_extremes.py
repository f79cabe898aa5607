"""JSON that is very deep, or has very many different fields."""

import json
import subprocess
import sys

import pytest

import knapfold as kf
from knapfold.formats.read import read_groups
from tests.formats.files import file, load

SIZE = 10_000
SCATTERED = [{"value": 1, f"k{n}": 1} for n in range(SIZE)]


def test_deep_json_is_read_under_a_raised_recursion_limit():
    program = r"""
import io, sys, knapfold as kf
sys.setrecursionlimit(10**6)
node = r'{"note": "\\\"]}]}", "children": ['
print(len(kf.read(io.StringIO(node * 100_000 + "{}" + "]}" * 100_000))))
"""
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (0, "100001\n")


@pytest.mark.parametrize(
    "document",
    [
        SCATTERED,
        {f"item {n}": record for n, record in enumerate(SCATTERED)},
        {"value": 1, "children": SCATTERED[1:]},
        [record | {"id": n, "parent": n // 2} for n, record in enumerate(SCATTERED)],
    ],
    ids=["list", "keyed", "nested", "parents"],
)
def test_fields_that_nothing_uses_are_never_made_columns(document):
    items = kf.read(file(json.dumps(document), "a.json"))
    assert kf.solve(items, maximize="value").value == SIZE


def test_work_on_every_one_of_so_many_columns_is_refused():
    text = json.dumps(SCATTERED)
    table = load(text, "a.json").table
    for work in (
        lambda: [table.texts(name) for name in table.names],
        lambda: read_groups(file(text, "a.json"), "value"),
        lambda: load(json.dumps({f"c{n}": {n: 1} for n in range(SIZE)}), "a.json"),
    ):
        with pytest.raises(kf.InputError, match=r"10,000 objects with 10,00. different fields"):
            work()
