"""Each rule as a 0/1 linear model: the tightest one that a practised modeller would write."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple, Self


class Row(NamedTuple):
    """`low <= sum(factor * variable) <= high`, where None is no bound."""

    variables: list[int]
    factors: list[int]
    low: int | None
    high: int | None


class Model:
    """Variable `i` says that item `i` is chosen. A list is a chain: an item's parent precedes it.

    Rules about pieces add variable `items + i`: item `i` is a *top*, chosen while its parent is
    not. In a list a top starts a run.
    """

    def __init__(
        self,
        values: Sequence[float],
        parents: Sequence[int | None] | None = None,
        maximize: bool = True,
    ) -> None:
        self.values, self.maximize = list(values), maximize
        self.items = self.variables = len(self.values)
        self.parents = list(parents or [None, *range(self.items - 1)])
        self.rows: list[Row] = []
        self._has_runs = False

    def limit(
        self, weights: Sequence[int], low: int | None = None, high: int | None = None
    ) -> Self:
        self.rows.append(Row(list(range(self.items)), list(weights), low, high))
        return self

    def count(self, low: int | None = None, high: int | None = None) -> Self:
        return self.limit([1] * self.items, low, high)

    def among(self, items: Iterable[int], low: int | None = None, high: int | None = None) -> Self:
        self._add(list(items), low=low, high=high)
        return self

    def independent(self) -> Self:
        for item, parent in self._edges():
            self._add([item, parent], high=1)
        return self

    def parent_first(self) -> Self:
        for item, parent in self._edges():
            self._add([item], minus=[parent], high=0)
        return self

    def segments(self, max: int) -> Self:
        """Each piece has one top."""
        self._add(self._tops(0, self.items), high=max)
        return self

    def connected(self) -> Self:
        return self.segments(max=1)

    def runs(self, min: int = 1, max: int | None = None) -> Self:
        """The turn-on inequalities of unit commitment, far tighter than sums over windows."""
        self._has_runs = True
        self._starts_follow_gaps(1)
        for item in range(self.items):
            self._add(self._tops(item - min + 1, item + 1), minus=[item], high=0)
            if max is not None:
                self._add(self._tops(item - max + 1, item + 1), minus=[item], low=0)
        self._add(self._tops(self.items - min + 1, self.items), high=0)
        return self

    def gaps(self, min: int = 1, max: int | None = None) -> Self:
        """An item is chosen, or a run starts within `max` items after it."""
        if min > 1:
            (self if self._has_runs else self.runs())._starts_follow_gaps(min)
        if max is None:
            return self
        # Where runs may have any length, plain windows are already tight.
        following = self._tops if self._has_runs else range
        for item in range(self.items - max):
            self._add([item, *following(item + 1, item + max + 1)], low=1)
        return self

    def exclude(self, chosen: Iterable[int]) -> Self:
        """A no-good cut: any selection but this one."""
        inside = set(chosen)
        self._add(sorted(set(range(self.items)) - inside), sorted(inside), low=1 - len(inside))
        return self

    def value(self, chosen: Iterable[int]) -> float:
        return sum(self.values[item] for item in chosen)

    def accepts(self, chosen: Iterable[int]) -> bool:
        """Whether a selection meets every row, in exact arithmetic."""
        on = set(chosen)
        on |= {self.items + item for item in on if self.parents[item] not in on}
        for variables, factors, low, high in self.rows:
            total = sum(
                factor for each, factor in zip(variables, factors, strict=True) if each in on
            )
            if (low is not None and total < low) or (high is not None and total > high):
                return False
        return True

    def _edges(self) -> list[tuple[int, int]]:
        return [(item, parent) for item, parent in enumerate(self.parents) if parent is not None]

    def _tops(self, start: int, stop: int) -> range:
        """The top variables of the items in a range, which are defined on first use."""
        if self.variables == self.items:
            self.variables *= 2
            for item, parent in enumerate(self.parents):
                above = [] if parent is None else [parent]
                self._add([self.items + item, *above], minus=[item], low=0)
        return range(self.items + max(start, 0), self.items + min(stop, self.items))

    def _starts_follow_gaps(self, length: int) -> None:
        for item in range(self.items - 1):
            self._add([item, *self._tops(item + 1, item + length + 1)], high=1)

    def _add(
        self,
        plus: Sequence[int],
        minus: Sequence[int] = (),
        low: int | None = None,
        high: int | None = None,
    ) -> None:
        self.rows.append(Row([*plus, *minus], [1] * len(plus) + [-1] * len(minus), low, high))


def suite_model(
    rule: str, weights: list[int], values: list[int], parents: list | None, capacity: int
) -> Model:
    model = Model(values, parents).limit(weights, high=capacity)
    return model.runs(min=3, max=8) if rule == "runs" else getattr(model, rule)()
