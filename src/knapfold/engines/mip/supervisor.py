"""HiGHS can overrun its own limits, so it runs in another process, which is ended from here."""

from __future__ import annotations

import importlib.util
import math
import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Generator
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np

from knapfold.budget import Budget
from knapfold.circuit.model import Circuit, Selection
from knapfold.engines.mip.program import checked, formulate

_LARGEST_NUMBER, _LARGEST_TOTAL = 10**5, 10**8
"""HiGHS's tolerances are 1e-6 to 1e-9. Past these sizes they could hide a whole unit."""
_NODES_WITHOUT_TRUST = 200
_POLL_SECONDS = 0.05
_WORKER = Path(__file__).with_name("worker.py")


def available() -> bool:
    frozen = getattr(sys, "frozen", False) or not sys.executable
    return not frozen and importlib.util.find_spec("highspy") is not None


def trustworthy(circuit: Circuit) -> bool:
    """Whether the numbers are small enough for a proof in floating point to be believed."""
    numbers = np.abs(np.hstack([circuit.steps, circuit.value[:, None]]))
    by_layer = np.maximum.reduceat(numbers, circuit.edge_start[circuit.layer_start[:-1]])
    return bool(by_layer.max() <= _LARGEST_NUMBER and by_layer.sum(axis=0).max() <= _LARGEST_TOTAL)


def consult(
    circuit: Circuit, budget: Budget, known: float = -math.inf
) -> Generator[tuple[Selection | None, float]]:
    """HiGHS's findings as they come: a selection checked exactly, and a bound on the value.

    A bound is infinite unless it can be trusted, and minus infinity if nothing is valid. Without
    trust HiGHS only looks briefly for selections. If it fails, the findings simply end. Some valid
    selection of the circuit is `known` to be worth this much.
    """
    trusted = trustworthy(circuit)
    options = {} if trusted else {"mip_max_nodes": _NODES_WITHOUT_TRUST}
    with closing(_reports({**formulate(circuit), "options": options}, budget)) as reports:
        for edges, bound, complete in reports:
            selection = None if edges is None else checked(circuit, edges)
            # One answer that fails the check shows that the tolerances matter here.
            trusted = trusted and (edges is None or selection is not None)
            known = max(known, selection.value) if selection else known
            trusted = trusted and bound + 0.5 >= known
            if complete and selection is not None and abs(bound - selection.value) > 0.5:
                trusted = False
            yield selection, bound + 0.5 if trusted else math.inf


def _reports(program: dict[str, Any], budget: Budget) -> Generator[Any]:
    import psutil

    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(filter(None, sys.path))}
    try:
        worker = subprocess.Popen(
            [sys.executable, "-P", str(_WORKER)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env=environment,
        )
    except OSError:
        return
    inbox: queue.SimpleQueue[Any] = queue.SimpleQueue()
    relay = threading.Thread(target=_relay, args=(worker, program, inbox), daemon=True)
    try:
        relay.start()
        while True:
            budget.check()
            with suppress(psutil.Error):
                if psutil.Process(worker.pid).memory_info().rss > budget.memory:
                    return
            with suppress(queue.Empty):
                if (report := inbox.get(timeout=_POLL_SECONDS)) is None:
                    return
                yield report
    finally:
        worker.kill()
        worker.wait()
        relay.join()


def _relay(worker: Any, program: dict[str, Any], inbox: queue.SimpleQueue[Any]) -> None:
    """Pipes block, so a thread serves them. None in the inbox says that the worker has ended."""
    try:
        with suppress(OSError, EOFError, pickle.UnpicklingError), worker.stdin, worker.stdout:
            pickle.dump(program, worker.stdin)
            worker.stdin.flush()
            while True:
                inbox.put(pickle.load(worker.stdout))
    finally:
        inbox.put(None)
