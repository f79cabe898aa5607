"""What stands at a position that depends on marks, such as that of the last chosen item.

Such a position is a tower of selects over constants. What is read there is the same tower over
what stands at each, and the floors that were built before are built only once.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from typing import Any, TypeVar

from knapfold.derive.tracing import chains, numeric
from knapfold.derive.tracing.merging import first_of
from knapfold.derive.tracing.symbols import Chain, Truth, Untraceable
from knapfold.kernels import opcodes as op
from knapfold.steps.terms import Term, Terms, constant

Key = TypeVar("Key", bound=Hashable)

_MOST_VALUES = 64


def at_position(terms: Terms, key: Hashable, position: Term, read: Callable[[int], Any]) -> Any:
    """`read(position)`. The `key` tells `read` from every other."""

    def parts(term: Term) -> list[Term]:
        return [each for _, each in _cases(terms, term)] if term[1] else []

    def combine(term: Term, values: list[Any]) -> Any:
        return _merged(terms, term, values) if values else read(term[2])

    return _solved(position, terms.remembered(key), parts, combine)


def stretch(terms: Terms, key: Hashable, values: Sequence[Any], start: Term, stop: int) -> Chain:
    """`values[start:stop]`, for ends that are not negative: a chain cleared at each start."""

    def parts(span: tuple[Term, int]) -> list[tuple[Term, int]]:
        term, end = span
        if end > max(terms.bounds(term)[1], 0):
            return [(term, end - 1)]
        return [(each, end) for _, each in _cases(terms, term)] if term[1] else []

    def combine(span: tuple[Term, int], shorter: list[Chain]) -> Any:
        term, end = span
        if end > max(terms.bounds(term)[1], 0):
            return chains.link(shorter[0], True, (values[end - 1],))
        return _merged(terms, term, shorter) if shorter else chains.chain_of()

    return _solved((start, stop), terms.remembered(key), parts, combine)  # type: ignore[no-any-return]


def _cases(terms: Terms, term: Term) -> list[tuple[Truth, Term]]:
    """The term is that of the first case that holds."""
    (node, factor, offset), graph = term, terms.graph
    operation, operands, constants = graph.nodes[node]
    if operation == op.LINEAR and len(operands) < 2:
        inner = (operands[0], factor * constants[0]) if operands else (0, 0)
        return [(True, (*inner, factor * constants[-1] + offset))]
    if operation == op.SELECT:
        truth = numeric.truth_from(terms, (operands[0], 1, 0))
        return [(truth, (operands[1], factor, offset)), (True, (operands[2], factor, offset))]
    if graph.high[node] - graph.low[node] >= _MOST_VALUES:
        raise Untraceable("it reads at a position that depends on many marks")
    values = [constant(factor * x + offset) for x in range(graph.low[node], graph.high[node] + 1)]
    return [(numeric.truth_from(terms, terms.equal(term, each)), each) for each in values]


def _merged(terms: Terms, term: Term, values: list[Any]) -> Any:
    cases = list(zip((truth for truth, _ in _cases(terms, term)), values[:-1], strict=False))
    return first_of(terms, cases, values[-1]) if cases else values[-1]


def _solved(
    wanted: Key,
    known: dict[Key, Any],
    parts: Callable[[Key], list[Key]],
    combine: Callable[[Key, list[Any]], Any],
) -> Any:
    """Recursion with a memory, and of any depth."""
    waiting = [wanted]
    while waiting:
        if (key := waiting[-1]) in known:
            waiting.pop()
            continue
        needed = parts(key)
        if missing := [each for each in needed if each not in known]:
            waiting += missing
        else:
            known[key] = combine(key, [known[each] for each in needed])
    return known[wanted]
