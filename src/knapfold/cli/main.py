"""The program's start and end. It imports little, so that Ctrl-C is heeded from the first."""

from __future__ import annotations

import gc
import io
import os
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from typing import NoReturn

from knapfold.cli.status import Status

_OBJECTS_BETWEEN_COLLECTIONS = 50_000
"""A small problem is then solved before the first."""


def main(arguments: Sequence[str] | None = None) -> NoReturn:
    """Run a command, by default that of this process, and exit with its status."""
    owns_process = arguments is None
    with _starting() if owns_process else nullcontext():
        _prepare_streams()
        from knapfold.cli.commands import run
    status = run(arguments)
    if owns_process and status in (Status.LIMIT, Status.INTERRUPTED):
        os._exit(status)  # All is flushed, and Python would wait for threads that still work.
    if owns_process:
        gc.freeze()  # Python would search everything for garbage on its way out.
    sys.exit(status)


@contextmanager
def _starting() -> Iterator[None]:
    """Imports make many objects and no garbage, so the collector need never look at them."""
    gc.disable()
    with _leaving_on_ctrl_c():
        yield
    gc.freeze()
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    gc.enable()


@contextmanager
def _leaving_on_ctrl_c() -> Iterator[None]:
    """An import may swallow a KeyboardInterrupt, or turn it into an ImportError."""
    earlier = signal.getsignal(signal.SIGINT)
    if earlier is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, lambda *_: os._exit(Status.INTERRUPTED))
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, earlier)


def _prepare_streams() -> None:
    """A job may be started with a stream closed, or with an encoding that lacks a user's text."""
    for name, mode in ("stdin", "r"), ("stdout", "w"), ("stderr", "w"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
