"""Where a loop cannot be a fold, it may yet take its items one by one."""

from __future__ import annotations

from typing import NoReturn

from knapfold.derive.evaluation.decisions import About
from knapfold.derive.evaluation.folds import Fold, Form
from knapfold.derive.evaluation.frames import Loop
from knapfold.derive.evaluation.growth import FEW_VALUES
from knapfold.derive.evaluation.plan import Fallback, Plan, Seen
from knapfold.derive.evaluation.runs import Exploration, Run
from knapfold.derive.evaluation.tracks import Stretch

_ITEMS_IN_PAIRS = 500
FEW_ITEMS = 14


def is_unrolled(run: Run, loop: Loop) -> bool:
    return run.plan.has(Fallback.UNROLLED, loop.site)


def obstruct(run: Run, what: str) -> NoReturn:
    """The fold cannot go on. Taking its items one by one is right, if they are few."""
    error = run.place.error(
        f"{run.place} {what}, so no pass over the data can check it.",
        "Keep what it needs in a variable that one loop carries along, such as a count or a flag, "
        "or work it out before the loop.",
    )
    fold = run.fold
    if fold and fold.site.form is Form.LOOP:
        node, site = fold.site.subject
        is_few = run.layout.size <= FEW_ITEMS or not run.layout.is_list
        is_few = is_few or (run.layout.size <= _ITEMS_IN_PAIRS and not any(fold.slots))
        if is_few or run.plan.has(Seen.LOOPS_OVER_POSITIONS, node):
            run.plan.obstacle, run.plan.pins = error, {}
            run.plan.fall_back(Fallback.UNROLLED, (node, site))
    raise error


def unroll(plan: Plan, fold: Fold | None) -> None:
    """If it is a loop over a list, have it take fixed items, one by one."""
    if fold and fold.site.form is Form.LOOP and isinstance(fold.track, Stretch):
        plan.note(Fallback.IN_TURN, fold.site.subject)
        plan.fall_back(Fallback.UNROLLED, fold.site.subject)


def unroll_constant_loops(exploration: Exploration) -> None:
    """A loop that reads no mark has one path, however many states it seems to have."""
    for fold in exploration.folds.values():
        paths = [path for job in fold.steps.values() for path in job.paths]
        if len(fold.states) > FEW_VALUES and not any(x.answers(About.LEVEL) for x in paths):
            unroll(exploration.plan, fold)
