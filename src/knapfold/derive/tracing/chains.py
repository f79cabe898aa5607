"""Sequences whose length depends on marks, as chains of guarded links.

A chain never changes, so a longer one shares all its links. What is worked out from a chain is
remembered by link, and costs one step more for each link more. That is how a collection is fused
with what reads it.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import zip_longest
from typing import Any, TypeVar

from knapfold.derive.tracing.symbols import UNMERGED, UNREACHED, Chain, Truth, is_bare
from knapfold.derive.tracing.truths import both, either, negated
from knapfold.steps.terms import Terms

Merge = Callable[[Terms, Truth, Any, Any], Any]
Guarded = tuple[Truth, Any]
"""An element, and the paths that have it."""
State = TypeVar("State")

_FEW, _LONGEST_PAIRED = 8, 256


def chain_of(values: Iterable[Any] = ()) -> Chain:
    values = tuple(values)
    chain = Chain(None, True, values, False, 0, len(values), True, False, True, is_bare(values))
    chain.root = chain
    return chain


def link(before: Chain, guard: Truth, values: tuple[Any, ...], clears: bool = False) -> Chain:
    """On the paths of the guard, the values follow, or everything before is dropped."""
    return Chain(
        before,
        guard,
        values,
        clears,
        before.depth + 1,
        before.size + len(values),
        before.is_fixed and not clears and (guard is True or not values),
        before.is_cleared or clears,
        before.is_ordered,
        before.is_bare and is_bare(values),
        before.root,
    )


def appended(chain: Chain, guard: Truth, value: Any) -> Chain:
    return chain if guard is False else link(chain, guard, (value,))


def from_guarded(elements: Iterable[Guarded]) -> Chain:
    chain = chain_of()
    for guard, value in elements:
        chain = appended(chain, guard, value)
    return chain


def with_order(chain: Chain, is_ordered: bool) -> Chain:
    if chain.is_ordered != is_ordered:
        chain = link(chain, True, ())
        chain.is_ordered = is_ordered
    return chain


def links(chain: Chain | None, since: Chain | None = None) -> list[Chain]:
    """From first to last."""
    found = []
    while chain is not since and chain is not None:
        found.append(chain)
        chain = chain.before
    return found[::-1]


def cells(chain: Chain) -> Sequence[Any]:
    """The elements of a fixed chain."""
    return chain.values if chain.before is None else [x for y in links(chain) for x in y.values]


def guarded(terms: Terms, chain: Chain) -> list[Guarded]:
    found: list[Guarded] = []
    is_kept: Truth = True
    for each in reversed(links(chain)):
        if each.clears:
            is_kept = both(terms, is_kept, negated(each.guard))
        elif each.values and (guard := both(terms, is_kept, each.guard)) is not False:
            found += [(guard, value) for value in reversed(each.values)]
    return found[::-1]


def extended(terms: Terms, chain: Chain, more: Chain, guard: Truth = True) -> Chain:
    """With more elements on the paths of the guard."""
    if more.is_fixed and guard is not False:
        chain = link(chain, guard, tuple(cells(more))) if more.size else chain
    elif guard is True and chain.is_fixed and not chain.size:
        chain = more
    else:
        for own, value in guarded(terms, more):
            chain = appended(chain, both(terms, guard, own), value)
    return with_order(chain, chain.is_ordered and more.is_ordered)


def fold(
    known: dict[Chain, Any], chain: Chain, start: State, step: Callable[[State, Chain], State]
) -> State:
    """The state after the last link. Only the links that are not `known` take a step."""
    waiting, each = [], chain
    state: State | None
    while (state := known.get(each)) is None:
        waiting.append(each)
        if each.before is None:
            state = start
            break
        each = each.before
    for each in reversed(waiting):
        state = known[each] = step(state, each)
    return state


def merged(terms: Terms, truth: Truth, one: Chain, other: Chain, merge: Merge) -> Chain:
    """`one if truth else other`, as an extension of what the two share."""
    is_reset = not min(one.size, other.size) and max(one.depth, other.depth) > _FEW // 2
    is_edited = (one.root.is_split or other.root.is_split) and not is_reset
    if is_edited and (chain := _by_their_ends(terms, truth, one, other, merge)):
        return chain
    if one.root is other.root and not is_reset:
        chain = _rejoined(terms, truth, one, other, merge)
    elif one.is_fixed and other.is_fixed and one.size == other.size <= _LONGEST_PAIRED:
        pairs = zip(cells(one), cells(other), strict=True)
        chain = chain_of(merge(terms, truth, *pair) for pair in pairs)
    elif min(one.size, other.size) > max(one.size, other.size, _FEW) // 2:
        chain = _side_by_side(terms, truth, one, other, merge)
    else:
        if (one.size > 0, one.depth) > (other.size > 0, other.depth):
            truth, one, other = negated(truth), other, one
        chain = other if other.is_fixed and not other.size else link(other, truth, (), clears=True)
        chain = _copied(terms, chain, truth, links(one))
    return with_order(chain, one.is_ordered and other.is_ordered)


def split(terms: Terms, chain: Chain, merge: Merge) -> Chain | None:
    """The same elements, in a form whose last one is cheap to replace, also in a branch.

    Each joins the others when the next one comes. Merging keeps this form.
    """

    def step(before: Chain, each: Chain) -> Chain:
        for value in each.values:
            rest, is_filled, last = _ends(before)
            if each.guard is not True:
                before = appended(rest, both(terms, each.guard, is_filled), last)
            is_filled = either(terms, each.guard, is_filled)
            before = ended(terms, before, is_filled, merge(terms, each.guard, value, last))
        return before

    if chain.is_cleared or not chain.is_ordered:
        return None
    root: Chain = chain.root
    if root not in (known := terms.remembered(split)):
        start = chain_of()
        start.is_split, known[start] = True, start
        known[root] = step(start, root)
    return fold(known, chain, root, step)


def ended(terms: Terms, rest: Chain, is_filled: Truth, last: Any) -> Chain:
    """A split chain. Its `rest` must be empty unless it `is_filled`."""
    chain = link(rest, is_filled, (last,))
    chain.is_split, terms.remembered(split)[chain] = True, chain
    return chain


def _ends(chain: Chain) -> tuple[Chain, Truth, Any]:
    """What a split chain was `ended` from."""
    if chain.before is None:
        return chain, False, UNREACHED
    return chain.before, chain.guard, chain.values[0]


def _by_their_ends(
    terms: Terms, truth: Truth, one: Chain, other: Chain, merge: Merge
) -> Chain | None:
    first, second = split(terms, one, merge), split(terms, other, merge)
    if not first or not second or first.root is not second.root or first is second:
        return None
    (rest, *own), (other_rest, *others) = _ends(first), _ends(second)
    is_filled, last = (merge(terms, truth, *pair) for pair in zip(own, others, strict=True))
    if last is UNMERGED:
        return None
    return ended(terms, _rejoined(terms, truth, rest, other_rest, merge), is_filled, last)


def _side_by_side(terms: Terms, truth: Truth, one: Chain, other: Chain, merge: Merge) -> Chain:
    """One after the other, two long chains would double in size at each merge."""
    lists = (reversed(guarded(terms, each)) for each in (one, other))
    pairs = list(zip_longest(*lists, fillvalue=(False, UNREACHED)))
    return from_guarded(
        (merge(terms, truth, x[0], y[0]), merge(terms, truth, x[1], y[1])) for x, y in pairs[::-1]
    )


def first_of(terms: Terms, cases: list[tuple[Truth, Chain]], otherwise: Any) -> Chain | None:
    """The chain of the first case that holds, where each case branches off later than the last.

    Merging them two by two would copy the early links once for each case.
    """
    if otherwise is UNREACHED:
        *cases, (_, otherwise) = cases
    chains = [*(chain for _, chain in cases), otherwise]
    if any(type(each) is not Chain or each.root is not otherwise.root for each in chains):
        return None
    result = trunk = _shared(*chains[:2])
    is_open: Truth = True
    for (truth, own), following in zip(cases, chains[1:], strict=True):
        if _shared(trunk, fork := _shared(own, following)) is not trunk:
            return None
        result = _copied(terms, result, is_open, links(fork, trunk))
        result = _copied(terms, result, both(terms, is_open, truth), links(own, fork))
        is_open, trunk = both(terms, is_open, negated(truth)), fork
    result = _copied(terms, result, is_open, links(otherwise, trunk))
    return with_order(result, all(each.is_ordered for each in chains))


def _shared(one: Any, other: Any) -> Chain:
    while one is not other:
        one, other = (one.before, other) if one.depth >= other.depth else (one, other.before)
    return one  # type: ignore[no-any-return]


def _rejoined(terms: Terms, truth: Truth, one: Chain, other: Chain, merge: Merge) -> Chain:
    """Where both end in an element, those become one: the last element then needs no guard."""
    shared, last = _shared(one, other), list[Any]()
    while _ends_surely(one, shared) and _ends_surely(other, shared):
        if (value := merge(terms, truth, one.values[0], other.values[0])) is UNMERGED:
            break
        last.append(value)
        one, other = one.before or shared, other.before or shared
    chain = _copied(terms, shared, truth, links(one, shared))
    chain = _copied(terms, chain, negated(truth), links(other, shared))
    for value in reversed(last):
        chain = link(chain, True, (value,))
    return chain


def _ends_surely(chain: Chain, shared: Chain) -> bool:
    return chain is not shared and chain.guard is True and len(chain.values) == 1


def _copied(terms: Terms, chain: Chain, truth: Truth, more: list[Chain]) -> Chain:
    for each in more:
        if (each.values or each.clears) and (guard := both(terms, truth, each.guard)) is not False:
            chain = link(chain, guard, each.values, each.clears)
    return chain
