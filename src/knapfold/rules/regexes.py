"""Regular expressions over marks: their syntax, and a matcher that checks answers.

The matcher is Thompson's simulation, and owes nothing to the automaton that `patterns` builds.
Python's own `re` would not do, as it can take exponential time.
"""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import lru_cache
from typing import Any, NamedTuple

from knapfold.errors import InputError
from knapfold.runtime.muting import muted


class Repeat(NamedTuple):
    """Between `least` and `most` copies of a set of digits, or of any of several sequences."""

    body: frozenset[int] | tuple[tuple[Repeat, ...], ...]
    least: int
    most: int | None


Rest = tuple[Repeat, ...]
"""What is still to be matched, in order."""


@lru_cache(maxsize=64)
def parse(regex: str) -> Rest:
    import greenery
    from greenery.parse import NoMatch

    # The match is always of the whole list, so anchors at its ends add nothing.
    bare = re.sub(r"\A\^|(?<!\\)\$\Z", "", regex)
    try:
        with muted(__name__):
            re.compile(regex)
        tree = greenery.parse(re.sub(r"\{,([0-9]+)\}", r"{0,\1}", bare))
        return (Repeat(_body(tree, regex), 1, 1),)
    except (re.error, NoMatch, OverflowError, RecursionError, ValueError) as error:
        raise InputError(
            f"pattern: {regex[:120]!r} cannot be read ({str(error)[:160]}). Write it with digits, "
            "., [], (), |, *, +, ? and {m,n}; lookaround and back-references are not supported."
        ) from None


def _body(node: Any, regex: str) -> frozenset[int] | tuple[Rest, ...]:
    if hasattr(node, "concs"):
        return tuple(tuple(_repeat(each, regex) for each in conc.mults) for conc in node.concs)
    if not (digits := frozenset(digit for digit in range(10) if node.accepts(str(digit)))):
        raise InputError(
            f"pattern: {str(node)!r} in {regex[:120]!r} matches no mark. Marks are digits: 0 is "
            "not chosen, and 1, 2, ... are the other marks in order."
        )
    return digits


def _repeat(node: Any, regex: str) -> Repeat:
    return Repeat(_body(node.multiplicand, regex), node.multiplier.min.v, node.multiplier.max.v)


class Match(NamedTuple):
    length: int
    """How many of the digits could begin a match."""
    is_whole: bool


def match(regex: str, digits: list[int]) -> Match:
    threads = _start(regex, len(digits))
    for length, digit in enumerate(digits):
        threads = threads[digit]
        if not threads.waiting:
            return Match(length, False)
    return Match(len(digits), () in threads.waiting)


@lru_cache(maxsize=16)
def _start(regex: str, length: int) -> _Threads:
    return _Threads(_waiting([_clipped(parse(regex), length)]), {})


class _Threads(dict[int, "_Threads"]):
    """Every way in which the match may go on. It maps a digit to the ways after that digit."""

    def __init__(self, waiting: frozenset[Rest], known: dict[frozenset[Rest], _Threads]) -> None:
        self.waiting, self._known = waiting, known

    def __missing__(self, digit: int) -> _Threads:
        waiting = _waiting(rest[1:] for rest in self.waiting if rest and digit in rest[0].body)
        self[digit] = self._known.setdefault(waiting, _Threads(waiting, self._known))
        return self[digit]


def _waiting(rests: Iterable[Rest]) -> frozenset[Rest]:
    """Unfold repeats and alternatives, until each rest is empty or begins with one digit."""
    seen, ready, unfolding = set(), set(), list(rests)
    while unfolding:
        if (rest := unfolding.pop()) in seen:
            continue
        seen.add(rest)
        if not rest:
            ready.add(rest)
            continue
        (body, least, most), after = rest[0], rest[1:]
        if not least:
            unfolding.append(after)
        if most != 0:
            again = (Repeat(body, max(least - 1, 0), most and most - 1), *after)
            if isinstance(body, tuple):
                unfolding += [each + again for each in body]
            else:
                ready.add((Repeat(body, 1, 1), *again))
    return frozenset(ready)


def _clipped(rest: Rest, length: int) -> Rest:
    """Counts above the length of the list all act alike."""
    return tuple(
        Repeat(
            tuple(_clipped(each, length) for each in body) if isinstance(body, tuple) else body,
            min(least, length + 1),
            None if most is None or most > length else most,
        )
        for body, least, most in rest
    )
