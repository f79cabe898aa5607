"""Indices, slices, ranges and pairs of lists whose length depends on marks.

An index that counts the elements, as those of `enumerate` and `range(len(...))` do, is the clock of
some link. What stands near it is then among the last few elements at that link.
"""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from functools import partial, reduce
from typing import Any

from knapfold.derive.tracing import chains, folds, numeric, positions, ranking
from knapfold.derive.tracing.control import Left
from knapfold.derive.tracing.foreign import Run
from knapfold.derive.tracing.merging import first_of
from knapfold.derive.tracing.symbols import (
    UNREACHED,
    Chain,
    Choice,
    Number,
    Truth,
    Untraceable,
    is_plain,
    usable,
)
from knapfold.derive.tracing.truths import both, negated
from knapfold.steps.terms import ZERO, Term, constant, scaled

_FURTHEST = 32
"""The most elements that are kept at hand."""
_LONGEST_RANGE = 20_000


def whole(run: Run, value: Any) -> Term | None:
    """The term of a value that can be an index."""
    is_number = type(value) in (int, bool, Number, Choice)
    number = numeric.as_number(run.terms, value) if is_number else None
    term = number and numeric.whole_term(number)
    return None if not term or term[0] in run.terms.graph.loose else term


def number(term: Term) -> Any:
    return numeric.made(term, 1, numeric.INTEGER)


def size(run: Run, chain: Chain) -> Any:
    """`len(chain)`. A range that ends near it will know the chain."""
    term = folds.size(run, chain)
    run.terms.remembered(size)[term[:2]] = chain, term[2]
    return number(term)


def element(run: Run, chain: Chain, index: Term) -> Any:
    if not index[1]:
        chain = ranking.for_ends(run, chain, index)
        needed = -index[2] if index[2] < 0 else index[2] + 1
        run.raise_if(negated(folds.has_at_least(run, chain, needed)), _out_of_range())
        if ranking.is_ranking(run, chain):
            return ranking.element(run, chain, index[2])
        if index[2] < 0:
            return usable(folds.from_the_end(run, chain, needed - 1))
        return usable(folds.element(run, chain, index))
    _refuse_negative(run, index)
    chain = ranking.spelled_out(run, chain)
    near = _near(run, chain, scaled(index, 1, 1), 1, index)
    is_there, value = near or _anywhere(run, chain, index)
    run.raise_if(negated(is_there), _out_of_range())
    return usable(value)


def _out_of_range() -> IndexError:
    return IndexError("index out of range")


def _refuse_negative(run: Run, index: Term) -> None:
    run.refuse_if(_at_most(run, index, constant(-1)), "an index that depends on marks is negative")


def _at_most(run: Run, one: Term, other: Term) -> Truth:
    return numeric.truth_from(run.terms, run.terms.at_most(one, other))


