"""What questions return.

Pickles of version 1 name `Solution`, `Frontier`, `FrozenList` and `FrozenDict` in this module.
"""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike
from typing import TYPE_CHECKING, Any, Literal, NoReturn

import numpy as np

from knapfold import _restore
from knapfold.errors import InputError

if TYPE_CHECKING:
    from knapfold.automata.skeleton import Indices
    from knapfold.solving.specification import Specification

STORED_VERSION = 2

Value = Any
"""An `int`, `Decimal` or `float`, as the data has them; a tuple for a list of objectives."""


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
class Solution:
    """A valid selection. It was checked against the rules in exact arithmetic.

    Attributes:
        status: `"optimal"` if it is proved that none is better, else `"feasible"`.
        value: The objective: an `int`, `Decimal` or `float`, as the data has them. A list of
            objectives gives a tuple, and no objective gives 0.
        bound: No valid selection is better than this. None for a sample.
        chosen: The ids of the chosen items, in input order.
        marks: Every item's mark, in input order.
        totals: The total over the chosen items of each numeric column that the objective or a
            rule reads.
    """

    status: Literal["optimal", "feasible"]
    value: Value
    bound: Value
    chosen: Sequence[Any]
    marks: Sequence[Any]
    totals: Mapping[str, Any]
    _marking: Indices = field(compare=False)
    _specification: Specification | None = field(compare=False)
    _methods: tuple[str, ...] = field(compare=False, default=())

    def rows(self) -> Any:
        """The chosen rows, in the type that came in: a data frame gives a data frame."""
        return self._stated().structure.table.rows(np.flatnonzero(self._marking))

    def plot(self, axes: Any = None) -> Any:
        """Draw the selection with matplotlib, on new axes unless some are given. Returns them."""
        return _later("report.plots").plot_solution(self, axes)

    def report(self, path: str | PathLike[str]) -> None:
        """Write a self-contained HTML page about this selection."""
        _later("report.output").write_page(path, _later("report.page").render(None, self))

    def _repr_html_(self) -> Any:
        return self._specification and _later("report.notebook").solution_html(self)

    def _stated(self) -> Specification:
        if self._specification is None:
            raise InputError(
                "This solution came through pickle without its data, which could not be pickled "
                "or needs a module that is missing here. Look its rows up by `chosen`."
            )
        return self._specification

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
        stated = self._specification
        fields = {
            "status": self.status,
            "value": self.value,
            "bound": self.bound,
            "chosen": list(self.chosen),
            "marks": list(self.marks),
            "totals": dict(self.totals),
            "marking": self._marking.tolist(),
            "specification": stated and _later("stored.payloads").Payload.of(stated),
            "methods": self._methods,
        }
        return reduced("solution", fields)

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Only a pickle of version 1 comes this way."""
        vars(self).update(vars(_later("stored.version1").solution(state)))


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


class Frontier(list[Solution]):
    """A list of solutions, by rising total of `column`."""

    def __init__(self, solutions: Iterable[Solution], column: str) -> None:
        super().__init__(solutions)
        self.column = column

    def plot(self, axes: Any = None) -> Any:
        """Draw the trade-off with matplotlib, on new axes unless some are given. Returns them."""
        return _later("report.plots").plot_frontier(self, axes)

    def report(self, path: str | PathLike[str]) -> None:
        """Write a self-contained HTML page with the curve and its selections."""
        _later("report.output").write_page(path, _later("report.page").render(None, self))

    def _repr_html_(self) -> Any:
        return _later("report.notebook").frontier_html(self) if self else None

    def __reduce__(self) -> tuple[Any, ...]:
        return reduced("frontier", list(self), self.column)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C ended the work.

    Attributes:
        best: From `solve`, the best `Solution` so far, or None. From `solve_many`, its list so far.
    """

    def __init__(self, best: Any = None) -> None:
        super().__init__()
        self.best = best


def reduced(kind: str, *contents: Any) -> tuple[Any, ...]:
    """What `__reduce__` returns for something in the stored form. See `knapfold.stored`."""
    return _restore, (STORED_VERSION, kind, *contents)


def _later(module: str) -> Any:
    """Pictures and stored problems build on results and are slow to import, so they go by name."""
    return importlib.import_module(f"knapfold.{module}")
