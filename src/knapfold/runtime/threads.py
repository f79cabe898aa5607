"""Work that a spare thread may do ahead of time. What comes of it never depends on whether one did.

Kernels release the interpreter's lock, so only work that is mostly theirs gains from this.
"""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import Generic, TypeVar

from knapfold.runtime.limits import CALLED_OFF, Budget

Result = TypeVar("Result")

_SECONDS_BETWEEN_CHECKS = 0.05


@contextmanager
def ahead(
    job: Callable[[], Result], budget: Budget, is_long: bool = True
) -> Iterator[Callable[[], Result]]:
    """The job, to be called at most once. A spare thread may have begun it by then, if it is long.

    So it must change nothing that the block uses before that call. If the block ends without one,
    the job is called off at its next look at the budget.
    """
    if budget.spare_threads is None or not is_long:
        yield job
        return
    errand = _Errand(job, budget, budget.spare_threads)
    try:
        errand.start()
        yield errand.result
    finally:
        errand.call_off()


class _Errand(Generic[Result]):
    """A job for whoever claims it first: its own thread, once one is to spare, or its owner."""

    def __init__(
        self, job: Callable[[], Result], budget: Budget, spare: threading.Semaphore
    ) -> None:
        self._unclaimed, self._budget, self._spare = [job], budget, spare
        self._unwanted, self._done = threading.Event(), threading.Event()
        self._results: list[Result] = []
        self._errors: list[BaseException] = []

    def start(self) -> None:
        signals = (*CALLED_OFF.get(), self._unwanted)
        with suppress(RuntimeError):  # The system has no more threads, so the owner does the job.
            threading.Thread(target=self._help, args=[signals], daemon=True).start()

    def result(self) -> Result:
        if job := self._take_back():
            return job()
        self._spare.release()  # The job may have errands of its own.
        try:
            while not self._done.wait(_SECONDS_BETWEEN_CHECKS):
                self._budget.check()
        finally:
            self.call_off()
            self._spare.acquire()
        if self._errors:
            raise self._errors.pop()
        return self._results.pop()

    def call_off(self) -> None:
        """Returns once the job no longer runs. Even Ctrl-C waits: its data is closed next."""
        self._unwanted.set()
        self._take_back()
        try:
            self._done.wait()
        except KeyboardInterrupt:
            self.call_off()
            raise

    def _take_back(self) -> Callable[[], Result] | None:
        if job := self._claim():
            self._done.set()
        return job

    def _claim(self) -> Callable[[], Result] | None:
        """It lets go of the job, whose memory a thread that still waits its turn would keep."""
        try:
            return self._unclaimed.pop()
        except IndexError:
            return None

    def _help(self, signals: tuple[threading.Event, ...]) -> None:
        CALLED_OFF.set(signals)
        with self._spare:
            if job := self._claim():
                try:
                    self._results.append(job())
                except BaseException as error:
                    self._errors.append(error)
                self._done.set()
