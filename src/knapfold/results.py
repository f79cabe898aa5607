"""What questions return.

Pickles of version 1 name `Solution`, `Frontier`, `FrozenList` and `FrozenDict` in this module.
Pictures and stored problems are slow to import, so they wait until they are asked for.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from typing import Any, NoReturn

import numpy as np

from knapfold.errors import InputError
from knapfold.facts import FrontierFacts, SolutionFacts, Value
from knapfold.stored import STORED_VERSION, reduced


class FrozenList(tuple[Any, ...]):
    """A tuple that prints as a list and equals one."""

    def __eq__(self, other: object) -> bool:
        return tuple.__eq__(self, tuple(other) if isinstance(other, list) else other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = tuple.__hash__

    def __repr__(self) -> str:
        return repr(list(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced("list", list(self))


class FrozenDict(dict[str, Any]):
    def _refuse(self, *_arguments: Any, **_keywords: Any) -> NoReturn:
        raise TypeError("A Solution is immutable. Copy its totals with dict(...).")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced("dict", dict(self))


@dataclass(frozen=True, repr=False)
class Solution(SolutionFacts):
    """A valid selection. It was checked against the rules in exact arithmetic.

    Attributes:
        status: `"optimal"` if it is proved that none is better, else `"feasible"`.
        value: The objective: an `int`, `Decimal` or `float`, as the data has them. A list of
            objectives gives a tuple, and no objective gives 0.
        bound: No valid selection is better than this. None for a sample, and where the
            states were too many to know one.
        chosen: The ids of the chosen items, in input order.
        marks: Every item's mark, in input order.
        totals: The total over the chosen items of each numeric column that the objective or a
            rule reads.
    """

    def rows(self) -> Any:
        """The chosen rows, in the type that came in: a data frame gives a data frame."""
        return self._stated().structure.table.rows(np.flatnonzero(self._marking))

    def plot(self, axes: Any = None) -> Any:
        """Draw the selection with matplotlib, on new axes unless some are given. Returns them.

        The numbers that your functions carry along a list get panels under those axes.
        """
        from knapfold.report.plots import plot_solution

        return plot_solution(self, axes)

    def report(self, path: str | PathLike[str]) -> None:
        """Write a self-contained HTML page about this selection."""
        _write_report(path, self)

    def _repr_html_(self) -> Any:
        from knapfold.report.notebook import solution_html

        return self._specification and solution_html(self)

    def __repr__(self) -> str:
        shown = [*map(repr, self.chosen[:20]), *["..."] * (len(self.chosen) > 20)]
        bound = f", bound={self.bound!r}" * (self.status != "optimal" and self.bound is not None)
        return (
            f"Solution(status={self.status!r}, value={self.value!r}{bound}, "
            f"chosen=[{', '.join(shown)}], totals={self.totals!r})"
        )

    def __copy__(self) -> Solution:
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        """The answer always pickles. The data and the rules come along where they can."""
        fields = {
            "status": self.status,
            "value": self.value,
            "bound": self.bound,
            "chosen": list(self.chosen),
            "marks": list(self.marks),
            "totals": dict(self.totals),
            "marking": self._marking.tolist(),
            "specification": self._specification and self._payload(),
            "methods": self._methods,
        }
        return reduced("solution", fields)

    def _payload(self) -> Any:
        from knapfold.stored.payloads import Payload

        return Payload.of(self._stated())

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Only a pickle of version 1 comes this way."""
        from knapfold.stored.version1 import translate

        vars(self).update(vars(_solution(translate(state))))


@dataclass(frozen=True)
class Sensitivity:
    """The best value with one item forced in, and forced out. None where that is infeasible."""

    id: Any
    value_with: Value
    value_without: Value


@dataclass(frozen=True)
class Check:
    """The verdict on a selection made elsewhere. It is true if the selection is valid.

    Attributes:
        ok: Whether every rule holds.
        value: The selection's objective, valid or not.
        broken: The rules that fail, each as it was given.
        reasons: For each of those, the numbers or the place.
    """

    ok: bool
    value: Value
    broken: Sequence[Any]
    reasons: Sequence[str]

    def __bool__(self) -> bool:
        return self.ok


@dataclass(frozen=True)
class Progress:
    """How far a search has come.

    Attributes:
        phase: `"deriving"`, `"lowering"` or `"searching"`.
        elapsed: Seconds since the start.
        value: The best value so far, or None.
        bound: No valid selection is better than this. None before the search.
    """

    phase: str
    elapsed: float
    value: Value = None
    bound: Value = None


class Frontier(FrontierFacts[Solution]):
    """A list of solutions, by rising total of `column`."""

    def plot(self, axes: Any = None) -> Any:
        """Draw the trade-off with matplotlib, on new axes unless some are given. Returns them."""
        from knapfold.report.plots import plot_frontier

        return plot_frontier(self, axes)

    def report(self, path: str | PathLike[str]) -> None:
        """Write a self-contained HTML page with the curve and its selections."""
        _write_report(path, self)

    def _repr_html_(self) -> Any:
        from knapfold.report.notebook import frontier_html

        return frontier_html(self) if self else None

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced("frontier", list(self), self.column)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended the work.

    Attributes:
        best: From `solve`, the best `Solution` so far, or None. From `solve_many` and
            `portfolio`, the list so far.
    """

    def __init__(self, best: Any = None) -> None:
        super().__init__()
        self.best = best


def _write_report(path: str | PathLike[str], result: Solution | Frontier) -> None:
    from knapfold.report.output import write_page
    from knapfold.report.page import render

    write_page(path, render(None, result))


def restore(version: int, kind: str, *contents: Any) -> Any:
    """The inverse of `reduced`."""
    if version > STORED_VERSION:
        raise InputError(
            f"This pickle is from a newer knapfold: its form has version {version}, and this "
            f"release reads up to {STORED_VERSION}. Upgrade knapfold."
        )
    return _KINDS[kind](*contents)


def _solution(fields: dict[str, Any]) -> Solution:
    return Solution(
        fields["status"],
        fields["value"],
        fields["bound"],
        FrozenList(fields["chosen"]),
        FrozenList(fields["marks"]),
        FrozenDict(fields["totals"]),
        np.array(fields["marking"], np.int64),
        fields["specification"],
        tuple(fields["methods"]),
    )


def _specification(*payload: Any) -> Any:
    from knapfold.stored.payloads import unpack  # Slow to import, and a worker's reply has none.

    return unpack(*payload) if payload else None


_KINDS: dict[str, Any] = {
    "solution": _solution,
    "frontier": Frontier,
    "list": FrozenList,
    "dict": FrozenDict,
    "specification": _specification,
}
