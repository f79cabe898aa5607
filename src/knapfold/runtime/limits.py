"""The time, memory and threads that one question may use."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import field, replace
from functools import lru_cache
from threading import Event, Semaphore
from typing import TypeVar

from knapfold.errors import LimitReached
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.memory import available_memory, keep_freed_pages

Thing = TypeVar("Thing")

CALLED_OFF: ContextVar[tuple[Event, ...]] = ContextVar("called_off", default=())
"""On a spare thread, the signals that its job, or one that it is a part of, is no longer wanted."""

keep_freed_pages()


class OutOfTime(LimitReached):
    """The time limit has passed."""

    @classmethod
    def after(cls, seconds: float) -> OutOfTime:
        return cls(
            f"The time limit of {seconds:g} s ended the work before it had an answer. "
            "Allow more time."
        )


class OutOfMemory(LimitReached):
    """The next step needs more memory than the limit allows. A leaner method may still fit."""


class CalledOff(Exception):
    """Ends a spare thread's job, whose result nobody will ask for."""


@dataclass
class Budget:
    """Long work calls `check` about every 0.1 s, and `require` before each large allocation."""

    seconds: float = math.inf
    memory: int = field(default_factory=lambda: default_memory())
    heartbeat: Callable[[], None] | None = None
    started: float = field(default_factory=time.monotonic)
    spare_threads: Semaphore | None = None
    """Counts those that may work beside the caller's. Only the caller's has the heartbeat."""

    @property
    def elapsed(self) -> float:
        return time.monotonic() - self.started

    @property
    def remaining(self) -> float:
        return self.seconds - self.elapsed

    def with_memory(self, memory: int) -> Budget:
        """The same time and threads, for a step that may take so many bytes."""
        return Budget(self.seconds, memory, self.heartbeat, self.started, self.spare_threads)

    def after(self, held: int) -> Budget:
        """What is left while so many bytes are held."""
        return self.with_memory(self.memory - held)

    def check(self) -> None:
        if signals := CALLED_OFF.get():
            if any(signal.is_set() for signal in signals):
                raise CalledOff
        elif self.heartbeat:
            self.heartbeat()
        if time.monotonic() - self.started >= self.seconds:
            raise OutOfTime.after(self.seconds)

    def halved(self) -> Budget:
        """For each of two methods that hold their memory at the same time."""
        return replace(self, memory=self.memory // 2)

    def watch(self, things: Iterable[Thing]) -> Iterator[Thing]:
        """The things, with a check before each."""
        for thing in things:
            self.check()
            yield thing

    def require(self, size: float, purpose: str) -> None:
        """Refuse unless `size` bytes, all that the caller will then hold, fit in the limit."""
        if size > self.memory:
            raise OutOfMemory(
                f"{purpose} needs about {size / 2**20:,.1f} MiB, and the memory limit is "
                f"{self.memory / 2**20:,.1f} MiB. Raise the limit, or use fewer items or "
                "coarser numbers."
            )


def default_memory() -> int:
    """Half of the memory that this process can still have."""
    return _available_memory(int(time.monotonic())) // 2


@lru_cache(maxsize=1)
def _available_memory(_second: int) -> int:
    """Looked up once a second: the look-up costs more than a small problem does."""
    return available_memory()


@contextmanager
def keeping(budget: Budget) -> Iterator[Budget]:
    """Report a refused allocation as the limit that it is."""
    try:
        yield budget
    except MemoryError as error:
        raise OutOfMemory("The system ran out of memory. Set a lower memory_limit.") from error
