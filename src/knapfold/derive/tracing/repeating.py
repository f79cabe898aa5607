"""A long loop's turn is translated once, and the translation is repeated for the other turns.

One turn is *recorded*: traced with parameters in place of its element and of all that the turns
change. Once what comes out has the shape of what went in, the recording stands for every turn.
Where that cannot be, the turns are traced one by one, which gives the same function.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import Any, NamedTuple

from knapfold.derive.tracing import numeric
from knapfold.derive.tracing.control import Departure, Raising, Recording, Scope, Slot
from knapfold.derive.tracing.entries import Entries
from knapfold.derive.tracing.foreign import Run
from knapfold.derive.tracing.merging import first_of
from knapfold.derive.tracing.recordings import FAILURES, Translation, recorded
from knapfold.derive.tracing.shapes import Shape
from knapfold.derive.tracing.symbols import (
    MISSING,
    UNMERGED,
    Frame,
    Holder,
    Mapping,
    Sink,
    Truth,
    Untraceable,
    is_bare,
)
from knapfold.derive.tracing.truths import either
from knapfold.derive.tracing.turns import Keys
from knapfold.kernels.building import read
from knapfold.steps.terms import ONE, ZERO, Term

FEWEST_TURNS = 24
FIRST_TURNS, _PATIENCE = 2, 4
"""So many turns are traced before a loop is recorded, times the second for each try in vain."""
_MOST_RECORDINGS = 4
_SPARE_STEPS, _STEPS_A_STEP = 300, 8
_SPARE_TURNS = 20_000
"""A recording stands for at most so many more turns than items: a range may be all but endless."""
_TURNS_A_STEP = 8


def take_turns(run: Run, values: Sequence[Any], sink: Sink) -> None:
    """Put each value into the sink. There may come to be more values on the way."""
    at = 0
    if sink.loop and not run.recorded_since and not run.catch:
        waits, key = run.terms.remembered(take_turns), (sink.loop, run.place.node)
        while len(values) - (due := at + (wait := waits.get(key, FIRST_TURNS))) >= FEWEST_TURNS:
            _trace(run, values, sink, at, due - 1)
            loop = _Loop(run, sink)
            loop.observe(values[due - 1])
            # The last turns may be of another kind, as where a window runs out.
            stop = len(values) - (wait if wait > FIRST_TURNS else 0)
            stop = min(stop, due + len(run.subject.items) + _SPARE_TURNS)
            at = due + loop.repeat([values[each] for each in range(due, stop)])
            waits[key] = wait * (1 if at - due >= FEWEST_TURNS else _PATIENCE)
            run.work((at - due) // _TURNS_A_STEP)
            loop.leave()
    _trace(run, values, sink, at, None)


def _trace(run: Run, values: Sequence[Any], sink: Sink, at: int, stop: int | None) -> None:
    while at < (len(values) if stop is None else min(stop, len(values))):
        run.spend()
        sink.put(values[at])
        at += 1


class _Ending(NamedTuple):
    """The first turn to leave the loop does so with a value, and with these slots as they are."""

    target: Scope
    is_call: bool
    slots: list[Slot]
    shape: Shape


class _Loop:
    def __init__(self, run: Run, sink: Sink) -> None:
        self._run, self._sink = run, sink
        self._shapes: dict[Slot, Shape] = {}
        self._entries: list[Entries] = []
        self._ending: _Ending | None = None
        self._may_raise = False
        self._exit: tuple[Truth, tuple[Any, ...]] = False, ()
        """Where one of the repeated turns has left the loop, and with what."""
        self._raisings: list[tuple[Raising, Term, Term]] = []
        """Each with its test in one of those turns, and whether the loop was left before that."""

    def observe(self, value: Any) -> None:
        """Trace a turn, to see what it changes."""
        before, raisings = self._run.steps, len(self._run.raisings)
        self._changed = self._run.changes_of(partial(self._sink.put, value))
        self._may_raise = len(self._run.raisings) > raisings
        self._allowance = _SPARE_STEPS + _STEPS_A_STEP * (self._run.steps - before)

    def repeat(self, values: list[Any]) -> int:
        """Take as many of these turns as the translation serves for, and say how many."""
        run, done = self._run, 0
        with suppress(*FAILURES):
            if len(values) >= FEWEST_TURNS:
                self._turns = run.subject.turns_of(len(values), run.now())
                translation, leaves = self._translated(self._turns.value(values))
                count, leaves = self._replayed(translation, leaves)
                state, exit_ = self._state(iter(leaves))
                entries = {each: each.values(self._turns) for each in self._entries}
                done = count
        if done:
            self._raise()
            run.earn(done // 2)
            self._assign({slot: x for slot, x in state.items() if type(slot[1]) is not Keys})
            for each, own in entries.items():
                each.commit(run, own)
            self._exit = exit_
        return done

    def _raise(self) -> None:
        terms = self._run.terms
        for raising, test, has_left in self._raisings:
            truth = numeric.truth_from(terms, terms.select(has_left, ZERO, test))
            if truth is not False:
                self._run.end(raising._replace(truth=truth))

    def leave(self) -> None:
        """On the paths where one of the repeated turns has done so."""
        self._run.given(self._exit[0], self._leave, self._ending, *self._exit[1])

    def _translated(self, element: Any) -> tuple[Translation, list[Term]]:
        """With the leaves that it starts from."""
        self._widen({x: _held(x) for x in self._changed if type(x[0]) is not Mapping})
        for _ in range(_MOST_RECORDINGS):
            given = {slot: shape.parameter() for slot, shape in self._shapes.items()}
            turn = partial(self._turn, {slot: each[0] for slot, each in given.items()}, element)
            try:
                recording = recorded(self._run, self._turns, turn, self._allowance)
            except Untraceable:  # Until an entry has a shape, it is missing in every turn.
                if self._widen_entries():
                    continue
                raise
            if not self._widen_to(recording):
                break
        else:
            raise Untraceable("what a loop carries has ever new forms")
        parameters = [node for _, nodes in given.values() for node in nodes]
        results, leaves = self._leaves(recording.state), self._leaves({x: _held(x) for x in given})
        if recording.departures:
            more, outcome = self._departing(recording)
            parameters, results, leaves = (
                parameters + more,
                results + outcome,
                leaves + [ZERO] * len(more),
            )
        return Translation(self._run, self._turns, recording, parameters, [results]), leaves

    def _turn(self, state: dict[Slot, Any], element: Any) -> None:
        self._assign(state)
        self._sink.put(element)

    def _assign(self, state: dict[Slot, Any]) -> None:
        for (holder, key), value in state.items():
            self._run.write(holder, key, value)

    def _widen_to(self, recording: Recording) -> bool:
        has_grown = self._widen(recording.state) | self._widen_entries()
        for each in recording.departures:
            has_grown |= self._widen(_seen_after(self._run, each))
        return has_grown

    def _widen_entries(self) -> bool:
        has_grown = False
        for mapping, keys in self._turns.keys.items():
            for key in dict.fromkeys(keys.by_turn):
                has_grown |= self._widen({(mapping, keys): mapping.slots.get(key, MISSING)})
        return has_grown

    def _widen(self, state: dict[Slot, Any]) -> bool:
        has_grown = False
        for slot, value in state.items():
            if slot not in self._shapes:
                self._shapes[slot], has_grown = self._turns.shape(), True
                self._shapes[slot].widen(held := _held(slot))
                self._run.has_unbound |= held is MISSING and type(slot[0]) is Frame
            has_grown |= self._shapes[slot].widen(value)
        return has_grown

    def _leaves(self, state: dict[Slot, Any]) -> list[Term]:
        return [each for slot, shape in self._shapes.items() for each in shape.leaves(state[slot])]

    def _departing(self, recording: Recording) -> tuple[list[int], list[Term]]:
        """Two more values are carried: whether a turn has left the loop, and with what."""
        terms, departures, shape = self._run.terms, recording.departures, self._turns.shape()
        if len({(each.target, each.is_call) for each in departures}) > 1:
            raise Untraceable("a loop is left in two ways")
        slots = list({slot: None for each in departures for slot in _seen_after(self._run, each)})
        if any(type(key) is Keys for _, key in slots):
            raise Untraceable("a mapping is read after the loop that fills it is left")
        cases = [(x.truth, (x.value, *map(x.state.__getitem__, slots))) for x in departures]
        for _, value in cases:
            shape.widen(value)
        has_left = numeric.truth_from(terms, (node := terms.parameter(0, 1), 1, 0))
        before, nodes = shape.parameter()
        value = first_of(terms, [(has_left, before), *cases[:-1]], cases[-1][1])
        if shape.widen(value):
            raise Untraceable("a loop is left with values of many forms")
        for truth, _ in cases:
            has_left = either(terms, has_left, truth)
        self._ending = _Ending(departures[0].target, departures[0].is_call, slots, shape)
        self._has_left_at = sum(len(each.bounds()) for each in self._shapes.values())
        return [node, *nodes], [numeric.test_of(terms, has_left), *shape.leaves(value)]

    def _replayed(self, translation: Translation, leaves: list[Term]) -> tuple[int, list[Term]]:
        """Up to a turn that has to be traced."""
        template, [results] = translation.template, translation.results
        first = 0
        for (holder, key), shape in self._shapes.items():
            places = slice(first, first := first + len(shape.bounds()))
            if type(holder) is Mapping and type(key) is Keys:
                self._entries.append(Entries(holder, key, shape, places))
        for turn in range(self._turns.count):
            for each in self._entries:
                each.fetch(turn, leaves)
            image = translation.image(turn, leaves)
            template.run(image, 0, template.steps)
            if raisings := translation.finish(image):
                if self._needs_tracing(raisings):
                    return turn, leaves
                has_left = leaves[self._has_left_at] if self._ending else ZERO
                self._raisings += [(raising, test, has_left) for raising, test in raisings]
            leaves = read(image, results)
            for each in self._entries:
                each.store(turn, leaves)
            if self._ending and leaves[self._has_left_at] == ONE:
                break
        return turn + 1, leaves

    def _needs_tracing(self, raisings: list[tuple[Raising, Term]]) -> bool:
        """Whether a trace of the turn could tell more: that it never raises, or with what."""
        return not self._may_raise or any(x.is_refusal or not test[1] for x, test in raisings)

    def _state(self, leaves: Iterator[Term]) -> tuple[dict[Slot, Any], Any]:
        state = {slot: self._turns.made(shape, leaves) for slot, shape in self._shapes.items()}
        if self._ending is None:
            return state, self._exit
        has_left = numeric.truth_from(self._run.terms, next(leaves))
        return state, (has_left, self._turns.made(self._ending.shape, leaves))

    def _leave(self, ending: _Ending, value: Any, *state: Any) -> None:
        self._assign(dict(zip(ending.slots, state, strict=True)))
        self._run.leave(ending.target, value, is_call=ending.is_call)


def _held(slot: Slot) -> Any:
    return slot[0].slots.get(slot[1], MISSING)


def _seen_after(run: Run, departure: Departure) -> dict[Slot, Any]:
    """Of its state. What was made in a call ends with it, unless something older leads there."""
    target = departure.target
    changed = {slot: _held(slot) for slot in run.changed_within(target)} | departure.state
    kept = [value for (holder, _), value in changed.items() if holder.birth < target.birth]
    is_sealed = departure.is_call and not target.has_leaked and is_bare((departure.value, *kept))

    def is_over(holder: Holder) -> bool:
        is_private = type(holder) is Frame and not holder.function.syntax.inner
        return holder.birth > target.birth and (is_sealed or is_private)

    return {
        slot: value
        for slot, value in departure.state.items()
        if not is_over(slot[0]) and _held(slot) is not UNMERGED
    }
