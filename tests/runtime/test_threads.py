"""Work on threads leaves the settings of the process as they were."""

import ast
import csv
import gc
import io
import runpy
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import knapfold as kf
from knapfold.runtime.muting import muted


@pytest.fixture
def pool():
    """Threads that take turns very often."""
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(4) as pool:
        yield pool
    sys.setswitchinterval(interval)


def test_blocks_that_overlap_mute_only_their_module_and_leave_no_filter(recwarn):
    before, first, second = list(warnings.filters), muted("noisy"), muted("noisy")
    first.__enter__()
    second.__enter__()
    first.__exit__(None, None, None)
    for module in "noisy", "noisy.neighbour":
        warnings.warn_explicit(module, UserWarning, "file", 1, module)
    second.__exit__(None, None, None)
    assert [str(each.message) for each in recwarn] == ["noisy.neighbour"]
    assert warnings.filters == before


def test_solving_many_leaves_the_filters_of_warnings(pool, tmp_path):
    def problem(number):
        """Each has a file and a pattern of its own to read."""
        rule = f"def rule(xs):\n    return sum(x.v for x in xs if x.marked) <= {number}\n"
        (path := tmp_path / f"rules{number}.py").write_text(f"{'unused = [1, 2]; ' * 500}\n{rule}")
        rules = [runpy.run_path(str(path))["rule"], f'pattern(".{{0,{number + 1}}}")']
        return kf.Problem({"v": [number]}, maximize="v", subject_to=rules)

    problems = [*map(problem, range(24))]
    problems[0].solve()  # Libraries add filters of their own when they are imported.
    before = list(warnings.filters)
    assert [each.value for each in kf.solve_many(problems, pool)] == [*range(24)]
    assert warnings.filters == before


def test_a_source_is_read_though_another_parse_cuts_in(tmp_path):
    """A collection during the parse is where another thread gets its turn."""
    interruptions = iter(range(3))

    def cut_in(*_):
        if sys._getframe(1).f_code is ast.parse.__code__ and next(interruptions, None) is not None:
            ast.parse("1")

    text = f"{'unused = [1, 2]; ' * 2000}\ndef rule(xs):\n    return not xs[0].marked\n"
    (path := tmp_path / "rules.py").write_text(text)
    rule = runpy.run_path(str(path))["rule"]
    gc.callbacks.append(cut_in)
    try:
        assert kf.solve({"v": [5, 2]}, maximize="v", subject_to=rule).value == 2
    finally:
        gc.callbacks.remove(cut_in)


def test_reading_files_leaves_the_limit_of_the_csv_module(pool):
    before, rows = csv.field_size_limit(), 'a"b,1\n' * 2000
    text = f"name,v\n{rows}{'x' * 2 * before},2\n".encode()
    assert set(pool.map(lambda _: len(kf.read(io.BytesIO(text))), range(16))) == {2001}
    assert csv.field_size_limit() == before
