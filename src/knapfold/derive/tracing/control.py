"""Running both sides of a branch that hangs on marks, and leaving loops and functions early.

Every change to a variable or a container is journalled, so that one side can be undone before the
other runs. An early exit is noted with its condition and with the state at that moment. The rest
runs as if it had not been taken, and the two are merged where the exit leads.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Set
from contextlib import contextmanager
from dataclasses import field
from functools import partial
from operator import and_
from typing import Any, NamedTuple, NoReturn

from knapfold.derive.reading.liveness import read_first
from knapfold.derive.reading.syntax import Place
from knapfold.derive.tracing.merging import first_of, merge
from knapfold.derive.tracing.symbols import (
    MISSING,
    SYMBOLS,
    UNMERGED,
    UNREACHED,
    Box,
    Choice,
    Frame,
    Holder,
    Mapping,
    Truth,
    Untraceable,
    is_bare,
    node_of,
    usable,
)
from knapfold.derive.tracing.truths import both, choice, negated
from knapfold.runtime.deferred import dataclass
from knapfold.runtime.limits import Budget
from knapfold.steps.terms import Terms

Slot = tuple[Holder, Any]
Naming = tuple[str, bool, Any, Place]
"""A name, whether that is of a standard function, the value that it held, and where."""

_STEPS_A_CHECK = 2048
_DEEPEST_IMPLICATION = 3
_SCOPES_A_CALL = 3
_RECORDING_DEPTH = 2
"""An exit to a scope less deep keeps no state."""


class Left(BaseException):
    """No path goes on from here: each has taken an exit, or has raised."""


class Allowance(NamedTuple):
    steps: int
    """Of tracing, besides those of recordings."""
    work: int
    """All steps, and the nodes of the graph."""


class Exit(NamedTuple):
    truth: Truth
    value: Any
    moment: int
    state: dict[Slot, Any] | None
    """What had changed since the target began. None if nothing after the exit can see it."""


class Raising(NamedTuple):
    truth: Truth
    error: str
    place: Place
    is_refusal: bool = False
    """Whether it is the trace that ends there, though Python might go on."""
    is_dropped: bool = False
    """Whether the rest was traced as if no path came here."""

    def doubted(self) -> Raising:
        reason = self.error if self.is_refusal else f"it may raise {self.error}"
        return self._replace(error=reason, is_refusal=True)


class Departure(NamedTuple):
    """An exit from a recording, to a scope that was open before it."""

    truth: Truth
    value: Any
    state: dict[Slot, Any]
    target: Scope
    is_call: bool


class Recording(NamedTuple):
    """What something would do, on the paths that have come to it."""

    value: Any
    state: dict[Slot, Any]
    """What it leaves in the slots that were there before."""
    departures: list[Departure]
    raisings: list[Raising]
    assigned: dict[int, Naming]
    containers_read: dict[Holder, int]
    variables_read: dict[Slot, Any]

    def is_current(self) -> bool:
        """Whether all that it has read is as it was."""
        is_same = (x.slots.get(name, MISSING) is y for (x, name), y in self.variables_read.items())
        is_kept = (
            x.changes == y and x.superseded is False for x, y in self.containers_read.items()
        )
        return all(is_same) and all(is_kept)


@dataclass(slots=True, eq=False)
class Scope:
    """One side of a branch, or something that can be left: a call, a loop or one turn of it."""

    birth: int
    truth: Truth = True
    alive: Truth = True
    """That no exit to this scope has been taken, as of the first `settled` of them."""
    settled: int = 0
    exits: list[Exit] = field(default_factory=list)
    journal: dict[Slot, Any] = field(default_factory=dict)
    """What each changed slot held when the scope began."""
    forgotten: list[tuple[int, Any]] = field(default_factory=list)
    has_leaked: bool = False
    """Whether something made in it may have been put into an older list."""


class Paths(ABC):
    """All the paths through one run of a function, of which the current ones share one state."""

    place: Place
    """The user's statement that is being run."""
    has_unbound = False
    """Whether some name has had a value on some paths only."""
    longest_search: float = math.inf
    """How many steps in a row may each hang on the marks that those before it met."""
    has_deques = False
    """Whether it has made a deque that may take any length."""
    catch: Callable[[Truth, Any], bool] | None = None
    """Within a `try`: takes the paths that raise an error to its handler, if it has one."""
    recorded_since = 0
    """The moment at which the recording began that is being made, if one is."""

    def __init__(self, budget: Budget, allowance: Allowance) -> None:
        self.terms, self.raisings = Terms(self.work), list[Raising]()
        self.assigned: dict[int, Naming] = {}
        """By node, the first name that it had."""
        self.namings: list[Callable[[], Iterable[tuple[int, Naming]]]] = []
        """Each gives more of those."""
        self._scopes, self._moment = [Scope(0)], 0
        self.possible: dict[int, tuple[bool, ...] | None] = {}
        """For the key of a choice, which of its values the current paths have."""
        self._barriers: list[tuple[int, Set[Holder]]] = []
        self._budget, (self._allowance, self._work_left) = budget, allowance
        self.steps = self._checked = self._next_check = 0

    @abstractmethod
    def unite(self, slots: Collection[Slot], since: int) -> None:
        """These were merged, and may refer to containers that were made since that moment."""

    def now(self) -> int:
        self._moment += 1
        return self._moment

    def earn(self, steps: int) -> None:
        """A trace that has come far is worth more of them."""
        self._allowance += steps

    def spend(self, steps: int = 1) -> None:
        self.steps += steps
        if self.steps >= self._next_check:
            self._next_check = min(self.steps + _STEPS_A_CHECK, self._allowance)
            self._checked, unchecked = self.steps, self.steps - self._checked
            self.work(unchecked if self.steps < self._allowance else math.inf)

    def work(self, amount: float) -> None:
        self._budget.check()
        if amount > self._work_left:
            raise Untraceable("it takes too many steps")
        self._work_left -= int(amount)

    def follow(self, steps: int) -> None:
        """Such a row has got this long."""
        if steps > self.longest_search:
            raise Untraceable("it looks beyond an item's neighbours, as a search does")

    def write(self, holder: Holder, key: Any, value: Any) -> None:
        if self._barriers:
            self._check_barriers(holder)
        self._scopes[-1].journal.setdefault((holder, key), holder.slots.get(key, MISSING))
        holder.slots[key] = value
        holder.changes += 1
        if type(value) in SYMBOLS and type(key) is str:
            is_standard = type(holder) is Frame and holder.function.is_standard
            known = self.assigned.get(node := node_of(value))
            if known is None or (known[1] and not is_standard):
                name = holder.function.syntax.name if is_standard else key  # type: ignore[attr-defined]
                self.assigned[node] = name, is_standard, value, self.place

    def forget(self, frame: Frame, names: Iterable[str]) -> None:
        """Nothing but a closure that outlives its turn reads these, so they need not be merged."""
        for name in names:
            self._scopes[-1].journal.pop((frame, name), None)
            frame.slots[name] = UNMERGED

    def note_added(self, series: Holder, value: Any) -> None:
        """A list grows outside the journal."""
        self.alter(series)
        self._check_barriers(series)
        series.changes += 1
        self.note_kept(series.birth, value)

    def alter(self, holder: Holder) -> None:
        """It is about to change in a way that no journal can undo."""
        if holder.birth < self.recorded_since:
            raise Untraceable("a change cannot be recorded")

    def note_kept(self, birth: int, value: Any) -> None:
        for scope in () if is_bare(value) else self._scopes:
            scope.has_leaked |= scope.birth > birth

    @contextmanager
    def changing_only(self, holders: Set[Holder]) -> Iterator[None]:
        """Refuse a change to anything else that exists already."""
        self._barriers.append((self.now(), holders))
        try:
            yield
        finally:
            self._barriers.pop()

    def _check_barriers(self, holder: Holder) -> None:
        if any(holder.birth < moment and holder not in free for moment, free in self._barriers):
            raise Untraceable("it has an effect where the order of effects is not kept")

    @contextmanager
    def apart(self) -> Iterator[list[Raising]]:
        """Work out what is to hold on all paths. It may change nothing, and raises to this list."""
        before = self._scopes, self.possible, self.raisings
        self._scopes, self.possible, self.raisings = [Scope(self.now()), Scope(self.now())], {}, []
        try:
            with self.changing_only(frozenset()), self.unsure():
                yield self.raisings
        finally:
            self._scopes, self.possible, self.raisings = before

    def changes_of(self, body: Callable[[], None]) -> list[Slot]:
        """Run it, and give the slots that it has changed of those that were there before."""
        self._scopes.append(scope := Scope(self.now()))
        try:
            body()
        except Left:
            self._hand_over(self._close(), scope.journal)
            raise
        self._hand_over(self._close(), scope.journal)
        return [slot for slot in scope.journal if slot[0].birth < scope.birth]

    def changed_within(self, outer: Scope) -> list[Slot]:
        """By the current paths, since a scope began that is still open."""
        return [slot for each in self._scopes if each.birth >= outer.birth for slot in each.journal]

    def record(self, body: Callable[[], Any], allowance: int) -> Recording:
        """Run it for at most so many steps, and undo what it has done."""
        before = (
            self._scopes,
            self.possible,
            self.raisings,
            self.assigned,
            self._allowance,
            self.place,
        )
        self._scopes = [Scope(self.now()) for _ in range(_RECORDING_DEPTH + 1)]
        self.possible, self.raisings, self.assigned = {}, [], {}
        self._allowance, self._next_check = (began := self.steps) + allowance, 0
        self.containers_read: dict[Holder, int] = {}
        self.variables_read: dict[Slot, Any] = {}
        scope, self.recorded_since = self._scopes[-1], self._scopes[0].birth
        try:
            value = body()
            state = {x: x[0].slots[x[1]] for x in scope.journal if x[0].birth < scope.birth}
            departures = [self._departure(each, scope) for each in scope.exits]
            read = self.containers_read, self.variables_read
            return Recording(value, state, departures, self.raisings, self.assigned, *read)
        except Left:
            raise Untraceable("no path comes through a recording") from None
        finally:
            for each in reversed(self._scopes):
                for (holder, key), old in each.journal.items():
                    if holder.birth < self.recorded_since:
                        holder.slots[key] = old
                        holder.changes += 1
            (
                self._scopes,
                self.possible,
                self.raisings,
                self.assigned,
                self._allowance,
                self.place,
            ) = before
            self._allowance, self.recorded_since = self._allowance + self.steps - began, 0

    def _departure(self, exit_: Exit, scope: Scope) -> Departure:
        value, target, is_call = exit_.value
        state = {x: y for x, y in (exit_.state or {}).items() if x[0].birth < scope.birth}
        return Departure(exit_.truth, value, state, target, is_call)

    @contextmanager
    def unsure(self) -> Iterator[None]:
        """What raises here may not raise in Python, so the function is not to blame."""
        known, catch, self.catch = len(self.raisings), self.catch, None
        try:
            yield
        finally:
            self.raisings[known:], self.catch = map(Raising.doubted, self.raisings[known:]), catch

    @contextmanager
    def supposing(self, truth: Truth) -> Iterator[None]:
        """For work that neither changes anything nor raises."""
        self._scopes.append(Scope(self.now()))
        self._assume(truth)
        try:
            yield
        finally:
            self._close()

    def narrowed(self, value: Any) -> Any:
        """Without the options that the current paths rule out."""
        while type(value) is Choice and (possible := self.possible.get(value.key)):
            if possible.count(True) == 1:
                if (value := value.options[possible.index(True)]) is UNREACHED:
                    raise Left
                continue
            pairs = zip(value.options, possible, strict=True)
            key, value = value.key, choice(value.key, [x if y else UNREACHED for x, y in pairs])
            if value is UNREACHED:
                raise Left
            if type(value) is Choice and value.key == key:
                break
        return value

    def fork(
        self, truth: Truth, then: Callable[[], Any], otherwise: Callable[[], Any] | None
    ) -> Any:
        """`then() if truth else otherwise()`."""
        if not isinstance(truth := self.narrowed(truth), Choice):
            return then() if truth else otherwise and otherwise()
        began = self._moment
        one, ones = self._side(truth, then)
        other, others = self._side(negated(truth), otherwise) if otherwise else (None, {})
        if ones is None or others is None:
            if (changes := others if ones is None else ones) is None:
                raise Left
            self._assume(negated(truth) if ones is None else truth)
            for (holder, key), value in changes.items():
                self.write(holder, key, value)
            if self.has_deques:
                self._narrow_deques()
            return other if ones is None else one
        for slot in (slots := ones | others):
            old = slot[0].slots.get(slot[1], MISSING)
            self._settle(slot, [(truth, ones.get(slot, old))], others.get(slot, old))
        if slots:
            self.unite(slots, began)
        return usable(one if one is other else merge(self.terms, truth, one, other))

    def given(self, truth: Truth, action: Callable[..., None], *values: Any) -> None:
        """Act on the paths where the truth holds."""
        if truth is True:
            action(*values)
        else:
            self.fork(truth, partial(action, *values), None)

    def by_option(self, value: Choice, action: Callable[[Any], Any]) -> Any:
        """Fork into a path for each option."""
        if type(value := self.narrowed(value)) is not Choice:
            return action(value)
        first = next(each for each in value.options if each is not UNREACHED)
        rest = choice(value.key, [UNREACHED if x is first else x for x in value.options])
        is_first = Choice(
            value.key, tuple([x if x is UNREACHED else x is first for x in value.options])
        )
        return self.fork(
            is_first, lambda: self.by_option(first, action), lambda: self.by_option(rest, action)
        )

    def within(self, body: Callable[[Scope], Any]) -> Any:
        """Run something that exits may leave. Its result is that of the exit, or of the body."""
        self._scopes.append(scope := Scope(self.now()))
        try:
            value = body(scope)
        except Left:
            value = UNREACHED
        if scope.exits:
            # What was changed only on the way to an exit has been undone, and is in no journal.
            for holder, key in [slot for each in scope.exits for slot in each.state or ()]:
                scope.journal.setdefault((holder, key), holder.slots.get(key, MISSING))
            for slot in list(scope.journal):
                self._gather(scope, slot, value is not UNREACHED)
            value = first_of(self.terms, [each[:2] for each in scope.exits], value)
        self._hand_over(self._close(), scope.journal)
        if value is UNREACHED:
            raise Left
        if scope.exits:  # Only now are the paths that took them current again.
            self.unite([x for x in scope.journal if x[0].birth < scope.birth], scope.birth)
        return usable(value)

    def leave(self, target: Scope, value: Any = None, *, is_call: bool = False) -> NoReturn:
        if target.birth < self.recorded_since:
            target, value, is_call = self._scopes[_RECORDING_DEPTH], (value, target, is_call), False
        depth = len(self._scopes) - 1
        while self._scopes[depth] is not target:
            depth -= 1
        truth, state = self._conjunction(self._scopes[depth + 1 :]), None
        if depth > 1:
            slots = [slot for scope in self._scopes[depth:] for slot in scope.journal]
            self.spend(len(slots) // 8)
            is_sealed = is_call and not target.has_leaked and is_bare(value)
            if not is_sealed or any(holder.birth < target.birth for holder, _ in slots):
                state = {slot: slot[0].slots.get(slot[1], MISSING) for slot in slots}
        target.exits.append(Exit(truth, value, self.now(), state))
        raise Left

    def truth_since(self, moment: int) -> Truth:
        """What the current paths have met since a moment, as far as anything later can tell."""
        later = [
            scope
            for depth, scope in enumerate(self._scopes)
            if scope.birth > moment
            or (depth > 1 and scope.exits and scope.exits[-1].moment > moment)
        ]
        return self._conjunction(later)

    def raise_if(self, truth: Truth, error: BaseException | str) -> None:
        if truth is not False and not (self.catch and self.catch(truth, error)):
            text = error if isinstance(error, str) else f"{type(error).__name__} ({error})"
            self.end(Raising(truth, text, self.place))

    def refuse_if(self, truth: Truth, reason: str) -> None:
        """The trace is wrong where the truth holds. The exploration sees if that is reached."""
        if truth is not False:
            self.end(Raising(truth, reason, self.place, is_refusal=True))

    def end(self, raising: Raising) -> None:
        if self._is_excluded(raising.truth, _DEEPEST_IMPLICATION):
            return
        self.spend(len(self._scopes) // 8)
        truth = self.narrowed(raising.truth)
        if (whole := both(self.terms, self._conjunction(self._scopes), truth)) is True:
            raise Untraceable(raising.error if raising.is_refusal else f"it raises {raising.error}")
        self.raisings.append(
            raising._replace(truth=whole, is_dropped=raising.is_dropped or truth is True)
        )
        if truth is True:
            raise Left

    def _is_excluded(self, truth: Truth, depth: int) -> bool:
        implied = truth.implies if isinstance(truth, Choice) and depth else ()
        return self.narrowed(truth) is False or any(
            self._is_excluded(x, depth - 1) for x in implied
        )

    def fail(self, error: BaseException | str) -> NoReturn:
        self.raise_if(True, error)
        raise Left

    def _conjunction(self, scopes: Iterable[Scope]) -> Truth:
        truth: Truth = True
        for scope in scopes:
            if scope.truth is True and not scope.exits:
                continue
            for each in scope.exits[scope.settled :]:
                scope.alive = both(self.terms, scope.alive, negated(each.truth))
            scope.settled = len(scope.exits)
            truth = both(self.terms, both(self.terms, truth, scope.truth), scope.alive)
        return truth

    def _side(self, truth: Truth, body: Callable[[], Any]) -> tuple[Any, dict[Slot, Any] | None]:
        """One side's result, and its changes, which are undone. None if no path comes through."""
        self.follow(len(self._scopes) // _SCOPES_A_CALL)
        self._scopes.append(scope := Scope(self.now(), truth))
        self._assume(truth)
        try:
            value, is_through = body(), True
        except Left:
            value, is_through = UNREACHED, False
        if not scope.journal:
            self._close()
            return value, scope.journal if is_through else None
        changes, newer = {}, {}
        for (holder, key), old in scope.journal.items():
            if holder.birth > scope.birth:
                newer[holder, key] = old
            else:
                changes[holder, key], holder.slots[key] = holder.slots[key], old
                holder.changes += 1
        self._hand_over(self._close(), newer)
        return value, changes if is_through else None

    def _assume(self, truth: Truth, depth: int = _DEEPEST_IMPLICATION) -> None:
        if isinstance(truth, Choice):
            self._scopes[-1].forgotten.append((truth.key, known := self.possible.get(truth.key)))
            possible = [each is True for each in truth.options]
            self.possible[truth.key] = tuple(map(and_, possible, known) if known else possible)
            for each in truth.implies if depth else ():
                self._assume(each, depth - 1)

    def _narrow_deques(self) -> None:
        """A length that has led to an exit must not be merged, or each turn would add one."""
        for holder, key in self._scopes[-1].journal:
            if type(holder) is Box:
                holder.slots[key] = self.narrowed(holder.slots[key])

    def _close(self) -> Scope:
        scope = self._scopes.pop()
        for key, possible in reversed(scope.forgotten):
            self.possible[key] = possible
        return scope

    def _hand_over(self, closed: Scope, journal: dict[Slot, Any]) -> None:
        """The variables of calls that are over need no more care."""
        outer = self._scopes[-1].journal
        for slot, old in journal.items():
            if slot not in outer and (type(slot[0]) is not Frame or slot[0].birth < closed.birth):
                outer[slot] = old

    def _gather(self, scope: Scope, slot: Slot, is_through: bool) -> None:
        """Give a slot what it held at the exit that was taken."""
        (holder, key), old = slot, scope.journal[slot]
        is_own = holder.birth > scope.birth
        if is_own and type(holder) is Frame:
            return
        cases = [
            (each.truth, (each.state or {}).get(slot, old))
            for each in scope.exits
            if not is_own or (each.state is not None and holder.birth < each.moment)
        ]
        if cases:
            self._settle(slot, cases, holder.slots[key] if is_through else UNREACHED)

    def _settle(self, slot: Slot, cases: list[tuple[Truth, Any]], otherwise: Any) -> None:
        holder, key = slot
        if otherwise is MISSING or any(value is MISSING for _, value in cases):
            if type(holder) is not Frame or key in read_first(holder.function.syntax):
                self.has_unbound |= type(holder) is not Mapping
            else:  # It is assigned before it is read, so any value will do.
                cases = [(truth, UNREACHED if x is MISSING else x) for truth, x in cases]
                otherwise = UNREACHED if otherwise is MISSING else otherwise
        value = first_of(self.terms, cases, otherwise)
        self.write(holder, key, MISSING if value is UNREACHED else value)