def _link_of(run: Run, chain: Chain, length: Term) -> Chain | None:
    """The last link at which the chain's length differs little from this."""

    def nodes(link: Chain) -> tuple[int, int]:
        return folds.length(run, link).clock[0], folds.size(run, link)[0]

    if length[0] in nodes(folds.in_order(chain)):
        return chain
    if chain.is_cleared:
        return None
    if chain not in (known := run.terms.remembered(_link_of)):
        run.spend(chain.depth // 4)
        known[chain] = {node: link for link in chains.links(chain) for node in nodes(link)}
    return known[chain].get(length[0])  # type: ignore[no-any-return]


def _surplus(run: Run, link: Chain, length: Term, least: int) -> Term:
    """By how much the chain is longer at a link than `length`, which is at least `least`."""
    own = folds.length(run, link)
    gap = run.terms.subtract(own.clock, length)
    if not gap[1] and least + gap[2] >= own.least:
        return gap
    return run.terms.subtract(folds.size(run, link), length)


def _near(
    run: Run, chain: Chain, length: Term, least: int, clock: Term
) -> tuple[Truth, Any] | None:
    """Where the chain has so many elements, and the last of those. None if it lies further on."""
    if (link := _link_of(run, chain, clock)) is None:
        return None
    low, high = run.terms.bounds(surplus := _surplus(run, link, length, least))
    if high > _FURTHEST or (low < 0 and link is not chain):
        return None
    cases = [
        (_at_most(run, surplus, constant(back)), folds.from_the_end(run, link, back))
        for back in range(max(low, 0), high + 1)
    ]
    return _at_most(run, ZERO, surplus), first_of(run.terms, cases, UNREACHED) if cases else None


def _anywhere(run: Run, chain: Chain, index: Term) -> tuple[Truth, Any]:
    is_there = _at_most(run, scaled(index, 1, 1), folds.size(run, chain))
    if not chain.is_fixed or not chain.size or not index[1]:
        return is_there, folds.element(run, chain, index)
    if chain not in (known := run.terms.remembered(_anywhere)):
        known[chain] = chains.cells(folds.in_order(chain))
    if not is_plain(tuple(known[chain][-2:])):
        return is_there, folds.element(run, chain, index)
    inside = run.terms.extreme(index, constant(chain.size - 1), is_least=True)
    return is_there, run.subject.pick(known[chain], run.terms.extreme(inside, ZERO, is_least=False))


def sliced(run: Run, chain: Chain, start: Term | None, stop: Term | None) -> Chain | None:
    """None where only Python can tell."""
    back, short = (-x[2] if x and not x[1] and x[2] < 0 else 0 for x in (start, stop))
    if ranking.is_ranking(run, ranked := ranking.for_ends(run, chain, start, stop)):
        part = ranking.sliced(run, ranked, start or ZERO, stop)
        if part or ranked is chain:
            return part
    if max(back, short) > _FURTHEST or (back and stop and not short):
        return None
    for end in (start, stop):
        if end and end[1]:
            _refuse_negative(run, end)
    if stop and not short:
        return _between(run, chain, start or ZERO, stop)
    for _ in range(short):
        chain = folds.without_last(run, chain)
    return folds.tail(run, chain, back - short) if back else _after(run, chain, start or ZERO)


def _between(run: Run, chain: Chain, start: Term, stop: Term) -> Chain:
    link = _link_of(run, chain, stop) if stop[1] else None
    surplus = _surplus(run, link, stop, 0) if link else None
    if not link or not surplus or surplus[1] or not 0 <= surplus[2] <= _FURTHEST:
        return folds.within(run, chain, start, stop)
    for _ in range(surplus[2]):
        link = folds.without_last(run, link)
    return _after(run, link, start)


def _after(run: Run, chain: Chain, start: Term) -> Chain:
    if start == ZERO:
        return chain
    link = _link_of(run, chain, start) if start[1] else None
    surplus = _surplus(run, link, start, 0) if link else None
    if not link or not surplus or surplus[1] or not 0 <= surplus[2] <= _FURTHEST:
        return folds.within(run, chain, start)
    part = folds.tail(run, link, surplus[2])
    run.spend((chain.depth - link.depth) // 4)
    for each in chains.links(chain, link):
        part = chains.link(part, each.guard, each.values)
    return part


def stretch(run: Run, key: Any, values: Sequence[Any], start: Term, stop: Term) -> Chain:
    """A slice of a fixed list, with ends that depend on marks. The `key` stands for the list."""
    for end in (start, stop):
        if end[1]:
            _refuse_negative(run, end)
    run.terms.remembered(stretch)[key] = values  # Its identity may be in the key.
    last = min(run.terms.bounds(stop)[1], len(values))
    if not stop[1]:
        try:
            return positions.stretch(run.terms, (stretch, key), values, start, last)
        except Untraceable:
            pass
    first = max(run.terms.bounds(start)[0], 0)
    ends = (scaled(each, 1, -first) for each in (start, stop))
    return folds.within(run, chains.chain_of(values[first:last]), *ends)


def backward(run: Run, chain: Chain) -> Chain:
    run.spend(chain.depth)
    return chains.from_guarded(reversed(chains.guarded(run.terms, folds.in_order(chain))))


def every(run: Run, chain: Chain, step: int) -> Chain:
    """`chain[::step]`."""
    if step < 0:
        chain, step = backward(run, chain), -step
    if step == 1:
        return chain
    terms, elements, phase = run.terms, [], ZERO
    for guard, value in chains.guarded(terms, folds.in_order(chain)):
        run.spend()
        elements.append((both(terms, guard, _at_most(run, phase, ZERO)), value))
        phase = terms.remainder(terms.add(phase, numeric.test_of(terms, guard)), constant(step))
    return chains.from_guarded(elements)


def numbers(run: Run, start: Term, stop: Term) -> Chain:
    """`range(start, stop)`. Up to a length, each number comes when the list has grown to it."""
    chain, offset = run.terms.remembered(size).get(stop[:2], (None, 0))
    (low, _), (_, high) = run.terms.bounds(start), run.terms.bounds(stop)
    if chain and stop[1] and low >= 0 and chain.is_ordered:
        return _after(run, _indices(run, chain, stop[2] - offset), start)
    if high - low > _LONGEST_RANGE:
        raise Untraceable("it loops over a long range that depends on marks")
    low = min(low, 0)
    values = range(low, max(high, low))
    return stretch(run, low, values, scaled(start, 1, -low), _not_below(run, scaled(stop, 1, -low)))


def _not_below(run: Run, term: Term) -> Term:
    return run.terms.extreme(term, ZERO, is_least=False)


def _indices(run: Run, chain: Chain, more: int) -> Chain:
    """`range(len(chain) + more)`."""
    shifted = folds.numbered(run, (_indices, more), chain, lambda x, _: number(scaled(x, 1, more)))
    if more < 0:
        return folds.within(run, shifted, constant(-more))
    if (shifted, more) not in (known := run.terms.remembered(_indices)):
        known[shifted, more] = folds.joined(run, chains.chain_of(range(more)), shifted)
    return known[shifted, more]  # type: ignore[no-any-return]


def enumerated(run: Run, chain: Chain, start: int) -> Chain:
    return folds.numbered(
        run, (enumerated, start), chain, lambda index, x: (number(scaled(index, 1, start)), x)
    )


def zipped(run: Run, lists: list[Chain]) -> Chain:
    """Each row comes with the element that comes last, so that the others need only be kept."""
    lists = [_uncleared(run, folds.in_order(each)) for each in lists]
    leaders = [each for each in lists if not each.is_fixed] or lists
    rows = (_rows(run, leader, lists, is_near=True) for leader in leaders)
    return next(filter(None, rows), None) or _rows(run, leaders[0], lists, is_near=False)  # type: ignore[return-value]


def _uncleared(run: Run, chain: Chain) -> Chain:
    if not chain.is_cleared:
        return chain
    run.spend(chain.depth)
    return chains.from_guarded(chains.guarded(run.terms, chain))


def _rows(run: Run, leader: Chain, lists: list[Chain], *, is_near: bool) -> Chain | None:
    """None if `is_near`, and an element lies further on than that of the leader."""
    rows = chains.chain_of()
    for link in chains.links(leader):
        for at, value in enumerate(link.values, 1 - len(link.values)):
            run.spend(len(lists))
            if run.narrowed(link.guard) is False:
                continue
            with suppress(Left), run.supposing(link.guard):  # The current paths may rule it out.
                row = [
                    (link.guard, value) if x is leader else _partner(run, x, link, at, is_near)
                    for x in lists
                ]
                if None in row:
                    return None
                guards, values = zip(*row, strict=True)
                rows = chains.appended(rows, reduce(partial(both, run.terms), guards), values)
    return rows


def _partner(
    run: Run, chain: Chain, link: Chain, at: int, is_near: bool
) -> tuple[Truth, Any] | None:
    """What has the index in a chain that the last value of another's link has, plus `at`."""
    own, length = folds.length(run, link), scaled(folds.reach(run, link), 1, at)
    least = max(own.least + at + (link.guard is not True), 1)
    found = _near(run, chain, length, least, own.clock)
    if found or (is_near and not chain.is_fixed):
        return found
    return _anywhere(run, chain, scaled(length, 1, -1))
