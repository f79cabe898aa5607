"""The report: one HTML page that needs no script, and no other file."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from knapfold.errors import Infeasible, KnapfoldError
from knapfold.facts import FrontierFacts, SolutionFacts
from knapfold.report.diagrams import simplified
from knapfold.report.drawing.automaton import MOST_STATES, automaton
from knapfold.report.drawing.shapes import Drawing
from knapfold.report.sections import SolutionSection, comparison, fill, frontier_curve, some_ids
from knapfold.report.solution_view import Listing, number
from knapfold.rules import as_rule
from knapfold.runtime.limits import Budget, OutOfTime, keeping
from knapfold.solving.explanation import diagrams, explain

if TYPE_CHECKING:
    from knapfold.solving.specification import Specification

Result = SolutionFacts | Sequence[SolutionFacts] | Exception

_ROWS = 500
_GROUPS_DRAWN, _GROUP_ROWS = 12, 50
_MOST_AUTOMATA = 12


class Failure(NamedTuple):
    status: str
    message: str
    conflict: list[str]

    @classmethod
    def of(cls, error: Exception) -> Failure:
        if isinstance(error, Infeasible):
            return cls("infeasible", str(error), [str(as_rule(each)) for each in error.conflict])
        return cls("no answer", str(error), [])


class Workings(NamedTuple):
    text: str
    automata: list[tuple[str, Drawing, list[str]]]
    """Each rule, its drawing, and its states in words."""

    @classmethod
    def of(cls, specification: Specification, seconds: float) -> Workings:
        """The answer is worth showing even where its derivation cannot be."""
        try:
            with keeping(Budget(seconds)) as budget:
                text, found = explain(specification, budget), diagrams(specification)
        except OutOfTime:
            return cls('No time was left to work this out. "knapfold explain" prints it.', [])
        except KnapfoldError as error:
            return cls(str(error), [])
        drawn = map(simplified, found[:_MOST_AUTOMATA])
        return cls(
            text, [(each.rule, automaton(each), each.states[:MOST_STATES]) for each in drawn]
        )


def render(
    stated: Specification | None, result: Result, title: str = "", seconds: float = math.inf
) -> str:
    """The page for a solution, for several, for a frontier, or for the lack of any.

    `seconds` is the time allowed for working the derivation out again.
    """
    parts: dict[str, Any] = {}
    specification = stated or _specification_of(result)
    if isinstance(result, SolutionFacts):
        parts["answer"] = SolutionSection.of(result, _ROWS)
    elif isinstance(result, Exception):
        parts["failure"] = Failure.of(result)
    elif not result:
        parts["failure"] = Failure("no selections", "There is nothing to show.", [])
    elif isinstance(result, FrontierFacts):
        parts.update(curve=frontier_curve(result), several=comparison(result, _ROWS))
    else:
        parts.update(several=comparison(result, _ROWS), answer=SolutionSection.of(result[0], _ROWS))
    # Where a limit ended the derivation, deriving again would overrun it.
    if specification and (not isinstance(result, Exception) or isinstance(result, Infeasible)):
        parts["derivation"] = Workings.of(specification, seconds)
    return fill("page.html", title=title, **parts)


def render_groups(
    groups: Sequence[tuple[Any, Specification | None, Result]],
    title: str = "",
    seconds: float = math.inf,
) -> str:
    """The page for many problems: a row for each, and pictures of the first few."""
    rows = [[_name(label), *_outcome(result)] for label, _, result in groups[:_ROWS]]
    headings = ["group", "status", "value", "items", "chosen"]
    overview = Listing(headings, rows, [False, False, True, True, False], len(groups) - len(rows))
    solved = [(label, each) for label, _, each in groups if not isinstance(each, Exception)]
    parts: dict[str, Any] = {
        "tally": f"{len(solved):,} of {len(groups):,} problems have an answer",
        "groups": [_group(label, result) for label, result in solved[:_GROUPS_DRAWN]],
    }
    if solved:
        parts["derivation"] = Workings.of(_leading(solved[0][1])._stated(), seconds)
    return fill("page.html", title=title, overview=overview, **parts)


def _specification_of(result: Result) -> Specification | None:
    return None if isinstance(result, Exception) or not result else _leading(result)._specification


def _group(
    label: Any, result: SolutionFacts | Sequence[SolutionFacts]
) -> tuple[str, SolutionSection, Drawing | None]:
    curve = frontier_curve(result) if isinstance(result, FrontierFacts) else None
    return _name(label), SolutionSection.of(_leading(result), _GROUP_ROWS), curve


def _name(label: Any) -> str:
    return "(empty)" if label is None else str(label)


def _leading(result: SolutionFacts | Sequence[SolutionFacts]) -> SolutionFacts:
    """The one that stands for several. A frontier ends in its best value."""
    if isinstance(result, SolutionFacts):
        return result
    return result[-1] if isinstance(result, FrontierFacts) else result[0]


def _outcome(result: Result) -> list[str]:
    if isinstance(result, Exception):
        failure = Failure.of(result)
        return [failure.status, "", "", failure.message]
    best = _leading(result)
    return [best.status, number(best.value), f"{len(best.chosen):,}", some_ids(best)]
