"""A solution goes through plain pickle with its rules' source, as a problem goes to a worker."""

import linecache
import pickle
import subprocess
import sys
from dataclasses import dataclass

import knapfold as kf
from knapfold.runtime import serialisation

REPORT = "import pickle, sys; pickle.load(sys.stdin.buffer).report('page.html')"


@dataclass(frozen=True)
class Shift:
    pay: int


def test_a_reader_without_the_rules_file_reports_the_derivation(user, tmp_path):
    best = kf.solve({"pay": [3, 4, 5, 1]}, maximize="pay", subject_to=[user.rested])
    command = [sys.executable, "-c", REPORT]
    subprocess.run(command, input=pickle.dumps(best), cwd=tmp_path, check=True, timeout=120)
    assert "streak = 1" in (tmp_path / "page.html").read_text("utf-8")


def test_rows_come_back_in_the_readers_own_class():
    methods = dict(vars(Shift))
    copy = pickle.loads(pickle.dumps(kf.solve([Shift(3), Shift(-1)], maximize="pay")))
    assert copy.rows() == [Shift(3)]
    assert vars(Shift)["__eq__"] is methods["__eq__"]


def test_an_old_solution_does_not_hide_a_rules_file_that_was_edited_since(user, monkeypatch):
    old = pickle.dumps(kf.solve({"pay": [3]}, maximize="pay", subject_to=[user.rested]))
    monkeypatch.setitem(linecache.cache, user.__file__, (7, None, ["edited\n"], user.__file__))
    assert pickle.loads(old).value == 3
    assert linecache.getlines(user.__file__) == ["edited\n"]


def test_a_rule_that_refers_to_an_earlier_solution_reaches_a_worker():
    earlier = kf.solve({"pay": [3, 4]}, maximize="pay")

    def fewer(days):
        return sum(day.marked for day in days) < len(earlier.chosen)

    problem = kf.Problem({"pay": [3, 4]}, maximize="pay", subject_to=[fewer])
    assert serialisation.unpack(serialisation.pack(problem)).solve().chosen == [1]
