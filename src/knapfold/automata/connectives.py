"""The automata of rules that are joined by "and", "or" and "not"."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from knapfold.automata.endings import conjuncts, programs
from knapfold.automata.model import AllOf, AnyOf, Automaton, Condition, Not, Program
from knapfold.errors import Flawed, RuleError


def all_of(parts: list[Automaton]) -> Automaton:
    def otherwise() -> Automaton:
        return all_of(in_the_other_way(parts, tracing=not any(map(is_traced, parts))))

    joined = _joined(AllOf(tuple(part.condition for part in parts)), parts)
    return replace(joined, otherwise=otherwise) if any(x.otherwise for x in parts) else joined


def any_of(parts: list[Automaton]) -> Automaton:
    return _under(parts, lambda conditions: AnyOf(tuple(conditions)))


def negation_of(part: Automaton) -> Automaton:
    return _under([part], lambda conditions: Not(*conditions))


def _under(parts: list[Automaton], join: Callable[[list[Condition]], Condition]) -> Automaton:
    """A program cannot drop the selections that break it here, so tabling is preferred.

    One that stays runs beside the whole, and only counts what is broken.
    """
    if any(part.refusal for part in parts):
        return _joined(AllOf(), parts)
    refusals: list[RuleError] = []
    parts = [_tabled_if_possible(part, refusals) for part in parts]
    counting: list[Condition] = []
    whole = join([_counted(part.condition, counting) for part in parts])
    joined = _joined(AllOf((*counting, whole)) if counting else whole, parts)
    return replace(joined, otherwise=refusing(refusals[0])) if refusals else joined


def _tabled_if_possible(part: Automaton, refusals: list[RuleError]) -> Automaton:
    try:
        return in_the_other_way([part], tracing=False)[0]
    except Flawed:
        raise
    except RuleError as refusal:
        refusals.append(refusal)
        return part


def refusing(refusal: RuleError) -> Callable[[], Automaton]:
    """The other way to derive a function, where that is known to fail."""

    def refuse() -> Automaton:
        raise refusal

    return refuse


def _counted(condition: Condition, counting: list[Condition]) -> Condition:
    """With limits in the place of programs, which are added to `counting`."""
    if not programs(condition):
        return condition
    parts = list(conjuncts(condition))
    for at, part in enumerate(parts):
        if isinstance(part, Program):
            program, parts[at] = part.counted()
            counting.append(program)
    return AllOf(tuple(parts))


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
        refusal=next((part.refusal for part in parts if part.refusal), None),
        judges_itself=any(part.judges_itself for part in parts),
        reads_items=any(part.reads_items for part in parts),
    )
