"""Explore every path through a piece of code, by running it once for each.

A *job* is the code, and a *run* one evaluation of it. Where a run meets something it cannot
know, it takes the first answer and queues a run for each other. That one replays the same
decisions up to there, so the evaluator needs no continuations and may change its own objects.
"""

from __future__ import annotations

from collections import Counter, deque
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, NamedTuple, NoReturn

from knapfold.derive.evaluation.columns import Column
from knapfold.derive.evaluation.decisions import About, Decision, Path
from knapfold.derive.evaluation.folds import Fold, Job
from knapfold.derive.evaluation.layout import Layout
from knapfold.derive.evaluation.operations import Operations
from knapfold.derive.evaluation.plan import Control, Fallback, Plan, Varies
from knapfold.derive.evaluation.values import At, Fault, Raised
from knapfold.derive.reading.effects import CERTAIN, side_effect
from knapfold.derive.reading.syntax import Place, Syntax, Variable
from knapfold.errors import Flawed, KnapfoldError, RuleError
from knapfold.runtime.limits import Budget
from knapfold.structures.marks import NeedsEveryLevel
from knapfold.structures.numbers import NumberKind

_STEPS_IN_A_RUN = 60_000
_STEPS_FOR_AN_ITEM = 10
_STEPS_LIKE_A_RUN = 40
_RUNS_FOR_AN_ITEM = 40
_MOST_OPTIONS = 200
_FEW_COLUMNS, _ROWS_LIKE_A_RUN, _PYTHON_COSTS = 16, 5000, 100
_FEW_RUNS, _JOBS_BETWEEN_LOOKS, _STEPS_BETWEEN_LOOKS = 12, 6, 512


class Snapshot(NamedTuple):
    """What was read ahead of time, or copied, at a place. See `snapshots`."""

    place: Place
    sources: dict[int, Any]
    reader: Any
    """The iterator that serves it. None for copies that real code has handed back."""
    is_needed: Callable[[], bool]


class Abandoned(Control):
    """This run ends here: it waits for a fold, or no marking takes its path."""


class TooMuchWork(Control):
    """The states do not close within the allowance."""


