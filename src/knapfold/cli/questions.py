"""What each command asks of a problem, and how its results look as JSON and as columns."""

from __future__ import annotations

import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any, ClassVar

from knapfold.errors import Infeasible, InputError, LimitReached
from knapfold.problem import Problem
from knapfold.results import Solution
from knapfold.runtime.deferred import dataclass

Record = dict[str, Any]
Spell = Callable[[object], str]


class Question(ABC):
    """A question may travel to a worker, so it holds nothing but its arguments."""

    several: ClassVar[bool] = False
    """Whether its JSON is an array."""
    needs_objective: ClassVar[bool] = True
    keeps_time: ClassVar[bool] = True
    """Whether the library watches the clock for it."""
    brief: ClassVar[bool] = False
    """Whether a line says enough, in a table of many problems."""
    so_far: ClassVar[str] = "There may be more results than these."

    @abstractmethod
    def ask(self, problem: Problem, limits: dict[str, Any], progress: Any) -> Iterable[Any]:
        """The results."""

    @abstractmethod
    def record(self, result: Any, spell_rule: Spell) -> Record:
        """One result, for JSON."""

    def columns(self, results: list[Any]) -> dict[str, list[Any]]:
        """What --output adds to the input rows."""
        return {}

    def negative(self, results: list[Any]) -> bool:
        """Whether these results, complete as they are, mean no."""
        return False

    def unproved(self, results: list[Any]) -> bool:
        """Whether a limit ended the work short of a proof."""
        return False


class _Selections(Question):
    several = True

    def record(self, result: Solution, spell_rule: Spell) -> Record:
        fields = ("status", "value", "bound", "chosen", "marks", "totals")
        return {name: getattr(result, name) for name in fields}

    def columns(self, results: list[Solution]) -> dict[str, list[Any]]:
        return {f"mark_{place}": list(each.marks) for place, each in enumerate(results, 1)}


class SolveQuestion(_Selections):
    several = False
    brief = True
    so_far = "The selection is valid, but not proved to be the best."

    def ask(self, problem: Problem, limits: dict[str, Any], progress: Any) -> Iterator[Solution]:
        yield problem.solve(**limits, progress=progress)

    def columns(self, results: list[Solution]) -> dict[str, list[Any]]:
        return {"mark": list(results[0].marks)} if results else {}

    def unproved(self, results: list[Solution]) -> bool:
        return results[0].status != "optimal"


@dataclass(frozen=True)
class RankQuestion(_Selections):
    top: int

    def ask(self, problem: Problem, limits: dict[str, Any], progress: Any) -> Iterator[Solution]:
        places = range(self.top)  # Unlike islice, it takes a number of any size.
        ranked = _or_conflict(partial(problem.ranked, **limits), problem, limits)
        return (solution for _, solution in zip(places, ranked, strict=False))


@dataclass(frozen=True)
class PortfolioQuestion(_Selections):
    top: int
    differ_by: int
    max_share: float

    def ask(self, problem: Problem, limits: dict[str, Any], progress: Any) -> Iterable[Solution]:
        find = partial(problem._portfolio, self.top, self.differ_by, self.max_share, **limits)
        return _or_conflict(find, problem, limits) if self.top else ()


@dataclass(frozen=True)
class SampleQuestion(_Selections):
    size: int
    seed: int | None
    needs_objective = False

    def ask(self, problem: Problem, limits: dict[str, Any], progress: Any) -> Iterable[Solution]:
        return problem.sample(self.size, self.seed, **limits)


@dataclass(frozen=True)
class FrontierQuestion(_Selections):
    over: str

    def ask(self, problem: Problem, limits: dict[str, Any], progress: Any) -> Iterable[Solution]:
        return _or_conflict(partial(problem.frontier, self.over, **limits), problem, limits)


def _or_conflict(
    find: Callable[[], Iterable[Solution]], problem: Problem, limits: dict[str, Any]
) -> Iterator[Solution]:
    """The selections. If there are none, `solve` raises the error that names the rules at fault."""
    started, found = time.monotonic(), False
    for solution in find():
        found = True
        yield solution
    if not found:
        if seconds := limits["time_limit"]:
            limits = limits | {"time_limit": max(seconds - (time.monotonic() - started), 0)}
        with suppress(LimitReached):
            problem.solve(**limits)
        raise Infeasible("No selection is valid.")


class CountQuestion(Question):
    brief = True
    needs_objective = False

    def ask(self, problem: Problem, limits: dict[str, Any], progress: Any) -> Iterator[int]:
        yield problem.count(**limits)

    def record(self, result: int, spell_rule: Spell) -> Record:
        return {"count": result}


class SensitivityQuestion(Question):
    several = True

    def ask(self, problem: Problem, limits: dict[str, Any], progress: Any) -> Iterable[Any]:
        return problem.sensitivity(**limits)

    def record(self, result: Any, spell_rule: Spell) -> Record:
        return {name: getattr(result, name) for name in ("id", "value_with", "value_without")}

    def columns(self, results: list[Any]) -> dict[str, list[Any]]:
        names = ("value_with", "value_without") if results else ()
        return {name: [getattr(each, name) for each in results] for name in names}

    def negative(self, results: list[Any]) -> bool:
        return bool(results) and results[0].value_with is results[0].value_without is None


@dataclass(frozen=True)
class CheckQuestion(Question):
    words: list[str]
    """Each is an id, or ID=MARK."""
    needs_objective = False
    keeps_time = False

    def ask(self, problem: Problem, limits: dict[str, Any], progress: Any) -> Iterator[Any]:
        marks = problem._specification.marks
        if marks.quantities is None and marks.labels == (False, True):
            yield problem.check(self.words)
        else:
            yield problem.check(_marked(self.words, problem))

    def record(self, result: Any, spell_rule: Spell) -> Record:
        broken = [spell_rule(rule) for rule in result.broken]
        return {"ok": result.ok, "value": result.value, "broken": broken, "reasons": result.reasons}

    def negative(self, results: list[Any]) -> bool:
        return not results[0].ok


def _marked(words: list[str], problem: Problem) -> dict[str, Any]:
    """An id alone is one copy, and an id that is repeated is as many."""
    marks = problem._specification.marks
    labels = {str(label): label for label in marks.labels}
    marked: dict[str, Any] = {}
    for word in words:
        id, equals, mark = (part.strip() for part in word.rpartition("="))
        if marks.quantities is not None:
            copies = int(mark) if equals and mark.isdecimal() and len(mark) < 100 else None
            id = word if copies is None else id
            marked[id] = marked.get(id, 0) + (1 if copies is None else copies)
        elif equals:
            marked[id] = labels.get(mark, mark)
        elif len(labels) == 2:
            marked[word] = marks.labels[1]
        else:
            raise InputError(f'Give "{word}" its mark, as in --chosen {word}={marks.labels[1]}.')
    return marked


class ExplainQuestion(Question):
    needs_objective = False

    def ask(self, problem: Problem, limits: dict[str, Any], progress: Any) -> Iterator[str]:
        yield problem.explain(**limits)

    def record(self, result: str, spell_rule: Spell) -> Record:
        return {"explanation": result}
