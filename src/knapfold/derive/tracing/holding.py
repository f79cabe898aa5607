"""What a list holds, and one container in place of the many that a variable may refer to.

After `if cut: part = []` the variable refers to any of the lists made so far. They are replaced by
one copy with their merged content. That is right unless an original is used on a path where the
copy has taken its place, which each use checks.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from knapfold.derive.tracing import chains, folds, numeric
from knapfold.derive.tracing.control import Allowance, Paths, Slot
from knapfold.derive.tracing.merging import first_of, has_parts
from knapfold.derive.tracing.symbols import (
    MISSING,
    UNREACHED,
    Box,
    Cells,
    Chain,
    Choice,
    Holder,
    Instance,
    Mapping,
    Opaque,
    Series,
    Truth,
    Untraceable,
    usable,
)
from knapfold.derive.tracing.truths import both, choice, either, is_option, negated
from knapfold.runtime.limits import Budget

Content = Chain | Opaque

_CONTAINERS = frozenset([Series, Mapping, Box, Instance])
_TWO_NAMES = "a container is changed through two names"
_MOST_APART = 2
"""So few containers are kept apart, as the variable may be meant to switch between them."""


class Heap(Paths):
    def __init__(self, budget: Budget, allowance: Allowance) -> None:
        super().__init__(budget, allowance)
        self._copies: set[Holder] = set()

    def slots(self, holder: Holder) -> Any:
        """Every use of a container begins here."""
        if holder.birth < self.recorded_since:
            self.containers_read[holder] = holder.changes
        if holder.superseded is not False:
            self.refuse_if(holder.superseded, _TWO_NAMES)
        return holder.slots

    def series(self, content: Content) -> Series:
        return Series(self.now(), {0: content})

    def content(self, series: Series) -> Content:
        if type(slots := self.slots(series)) is not Cells:
            return usable(slots[0])  # type: ignore[no-any-return]
        self.spend(len(slots) // 64)
        if series.was_assigned:
            return chains.chain_of(slots)
        known = self.terms.remembered(Series)  # The same chain again, so that folds go on from it.
        if series not in known or known[series][0] != series.changes:
            known[series] = series.changes, chains.chain_of(slots)
        return known[series][1]  # type: ignore[no-any-return]

    def refill(self, series: Series, content: Content) -> None:
        self.write(self._loosened(series), 0, content)

    def fixed(self, series: Series) -> Sequence[Any] | None:
        """The elements of a list, if it has them on every path."""
        if type(slots := self.slots(series)) is Cells:
            return slots
        chain = slots[0]
        if type(chain) is not Chain or not chain.is_fixed or not chain.is_ordered:
            return None
        self.spend(chain.depth // 8)
        return chains.cells(chain)

    def cells(self, series: Series) -> Sequence[Any]:
        if (cells := self.fixed(series)) is None:
            raise Untraceable("the length of a list depends on the marks")
        return cells

    def _loosened(self, series: Series) -> Series:
        """The same list on every path, but with its content in one slot."""
        if type(series.slots) is Cells:
            self.alter(series)
            if series.was_assigned:
                raise Untraceable("a list is assigned to, and its length depends on marks")
            series.slots = {0: self.content(series)}
        return series

    def unite(self, slots: Collection[Slot], since: int) -> None:
        for holder, key in slots:
            value = holder.slots[key]
            if type(value) is Choice and (one := self.united(value, since)) is not value:
                self.write(holder, key, one)
                for other, _ in slots:
                    if type(other) is Series and type(other.slots) is not Cells:
                        self._replace_last(other, value, one)
        for holder, key in slots:
            if type(holder) is Series and type(chain := holder.slots[key]) is Chain:
                self._unite_last(holder, chain, since)

    def _unite_last(self, series: Series, chain: Chain, since: int) -> None:
        """As after `if x.marked: parts[-1].append(x)`."""
        if not chain.is_split or chain.before is None:
            return
        [last] = chain.values
        if type(last) is Choice and (one := self.united(last, since)) is not last:
            self.refill(series, chains.ended(self.terms, chain.before, chain.guard, one))

    def _replace_last(self, series: Series, value: Choice, one: Any) -> None:
        """After `part = []` and `parts.append(part)`, the list ends in the merged copy too."""
        chain = series.slots[0]
        if type(chain) is not Chain or chain.is_bare or not chain.is_ordered:
            return
        last, holders = folds.from_the_end(self, chain, 0), _holders(value)
        if type(last) is not Choice or {*_holders(last)} != {*holders}:
            return
        is_filled = folds.has_at_least(self, chain, 1)
        [whole] = _holders(one) if type(one) is Choice else [one]
        pairs = [(_is(value, x), both(self.terms, is_filled, _is(last, x))) for x in holders]
        for truths in (is_option(value, lambda x: type(x) in _CONTAINERS), is_filled), *pairs:
            agree = self.terms.equal(*(numeric.test_of(self.terms, x) for x in truths))
            self.refuse_if(negated(numeric.truth_from(self.terms, agree)), _TWO_NAMES)
        self.refill(series, folds.with_last(self, chain, whole))

    def united(self, value: Choice, since: int) -> Any:
        """A merged value, of whose options some may have been made since that moment."""
        if _CONTAINERS.isdisjoint(map(type, value.options)):
            return value
        holders = _holders(value)
        is_crowded = len(holders) > (_MOST_APART if self._copies.isdisjoint(holders) else 1)
        if not is_crowded or all(each.birth <= since for each in holders) or not are_alike(holders):
            return value
        whole = self._copy(value, holders)
        return choice(value.key, [whole if type(x) in _CONTAINERS else x for x in value.options])

    def _copy(self, value: Choice, holders: list[Any]) -> Holder:
        truths = [_is(value, each) for each in holders]
        rows = []
        for truth, holder in zip(truths, holders, strict=True):
            self.alter(holder)
            self.refuse_if(both(self.terms, truth, holder.superseded), _TWO_NAMES)
            was, holder.superseded = holder.superseded, False
            rows.append({0: self.content(holder)} if type(holder) is Series else holder.slots)
            here = both(self.terms, self.truth_since(holder.birth), truth)
            holder.superseded = either(self.terms, was, here)
        copy = replace(holders[0], birth=self.now(), slots={}, superseded=False)
        for key in dict.fromkeys(key for row in rows for key in row):
            *cases, (_, last) = zip(truths, (row.get(key, MISSING) for row in rows), strict=True)
            part = first_of(self.terms, cases, last)
            copy.slots[key] = self.united(part, -1) if type(part) is Choice else part
        self.spend(len(copy.slots))
        if type(copy) is Mapping:
            copy.is_ordered = False
        self._copies.add(copy)
        return copy  # type: ignore[no-any-return]


def _holders(value: Choice) -> list[Any]:
    return list(dict.fromkeys(x for x in value.options if type(x) in _CONTAINERS))


def _is(value: Choice, holder: Holder) -> Truth:
    return is_option(value, lambda each: each is holder)


def are_alike(holders: list[Any]) -> bool:
    traits = [
        (type(each), *(getattr(each, name, UNREACHED) for name in ("kind", "default", "longest")))
        for each in holders
    ]
    return traits.count(traits[0]) == len(traits) and not has_parts(holders[0])
