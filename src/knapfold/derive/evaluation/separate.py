"""Loops over constants whose turns do not affect one another, such as a test for each team.

Taken in turn, their paths multiply. Here each turn is explored on its own, and the condition is
put together afterwards.
"""

from __future__ import annotations

from typing import Any, NamedTuple

from knapfold.derive.evaluation import contents
from knapfold.derive.evaluation.decisions import About
from knapfold.derive.evaluation.frames import Loop, roots_of
from knapfold.derive.evaluation.plan import Control, Fallback
from knapfold.derive.evaluation.runs import Run

_MOST_GRANTS = 8
"""If every path to a loop brought its own allowance, paths without end would never run out."""
_FEW_TURNS = 3
_RUNS_FOR_A_TURN = 30
_MOST_WORK = 20_000_000
"""Each turn is a pass over the items."""


class GoesOn(Control):
    """This turn has ended, and the loop would go on."""


class Turns(NamedTuple):
    site: Any
    size: int
    is_ordered: bool


def is_separable(run: Run, loop: Loop) -> bool:
    if run.fold or run.group or run.turn or run.exploration.is_objective:
        return False
    chain = loop.chain()
    if run.plan.has(Fallback.IN_TURN, loop.site):
        return False
    return not any(x.facts.assigned & (x.facts.at_head | x.facts.always) for x in chain)


def is_worth_it(run: Run, values: Any, loop: Loop) -> bool:
    if not isinstance(values, (tuple, list, range, set, frozenset, dict, *contents.DICT_VIEWS)):
        return False
    if len(values) <= _FEW_TURNS or not is_separable(run, loop):
        return False
    cells = [cell for _, _, cell in roots_of(loop.chain())]
    return contents.reaches_structure(run, [*cells, *list(values)[:1]])


def take_one(run: Run, values: list[Any], loop: Loop, is_ordered: bool = True) -> None:
    """Run one turn, or none for the path on which all of them went on."""
    grants = run.exploration.grants
    if not run.scripted and grants.get(loop.site, 0) < _MOST_GRANTS:
        grants[loop.site] = grants.get(loop.site, 0) + 1
        turns = max(min(len(values), _MOST_WORK // run.layout.size), 1)
        # Each of their runs repeats what came before the loop.
        run.exploration.allowance += turns * (_RUNS_FOR_A_TURN + min(run.steps / 5, 20_000 / turns))
    index = run.choose(
        About.TURN, Turns(loop.site, len(values), is_ordered), range(len(values) + 1)
    )
    if index < len(values):
        run.turn = loop.site
        try:
            loop.take(run, values[index])
        finally:
            run.turn = None
        raise GoesOn
