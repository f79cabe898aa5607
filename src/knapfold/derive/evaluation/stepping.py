"""Fill the table of a fold, by running a step from each state that it reaches.

Its caller sees only its *outcome*. Two folds with the same code and the same frozen variables are
the same fold, which is what makes the exploration of a recursive function end.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any, NamedTuple

from knapfold.derive.arithmetic import rational
from knapfold.derive.evaluation.contents import has_changed, shallow
from knapfold.derive.evaluation.decisions import About, Decision, Leaf
from knapfold.derive.evaluation.folds import DONE, FAILED, Fold, Form, Job, Site, State
from knapfold.derive.evaluation.freezing import SAME, Freezer, slot_updates
from knapfold.derive.evaluation.keeping import Boundary
from knapfold.derive.evaluation.linear import Entry, Linear
from knapfold.derive.evaluation.plan import Keep, Mode, Restart
from knapfold.derive.evaluation.runs import Abandoned, Run
from knapfold.derive.evaluation.thawing import Thawer
from knapfold.derive.evaluation.tracks import Track
from knapfold.derive.evaluation.values import Cell, Raised
from knapfold.derive.reading.syntax import Place, Variable
from knapfold.runtime.deferred import dataclass

_DISTINCT_ARGUMENTS = 6
_STEPS_TO_ASK = 8


class Exit(NamedTuple):
    """How a fold ends."""

    how: Any
    value: Any = None
    variable: Variable | None = None
    """What to call the value."""


@dataclass
class Code:
    """What a fold runs, and on which variables."""

    site: Site
    place: Place
    body: Callable[[Run], Exit | None]
    cells: Sequence[Cell]
    assigned: Sequence[Variable] = ()
    live: Callable[[Hashable], Sequence[bool]] | None = None
    """Which cells may still be read, for each way to end, and for None."""
    shared: Callable[[], set[int]] | None = None
    """The ids of the objects that its caller has other names for."""


def outcome_of(run: Run, code: Code, track: Track) -> Exit:
    """Run a fold as far as its caller can tell: take one outcome, and set the variables by it."""
    run.start_fold()
    run.steps += _STEPS_TO_ASK
    changing = partial(_is_changing, run, code)
    boundary = Boundary(changing, track.direction, entering=True, has_slots=track.has_slots)
    freezer = Freezer(run, boundary, code.cells)
    for cell, is_live in zip(code.cells, _liveness(code, None), strict=True):
        if is_live:
            freezer.visit(cell, cell.variable, False)
    for holder in [freezer.objects[index] for index, moves in freezer.changing.items() if moves]:
        if _is_shared(holder):
            run.before_change(holder)
        else:
            run.require_no_snapshot(holder)
    number, fold = _ask(run, code, track, freezer)
    state = fold.states[number]
    entries = [value for value, _ in freezer.entries]
    thawer = Thawer(run, fold, False, entries, freezer.objects)
    thawer.restore(state.contents)
    if number in fold.faults:
        raise Raised(fold.faults[number])
    return Exit(state.how, state.value and thawer.thaw(state.value))


def _is_shared(holder: Any) -> bool:
    """Whether code outside the loop's own function may see it change."""
    return type(holder) is not Cell or holder.variable.syntax.writes_outside


def _is_changing(run: Run, code: Code, variable: Variable) -> bool:
    variable = variable._replace(part=()) if variable.part else variable
    return variable in code.assigned or (code.site, variable) in run.plan.changing


def _liveness(code: Code, how: Hashable) -> Sequence[bool]:
    return code.live(how) if code.live else [how is None] * len(code.cells)


