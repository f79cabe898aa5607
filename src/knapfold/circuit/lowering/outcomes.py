"""What the rules about a graph's shape make of each way in which a selection can turn out.

An *outcome* is all that they ask: whether two chosen items touch, whether one is unserved, and the
number of pieces, up to a cut. Each outcome settles every census, and leaves only limits.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from knapfold.arrays import Flags
from knapfold.automata.endings import censuses, constrained
from knapfold.automata.model import (
    AllOf,
    AnyOf,
    Census,
    Condition,
    Counter,
    Ending,
    Feature,
    Limit,
    Not,
)
from knapfold.runtime.deferred import dataclass

_TOUCHING, _UNSERVED, _PIECE = 1, 2, 4
"""The parts of an outcome, as `kernels.bags` has them."""
_FLAGS = {Feature.TOUCHING: _TOUCHING, Feature.UNSERVED: _UNSERVED}
_HIGHEST_CUT = 4
"""States cost their square at each join, so more pieces than this go to a counter."""


@dataclass(frozen=True, eq=False)
class Outcomes:
    flags: int
    """Those that some rule asks about."""
    cut: int
    """Numbers of pieces from here up are alike, as far as states tell."""
    counter: Counter | None
    """Of pieces, where a rule tells larger numbers apart."""
    cases: dict[tuple[Limit, ...], Flags]
    """For each set of final limits, the outcomes that are accepted under it."""
    viable: Flags
    """By outcome: whether more flags or pieces can make an accepted one of it."""

    @classmethod
    def of(cls, condition: Condition) -> Outcomes:
        asked = censuses(condition)
        flags = sum({_FLAGS.get(each.feature, 0) for each in asked})
        cuts = [_cut(each) for each in asked if each.feature is Feature.PIECES]
        cut = max((each for each in cuts if each <= _HIGHEST_CUT), default=0)
        counter = Counter("pieces") if max(cuts, default=0) > _HIGHEST_CUT else None
        every = np.arange(_PIECE * (cut + 1))
        cases: dict[tuple[Limit, ...], Flags] = {}
        spellings: dict[frozenset[Limit], tuple[Limit, ...]] = {}
        viable = np.zeros(len(every), np.bool_)
        for outcome in (each for each in range(len(every)) if not each % _PIECE & ~flags):
            for limits in _accepting(condition, outcome, counter):
                limits = spellings.setdefault(frozenset(limits), limits)
                cases.setdefault(limits, np.zeros_like(viable))[outcome] = True
                viable |= (every <= outcome) & (every % _PIECE & ~outcome == 0)
        return cls(flags, cut, counter, cases, viable)

    @property
    def are_all_alike(self) -> bool:
        """Whether the rules ask nothing."""
        return not (self.flags or self.has_pieces) and list(self.cases) == [()]

    @property
    def keeps_apart(self) -> bool:
        """Whether no two neighbours may be chosen."""
        return bool(self.flags & _TOUCHING) and not self.viable[_TOUCHING]

    @property
    def has_pieces(self) -> bool:
        return self.cut > 0 or self.counter is not None

    @property
    def has_serving(self) -> bool:
        return bool(self.flags & _UNSERVED)


def _cut(census: Census) -> int:
    return census.low if census.high is None else max(census.low, census.high + 1)


def _accepting(
    condition: Condition, outcome: int, counter: Counter | None
) -> list[tuple[Limit, ...]]:
    """The disjoint sets of limits under which the condition holds with this outcome."""

    def settle(census: Census) -> Condition:
        if counter is not None and _cut(census) > _HIGHEST_CUT:
            return Limit(counter, census.low or None, census.high)
        flag = _FLAGS.get(census.feature)
        found = outcome // _PIECE if flag is None else int(outcome & flag > 0)
        return AllOf() if census.admits(found) else AnyOf()

    endings = constrained((Ending(True),), _settled(condition, settle))
    return [each.limits for each in endings if each.verdict]


def _settled(condition: Condition, settle: Callable[[Census], Condition]) -> Condition:
    match condition:
        case AllOf(parts) | AnyOf(parts):
            return type(condition)(tuple(_settled(part, settle) for part in parts))
        case Not(part):
            return Not(_settled(part, settle))
        case Census():
            return settle(condition)
    return condition
