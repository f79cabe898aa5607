"""What a function can reach that outlives its call: globals, closures, and all that they hold.

This reads bytecode, so it needs no source.
"""

from __future__ import annotations

import builtins
import dis
import inspect
import sys
from collections import defaultdict, deque
from collections.abc import Iterator, Sized
from contextlib import suppress
from functools import partial
from itertools import chain
from types import CodeType, FunctionType, MethodType, ModuleType, NoneType
from typing import Any, NamedTuple

import numpy as np

from knapfold.derive.reading.source import codes_in, is_library, is_library_file

_MOST_HELD = 100_000
_MOST_ARRAY_BYTES = 2**20
_SCALARS = frozenset([NoneType, bool, int, float, str, bytes])
_UNKNOWN = object()


class Mention(NamedTuple):
    """A value that some code names, such as `LIMIT` or `random.choice`."""

    value: Any
    name: str
    file: str
    line: int


def mentions(function: FunctionType) -> Iterator[Mention]:
    """Each global, free variable and import, and each attribute that is read off one."""
    near = _closure(function)
    far = vars(builtins) | function.__globals__
    for code in codes_in(function.__code__):
        value, name = _UNKNOWN, ""
        for step in dis.get_instructions(code):
            match step.opname:
                case "LOAD_GLOBAL":
                    value, name = far.get(step.argval, _UNKNOWN), step.argval
                case "LOAD_DEREF" | "LOAD_FAST" | "LOAD_FAST_BORROW" | "LOAD_FAST_CHECK":
                    value, name = near.get(step.argval, _UNKNOWN), step.argval
                case "IMPORT_NAME":
                    value, name = sys.modules.get(step.argval, _UNKNOWN), step.argval
                case "LOAD_ATTR" | "LOAD_METHOD" | "IMPORT_FROM" if value is not _UNKNOWN:
                    value, name = _attribute(value, step.argval), f"{name}.{step.argval}"
                case "STORE_FAST" | "STORE_DEREF" if value is not _UNKNOWN:
                    near[step.argval], value = value, _UNKNOWN
                case opname if opname != "EXTENDED_ARG":
                    value = _UNKNOWN
            if value is not _UNKNOWN:
                yield Mention(value, name, code.co_filename, _line(step, code))


def assignments(code: CodeType, free: frozenset[str] | None = None) -> Iterator[Mention]:
    """The variables outside a function that it, or a function within it, assigns to."""
    free = frozenset(code.co_freevars) if free is None else free.intersection(code.co_freevars)
    for step in dis.get_instructions(code):
        verb, _, scope = step.opname.partition("_")
        is_outside = scope == "GLOBAL" or (scope == "DEREF" and step.argval in free)
        if is_outside and verb in ("STORE", "DELETE"):
            yield Mention(None, step.argval, code.co_filename, _line(step, code))
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from assignments(inner, free)


def _line(step: dis.Instruction, code: CodeType) -> int:
    return (step.positions and step.positions.lineno) or code.co_firstlineno


def _closure(function: FunctionType) -> dict[str, Any]:
    values = {}
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):  # The variable has no value yet.
            values[name] = cell.cell_contents
    return values


def _attribute(holder: Any, name: str) -> Any:
    """Without running a property."""
    found = inspect.getattr_static(holder, name, _UNKNOWN)
    is_method = callable(found) or isinstance(found, classmethod)
    return getattr(holder, name, _UNKNOWN) if is_method else found


def is_users_class(kind: type) -> bool:
    module = sys.modules.get(kind.__module__)
    package = kind.__module__.partition(".")[0]
    if package in sys.stdlib_module_names or package == "knapfold":
        return False
    return not is_library_file(getattr(module, "__file__", None) or "")


class Surroundings:
    """The objects, each with what it held when it was first seen."""

    def __init__(self, function: Any) -> None:
        self._held: dict[int, tuple[Any, list[Any]]] = {}
        self.names: set[str] = set()
        """The globals and attributes in the code of the user's functions."""
        self.add([function])

    def __contains__(self, value: Any) -> bool:
        return id(value) in self._held

    def add(self, values: list[Any]) -> None:
        waiting = deque(values)
        while waiting and len(self._held) < _MOST_HELD:
            value = waiting.popleft()
            if type(value) not in _SCALARS and id(value) not in self._held:
                self._held[id(value)] = value, (contents := _contents(value))
                waiting += [*self._leads_to(value), *contents]

    def changed(self) -> Any:
        """An object that no longer holds what it did, or None."""
        for value, before in self._held.values():
            now = _contents(value)
            if isinstance(value, defaultdict) or is_users_class(type(value)):
                now = now[: len(before)]  # Reading adds a default, or a cached property.
            if len(now) != len(before) or not all(map(_is_same, now, before)):
                return value
        return None

    def _leads_to(self, value: Any) -> list[Any]:
        if isinstance(value, FunctionType) and not is_library(value):
            self.names.update(*(code.co_names for code in codes_in(value.__code__)))
            defaults = [*(value.__defaults__ or ()), *(value.__kwdefaults__ or {}).values()]
            return [*(each.value for each in mentions(value)), *defaults]
        if isinstance(value, MethodType):
            return [value.__func__, value.__self__]
        if isinstance(value, partial):
            return [value.func, *value.args, *value.keywords.values()]
        if isinstance(value, type):
            classes = filter(is_users_class, value.__mro__)
            return [member for each in classes for member in vars(each).values()]
        if is_users_class(type(value)):
            return [type(value)]
        wrapped = inspect.getattr_static(value, "__wrapped__", None) if callable(value) else None
        return [wrapped]


def _contents(value: Any) -> list[Any]:
    """A library's object keeps caches of its own, so only its length counts."""
    if isinstance(value, dict):
        return list(chain.from_iterable(value.items()))
    if isinstance(value, list | tuple | set | frozenset | deque):
        return list(value)
    if isinstance(value, np.ndarray):
        return [value.tobytes()] if value.nbytes <= _MOST_ARRAY_BYTES else []
    if isinstance(value, type | ModuleType | FunctionType):
        return []
    if is_users_class(type(value)):
        return list(getattr(value, "__dict__", {}).values())
    with suppress(TypeError, OverflowError):
        return [len(value)] if isinstance(value, Sized) else []
    return []


def _is_same(one: Any, other: Any) -> bool:
    return one is other or (type(one) is type(other) in _SCALARS and one == other)
