"""Methods that take turns on one problem, since nothing short of trying tells which suits it."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable
from contextlib import ExitStack, closing

from knapfold.engines.incumbent import Incumbent
from knapfold.runtime.limits import OutOfMemory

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
    """Whichever has done the least work goes next. One that runs out of memory drops out.

    Once none that applies is left, that shortage ends the work, as nothing has been proved.
    """
    with ExitStack() as stack:
        done = {stack.enter_context(closing(method)): 0.0 for method in methods}
        shortage = ""
        while not incumbent.proved:
            if min(done.values(), default=math.inf) == math.inf:
                raise OutOfMemory(shortage)
            method = min(done, key=done.__getitem__)
            try:
                done[method] += (work := next(method))
            except StopIteration:
                return
            except OutOfMemory as error:
                del done[method]
                shortage = str(error)  # The error itself would keep the method's memory.
            else:
                yield work if work < math.inf else 0.0
