"""Methods that take turns on one problem, since nothing short of trying tells which suits it."""

from __future__ import annotations

import math
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import ExitStack, closing

from knapfold.engines.incumbent import Incumbent
from knapfold.runtime.limits import Budget, OutOfMemory
from knapfold.runtime.threads import ahead

Turns = Generator[float, None, None]
"""A method. It yields the work of each turn, and ends when it has proved the incumbent optimal.

One that does not apply yields infinity.
"""


def at_most(allowance: float, method: Turns) -> Turns:
    """Its turns until it has done this much work. So its end proves nothing."""
    with closing(method):
        for work in method:
            yield work
            if (allowance := allowance - work) < 0:
                return


def weighted(cost: float, method: Turns) -> Turns:
    """With its work counted this many times."""
    with closing(method):
        for work in method:
            yield cost * work


def take_turns(methods: Iterable[Turns], incumbent: Incumbent) -> None:
    """Until one of them ends, or the incumbent is proved."""
    for _ in as_one(methods, incumbent):
        pass


def as_one(methods: Iterable[Turns], incumbent: Incumbent) -> Turns:
    """Whichever has done the least work goes next. One that runs out of memory drops out."""
    with ExitStack() as stack:
        runners = [_Runner(stack.enter_context(closing(method))) for method in methods]
        while _goes_on(runners, incumbent):
            work = min(runners, key=lambda each: each.done).take_turn()
            yield work if work < math.inf else 0.0


def side_by_side(
    method: Turns,
    rival: Callable[[Incumbent], Turns],
    head_start: float,
    incumbent: Incumbent,
    budget: Budget,
) -> None:
    """The same for a method with a head start, which may be negative, and a rival with long turns.

    While the method catches up, a spare thread may take the rival's next turn. So the rival has an
    incumbent of its own, which hears of the method's finds a turn late, on one thread as on two.
    """
    own = Incumbent()
    runners = first, second = _Runner(method), _Runner(rival(own), head_start)
    with closing(first.method), closing(second.method):
        while _goes_on(runners, incumbent):
            mark = second.done
            own.learn_from(incumbent)
            is_shared = max(first.done, head_start) < mark < math.inf
            try:
                with ahead(second.take_turn, budget, is_shared) as take_turn:
                    while first.done < mark:
                        first.take_turn()
                        if first.has_ended or incumbent.proved:
                            return
                    take_turn()
            except BaseException:  # A limit must not lose what the rival has found.
                incumbent.learn_from(own)
                raise
            incumbent.learn_from(own)


def _goes_on(runners: Sequence[_Runner], incumbent: Incumbent) -> bool:
    """Once none that applies is left, a shortage ends the work, as nothing has been proved."""
    if incumbent.proved or any(each.has_ended for each in runners):
        return False
    if all(each.done == math.inf for each in runners):
        raise OutOfMemory(next((each.shortage for each in runners if each.shortage), ""))
    return True


class _Runner:
    """A method, and the work that it has done. That is infinite once it has dropped out."""

    def __init__(self, method: Turns, done: float = 0.0) -> None:
        self.method, self.done, self.has_ended, self.shortage = method, done, False, ""

    def take_turn(self) -> float:
        """Returns its work."""
        try:
            work = next(self.method) if self.done < math.inf else 0.0
        except StopIteration:
            work, self.has_ended = 0.0, True
        except OutOfMemory as error:
            work, self.shortage = math.inf, str(error)  # The error would keep the method's memory.
        self.done += work
        return work
