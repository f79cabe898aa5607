"""A recursion over a large tree is translated once for each number of children.

The function is recorded on a `Subtree`, which stands for every item with so many children. A call
on one of those children is not followed: its result is a parameter. Once each function's arguments
and results have a shape, the recordings are repeated over the tree.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Generator
from functools import cached_property, partial
from typing import Any, NamedTuple

from knapfold.derive.tracing.calling import Caller
from knapfold.derive.tracing.control import Recording
from knapfold.derive.tracing.recordings import FAILURES, Translation, recorded
from knapfold.derive.tracing.shapes import Shape
from knapfold.derive.tracing.snapshots import contents
from knapfold.derive.tracing.symbols import (
    Cells,
    Choice,
    Closure,
    Holder,
    Series,
    Subtree,
    Untraceable,
)
from knapfold.derive.tracing.turns import Turns
from knapfold.kernels.building import read
from knapfold.steps.terms import Term

ITEMS_A_RECORDED_ONE = 5
_MOST_ROUNDS = 5
_STEPS_AN_ITEM = 600

Key = tuple[Closure, str]
"""A function, and the parameter that takes the subtree."""
Request = tuple[Key, int, list[Term]]
"""A call, by its item and the leaves of its other arguments."""


class _Call(NamedTuple):
    key: Key
    child: int
    arguments: list[Term]
    moment: int
    """The size of the graph when it was made."""
    result: list[int]


class _Case(NamedTuple):
    translation: Translation
    calls: list[tuple[Key, int, int, slice]]
    """Each with its child, the steps that come before it, and the places of its result."""


class Summaries:
    def __init__(self, run: Caller) -> None:
        self._run, self._hopeless = run, set[Key]()
        self._signatures: dict[Key, tuple[list[str], Shape, Shape]] = {}
        """The names of the other parameters, their shape, and that of the result."""
        self._cases: dict[tuple[Key, int], _Case] = {}
        self._results: dict[tuple[Any, ...], list[Term]] = {}
        self._recordings: list[Recording] = []
        self._calls: list[_Call] = []
        """Of the recording that is being made."""
        self._rounds, self._has_grown = 0, False

    def result(self, function: Closure, slots: dict[str, Any], row: int) -> list[Any]:
        """Of a call on a real subtree, in a list. That is empty if the call has to be traced."""
        tree = self._run.subject.trees[row]
        key = function, next((name for name, each in slots.items() if each is tree), "")
        if not key[1] or key in self._hopeless or not self._is_worthwhile:
            return []
        try:
            return [self._summarised(key, slots, row)]
        except FAILURES:
            self._hopeless.add(key)
            self._signatures.clear()
            self._forget()
            return []

    def call_on_child(self, function: Closure, slots: dict[str, Any], name: str) -> Any:
        """Within a recording."""
        given = self._noted(key := (function, name), slots)
        arguments = self._signatures[key][1].leaves(given)
        moment, shape = len(self._run.terms.graph), self._signatures[key][2]
        if not shape.is_known:
            raise Untraceable("nothing is known of a function's result")
        value, nodes = shape.parameter()
        self._calls.append(_Call(key, slots[name].place, arguments, moment, nodes))
        return value

    @cached_property
    def _children(self) -> list[list[int]]:
        structure = self._run.subject.structure
        start, below = structure.child_start.tolist(), structure.children.tolist()
        return [below[start[row] : start[row + 1]] for row in range(len(structure))]

    @cached_property
    def _rows(self) -> dict[int, list[int]]:
        """By the number of children, the fewest first."""
        rows = defaultdict(list)
        for row, children in enumerate(self._children):
            rows[len(children)].append(row)
        return dict(sorted(rows.items()))

    @cached_property
    def _turn_of(self) -> dict[int, int]:
        return {row: turn for rows in self._rows.values() for turn, row in enumerate(rows)}

    @cached_property
    def _is_worthwhile(self) -> bool:
        recorded_items = sum(count + 1 for count in self._rows)
        is_tree = self._run.subject.structure.kind == "tree"
        return is_tree and len(self._children) >= ITEMS_A_RECORDED_ONE * recorded_items

    @cached_property
    def _turns(self) -> dict[int, Turns]:
        subject, self._since = self._run.subject, self._run.now()
        return {count: subject.turns_of(len(x), self._since) for count, x in self._rows.items()}

    def _forget(self) -> None:
        self._cases.clear()
        self._results.clear()
        self._recordings.clear()

    def _summarised(self, key: Key, slots: dict[str, Any], row: int) -> Any:
        self._has_grown = not all(each.is_current() for each in self._recordings)
        arguments = self._noted(key, slots)
        while self._has_grown:
            if (rounds := self._rounds + 1) > _MOST_ROUNDS * len(self._signatures):
                raise Untraceable("a recursion has ever new forms")
            self._rounds, self._has_grown = rounds, False
            self._translate_all()
        _, given, result = self._signatures[key]
        leaves = self._evaluated((key, row, given.leaves(arguments)))
        return min(self._turns.values(), key=lambda x: x.is_faithful).made(result, iter(leaves))

    def _noted(self, key: Key, slots: dict[str, Any]) -> tuple[Any, ...]:
        """The other arguments of a call, to which the function's signature is widened."""
        if key not in self._signatures:
            names, turns = [name for name in slots if name != key[1]], self._turns[0]
            self._signatures[key] = names, turns.shape(), turns.shape(copies=True)
            self._has_grown = True
        names, given, _ = self._signatures[key]
        self._has_grown |= given.widen(arguments := tuple(map(slots.__getitem__, names)))
        return arguments

    def _translate_all(self) -> None:
        """It stops once a shape has grown, as all that was translated is then out of date."""
        self._forget()
        for count in self._rows:
            for key in list(self._signatures):
                try:
                    self._translate(key, count)
                except Untraceable:
                    if not self._has_grown:
                        raise
            if self._has_grown and count:
                return

    def _translate(self, key: Key, count: int) -> None:
        run, turns, (names, given, result) = self._run, self._turns[count], self._signatures[key]
        arguments, parameters = given.parameter()
        slots = dict(zip(names, arguments, strict=True)) | {key[1]: self._subtree(count)}
        self._calls, began = [], run.now()
        body = partial(run.activate, key[0], slots, None, None, None)
        recording = recorded(run, turns, body, _STEPS_AN_ITEM * (count + 1))
        if recording.state or recording.departures or turns.keys:
            raise Untraceable("a recursion has an effect")
        if not _is_unshared(recording.value, range(self._since + 1, began), set()):
            raise Untraceable("a recursion returns a container that has another name")
        # Leaves come first in each round, so what they give outdates nothing.
        self._has_grown |= result.widen(recording.value) and count > 0
        self._recordings.append(recording)
        if not self._has_grown:
            self._cases[key, count] = self._case(recording, turns, parameters, result)

    def _subtree(self, count: int) -> Subtree:
        rows, turns, items = self._rows[count], self._turns[count], self._run.subject.items
        columns = zip(*(self._children[row] for row in rows), strict=True)
        own, *below = (turns.value([items[x] for x in each]) for each in (rows, *columns))
        children = Cells(Subtree(item, None, place) for place, item in enumerate(below))
        return Subtree(own, Series(0, children), None)

    def _case(
        self, recording: Recording, turns: Turns, parameters: list[int], result: Shape
    ) -> _Case:
        places, results = [], [result.leaves(recording.value)]
        for call in self._calls:
            places.append(slice(len(parameters), len(parameters) + len(call.result)))
            parameters = parameters + call.result
            results.append(call.arguments)
        translation = Translation(self._run, turns, recording, parameters, results)
        before = translation.template.steps_before
        pairs = zip(self._calls, places, strict=True)
        return _Case(translation, [(x.key, x.child, before(x.moment), y) for x, y in pairs])

    def _evaluated(self, request: Request) -> list[Term]:
        """With a stack of its own, as the tree may have any depth."""
        terms, site = self._run.terms, self._run.terms.site
        stack, answer = [self._activation(*request)], None
        try:
            while stack:
                try:
                    stack.append(self._activation(*stack[-1].send(answer)))  # type: ignore[arg-type]
                    answer = None
                except StopIteration as end:
                    stack.pop()
                    answer = end.value
        finally:
            terms.site = site
        return answer  # type: ignore[return-value]

    def _activation(
        self, key: Key, row: int, leaves: list[Term]
    ) -> Generator[Request, list[Term], list[Term]]:
        if (known := self._results.get(call := (key, row, *leaves))) is not None:
            return known
        self._run.work(1)
        terms, children = self._run.terms, self._children[row]
        translation, calls = self._cases[key, len(children)]
        template, (result, *arguments) = translation.template, translation.results
        image, done = translation.image(self._turn_of[row], leaves), 0
        for (callee, child, due, places), given in zip(calls, arguments, strict=True):
            terms.site = row
            template.run(image, done, done := due)
            image[places] = yield callee, children[child], read(image, given)
        terms.site = row
        template.run(image, done, template.steps)
        if translation.finish(image):
            raise Untraceable("a recursion may raise")
        self._results[call] = leaves = read(image, result)
        return leaves


def _is_unshared(value: Any, outside: range, seen: set[Holder]) -> bool:
    """Whether no container in it comes twice, or was born at one of these moments."""
    if isinstance(value, Holder):
        if value.birth < outside.start - 1:  # A shape holds it as it is.
            return True
        if value in seen or value.birth in outside:
            return False
        seen.add(value)
        value = tuple(contents(value))
    parts = value.options if type(value) is Choice else value if isinstance(value, tuple) else ()
    return all(_is_unshared(each, outside, seen) for each in parts)
