"""What pictures and pages show of a solution, as plain values."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from decimal import Decimal
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from knapfold.errors import InputError
from knapfold.rules.logic import Bounded, Conjunction, Rule
from knapfold.runtime.deferred import dataclass
from knapfold.structures.nesting import text_of

if TYPE_CHECKING:
    from knapfold.facts import FrontierFacts, SolutionFacts
    from knapfold.solving.specification import Specification

LARGEST_DRAWN = 1e250
"""Past this, an axis could overflow."""

_MOST_COLUMNS = 8
_UNPRINTABLE = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff]")


class Meter(NamedTuple):
    """A rule, and where it bounds one total, how that stands."""

    rule: str
    words: str = "holds"
    fill: float | None = None
    """The total and its bounds, as parts of the meter's length."""
    notches: tuple[float, ...] = ()


class Listing(NamedTuple):
    headings: list[str]
    rows: list[list[str]]
    numeric: list[bool]
    left_out: int = 0


@dataclass(frozen=True)
class View:
    solution: SolutionFacts
    specification: Specification

    @classmethod
    def of(cls, solution: SolutionFacts) -> View:
        return cls(solution, solution._stated())

    @property
    def marking(self) -> NDArray[np.int64]:
        return self.solution._marking

    @cached_property
    def chosen(self) -> NDArray[np.bool_]:
        return self.marking > 0

    @cached_property
    def heights(self) -> tuple[str, NDArray[np.float64]] | None:
        """The column that a list's bars show: the objective's, else the first that is totalled."""
        table = self.specification.structure.table
        for name in self.solution.totals:
            with suppress(InputError, OverflowError):
                numbers = table.numbers(name, allow_missing=True)
                heights = numbers.units.astype(float) / float(numbers.scale)
                if np.abs(heights).max(initial=0) < LARGEST_DRAWN:
                    return name, heights
        return None

    @property
    def lanes(self) -> dict[str, NDArray[np.bool_]]:
        """The items that bear each mark, where there are a few named ones."""
        marks = self.specification.marks
        if marks.quantities is not None or marks.labels == (False, True) or marks.levels > 9:
            return {"chosen": self.chosen}
        return {str(label): self.marking == at for at, label in enumerate(marks.labels) if at}

    def mark(self, item: int) -> str:
        """An item's mark, where that says more than "chosen"."""
        marks, mark = self.specification.marks, int(self.marking[item])
        if not mark or (marks.quantities is None and marks.labels == (False, True)):
            return ""
        return str(marks.labels[mark]) if marks.quantities is None else f"\u00d7{mark:,}"

    def name(self, item: int) -> str:
        """What an item is called in a picture: its "name" if there is one, else its id."""
        structure = self.specification.structure
        if self._names is not None and (name := _text(self._names[item])):
            return name
        is_position = isinstance(structure.ids[item], int) and structure.ids[item] == item
        return "" if self._names is not None and is_position else str(structure.ids[item])

    def caption(self, item: int) -> str:
        return " ".join(filter(None, [self.name(item), self.mark(item)]))

    def meters(self) -> list[Meter]:
        return [self._meter(rule) for rule in _conjuncts(self.specification.rules)]

    def listing(self, most: int) -> Listing:
        """The first chosen items, with the columns that matter first."""
        structure, items = self.specification.structure, np.flatnonzero(self.chosen)
        shown = items[:most].tolist()
        columns = [(structure.id_column or "id", list(map(str, structure.ids_at(shown))))]
        if shown and self.mark(shown[0]):
            columns.append(("mark", [self.mark(item) for item in shown]))
        names = dict.fromkeys([*self.solution.totals, *structure.table.names])
        for name in [each for each in names if each != structure.id_column][:_MOST_COLUMNS]:
            with suppress(InputError):
                texts = structure.table.texts(name)
                columns.append((name, [_text(texts[item]) for item in shown]))
        return Listing(
            [name for name, _ in columns],
            [list(row) for row in zip(*(cells for _, cells in columns), strict=True)],
            [at > 0 and all(map(_looks_numeric, cells)) for at, (_, cells) in enumerate(columns)],
            len(items) - len(shown),
        )

    @cached_property
    def _names(self) -> Sequence[Any] | None:
        table = self.specification.structure.table
        with suppress(InputError):
            return table.texts(table.resolve("name"))
        return None

    def _meter(self, rule: Rule) -> Meter:
        if (bounded := rule._comparison) is None:
            return Meter(str(rule))
        structure, marks = self.specification.structure, self.specification.marks
        used = bounded.total._value(structure, marks, self.marking)
        bounds = [each for each in (bounded.low, bounded.high) if each is not None]
        length = max([used, *bounds])
        if min([used, *bounds]) < 0 or not length:
            return Meter(str(rule), _standing(used, bounded))
        notches = tuple(float(each / length) for each in bounds)
        return Meter(str(rule), _standing(used, bounded), float(used / length), notches)


def objective_words(specification: Specification) -> str:
    if not specification.objectives:
        return "any valid selection"
    direction = "maximise" if specification.sign > 0 else "minimise"
    return f"{direction} {', then '.join(map(str, specification.objectives))}"


def frontier_points(frontier: FrontierFacts[Any]) -> list[tuple[Any, Any]]:
    """Each solution's total and value. A frontier over "count" has no such column."""
    return [
        (each.totals.get(frontier.column, _count(each)), _leading(each.value)) for each in frontier
    ]


def _leading(value: Any) -> Any:
    """The first objective's part of a value."""
    return value[0] if isinstance(value, tuple) else value


def _count(solution: SolutionFacts) -> int:
    has_copies = solution._specification and solution._specification.marks.quantities is not None
    return sum(solution.marks) if has_copies else len(solution.chosen)


def number(value: Any) -> str:
    """A number for reading: grouped, and cut to twelve digits only where it has a fraction."""
    if isinstance(value, tuple):
        return "; ".join(map(number, value))
    if not isinstance(value, int | float | Decimal | Fraction):
        return "none" if value is None else str(value)
    if isinstance(value, float):
        return f"{value:,.12g}"
    exact = Fraction(value)
    if exact.denominator == 1:
        return f"{Decimal(exact.numerator):,}"
    quotient = Decimal(exact.numerator) / exact.denominator
    return f"{quotient:,.{max(12, quotient.adjusted() + 3)}g}"


def printable(text: str) -> str:
    """Text with control characters, direction overrides and lone surrogates spelt out."""
    return _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], text)


def _standing(used: Fraction, bounded: Bounded) -> str:
    if bounded.high is not None and bounded.high != bounded.low:
        return f"{number(used)}, with {number(bounded.high - used)} to spare"
    if bounded.low is not None and bounded.high is None:
        return f"{number(used)}, which is {number(used - bounded.low)} more than needed"
    return number(used)


def _conjuncts(rules: Sequence[Rule]) -> Iterator[Rule]:
    for rule in rules:
        yield from rule.parts if isinstance(rule, Conjunction) else [rule]


def _looks_numeric(cell: str) -> bool:
    return not cell.strip("0123456789+-.,eE ")


def _text(cell: Any) -> str:
    return "" if cell is None else text_of(cell)
