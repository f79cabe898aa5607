"""The greatest or least few of some numbers that depend on marks, each kept in a register.

A sorted list of such numbers stays an unordered chain, of which the ends can be asked for.
"""

from __future__ import annotations

import math
from typing import Any

from knapfold.derive.tracing import chains, folds, numeric
from knapfold.derive.tracing.control import Paths
from knapfold.derive.tracing.symbols import Chain, Choice, Number, Untraceable
from knapfold.derive.tracing.truths import is_truth
from knapfold.steps.terms import Term, constant, scaled

_MOST_RANKS = 16


def extremes(
    run: Paths, chain: Chain, count: int, is_least: bool, filler: Any = None
) -> list[Any] | None:
    """The most extreme first. None unless the elements are numbers of one sort.

    A rank that no element takes has any value; or the `filler`, which then counts as an element.
    """
    terms, elements = run.terms, chains.guarded(run.terms, chain)
    elements += [] if filler is None else [(True, filler)]
    numbers: list[Any] = [_as_number(run, value) for _, value in elements]
    if not numbers or not all(numbers) or len({*map(numeric.sort_of, numbers)}) > 1:
        return None
    run.spend(count * len(numbers))
    scale, kinds = math.lcm(*(each.scale for each in numbers)), {each.kind for each in numbers}
    units = [scaled(each.term, scale // each.scale) for each in numbers]
    worst = constant((max if is_least else min)(terms.bounds(each)[is_least] for each in units))
    ranks: list[Term] = []
    for (guard, _), unit in zip(elements, units, strict=True):
        _insert(
            run, ranks, terms.select(numeric.test_of(terms, guard), unit, worst), count, is_least
        )
    kind, is_text = max(kinds) if len(kinds) > 1 else kinds.pop(), any(x.is_text for x in numbers)
    return [numeric.replace_text(numeric.made(each, scale, kind), is_text) for each in ranks]


def _as_number(run: Paths, value: Any) -> Number | None:
    """The greatest of truth values, or of members of an enum, is one too."""
    options = value.options if type(value) is Choice else (value,)
    is_number = not is_truth(value) and any(map(numeric.merges, options))
    return numeric.as_number(run.terms, value) if is_number else None


def _insert(run: Paths, ranks: list[Term], offer: Term, count: int, is_least: bool) -> None:
    for at, rank in enumerate(ranks):
        ranks[at] = run.terms.extreme(rank, offer, is_least)
        if at + 1 < count:
            offer = run.terms.extreme(rank, offer, not is_least)
    if len(ranks) < count:
        ranks.append(offer)


def in_order(run: Paths, chain: Chain, is_rising: bool) -> Chain | None:
    """None unless the elements are numbers."""
    if not all(_as_number(run, x) for link in chains.links(chain) for x in link.values):
        return None
    if chain.size <= _MOST_RANKS // 4:
        return _end(run, chain, chain.size, is_rising)
    ranking = chains.link(chain, True, ())
    ranking.is_ordered = False
    run.terms.remembered(in_order)[ranking] = is_rising
    return ranking


def stand_for(run: Paths, ranking: Chain, chain: Chain) -> None:
    """The chain has the same order, but an item in several places. Its ends are dear to find."""
    run.terms.remembered(stand_for)[chain] = ranking


def for_ends(run: Paths, chain: Chain, *ends: Term | None) -> Chain:
    """The ranking that stands for a chain, if these indices lie near its ends. Else the chain."""
    is_near = all(x is None or (not x[1] and abs(x[2]) < _MOST_RANKS) for x in ends)
    return run.terms.remembered(stand_for).get(chain, chain) if is_near else chain


def is_ranking(run: Paths, chain: Chain) -> bool:
    return not chain.is_ordered and chain in run.terms.remembered(in_order)


def spelled_out(run: Paths, chain: Chain) -> Chain:
    """With its order, if it is a short ranking."""
    is_short = is_ranking(run, chain) and chain.size <= _MOST_RANKS
    return (
        _end(run, chain, chain.size, run.terms.remembered(in_order)[chain]) if is_short else chain
    )


def element(run: Paths, ranking: Chain, index: int) -> Any:
    is_least = run.terms.remembered(in_order)[ranking] == (index >= 0)
    return _ranks(run, ranking, index + 1 if index >= 0 else -index, is_least)[-1]


def sliced(run: Paths, ranking: Chain, start: Term, stop: Term | None) -> Chain | None:
    is_rising = run.terms.remembered(in_order)[ranking]
    if stop and not start[1] and not stop[1] and start[2] >= 0 <= stop[2]:
        return folds.within(run, _end(run, ranking, stop[2], is_rising), start)
    if stop is None and not start[1] and start[2] < 0:
        last = _end(run, ranking, -start[2], not is_rising)
        return chains.from_guarded(reversed(chains.guarded(run.terms, last)))
    return None


def _end(run: Paths, chain: Chain, count: int, is_least: bool) -> Chain:
    ranks = enumerate(_ranks(run, chain, count, is_least) if count and chain.size else (), 1)
    return chains.from_guarded((folds.has_at_least(run, chain, at), each) for at, each in ranks)


def _ranks(run: Paths, chain: Chain, count: int, is_least: bool) -> list[Any]:
    if count > _MOST_RANKS or not (ranks := extremes(run, chain, count, is_least)):
        raise Untraceable("the order of a sort depends on marks")
    return ranks
