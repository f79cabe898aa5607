"""The automata of rules that are joined by "and", "or" and "not"."""

from __future__ import annotations

from dataclasses import replace

from knapfold.automata.endings import programs
from knapfold.automata.model import AllOf, AnyOf, Automaton, Condition, Not


def all_of(parts: list[Automaton]) -> Automaton:
    def otherwise() -> Automaton:
        return all_of(in_the_other_way(parts, tracing=not any(map(is_traced, parts))))

    joined = _joined(AllOf(tuple(part.condition for part in parts)), parts)
    return replace(joined, otherwise=otherwise) if any(x.otherwise for x in parts) else joined


def any_of(parts: list[Automaton]) -> Automaton:
    parts = in_the_other_way(parts, tracing=False)
    return _joined(AnyOf(tuple(part.condition for part in parts)), parts)


def negation_of(part: Automaton) -> Automaton:
    [part] = in_the_other_way([part], tracing=False)
    return _joined(Not(part.condition), [part])


def is_traced(automaton: Automaton) -> bool:
    return bool(programs(automaton.condition))


def in_the_other_way(automata: list[Automaton], *, tracing: bool) -> list[Automaton]:
    """With a program for each that can have one, or for none."""
    return [x.otherwise() if x.otherwise and is_traced(x) != tracing else x for x in automata]


def _joined(condition: Condition, parts: list[Automaton]) -> Automaton:
    return Automaton(
        condition,
        columns=tuple(dict.fromkeys(name for part in parts for name in part.columns)),
        notes=tuple(note for part in parts for note in part.notes),
    )
