"""Keep --time-limit where the library does not watch the clock, as in reading a file."""

from __future__ import annotations

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import NoReturn

from knapfold.errors import LimitReached

_LONGEST_ALARM = 1e8
_LONGEST_START = 1.0
_AGAIN_SECONDS = 0.1
"""The alarm rings again and again, as a library may swallow what it raises."""


class _Alarm(BaseException):
    """Not an Exception, so that no reader takes it for a fault of the file."""


class Clock:
    def __init__(self, started: float, seconds: float | None) -> None:
        self.limit = math.inf if seconds is None else seconds
        # Python's own start counts too, but must not use up a short limit.
        self._started = started - min(time.thread_time(), self.limit / 5, _LONGEST_START)

    @property
    def spent(self) -> float:
        return time.monotonic() - self._started

    @property
    def remaining(self) -> float:
        return max(self.limit - self.spent, 0.0)

    @contextmanager
    def enforced(self, activity: str) -> Iterator[None]:
        """End the block at the deadline, wherever it is."""
        try:
            with _alarm(self.remaining):
                yield
        except _Alarm:
            raise LimitReached(
                f"The time limit of {self.limit:g} s passed while {activity}. Allow more time."
            ) from None


@contextmanager
def _alarm(seconds: float) -> Iterator[None]:
    on_main_thread = threading.current_thread() is threading.main_thread()
    if seconds > _LONGEST_ALARM or not (on_main_thread and hasattr(signal, "SIGALRM")):
        yield
        return
    earlier = signal.signal(signal.SIGALRM, _ring)
    try:
        signal.setitimer(signal.ITIMER_REAL, seconds + _AGAIN_SECONDS, _AGAIN_SECONDS)
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, earlier)


def _ring(*_: object) -> NoReturn:
    raise _Alarm
