"""How solutions and frontiers display themselves in a notebook."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from knapfold.report.sections import SolutionSection, comparison, fill, frontier_curve

if TYPE_CHECKING:
    from knapfold.facts import FrontierFacts, SolutionFacts

_ROWS = 10


def solution_html(solution: SolutionFacts) -> str:
    return fill("cell.html", answer=SolutionSection.of(solution, _ROWS))


def frontier_html(frontier: FrontierFacts[Any]) -> str:
    return fill("cell.html", curve=frontier_curve(frontier), several=comparison(frontier, _ROWS))
