"""What standard error shows while the work goes on."""

from __future__ import annotations

import queue
import sys
import threading
import time
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, Self

from knapfold.cli import terminal
from knapfold.cli.terminal import spell
from knapfold.results import Progress

if TYPE_CHECKING:
    from rich.text import Text

_PATIENCE_SECONDS = 1.0
_TICK_SECONDS = 0.1


class Monitor:
    """A thread that gives notices and, on a terminal, draws progress after the first second."""

    def __init__(self, started: float, quiet: bool) -> None:
        self.activity = "Reading"
        self._progress: Progress | None = None
        self._counted = ""
        self._started, self._quiet = started, quiet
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
        self.activity, self._progress = progress.phase.capitalize(), progress

    def counting(self, done: int, total: int) -> None:
        """The callback of `solve_many`."""
        self._counted = f"{done:,} of {total:,} problems"

    def notice(self, message: str) -> None:
        if not self._quiet:
            self.warn(message)

    def warn(self, message: str) -> None:
        """A notice that --quiet does not hide."""
        self._notices.put(message)

    def _news(self) -> Iterator[str]:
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
        from rich.text import Text

        elapsed = f"{time.monotonic() - self._started:.0f} s"
        return Text.assemble(self.activity, "  ", (elapsed, "dim"), "  ", self._standing())

    def _standing(self) -> str:
        match self._progress:
            case None:
                return self._counted
            case Progress(value=None, bound=bound):
                return "" if bound is None else f"bound {spell(bound)}"
            case Progress(value=value, bound=bound):
                return f"best {spell(value)}, {standing(value, bound)}"


def standing(value: Any, bound: Any) -> str:
    """The bound, and how far the value may be from the best."""
    if bound is None:
        return "no bound yet"
    from knapfold.report.comparing import gap

    share = gap(value, bound)
    return f"bound {spell(bound)}" + (f", gap {share}" if share else "")
