"""The rule that the marks, as digits, match a regular expression.

greenery builds the automaton. The states it is given to explore are partial derivatives, because
its own construction has no limit and can take exponential time.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from knapfold.automata.model import Automaton
from knapfold.errors import RuleError
from knapfold.rules import on_lists
from knapfold.rules.regexes import Repeat, Rest, match, parse
from knapfold.rules.structural import Structural, automaton_of
from knapfold.rules.wording import item_name, spell_call
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import Marking, Marks, NeedsEveryLevel
from knapfold.structures.structure import Structure

_MOST_STATES = 4000
_MOST_STEPS = 500_000


class _Table(NamedTuple):
    moves: tuple[tuple[int, ...], ...]
    accepting: tuple[bool, ...]


@dataclass(frozen=True, repr=False)
class Pattern(Structural):
    regex: str

    on_trees = False
    instead_on_rings = "Say it with runs, gaps or window, which go round."

    def _spelling(self) -> str:
        return spell_call("pattern", self.regex)

    def _automaton(self, structure: Structure, marks: Marks, budget: Budget) -> Automaton:
        if marks.pooled:
            raise NeedsEveryLevel(self)
        table = _table(self.regex, self._digits(marks))
        return automaton_of(on_lists.Pattern(self._scope(structure), *table))

    def _fault(self, structure: Structure, marks: Marks, marking: Marking) -> str | None:
        self._digits(marks)
        length, is_whole = match(self.regex, marking.tolist())
        if length < len(marking):
            return f"the marks stop matching at {item_name(structure, length)}"
        return None if is_whole else "the list ends before the pattern does"

    def _fault_of_nothing(self) -> str | None:
        return None if match(self.regex, []).is_whole else "the list is empty"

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
    return _Table(moves, accepting)


class _Derivatives:
    """Numbered sets of what may still be matched, found under a limit on the work."""

    def __init__(self, regex: str) -> None:
        self._regex = regex
        self._numbers: dict[frozenset[Rest], int] = {}
        self._states: list[frozenset[Rest]] = []
        self._steps = 0

    def number(self, state: frozenset[Rest]) -> int:
        if state not in self._numbers:
            self._numbers[state] = len(self._states)
            self._states.append(state)
        return self._numbers[state]

    def accepts(self, state: int) -> bool:
        return any(map(_may_be_empty, self._states[state]))

    def follow(self, state: int, digit: int) -> int:
        rests = self._states[state]
        return self.number(frozenset(each for rest in rests for each in self._after(rest, digit)))

    def _after(self, rest: Rest, digit: int) -> Iterator[Rest]:
        for position, (body, least, most) in enumerate(rest):
            self._spend(1 + len(rest) // 8)
            if most != 0:
                fewer = Repeat(body, max(least - 1, 0), None if most is None else most - 1)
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


def _may_be_empty(rest: Rest) -> bool:
    return all(
        least == 0 or (isinstance(body, tuple) and any(map(_may_be_empty, body)))
        for body, least, _ in rest
    )
