"""`solve_many`, and the sharing of one time limit among many problems."""

from __future__ import annotations

import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any

from knapfold.errors import InputError, KnapfoldError, LimitReached
from knapfold.many.turns import Answer, Ask, Listener, Numbered, TimeShare, in_turn
from knapfold.problem import Problem
from knapfold.results import Interrupted, Solution
from knapfold.runtime.gathering import gather
from knapfold.runtime.limits import OutOfTime
from knapfold.solving.controls import budget_for
from knapfold.structures.exact import shown

if TYPE_CHECKING:
    from concurrent.futures import Executor

_LEAST_SHARE = 0.25
"""Seconds. With less, a pause of the machine would cut an easy problem short."""
_WORTH_A_NEW_START = 1.5
"""A problem that ran out of time is solved again if it can have this many times as long."""


def solve_many(
    problems: Iterable[Problem | KnapfoldError],
    executor: Executor | None = None,
    *,
    time_limit: float | None = None,
    memory_limit: int | None = None,
    progress: Callable[[int, int], None] | None = None,
    threads: int | None = None,
) -> list[Solution | Exception]:
    """Solve each of many problems. One that fails does not lose the others.

    Args:
        problems: The problems. An error in the place of one is handed back as it is.
        executor: Any `concurrent.futures` executor, or a Dask `Client`. Problems go to it in
            batches, with the source of the functions that they use. Without one, they are
            solved in turn in this process.
        time_limit: Seconds for the whole call. Each problem gets an equal share, and the time
            left over goes to those that needed more.
        memory_limit: Bytes for each problem.
        progress: Called with the number of problems answered, and the number in all.
        threads: For each problem. By default one on an executor, and otherwise one for each core.

    Returns:
        For each problem, in order, its `Solution` or the error that it raised.

    Raises:
        Interrupted: On Ctrl-C. Its `best` is that list, with `LimitReached` in the place of
            each problem that has no selection yet.
    """
    seconds = budget_for(time_limit, memory_limit, threads).seconds
    canvass = Canvass(_checked(problems), seconds, progress)
    ask = partial(_solve, memory_limit, threads_each(threads, executor is not None))
    try:
        canvass.ask(ask, _as_executor(executor))
    except KeyboardInterrupt:
        raise Interrupted([_outcome(answer) for answer in canvass.answers]) from None
    return [_outcome(answer) for answer in canvass.answers]


def threads_each(threads: int | None, has_workers: bool) -> int | None:
    """Workers keep the cores busy already."""
    return 1 if threads is None and has_workers else threads


class Canvass:
    """One question put to many problems. The answers so far outlive an interruption."""

    def __init__(
        self,
        problems: Sequence[Problem | KnapfoldError],
        time_limit: float,
        progress: Callable[[int, int], None] | None = None,
    ) -> None:
        self._problems, self._time_limit, self._progress = problems, time_limit, progress
        self._interruption: KeyboardInterrupt | None = None
        self._answers = {
            number: Answer([], each)
            for number, each in enumerate(problems)
            if not isinstance(each, Problem)
        }

    @property
    def answers(self) -> list[Answer]:
        """A problem's share of the time is not what the user set, so its error is reworded."""
        cause = self._interruption or OutOfTime.after(self._time_limit)
        found = (self._answers.get(at, Answer([], cause)) for at in range(len(self._problems)))
        return [
            each._replace(error=cause) if isinstance(each.error, OutOfTime) else each
            for each in found
        ]

    def ask(self, ask: Ask, executor: Executor | None, spent: float = 0.0) -> None:
        """`spent` is how much of the time limit has gone already."""
        try:
            self._in_rounds(ask, executor, time.time() + self._time_limit - spent)
        except KeyboardInterrupt as interruption:
            self._interruption = interruption
            raise

    def _in_rounds(self, ask: Ask, executor: Executor | None, deadline: float) -> None:
        """Each round shares out what time is left, so that hard problems starve no easy one."""
        allowance = TimeShare(most=0.0, deadline=deadline)
        while pending := self._pending():
            remaining = allowance.remaining
            if remaining <= _WORTH_A_NEW_START * allowance.most:
                return
            share = min(remaining, max(remaining / len(pending), 2 * allowance.most, _LEAST_SHARE))
            allowance = TimeShare(allowance.most, share, allowance.deadline)
            self._round(ask, pending, allowance, executor)

    def _pending(self) -> list[Numbered]:
        """The problems that need more time, with those first that have no result at all."""
        untried = Answer([], out_of_time=True)
        pending = [
            (number, each)
            for number, each in enumerate(self._problems)
            if isinstance(each, Problem) and self._answers.get(number, untried).out_of_time
        ]
        return sorted(pending, key=lambda each: bool(self._answers.get(each[0], untried).results))

    def _round(
        self, ask: Ask, pending: list[Numbered], allowance: TimeShare, executor: Executor | None
    ) -> None:
        if executor is None:
            arriving = in_turn(ask, pending, allowance)
        else:
            from knapfold.many.batches import on_executor

            arriving = on_executor(ask, pending, allowance, executor)
        with closing(arriving):
            for number, answer in arriving:
                if answer.results or number not in self._answers or not answer.stopped:
                    self._answers[number] = answer
                if self._progress:
                    self._progress(len(self._answers), len(self._problems))


def _solve(
    memory_limit: int | None,
    threads: int | None,
    problem: Problem,
    seconds: float | None,
    listener: Listener,
) -> Iterator[Solution]:
    yield problem.solve(seconds, memory_limit, listener, threads=threads)


def _outcome(answer: Answer) -> Any:
    if isinstance(answer.error, KeyboardInterrupt) and not answer.results:
        return LimitReached("Ctrl-C ended the work before this problem had an answer.")
    return answer.results[0] if answer.results else answer.error


def _checked(problems: Iterable[Any]) -> list[Problem | KnapfoldError]:
    if not isinstance(problems, Iterable):
        raise InputError(f"solve_many was given {shown(problems)}. Give a list of problems.")
    return [
        each
        if isinstance(each, Problem | KnapfoldError)
        else InputError(f"Problem {at} (from 0) is {shown(each)}. Give a kf.Problem.")
        for at, each in enumerate(gather(problems, "problems"))
    ]


def _as_executor(executor: Any) -> Any:
    if hasattr(executor, "get_executor"):  # A Dask client.
        return executor.get_executor(pure=False)
    if executor is None or hasattr(executor, "submit"):
        return executor
    raise InputError(
        f"executor={executor!r} is not an executor. "
        "Give one such as concurrent.futures.ProcessPoolExecutor(), or a Dask Client."
    )
