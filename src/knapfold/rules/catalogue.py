"""The built-in rules as users call them. Each checks its arguments, and is also rule text.

The rules with much code of their own import it when they are called.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Mapping
from datetime import timedelta
from fractions import Fraction
from typing import TYPE_CHECKING, Any

from knapfold.errors import InputError
from knapfold.rules import arguments, durations
from knapfold.rules.logic import Rule
from knapfold.rules.neighbours import (
    Antichain,
    Connected,
    Dominating,
    Independent,
    ParentFirst,
    Segments,
)
from knapfold.rules.stretches import Gaps, Runs, Window
from knapfold.rules.sums import Sum
from knapfold.rules.totals import Total
from knapfold.runtime.gathering import gather
from knapfold.structures.numbers import Number

if TYPE_CHECKING:
    from knapfold.rules.balances import PartBound
    from knapfold.rules.groups import GroupBound


_Reader = Callable[[Any, str], Fraction | None]


def independent() -> Rule:
    """No two neighbours are both chosen: adjacent items of a list, or parent and child."""
    return Independent()


def connected() -> Rule:
    """The chosen items form one piece, or none. A piece never spans two trees of a forest."""
    return Connected()


def parent_first() -> Rule:
    """Each chosen item's parent, if it has one, is chosen. For trees."""
    return ParentFirst()


def antichain() -> Rule:
    """No chosen item is an ancestor of another. For trees."""
    return Antichain()


def dominating() -> Rule:
    """Each item is chosen, or has a chosen neighbour."""
    return Dominating()


def segments(min: int = 0, max: int | None = None) -> Rule:
    """The number of connected pieces of chosen items is from `min` to `max`."""
    return Segments(*arguments.whole_range("segments", min, max))


def runs(min: int = 1, max: int | None = None) -> Rule:
    """Each unbroken run of chosen items is from `min` to `max` long, at a list's ends too."""
    return Runs(*arguments.whole_range("runs", min, max, default=1))


def gaps(min: int = 1, max: int | None = None) -> Rule:
    """Each unbroken run of unchosen items in a list has a length in range.

    Args:
        min: The least length of a gap between two chosen items.
        max: The greatest length of any gap, at the list's ends too.
    """
    return Gaps(*arguments.whole_range("gaps", min, max, default=1))


def window(size: int, min: int = 0, max: int | None = None) -> Rule:
    """Each `size` items in a row hold from `min` to `max` chosen ones.

    A list shorter than `size` has no such window, so the rule holds.
    """
    length = arguments.whole(size, "window(size=...)", least=1)
    return Window(length, *arguments.whole_range("window", min, max))


def spacing(column: str, min: Number | timedelta | str) -> Rule:
    """Successive chosen items of a list differ by at least `min` in a rising column.

    Args:
        column: Numbers, or dates and times, that never fall from one item to the next.
        min: A number. For dates and times, a `timedelta` or text such as `"90 min"`.
    """
    from knapfold.rules.distances import Spacing

    place, timed = "spacing(min=...)", durations.is_duration(min)
    read: Callable[[Any, str], Fraction] = durations.seconds if timed else arguments.number
    if (distance := read(min, place)) < 0:
        raise InputError(f"{place}: {min} is negative. Give a distance of 0 or more.")
    return Spacing(arguments.column(column, "spacing"), distance, timed, min if timed else distance)


def pattern(regex: str) -> Rule:
    """The marks of a list, one digit each, match a regular expression as a whole.

    A mark's digit is its position in `marks`: by default 0 for not chosen and 1 for chosen.
    With `quantity` it is the number of copies.

    Examples:
        `kf.pattern("0*(110+)*")` chooses items in twos, each pair followed by a pause.
    """
    from knapfold.rules import patterns, regexes

    if not isinstance(regex, str):
        raise InputError(f'pattern: {regex!r} is not text. Put it in quotes: pattern("0*1+0*").')
    regexes.parse(regex)
    return patterns.Pattern(regex)


