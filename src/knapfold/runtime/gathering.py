"""List what a user has given lazily, unless it is more than memory holds."""

from __future__ import annotations

from collections.abc import Iterable
from itertools import islice
from operator import length_hint
from typing import TypeVar

from knapfold.errors import InputError

Thing = TypeVar("Thing")

_ALWAYS_FEW = 1000


def gather(things: Iterable[Thing], what: str, bytes_each: int = 100) -> list[Thing]:
    """A range says how long it is, and is refused at once. An iterator may have no end."""
    if type(things) is list and len(things) <= _ALWAYS_FEW:
        return things.copy()
    from knapfold.runtime.limits import default_memory  # Reading a file has no need of it.

    most = max(2 * default_memory() // bytes_each, _ALWAYS_FEW)
    if not _says_more_than(things, most) and len(found := list(islice(things, most + 1))) <= most:
        return found
    raise InputError(f"There are over {most:,} {what}, which do not fit in memory. Give fewer.")


def _says_more_than(things: object, most: int) -> bool:
    try:
        return length_hint(things) > most
    except OverflowError:
        return True
