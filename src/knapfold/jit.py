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
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import ContextVar
from functools import cache, cached_property, update_wrapper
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
        self.compiling = 0
        """How many compilations are under way. Loading from the cache is not one."""


mode = _Mode("never")

kernels: list[Kernel[..., Any]] = []

while_compiling: ContextVar[Callable[[], None] | None] = ContextVar("while_compiling", default=None)
"""Called ten times a second during a kernel's first compilation. It may raise to stop waiting."""


def expect(steps: float) -> None:
    """Announce about this many inner-loop steps, so that long work does not start uncompiled."""
    if not mode.fixed and (steps > _PLAIN_STEPS or mode.plain_seconds > _PLAIN_SECONDS):
        mode.compiled = True


def slice_steps(compiled_steps: int) -> int:
    """How many steps one kernel call may take, given how many fit in a compiled slice."""
    return compiled_steps if mode.compiled else min(compiled_steps, _PLAIN_STEPS // 4)


class Kernel(Generic[Arguments, Result]):
    """A function over numbers, arrays and named tuples of them. It may call other kernels."""

    def __init__(
        self,
        function: Callable[Arguments, Result],
        inline: bool = False,
        plain: Callable[..., Any] | None = None,
        announced: bool = False,
    ) -> None:
        self._function: Any = function
        self._inline, self._stand_in, self._announced = inline, plain, announced
        self._ready = False
        update_wrapper(self, function)
        kernels.append(self)

    def __call__(self, *arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if not mode.compiled:
            expect(0 if self._announced else 4 * _cells(arguments))
        result: Result
        if mode.compiled:
            if not self._ready:
                self._prepare(arguments, keywords)
            result = self._compiled(*arguments, **keywords)
            return result
        started = time.thread_time()
        with np.errstate(all="ignore"):
            result = self._plain(*arguments, **keywords)
        mode.plain_seconds += time.thread_time() - started
        return result

    def _prepare(self, arguments: tuple[Any, ...], keywords: dict[str, Any]) -> None:
        """Compile on a thread, so that a time limit can end the wait. The cache still gains."""
        check = while_compiling.get()
        whole = len(arguments) == self._function.__code__.co_argcount
        if check is not None and whole:
            signature = tuple(self._compiled.typeof_pyval(each) for each in arguments)
            pool = ThreadPoolExecutor(1)
            compilation = pool.submit(self._compiled.compile, signature)
            pool.shutdown(wait=False)
            while not wait([compilation], timeout=0.1).done:
                check()
        self._ready = True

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
        named = (self._function.__globals__.get(name) for name in self._names)
        constants = [each for each in named if isinstance(each, int | float)]
        parts = [inspect.getsource(self._function), repr(constants)]
        parts += [callee._digest for callee in self._callees.values()]
        return hashlib.sha256("".join(parts).encode()).hexdigest()[:10]

    def _linked(self, callees: dict[str, Any]) -> Any:
        function = self._function
        scope = {**function.__globals__, **callees}
        return types.FunctionType(function.__code__, scope, None, function.__defaults__)

    @cached_property
    def _plain(self) -> Any:
        callees = {name: callee._plain for name, callee in self._callees.items()}
        return self._stand_in or self._linked(callees)

    @cached_property
    def _compiled(self) -> Any:
        function = self._linked({name: each._compiled for name, each in self._callees.items()})
        function.__qualname__ += f"_{self._digest}"
        options = {"nogil": True, "error_model": "numpy"}
        options["inline"] = "always" if self._inline else "never"
        try:
            return _numba().njit(function, cache=True, **options)
        except RuntimeError:  # No cache folder is writable.
            return _numba().njit(function, **options)


def kernel(function: Callable[Arguments, Result]) -> Kernel[Arguments, Result]:
    """Mark a module-level function as a kernel. Kernels do not recurse."""
    return Kernel(function)


def inlined(function: Callable[Arguments, Result]) -> Kernel[Arguments, Result]:
    """A kernel that is pasted into its callers, which spares counting references to its arrays."""
    return Kernel(function, inline=True)


def announced(function: Callable[Arguments, Result]) -> Kernel[Arguments, Result]:
    """A kernel whose arrays say little about its work, so that its caller calls `expect`."""
    return Kernel(function, announced=True)


def vectorised(
    plain: Callable[..., Any],
) -> Callable[[Callable[Arguments, Result]], Kernel[Arguments, Result]]:
    """An inlined kernel with a NumPy twin, which stands in for it while kernels run plain."""
    return lambda function: Kernel(function, inline=True, plain=plain)


@cache
def _numba() -> Any:
    import numba
    from numba.core import event

    def count(change: int) -> Callable[..., None]:
        return lambda *_: setattr(mode, "compiling", mode.compiling + change)

    listener = type("Listener", (event.Listener,), {"on_start": count(1), "on_end": count(-1)})
    event.register("numba:compile", listener())  # type: ignore[no-untyped-call]
    return numba


def _cells(arguments: tuple[Any, ...]) -> int:
    """The size of the largest array among the arguments."""
    sizes = (
        _cells(each) if isinstance(each, tuple) else each.size
        for each in arguments
        if isinstance(each, tuple | np.ndarray)
    )
    return max(sizes, default=0)
