"""One way to time a call, for knapfold and its peers alike."""

from __future__ import annotations

import gc
import resource
import statistics
import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from benchmarks.harness.settings import settings


class Timing(NamedTuple):
    seconds: float
    result: Any


def timed(
    call: Callable[[], Any],
    warm_up: Callable[[], Any] | bool = True,
    repeats: int = 5,
    patience: float = 1.5,
) -> Timing:
    """The median time of up to `repeats` calls; no more start after `patience` seconds.

    An untimed call comes first, so that modules are loaded: `call` itself, or `warm_up`.
    """
    if warm_up:
        (call if warm_up is True else warm_up)()
    times: list[float] = []
    while not times or (len(times) < repeats and sum(times) < patience):
        result = None  # The previous result must not count towards peak memory.
        gc.collect()
        seconds, result = stopwatch(call)
        times.append(seconds)
    return Timing(statistics.median(times), result)


def best_in_turn(measurements: Sequence[Callable[[], tuple[float, Any]]]) -> list[Timing]:
    """The least time of each. They take turns, so that a busy spell slows them all alike."""
    rounds = [[Timing(*each()) for each in measurements] for _ in range(settings.rounds)]
    return [min(runs, key=lambda run: run.seconds) for runs in zip(*rounds, strict=True)]


def stopwatch(call: Callable[[], Any]) -> Timing:
    clock = time.perf_counter if settings.clock == "wall" else _processor_time
    started = clock()
    result = call()
    return Timing(clock() - started, result)


def _processor_time() -> float:
    """Of this process, and of its children that have ended."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime
