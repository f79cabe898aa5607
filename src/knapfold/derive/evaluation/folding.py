"""A loop as a fold, with the loops that it feeds and the variables that they keep."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

from knapfold.derive.evaluation import contents
from knapfold.derive.evaluation.folds import DONE, Form, Site
from knapfold.derive.evaluation.frames import BREAK, Leave, Loop, Returned, roots_of
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.stepping import Code, Exit, outcome_of
from knapfold.derive.evaluation.tracks import Track
from knapfold.derive.evaluation.values import Cell
from knapfold.derive.reading.syntax import Place, Variable


def fold_into(
    run: Run,
    loop: Loop,
    is_all: bool,
    track: Track,
    source: Any,
    step: Callable[[Run, Any], None],
    once: bool = False,
) -> None:
    """Run `step` on each item of the track, with `source` as it looks from there."""
    chain = loop.chain()
    place = chain[-1].frame.site or Place(chain[-1].frame.syntax, chain[-1].node)
    held = Cell(Variable(place.syntax, "", place), source)
    roots = roots_of(chain)
    cells = [*dict.fromkeys(cell for _, _, cell in roots), held]

    def body(run: Run) -> Exit | None:
        try:
            step(run, held.value)
        except Leave as leave:
            return _exit(chain, leave)
        return Exit(DONE) if once else None

    def live(how: Hashable) -> list[bool]:
        names = _live_names(chain, how, is_all)
        needed = {cell for depth, name, cell in roots if name in names[depth]}
        return [cell in needed or (cell is held and how is None) for cell in cells]

    def shared() -> set[int]:
        others = [x for each in chain for x in each.frame.cells.values() if x not in cells]
        outer = [*run.stack, *(run.fold.objects if run.fold else ()), *others]
        return set(map(id, contents.reachable(run, outer)))

    feeds = (*(each.site for each in chain[1:]), is_all, *_feeds(chain))
    site = Site(Form.LOOP_BELOW if once else Form.LOOP, loop.site, feeds)
    assigned = [cell.variable for depth, name, cell in roots if name in chain[depth].facts.assigned]
    ending = outcome_of(run, Code(site, place, body, cells, assigned, live, shared), track)
    if isinstance(ending.how, tuple):
        depth, returns = ending.how
        raise Leave(chain[depth], Returned(ending.value) if returns else BREAK)


def _feeds(chain: list[Loop]) -> list[bool]:
    return [each.frame.feeds_all for each in chain[:-1]]


def _exit(chain: list[Loop], leave: Leave) -> Exit:
    depth = chain.index(leave.loop)
    if leave.signal is BREAK:
        return Exit((depth, False))
    frame = leave.loop.frame
    return Exit((depth, True), leave.signal.value, Variable(frame.syntax, "return", frame.site))


def _live_names(chain: list[Loop], how: Any, is_all: bool) -> list[frozenset[str]]:
    """For each loop, the names that may still be read once the fold has ended in this way."""
    left, returns = how if isinstance(how, tuple) and type(how[0]) is int else (-1, False)
    is_exhausted = how == DONE and is_all
    found = []
    for depth, loop in enumerate(chain):
        facts = loop.facts
        names = facts.when_exhausted if is_exhausted else facts.at_head
        if depth <= left or (isinstance(how, tuple) and left < 0):
            names = facts.on_break if depth == left and not returns else frozenset()
            names |= facts.at_head if left < 0 and depth else frozenset()
        found.append(names | facts.always)
        is_exhausted = is_exhausted and facts.is_last and loop.frame.feeds_all
    return found
