"""Comprehensions. A list made from the structure is not built, but worked out where it is read."""

from __future__ import annotations

import ast
from dataclasses import replace
from typing import Any

from knapfold.derive.evaluation import (
    constants,
    descent,
    expressions,
    items,
    operators,
    prelude,
    sequences,
    statements,
)
from knapfold.derive.evaluation.columns import Same
from knapfold.derive.evaluation.frames import Frame
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import (
    Call,
    Cell,
    Children,
    Closure,
    Composite,
    Indexed,
    Mapped,
    Members,
    Node,
    Series,
    Stream,
    View,
)
from knapfold.derive.reading.gathering import Gathering
from knapfold.derive.reading.syntax import SOURCE, Comprehension, Place, Syntax

_PARTS = View | Children | Node


def evaluate(run: Run, frame: Frame, node: Comprehension) -> Any:
    source = expressions.evaluate(run, frame, node.generators[0].iter)
    closure = expressions.close(frame, node)
    stream = Stream(Call(closure, ((SOURCE, source),)))
    if not frame.site:
        run.syntax, run.node = frame.syntax, node
    if (known := constants.constant_values(run, closure, source)) is not None:
        return _collected(run, node, closure, known)
    if isinstance(node, ast.GeneratorExp):
        return stream
    if isinstance(node, ast.SetComp) and not run.fold and _may_wait(run, closure, source):
        return Members(delayed(run, closure, source, is_indexed=False))
    if isinstance(node, ast.ListComp) and _may_wait(run, closure, source):
        return delayed(run, closure, source)
    collect = {ast.ListComp: prelude.to_list, ast.SetComp: prelude.to_set}
    return sequences.helper(run, collect.get(type(node), prelude.to_dict), stream)


def run_for_effect(run: Run, frame: Frame, node: ast.ListComp) -> None:
    """A list that is thrown away need not be built."""
    source = expressions.evaluate(run, frame, node.generators[0].iter)
    call = Call(expressions.close(frame, node), ((SOURCE, source),))
    sequences.helper(run, prelude.exhaust, Stream(call))


def _collected(run: Run, node: Comprehension, closure: Closure, values: tuple[Any, ...]) -> Any:
    """A long result is shared by all runs and counts as a constant, unless one changes it."""
    if isinstance(node, ast.GeneratorExp):
        return run.own(constants.Known(values))
    kind = {ast.ListComp: list, ast.SetComp: set}.get(type(node), dict)
    if run.plan.has("eager", closure.syntax):
        return run.own(operators.natively(run, kind, values))
    key = kind, Same(values)
    if key not in run.layout.constants:
        run.layout.constants[key] = operators.natively(run, kind, values)
    made = run.layout.constants[key]
    run.exploration.borrowed[id(made)] = made, closure.syntax
    return made


def gather(run: Run, frame: Frame, gathering: Gathering) -> None:
    """Put a recipe in the place of a list that the coming statements only append to."""
    syntax, cells = gathering.generator, frame.cells
    free = tuple([(name, cells[name]) for name in syntax.free if name in cells])
    arguments = tuple([(name, cells[name].value) for name in syntax.positional])
    call = Call(Closure(syntax, frame.origin, free), arguments)
    is_window = run.layout.is_list and run.fold
    held = descent.reachable(run, [call])
    if is_window or run.plan.has("eager", syntax) or not any(isinstance(x, _PARTS) for x in held):
        return
    copier = _Copier(run, syntax)
    made = Stream(copier.copy(call), is_list=True)
    if copier.may_change:
        sequences.length(run, made)
    if so_far := cells[gathering.name].value:
        made = sequences.chained(run, [so_far, made])
    run.known["made", id(made)] = made, syntax
    cells[gathering.name].value = made


def _may_wait(run: Run, closure: Closure, source: Any) -> bool:
    syntax = closure.syntax
    if run.plan.has("eager", syntax):
        return False
    if isinstance(source, Series):
        return sequences.draws_on_structure(run, source)
    later = syntax.read(each.iter for each in syntax.node.generators[1:])  # type: ignore[union-attr]
    held = descent.reachable(run, [cell for name, cell in closure.cells if name in later])
    return isinstance(source, (list, tuple, range)) and any(
        isinstance(each, _PARTS) for each in held
    )


def delayed(run: Run, closure: Closure, source: Any, is_indexed: bool = True) -> Any:
    """The list, as a recipe over copies of the variables as they are now."""
    copier = _Copier(run, closure.syntax)
    closure, source = copier.copy(closure), copier.copy(source)
    made: Series = Stream(Call(closure, ((SOURCE, source),)), is_list=True)
    if copier.may_change:
        # If it changes any of the copies, it is found out here and built at once after all.
        sequences.length(run, made)
    clauses: Any = getattr(closure.syntax.node, "generators", ())
    if is_indexed and isinstance(source, Indexed) and len(clauses) == 1 and not clauses[0].ifs:
        made = Mapped(source, closure)
    run.known["made", id(made)] = made, closure.syntax
    return made


def as_list(run: Run, values: Any) -> Any:
    """`list(values)`, as a recipe if that is as long as the data and is never changed."""
    place = run.place
    if run.plan.has("eager", place) or not sequences.draws_on_structure(run, values):
        return sequences.listed(run, values)
    copier = _Copier(run, place)
    made = replace(copier.copy(values))
    if copier.may_change and isinstance(made, Stream):
        sequences.length(run, made)
    run.known["made", id(made)] = made, place
    return made


def apply(run: Run, comprehension: Closure, value: Any) -> Any:
    """What a comprehension with one clause makes of one value."""
    node: Any = comprehension.syntax.node
    frame = Frame(Call(comprehension, ()), None, False, False)
    place = run.syntax, run.node
    run.syntax, run.node = comprehension.syntax, node
    statements.assign(run, frame, node.generators[0].target, value)
    result = expressions.evaluate(run, frame, node.elt)
    run.syntax, run.node = place
    return result


class _Copier:
    def __init__(self, run: Run, maker: Syntax | Place) -> None:
        self.run, self.maker = run, maker
        self.may_change = False
        self._copies: dict[int, Any] = {}

    def copy(self, value: Any) -> Any:
        if id(value) in self._copies:
            return self._copies[id(value)]
        if type(value) is Cell:
            cell = self._keep(value, Cell(value.variable))
            cell.value = self.copy(value.value)
            return cell
        if isinstance(value, Closure):
            self.may_change |= value.syntax.writes_outside
            return replace(value, cells=self.copy(value.cells), defaults=self.copy(value.defaults))
        if sequences.is_iterator(value):
            return self._anew(value)
        if isinstance(value, Composite) and not isinstance(value, Series):
            return type(value)(*(self.copy(getattr(value, x)) for x in value.__match_args__))
        if type(value) is tuple:
            return tuple(map(self.copy, value))
        if id(value) in self.run.owned and not hasattr(value, "__next__"):
            self.may_change = True
            return self.run.own(self._keep(value, items.rebuilt(value, self.copy)))
        return value

    def _anew(self, iterator: Any) -> Any:
        """An iterator as a list, with what it would read later as that is now."""
        values = sequences.use_up(self.run, iterator)
        return replace(values, call=self.copy(values.call)) if type(iterator) is Stream else values

    def _keep(self, original: Any, made: Any) -> Any:
        self._copies[id(original)] = made
        self.run.exploration.borrowed[id(made)] = made, self.maker
        return made
