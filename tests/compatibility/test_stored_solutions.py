"""What any release pickled opens whole, and what this one pickles names nothing that may move."""

import copy
import dataclasses
import json
import linecache
import marshal
import pickle
import pickletools
import re
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import knapfold as kf
from knapfold.rules.catalogue import RULES
from knapfold.runtime import serialisation
from knapfold.stored import STORED_VERSION, code
from knapfold.stored.version1.marshalled import place_of
from tests.compatibility import cases
from tests.compatibility.cases import CASES, DAYS, fields

PICKLES = Path(__file__).with_name("pickles")
STORED = [(path.parent.name, path.stem) for path in sorted(PICKLES.glob("*/*.pickle"))]
ABSENT = "came through pickle without its code"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=["this Python", "another Python"])
def load(request, monkeypatch):
    """Load as a reader does that has none of the writer's files."""

    def load(pickled):
        with monkeypatch.context() as reader:
            reader.delitem(linecache.cache, "users_script.py", raising=False)
            if request.param == "another Python":
                reader.setattr(serialisation, "PYTHON", "3.99")
                reader.setattr(code, "marshal", None)
            return pickle.loads(pickled)

    return load


def stored(version, name):
    if (version, name) == ("1", "polars_frame"):
        import polars

        if not polars.__version__.startswith("2.2."):
            pytest.skip("this release of Polars need not read the pickles of Polars 2.2")
    return (PICKLES / version / f"{name}.pickle").read_bytes()


def page(result):
    result.report("page.html")
    return Path("page.html").read_text("utf-8")


def rows(result):
    if isinstance(result, kf.Frontier):
        return [*map(rows, result)]
    found = result.rows()
    return type(found), repr(found)


def assert_whole(opened, name):
    fresh = CASES[name]()
    assert type(opened) is type(fresh)
    assert opened == fresh
    assert fields(opened) == fields(fresh)
    assert rows(opened) == rows(fresh)
    assert page(opened) == page(fresh)


@pytest.mark.parametrize(("version", "name"), STORED)
def test_what_a_release_stored_opens_whole(version, name, load):
    opened = load(stored(version, name))
    assert fields(opened) == json.loads((PICKLES / version / "fields.json").read_text())[name]
    assert_whole(opened, name)


@pytest.mark.parametrize("name", CASES)
def test_what_is_stored_now_opens_whole(name, load):
    assert_whole(load(pickle.dumps(CASES[name]())), name)


def texts_in(pickled):
    """The text in a pickle, and in the pickles inside it."""
    rest = pickled
    while rest.startswith(pickle.PROTO):
        operations = list(pickletools.genops(rest))
        for _, argument, _ in operations:
            if isinstance(argument, str):
                yield argument
            elif isinstance(argument, bytes):
                with suppress(ValueError):
                    yield from texts_in(argument)
        rest = rest[operations[-1][2] + 1 :]


def private_modules(pickled):
    return {text for text in texts_in(pickled) if re.match(r"knapfold\.\w", text)}


@pytest.mark.parametrize("name", CASES)
def test_what_is_stored_now_names_no_private_module(name):
    assert private_modules(pickle.dumps(CASES[name]())) == set()


def test_an_old_pickle_is_stored_again_in_the_new_form():
    old = stored("1", name := "functions_that_hold_our_objects")
    assert "knapfold.solving.specification" in private_modules(old)
    again = pickle.dumps(pickle.loads(old))
    assert private_modules(again) == set()
    assert_whole(pickle.loads(again), name)


WATCHED_READER = """
import pickle, sys
sys.addaudithook(lambda event, about: event == "pickle.find_class" and print(about[0]))
pickle.load(sys.stdin.buffer).rows()
"""


def test_an_old_pickle_looks_for_no_private_module_but_that_of_the_results():
    command, old = [sys.executable, "-c", WATCHED_READER], stored("1", "csv_tree_with_edges")
    found = subprocess.check_output(command, input=old, timeout=120).split()
    assert {module for module in found if b"knapfold" in module} == {b"knapfold.results"}


def test_the_cases_cover_each_version_and_each_built_in_rule():
    assert {version for version, _ in STORED} == {str(at + 1) for at in range(STORED_VERSION)}
    text = Path(cases.__file__).read_text("utf-8")
    assert [name for name in RULES if f"kf.{name}(" not in text] == []


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_each_protocol_serves(protocol):
    assert_whole(pickle.loads(pickle.dumps(cases.frontier(), protocol)), "frontier")


@pytest.mark.parametrize("duplicate", [copy.copy, copy.deepcopy])
@pytest.mark.parametrize("name", ["functions", "frontier"])
def test_a_copy_is_whole(duplicate, name):
    assert_whole(duplicate(CASES[name]()), name)


def test_the_parts_of_a_solution_are_stored_in_the_same_way():
    best = cases.dicts()
    pickled = pickle.dumps(parts := [best.chosen, best.totals])
    assert (pickle.loads(pickled), private_modules(pickled)) == (parts, set())
    assert [*map(type, pickle.loads(pickled))] == [*map(type, parts)]


