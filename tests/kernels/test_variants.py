"""The uncompiled source and every variant give the same selections as the best variant."""

import json
import os
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from knapfold import kernels

pytestmark = [
    pytest.mark.skipif(not kernels.COMPILED, reason="the kernels are not compiled"),
    pytest.mark.xdist_group("variants"),
]


@cache
def share(variant):
    """The source, which is slow, gets the brief share."""
    module = "tests.kernels.reach" if variant == "python" else "tests.kernels.share"
    printed = subprocess.check_output(
        [sys.executable, "-W", "error::RuntimeWarning", "-m", module],
        cwd=Path(__file__).resolve().parents[2],
        env=os.environ | {"KNAPFOLD_KERNELS": variant},
        text=True,
        timeout=600,
    )
    *answers, last = printed.splitlines()
    return answers, json.loads(last)


@pytest.mark.parametrize("variant", ["python", "baseline", "avx2"])
def test_a_variant_gives_the_same_answers(variant):
    answers, about = share(variant)
    if variant == "avx2" and about["variant"] == "baseline":
        pytest.skip("this processor has no AVX2")
    assert about["variant"] == variant
    best = share(kernels.VARIANT)[0]
    if variant == "python":
        asked = {tuple(line.split()[:2]) for line in answers}
        best = [line for line in best if tuple(line.split()[:2]) in asked]
    assert answers == best


def test_an_unknown_variant_is_named():
    command = [sys.executable, "-c", "import knapfold.kernels"]
    env = os.environ | {"KNAPFOLD_KERNELS": "Python"}
    run = subprocess.run(command, env=env, capture_output=True, text=True, check=True)
    assert 'KNAPFOLD_KERNELS is "Python", and is ignored. Use avx512' in run.stderr


def test_the_share_reaches_every_module_of_kernels_and_answers_every_question():
    answers, about = share("python")
    typed = {
        f"knapfold.kernels.{path.stem}" for path in Path(kernels.__file__).parent.glob("*.pxd")
    }
    assert typed - {*about["ran"]} == set()
    lines = [line.split(" ", 2) for line in answers]
    answered = {kind for kind, _, answer in lines if not answer.isalpha()}
    assert answered == {line.split()[0] for line in share(kernels.VARIANT)[0]}
