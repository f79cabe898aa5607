"""What a page and a notebook's display share: their parts, and the templates that set them."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from knapfold.report.drawing.curve import curve
from knapfold.report.drawing.shapes import Drawing
from knapfold.report.drawing.timeline import timeline
from knapfold.report.drawing.tree import tree
from knapfold.report.view import (
    LARGEST_DRAWN,
    Listing,
    Meter,
    View,
    first,
    frontier_points,
    number,
    objective_words,
    printable,
)

if TYPE_CHECKING:
    import jinja2

    from knapfold.results import Frontier, Solution

_MOST_IDS = 12


class Answer(NamedTuple):
    """One solution, ready to be set."""

    status: str
    value: str
    facts: list[str]
    meters: list[Meter]
    picture: Drawing | None
    listing: Listing

    @classmethod
    def of(cls, solution: Solution, rows: int) -> Answer:
        view = View.of(solution)
        structure = view.specification.structure
        facts = [
            objective_words(view.specification),
            f"{len(solution.chosen):,} of {len(structure):,} items chosen",
            proof_words(solution),
        ]
        draw = timeline if structure.parents is None else tree
        picture = draw(view) if len(structure) else None
        value = number(solution.value)
        return cls(solution.status, value, facts, view.meters(), picture, view.listing(rows))


def proof_words(solution: Solution) -> str:
    if solution.status == "optimal":
        return "proved"
    value, bound = first(solution.value), first(solution.bound)
    if bound is None or abs(bound) == float("inf"):
        return "not proved best"
    words = f"not proved best; none is better than {number(solution.bound)}"
    if not value:
        return words
    return f"{words}, a gap of {float(abs(Fraction(bound) / Fraction(value) - 1)) * 100:.2g}%"


def frontier_curve(frontier: Frontier) -> Drawing | None:
    pairs = frontier_points(frontier)
    if not pairs or any(abs(part) >= LARGEST_DRAWN for pair in pairs for part in pair):
        return None
    specification = frontier[0]._specification
    objective = objective_words(specification) if specification else ""
    return curve(pairs, frontier.column, objective)


def comparison(solutions: Sequence[Solution], rows: int) -> Listing:
    """Solutions side by side, one to a row."""
    columns = list(solutions[0].totals) if solutions else []
    cells = [
        [f"{place:,}", number(each.value)]
        + [number(each.totals[column]) for column in columns]
        + [f"{len(each.chosen):,}", some_ids(each)]
        for place, each in enumerate(solutions[:rows], 1)
    ]
    headings = ["#", "objective", *(f"total of {name}" for name in columns), "items", "chosen"]
    return Listing(headings, cells, [True] * (len(headings) - 1) + [False], len(solutions[rows:]))


def some_ids(solution: Solution) -> str:
    more = ", \u2026" if len(solution.chosen) > _MOST_IDS else ""
    return ", ".join(map(str, solution.chosen[:_MOST_IDS])) + more


def fill(template: str, **parts: Any) -> str:
    return _environment().get_template(template).render(parts)


@cache
def _environment() -> jinja2.Environment:
    import jinja2

    return jinja2.Environment(
        loader=jinja2.PackageLoader("knapfold.report"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda part: printable(part) if type(part) is str else part,
    )
