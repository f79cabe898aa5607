"""A regular expression as a deterministic automaton, whose states are found as they are reached.

A state is a set of *threads*: what each still has to match, what its groups have taken, and the
look-aheads that it waits for. Python's own parser reads the pattern, and its own matcher judges
each character, so flags and classes mean what they do there.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from functools import cache
from re import _compiler, _parser  # type: ignore[attr-defined]
from typing import Any, NamedTuple

Part = tuple[Any, ...]
"""A kind, and its details."""
Threads = frozenset["Thread"]

_CLASSES = "LITERAL", "NOT_LITERAL", "ANY", "IN"
_ANY: Part = "char", bool
_END: Part = "ahead", False, (_ANY,)
_ANYTHING: Part = "repeat", 0, None, (_ANY,)


class Unsupported(Exception):
    """The pattern has no automaton here."""


class Thread(NamedTuple):
    rest: tuple[Part, ...]
    groups: tuple[tuple[int, str, bool], ...] = ()
    """For those that are referred to: the number, the text, and whether it is still open."""
    waiting: frozenset[tuple[bool, Threads]] = frozenset()
    """Each look-ahead that is not decided, and whether it has to match."""


_MATCHED: Threads = frozenset([Thread(())])


class State(NamedTuple):
    threads: Threads
    recent: str
    """As many of the last characters as a look-behind needs."""


class Automaton:
    """`how` is the name of the method: `search`, `match` or `fullmatch`."""

    def __init__(self, pattern: re.Pattern[str], how: str) -> None:
        tree = _parser.parse(pattern.pattern, pattern.flags)
        self._state, self._memory, self._has_dollar = tree.state, 0, False
        self._referred = {x[1] for x in _flattened(tree) if x[0].name == "GROUPREF"}
        if pattern.flags & re.MULTILINE or (self._referred and pattern.flags & re.IGNORECASE):
            raise Unsupported
        parts = (
            (_ANYTHING,) * (how == "search") + self._parts(tree) + (_END,) * (how == "fullmatch")
        )
        self.start = State(_unfolded([Thread(parts)], None), "")
        self.step = cache(self._step)

    def _step(self, state: State, char: str) -> State:
        if char == "\n" and self._has_dollar:
            raise Unsupported
        threads = _advanced(state.threads, char, state.recent + char)
        is_decided = threads in (_MATCHED, frozenset()) or not self._memory
        return State(threads, "" if is_decided else (state.recent + char)[-self._memory :])

    def accepts(self, state: State) -> bool:
        return _accepts(state.threads)

    def _parts(self, tree: Any) -> tuple[Part, ...]:
        return tuple(part for code, value in tree for part in self._part(code, value))

    def _part(self, code: Any, value: Any) -> tuple[Part, ...]:
        match code.name, value:
            case name, _ if name in _CLASSES:
                return (("char", self._matcher([(code, value)])),)
            case "BRANCH", (_, options):
                return (("either", *map(self._parts, options)),)
            case "MAX_REPEAT" | "MIN_REPEAT", (least, most, body):
                most = None if most is _parser.MAXREPEAT else most
                return (("repeat", least, most, self._parts(body)),)
            case "SUBPATTERN", (group, 0, 0, body) if group not in self._referred:
                return self._parts(body)
            case "SUBPATTERN", (group, 0, 0, body) if body.getwidth()[0]:
                return ("group", group, True), *self._parts(body), ("group", group, False)
            case "GROUPREF", group:
                return (("again", group),)
            case "AT", _:
                return (self._anchor(value.name),)
            case "ASSERT" | "ASSERT_NOT", (direction, body):
                return (self._look(code.name == "ASSERT", direction, body),)
        raise Unsupported

    def _anchor(self, name: str) -> Part:
        if name not in ("AT_BEGINNING", "AT_BEGINNING_STRING", "AT_END", "AT_END_STRING"):
            raise Unsupported
        self._has_dollar |= name == "AT_END"
        return _END if "END" in name else ("start",)

    def _look(self, must_match: bool, direction: int, body: Any) -> Part:
        inner = list(_flattened(body))
        if any(x.name == "SUBPATTERN" and y[0] in self._referred for x, y in inner):
            raise Unsupported
        if direction > 0:
            return "ahead", must_match, self._parts(body)
        if any(x.name in ("AT", "ASSERT", "ASSERT_NOT", "GROUPREF") for x, _ in inner):
            raise Unsupported
        self._memory = max(self._memory, width := body.getwidth()[0])
        return "behind", must_match, self._matcher(body.data), width

    def _matcher(self, data: list[Any]) -> Callable[[str], Any]:
        return _compiler.compile(_parser.SubPattern(self._state, data)).fullmatch  # type: ignore[no-any-return]


class Repeat(NamedTuple):
    """A pattern such as `[ab]+`: so many characters or more, each of one class."""

    takes: Callable[[str], Any]
    least: int
    is_single: bool


def as_repeat(pattern: re.Pattern[str]) -> Repeat | None:
    tree = _parser.parse(pattern.pattern, pattern.flags)
    match [(code.name, value) for code, value in tree]:
        case [("MAX_REPEAT", (least, _parser.MAXREPEAT, body))] if least and _is_one_class(body):
            return Repeat(_compiler.compile(body).fullmatch, least, is_single=False)
    return Repeat(pattern.fullmatch, 1, is_single=True) if _is_one_class(tree) else None


def _is_one_class(tree: Any) -> bool:
    return len(tree) == 1 and tree[0][0].name in _CLASSES


def has_one_width(pattern: re.Pattern[str]) -> bool:
    """And it looks at nothing but what it matches. Then the first match to begin ends first."""
    tree = _parser.parse(pattern.pattern, pattern.flags)
    least, most = tree.getwidth()
    is_plain = {x.name for x, _ in _flattened(tree)} <= {*_CLASSES, "BRANCH", "MAX_REPEAT"}
    return is_plain and 0 < least == most and not pattern.flags & re.MULTILINE


def _flattened(value: Any) -> Iterator[tuple[Any, Any]]:
    """Every code of a parsed pattern, with its details."""
    if isinstance(value, _parser.SubPattern):
        yield from value.data
        value = [details for _, details in value.data]
    for each in value if isinstance(value, tuple | list) else ():
        yield from _flattened(each)


def _advanced(threads: Threads, char: str, recent: str) -> Threads:
    moved = []
    for rest, groups, waiting in threads:
        if not rest or rest[0][1](char):
            groups = tuple([(x, text + char * is_open, is_open) for x, text, is_open in groups])
            looks = ((must_match, _advanced(each, char, recent)) for must_match, each in waiting)
            moved += _while_waiting(Thread(rest[1:], groups), list(looks))
    return _unfolded(moved, recent)


def _while_waiting(thread: Thread, looks: list[tuple[bool, Threads]]) -> list[Thread]:
    """The thread with these look-aheads as well, unless one of them has failed."""
    if any(each == (frozenset() if must_match else _MATCHED) for must_match, each in looks):
        return []
    undecided = {each for each in looks if each[1] not in (_MATCHED, frozenset())}
    return [thread._replace(waiting=thread.waiting | undecided)]


def _unfolded(threads: list[Thread], recent: str | None) -> Threads:
    """Until each thread is done, or needs a character. At the start, `recent` is None."""
    seen, ready = set(), set()
    while threads:
        if (thread := threads.pop()) in seen:
            continue
        seen.add(thread)
        if thread.rest and thread.rest[0][0] != "char":
            threads += _successors(thread._replace(rest=thread.rest[1:]), thread.rest[0], recent)
        elif thread.rest or thread.waiting:
            ready.add(thread)
        else:
            return _MATCHED
    return frozenset(ready)


def _successors(after: Thread, part: Part, recent: str | None) -> list[Thread]:
    def then(*parts: Part) -> Thread:
        return after._replace(rest=parts + after.rest)

    match part:
        case "either", *options:
            return [then(*each) for each in options]
        case "repeat", least, most, body:
            fewer = "repeat", max(least - 1, 0), most and most - 1, body
            return [after] * (not least) + [then(*body, fewer)] * (most != 0)
        case "group", number, opens:
            text = "" if opens else next(x[1] for x in after.groups if x[0] == number)
            others = [each for each in after.groups if each[0] != number]
            return [after._replace(groups=tuple(sorted([*others, (number, text, opens)])))]
        case "again", number:
            texts = [text for each, text, _ in after.groups if each == number]
            return [then(*(("char", _equal_to(char)) for char in text)) for text in texts]
        case "ahead", must_match, body:
            look = _unfolded([Thread(body, after.groups)], recent)
            return _while_waiting(after, [(must_match, look)])
        case "behind", must_match, matcher, width:
            text = (recent or "")[-width:] if width else ""
            return [after] * (bool(matcher(text)) == must_match)
    return [after] * (recent is None)


@cache
def _equal_to(char: str) -> Callable[[str], bool]:
    return char.__eq__


def _accepts(threads: Threads) -> bool:
    return any(
        not rest and all(_accepts(each) == must_match for must_match, each in waiting)
        for rest, _, waiting in threads
    )
