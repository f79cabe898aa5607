"""One value for what two branches gave, in the form that keeps the most known of it."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any

from knapfold.derive.tracing import chains, numeric
from knapfold.derive.tracing.symbols import (
    MISSING,
    SYMBOLS,
    UNMERGED,
    UNREACHED,
    Chain,
    Choice,
    Instance,
    Item,
    Mapping,
    Number,
    Opaque,
    Text,
    Truth,
    is_plain,
    is_same,
    rebuilt,
)
from knapfold.derive.tracing.truths import choice, either, is_truth, keyed
from knapfold.steps.terms import ONE, ZERO, Term, Terms, constant, negation

MOST_OPTIONS = 16
"""Beyond this many, plain values are not told apart while tracing."""


def merge(terms: Terms, truth: Truth, one: Any, other: Any) -> Any:
    """`one if truth else other`."""
    if not isinstance(truth, Choice):
        return one if truth else other
    if is_same(one, other) or other is UNREACHED:
        return one
    if one is UNREACHED:
        return other
    if one is UNMERGED or other is UNMERGED:
        return UNMERGED
    kinds = type(one), type(other)
    if kinds in _NUMBERS and (x := numeric.whole_term(one)) and (y := numeric.whole_term(other)):
        term = terms.select(numeric.test_of(terms, truth), x, y)
        return Number(term, 1, numeric.INTEGER) if term[1] else term[2]
    if kinds == (Chain, Chain):
        return chains.merged(terms, truth, one, other, merge)
    if Text in kinds and (first := characters(one)) and (second := characters(other)):
        return Text(chains.merged(terms, truth, first, second, merge))
    size = len(truth.options)
    if (ones := _by_key(one, truth.key, size)) and (others := _by_key(other, truth.key, size)):
        rows = zip(truth.options, ones, others, strict=True)
        return choice(truth.key, [x if x is UNREACHED else y if x else z for x, y, z in rows])
    return _by_sort(terms, numeric.test_of(terms, truth), one, other)


def first_of(terms: Terms, cases: list[tuple[Truth, Any]], otherwise: Any) -> Any:
    """The value of the first case that holds.

    They are merged from the first on, so that what is known of earlier items is one value.
    """
    taken, value = cases[0]
    if len(cases) == 1:
        return merge(terms, taken, value, otherwise)
    is_long = len(cases) > 2 and type(value) is Chain
    if is_long and (chain := chains.first_of(terms, cases, otherwise)):
        return chain
    for truth, each in cases[1:]:
        taken, value = either(terms, taken, truth), merge(terms, taken, value, each)
    return merge(terms, taken, value, otherwise)


def characters(value: Any) -> Chain | None:
    """None unless it is a string under every marking."""
    if type(value) is Text:
        return value.chain
    if type(value) is not Choice:
        return chains.chain_of(value) if isinstance(value, str) else None
    words = [each for each in value.options if each is not UNREACHED]
    if not all(isinstance(each, str) for each in words):
        return None
    chain = chains.chain_of()
    for at in range(max(map(len, words))):
        parts = [x if x is UNREACHED else x[at : at + 1] for x in value.options]
        is_there = choice(value.key, [x if x is UNREACHED else bool(x) for x in parts])
        letter = choice(value.key, [x or UNREACHED for x in parts])
        chain = chains.appended(chain, is_there, letter)
    return chain


def _by_key(value: Any, key: int, size: int) -> tuple[Any, ...] | None:
    """By key, for a value that depends on nothing else, and has no parts to merge."""
    if type(value) is Choice:
        is_flat = value.key == key and _COMPOUND.isdisjoint(map(type, value.options))
        return value.options if is_flat else None
    return None if type(value) in _COMPOUND or isinstance(value, tuple) else (value,) * size


_NUMBERS = frozenset([(Number, Number), (Number, int), (int, Number)])
_COMPOUND = SYMBOLS | {Item, Instance, Chain, Text, tuple}


def _by_sort(terms: Terms, test: Term, one: Any, other: Any) -> Any:
    """Numbers merge with numbers, and tuples with tuples. The sorts become a choice's options."""
    kinds = type(one), type(other)
    if kinds in _NUMBERS and numeric.sort_of(one) is numeric.sort_of(other):
        return _of_one_sort(terms, test, one, other)
    if is_truth(one) and is_truth(other):
        selected = terms.select(test, numeric.test_of(terms, one), numeric.test_of(terms, other))
        return numeric.truth_from(terms, selected)
    sides = [each.options if type(each) is Choice else (each,) for each in (one, other)]
    has_numbers = any(type(x) is not bool and numeric.merges(x) for side in sides for x in side)
    places: dict[object, int] = {}
    maps = [
        [
            0 if x is UNREACHED else places.setdefault(_sort(x, has_numbers), len(places))
            for x in side
        ]
        for side in sides
    ]
    if len(places) > MOST_OPTIONS or (Opaque in places and len(places.keys() - {MISSING}) > 1):
        return _as_objects(terms, test, one, other)
    parts = [
        (part_of(terms, one, maps[0], at), part_of(terms, other, maps[1], at))
        for at in places.values()
    ]
    if places.keys() == {MISSING, Number}:
        return _entry(terms, test, *zip((one, other), parts[places[Number]], strict=True))
    options = [_of_one_sort(terms, test, *pair) for pair in parts]
    if len(options) == 1:
        return options[0]
    keys = (
        terms.look_up(each.key, places) if type(each) is Choice else constant(places[0])
        for each, places in zip((one, other), maps, strict=True)
    )
    return keyed(terms, terms.select(test, *keys), options)


