"""The user's progress callback."""

from __future__ import annotations

from collections.abc import Callable

from knapfold.facts import Value
from knapfold.results import Progress
from knapfold.runtime.limits import Budget

_SECONDS_BETWEEN_REPORTS = 0.1


class Reporter:
    """Tells a callback of each new phase, and of the standing ten times a second."""

    def __init__(self, budget: Budget, callback: Callable[[Progress], object] | None) -> None:
        self._budget, self._callback = budget, callback
        self._phase, self._due = "", 0.0
        self._standing: Callable[[], tuple[Value, Value]] | None = None
        if callback is not None:
            budget.heartbeat = self._beat

    def enter(self, phase: str, standing: Callable[[], tuple[Value, Value]] | None = None) -> None:
        self._phase, self._standing = phase, standing
        self.report()

    def report(self) -> None:
        if self._callback is not None:
            elapsed = self._budget.elapsed
            self._due = elapsed + _SECONDS_BETWEEN_REPORTS
            self._callback(Progress(self._phase, elapsed, *(self._standing or tuple)()))

    def _beat(self) -> None:
        if self._budget.elapsed >= self._due:
            self.report()
