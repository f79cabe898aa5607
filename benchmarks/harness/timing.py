"""One way to time a call, for knapfold and its peers alike."""

from __future__ import annotations

import gc
import statistics
import time
from collections.abc import Callable
from typing import Any, NamedTuple


class Timing(NamedTuple):
    seconds: float
    result: Any


def timed(
    call: Callable[[], Any],
    warm_up: Callable[[], Any] | bool = True,
    repeats: int = 5,
    patience: float = 1.5,
) -> Timing:
    """The median wall time of up to `repeats` calls; no more start after `patience` seconds.

    An untimed call comes first, so that kernels are compiled: `call` itself, or `warm_up`.
    """
    if warm_up:
        (call if warm_up is True else warm_up)()
    times: list[float] = []
    while not times or (len(times) < repeats and sum(times) < patience):
        result = None  # The previous result must not count towards peak memory.
        gc.collect()
        started = time.perf_counter()
        result = call()
        times.append(time.perf_counter() - started)
    return Timing(statistics.median(times), result)
