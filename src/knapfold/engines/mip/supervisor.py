"""HiGHS can overrun its own limits, so it runs in another process, which is ended from here."""

from __future__ import annotations

import importlib.util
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

from knapfold.circuit.model import LayeredCircuit, Selection
from knapfold.circuit.passes.derivations import checked
from knapfold.engines.mip.formulation import formulate
from knapfold.runtime.limits import Budget

_POLL_SECONDS = 0.05
_WORKER = Path(__file__).with_name("worker.py")


def available() -> bool:
    frozen = getattr(sys, "frozen", False) or not sys.executable
    return not frozen and importlib.util.find_spec("highspy") is not None


def consult(circuit: LayeredCircuit, budget: Budget, nodes: int) -> Generator[Selection]:
    """The valid selections that HiGHS finds in this many nodes of its search, as they come.

    It works to tolerances, and has called a selection optimal that was not, even with numbers
    under 100,000. So its bounds are never read. If it fails, the selections simply end.
    """
    with closing(_reports({**formulate(circuit), "nodes": nodes}, budget)) as reports:
        for edges in reports:
            if selection := checked(circuit, edges):
                yield selection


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
