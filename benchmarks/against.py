"""The same calls on this checkout and on another, in turn, so that both meet the same machine."""

from __future__ import annotations

import gc
import os
import pickle
import subprocess
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import knapfold
from benchmarks import many, networks, pisinger, prices, rows, scaling, ties
from benchmarks.contest import Case
from benchmarks.harness import Skipped, Table, check, duration, ratio, settings
from benchmarks.harness.timing import Timing, best_in_turn, stopwatch

CASES: dict[str, Callable[[], Iterator[Case]]] = {
    **{group: partial(rows.cases, group) for group in rows.GROUPS},
    "pisinger": pisinger.cases,
    "prices": prices.cases,
    "networks": networks.cases,
    "ties": ties.cases,
    "scaling": scaling.cases,
    "many": many.cases,
}

Ask = Callable[[Any], Any]


def run(name: str) -> None:
    if name not in CASES:
        raise Skipped(f"--against takes only {', '.join(CASES)}")
    title = (
        f"{name} beside another checkout: the best of {settings.rounds} in {settings.clock} time"
    )
    table = Table(f"{name}-against", title, ["Row", "This one", "The other", "Ratio"])
    with (
        _process(Path(sys.executable), Path(knapfold.__file__).parents[1]) as ours,
        _process(
            settings.against_python or Path(sys.executable), settings.against / "src"
        ) as theirs,
    ):
        for case in CASES[name]():
            if settings.wants(case.row):
                _run_row(table, case, ours, theirs)
    if ratios := [row["ratio"] for row in table.figures]:
        table.note(
            f"This checkout takes {ratio(geometric_mean(ratios))} as long in geometric mean, and "
            f"at most {ratio(max(ratios))}."
        )


def _run_row(table: Table, case: Case, *sides: Ask) -> None:
    for ask in sides:
        ask(case)
    ours, theirs = best_in_turn([partial(ask, None) for ask in sides])
    check(ours.result == theirs.result, f"{case.row}: the two checkouts disagree")
    share = ours.seconds / theirs.seconds
    table.add(case.row, duration(ours.seconds), duration(theirs.seconds), ratio(share), ratio=share)


@contextmanager
def _process(python: Path, source: Path) -> Iterator[Ask]:
    """Given a case, it prepares the call and runs it once. Given None, it times that call."""
    paths = os.pathsep.join(map(str, (source.resolve(), Path(__file__).resolve().parents[1])))
    # Release 0.1.0 would otherwise run small problems as plain Python.
    environment = {**os.environ, "PYTHONPATH": paths, "KNAPFOLD_JIT": "always"}
    command, pipe = [python, "-m", __name__], subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, env=environment) as process:

        def ask(message: Any) -> Any:
            pickle.dump(message, process.stdin)
            process.stdin.flush()
            return pickle.load(process.stdout)

        if not (loaded := ask(settings)).is_relative_to(source.resolve()):
            raise ChildProcessError(f"{python} loads {loaded}, and nothing in {source}")
        yield ask


def _serve() -> None:
    messages, replies = sys.stdin.buffer, sys.stdout.buffer
    vars(settings).update(vars(pickle.load(messages)))
    reply: Any = Path(knapfold.__file__).resolve()
    with redirect_stdout(sys.stderr):
        while True:
            pickle.dump(reply, replies)
            replies.flush()
            if not messages.peek():
                return
            if case := pickle.load(messages):
                call = case.prepare(*case.arguments)
            reply = _time(call)
            if case:
                gc.freeze()  # Collecting before each call must not take longer than the call.


def _time(call: Callable[[], Any]) -> Timing:
    gc.collect()
    seconds, result = stopwatch(call)
    solutions = result if isinstance(result, list) else [result]
    return Timing(seconds, [(each.status, each.value) for each in solutions])


if __name__ == "__main__":
    _serve()
