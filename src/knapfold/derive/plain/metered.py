"""The hooks of one run of a function: they count its steps, and let it recurse to any depth.

A step is a call of the user's code, a turn of a loop, or four values that Python copies or
searches. A run begins just as Python would. One that takes more than a few steps an item turns
*thrifty*: it shares slices and remembers calls, which makes most recursions linear.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Hashable, Iterator
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from inspect import CO_GENERATOR
from itertools import chain, compress, repeat
from types import FunctionType, GeneratorType, NoneType
from typing import Any, NoReturn

from knapfold.derive.arithmetic import Numeral
from knapfold.derive.plain import stacks
from knapfold.derive.plain.costs import TooCostly, most_steps
from knapfold.derive.plain.exact import Hooks
from knapfold.derive.plain.rewriting import HOOKS
from knapfold.derive.plain.slices import Slice
from knapfold.derive.reading.source import is_installed, is_library, package_of
from knapfold.derive.records import PlainItem

_LAVISH_STEPS, _LAVISH_STEPS_AN_ITEM = 10_000, 8
_FRAMES, _FRAMES_AN_ITEM = 10_000, 20
_VALUES_A_STEP = 4
_STEPS_A_BATCH = 1000
_CALLS_BETWEEN_PROBES = 8
_SEQUENCES = frozenset([list, tuple, str, Slice])
_SCALARS = frozenset([NoneType, bool, int, float, str, Numeral, Fraction, Decimal])


class Meter(Hooks):
    def __init__(self, items: list[Any], nodes: list[Any]) -> None:
        self.has_unmatched = False
        self._items, self._nodes = items, nodes
        self._spent, self._is_thrifty, self._is_ended = 0, False, False
        self._most_steps = most_steps(len(items))
        self._may_share, self._has_shared = True, False
        # Loops draw their steps from an iterator, so that counting them runs no Python.
        self._steps: Iterator[bool] = chain.from_iterable(iter(self._batch, None))
        self._versions: dict[FunctionType, Any] = {}
        self._packages: set[str] = set()
        self._frozen: dict[int, list[Any]] = {}
        self._frames, self._stacks, self._calls_to_probe = stacks.frames_a_stack(), 0, 0

    def run(self, function: Any, argument: Any) -> Any:
        """The function's result, or `TooCostly`."""
        try:
            if stacks.is_deeper_than(self._frames // 2):
                return self._on_new_stack(lambda: self._result(function, argument))
            return self._result(function, argument)
        except (RecursionError, stacks.NoThread):
            raise TooCostly from None
        finally:
            # A bare `except` in the function may have caught the first one.
            if self._is_ended:
                raise TooCostly

    def _result(self, function: Any, argument: Any) -> Any:
        """Code in C, such as `heapq`, may refuse a `Slice`. Then the run starts again without."""
        try:
            return self.callable(function)(argument[:] if type(argument) is list else argument)
        except TypeError:
            if not self._has_shared:
                raise
        self._may_share = self._has_shared = False
        return self.callable(function)(argument)

    def close(self) -> None:
        """End what Ctrl-C has left running on other stacks, and let go of the items."""
        self._is_ended, self._steps = True, iter(self._end, None)
        self._versions.clear()

    # Counting

    def each(self, values: Any) -> Any:
        return compress(values, self._steps)

    def step(self) -> bool:
        return next(self._steps, False) or self._end()

    def scanned(self, values: Any) -> Any:
        if type(values) in _SEQUENCES:
            self._spend(len(values) // _VALUES_A_STEP)
        return values

    def unmatched(self) -> None:
        self.has_unmatched = True

    def _batch(self) -> Iterator[bool]:
        self._spend(_STEPS_A_BATCH)
        return repeat(True, _STEPS_A_BATCH)

    def _spend(self, steps: int) -> None:
        self._spent += steps
        items = len(self._items)
        if self._is_ended or self._spent > self._most_steps:
            self._end()
        if not self._is_thrifty and self._spent > _LAVISH_STEPS + _LAVISH_STEPS_AN_ITEM * items:
            self._is_thrifty = True
            self._versions.clear()

    def _end(self) -> NoReturn:
        self._is_ended = True
        raise TooCostly

    # Calls

    def function(self, function: FunctionType) -> Any:
        if not next(self._steps, False):
            self._end()
        version = self._versions.get(function) or self._version(function)
        self._calls_to_probe -= 1
        # A generator's calls take turns with its consumer's, which lie at another depth.
        if self._calls_to_probe > 0 and not function.__code__.co_flags & CO_GENERATOR:
            return version
        if stacks.is_deeper_than(self._frames):
            return functools.partial(self._deeper, version)
        self._calls_to_probe = _CALLS_BETWEEN_PROBES
        return version

    def _version(self, function: FunctionType) -> Any:
        if HOOKS in function.__code__.co_freevars:
            return function
        version: Any = function
        if not is_library(function) or package_of(function) in self._packages:
            version = self.rewritten(function)
            version = self._remembering(version) if self._is_thrifty else version
        elif is_installed(function):
            version = functools.partial(self._installed, function)
        self._versions[function] = version
        return version

    def _installed(self, function: FunctionType, /, *values: Any, **options: Any) -> Any:
        """A package that is handed the structure holds the user's rules."""
        firsts = (x[0] if isinstance(x, list) and x else x for x in (*values, *options.values()))
        if not any(id(each) in self._parts for each in firsts):
            return function(*values, **options)
        self._packages.add(package_of(function))
        self._versions.clear()
        return self.function(function)(*values, **options)

    def _deeper(self, function: Any, /, *values: Any, **options: Any) -> Any:
        result = self._on_new_stack(lambda: function(*values, **options))
        return self._resumed(result) if type(result) is GeneratorType else result

    def _resumed(self, generator: Iterator[Any]) -> Iterator[Any]:
        """Each value that a recursive generator yields passes up through all of its callers."""
        with suppress(StopIteration):
            while True:
                self._spend(self._frames)
                yield self._on_new_stack(generator.__next__)

    def _on_new_stack(self, call: Callable[[], Any]) -> Any:
        if self._stacks * self._frames > _FRAMES + _FRAMES_AN_ITEM * len(self._items):
            self._end()
        self._stacks += 1
        try:
            return stacks.on_new_stack(call)
        finally:
            self._stacks -= 1
            self._calls_to_probe = 0

    # Thrift

    def sliced(self, values: Any, start: Any, stop: Any, step: Any) -> Any:
        part = values[start:stop:step]
        if type(part) is Slice:
            return part
        self.scanned(part)
        if not self._is_thrifty or not self._may_share or type(part) is not list:
            return part
        # Slices of less than a half soon come to an end, so their copies cost little.
        if 2 * len(part) < len(values):
            return part
        self._has_shared = True
        if all(map(self._is_fixed, part)):
            self._frozen[id(part)] = part
        return Slice(part, range(len(part)))

    def _remembering(self, function: FunctionType) -> Any:
        """For a function from outside the run, which has only its arguments to change."""
        known: dict[Hashable, Any] = {}

        def remembering(*values: Any, **options: Any) -> Any:
            if options or (key := self._key(values)) is None:
                return function(*values, **options)
            if key in known:
                return known[key]
            result = function(*values)
            if self._is_fixed(result) and self._key(values):
                known[key] = result
            return result

        return remembering

    def _key(self, values: tuple[Any, ...]) -> Hashable:
        """None where an argument could change, or none of them is a subtree or a slice."""
        key: list[Any] = []
        is_worth_it = False
        for value in values:
            if type(value) in _SCALARS:
                key.append((type(value), value))
            elif type(value) is Slice and value.is_shared and id(value.source) in self._frozen:
                key.append((id(value.source), value.places))
                is_worth_it = True
            elif id(value) in self._parts:
                key.append(id(value))
                is_worth_it |= not isinstance(value, PlainItem)
            else:
                return None
        return tuple(key) if is_worth_it else None

    def _is_fixed(self, value: Any) -> bool:
        if isinstance(value, tuple):
            return all(type(each) in _SCALARS or id(each) in self._parts for each in value)
        return type(value) in _SCALARS or id(value) in self._parts

    @functools.cached_property
    def _parts(self) -> set[int]:
        return set(map(id, chain(self._items, self._nodes)))
