"""A list as long as the data is not built. Its recipe is run wherever it is read."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from knapfold.derive.evaluation import contents, laziness, prelude, sequences, series, snapshots
from knapfold.derive.evaluation.plan import Fallback
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import (
    Call,
    Cell,
    Closure,
    Composite,
    Indexed,
    Mapped,
    Series,
    Stream,
)
from knapfold.derive.reading.syntax import SOURCE, Place, Syntax


def delayed(run: Run, closure: Closure, source: Any, is_indexed: bool = True) -> Any:
    """The list, as a recipe over copies of the variables as they are now."""
    copier = Copier(run, closure.syntax)
    closure, source = copier.copy(closure), copier.copy(source)
    made: Series = Stream(Call(closure, ((SOURCE, source),)), is_list=True)
    if copier.may_change:
        # If it changes any of the copies, it is found out here and built at once after all.
        sequences.length(run, made)
    elif not laziness.may_put_off(run):
        run.helper(prelude.exhaust, made)
    clauses: Any = getattr(closure.syntax.node, "generators", ())
    if is_indexed and isinstance(source, Indexed) and len(clauses) == 1 and not clauses[0].ifs:
        made = Mapped(source, closure)
    run.known["made", id(made)] = made, closure.syntax
    return made


def as_list(run: Run, values: Any) -> Any:
    """`list(values)`, as a recipe if that is as long as the data and is never changed."""
    place = run.place
    makers = [place, values.call.function.syntax] if type(values) is Stream else [place]
    is_eager = any(run.plan.has(Fallback.EAGER, each) for each in makers)
    if is_eager or not series.draws_on_structure(run, values):
        return run.listed(values)
    copier = Copier(run, place)
    made = replace(copier.copy(values))
    if copier.may_change and isinstance(made, Stream):
        sequences.length(run, made)
    elif isinstance(made, Stream) and not laziness.may_put_off(run):
        run.helper(prelude.exhaust, made)
    run.known["made", id(made)] = made, place
    return made


def rereadable(run: Run, values: Series) -> Any:
    """For a reader that may go over an iterator twice or in part, as Python does not."""
    if not series.is_iterator(values):
        return values
    if series.draws_on_structure(run, values) or run.plan.has(Fallback.EAGER, run.place):
        return as_list(run, values)
    return Copier(run, run.place).copy(values)


class Copier:
    def __init__(self, run: Run, maker: Syntax | Place) -> None:
        self.run, self.maker = run, maker
        self.may_change = False
        self._copies: dict[int, Any] = {}

    def copy(self, value: Any) -> Any:
        if id(value) in self._copies:
            return self._copies[id(value)]
        if type(value) is Cell:
            cell = self._keep(value, Cell(value.variable))
            if series.is_iterator(value.value):
                # Each element may read on from where the one before stopped.
                self.run.plan.fall_back(Fallback.EAGER, self.maker)
            cell.value = self.copy(value.value)
            return cell
        if isinstance(value, Closure):
            self.may_change |= value.syntax.writes_outside
            return replace(value, cells=self.copy(value.cells), defaults=self.copy(value.defaults))
        if series.is_iterator(value):
            return self._anew(value)
        if isinstance(value, Composite) and not isinstance(value, Series):
            return type(value)(*(self.copy(getattr(value, x)) for x in value.__match_args__))
        if isinstance(value, tuple) and type(value) is not Place:
            return contents.rebuilt(value, self.copy)
        if id(value) in self.run.owned:
            if hasattr(value, "__next__"):
                self.run.plan.fall_back(Fallback.EAGER, self.maker)
            self.may_change = True
            return self.run.own(self._keep(value, contents.rebuilt(value, self.copy)))
        return value

    def _anew(self, iterator: Any) -> Any:
        """An iterator as a list, with what it would read later as that is now."""
        values = series.use_up(self.run, iterator)
        snapshots.release(self.run, iterator)
        return replace(values, call=self.copy(values.call)) if type(iterator) is Stream else values

    def _keep(self, original: Any, made: Any) -> Any:
        self._copies[id(original)] = made
        self.run.exploration.borrowed[id(made)] = made, self.maker
        return made