class Exploration:
    """One attempt at a derivation, under one plan."""

    def __init__(self, layout: Layout, plan: Plan, budget: Budget, place: Place) -> None:
        self.layout, self.plan, self.budget, self.place = layout, plan, budget, place
        self.by_item = False
        """Whether each item is evaluated on its own, with the states that reach it."""
        self.allowance = 0.0
        """How many more runs it may take."""
        self.grants: dict[Any, int] = {}
        """By loop, how often the allowance was raised for its turns."""
        self.is_brief = False
        """Whether to give up on a guess, as tracing would soon be done."""
        self.is_objective = False
        self.folds: dict[Any, Fold] = {}
        self.jobs: list[Job] = []
        self.functions: dict[Syntax, None] = {}
        self.closures: dict[Any, Any] = {}
        """The real functions that were called, as the evaluator has them."""
        self.dicts: dict[int, tuple[Any, Place]] = {}
        """The dicts that were made empty, by their ids."""
        self.special_classes: set[type] = set()
        """Those of the function's own objects that have special methods. See `special`."""
        self.roundings: list[Fraction] = []
        """The units to which an objective rounds its result."""
        self.counts: set[Variable] = set()
        """The sums that were taken to be whole numbers."""
        self.listings: Counter[Syntax] = Counter()
        """How often each function of one item has had to go through a column value by value."""
        self.fused: dict[Place, None] = {}
        self.kind = NumberKind.INTEGER
        """The highest kind of number that went into a counter."""
        self.has_floats = False
        """Whether Python would have calculated with floats, of which exact powers keep no trace."""
        self.arguments: dict[Variable, dict[Any, None]] = {}
        """The numbers that each parameter was passed down with."""
        self.borrowed: dict[int, tuple[Any, Any]] = {}
        """Copies that a delayed comprehension reads, by their ids, each with that comprehension."""
        self.elements: set[int] = set()
        """Those of them that it made itself."""
        self.kept_from: Any = None
        """A comprehension of which some state holds an element, and so a copy of it."""
        self._credit: dict[int, float] = {}
        """Where items are evaluated one by one: the runs that each has left, besides the allowance.
        One item cannot spend another's, so states without end show early."""
        self._columns_in_python = 0
        self.queue: deque[tuple[Job, tuple[Decision, ...]]] = deque()

    def add(self, job: Job) -> Job:
        self.jobs.append(job)
        self.queue.append((job, ()))
        return job

    def spend(self, runs: float, row: int | None = None) -> None:
        if row is not None:
            left = self._credit.get(row, _RUNS_FOR_AN_ITEM)
            self._credit[row], runs = max(left - runs, 0), max(runs - left, 0)
        self.allowance -= runs
        if self.allowance < 0:
            raise TooMuchWork

    def spend_on_column(self, source: Column, in_python: bool) -> None:
        """A few are what any function needs. Many come from states without end."""
        self._columns_in_python += in_python
        is_one_of_many = self.is_brief and self._columns_in_python > _FEW_COLUMNS // 2
        if is_one_of_many or len(source.derived) > _FEW_COLUMNS:
            self.spend(self.layout.size / _ROWS_LIKE_A_RUN * (_PYTHON_COSTS if in_python else 1))

    def complete(self, evaluator: type[Run], is_hopeless: Callable[[], bool]) -> None:
        """Run all jobs. `is_hopeless` is asked now and then, as their number grows."""
        runs, spent, next_look = 0, 0.0, _JOBS_BETWEEN_LOOKS
        while self.queue:
            self.budget.check()
            job, script = self.queue.popleft()
            run = evaluator(self, job, script, self.queue)
            jobs = len(self.jobs)
            try:
                leaf = job.body(run)
            except Abandoned:
                pass
            else:
                job.paths.append(Path(tuple(run.decisions), leaf, run.group))
            cost = 0.25 + run.steps / _STEPS_LIKE_A_RUN + len(script) / 16
            # What shows that there is no end is new jobs, more than further paths through old ones.
            self.spend(cost + 1.5 * (len(self.jobs) - jobs), job.row if self.by_item else None)
            runs, spent = runs + 1, spent + cost
            if runs > _FEW_RUNS and self._is_overdrawn(spent / runs):
                raise TooMuchWork
            if len(self.jobs) >= next_look and not self.by_item:
                next_look = len(self.jobs) * 5 // 4 + _JOBS_BETWEEN_LOOKS
                if is_hopeless():
                    raise TooMuchWork
        self.allowance += sum(self._credit.values())

    def _is_overdrawn(self, cost: float) -> bool:
        """By the runs that wait. Those of a function of one item may yet be left to Python."""
        return not (self.by_item or self.listings) and len(self.queue) * cost > self.allowance


