"""Ask for the mark of one item that is not the current one, as a fold of one step."""

from __future__ import annotations

from knapfold.derive.evaluation.folds import DONE, Form, Site
from knapfold.derive.evaluation.plan import EXACT
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.stepping import Code, Exit, outcome_of
from knapfold.derive.evaluation.tracks import Brood, Stretch
from knapfold.derive.evaluation.values import Item
from knapfold.derive.reading.syntax import Variable


def level_at(run: Run, row: int) -> int:
    """The mark of one item of a list, as the function's caller sees it."""
    if (level_at, row) not in run.known:
        run.known[level_at, row] = _probe(run, row)
    level: int = run.known[level_at, row]
    return level


def _probe(run: Run, row: int) -> int:
    variable = Variable(run.syntax, "mark")
    run.plan.modes.setdefault(variable, EXACT)
    code = Code(Site(Form.PROBE, ()), run.place, lambda run: Exit(DONE, run.level(), variable), ())
    run.exploration.fused[run.place] = None
    level: int = outcome_of(run, code, Stretch(range(row, row + 1))).value
    return level


def level_below(run: Run, route: tuple[int, ...]) -> int:
    variable = Variable(run.exploration.place.syntax, "mark")
    run.plan.modes.setdefault(variable, EXACT)
    run.exploration.fused[run.place] = None

    def body(run: Run) -> Exit:
        return Exit(DONE, run.level_of(Item(route[1:])), variable)

    code = Code(Site(Form.PROBE, route), run.place, body, ())
    level: int = outcome_of(run, code, Brood(route[0], route[0] + 1, run.row, True)).value
    return level