def _entry(terms: Terms, test: Term, *sides: tuple[Any, Any]) -> Any:
    """A number that may be missing is zero where it is, so that a tally by key stays a sum."""
    presences, numbers = [], []
    for value, part in sides:
        if type(value) is Choice:
            is_there = terms.look_up(value.key, [int(x is not MISSING) for x in value.options])
        else:
            is_there = ZERO if value is MISSING else ONE
        number: Any = numeric.as_number(terms, 0 if part is UNREACHED else part)
        presences.append(is_there)
        numbers.append(dataclasses.replace(number, term=terms.select(is_there, number.term, ZERO)))
    left, right, scale = numeric.aligned(*numbers)
    is_there, term = terms.select(test, *presences), terms.select(test, left, right)
    terms.note_zero(term, negation(is_there))
    return keyed(terms, is_there, [MISSING, numeric.one_of(term, scale, *numbers)])


def _sort(value: Any, has_numbers: bool) -> object:
    kind = type(value)
    if (kind is not bool or has_numbers) and numeric.merges(value):
        return numeric.sort_of(value)
    if kind in (Opaque, Item, Chain, Text) or value is MISSING:
        return value if value is MISSING else kind
    if isinstance(value, tuple):
        return tuple, kind, len(value)
    if kind is Instance and _is_frozen(value.kind):
        return Instance, value.kind
    return (kind, value) if kind in (bool, str, float, frozenset) else id(value)


def has_parts(value: Any) -> bool:
    """Whether it is merged part by part, and so may be a copy of what Python would hold."""
    return isinstance(value, tuple) or (type(value) is Instance and _is_frozen(value.kind))


def _is_frozen(kind: type) -> bool:
    return dataclasses.is_dataclass(kind) and kind.__dataclass_params__.frozen  # type: ignore[attr-defined]


def part_of(terms: Terms, value: Any, places: list[int], place: int) -> Any:
    """The value on the paths where it is of one sort, or UNREACHED if it never is."""
    if type(value) is not Choice:
        return value if places[0] == place else UNREACHED
    kept = [x if at == place else UNREACHED for x, at in zip(value.options, places, strict=True)]
    part = choice(value.key, kept)
    if type(part) is not Choice:
        return part
    if number := numeric.as_number(terms, part):
        return number
    merged: Any = UNREACHED
    for index, option in enumerate(kept):
        if option is not UNREACHED:
            test = terms.equal((value.key, 1, 0), constant(index))
            merged = option if merged is UNREACHED else _of_one_sort(terms, test, option, merged)
    return merged


