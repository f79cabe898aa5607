"""What results hold. Pictures are drawn of these, and `results` adds the methods that draw them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal, TypeVar

from knapfold.errors import InputError

if TYPE_CHECKING:
    from knapfold.solving.specification import Specification
    from knapfold.structures.marks import Marking

Value = Any
"""An `int`, `Decimal` or `float`, as the data has them; a tuple for a list of objectives."""


@dataclass(frozen=True, repr=False)
class SolutionFacts:
    status: Literal["optimal", "feasible"]
    value: Value
    bound: Value
    chosen: Sequence[Any]
    marks: Sequence[Any]
    totals: Mapping[str, Any]
    _marking: Marking = field(compare=False)
    _specification: Specification | None = field(compare=False)
    _methods: tuple[str, ...] = field(compare=False, default=())

    def _stated(self) -> Specification:
        if self._specification is None:
            raise InputError(
                "This solution came through pickle without its data, which could not be pickled "
                "or needs a module that is missing here. Look its rows up by `chosen`."
            )
        return self._specification


Point = TypeVar("Point", bound=SolutionFacts)


class FrontierFacts(list[Point]):
    def __init__(self, solutions: Iterable[Point], column: str) -> None:
        super().__init__(solutions)
        self.column = column
