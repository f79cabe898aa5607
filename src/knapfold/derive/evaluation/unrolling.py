"""Where a loop cannot be a fold, it may yet take its items one by one."""

from __future__ import annotations

from typing import TYPE_CHECKING, NoReturn

from knapfold.derive.evaluation.frames import Loop
from knapfold.derive.evaluation.runs import About, Exploration, Run
from knapfold.derive.evaluation.tracks import Stretch

if TYPE_CHECKING:
    from knapfold.derive.evaluation.folds import Fold

_MANY_STATES = 50
_ITEMS_IN_PAIRS = 500
FEW_ITEMS = 14


def is_unrolled(run: Run, loop: Loop) -> bool:
    return run.plan.has("unrolled", loop.site)


def obstruct(run: Run, what: str) -> NoReturn:
    """The fold cannot go on. Taking its items one by one is right, if they are few."""
    error = run.place.error(
        f"{run.place} {what}, so no pass over the data can check it.",
        "Keep what it needs in a variable that one loop carries along, such as a count or a flag, "
        "or work it out before the loop.",
    )
    fold = run.fold
    if fold and isinstance(fold.code.site, tuple) and fold.code.closes:
        node, site = fold.code.site[0]
        is_few = run.layout.size <= FEW_ITEMS or not run.layout.is_list
        is_few = is_few or (run.layout.size <= _ITEMS_IN_PAIRS and not any(fold.slots))
        if is_few or run.plan.has("positions", node):
            run.plan.obstacle, run.plan.pins = error, {}
            run.plan.flag("unrolled", (node, site))
    raise error


def unroll(fold: Fold | None) -> None:
    """If it is a loop over a list, have it take fixed items, one by one."""
    if fold and fold.code.closes and isinstance(fold.track, Stretch):
        plan, site = fold.exploration.plan, fold.code.site[0]
        plan.flags["in turn", site] = None
        plan.flag("unrolled", site)


def unroll_constant_loops(exploration: Exploration) -> None:
    """A loop that reads no mark has one path, however many states it seems to have."""
    for fold in exploration.folds.values():
        paths = [path for job in fold.steps.values() for path in job.paths]
        if len(fold.states) > _MANY_STATES and not any(x.answers(About.LEVEL) for x in paths):
            unroll(fold)