def _of_one_sort(terms: Terms, test: Term, one: Any, other: Any) -> Any:
    if one is UNREACHED or other is UNREACHED:
        value = other if one is UNREACHED else one
        if type(value) is not Number:
            return value
        # Where it is not of this sort a number is zero, or its leftovers would tell states apart.
        one, other = (Number(ZERO, 1, value.kind) if x is UNREACHED else x for x in (one, other))
    if (first := numeric.as_number(terms, one)) and (second := numeric.as_number(terms, other)):
        if is_same(one, other):
            return one
        left, right, scale = numeric.aligned(first, second)
        return numeric.one_of(terms.select(test, left, right), scale, first, second)
    return _of_parts(terms, test, one, other)


def _of_parts(terms: Terms, test: Term, one: Any, other: Any) -> Any:
    truth, kind = numeric.truth_from(terms, test), type(one)
    if kind is Opaque:
        return Opaque(terms.select_object(test, one.node, other.node))
    if kind is Item:
        level = one.level and other.level and terms.select(test, one.level, other.level)
        return one if one is other else Item(terms.select(test, one.row, other.row), level)
    if kind in (Chain, Text):
        return merge(terms, truth, one, other)
    if isinstance(one, tuple):
        parts = [merge(terms, truth, *pair) for pair in zip(one, other, strict=True)]
        return UNMERGED if any(each is UNMERGED for each in parts) else rebuilt(one, parts)
    if kind in (Instance, Mapping) and one is not other:
        slots = {key: merge(terms, truth, x, other.slots[key]) for key, x in one.slots.items()}
        return dataclasses.replace(one, birth=max(one.birth, other.birth), slots=slots)
    return one


def _as_objects(terms: Terms, test: Term, one: Any, other: Any) -> Any:
    first, second = as_object(terms, one), as_object(terms, other)
    if first is None or second is None:
        return UNMERGED
    return Opaque(terms.select_object(test, first, second))


def as_object(terms: Terms, value: Any) -> int | None:
    """A node whose value is the Python object itself. None for what real code cannot be given."""
    kind = type(value)
    if kind is Opaque:
        return value.node  # type: ignore[no-any-return]
    if kind is Number:
        return terms.call(numeric.reader(value), [value.term[0]])
    if kind is Chain:
        return as_tuple(terms, value, partial(as_object, terms), terms.remembered(as_object))
    if kind is Text:
        letters = as_object(terms, value.chain)
        return letters and terms.call("".join, [letters])
    if is_plain(value):
        return terms.call(lambda: value, []) if _is_fixed(value) else None
    if kind is not Choice and not isinstance(value, tuple):
        return None
    parts = value.options if kind is Choice else value
    if kind is Choice and is_plain(parts):
        return terms.call(parts.__getitem__, [value.key]) if _is_fixed(parts) else None
    nodes = [node for each in parts if (node := as_object(terms, each)) is not None]
    if len(nodes) < len(parts):
        return None
    if kind is Choice:  # No call could pick one, as the others may have raised.
        picked = nodes[0]
        for at, node in enumerate(nodes[1:], 1):
            picked = terms.select_object(terms.equal((value.key, 1, 0), constant(at)), node, picked)
        return picked
    return terms.call(lambda *values: rebuilt(value, values), nodes)


def as_tuple(
    terms: Terms, chain: Chain, convert: Callable[[Any], int | None], known: dict[Chain, int]
) -> int | None:
    """A node whose value is the tuple of a chain's elements, given the node of each."""

    def step(before: int, link: Chain) -> int:
        nodes = [convert(each) for each in link.values]
        if not before or not all(nodes):
            return 0
        after = empty if link.clears else terms.call(_with_more, [before, *filter(None, nodes)])
        if link.guard is True:
            return after
        return terms.select_object(numeric.test_of(terms, link.guard), after, before)

    empty = terms.call(tuple, [])
    return chains.fold(known, chain, empty, step) or None if chain.is_ordered else None


def _with_more(values: tuple[Any, ...], *more: Any) -> tuple[Any, ...]:
    return values + more


def _is_fixed(value: Any) -> bool:
    if type(value) is tuple:
        return all(map(_is_fixed, value))
    return value is not MISSING and isinstance(value, Hashable)
