"""Timing knapfold's whole call in a process of its own, and the cells that set it beside a peer."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import knapfold as kf
from benchmarks.harness import check, duration, isolated, ratio, timed
from benchmarks.peers import Attempt

Call = Callable[[], "kf.Solution"]
PEER_COLUMNS = ["knapfold", "Best peer", "Its time", "Ratio"]

_TIMEOUT = 300
"""Far above any target."""


class Case(NamedTuple):
    """A row. In the process that times it, `prepare(*arguments)` gives the call to time."""

    row: str
    prepare: Callable[..., Any]
    arguments: tuple


class Solved(NamedTuple):
    seconds: float
    value: Any
    chosen: list[Any]
    peak_bytes: int = 0


def measure(row: str, prepare: Callable[..., Call], *arguments: Any) -> Solved | None:
    """Time the call that `prepare(*arguments)` returns. It must give a proof, without HiGHS."""
    try:
        (solved, faults), peak_bytes = isolated(_solve, prepare, arguments, timeout=_TIMEOUT)
    except (ChildProcessError, TimeoutError) as error:
        check(False, f"{row}: {error}")
        return None
    for fault in faults:
        check(False, f"{row}: {fault}")
    return solved._replace(peak_bytes=peak_bytes)


def beside(solved: Solved, peer: Attempt | None) -> list[str]:
    """The cells under PEER_COLUMNS. A star marks a time kept from an earlier run."""
    if peer is None:
        return [duration(solved.seconds), "", "", ""]
    return [
        duration(solved.seconds),
        peer.peer if peer.proved else "no proof",
        "> " * (not peer.proved) + duration(peer.seconds) + "*" * peer.kept,
        ratio(peer.seconds / solved.seconds, at_least=not peer.proved),
    ]


def _solve(prepare: Callable[..., Call], arguments: tuple) -> tuple[Solved, list[str]]:
    seconds, solution = timed(prepare(*arguments))
    faults = [] if solution.status == "optimal" else ["not proved"]
    if any("HiGHS" in method for method in solution._methods):
        faults.append("knapfold handed it to HiGHS")
    return Solved(seconds, solution.value, list(solution.chosen)), faults
