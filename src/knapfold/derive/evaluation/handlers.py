"""The register of real functions that the evaluator has its own version of.

A handler that returns NotImplemented leaves the call to the real function.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

Handler = Callable[..., Any]
HANDLERS: dict[int, Handler] = {}


def handles(*functions: Any) -> Callable[[Handler], Handler]:
    def register(handler: Handler) -> Handler:
        HANDLERS.update({id(each): handler for each in functions})
        return handler

    return register