def test_solutions_of_one_problem_store_its_data_once():
    items = [day | {"note": f"{day['id']} is unique"} for day in DAYS]
    frontier = kf.Problem(items, maximize="pay").frontier("hours")
    assert len(frontier) > 5
    assert pickle.dumps(frontier).count(b"d3 is unique") == 1


def test_a_pickle_from_a_newer_release_says_so():
    with pytest.raises(kf.InputError, match="Upgrade knapfold"):
        kf._restore(STORED_VERSION + 1, "solution", {})


def holding(*things):
    def few(days):
        return len(things) > 0 and sum(day.marked for day in days) <= 2

    return few


def test_a_function_may_hold_any_of_our_public_objects():
    tree, rule = kf.Tree.from_parents(cases.FAMILY), kf.runs(2) & (kf.count() < 3)
    problem = kf.Problem(DAYS, **cases.PACK, name="week")
    held = [tree, rule, kf.total("pay"), problem, problem.check(["d0"]), kf.Tree, kf.Infeasible]
    best = kf.solve(DAYS, maximize="pay", subject_to=holding(*held))
    pickled = pickle.dumps(best)
    assert private_modules(pickled) == set()
    [cell] = pickle.loads(pickled)._specification.rules[0].function.__closure__
    assert repr(list(cell.cell_contents)) == repr(held)


def test_a_function_that_holds_its_own_solution_is_stored_once():
    items = [{"pay": 1, "note": (note := "ab" * 9)}]
    best = kf.solve(items, maximize="pay", subject_to=holding(found := []))
    found.append(best)
    assert (pickled := pickle.dumps(best)).count(note.encode()) == 1
    assert page(pickle.loads(pickled)) == page(best)


def test_a_function_that_cannot_be_pickled_loses_only_the_derivation():
    best = kf.solve(DAYS, maximize="pay", subject_to=[holding(threading.Lock()), "hours <= 20"])
    opened = pickle.loads(pickle.dumps(best))
    assert (opened, opened.rows()) == (best, best.rows())
    assert f"few {ABSENT}" in page(opened)
    assert "17, with 3 to spare" in page(opened)


def test_a_function_whose_library_is_missing_loses_only_the_derivation(monkeypatch):
    best = kf.solve(DAYS, maximize="pay", subject_to=holding(pickletools))
    pickled = pickle.dumps(best)
    monkeypatch.setitem(sys.modules, "pickletools", None)
    assert pickle.loads(pickled).rows() == best.rows()
    assert ABSENT in page(pickle.loads(pickled))


def test_data_that_cannot_be_pickled_loses_no_field():
    best = kf.solve([{"pay": 3, "lock": threading.Lock()}], maximize="pay")
    opened = pickle.loads(pickle.dumps(best))
    assert opened == best
    with pytest.raises(kf.InputError, match="without its data"):
        opened.rows()


def test_another_python_does_not_guess_between_two_lambdas_of_one_line(monkeypatch):
    pay, hours = kf.total(lambda day: day.pay), kf.total(lambda day: day.hours)
    pickled = pickle.dumps(best := kf.solve(DAYS, maximize=pay, subject_to=hours <= 20))
    monkeypatch.setattr(serialisation, "PYTHON", "3.99")
    assert pickle.loads(pickled).rows() == best.rows()
    assert ABSENT in page(pickle.loads(pickled))


WRITER = """
import dataclasses, pickle, sys, typing
import knapfold as kf

@dataclasses.dataclass(frozen=True, order=True)
class Shift:
    pay: int
    tags: tuple = ()

class Stop(typing.NamedTuple):
    pay: int
    name: str = "x"

def one(items):
    return sum(item.marked for item in items) == 1

items = [[kind(1), kind(2)] for kind in (Shift, Stop)]
pickle.dump([kf.solve(each, maximize="pay", subject_to=one) for each in items], sys.stdout.buffer)
"""


def test_records_of_a_script_keep_their_methods_after_the_script_has_changed(load):
    Path("writer.py").write_text(WRITER)
    pickled = subprocess.check_output([sys.executable, "writer.py"], timeout=120)
    Path("writer.py").write_text("def one(items): ...\n")
    texts = "Shift(pay=2, tags=())", "Stop(pay=2, name='x')"
    for best, text in zip(load(pickled), texts, strict=True):
        [row] = best.rows()
        assert (repr(row), {row}, row > type(row)(1)) == (text, {type(row)(2)}, True)
        assert "Circuit" in page(best)


def test_the_place_of_marshalled_code_is_read_without_loading_it():
    def odd(é):
        return lambda: (é, 2**70, -(2**40), 1.5, 2j, b"", ..., é in {1, "ü"}, "x" * 300, é[1:2])

    for module in dataclasses, pickletools, np.ma.core:
        for each in code._nested(compile(Path(module.__file__).read_bytes(), "ß.py", "exec")):
            assert place_of(marshal.dumps(each)) == code.Place.of(each)
    assert place_of(marshal.dumps(odd(1).__code__)) == code.Place.of(odd(1).__code__)
