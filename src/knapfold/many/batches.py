"""Send problems to an executor in batches, and survive the loss of a batch."""

from __future__ import annotations

import math
import os
import queue
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from functools import partial
from typing import Any

from knapfold.errors import KnapfoldError
from knapfold.many.cluster import is_cut_off
from knapfold.many.replies import pack_reply, unpack_reply
from knapfold.many.turns import Answer, Ask, Numbered, TimeShare, in_turn
from knapfold.runtime import serialisation

Batch = Sequence[Numbered]
Answers = list[tuple[int, Answer]]

_BATCH_ITEMS = 10_000
"""A batch of this many items costs far more to solve than to send."""
_BATCHES = 64
"""At least this many where there are problems enough, so that workers finish together."""
_IN_FLIGHT = 1024
_GRACE_SECONDS = 0.5
"""How long after the deadline a worker's reply is still awaited."""

_interrupted: deque[bytes] = deque(maxlen=16)
"""In a worker, the calls that Ctrl-C has ended. A pool cannot cancel what it has handed out."""


def on_executor(
    ask: Ask, problems: Batch, allowance: TimeShare, executor: Executor
) -> Generator[tuple[int, Answer], None, None]:
    """Each problem's answer, in the order in which they arrive."""
    dispatch = _Dispatch(ask, allowance, executor)
    try:
        yield from dispatch.run(problems)
    finally:
        dispatch.abandon()


def split(problems: Batch) -> Iterator[Batch]:
    longest = math.ceil(len(problems) / _BATCHES)
    batch: list[Numbered] = []
    items = 0
    for number, problem in problems:
        batch.append((number, problem))
        items += len(problem._specification.structure)
        if len(batch) == longest or items >= _BATCH_ITEMS:
            yield batch
            batch, items = [], 0
    if batch:
        yield batch


class _Dispatch:
    def __init__(self, ask: Ask, allowance: TimeShare, executor: Executor) -> None:
        self._ask, self._allowance, self._executor = ask, allowance, executor
        self._waiting: deque[Batch] = deque()
        self._sent: dict[Future[Any], Batch] = {}
        self._finished: queue.SimpleQueue[Future[Any]] = queue.SimpleQueue()
        self._unsendable: list[Numbered] = []
        self._abandoned = threading.Event()
        self._name = os.urandom(16)

    def run(self, problems: Batch) -> Iterator[tuple[int, Answer]]:
        self._waiting.extend(split(problems))
        while (self._waiting or self._sent) and self._allowance.remaining > -_GRACE_SECONDS:
            if self._waiting and len(self._sent) < _IN_FLIGHT and self._finished.empty():
                yield from self._send(self._waiting.popleft())
                continue
            try:
                finished = self._finished.get(timeout=0.1)
            except queue.Empty:
                yield from self._give_up() if is_cut_off(self._executor) else ()
            else:
                yield from self._receive(finished)
        yield from in_turn(self._ask, self._unsendable, self._allowance)

    def abandon(self) -> None:
        self._abandoned.set()
        for future in self._sent:
            future.cancel()

    def _give_up(self) -> Answers:
        unanswered = [each for batch in (*self._sent.values(), *self._waiting) for each in batch]
        self._sent.clear()
        self._waiting.clear()
        return _lost(unanswered, ConnectionError("the client has lost its Dask scheduler"))

    def _send(self, batch: Batch) -> Answers:
        try:
            task = self._task(batch)
        except Exception:  # Something in the batch cannot be pickled.
            if not self._send_again_in_halves(batch):
                self._unsendable += batch
            return []
        try:
            future = self._executor.submit(task)
        except Exception as error:
            return _lost(batch, error)
        self._sent[future] = batch
        future.add_done_callback(self._finished.put)
        return []

    def _task(self, batch: Batch) -> Callable[[], Any]:
        if isinstance(self._executor, ThreadPoolExecutor):
            return partial(list, in_turn(self._ask, batch, self._allowance, self._heed))
        return partial(
            answer_parcel, serialisation.pack((self._ask, batch)), self._allowance, self._name
        )

    def _heed(self, progress: object) -> None:
        """Ctrl-C reaches only the main thread. This passes it on to the others."""
        if self._abandoned.is_set():
            raise KeyboardInterrupt

    def _receive(self, future: Future[Any]) -> Answers:
        batch = self._sent.pop(future)
        try:
            reply = future.result()
            answers: Answers = (
                unpack_reply(reply, _known(batch)) if isinstance(reply, bytes) else reply
            )
        except Exception as error:
            return [] if self._send_again_in_halves(batch) else _lost(batch, error)
        return answers

    def _send_again_in_halves(self, batch: Batch) -> bool:
        """One problem may be to blame for a whole batch. False where this is that problem."""
        middle = len(batch) // 2
        if middle:
            self._waiting += [batch[:middle], batch[middle:]]
        return middle > 0


def answer_parcel(parcel: serialisation.Parcel, allowance: TimeShare, dispatch: bytes) -> bytes:
    """What a worker in another process runs."""
    if dispatch in _interrupted:
        raise KeyboardInterrupt
    try:
        ask, batch = serialisation.unpack(parcel)
        return pack_reply(list(in_turn(ask, batch, allowance)), _known(batch))
    except KeyboardInterrupt:
        _interrupted.append(dispatch)
        raise


def _known(batch: Batch) -> list[object]:
    """What both ends hold, so that a reply need not carry it and a conflict names no copies."""
    return [
        part
        for stated in (problem._specification for _, problem in batch)
        for part in (stated, stated.structure, *stated.given, *stated.rules, *stated.objectives)
    ]


def _lost(batch: Batch, cause: Exception) -> Answers:
    reason = f"{type(cause).__name__}: {cause}".rstrip(": .")
    error = KnapfoldError(
        f"The executor did not solve this problem ({reason}). Check that its workers are "
        "running, and have knapfold and the libraries that the rules use."
    )
    error.__cause__ = cause
    return [(number, Answer([], error)) for number, _ in batch]
