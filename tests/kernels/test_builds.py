"""Which build is used, and what a failed check does."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from knapfold import kernels
from knapfold.kernels.stamps import STAMP

pytestmark = pytest.mark.skipif(not kernels.COMPILED, reason="the kernels are not compiled")


def python(code, **variables):
    command, environment = [sys.executable, "-c", code], os.environ | variables
    return subprocess.run(command, capture_output=True, text=True, timeout=240, env=environment)


@pytest.fixture
def copy(tmp_path):
    source = Path(kernels.__file__).parents[1]
    return shutil.copytree(source, tmp_path / "knapfold") / "kernels"


def in_use(copy):
    code = "from knapfold.kernels import bands, why_slow; print(bands.__file__, why_slow())"
    ran = python(code, PYTHONPATH=str(copy.parents[1]), KNAPFOLD_KERNELS="")
    assert ran.stdout.startswith(str(copy))
    return ran.stdout


@pytest.mark.parametrize("name", ["walks.py", "view.pxd"])
def test_a_build_of_other_source_is_not_used(copy, name):
    assert "bands.py " not in in_use(copy)
    with (copy / name).open("a") as file:
        file.write("# changed\n")
    assert "bands.py " in (said := in_use(copy))
    assert "make kernels" in said


def test_a_build_that_did_not_finish_is_not_used(copy):
    (copy / "_baseline" / STAMP).unlink()
    assert "bands.py " in in_use(copy)


FAULTS = {
    "IndexError": "relax_runs(np.zeros(4, np.int64), 5, np.array([[0, 0, 1]]))",
    "OverflowError": "relax_runs(np.full(4, 2**62), 2, np.array([[0, 2, 2**62]]))",
}


@pytest.mark.skipif(kernels.VARIANT != "checked", reason="it needs `make test-checked`")
@pytest.mark.parametrize("fault", FAULTS)
def test_a_failed_check_ends_the_process_and_is_recorded(tmp_path, fault):
    code = f"import numpy as np; from knapfold.kernels.bands import relax_runs; {FAULTS[fault]}"
    ran = python(code, KNAPFOLD_FAILED_CHECKS=str(tmp_path / "failed"))
    assert ran.returncode != 0
    assert fault in ran.stderr
    assert "bands" in (tmp_path / "failed").read_text()
