"""Kernels: functions that run as plain Python while the work is small, and compiled after that.

Importing numba takes half a second and compiling far longer, so a process starts plain and
switches for good once a call looks large or plain running has cost as much as the import would.
Both forms must give the same result. This module owns every compiler option.
"""

from __future__ import annotations

import hashlib
import inspect
import os
import time
import types
from collections.abc import Callable
from functools import cached_property, update_wrapper
from typing import Any, Generic, ParamSpec, TypeVar

import numpy as np

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")

_PLAIN_SECONDS = 0.4
_PLAIN_STEPS = 200_000


class _Mode:
    """Whether this process compiles. KNAPFOLD_JIT=always or never overrides the choice."""

    def __init__(self, setting: str) -> None:
        self.compiled = setting == "always"
        self.fixed = setting in ("always", "never")
        self.plain_seconds = 0.0


mode = _Mode(os.environ.get("KNAPFOLD_JIT", ""))


def expect(steps: float) -> None:
    """Announce about this many inner-loop steps, so that long work does not start uncompiled."""
    if not mode.fixed and (steps > _PLAIN_STEPS or mode.plain_seconds > _PLAIN_SECONDS):
        mode.compiled = True


def slice_steps(compiled_steps: int) -> int:
    """How many steps one kernel call may take, given how many fit in a compiled slice."""
    return compiled_steps if mode.compiled else min(compiled_steps, _PLAIN_STEPS // 4)


class Kernel(Generic[Arguments, Result]):
    """A function over numbers, arrays and named tuples of them. It may call other kernels."""

    def __init__(self, function: Callable[Arguments, Result], inline: bool = False) -> None:
        self._function: Any = function
        self._inline = inline
        update_wrapper(self, function)

    def __call__(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if not mode.compiled:
            expect(4 * _cells(arguments))
        run: Callable[Arguments, Result] = self._compiled if mode.compiled else self._plain
        if mode.compiled:
            return run(*arguments, **keywords)
        started = time.perf_counter()
        with np.errstate(all="ignore"):
            result = run(*arguments, **keywords)
        mode.plain_seconds += time.perf_counter() - started
        return result

    @cached_property
    def _callees(self) -> dict[str, Kernel[..., Any]]:
        found = {name: self._function.__globals__.get(name) for name in self._names}
        return {name: each for name, each in found.items() if isinstance(each, Kernel)}

    @property
    def _names(self) -> tuple[str, ...]:
        return tuple(self._function.__code__.co_names)

    @cached_property
    def _digest(self) -> str:
        """numba's cache watches one file, so a kernel's cached name covers its callees too."""
        scope = self._function.__globals__
        constants = [
            scope[name] for name in self._names if isinstance(scope.get(name), int | float)
        ]
        parts = [inspect.getsource(self._function), repr(constants)]
        parts += [callee._digest for callee in self._callees.values()]
        return hashlib.sha256("".join(parts).encode()).hexdigest()[:10]

    def _linked(self, callees: dict[str, Any]) -> Any:
        function = self._function
        scope = {**function.__globals__, **callees}
        return types.FunctionType(function.__code__, scope, None, function.__defaults__)

    @cached_property
    def _plain(self) -> Any:
        return self._linked({name: callee._plain for name, callee in self._callees.items()})

    @cached_property
    def _compiled(self) -> Any:
        import numba

        function = self._linked({name: each._compiled for name, each in self._callees.items()})
        function.__qualname__ += f"_{self._digest}"
        options: dict[str, Any] = {"nogil": True, "error_model": "numpy"}
        options["inline"] = "always" if self._inline else "never"
        try:
            return numba.njit(function, cache=True, **options)
        except RuntimeError:  # No cache folder is writable.
            return numba.njit(function, **options)


def kernel(function: Callable[Arguments, Result]) -> Kernel[Arguments, Result]:
    """Mark a module-level function as a kernel. Kernels do not recurse."""
    return Kernel(function)


def inlined(function: Callable[Arguments, Result]) -> Kernel[Arguments, Result]:
    """A kernel that is pasted into its callers, which spares counting references to its arrays."""
    return Kernel(function, inline=True)


def _cells(arguments: tuple[Any, ...]) -> int:
    """The size of the largest array among the arguments."""
    sizes = (
        _cells(each) if isinstance(each, tuple) else each.size
        for each in arguments
        if isinstance(each, tuple | np.ndarray)
    )
    return max(sizes, default=0)
