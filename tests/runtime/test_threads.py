"""Work on threads leaves the settings of the process as they were."""

import csv
import io
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import pytest

import knapfold as kf
from knapfold.muting import muted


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


def test_reading_files_leaves_the_limit_of_the_csv_module(pool):
    before, rows = csv.field_size_limit(), 'a"b,1\n' * 2000
    text = f"name,v\n{rows}{'x' * 2 * before},2\n".encode()
    assert set(pool.map(lambda _: len(kf.read(io.BytesIO(text))), range(16))) == {2001}
    assert csv.field_size_limit() == before
