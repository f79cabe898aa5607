"""Tracing something once on parameters, and building the same again on real terms."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import Any

from knapfold.derive.tracing import numeric
from knapfold.derive.tracing.control import Raising, Recording
from knapfold.derive.tracing.foreign import Run
from knapfold.derive.tracing.symbols import Number, Untraceable
from knapfold.derive.tracing.turns import Turns
from knapfold.errors import RuleError
from knapfold.kernels.building import read
from knapfold.steps.templates import NeedsPython, Template
from knapfold.steps.terms import ZERO, Term, scaled

FAILURES = (
    Untraceable,
    NeedsPython,
    RuleError,
    ArithmeticError,
    AttributeError,
    LookupError,
    TypeError,
    ValueError,
)
"""After any of these the work is done in the plain way, which meets it again if it is real."""


def recorded(run: Run, turns: Turns, body: Callable[[], Any], allowance: int) -> Recording:
    """It leaves no trace but in the graph. `allowance` is in steps."""
    lent, run.subject.turns = len(run.lent), turns
    try:
        with run.terms.forgetting():
            recording = run.record(body, allowance)
        if len(run.lent) > lent:
            raise Untraceable("a library may hold a container")
        if not recording.containers_read.keys().isdisjoint(turns.keys):
            raise Untraceable("a turn reads more of a mapping than its own entry")
        return recording
    finally:
        run.subject.turns = None
        del run.lent[lent:]
        for mapping, keys in turns.keys.items():
            mapping.slots.pop(keys, None)


class Translation:
    """A recording as a template. Its parameters are those given, and then the turns' inputs."""

    def __init__(
        self,
        run: Run,
        turns: Turns,
        recording: Recording,
        parameters: Sequence[int],
        results: Sequence[list[Term]],
    ) -> None:
        raises = [numeric.test_of(run.terms, each.truth) for each in recording.raisings]
        wanted = [*raises, *(each for part in results for each in part)]
        self.template = Template(run.terms, turns.first, [*parameters, *turns.inputs], wanted)
        self.results = [self.template.in_image(each) for each in results]
        self._raises, self._given = self.template.in_image(raises), len(parameters)
        self._raisings = recording.raisings
        self._inputs = [[*each] for each in zip(*turns.inputs.values(), strict=True)] or [
            []
        ] * turns.count
        self._rest = self.template.blank[self._given + len(turns.inputs) :]
        names = {node: each for node, each in recording.assigned.items() if node in self.template}
        self._named = self.template.in_image((node, 1, 0) for node in names)
        self._images: list[Term] = []
        run.namings.append(partial(_names, list(names.values()), self._images))

    def image(self, turn: int, leaves: list[Term]) -> list[Term]:
        """With the first parameters filled in."""
        return leaves + [ZERO] * (self._given - len(leaves)) + self._inputs[turn] + self._rest

    def finish(self, image: list[Term]) -> list[tuple[Raising, Term]]:
        """After its last step. Returns where the function may raise there, and under which test."""
        self._images += read(image, self._named)
        tests = read(image, self._raises) if self._raises else ()
        return [x for x in zip(self._raisings, tests, strict=True) if x[1] != ZERO] if tests else []


def _names(assigned: list[Any], images: list[Term]) -> Any:
    """As `Paths.assigned` has them."""
    for term, (name, is_standard, value, place) in zip(images, cycle(assigned)):
        if term[1]:
            is_number = type(value) is Number
            own = replace(value, term=scaled(term, *value.term[1:])) if is_number else value
            yield term[0], (name, is_standard, own, place)
