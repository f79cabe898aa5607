"""A forked worker inherits no lock that it would wait for."""

import multiprocessing
import subprocess
import sys

import pytest

PROGRAM = """
import multiprocessing
import knapfold as kf

def best(limit):
    items = {"value": range(60), "weight": range(1, 61)}
    return kf.solve(items, maximize="value", subject_to=[f"weight <= {limit}", "independent"]).value

limits = [100, 200, 300]
expected = list(map(best, limits))
with multiprocessing.get_context("fork").Pool(2) as pool:
    print(pool.map_async(best, limits).get(60) == expected)
"""


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
def test_a_pool_forked_after_a_solve_gives_the_same_values():
    printed = subprocess.check_output([sys.executable, "-c", PROGRAM], text=True, timeout=120)
    assert printed == "True\n"
