"""Ignore the warnings of one module for a while, in a way that is safe on threads.

`warnings.catch_warnings` swaps the filters of the whole process, so two threads in it at once can
leave every warning ignored for good.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

RECOMPILED = "<compiled again by knapfold>"
"""The file name for a user's source, whose warnings Python gave when it first compiled it."""


@contextmanager
def muted(module: str) -> Iterator[None]:
    """Each block adds a filter of its own and takes it away, and touches no other."""
    filters: Any = warnings.filters
    entry = "ignore", None, Warning, re.compile(rf"{re.escape(module)}\Z"), 0
    filters.insert(0, entry)
    try:
        yield
    finally:
        with suppress(ValueError):  # Another thread has reset the filters.
            filters.remove(entry)
