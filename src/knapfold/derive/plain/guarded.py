"""The hooks of a run that nothing has vouched for. They end it before it has a side effect.

Code that gets no hooks, because it has no source or because a class calls it, is searched for
side effects beforehand, and its lines are counted by `sys.settrace`.
"""

from __future__ import annotations

import dis
import itertools
import linecache
import operator
import sys
from collections.abc import Callable, Hashable, Iterator
from functools import lru_cache
from types import CodeType, FrameType, FunctionType
from typing import Any, NamedTuple, NoReturn

from knapfold.derive.plain.metered import Meter
from knapfold.derive.plain.rewriting import HOOKS
from knapfold.derive.plain.running import is_users
from knapfold.derive.plain.surroundings import (
    Mention,
    Surroundings,
    assignments,
    is_users_class,
    mentions,
)
from knapfold.derive.reading.effects import CHANGES, effect_of, side_effect
from knapfold.derive.reading.source import is_library, is_library_file
from knapfold.derive.reading.syntax import syntax_of
from knapfold.derive.records import Fields
from knapfold.errors import Flawed, RuleError

_STEPS, _STEPS_AN_ITEM = 1_000_000, 100
_STEPS_A_LIBRARY_CALL, _STEPS_A_FIRST_CALL = 10, 100
"""What a library does is not seen. Its first call in a run is taken to read every item too."""
_HARMLESS = frozenset(map(id, [id, locals, super, vars]))
_ENDLESS = frozenset(map(id, [itertools.count, itertools.cycle, itertools.repeat]))


class Endless(RuleError):
    """A run was stopped, as it showed no sign of ending."""


class Callee(NamedTuple):
    effect: str | None
    is_dear: bool
    """Whether it belongs to an installed library."""


class Knowledge:
    """What one run of a function finds out for the later ones."""

    def __init__(self, function: Any, fields: Fields) -> None:
        self._surroundings, self._fields, self._columns = Surroundings(function), fields, 0
        self.callees: dict[Hashable, Callee] = {}
        self._has_source: dict[CodeType, bool] = {}
        self._vetted: set[Hashable] = set()

    @property
    def surroundings(self) -> Surroundings:
        """With the cells of every column that has been read, which may be containers."""
        for name in self._fields.read[self._columns :]:
            self._surroundings.add(self._fields.cells(name))
            self._columns += 1
        return self._surroundings

    def has_source(self, function: FunctionType) -> bool:
        """Looking in vain is slow."""
        if (code := function.__code__) not in self._has_source:
            self._has_source[code] = syntax_of(function) is not None
        return self._has_source[code]

    def flaw_of(self, function: FunctionType, has_hooks: bool) -> RuleError | None:
        """A side effect that hooks would not see, wherever in the function it lies."""
        if (key := (function.__code__, has_hooks)) in self._vetted:
            return None
        self._vetted.add(key)
        for each in assignments(function.__code__):
            subject = _line_of(each) or f"`{function.__name__}`"
            what = f"changes `{each.name}`, which lives outside the function"
            return Flawed(*side_effect(subject, what), each.file, each.line)
        found = (self._flaw_in(each, has_hooks) for each in mentions(function))
        return next(filter(None, found), None)

    def _flaw_in(self, mention: Mention, has_hooks: bool) -> RuleError | None:
        value, effect = mention.value, None
        if isinstance(value, Iterator) and "." not in mention.name:
            effect = "is an iterator from outside the function, which it uses up"
        elif not has_hooks and isinstance(value, FunctionType) and not is_library(value):
            return self.flaw_of(value, has_hooks)
        elif not has_hooks and callable(value) and id(value) not in _HARMLESS:
            effect = effect_of(value)
        place = mention.file, mention.line
        return Flawed(*side_effect(f"`{mention.name}`", effect), *place) if effect else None


