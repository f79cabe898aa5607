"""Run a function that could not be derived on many markings, and see that it is pure."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from knapfold.derive.arithmetic import is_finite, is_infinity, kind_of, not_finite, rational
from knapfold.derive.plain.costs import TooCostly
from knapfold.derive.plain.guarded import Endless, Guard, Knowledge
from knapfold.derive.plain.running import fields_for, innermost, plain_items, run_on_items
from knapfold.derive.plain.sourceless import ordinary
from knapfold.derive.reading.effects import side_effect
from knapfold.derive.records import DataRuleError, UnknownField
from knapfold.errors import Flawed, RuleError
from knapfold.structures.marks import Marking, Marks
from knapfold.structures.numbers import NumberKind
from knapfold.structures.structure import Structure

_STEPS_A_RUN = 30
_FIRST_REPEATED, _RUNS_A_REPEAT = 32, 32
"""Each of the first runs is made again later, and then one in so many."""
_LISTED = 10


class Trial:
    """A rule's verdicts, or an objective's exact values.

    Attributes:
        work: Counted in steps, which take about a microsecond.
        kind: The highest kind of number that an objective has returned.
    """

    def __init__(
        self, function: Callable[..., Any], structure: Structure, marks: Marks, worst: float | None
    ) -> None:
        """Only an objective has a `worst` infinity, which it may return."""
        self._function, self._structure = function, structure
        self._worst, self._is_objective = worst, worst is not None
        self._fields = fields_for(function, structure)
        self._knowledge = Knowledge(function, self._fields)
        self._items = partial(plain_items, self._fields, marks, range(len(structure)))
        self._guard: Guard
        self._repeats: list[tuple[Marking, Any]] = []
        self._runs = self.work = 0
        self.kind = NumberKind.INTEGER

    @property
    def columns(self) -> list[str]:
        """Those that it has read so far."""
        return [each for each in map(self._fields.resolve, self._fields.read) if each is not None]

    def result(self, marking: Marking) -> Any:
        result = self._run(marking)
        if self._runs < _FIRST_REPEATED or not self._runs % _RUNS_A_REPEAT:
            self._repeats.append((marking.copy(), result))
        self._runs += 1
        if self._runs.bit_count() == 1:
            self._require_no_change()
        return result

    def confirm(self) -> None:
        """Before results are relied on: some runs again, for what hides inside a library."""
        for marking, result in reversed(self._repeats):
            if self._run(marking) != result:
                raise self._impurity(f"gives two results for {self._spelt(marking)}")
        del self._repeats[1:]
        self._require_no_change()

    def _run(self, marking: Marking) -> Any:
        try:
            items = self._items(marking)
            result = run_on_items(
                self._function, self._structure, items, self._new_guard, self._is_objective
            )
        except TooCostly:
            raise self._guard.finding or self._too_deep() from None
        except RuleError as error:
            raise self._raising(error, marking) from error.__cause__
        self.work += _STEPS_A_RUN + len(items) + self._guard.work
        if not self._is_objective:
            return bool(result)
        if not is_finite(result):
            return result
        self.kind = max(self.kind, _kind_of(result))
        return rational(result)

    def _new_guard(self, *given: Any) -> Guard:
        self._guard = Guard(self._knowledge, self._checked, *given)
        return self._guard

    def _checked(self, result: Any) -> Any:
        """Python would take a function or a generator as true, whatever the selection."""
        if callable(result):
            remedy = f"If it makes rules, call it with their arguments: {self._name}(...)."
            raise self._error(Flawed, "returns a function, not a result.", remedy)
        if isinstance(result, Iterator):
            remedy = "Put all(...), any(...) or sum(...) around it."
            raise self._error(Flawed, "returns a generator, not a result.", remedy)
        if self._is_objective and not is_finite(result) and not is_infinity(result, self._worst):
            raise not_finite(result)
        return ordinary(result) if self._is_objective else bool(result)

    def _require_no_change(self) -> None:
        if (changed := self._knowledge.surroundings.changed()) is not None:
            raise self._impurity(f"changes a {type(changed).__name__} that it did not make")

    def _raising(self, error: RuleError, marking: Marking) -> RuleError:
        if (cause := error.__cause__) is None:
            return error
        place = (error.file, error.line) if error.file else self._place
        if isinstance(cause, UnknownField):
            return DataRuleError("The function fails.", str(cause), *place)
        return Flawed(
            f"The function raises {type(cause).__name__} ({cause}) on some selections, such as "
            f"{self._spelt(marking)}.",
            "Make it return a result for every selection, the empty one included.",
            *place,
        )

    def _too_deep(self) -> RuleError:
        remedy = "Recurse on the rest of the list or on a child, or use a loop."
        return self._error(Endless, "nests its calls too deeply.", remedy)

    def _impurity(self, effect: str) -> RuleError:
        return Flawed(*side_effect(f"`{self._name}`", effect), *self._place)

    def _error(self, kind: type[RuleError], finding: str, remedy: str) -> RuleError:
        return kind(f"`{self._name}` {finding}", remedy, *self._place)

    @property
    def _name(self) -> str:
        return getattr(innermost(self._function), "__name__", type(self._function).__name__)

    @property
    def _place(self) -> tuple[str | None, int | None]:
        code = getattr(innermost(self._function), "__code__", None)
        return (code.co_filename, code.co_firstlineno) if code else (None, None)

    def _spelt(self, marking: Marking) -> str:
        ids = self._structure.ids_at(np.flatnonzero(marking))
        listed = ", ".join(map(repr, ids[:_LISTED])) + ", ..." * (len(ids) > _LISTED)
        return f"the selection [{listed}]" if ids else "the empty selection"


def _kind_of(number: Any) -> NumberKind:
    """Exact arithmetic gives a fraction both for a `Decimal` and for a quotient."""
    is_quotient = type(number) is Fraction and pow(10, 64, number.denominator) != 0
    return NumberKind.FLOAT if is_quotient else kind_of(number)
