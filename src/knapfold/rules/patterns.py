"""The rule that the marks, as digits, match a regular expression.

greenery parses the expression and builds the automaton. The states it is given to explore are
partial derivatives, because its own construction has no limit and can take exponential time.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

from knapfold.automata.model import Automaton
from knapfold.budget import Budget
from knapfold.errors import InputError, RuleError
from knapfold.rules import on_lists
from knapfold.rules.logic import Marking
from knapfold.rules.structural import Structural, derived
from knapfold.rules.wording import item_name, spell_call
from knapfold.structures.marks import Marks, NeedsEveryLevel
from knapfold.structures.structure import Structure

_MOST_STATES = 4000
_MOST_STEPS = 500_000


class _Repeat(NamedTuple):
    """Between `least` and `most` copies of a set of digits, or of any of several sequences."""

    body: frozenset[int] | tuple[tuple[_Repeat, ...], ...]
    least: int
    most: int | None


_Rest = tuple[_Repeat, ...]
"""What is still to be matched, in order."""


class _Table(NamedTuple):
    moves: tuple[tuple[int, ...], ...]
    accepting: tuple[bool, ...]
    dead: int


@dataclass(frozen=True, repr=False)
class Pattern(Structural):
    regex: str

    on_trees = False

    def _spelling(self) -> str:
        return spell_call("pattern", self.regex)

    def _automaton(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        if marks.pooled:
            raise NeedsEveryLevel(self)
        table = _table(self.regex, self._digits(marks))
        moves = tuple(dict(zip(marks.labels, row, strict=False)) for row in table.moves)
        return derived(on_lists.pattern(moves, table.accepting), structure, marks, budget)

    def _fault(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        table, state = _table(self.regex, self._digits(marks)), 0
        for item, digit in enumerate(marking.tolist()):
            # A selection made elsewhere may hold more copies than there are.
            state = table.moves[state][digit] if digit < len(table.moves[0]) else table.dead
            if state == table.dead:
                return f"the marks stop matching at {item_name(structure, item)}"
        return None if table.accepting[state] else "the list ends before the pattern does"

    def _fault_of_nothing(self) -> str | None:
        return None if _table(self.regex, 1).accepting[0] else "the list is empty"

    def _digits(self, marks: Marks) -> int:
        digits = marks.levels
        if marks.quantities is not None:
            digits = max(digits, int(marks.quantities.max(initial=0)) + 1)
        if digits > 10:
            raise RuleError(
                f"{self} reads one digit for each item, and an item can take more than ten marks.",
                "Use at most ten marks or nine copies, or write the rule as a function.",
            )
        return digits


@lru_cache(maxsize=64)
def parse(regex: str) -> _Rest:
    import greenery
    from greenery.parse import NoMatch

    # The match is always of the whole list, so anchors at its ends add nothing.
    bare = re.sub(r"\A\^|(?<!\\)\$\Z", "", regex)
    try:
        with warnings.catch_warnings(action="ignore"):
            re.compile(regex)
        tree = greenery.parse(re.sub(r"\{,([0-9]+)\}", r"{0,\1}", bare))
        return (_Repeat(_body(tree, regex), 1, 1),)
    except (re.error, NoMatch, OverflowError, RecursionError, ValueError) as error:
        raise InputError(
            f"pattern: {regex[:120]!r} cannot be read ({str(error)[:160]}). Write it with digits, "
            "., [], (), |, *, +, ? and {m,n}; lookaround and back-references are not supported."
        ) from None


def _body(node: Any, regex: str) -> frozenset[int] | tuple[_Rest, ...]:
    if hasattr(node, "concs"):
        return tuple(tuple(_repeat(each, regex) for each in conc.mults) for conc in node.concs)
    if not (digits := frozenset(digit for digit in range(10) if node.accepts(str(digit)))):
        raise InputError(
            f"pattern: {str(node)!r} in {regex[:120]!r} matches no mark. Marks are digits: 0 is "
            "not chosen, and 1, 2, ... are the other marks in order."
        )
    return digits


def _repeat(node: Any, regex: str) -> _Repeat:
    return _Repeat(_body(node.multiplicand, regex), node.multiplier.min.v, node.multiplier.max.v)


@lru_cache(maxsize=64)
def _table(regex: str, digits: int) -> _Table:
    from greenery import Charclass
    from greenery.fsm import crawl

    states = _Derivatives(regex)
    alphabet = {Charclass(str(digit)): digit for digit in range(digits)}
    other = ~Charclass("0123456789"[:digits])
    automaton = crawl(
        [*alphabet, other],
        states.number(frozenset([parse(regex)])),
        states.accepts,
        lambda state, symbol: states.follow(state, alphabet.get(symbol, -1)),
    )
    order = sorted(automaton.states)
    moves = tuple(tuple(automaton.map[state][symbol] for symbol in alphabet) for state in order)
    accepting = tuple(state in automaton.finals for state in order)
    return _Table(moves, accepting, automaton.map[0][other])


class _Derivatives:
    """Numbered sets of what may still be matched, found under a limit on the work."""

    def __init__(self, regex: str) -> None:
        self._regex = regex
        self._numbers: dict[frozenset[_Rest], int] = {}
        self._states: list[frozenset[_Rest]] = []
        self._steps = 0

    def number(self, state: frozenset[_Rest]) -> int:
        if state not in self._numbers:
            self._numbers[state] = len(self._states)
            self._states.append(state)
        return self._numbers[state]

    def accepts(self, state: int) -> bool:
        return any(map(_may_be_empty, self._states[state]))

    def follow(self, state: int, digit: int) -> int:
        rests = self._states[state]
        return self.number(frozenset(each for rest in rests for each in self._after(rest, digit)))

    def _after(self, rest: _Rest, digit: int) -> Iterator[_Rest]:
        for position, (body, least, most) in enumerate(rest):
            self._spend(1 + len(rest) // 8)
            if most != 0:
                fewer = _Repeat(body, max(least - 1, 0), None if most is None else most - 1)
                if _may_be_empty(rest[position : position + 1]):
                    fewer = fewer._replace(least=0)
                tail = (fewer,) * (most != 1) + rest[position + 1 :]
                if isinstance(body, tuple):
                    yield from (head + tail for each in body for head in self._after(each, digit))
                elif digit in body:
                    yield tail
            if not _may_be_empty(rest[position : position + 1]):
                return

    def _spend(self, steps: int) -> None:
        self._steps += steps
        if self._steps > _MOST_STEPS or len(self._states) > _MOST_STATES:
            raise RuleError(
                f"The pattern {self._regex[:120]!r} needs too many states.",
                "Use smaller repeat counts, or say it with count, runs, gaps or window.",
            )


def _may_be_empty(rest: _Rest) -> bool:
    return all(
        least == 0 or (isinstance(body, tuple) and any(map(_may_be_empty, body)))
        for body, least, _ in rest
    )
