"""The states that stay alike, however many times one table of a path is applied."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Sequence

from knapfold.automata.tables import Numbering, Renaming, Row
from knapfold.runtime.limits import Budget


def stable_renaming(rows: Sequence[Row], renaming: Renaming, budget: Budget) -> Renaming:
    """The coarsest refinement of `renaming` that the rows respect. What leads to life is live."""
    partition = _Partition(rows, renaming)
    unsettled: Iterable[int] = list(partition.block)
    while unsettled:
        budget.check()
        unsettled = partition.sources(partition.split(unsettled))
    block = partition.block
    number: Numbering[int] = Numbering()
    states = range(max(block, default=-1) + 1)
    return tuple(number(block[each]) if each in block else -1 for each in states)


class _Partition:
    """Only the states that lead to one that changed its block are looked at again."""

    def __init__(self, rows: Sequence[Row], renaming: Renaming) -> None:
        self._out: dict[int, list[Row]] = {}
        self._into: dict[int, list[int]] = {}
        for row in rows:
            self._out.setdefault(row[1], []).append(row)
            self._into.setdefault(row[0], []).append(row[1])
        self.block = {state: name for state, name in enumerate(renaming) if name >= 0}
        self._sizes = [0] * (max(renaming, default=-1) + 2)
        revived = set(self.block)
        while revived := {each for each in self.sources(revived) if each not in self.block}:
            self.block |= dict.fromkeys(revived, len(self._sizes) - 1)
        for name in self.block.values():
            self._sizes[name] += 1

    def sources(self, states: Iterable[int]) -> set[int]:
        return {source for state in states for source in self._into.get(state, ())}

    def split(self, states: Iterable[int]) -> list[int]:
        """Part these states from each other by their uses, and from the rest. Returns the moved."""
        groups: dict[tuple[int, Hashable], list[int]] = {}
        for state in states:
            groups.setdefault((self.block[state], self._uses(state)), []).append(state)
        moved: list[int] = []
        for (name, _), members in sorted(groups.items(), key=lambda each: len(each[1])):
            if len(members) < self._sizes[name]:
                self._sizes[name] -= len(members)
                self.block |= dict.fromkeys(members, len(self._sizes))
                self._sizes.append(len(members))
                moved += members
        return moved

    def _uses(self, state: int) -> Hashable:
        rows = self._out.get(state, ())
        return frozenset((self.block[row[0]], *row[3:]) for row in rows if row[0] in self.block)
