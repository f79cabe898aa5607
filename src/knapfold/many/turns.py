"""Put one question to several problems in turn, so that no failure loses another's answer."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Generator, Hashable, Iterable
from typing import Any

from knapfold.errors import KnapfoldError, LimitReached
from knapfold.problem import Problem
from knapfold.results import Progress
from knapfold.runtime.cache import shared_derivations
from knapfold.runtime.named import NamedTuple

Listener = Callable[[Progress], object] | None
Ask = Callable[[Problem, float | None, Listener], Iterable[Any]]
"""A question. Given a problem, a time limit and a progress callback, it yields results."""

Numbered = tuple[int, Problem]


class Answer(NamedTuple):
    """The results that a question gave, and the error that ended it, if one did."""

    results: list[Any]
    error: BaseException | None = None
    out_of_time: bool = False

    @property
    def stopped(self) -> bool:
        """Whether a limit or Ctrl-C ended the work."""
        return isinstance(self.error, LimitReached | KeyboardInterrupt)


class TimeShare(NamedTuple):
    """The seconds that one problem may take. With no more than `least`, it is not started."""

    least: float = 0.0
    most: float = math.inf
    deadline: float = math.inf
    """By the calendar's clock, which is the only one that machines share."""

    @property
    def remaining(self) -> float:
        return self.deadline - time.time()


def in_turn(
    ask: Ask, problems: Iterable[Numbered], allowance: TimeShare, listener: Listener = None
) -> Generator[tuple[int, Answer], None, None]:
    """Each problem's answer. On Ctrl-C, the answer so far is yielded before the work stops."""
    store: dict[Hashable, Any] = {}
    for number, problem in problems:
        seconds = min(allowance.most, allowance.remaining)
        if seconds <= allowance.least:
            return
        with shared_derivations(store):  # Not around the yield, where the user's code runs.
            answer = _attempt(ask, problem, seconds, listener)
        yield number, answer
        if isinstance(answer.error, KeyboardInterrupt):
            raise answer.error


def _attempt(ask: Ask, problem: Problem, seconds: float, listener: Listener) -> Answer:
    results: list[Any] = []
    started = time.monotonic()
    failure: BaseException | None = None
    try:
        for result in ask(problem, seconds if seconds < math.inf else None, listener):
            results.append(result)
    except KeyboardInterrupt as interruption:
        best = getattr(interruption, "best", None)
        return Answer(results or [best] * (best is not None), interruption)
    except Exception as error:
        # Its frames would keep the tables of a search that failed.
        failure = error.with_traceback(None) if isinstance(error, KnapfoldError) else error
    # A search may stop a little early, rather than start a step that it could not finish.
    return Answer(results, failure, time.monotonic() - started >= 0.9 * seconds)