def _ask(run: Run, code: Code, track: Track, freezer: Freezer) -> tuple[int, Fold]:
    if decision := run.scripted:
        run.decisions.append(decision)
        run.known[decision.subject] = decision.answer
        return decision.answer, decision.subject
    exploration = run.exploration
    private = _private(code, freezer)
    key = (
        code.site,
        track,
        private,
        freezer.frozen(),
        *freezer.updates.values(),
        *run.pins.values(),
    )
    is_new = key not in exploration.folds
    if is_new:
        _widen_arguments(run, freezer)
        exploration.folds[key] = _Stepper(run, code, track, freezer, private).fold
    fold = exploration.folds[key]
    for entry, (value, variable) in zip(fold.entries, freezer.entries, strict=True):
        entry.variables |= dict.fromkeys(value.variables or [variable])
    if fold in run.known:
        return run.choose(About.OUTCOME, fold, [run.known[fold]]), fold
    fold.waiting.append((run.job, tuple(run.decisions)))
    if not fold.outcomes:
        # A new fold has taken over this run's frames, so the run must not go on.
        raise Abandoned
    run.known[fold] = run.choose(About.OUTCOME, fold, list(fold.outcomes))
    return run.known[fold], fold


def _private(code: Code, freezer: Freezer) -> frozenset[int]:
    """The containers that die with the variables that hold them."""
    found = {id(x): index for index, x in enumerate(freezer.objects) if type(x) is not Cell}
    shared = code.shared() if found and code.shared else found
    return frozenset(index for key, index in found.items() if key not in shared)


def _widen_arguments(run: Run, freezer: Freezer) -> None:
    """A parameter that keeps growing on its way down, such as a depth, may saturate.

    One that falls, as a budget does, is needed exactly from where it starts.
    """
    counts = Counter(variable for variable, _ in freezer.numbers)
    for variable, value in freezer.numbers if run.fold else ():
        if variable not in run.plan.modes and counts[variable] == 1:
            seen = run.exploration.arguments.setdefault(variable, {})
            seen[rational(value)] = None
            if len(seen) > _DISTINCT_ARGUMENTS:
                first = next(iter(seen))
                is_spent = first == max(seen) and type(first) is int and first > 1
                run.plan.weaken([variable], Mode(Keep.SMALL, first if is_spent else 1))


