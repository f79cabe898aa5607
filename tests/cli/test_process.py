"""What only a process of its own shows: pipes, signals and terminals."""

import json
import os
import select
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

from knapfold.kernels import COMPILED

pty = pytest.importorskip("pty")

KNAPFOLD = [sys.executable, "-m", "knapfold"]
PACK = ["--maximize", "value", "--rule", "weight <= 50"]
PATIENCE = 240
AS_TEXT = {"capture_output": True, "text": True, "timeout": PATIENCE}


def run(*arguments, **options):
    return subprocess.run([*KNAPFOLD, *arguments], **AS_TEXT, **options)


@contextmanager
def started(*arguments, **options):
    with subprocess.Popen([*KNAPFOLD, *arguments], stdout=subprocess.PIPE, **options) as process:
        try:
            yield process
        finally:
            process.kill()


def read_until(terminal, wanted):
    seen = b""
    with suppress(OSError):
        while wanted not in seen and select.select([terminal], [], [], PATIENCE)[0]:
            seen += os.read(terminal, 4096)
    assert wanted in seen
    return seen


def assert_valid_with_a_bound(solved, weights, capacity):
    weight = sum(weights[position] for position in solved["chosen"])
    assert solved["status"] == "feasible"
    assert 0 < weight <= capacity
    assert weight + len(solved["chosen"]) == solved["value"] < solved["bound"]


UNNEEDED = """
    charset_normalizer cloudpickle concurrent cython distributed greenery highspy jinja2 narwhals
    numpy.ma numpy.random pandas psutil rich knapfold.engines.pareto knapfold.questions
    knapfold.report.page knapfold.solving.explanation knapfold.stored.payloads
    knapfold.automata.replay knapfold.automata.tallies knapfold.circuit.lowering.copies
    knapfold.circuit.lowering.refining knapfold.circuit.lowering.unlimited
    knapfold.derive.plain.exact knapfold.derive.roads knapfold.engines.dense.envelopes
    knapfold.rules.balances knapfold.rules.groups sysconfig
"""


@pytest.mark.parametrize("file", ["items.csv", "tree.csv"])
def test_solving_for_json_imports_only_what_it_needs(folder, file):
    watched = {**os.environ, "PYTHONPROFILEIMPORTTIME": "1"}
    ran = run("solve", file, *PACK, "--rule", "independent", "--json", env=watched)
    with_numpy = subprocess.run([sys.executable, "-c", "import numpy"], env=watched, **AS_TEXT)
    imported, anyway = (
        {line.rpartition("|")[2].strip() for line in each.stderr.splitlines()}
        for each in (ran, with_numpy)
    )
    assert (ran.returncode, "knapfold.problem" in imported) == (0, True)
    assert (imported - anyway) & {*UNNEEDED.split()} <= (set() if COMPILED else {"cython"})


def test_standard_input(folder):
    ran = run("solve", "-", *PACK, "--json", input=Path("items.csv").read_text())
    assert (json.loads(ran.stdout)["value"], ran.stderr) == (220, "")
    ran = run("solve", "-", "--json", input="3 50\n60 10\n100 20\n120 30\n")
    assert json.loads(ran.stdout)["value"] == 220


def test_a_file_on_standard_input_is_not_overwritten(folder):
    with Path("items.csv").open() as file:
        assert run("solve", "-", *PACK, "--output", "items.csv", stdin=file).returncode == 2


def test_a_reader_that_leaves_is_no_error_and_the_output_is_still_written(folder):
    flags = ["solve", "items.csv", *PACK, "--output", "plan.csv"]
    with started(*flags, stderr=subprocess.PIPE) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait(PATIENCE)) == (b"", 0)
    assert Path("plan.csv").exists()


def test_the_time_limit_covers_reading(folder):
    with started(
        "solve", "-", *PACK, "--json", "--time-limit", "0.2", stdin=subprocess.PIPE
    ) as process:
        assert process.wait(PATIENCE) == 3
        assert "while reading" in json.load(process.stdout)["error"]


def test_ctrl_c_and_a_time_limit_give_the_best_so_far(hard):
    flags = ["solve", "hard.csv", "--maximize", "value", "--rule", f"weight <= {hard[1]}", "--json"]
    terminal, screen = pty.openpty()
    with started(
        *flags, stderr=screen, env={**os.environ, "TERM": "xterm", "COLUMNS": "120"}
    ) as process:
        os.close(screen)
        read_until(terminal, b"gap ")
        process.send_signal(signal.SIGINT)
        read_until(terminal, b"Ctrl-C")
        assert process.wait(PATIENCE) == 130
        assert_valid_with_a_bound(json.load(process.stdout), *hard)
    os.close(terminal)

    ran = run(*flags, "--time-limit", "4")
    assert ran.returncode == 3
    assert_valid_with_a_bound(json.loads(ran.stdout), *hard)


INTERRUPTED_IMPORT = """
import runpy, signal, sys

sys.addaudithook(
    lambda event, about: event == "import" and about[0] == {!r} and signal.raise_signal(2)
)
runpy.run_module("knapfold", run_name="__main__")
"""


@pytest.mark.parametrize("module", ["click", "numpy"])
def test_ctrl_c_during_the_start_prints_no_traceback(module):
    command = [sys.executable, "-c", INTERRUPTED_IMPORT.format(module), "--version"]
    ran = subprocess.run(command, **AS_TEXT)
    assert (ran.returncode, ran.stdout, ran.stderr) == (130, "", "")
