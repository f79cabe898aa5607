"""The user's limits and progress callback, as a `Budget`."""

from __future__ import annotations

import math
import os
from collections.abc import Callable
from decimal import Decimal
from numbers import Integral, Real
from threading import Semaphore
from typing import Any

from knapfold.errors import InputError
from knapfold.facts import Value
from knapfold.results import Progress
from knapfold.runtime.limits import Budget, default_memory
from knapfold.structures.exact import shown

_SECONDS_BETWEEN_REPORTS = 0.1


def budget_for(
    time_limit: float | None, memory_limit: float | None, threads: int | None = 1
) -> Budget:
    seconds = math.inf if time_limit is None else _amount(time_limit, "time_limit", "seconds")
    spare = _thread_count(threads) - 1
    return Budget(seconds, _bytes(memory_limit), spare_threads=Semaphore(spare) if spare else None)


def _bytes(memory_limit: float | None) -> int:
    if memory_limit is None:
        return default_memory()
    return int(min(_amount(memory_limit, "memory_limit", "bytes"), 2.0**62))


def _thread_count(given: Any) -> int:
    if given is None:
        is_known = hasattr(os, "sched_getaffinity")
        return len(os.sched_getaffinity(0)) if is_known else os.cpu_count() or 1
    if isinstance(given, int | Integral) and not isinstance(given, bool) and int(given) >= 1:
        return int(given)
    raise InputError(f"threads is {shown(given)}. Give a whole number from 1 up, or None.")


def _amount(given: Any, name: str, unit: str) -> float:
    if isinstance(given, Real | Decimal) and not isinstance(given, bool) and float(given) >= 0:
        return float(given)
    raise InputError(f"{name} is {shown(given)}. Give a number of {unit} from 0 up, or None.")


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
