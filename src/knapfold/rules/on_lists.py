"""The built-in rules on lists, in the language that users write rules in.

The first line of a rule's docstring is what `explain` says of it.
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

Items = Sequence[Any]
Definition = Callable[[Any], Any]


def independent(items: Items) -> bool:
    """A state holds whether the last item is chosen."""
    previous = False
    for item in items:
        if previous and item.marked:
            return False
        previous = item.marked
    return True


def connected(items: Items) -> bool:
    """A state holds whether the piece has started, and whether it has ended."""
    started = ended = False
    for item in items:
        if item.marked:
            if ended:
                return False
            started = True
        elif started:
            ended = True
    return True


def dominating(items: Items) -> bool:
    """A state holds whether the last item is chosen, and whether it still needs a neighbour."""
    previous = waiting = False
    for item in items:
        if waiting and not item.marked:
            return False
        waiting = not item.marked and not previous
        previous = item.marked
    return not waiting


def segments(least: int, most: int | None) -> Definition:
    def segments(items: Items) -> bool:
        """Pieces are counted where they start. A state holds whether the last item is chosen."""
        pieces, previous = 0, False
        for item in items:
            if item.marked and not previous:
                pieces += 1
            previous = item.marked
        return pieces >= least if most is None else least <= pieces <= most

    return segments


def segments_of_ring(least: int, most: int | None) -> Definition:
    def segments(items: Items) -> bool:
        """Pieces are counted where they start. One at each end of the list are one on the ring."""
        pieces, previous, first = 0, False, None
        for item in items:
            if item.marked and not previous:
                pieces += 1
            previous = item.marked
            first = previous if first is None else first
        if first and previous and pieces > 1:
            pieces -= 1
        return pieces >= least if most is None else least <= pieces <= most

    return segments


def runs(shortest: int, longest: int | None) -> Definition:
    enough = max(shortest, 1) if longest is None else longest + 1

    def runs(items: Items) -> bool:
        """A state holds the length of the run so far."""
        length = 0
        for item in items:
            if item.marked:
                if length == longest:
                    return False
                length = min(length + 1, enough)
            elif 0 < length < shortest:
                return False
            else:
                length = 0
        return not 0 < length < shortest

    return runs


def gaps(shortest: int, longest: int | None) -> Definition:
    """`inner` says that a chosen item came before this gap, which is not yet long enough."""
    enough = shortest if longest is None else longest + 1

    def gaps(items: Items) -> bool:
        """A state holds the length of the gap so far, and whether it must still grow."""
        length, inner = 0, False
        for item in items:
            if not item.marked:
                if length == longest:
                    return False
                length = min(length + 1, enough) if inner or longest is not None else 0
                inner = inner and length < shortest
            elif inner and length > 0:
                return False
            else:
                length, inner = 0, shortest > 1
        return True

    return gaps


def window(size: int, needed: int, marked: bool) -> Definition:
    """Each `size` items in a row hold `needed` that are `marked`, in a list of `size` or more.

    Bit `k` of `due` says that one more such item must come among the next `k + 1`. Each one that
    comes settles the nearest debt, and starts a new one a whole window away.
    """
    first, farthest = (2**needed - 1) << (size - needed), 1 << (size - 1)

    def window(items: Items) -> bool:
        """A state holds how soon more items must be chosen, or left out."""
        due = first
        for item in items:
            if item.marked == marked:
                due = ((due & (due - 1)) >> 1) | farthest
            elif due & 1:
                return False
            else:
                due = due >> 1
        return True

    return window


def spacing(items: Items) -> bool:
    """A state holds how many of the next items lie too near the last chosen one.

    An item's `reach` is the number of items after it that lie too near.
    """
    blocked = 0
    for item in items:
        if blocked == 0:
            blocked = item.reach if item.marked else 0
        elif item.marked:
            return False
        else:
            blocked = blocked - 1
    return True


def pattern(moves: Sequence[Mapping[Any, int]], accepting: Sequence[bool]) -> Definition:
    def pattern(items: Items) -> bool:
        """A state holds how much of the pattern may have been matched."""
        state = 0
        for item in items:
            state = moves[state][item.mark]
        return accepting[state]

    return pattern


def running_total(load: Definition) -> Definition:
    def running_total(items: Items) -> bool:
        """The total is a counter, which is tested at each item."""
        total = 0
        for item in items:
            total += load(item)
            if (item.floored and total < item.low) or (item.capped and total > item.high):
                return False
        return True

    return running_total
