"""Turn the variables of a fold into a hashable state.

Cells and containers are numbered as they are met, so that aliases stay aliases.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from typing import Any

from knapfold.derive.arithmetic import is_finite
from knapfold.derive.evaluation import laziness, recall, unrolling
from knapfold.derive.evaluation.columns import Column, Same
from knapfold.derive.evaluation.contents import DICT_VIEWS, viewed
from knapfold.derive.evaluation.decisions import About
from knapfold.derive.evaluation.folds import Frozen
from knapfold.derive.evaluation.keeping import Boundary, Keeper
from knapfold.derive.evaluation.linear import Linear, Slot
from knapfold.derive.evaluation.plan import NEAR
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import (
    UP,
    At,
    Call,
    Cell,
    Children,
    Composite,
    Earlier,
    Item,
    Node,
    Once,
    Position,
    Ratio,
    Rounded,
    Stream,
)
from knapfold.derive.reading.syntax import Variable

DEAD: Frozen = ("dead",)
SAME: Frozen = ("same",)


class Freezer(Keeper):
    def __init__(self, run: Run, boundary: Boundary, objects: Iterable[Any] = ()) -> None:
        super().__init__(run, boundary)
        self.objects = list(objects)
        self.changing: dict[int, bool] = {}
        self.variables: dict[int, Variable] = {}
        self.contents: dict[int, Frozen] = {}
        self._index = {id(each): index for index, each in enumerate(self.objects)}
        self._in_cell = False

    def visit(self, holder: Any, variable: Variable, changing: bool) -> int:
        """The number of a cell or container, whose content is frozen when it is first met."""
        index = self._index.setdefault(id(holder), len(self.objects))
        if index == len(self.objects):
            self.objects.append(holder)
            laziness.notice_kept(self.run, holder)
        if index not in self.contents:
            self.contents[index] = DEAD
            variable = self.variables.setdefault(index, _variable_of(holder, variable))
            if self.boundary.entering:
                is_own = type(holder) is not Cell and changing
                changing = is_own or self.boundary.is_changing(variable)
            changing = self.changing.setdefault(index, changing or not self.boundary.entering)
            outer, self._in_changing = self._in_changing, changing
            self._in_cell = type(holder) is Cell and type(holder.value) is Item
            self.contents[index] = self._content(holder, variable, changing)
            self._in_cell = False
            self._in_changing = outer
        return index

    def frozen(self) -> tuple[Frozen, ...]:
        return tuple([self.contents.get(index, DEAD) for index in range(len(self.objects))])

    def _content(self, holder: Any, variable: Variable, changing: bool) -> Frozen:
        if type(holder) is Cell:
            return "cell", variable, self.freeze(holder.value, variable, changing)
        if isinstance(holder, set):
            return "set", frozenset(holder), frozenset(map(type, holder))
        if isinstance(holder, (list, deque)):
            elements = tuple([self.freeze(each, variable, changing) for each in holder])
            return "list", type(holder), getattr(holder, "maxlen", None), elements
        if isinstance(holder, Iterator):
            unrolling.obstruct(self.run, f"keeps the iterator {variable} from one item to the next")
        if isinstance(holder, dict):
            if self._files_items(holder):
                unrolling.unroll(self.run.plan, self.run.fold)
            factory = self.freeze(getattr(holder, "default_factory", None), variable, False)
            pairs = [
                (type(key), key, self.freeze(holder[key], variable, changing)) for key in holder
            ]
            return "dict", type(holder), factory, tuple(pairs)
        fields = [
            (name, self.freeze(each, variable._replace(part=(*variable.part, index)), changing))
            for index, (name, each) in enumerate(vars(holder).items())
        ]
        return "object", type(holder), tuple(fields)

    def _files_items(self, holder: dict[Any, Any]) -> bool:
        """Whether a loop files the current item under a key, whatever its mark."""
        if self.boundary.entering or (About.LEVEL, 0) in self.run.known:
            return False
        groups = (each if type(each) is list else [each] for each in holder.values())
        return any(type(each) is Item and each.where == 0 for group in groups for each in group)

    def freeze(self, value: Any, variable: Variable, changing: bool) -> Frozen:
        self.run.steps += 1
        kind = type(value)
        if kind is bool or kind is str or value is None:
            return "value", kind, value
        if kind in (Linear, Column, Position) or is_finite(value):
            return self._number(value, variable, changing)
        if isinstance(value, tuple):
            variables = (variable._replace(part=(*variable.part, x)) for x in range(len(value)))
            parts = map(self.freeze, value, variables, [changing] * len(value))
            return "tuple", kind, tuple(parts)
        if isinstance(value, (Item, Node)):
            return self._item(value, variable)
        if isinstance(value, Composite):
            return self._composite(value, variable)
        if kind is Cell or id(value) in self.run.owned:
            if isinstance(value, DICT_VIEWS):
                entries, name = viewed(value)
                return "view", self.freeze(entries, variable, changing), name
            return "reference", self.visit(value, variable, changing)
        try:
            hash(value)
        except TypeError:
            return "constant", Same(value)
        return "value", kind, value

    def _composite(self, value: Composite, variable: Variable) -> Frozen:
        if isinstance(value, Once) or (isinstance(value, Stream) and not value.is_list):
            unrolling.obstruct(self.run, f"keeps the iterator {variable} from one item to the next")
        is_left_behind = self._in_changing or not self.boundary.entering
        if is_left_behind and isinstance(value, Children) and isinstance(value.where, tuple):
            unrolling.obstruct(self.run, f"keeps the children of a node in {variable}")
        if isinstance(value, (Ratio, Rounded)):
            return self.freeze(self.run.definite(value), variable, True)
        if isinstance(value, Call):
            function = self._part(value.function, variable)
            arguments = tuple(
                [(name, self._argument(value, name, x)) for name, x in value.arguments]
            )
            return "call", function, arguments, value.site
        parts = [self._part(getattr(value, name), variable) for name in value.__match_args__]
        return "composite", type(value), tuple(parts)

    def _argument(self, call: Call, name: str, value: Any) -> Frozen:
        variable = Variable(call.function.syntax, name, call.site)
        return self.freeze(value, variable, self.boundary.is_changing(variable))

    def _part(self, value: Any, variable: Variable) -> Frozen:
        """Indices and routes inside a composite value are never abstracted."""
        if type(value) is int or type(value) is Position:
            return self._position(value) if type(value) is Position else ("value", int, value)
        if type(value) is tuple:
            return "tuple", tuple, tuple([self._part(each, variable) for each in value])
        return self.freeze(value, variable, False)

    def _position(self, value: Position) -> Frozen:
        if self.boundary.leaving:
            return "value", int, self.run.definite(value)
        return "position", value.slope, ("value", int, value.offset)

    def _item(self, item: Item | Node, variable: Variable) -> Frozen:
        run, where, direction = self.run, item.where, self.boundary.direction
        reach = run.plan.reach.get(variable, NEAR if direction else 2)
        if type(where) is At and self.boundary.entering and self._in_cell and not run.fold:
            return "item", type(item), where, run.level_of(item) if direction else item.level
        if isinstance(where, (At, Earlier)):
            if isinstance(where, Earlier) and self.boundary.leaving:
                where = Earlier(where.variable, 0, 0, where.fields)
            return "item", type(item), where, item.level
        age = -where * direction if isinstance(where, int) else where.count(UP)
        is_ahead = age < 0 if isinstance(where, int) else bool(where) and where[-1] != UP
        if is_ahead and self.boundary.entering and not self._in_changing:
            return "item", type(item), where, item.level
        level = item.level if is_ahead and not run.group else run.level_of(item)
        if not reach:
            where = recall.remembered(run, where, variable)
        elif not self._is_relative(variable):
            where = Earlier(variable, 0, 0)
        elif age > reach:
            where = Earlier(variable, direction, reach + 1)
        return "item", type(item), where, level


def _variable_of(holder: Any, otherwise: Variable) -> Variable:
    return holder.variable if type(holder) is Cell else otherwise


def slot_updates(fold: Any, freezer: Freezer) -> dict[Slot, Linear]:
    return {Slot(fold, *key): value for key, value in freezer.updates.items()}
