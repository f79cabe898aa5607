"""From the command to the answer: whole processes on the suite's rows of 2,000 items."""

from __future__ import annotations

import compileall
import json
import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import knapfold
from benchmarks import suite
from benchmarks.harness import Table, check, duration, ratio, settings
from benchmarks.harness.timing import best_in_turn, stopwatch
from benchmarks.rows import optimum

_KNAPFOLD = Path(sys.executable).with_name("knapfold")
_NUMPY = [sys.executable, "-c", "import numpy"]
_HIGHS = [sys.executable, Path(__file__).with_name("peers") / "highs_script.py"]
_COLUMNS = ["Row", "import numpy", "knapfold", "Ratio", "First run", "Ratio", "HiGHS script"]


def run() -> None:
    table = Table("start", "A whole process of `knapfold solve --json`", _COLUMNS)
    with tempfile.TemporaryDirectory() as temporary:
        master = Path(temporary, "knapfold")
        shutil.copytree(Path(knapfold.__file__).parent, master, ignore=_BYTECODE)
        compileall.compile_dir(master, quiet=1)
        for name in filter(settings.wants, suite.names(2000)):
            _run_row(table, name, _install(master, Path(temporary, name)))
    if table.figures:
        table.note(_summary(table.figures))


_BYTECODE = shutil.ignore_patterns("__pycache__")


def _install(master: Path, folder: Path) -> Path:
    """A copy that has never run, with its bytecode, as pip leaves one."""
    shutil.copytree(master, folder / "knapfold")
    return folder


def _run_row(table: Table, name: str, folder: Path) -> None:
    instance, file = suite.make(name, settings.seed), folder / "items.csv"
    with file.open("w", newline="") as rows:
        instance.write(rows)
    rules = [f"--rule={rule}" for rule in instance.rules()]
    solve = [_KNAPFOLD, "solve", file, "--maximize", "value", *rules, "--json"]
    first, answer = _process(solve, folder)
    check(answer["status"] == "optimal", f"{name}: not proved")
    check(optimum(name) in (None, answer["value"]), f"{name}: the value is {answer['value']}")
    bare, later = best_in_turn([partial(_process, each, folder) for each in (_NUMPY, solve)])
    table.add(
        name,
        duration(bare.seconds),
        *(cell for t in (later.seconds, first) for cell in (duration(t), ratio(t / bare.seconds))),
        "" if settings.peers == "none" else _highs(name, instance, file, answer["value"]),
        numpy=bare.seconds,
        later=later.seconds,
        first_run=first,
    )


def _highs(name: str, instance: suite.Instance, file: Path, value: int) -> str:
    script = [*_HIGHS, file, instance.rule, str(instance.capacity), str(settings.cap)]
    try:
        seconds, answer = _process(script, file.parent, timeout=settings.cap)
    except subprocess.TimeoutExpired:
        return f"> {duration(settings.cap)}"
    check(answer["value"] == value, f"{name}: HiGHS has {answer['value']}, and knapfold {value}")
    return duration(seconds)


def _process(command: Sequence[Any], folder: Path, timeout: float = 60) -> tuple[float, Any]:
    """Its time and its JSON. `folder` is its home, and has its knapfold."""
    environment = {**os.environ, "PYTHONPATH": str(folder), "HOME": str(folder)}
    return stopwatch(
        lambda: json.loads(
            subprocess.check_output(command, env=environment, timeout=timeout) or "null"
        )
    )


def _summary(rows: list[dict[str, Any]]) -> str:
    def beside_numpy(key: str) -> str:
        ratios = [row[key] / row["numpy"] for row in rows]
        typical = duration(geometric_mean(row[key] for row in rows))
        return (
            f"{typical} in geometric mean, which is {ratio(geometric_mean(ratios))} the import of "
            f"NumPy, and at most {ratio(max(ratios))}"
        )

    return (
        f"The best of {settings.rounds} runs takes {beside_numpy('later')}. "
        f"The first run after installing takes {beside_numpy('first_run')}."
    )
