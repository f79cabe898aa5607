"""Strings that depend on many marks. A search of one is an automaton that runs along it."""

from __future__ import annotations

import itertools
import re
from collections.abc import Callable, Hashable, Iterable
from functools import reduce
from typing import Any, NamedTuple

from knapfold.derive.tracing import chains, folds, numeric
from knapfold.derive.tracing.control import Paths
from knapfold.derive.tracing.merging import characters
from knapfold.derive.tracing.symbols import (
    UNREACHED,
    UNTOLD,
    Chain,
    Choice,
    Text,
    Truth,
    Untraceable,
    is_plain,
)
from knapfold.derive.tracing.truths import both, is_option
from knapfold.steps.terms import ZERO, Term, Terms, scaled

_MOST_TRANSITIONS = 20_000


class NoAutomaton(Exception):
    """Python has to look at the whole string."""


class Reader(NamedTuple):
    """An automaton over characters. Its states are hashable."""

    start: Any
    step: Callable[[Any, str], Any]


def concatenated(run: Paths, *parts: Any) -> Text | None:
    """None unless they are all strings."""
    pieces = [chain for each in parts if (chain := characters(each))]
    if len(pieces) < len(parts):
        return None
    run.spend(sum(each.depth for each in pieces[1:]))
    return Text(reduce(lambda x, y: chains.extended(run.terms, x, y), pieces))


def joined(run: Paths, separator: str, parts: Chain) -> Text:
    def step(text: Chain, link: Chain) -> Chain:
        for at, value in enumerate(link.values):
            if not (piece := characters(value)):
                raise NoAutomaton
            if separator and (at or link.before):
                is_later = at > 0 or folds.has_at_least(run, link.before, 1)  # type: ignore[arg-type]
                guard = both(run.terms, link.guard, is_later)
                text = chains.extended(run.terms, text, chains.chain_of(separator), guard)
            run.spend(piece.depth)
            text = chains.extended(run.terms, text, piece, link.guard)
        return text

    return Text(
        folds.fold(run, (joined, separator), folds.in_order(parts), chains.chain_of(), step)
    )


def matches(run: Paths, text: Text, pattern: re.Pattern[str], how: str) -> Truth:
    """Whether the method `how` of the pattern finds a match."""
    from knapfold.derive.tracing.patterns import Automaton, Unsupported

    known = run.terms.remembered(Automaton)
    try:
        automaton = known.get((pattern, how)) or Automaton(pattern, how)
        known[pattern, how] = automaton
        state = _read(run, automaton, text.chain, Reader(automaton.start, automaton.step))
    except Unsupported:
        raise NoAutomaton from None
    return _each(state, automaton.accepts)  # type: ignore[no-any-return]


def alphabet(run: Paths, text: Text) -> frozenset[str]:
    """The characters that it may have."""

    def step(known: frozenset[str], link: Chain) -> frozenset[str]:
        chars = [y for x in link.values for y in (x.options if type(x) is Choice else (x,))]
        if not is_plain(tuple(chars)):
            raise NoAutomaton
        return known | {*chars} - {UNREACHED}

    return chains.fold(run.terms.remembered(alphabet), text.chain, frozenset(), step)


def ends_of_matches(run: Paths, text: Text, pattern: re.Pattern[str]) -> Chain:
    """An element for each match of a pattern of one width, whose search begins anew after it."""
    from knapfold.derive.tracing.patterns import Automaton

    def step(state: Any, char: str) -> Any:
        return automaton.step(automaton.start if automaton.accepts(state) else state, char)

    automaton, terms, ends = Automaton(pattern, "search"), run.terms, chains.chain_of()
    state = automaton.start
    for guard, char in chains.guarded(terms, text.chain):
        run.spend()
        state = _moved(terms, step, guard, state, char)
        ends = chains.appended(ends, both(terms, guard, _each(state, automaton.accepts)), UNTOLD)
    return ends


