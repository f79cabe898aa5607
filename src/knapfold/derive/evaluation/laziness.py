"""Keep it unseen that a list, a tuple or a maximum is only worked out where it is read.

Each function here watches for one way in which the user's code could tell, and changes the plan.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from knapfold.derive.evaluation import contents, series
from knapfold.derive.evaluation.plan import Fallback, Seen
from knapfold.derive.evaluation.runs import Exploration, Run
from knapfold.derive.evaluation.values import Closure, Once, Stream
from knapfold.derive.reading.syntax import Syntax


def may_put_off(run: Run) -> bool:
    """Whether work can be left undone. It cannot where that would lose an exception."""
    run.plan.note(Seen.PUTS_WORK_OFF)
    return not run.plan.has(Fallback.NO_WORK_PUT_OFF)


def notice_exceptions(exploration: Exploration) -> None:
    plan = exploration.plan
    may_raise = plan.has(Seen.CATCHES) or any(x.faults for x in exploration.folds.values())
    if may_raise and plan.has(Seen.PUTS_WORK_OFF) and not plan.has(Fallback.NO_WORK_PUT_OFF):
        plan.fall_back(Fallback.NO_WORK_PUT_OFF)


def require_original(run: Run, holder: Any) -> None:
    """It is about to be changed or told from its like, so it must be no recipe's copy."""
    if borrowed := run.exploration.borrowed.get(id(holder)):
        run.plan.fall_back(Fallback.EAGER, borrowed[1])


def notice_element(run: Run, maker: Syntax, element: Any) -> None:
    """A recipe makes its elements anew at each reading, from copies of the variables.

    So a change to one would be lost, and a function among them would miss later assignments.
    """
    is_simple = (
        not isinstance(element, (tuple, Closure, Stream, Once)) and id(element) not in run.owned
    )
    if is_simple or run.plan.has(Fallback.EAGER, maker):
        return
    if _runs_later(run, element):
        run.plan.fall_back(Fallback.EAGER, maker)
    for part in contents.reachable(run, [element]):
        if id(part) not in run.owned or id(part) in run.exploration.elements:
            continue
        if copy := run.exploration.borrowed.get(id(part)):
            # The real list would hold the original, and see what is done to that.
            run.plan.fall_back(Fallback.EAGER, copy[1])
        else:
            run.exploration.borrowed[id(part)] = part, maker
            run.exploration.elements.add(id(part))


def _runs_later(run: Run, value: Any) -> bool:
    """Whether it is or holds an iterator, or a function that reads variables."""
    if type(value) is Closure:
        return bool(value.cells)
    if series.is_iterator(value) or (id(value) in run.owned and isinstance(value, Iterator)):
        return True
    is_own = isinstance(value, tuple) or (isinstance(value, list) and id(value) in run.owned)
    return is_own and any(_runs_later(run, each) for each in value)


def notice_kept(run: Run, holder: Any) -> None:
    if id(holder) in run.exploration.elements:
        run.exploration.kept_from = run.exploration.borrowed[id(holder)][1]


def notice_thawed(run: Run, made: list[Any]) -> None:
    """Any container that comes out of a state may be such an element."""
    if maker := run.exploration.kept_from:
        run.exploration.borrowed |= {id(each): (each, maker) for each in made}


def notice_type(run: Run) -> None:
    """A sequence is about to be taken for a list, and `tuple` may have made it."""
    if run.plan.has(Seen.LAZY_TUPLES) and not run.plan.has(Fallback.REAL_TUPLES):
        run.plan.fall_back(Fallback.REAL_TUPLES)