class Guard(Meter):
    """Whatever ends a run raises `TooCostly`, and leaves its error in `finding`."""

    def __init__(
        self,
        knowledge: Knowledge,
        accept: Callable[[Any], Any],
        items: list[Any],
        nodes: list[Any],
    ) -> None:
        """`accept` gives what a result stands for, or raises."""
        super().__init__(items, nodes)
        self._accept = accept
        self._most_steps = _STEPS + _STEPS_AN_ITEM * len(items)
        self._knowledge = knowledge
        self.finding: RuleError | None = None
        self._unused: Iterator[bool] = iter(())
        self._dear: set[Hashable] = set()
        self._library_steps = 0
        self._is_tracing, self._earlier_trace = False, sys.gettrace()

    @property
    def work(self) -> int:
        """In steps, with an estimate for libraries."""
        return self._spent - operator.length_hint(self._unused) + self._library_steps

    def run(self, function: Any, argument: Any) -> Any:
        return self._accept(super().run(function, argument))

    def close(self) -> None:
        if self._is_tracing:
            sys.settrace(self._earlier_trace)
        super().close()

    def changed(self, holder: Any) -> Any:
        return self._refuse_effect(CHANGES) if holder in self._knowledge.surroundings else holder

    def callable(self, function: Any) -> Any:
        receiver, name = getattr(function, "__self__", None), getattr(function, "__name__", "")
        key: Any = type(function), getattr(function, "__module__", None), type(receiver), name
        if (callee := self._knowledge.callees.get(key)) is None:
            callee = self._knowledge.callees[key] = _callee(function)
        if callee.effect == CHANGES:
            self.changed(receiver)
        elif callee.effect:
            self._refuse_effect(callee.effect)
        if callee.is_dear:
            self._charge_library(key)
        if isinstance(function, type):
            return self._constructor(function)
        return super().callable(function)

    def rewritten(self, function: FunctionType) -> FunctionType:
        has_source = self._knowledge.has_source(function)
        self._vet(function, has_hooks=has_source)
        return super().rewritten(function) if has_source else function

    def _constructor(self, kind: type) -> Any:
        if id(kind) in _ENDLESS:
            return lambda *values, **options: self.each(kind(*values, **options))
        for name in ("__init__", "__post_init__"):
            method = getattr(kind, name, None)
            is_written = type(method) is FunctionType and method.__code__.co_filename != "<string>"
            if is_written and is_users_class(kind):
                self._vet(getattr(kind, name), has_hooks=False)
        return super().callable(kind)

    def _vet(self, function: FunctionType, has_hooks: bool) -> None:
        if flaw := self._knowledge.flaw_of(function, has_hooks):
            self.finding = self.finding or flaw
            self._end()
        if not has_hooks:
            self._is_tracing = True
            sys.settrace(self._on_call)

    # Counting

    def _batch(self) -> Iterator[bool]:
        self._unused = super()._batch()
        return self._unused

    def _charge_library(self, key: Hashable) -> None:
        self._spend(_STEPS_A_LIBRARY_CALL)
        if key not in self._dear:
            self._dear.add(key)
            self._library_steps += _STEPS_A_FIRST_CALL + len(self._items)

    def _on_call(self, frame: FrameType, _event: str, _argument: Any) -> Any:
        if HOOKS in frame.f_code.co_freevars:
            return None
        if is_users(frame):
            frame.f_trace_opcodes = _spins(frame.f_code)
            return self._on_line
        is_called = frame.f_back is not None and frame.f_back.f_trace == self._on_line
        if is_called and _is_dear(frame.f_globals.get("__name__")):
            self._charge_library(frame.f_code)
        return None

    def _on_line(self, _frame: FrameType, _event: str, _argument: Any) -> Any:
        self.step()
        return self._on_line

    # Ending

    def _refuse_effect(self, what: str) -> NoReturn:
        subject, *place = _place_now()
        self.finding = self.finding or Flawed(*side_effect(subject, what), *place)
        self._end()

    def _end(self) -> NoReturn:
        if self.finding is None:
            subject, *place = _place_now()
            reason = f"{subject} is still running after {self._spent:,} steps."
            remedy = "Make sure that it ends, and do long calculations before the solve."
            self.finding = Endless(reason, remedy, *place)
        super()._end()


def _callee(function: Any) -> Callee:
    effect = None if id(function) in _HARMLESS else effect_of(function)
    module = getattr(function, "__module__", None) or type(function).__module__
    return Callee(effect, _is_dear(module))


def _is_dear(module: Any) -> bool:
    package = str(module).partition(".")[0]
    if package in sys.stdlib_module_names or package == "knapfold":
        return False
    return is_library_file(getattr(sys.modules.get(package), "__file__", None) or "")


@lru_cache(maxsize=256)
def _spins(code: CodeType) -> bool:
    """`while True: pass` is a jump to itself, which starts no new line."""
    steps = dis.get_instructions(code)
    return any(each.opcode in dis.hasjrel and each.argval == each.offset for each in steps)


def _place_now() -> tuple[str, Any, Any]:
    """The user's innermost code that is running: its text, its file and its line."""
    frame = sys._getframe()
    while frame.f_back and not is_users(frame):
        frame = frame.f_back
    code = frame.f_code
    first, last, start, stop = next(itertools.islice(code.co_positions(), frame.f_lasti // 2, None))
    text = linecache.getline(code.co_filename, frame.f_lineno).encode()
    text = text[start:stop] if first == last else text
    return (
        _quoted(text.decode(errors="replace")) or "The function",
        code.co_filename,
        frame.f_lineno,
    )


def _line_of(mention: Mention) -> str:
    return _quoted(linecache.getline(mention.file, mention.line))


def _quoted(code: str) -> str:
    text = code.strip().rstrip(":")
    return text and (f"`{text}`" if len(text) <= 70 else f"`{text[:67]}...`")