class _Stepper:
    def __init__(
        self, run: Run, code: Code, track: Track, freezer: Freezer, private: frozenset[int]
    ) -> None:
        self._exploration, self._code, self._private = run.exploration, code, private
        self._objects, self._variables = freezer.objects, dict(freezer.variables)
        self.fold = Fold(
            len(run.exploration.folds),
            code.site,
            code.place,
            track,
            run.pins,
            freezer.objects,
            {id(each): each for each in freezer.objects if type(each) is not Cell},
            [Entry(index) for index in range(len(freezer.entries))],
            list(freezer.numbers),
            State(freezer.frozen()),
        )
        self._live: dict[Hashable, Sequence[bool]] = {}
        self._numbers: dict[State, int] = {}
        self._initial = [] if run.fold else freezer.numbers
        self._sums = [Linear({entry: 1}) for entry in self.fold.entries]
        self._begin(freezer)

    def _begin(self, freezer: Freezer) -> None:
        contents, fold, track = self.fold.given.contents, self.fold, self.fold.track
        self._fixed = [index for index, moves in freezer.changing.items() if not moves]
        self._constants = [x if i in self._fixed else SAME for i, x in enumerate(contents)]
        self._witnesses: list[Any] | None = None
        state = State(tuple([SAME if i in self._fixed else x for i, x in enumerate(contents)]))
        fold.start = self._leaf(state, freezer)
        row = track.first(self._exploration.layout, self._exploration.by_item)
        if row != track.END:
            self._step_from(fold.start.target, row)
        if row == track.END or (row is None and track.may_be_empty):
            self._close(fold.start.target)

    def _leaf(self, state: State, freezer: Freezer) -> Leaf:
        fold = self.fold
        updates = slot_updates(fold, freezer)
        number = self._numbers.setdefault(state, len(fold.states))
        if number == len(fold.states):
            fold.states.append(state)
            fold.slots.append(tuple(updates))
        return Leaf(number, updates)

    def _reach(self, number: int, row: int | None) -> None:
        track = self.fold.track
        if self.fold.states[number].how is not None:
            self._publish(number)
            return
        row = None if row is None else track.after(self._exploration.layout, row)
        if row != track.END and track.repeats:
            self._step_from(number, row)
        if row is None or row == track.END:
            self._close(number)

    def _publish(self, number: int) -> None:
        fold = self.fold
        if number not in fold.outcomes:
            fold.outcomes[number] = None
            decision = Decision(About.OUTCOME, fold, number)
            self._exploration.queue += [(job, (*script, decision)) for job, script in fold.waiting]

    def _step_from(self, number: int, row: int | None) -> None:
        fold = self.fold
        if (number, row) not in fold.steps:
            group = fold.track.group(self._exploration.layout) if row is None else None
            if group and not len(group.rows):
                return
            job = Job(partial(self._step, number), fold, group, row)
            fold.steps[number, row] = self._exploration.add(job)

    def _close(self, number: int) -> None:
        fold = self.fold
        if fold.site.form is Form.LOOP and number not in fold.closings:
            job = Job(partial(self._closing, number), fold, None, fold.track.last)
            fold.closings[number] = self._exploration.add(job)

    def _step(self, number: int, run: Run) -> Leaf:
        thawer = Thawer(run, self.fold, True, self._sums, self._objects, *self.fold.track.move)
        # A fold that was started from this one shares its cells, and may have set them.
        if self._witnesses is None or self._changed() is not None:
            thawer.restore(self._constants)
            self._witnesses = [shallow(self._objects[index]) for index in self._fixed]
        thawer.restore(self.fold.states[number].contents)
        try:
            ending = self._code.body(run)
        except Raised as raised:
            fault = raised.fault
            self._notice_changes(run)
            leaf = self._freeze(
                run, Exit((FAILED, type(fault.exception), fault.place, fault.readers))
            )
            self.fold.faults.setdefault(leaf.target, fault)
            return leaf
        self._notice_changes(run)
        return self._freeze(run, ending)

    def _closing(self, number: int, run: Run) -> Leaf:
        Thawer(run, self.fold, True, self._sums, self._objects).restore(
            self.fold.states[number].contents
        )
        return self._freeze(run, Exit(DONE))

    def _freeze(self, run: Run, ending: Exit | None) -> Leaf:
        how, code = ending and ending.how, self._code
        changing = partial(_is_changing, run, code)
        boundary = Boundary(
            changing, self.fold.track.direction, False, bool(ending), True, self._initial
        )
        freezer = Freezer(run, boundary, self._objects)
        freezer.contents = dict.fromkeys(self._fixed, SAME)
        freezer.variables = dict(self._variables)
        live = self._live.get(how) or self._live.setdefault(how, _liveness(code, how))
        for index, holder in enumerate(self._objects):
            if live[index] if index < len(live) else index not in self._private:
                freezer.visit(holder, self._variables.get(index) or holder.variable, True)
        value = None
        if ending and ending.variable:
            self.fold.result = ending.variable
            value = freezer.freeze(ending.value, ending.variable, True)
        if run.snapshots:
            _require_no_aliases(run, freezer)
        leaf = self._leaf(State(freezer.frozen(), how, value), freezer)
        self._reach(leaf.target, run.row)
        return leaf

    def _notice_changes(self, run: Run) -> None:
        """What was taken to be constant may have been changed, by an inner function or a method."""
        if (index := self._changed()) is not None:
            run.plan.changing[self._code.site, self._variables[index]._replace(part=())] = None
            raise Restart

    def _changed(self) -> int | None:
        for index, before in zip(self._fixed, self._witnesses or (), strict=False):
            if has_changed(self._objects[index], before):
                return index
        return None


def _require_no_aliases(run: Run, freezer: Freezer) -> None:
    """The next step would not know that real code has handed back a copy of something."""
    run.snapshots = [each for each in run.snapshots if each.reader is None]
    for index in freezer.contents:
        run.require_no_snapshot(freezer.objects[index])
