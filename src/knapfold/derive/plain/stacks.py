"""Recursion of any depth. Each thread has a stack and a depth of its own, so a call that finds
the stack full goes on in a new thread while this one waits.

The recursion limit is never raised: it is shared by all threads, and protects their C stacks.
"""

from __future__ import annotations

import sys
import threading
from collections.abc import Callable
from contextvars import copy_context
from typing import Any

_USUAL_LIMIT = 1000
"""What a C stack is known to hold, however far the limit was raised."""


class NoThread(BaseException):
    """The system refuses another thread."""


def frames_a_stack() -> int:
    """The limit also counts calls in C, of which up to two lie between one frame and the next."""
    return min(sys.getrecursionlimit(), _USUAL_LIMIT) * 3 // 10


def is_deeper_than(frames: int) -> bool:
    try:
        sys._getframe(frames)
    except ValueError:
        return False
    return True


def on_new_stack(call: Callable[[], Any]) -> Any:
    results: list[Any] = []
    errors: list[BaseException] = []

    def work() -> None:
        try:
            results.append(call())
        except BaseException as error:
            errors.append(error)

    thread = threading.Thread(target=copy_context().run, args=[work], daemon=True)
    try:
        thread.start()
    except RuntimeError:
        raise NoThread from None
    thread.join()
    if errors:
        raise errors.pop()
    return results[0]
