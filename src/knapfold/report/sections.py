"""What a page and a notebook's display share: their parts, and the templates that set them."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from knapfold.report.comparing import gap, side_by_side
from knapfold.report.drawing.curve import curve
from knapfold.report.drawing.hierarchy import tree
from knapfold.report.drawing.network import network
from knapfold.report.drawing.shapes import Drawing
from knapfold.report.drawing.timeline import timeline
from knapfold.report.solution_view import (
    LARGEST_DRAWN,
    Listing,
    Meter,
    View,
    frontier_points,
    number,
    objective_words,
    printable,
)

if TYPE_CHECKING:
    import jinja2

    from knapfold.facts import FrontierFacts, SolutionFacts

_MOST_IDS = 12


class SolutionSection(NamedTuple):
    """One solution, ready to be set."""

    status: str
    value: str
    facts: list[str]
    meters: list[Meter]
    picture: Drawing | None
    listing: Listing

    @classmethod
    def of(cls, solution: SolutionFacts, rows: int) -> SolutionSection:
        view = View.of(solution)
        structure = view.specification.structure
        facts = [
            objective_words(view.specification),
            f"{len(solution.chosen):,} of {len(structure):,} items chosen",
            proof_words(solution),
        ]
        draw = {"list": timeline, "graph": network}.get(structure.kind, tree)
        picture = draw(view) if len(structure) else None
        value = number(solution.value)
        return cls(solution.status, value, facts, view.meters(), picture, view.listing(rows))


def proof_words(solution: SolutionFacts) -> str:
    if solution.status == "optimal":
        return "proved"
    share = None if solution.bound is None else gap(solution.value, solution.bound)
    if share is None:
        return "not proved best"
    return f"not proved best; none is better than {number(solution.bound)}, a gap of {share}"


def frontier_curve(frontier: FrontierFacts[Any]) -> Drawing | None:
    pairs = frontier_points(frontier)
    if not pairs or any(abs(part) >= LARGEST_DRAWN for pair in pairs for part in pair):
        return None
    specification = frontier[0]._specification
    objective = objective_words(specification) if specification else ""
    return curve(pairs, frontier.column, objective)


def comparison(solutions: Sequence[SolutionFacts], rows: int) -> Listing:
    """Solutions side by side, one to a row."""
    shown = solutions[:rows]
    columns = side_by_side(shown)
    cells = [
        [*map(number, numbers), some_ids(each)]
        for each, *numbers in zip(shown, *(cells for _, cells in columns), strict=True)
    ]
    headings = [*(name for name, _ in columns), "chosen"]
    return Listing(headings, cells, [True] * (len(headings) - 1) + [False], len(solutions[rows:]))


def some_ids(solution: SolutionFacts) -> str:
    more = ", \u2026" if len(solution.chosen) > _MOST_IDS else ""
    return ", ".join(map(str, solution.chosen[:_MOST_IDS])) + more or "(nothing)"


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
