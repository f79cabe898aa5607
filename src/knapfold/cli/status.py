"""Exit statuses, and which error leads to which."""

from __future__ import annotations

import traceback
from collections.abc import Iterable
from enum import IntEnum

from knapfold.errors import Infeasible, KnapfoldError, LimitReached


class Status(IntEnum):
    """From the best outcome to the worst."""

    DONE = 0
    NO = 1
    LIMIT = 3
    BAD_INPUT = 2
    FAULT = 70
    INTERRUPTED = 130

    @property
    def word(self) -> str:
        words = {Status.NO: "infeasible", Status.LIMIT: "limit", Status.INTERRUPTED: "interrupted"}
        return words.get(self, "error")

    @property
    def style(self) -> str:
        return "bold yellow" if self in (Status.LIMIT, Status.INTERRUPTED) else "bold red"


def worst(statuses: Iterable[Status]) -> Status:
    return max(set(statuses), key=list(Status).index, default=Status.DONE)


def status_of(error: BaseException) -> Status:
    match error:
        case KeyboardInterrupt():
            return Status.INTERRUPTED
        case Infeasible():
            return Status.NO
        case LimitReached() | MemoryError():
            return Status.LIMIT
        case KnapfoldError():
            return Status.BAD_INPUT
    return Status.FAULT


def describe(error: BaseException) -> str:
    match error:
        case KeyboardInterrupt():
            return "Ctrl-C ended the work before it had an answer."
        case KnapfoldError():
            return str(error)
        case MemoryError():
            return "The machine ran out of memory. Set --memory-limit, or use fewer items."
    trace = "".join(traceback.format_exception(error)).rstrip()
    return f"This is a fault in knapfold, and not in the input. Please report it.\n{trace}"
