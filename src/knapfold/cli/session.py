"""One run of a command, in order: read, ask, print, save."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, nullcontext, redirect_stdout
from functools import partial
from typing import TYPE_CHECKING, Any

from knapfold.cli import saving
from knapfold.cli.clock import Clock
from knapfold.cli.flags import Options
from knapfold.cli.inputs import UNREAD, Job, Workload, load
from knapfold.cli.outcomes import Outcome
from knapfold.cli.progress import Monitor
from knapfold.cli.questions import Question
from knapfold.cli.references import Functions
from knapfold.cli.status import Status
from knapfold.cli.terminal import show
from knapfold.errors import LimitReached
from knapfold.many.solving import Canvass, threads_each
from knapfold.many.turns import Answer, Listener
from knapfold.problem import Problem

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from rich.text import Text


def run(question: Question, options: Options, started: float) -> Status:
    saving.check_destinations(options)
    clock = Clock(started, options.time_limit)
    # What a user's rule prints must not spoil the JSON.
    with (
        Monitor(started, options.quiet) as monitor,
        redirect_stdout(sys.stderr),
        _warnings_told(monitor),
    ):
        outcome = _work(question, options, clock, monitor)
    try:
        _print(outcome, options.json)
    finally:
        with redirect_stdout(sys.stderr):
            saving.save(outcome, options, clock.remaining)
    return outcome.status


def _work(question: Question, options: Options, clock: Clock, monitor: Monitor) -> Outcome:
    functions = Functions()
    try:
        with clock.enforced("reading"):
            workload = load(options, functions, question.needs_objective)
    except (LimitReached, KeyboardInterrupt) as stop:
        return _before_any_answer(question, options, stop)
    monitor.activity = "Working"
    problems = [job.problem for job in workload.jobs]
    canvass = Canvass(problems, clock.limit, monitor.counting if workload.key else None)
    alone = not (workload.key or options.scheduler)
    threads = threads_each(options.threads, options.scheduler is not None)
    limits = {"memory_limit": options.memory_limit, "threads": threads}
    ask = partial(_ask, question, limits, monitor.searching if alone else None)
    guard = nullcontext() if question.keeps_time else clock.enforced("working")
    try:
        with _executor(options.scheduler, clock, monitor) as executor, guard:
            canvass.ask(ask, executor, clock.spent)
    except KeyboardInterrupt:
        return Outcome(question, workload, canvass.answers, functions.spell, interrupted=True)
    except LimitReached:
        pass  # The canvass says so of each problem that it has not reached.
    return Outcome(question, workload, canvass.answers, functions.spell)


def _print(outcome: Outcome, as_json: bool) -> None:
    if printed := outcome.json() if as_json else _summary(outcome):
        show(printed)
    outcome.complain(as_json)


def _summary(outcome: Outcome) -> Text:
    from knapfold.cli.summaries import summary

    return summary(outcome)


def _before_any_answer(question: Question, options: Options, stop: BaseException) -> Outcome:
    workload = Workload([Job(None, UNREAD, None)], "group" if options.by else None)
    return Outcome(question, workload, [Answer([], stop)], str)


def _ask(
    question: Question,
    limits: dict[str, Any],
    progress: Listener,
    problem: Problem,
    seconds: float | None,
    listener: Listener,
) -> Iterable[Any]:
    return question.ask(problem, limits | {"time_limit": seconds}, listener or progress)


@contextmanager
def _executor(address: str | None, clock: Clock, monitor: Monitor) -> Iterator[Executor | None]:
    if address is None:
        yield None
        return
    from knapfold.many.cluster import connected

    with connected(address, clock.remaining, monitor.notice) as executor:
        yield executor


@contextmanager
def _warnings_told(monitor: Monitor) -> Iterator[None]:
    """What a reader left out or assumed, or why the work is slow: a line each."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: monitor.warn(f"warning: {message}")
        yield
