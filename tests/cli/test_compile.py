"""What is left of compiling at run time, and what a user without a compiler is told."""

import json
import os
import random
import subprocess
import sys
from pathlib import Path

import pytest

from knapfold import kernels

PACK = ["solve", "items.csv", "--maximize", "value", "--rule", "weight <= 50", "--json"]


def run(*arguments, **variables):
    command, environment = [sys.executable, "-m", "knapfold", *arguments], os.environ | variables
    return subprocess.run(command, capture_output=True, text=True, timeout=240, env=environment)


@pytest.mark.skipif(not kernels.COMPILED, reason="the kernels are not compiled")
def test_compile_says_that_the_kernels_are_compiled(knapfold):
    status, out, err = knapfold("compile")
    assert (status, err) == (0, "")
    assert "are compiled" in out
    assert kernels.VARIANT in out
    assert knapfold("compile --quiet") == knapfold("compile -q") == (0, "", "")


@pytest.mark.parametrize("flags", [[], ["--quiet"]])
def test_compile_names_the_remedy_where_they_are_not(flags):
    ran = run("compile", *flags, KNAPFOLD_KERNELS="python")
    assert (ran.returncode, ran.stdout) == (0, "")
    assert "KNAPFOLD_KERNELS is set to python" in ran.stderr


@pytest.mark.parametrize("setting", ["always", "never"])
def test_the_variable_of_the_first_release_does_no_harm(folder, setting):
    ran = run(*PACK, KNAPFOLD_JIT=setting)
    assert (json.loads(ran.stdout)["value"], ran.stderr) == (220, "")


def test_without_compiled_kernels_only_large_problems_warn_and_only_once(folder):
    assert run(*PACK, KNAPFOLD_KERNELS="python").stderr == ""
    draw = random.Random(1)
    rows = [f"{day},{draw.randint(1, 999)}\n" for day in "ab" for _ in range(40_000)]
    Path("large.csv").write_text("day,value\n" + "".join(rows))
    flags = ["--maximize", "value", "--rule", "independent", "--by", "day", "--json", "--quiet"]
    ran = run("solve", "large.csv", *flags, KNAPFOLD_KERNELS="python")
    assert [each["status"] for each in json.loads(ran.stdout)] == ["optimal"] * 2
    (line,) = ran.stderr.splitlines()
    assert line.startswith("warning: knapfold's kernels run as plain Python")
