"""Blocks of a large file on several cores. NumPy lets go of the interpreter while it works."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import TypeVar

Block = TypeVar("Block")
Result = TypeVar("Result")

_BLOCKS_A_THREAD = 4
_MOST_THREADS = 4


def map_blocks(work: Callable[[Block], Result], blocks: Sequence[Block]) -> list[Result]:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    threads = min(cores or 1, _MOST_THREADS, len(blocks) // _BLOCKS_A_THREAD)
    if threads < 2:
        return list(map(work, blocks))
    from concurrent.futures import ThreadPoolExecutor

    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, blocks))