def per_group(
    column: str,
    min: Number | Mapping[Any, Number | None] | None = 0,
    max: Number | Mapping[Any, Number | None] | None = None,
    *,
    total: str | Total | None = None,
) -> Rule:
    """Each value of a column has from `min` to `max` chosen items.

    Groups need not be contiguous. An item whose cell is empty is in no group.

    Args:
        column: The column that names each item's group.
        min: A number, or a dict by group. A group that a dict leaves out has no such bound,
            and one that it names and the data lacks has none chosen.
        max: Likewise.
        total: A column or a total to bound in each group, instead of the number of chosen items.
            `kf.count()` counts copies.
    """
    from knapfold.rules.groups import PerGroup

    low = _group_bound(min, "per_group(min=...)", arguments.lower_bound)
    high = _group_bound(max, "per_group(max=...)", arguments.upper_bound)
    arguments.in_order("per_group", low, high)
    summed = None if total is None else _summed(total)
    low = None if low == 0 and summed is None else low
    return PerGroup(arguments.column(column, "per_group"), low, high, summed)


def require(*ids: Any) -> Rule:
    """The items with these ids are chosen."""
    from knapfold.rules.groups import Require

    return Require(_ids(ids, "require"))


def forbid(*ids: Any) -> Rule:
    """The items with these ids are not chosen."""
    from knapfold.rules.groups import Forbid

    return Forbid(_ids(ids, "forbid"))


def excludes(a: Any, b: Any) -> Rule:
    """The items with the ids `a` and `b` are not both chosen."""
    from knapfold.rules.groups import Excludes

    return Excludes((_id(a, "excludes"), _id(b, "excludes")))


def requires(a: Any, b: Any) -> Rule:
    """The item with the id `a` is chosen only together with the item `b`."""
    from knapfold.rules.groups import Requires

    return Requires((_id(a, "requires"), _id(b, "requires")))


def running_total(
    column: str, min: Number | str | None = None, max: Number | str | None = None
) -> Rule:
    """The total of a column over each non-empty prefix of a list is in range.

    Args:
        column: What the chosen items add, once for each copy.
        min: A number, or a column with a bound for the prefix that ends at each item.
            An empty cell is no bound.
        max: Likewise.
    """
    from knapfold.rules.balances import RunningTotal

    return RunningTotal(*_balance("running_total", column, min, max))


def subtree_total(
    column: str, min: Number | str | None = None, max: Number | str | None = None
) -> Rule:
    """The total of a column over each subtree is in range.

    Args:
        column: What the chosen items add, once for each copy.
        min: A number, or a column with a bound for each item's subtree. An empty cell is no bound.
        max: Likewise.
    """
    from knapfold.rules.balances import SubtreeTotal

    return SubtreeTotal(*_balance("subtree_total", column, min, max))


_ON_ANY_SHAPE = [independent, connected, dominating, segments, per_group]
_ON_IDS = [require, forbid, excludes, requires]
_ON_LISTS = [runs, gaps, window, spacing, pattern, running_total]
_ON_TREES = [parent_first, antichain, subtree_total]
_ALL: list[Any] = [*_ON_ANY_SHAPE, *_ON_IDS, *_ON_LISTS, *_ON_TREES]
RULES: dict[str, Callable[..., Rule]] = {each.__name__: each for each in _ALL}


def _group_bound(bound: Any, place: str, read: _Reader) -> GroupBound:
    if hasattr(bound, "items"):  # A pandas Series is no Mapping, but serves as one.
        return tuple((group, read(each, place)) for group, each in bound.items())
    return read(bound, place)


def _summed(total: str | Total) -> Sum:
    if not isinstance(total, Total):
        return Sum.of(arguments.column(total, "per_group(total=...)"))
    if total._sum.constant:
        raise InputError(f"per_group(total=...): {total} holds a constant. Move it to the bounds.")
    return total._sum


def _balance(name: str, column: str, low: Any, high: Any) -> tuple[str, PartBound, PartBound]:
    low = low if isinstance(low, str) else arguments.lower_bound(low, f"{name}(min=...)")
    high = high if isinstance(high, str) else arguments.upper_bound(high, f"{name}(max=...)")
    arguments.in_order(name, low, high)
    return arguments.column(column, name), low, high


def _ids(given: tuple[Any, ...], place: str) -> tuple[Any, ...]:
    """The ids, given one by one or as one collection. A tuple may be an id itself."""
    if len(given) == 1 and isinstance(given[0], Iterable):
        is_one = isinstance(given[0], str | bytes | tuple)
        given = given if is_one else tuple(gather(given[0], f"ids in {place}"))
    return tuple(_id(each, place) for each in given)


def _id(given: Any, place: str) -> Any:
    if not isinstance(given, Hashable):
        raise InputError(
            f"{place}: {given!r} is not an id. Give each id as an argument, in quotes."
        )
    return given