class Run(Operations):
    def __init__(
        self, exploration: Exploration, job: Job, script: tuple[Decision, ...], queue: deque[Any]
    ) -> None:
        self._queue = queue
        self.turn: Any = None
        """The loop of which one turn is being explored on its own."""
        self.is_constant = False
        """Whether this works out a constant, and gives up on meeting anything that varies."""
        self.rehearsed: Any = None
        """The dict of totals whose absent keys are being tried."""
        self.exploration, self.job, self._script = exploration, job, script
        self.layout, self.plan = exploration.layout, exploration.plan
        self.group, self.row, self.fold = job.group, job.row, job.fold
        self.decisions: list[Decision] = []
        self.known: dict[Any, Any] = {}
        """What this path has settled."""
        self.pins: dict[int, int] = job.fold.pins if job.fold else {}
        self.owned: dict[int, Any] = dict(job.fold.owned) if job.fold else {}
        """The objects that the function made, and so may change, by their ids."""
        self.snapshots: list[Snapshot] = []
        self.stack: list[Any] = []
        self.steps, self._next_look = 0, _STEPS_BETWEEN_LOOKS
        self.syntax, self.node = job.fold.place if job.fold else exploration.place

    @property
    def place(self) -> Place:
        return Place(self.syntax, self.node)

    def refuse(self, reason: str, remedy: str, kind: type[RuleError] = RuleError) -> NoReturn:
        raise self.place.error(reason, remedy, kind)

    def refuse_side_effect(self, what: str) -> NoReturn:
        self.refuse(*side_effect(str(self.place), what), Flawed if what in CERTAIN else RuleError)

    def natively(self, function: Any, /, *arguments: Any, **keywords: Any) -> Any:
        """Call real code. What it raises is raised inside the user's function."""
        try:
            return function(*arguments, **keywords)
        except (KnapfoldError, MemoryError, NeedsEveryLevel, Raised):
            raise
        except Exception as error:
            self.fail(error)

    def fail(self, exception: Exception, in_cell: bool = False) -> NoReturn:
        """Raise an exception inside the user's function."""
        row = self.row if self.group is None else int(self.group.rows[0])
        raise Raised(Fault(exception, self.place, row, in_cell))

    def tick(self) -> None:
        self.steps += 1
        if self.steps > self._next_look:
            self._next_look = self.steps + _STEPS_BETWEEN_LOOKS
            self.exploration.budget.check()
            excess = self.steps - _STEPS_FOR_AN_ITEM * self.layout.size
            if excess > _STEPS_IN_A_RUN:
                self.refuse(
                    f"{self.place} is still running after {self.steps:,} steps.",
                    "Make sure that it ends, and do long calculations before the solve.",
                )
            if excess > _STEPS_LIKE_A_RUN * self.exploration.allowance:
                raise TooMuchWork

    def start_fold(self) -> None:
        if self.is_constant:
            raise Varies
        self._require_no_rehearsal()

    def before_change(self, holder: Any) -> None:
        """An object or an outer variable is about to be changed."""
        if self.is_constant:
            raise Varies
        self._require_no_rehearsal()
        if self.turn:
            self.plan.fall_back(Fallback.IN_TURN, self.turn)
        self.require_no_snapshot(holder)

    def require_no_snapshot(self, holder: Any) -> None:
        for place, sources, _, is_needed in self.snapshots:
            if id(holder) in sources and is_needed():
                raise place.error(
                    f"{place} depends on something that changes while its result is in use.",
                    "Work on a copy, or write it as a plain loop.",
                )

    def _require_no_rehearsal(self) -> None:
        if self.rehearsed:
            self.plan.fall_back(Fallback.PLAIN_DICT, self.rehearsed)

    def own(self, made: Any) -> Any:
        self.owned[id(made)] = made
        return made

    @property
    def scripted(self) -> Decision | None:
        """The next decision, if an earlier run has made it."""
        depth = len(self.decisions)
        return self._script[depth] if depth < len(self._script) else None

    def choose(self, about: About, subject: Any, options: Sequence[Any]) -> Any:
        if self.is_constant and (about is not About.ITEMS or len(options) > _MOST_OPTIONS):
            raise Varies
        self._require_no_rehearsal()
        if (decision := self.scripted) is None:
            decision = Decision(about, subject, options[0])
            self._queue += [
                (self.job, (*self.decisions, Decision(about, subject, other)))
                for other in options[1:]
            ]
        self.decisions.append(decision)
        return decision.answer

    def level(self, offset: int = 0) -> int:
        key = About.LEVEL, offset
        if key not in self.known:
            self.known[key] = self.choose(About.LEVEL, offset, range(self.layout.marks.levels))
        level: int = self.known[key]
        return level

    def value_of(self, column: Column) -> Any:
        """Go on with those items that have one value."""
        assert self.group
        if not self.group.knows(column):
            self.steps += (
                len(self.group.rows)
                // (2000 if column.is_truth else 20)
                * (len(self.exploration.jobs) > 50)
            )
        parts = self.group.split(column)
        value, self.group = self.choose(About.ITEMS, column, parts) if parts[1:2] else parts[0]
        return value

    def checked(self, column: Column) -> Column:
        """Raise for the items on which the column could not be worked out."""
        if column.faults and self.value_of(column.fault_types) is not type(None):
            assert self.group
            self.fail(column.faults[int(self.group.rows[0])], in_cell=True)
        return column

    def read(self, column: Column, where: Any) -> Any:
        """A column's value at an item: a column again, unless the item is known."""
        if self.group and type(where) is not At:
            return self.layout.gather(column, where)
        return column.cell(self.layout.locate(where, self.row))
