"""What can be told of a chain by carrying a few values along it."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

from knapfold.derive.tracing import chains, numeric
from knapfold.derive.tracing.control import Paths
from knapfold.derive.tracing.merging import merge
from knapfold.derive.tracing.symbols import UNREACHED, Chain, Truth, Untraceable, usable
from knapfold.derive.tracing.truths import both, either, negated
from knapfold.steps.terms import ZERO, Term, Terms, constant, scaled


class Length(NamedTuple):
    """`max(clock, least)`. Slices and copies of a chain have its clock, but for a constant."""

    clock: Term = ZERO
    least: int = 0

    def plus(self, more: int) -> Length:
        return Length(scaled(self.clock, 1, more), max(self.least + more, 0))

    def term(self, terms: Terms) -> Term:
        return terms.extreme(self.clock, constant(self.least), is_least=False)


def fold(
    run: Paths, key: Hashable, chain: Chain, start: Any, step: Callable[[Any, Chain], Any]
) -> Any:
    """The state after the last link. `step` gets those with values, and must mind their guards.

    The `key` tells this fold from every other. No step may depend on the current paths.
    """

    def stepping(state: Any, link: Chain) -> Any:
        run.spend()
        if link.clears:
            return merge(run.terms, link.guard, start, state)
        return step(state, link) if link.values else state

    return chains.fold(run.terms.remembered(key), chain, start, stepping)


def in_order(chain: Chain) -> Chain:
    if not chain.is_ordered:
        raise Untraceable("it needs the order of keys that depend on marks")
    return chain


def length(run: Paths, chain: Chain) -> Length:
    def step(before: Length, link: Chain) -> Length:
        if link.guard is True and not link.clears:
            return before.plus(len(link.values))
        test, size = numeric.test_of(terms, link.guard), before.term(terms)
        if link.clears:
            return Length(terms.select(test, ZERO, size))
        return Length(terms.add(size, scaled(test, len(link.values))))

    terms = run.terms
    return chains.fold(terms.remembered(Length), chain, Length(), step)


def with_length(run: Paths, chain: Chain, before: Chain, known: Length) -> Chain:
    """A chain that was just made from another, with this length in place of a count of guards."""
    chain = chains.link(chain, True, ()) if chain is before else chain
    run.terms.remembered(Length)[chain] = known
    return chain


def size(run: Paths, chain: Chain) -> Term:
    return constant(chain.size) if chain.is_fixed else length(run, chain).term(run.terms)


def has_at_least(run: Paths, chain: Chain, least: int) -> Truth:
    if least == 1 and chain.is_split:
        return chain.size > 0 and chain.guard
    if least == 1 and not chain.is_fixed:
        return fold(run, has_at_least, chain, False, lambda x, y: either(run.terms, x, y.guard))  # type: ignore[no-any-return]
    return numeric.truth_from(run.terms, run.terms.at_most(constant(least), size(run, chain)))


def recent(run: Paths, chain: Chain, count: int) -> tuple[Any, ...]:
    """The last so many elements. Where there are fewer, any values stand before them."""

    def step(last: tuple[Any, ...], link: Chain) -> Any:
        pairs = zip((last + link.values)[-count:], last, strict=True)
        return tuple([merge(run.terms, link.guard, *pair) for pair in pairs])

    return usable(fold(run, (recent, count), in_order(chain), (UNREACHED,) * count, step))  # type: ignore[no-any-return]


def from_the_end(run: Paths, chain: Chain, back: int) -> Any:
    """`chain[-1 - back]`, if there is one. What the current paths know spares a merge."""
    if chain.is_split and chain.values and not back:
        return usable(chain.values[0])
    while not chain.clears and type(guard := run.narrowed(in_order(chain).guard)) is bool:
        if guard and back < len(chain.values):
            return chain.values[-1 - back]
        back -= guard * len(chain.values)
        if chain.before is None:
            return UNREACHED
        chain = chain.before
    return recent(run, chain, back + 1)[0]


def element(run: Paths, chain: Chain, index: Term) -> Any:
    """`chain[index]` from the front, if there is one."""

    def step(found: Any, link: Chain) -> Any:
        before = size(run, link.before) if link.before else ZERO
        for at, value in enumerate(link.values):
            is_it = numeric.truth_from(terms, terms.equal(scaled(before, 1, at), index))
            found = merge(terms, both(terms, link.guard, is_it), value, found)
        return found

    terms = run.terms
    return fold(run, (element, index), in_order(chain), UNREACHED, step)


def without_last(run: Paths, chain: Chain) -> Chain:
    """`chain[:-1]`. Each element joins it when the next one comes."""
    if chain.is_split:
        return chain.before or chain
    while not chain.clears and type(guard := run.narrowed(in_order(chain).guard)) is bool:
        if guard and chain.values:
            if chain.before is None:
                return chains.chain_of(chain.values[:-1])
            rest = chain.values[:-1]
            return chains.link(chain.before, True, rest) if rest else chain.before
        if chain.before is None:
            return chain
        chain = chain.before

    def step(before: Chain, link: Chain) -> Chain:
        run.spend()
        if link.guard is True and link.values and link.before:
            return chains.link(link.before, True, link.values[:-1])
        init = chains.link(before, link.guard, (), clears=True) if link.clears else before
        if link.values and link.before and link.before.size:
            guard = both(run.terms, link.guard, has_at_least(run, link.before, 1))
            init = chains.appended(init, guard, recent(run, link.before, 1)[0])
        if len(link.values) > 1:
            init = chains.link(init, link.guard, link.values[:-1])
        return with_length(run, init, before, length(run, link).plus(-1))

    return chains.fold(run.terms.remembered(without_last), chain, chains.chain_of(), step)


def with_new_last(run: Paths, chain: Chain, value: Any) -> Chain:
    """As `with_last`, where the current paths are known to have one."""
    if own := chains.split(run.terms, chain, merge):
        return chains.ended(run.terms, without_last(run, own), True, value)
    return chains.link(without_last(run, chain), True, (value,))


def with_last(run: Paths, chain: Chain, value: Any) -> Chain:
    """With another value in the place of the last element, if there is one."""
    is_filled = has_at_least(run, chain, 1)
    changed = chains.link(without_last(run, chain), is_filled, (value,))
    run.terms.remembered((recent, 1))[changed] = (value,)
    run.terms.remembered(has_at_least)[changed] = is_filled
    return changed


def within(run: Paths, chain: Chain, start: Term, stop: Term | None = None) -> Chain:
    """`chain[start:stop]`, for ends that are not negative."""

    def has_reached(index: Term, end: Term) -> Truth:
        return numeric.truth_from(terms, terms.at_most(end, index))

    def step(before: Chain, link: Chain) -> Chain:
        run.spend(1 + len(link.values))
        first = size(run, link.before) if link.before else ZERO
        part = chains.link(before, link.guard, (), clears=True) if link.clears else before
        for at, value in enumerate(link.values):
            guard = both(terms, link.guard, has_reached(scaled(first, 1, at), start))
            if stop is not None:
                guard = both(terms, guard, negated(has_reached(scaled(first, 1, at), stop)))
            part = chains.appended(part, guard, value)
        if stop is not None or start[1]:
            return part
        return with_length(run, part, before, length(run, link).plus(-start[2]))

    terms, known = run.terms, run.terms.remembered((within, start, stop))
    return chains.fold(known, in_order(chain), chains.chain_of(), step)


def tail(run: Paths, chain: Chain, count: int) -> Chain:
    """`chain[-count:]`."""
    places = range(min(count, chain.size), 0, -1)
    return chains.from_guarded(
        (has_at_least(run, chain, at), from_the_end(run, chain, at - 1)) for at in places
    )


def numbered(run: Paths, key: Hashable, chain: Chain, make: Callable[[Term, Any], Any]) -> Chain:
    """With a function of each element's index and value in its place."""

    def step(before: Chain, link: Chain) -> Chain:
        run.spend(1 + len(link.values))
        pairs = enumerate(link.values, 1 - len(link.values))
        values = tuple([make(scaled(reach(run, link), 1, at - 1), value) for at, value in pairs])
        return with_length(
            run, chains.link(before, link.guard, values, link.clears), before, length(run, link)
        )

    return chains.fold(run.terms.remembered(key), in_order(chain), chains.chain_of(), step)


def reach(run: Paths, link: Chain) -> Term:
    """The length after a link, on the paths that have its values."""
    return size(run, link) if link.guard is True else length(run, link).clock


def joined(run: Paths, one: Chain, other: Chain) -> Chain:
    """`one + other`. After a fixed part, the second keeps its clock."""
    run.spend(other.depth + other.size // 16)
    if not one.is_fixed or other.is_fixed or other.is_cleared or not one.size:
        return chains.extended(run.terms, one, other)
    whole = one
    for link in chains.links(other):
        longer = chains.link(whole, link.guard, link.values)
        whole = with_length(run, longer, whole, length(run, link).plus(one.size))
    return chains.with_order(whole, one.is_ordered and other.is_ordered)