def among(run: Paths, text: Text, words: Iterable[Any]) -> Any:
    """The one of the words that the text is, or None."""
    words = frozenset(each for each in words if isinstance(each, str))
    known = run.terms.remembered(among)
    if words not in known:
        known[words] = {each[:size] for each in words for size in range(len(each) + 1)}

    def step(state: tuple[str, ...], char: str) -> tuple[str, ...]:
        return tuple([each + char for each in state if each + char in known[words]])

    state = _read(run, (among, words), text.chain, Reader(("",), step))
    return _each(state, lambda each: next(filter(words.__contains__, each), None))


def as_word(run: Paths, value: Any, words: Iterable[Any]) -> Any:
    """A long string as a choice among the words, with None for any other. Else the value."""
    if type(value) is not Text or any(each is None for each in words):
        return value
    try:
        return run.narrowed(among(run, value, words))
    except NoAutomaton:
        return value


def occurrences(run: Paths, text: Text, word: str) -> Any:
    """`text.count(word)`. The state is the part of the word that has been read."""

    def step(part: str, char: str) -> str:
        part = part + char if part != word else char
        return next(part[at:] for at in range(len(part) + 1) if word.startswith(part[at:]))

    def count(before: tuple[Any, Any], link: Chain) -> tuple[Any, Any]:
        state, total = before
        if link.clears:
            total = terms.select(numeric.test_of(terms, link.guard), ZERO, total)
            return _moved(terms, lambda _: "", link.guard, state), total
        for char in link.values:
            state = _moved(terms, step, link.guard, state, char)
            is_whole = both(terms, link.guard, _each(state, word.__eq__))
            total = terms.add(total, numeric.test_of(terms, is_whole))
        return state, total

    terms, known = run.terms, run.terms.remembered((occurrences, word))
    return numeric.made(chains.fold(known, text.chain, ("", ZERO), count)[1], 1, numeric.INTEGER)


def _read(run: Paths, key: Hashable, chain: Chain, reader: Reader) -> Any:
    def step(state: Any, link: Chain) -> Any:
        run.spend()
        if link.clears:
            return _moved(run.terms, lambda _: reader.start, link.guard, state)
        for _, run_of in itertools.groupby(link.values, lambda x: type(x) is Choice and id(x)):
            state = _moved(run.terms, move, link.guard, state, *run_of)
        return state

    def move(state: Any, *chars: str) -> Any:
        return reduce(reader.step, chars, state)

    return chains.fold(run.terms.remembered(key), chain, reader.start, step)


def _each(state: Any, function: Callable[[Any], Any]) -> Any:
    return is_option(state, function) if type(state) is Choice else function(state)


def _moved(terms: Terms, step: Callable[..., Hashable], guard: Truth, *values: Any) -> Any:
    """`step(*values)` where the guard holds, and else the first value: a choice among states."""
    sizes = {each.key: len(each.options) for each in (guard, *values) if type(each) is Choice}
    key, results = _combined(terms, sizes), list[Any]()
    for picks in itertools.product(*map(range, sizes.values())):
        picked = dict(zip(sizes, picks, strict=True))
        holds, *given = (
            x.options[picked[x.key]] if type(x) is Choice else x for x in (guard, *values)
        )
        if not is_plain(tuple(given)):
            raise NoAutomaton
        is_reached = all(each is not UNREACHED for each in given)
        results.append(given[0] if holds is not True else step(*given) if is_reached else UNREACHED)
    codes = {x: at for at, x in enumerate(dict.fromkeys(x for x in results if x is not UNREACHED))}
    if len(codes) < 2:
        return next(iter(codes), UNREACHED)
    code = terms.look_up(terms.node_of(key), [codes.get(each, 0) for each in results])
    return Choice(terms.node_of(code), tuple(codes))


def _combined(terms: Terms, sizes: dict[int, int]) -> Term:
    key = ZERO
    for node, size in sizes.items():
        key = terms.add(scaled(key, size), (node, 1, 0))
    if terms.bounds(key)[1] > _MOST_TRANSITIONS:
        raise Untraceable("a search of a string has too many states")
    return key


def has(run: Paths, text: Text, word: str) -> Truth:
    return matches(run, text, re.compile(re.escape(word)), "search")
