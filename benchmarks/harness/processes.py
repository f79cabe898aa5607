"""Work in a process of its own: it has its own peak memory, and can be ended from outside."""

from __future__ import annotations

import multiprocessing
import os
import re
import resource
import traceback
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.harness.settings import Settings, settings


class Run(NamedTuple):
    result: Any
    peak_bytes: int
    """The peak resident size of the whole process, with the interpreter and its imports."""


class Worker:
    """Runs `task(send, *arguments)` in a new interpreter. What it sends arrives by `receive`."""

    def __init__(self, task: Callable[..., None], *arguments: Any, core: int | None = None) -> None:
        context = multiprocessing.get_context("spawn")
        self.connection, theirs = context.Pipe(duplex=False)
        self._process = context.Process(
            target=_serve, args=(theirs, settings, core, task, arguments)
        )
        self._process.start()
        theirs.close()

    def receive(self, timeout: float | None = None) -> Any:
        if not self.connection.poll(timeout):
            raise TimeoutError(f"no answer within {timeout:g} s")
        try:
            message = self.connection.recv()
        except EOFError:
            raise ChildProcessError("the process ended without an answer") from None
        if isinstance(message, ChildProcessError):
            raise message
        return message

    def end(self, grace: float = 0) -> None:
        self._process.join(grace)
        self._process.kill()
        self._process.join()
        self.connection.close()


def isolated(function: Callable[..., Any], *arguments: Any, timeout: float = 600) -> Run:
    """Call a module-level function in a new process. Raises TimeoutError or ChildProcessError."""
    worker = Worker(_measure, function, arguments)
    try:
        return worker.receive(timeout)
    finally:
        worker.end(grace=1)


def _measure(send: Callable[[Any], None], function: Callable[..., Any], arguments: tuple) -> None:
    send(Run(function(*arguments), _peak_bytes()))


def _serve(
    connection: Connection,
    inherited: Settings,
    core: int | None,
    task: Callable[..., None],
    arguments: tuple,
) -> None:
    vars(settings).update(vars(inherited))
    if core is not None and hasattr(os, "sched_setaffinity"):
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cores[core % len(cores)]})
    try:
        task(connection.send, *arguments)
    except Exception:
        connection.send(ChildProcessError(traceback.format_exc()))


def _peak_bytes() -> int:
    # On Linux, getrusage would include the peak of the process that started this one.
    status = Path("/proc/self/status")
    if status.exists() and (line := re.search(r"VmHWM:\s*(\d+) kB", status.read_text())):
        return int(line[1]) * 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
