"""What standard error shows while the work goes on."""

from __future__ import annotations

import queue
import sys
import threading
import time
from collections.abc import Iterator
from typing import Self

from rich.text import Text

from knapfold import jit
from knapfold.cli import terminal
from knapfold.cli.displays import standing
from knapfold.results import Progress

_PATIENCE_SECONDS = 1.0
_TICK_SECONDS = 0.1
_COMPILING = 'Compiling kernels, which happens once. "knapfold compile" does all of it ahead.'


class Monitor:
    """A thread that gives notices and, on a terminal, draws progress after the first second."""

    def __init__(self, started: float, quiet: bool, announce_compiling: bool = True) -> None:
        self.activity = "Reading"
        self.standing = ""
        self._started, self._quiet = started, quiet
        self._announce_compiling = announce_compiling
        self._notices: queue.SimpleQueue[str] = queue.SimpleQueue()
        self._done = threading.Event()
        self._thread = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._thread.join()
        for message in self._news():
            terminal.tell(message)

    def searching(self, progress: Progress) -> None:
        """The callback of `Problem.solve`."""
        self.activity = progress.phase.capitalize()
        if progress.value is not None:
            proof = standing(progress.value, progress.bound)
            self.standing = f"best {terminal.spell(progress.value)}, {proof}"
        elif progress.bound is not None:
            self.standing = f"bound {terminal.spell(progress.bound)}"

    def counting(self, done: int, total: int) -> None:
        """The callback of `solve_many`."""
        self.standing = f"{done:,} of {total:,} problems"

    def notice(self, message: str) -> None:
        if not self._quiet:
            self.warn(message)

    def warn(self, message: str) -> None:
        """A notice that --quiet does not hide."""
        self._notices.put(message)

    def _news(self) -> Iterator[str]:
        if self._announce_compiling and jit.mode.compiling:
            self._announce_compiling = False
            self.notice(_COMPILING)
        while not self._notices.empty():
            yield self._notices.get()

    def _watch(self) -> None:
        may_draw = sys.stderr.isatty() and not self._quiet
        while not self._done.wait(_TICK_SECONDS):
            for message in self._news():
                terminal.tell(message)
            if may_draw and time.monotonic() - self._started >= _PATIENCE_SECONDS:
                self._draw()

    def _draw(self) -> None:
        from rich.live import Live
        from rich.spinner import Spinner

        console = terminal.console(sys.stderr)
        spinner = Spinner("dots" if console.encoding.startswith("utf") else "line", self._line())
        with Live(
            spinner,
            console=console,
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        ) as live:
            while not self._done.wait(_TICK_SECONDS):
                for message in self._news():
                    console.print(terminal.paragraph(message))
                spinner.update(text=self._line())
                live.refresh()

    def _line(self) -> Text:
        elapsed = f"{time.monotonic() - self._started:.0f} s"
        activity = "Compiling" if jit.mode.compiling else self.activity
        return Text.assemble(activity, "  ", (elapsed, "dim"), "  ", self.standing)
