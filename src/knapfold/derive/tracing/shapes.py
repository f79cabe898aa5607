"""The form that many values have in common, and the whole numbers in which they differ.

Those numbers are a value's *leaves*. A value is made again from its shape and its leaves.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, datetime, timedelta
from fractions import Fraction
from typing import Any

from knapfold.derive.tracing import numeric
from knapfold.derive.tracing.merging import MOST_OPTIONS, has_parts, part_of
from knapfold.derive.tracing.symbols import (
    MISSING,
    OWN,
    UNMERGED,
    UNREACHED,
    Choice,
    Holder,
    Instance,
    Item,
    Mapping,
    Number,
    Unknown,
    Untraceable,
    rebuilt,
)
from knapfold.derive.tracing.truths import keyed
from knapfold.runtime.deferred import dataclass
from knapfold.steps.terms import HUGE, ZERO, Term, Terms, constant, negation, scaled

_ANY_SIZE = HUGE**4
MOST_SCALE = 2**128
BY_VALUE = frozenset([bool, int, str, float, frozenset, type(None)])
"""Equal values of one of these types are alike. Equal times, for one, may differ in their zone."""
FAITHFUL = frozenset([int, float, Fraction, date, datetime, timedelta])
"""A number that is made again from its term has one of these types."""


@dataclass(eq=False)
class _Fixed:
    """One value, which has no leaves."""

    held: Any

    def bounds(self) -> list[tuple[int, int]]:
        return []

    def leaves(self, _: Terms, __: Any) -> list[Term]:
        return []

    def value(self, _: Terms, __: Iterator[Term]) -> Any:
        return self.held


@dataclass(eq=False)
class _Numeric:
    scale: int
    kind: Any
    is_text: bool = False
    is_faithful: bool = True
    """Whether each plain number that it took had a type that a term can give back."""

    def widen(self, number: Number) -> bool:
        before = self.scale, self.kind, self.is_text
        self.scale, self.is_text = math.lcm(self.scale, number.scale), self.is_text | number.is_text
        self.kind = self.kind if self.kind is number.kind else max(self.kind, number.kind)
        if self.scale > MOST_SCALE:
            raise Untraceable("a number gets ever more digits")
        return before != (self.scale, self.kind, self.is_text)

    def bounds(self) -> list[tuple[int, int]]:
        return [(-_ANY_SIZE, _ANY_SIZE)]

    def leaves(self, terms: Terms, value: Any) -> list[Term]:
        number: Any = numeric.as_number(terms, value)
        return [scaled(number.term, self.scale // number.scale)]

    def value(self, _: Terms, leaves: Iterator[Term]) -> Any:
        number = numeric.made(next(leaves), self.scale, self.kind)
        if type(number) is not Number and (self.is_text or not self.is_faithful):
            raise Untraceable("a number would lose its type")
        return numeric.replace_text(number, self.is_text)


@dataclass(eq=False)
class _OfAnItem:
    last_row: int
    last_level: int

    def bounds(self) -> list[tuple[int, int]]:
        return [(0, self.last_row), (0, self.last_level)]

    def leaves(self, _: Terms, item: Item) -> list[Term]:
        if item.level is None:
            raise Untraceable("the mark of an item is still to be found")
        return [item.row, item.level]

    def value(self, _: Terms, leaves: Iterator[Term]) -> Item:
        return Item(next(leaves), next(leaves))


@dataclass(eq=False)
class _Parts:
    like: tuple[Any, ...]
    shapes: list[Shape]

    def bounds(self) -> list[tuple[int, int]]:
        return [each for shape in self.shapes for each in shape.bounds()]

    def leaves(self, _: Terms, parts: tuple[Any, ...]) -> list[Term]:
        return [
            x for shape, part in zip(self.shapes, parts, strict=True) for x in shape.leaves(part)
        ]

    def value(self, _: Terms, leaves: Iterator[Term]) -> Any:
        return rebuilt(self.like, [each.value(leaves) for each in self.shapes])


@dataclass(eq=False)
class _Record:
    """A dict or an object with fixed keys."""

    like: Any
    parts: _Parts

    def bounds(self) -> list[tuple[int, int]]:
        return self.parts.bounds()

    def leaves(self, terms: Terms, record: Holder) -> list[Term]:
        return self.parts.leaves(terms, tuple(record.slots.values()))

    def value(self, terms: Terms, leaves: Iterator[Term]) -> Any:
        values = self.parts.value(terms, leaves)
        return replace(self.like, slots=dict(zip(self.like.slots, values, strict=True)))


class Shape:
    """A form for each sort of value. With more than one, the first leaf says which is meant.

    Raises `Untraceable` for a value that has no form.
    """

    def __init__(self, terms: Terms, items: int, levels: int, since: int, copies: bool) -> None:
        """It may hold the containers that were made before the moment `since`.

        It `copies` later dicts and objects only if nothing else refers to them, or they are frozen.
        """
        self._terms, self._sizes, self._since, self._copies = terms, (items, levels), since, copies
        self._forms: dict[Any, Any] = {}

    def widen(self, value: Any) -> bool:
        """So that it has this value too. False if it already had."""
        options = value.options if type(value) is Choice else (value,)
        # Marks that are numbers stay labels, so that what is looked up by them stays a table.
        as_labels = type(value) is Choice and Number not in map(type, options) and not self._numbers
        has_grown = False
        for option in options:
            if option is not UNREACHED:
                has_grown |= self._take(option, as_labels and type(option) is int)
        if len(self._forms) > MOST_OPTIONS or (
            len(self._forms) > 1 and id(UNMERGED) in self._forms
        ):
            raise Untraceable("a value has too many forms")
        return has_grown

    @property
    def is_known(self) -> bool:
        return bool(self._forms)

    @property
    def _numbers(self) -> list[Any]:
        return [x for x in self._forms if x is Number or (type(x) is tuple and x[0] is int)]

    def _take(self, value: Any, as_label: bool) -> bool:
        sort = (int, value) if as_label else self._sort(value)
        if is_new := sort not in self._forms:
            for label in self._numbers if sort is Number else ():
                del self._forms[label]
            self._forms[sort] = self._form(sort, value)
        form = self._forms[sort]
        if type(form) is _Record:
            form, value = form.parts, value.slots.values()
        if type(form) is _Parts:
            is_new |= any([x.widen(y) for x, y in zip(form.shapes, value, strict=True)])  # noqa: C419
        elif type(form) is _Numeric:
            number: Any = numeric.as_number(self._terms, value)
            if number.term[0] in self._terms.graph.loose:
                raise Untraceable("a number comes from a library")
            is_new |= form.widen(number)
            form.is_faithful &= type(value) is Number or type(value) in FAITHFUL
        return is_new

    def _sort(self, value: Any) -> Any:
        kind = type(value)
        if kind is Item:
            return Item
        if kind is int and (int, value) in self._forms:
            return int, value
        if kind is not bool and numeric.merges(value):
            return numeric.sort_of(value)
        if isinstance(value, tuple):
            return tuple, kind, len(value)
        if self._is_record(value):
            return kind, value.kind, *value.slots
        return (kind, value) if kind in BY_VALUE else id(value)

    def _is_record(self, value: Any) -> bool:
        if type(value) not in (Instance, Mapping) or value.superseded is not False:
            return False
        is_plain = type(value) is Instance or (value.kind is dict and value.is_ordered)
        return has_parts(value) or (is_plain and self._copies and value.birth >= self._since)

    def _parts(self, like: tuple[Any, ...]) -> _Parts:
        given = self._terms, *self._sizes, self._since, self._copies
        return _Parts(like, [Shape(*given) for _ in like])

    def _form(self, sort: Any, value: Any) -> Any:
        if sort is Item:
            return _OfAnItem(*(each - 1 for each in self._sizes))
        if isinstance(sort, type):
            number: Any = numeric.as_number(self._terms, value)
            return _Numeric(1, number.kind)
        if isinstance(value, tuple):
            return self._parts(value)
        if self._is_record(value):
            like = replace(value, birth=self._since, slots=dict.fromkeys(value.slots))
            return _Record(like, self._parts(tuple(value.slots)))
        is_older = isinstance(value, Holder) and value.birth < self._since
        if type(value) in OWN and type(value) is not Unknown and not is_older:
            raise Untraceable("a value has no fixed form")
        return _Fixed(value)

    def bounds(self) -> list[tuple[int, int]]:
        """Of each leaf."""
        key = [(0, len(self._forms) - 1)] * (len(self._forms) > 1)
        return key + [each for form in self._forms.values() for each in form.bounds()]

    def leaves(self, value: Any) -> list[Term]:
        """Of a value that it has."""
        terms, forms = self._terms, self._forms
        if len(forms) == 1 and type(value) is not Choice:
            return next(iter(forms.values())).leaves(terms, value)  # type: ignore[no-any-return]
        options, sorts = value.options if type(value) is Choice else (value,), list(forms)
        first = next((each for each in options if each is not UNREACHED), UNREACHED)
        places = [sorts.index(self._sort(first if x is UNREACHED else x)) for x in options]
        key = terms.look_up(value.key, places) if type(value) is Choice else constant(places[0])
        leaves = [key] * (len(forms) > 1)
        for place, form in enumerate(forms.values()):
            if place not in places:
                leaves += [ZERO] * len(form.bounds())
            elif type(form) is not _Fixed:
                leaves += form.leaves(terms, part_of(terms, value, places, place))
        if is_missing := self._is_tally_missing(key):
            leaves[1] = terms.select(is_missing, ZERO, leaves[1])
        return leaves

    def is_missing(self, leaves: list[Term]) -> bool | None:
        """None where that depends on marks."""
        if id(MISSING) not in self._forms or len(self._forms) == 1:
            return id(MISSING) in self._forms
        low, high = self._terms.bounds(leaves[0])
        is_within = low <= list(self._forms).index(id(MISSING)) <= high
        return None if is_within and low < high else is_within

    def _is_tally_missing(self, key: Term) -> Term | None:
        """A number that may be missing is zero where it is, as `merging` has it."""
        if self._forms.keys() != {id(MISSING), Number}:
            return None
        return key if next(iter(self._forms)) is Number else negation(key)

    def value(self, leaves: Iterator[Term]) -> Any:
        key = next(leaves) if len(self._forms) > 1 else ZERO
        options = [form.value(self._terms, leaves) for form in self._forms.values()]
        if is_missing := self._is_tally_missing(key):
            for each in (x for x in options if type(x) is Number):
                self._terms.note_zero(each.term, is_missing)
        return keyed(self._terms, key, options) if options else UNREACHED

    def parameter(self) -> tuple[Any, list[int]]:
        """A value that stands for any of them, and its leaves."""
        nodes = [self._terms.parameter(*each) for each in self.bounds()]
        return self.value(iter([(node, 1, 0) for node in nodes])), nodes
