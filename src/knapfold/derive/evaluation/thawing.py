"""Make the variables of a fold again from a state, as seen from the next item."""

from __future__ import annotations

import operator
from collections import defaultdict, deque
from collections.abc import Sequence
from typing import Any

from knapfold.derive.evaluation import laziness, recall, sums
from knapfold.derive.evaluation.columns import Column
from knapfold.derive.evaluation.folds import Frozen
from knapfold.derive.evaluation.freezing import DEAD, SAME
from knapfold.derive.evaluation.linear import Linear, Slot, Vague, add_terms
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import UNBOUND, UP, Call, Cell, Children, Position
from knapfold.runtime.deferred import dataclass


@dataclass
class Thawer:
    run: Run
    fold: Any
    own: bool
    """Whether this is inside the fold, rather than in its caller."""
    entries: Sequence[Linear]
    objects: list[Any]
    step: int | None = None
    """In a list, how far the current item has moved on."""
    child: int | None = None
    """In a tree, which child the current item has moved down to. `UP` for any."""

    def restore(self, contents: Sequence[Frozen]) -> None:
        """Fill the numbered cells and containers in place, and make those that are new."""
        made = [self._empty(each) for each in contents[len(self.objects) :]]
        laziness.notice_thawed(self.run, made)
        self.objects = self.objects + made
        for holder, content in zip(self.objects, contents, strict=True):
            if content is DEAD and type(holder) is Cell:
                holder.value = UNBOUND
            elif content is not SAME and content is not DEAD:
                self._fill(holder, content)

    def _empty(self, content: Frozen) -> Any:
        match content:
            case "cell", variable, _:
                return Cell(variable)
            case "set", *_:
                return self.run.own(set())
            case "list", kind, limit, _:
                return self.run.own(deque(maxlen=limit) if kind is deque else kind())
            case "dict", kind, *_:
                return self.run.own(kind())
        return self.run.own(object.__new__(content[1]))

    def _fill(self, holder: Any, content: Frozen) -> None:
        if content[0] == "cell":
            holder.value = self.thaw(content[2])
            return
        (vars(holder) if content[0] == "object" else holder).clear()
        match content:
            case "set", elements, _:
                holder.update(elements)
            case "list", _, _, elements:
                holder.extend(map(self.thaw, elements))
            case "dict", _, factory, pairs:
                if isinstance(holder, defaultdict):
                    holder.default_factory = self.thaw(factory)
                for _, key, value in pairs:
                    holder[key] = self.thaw(value)
            case "object", _, fields:
                vars(holder).update({name: self.thaw(value) for name, value in fields})

    def thaw(self, frozen: Frozen) -> Any:
        if frozen[0] == "value":
            return frozen[2]
        match frozen:
            case "sum", slot, entries, rest:
                return self._sum(slot, entries, rest)
            case "reference", index:
                return self.objects[index]
            case "view", entries, name:
                return self.run.own(getattr(self.thaw(entries), name)())
            case "tuple", kind, parts:
                return tuple.__new__(kind, map(self.thaw, parts))
            case "item", kind, where, level:
                return kind(self._moved(where), level)
            case "composite", kind, parts:
                fields = [*map(self.thaw, parts)]
                if kind is Children:
                    fields[0] = self._moved(fields[0])
                return kind(*fields)
            case "call", function, arguments, site:
                named = tuple([(name, self.thaw(value)) for name, value in arguments])
                return Call(self.thaw(function), named, site)
            case "position", slope, distance:
                here = Position(slope, -slope * (self.step or 0))
                return self.run.binary(operator.add, here, self.thaw(distance))
            case "column", column:
                return self._column(column)
            case "earlier", column, where:
                return self._earlier(column, where)
        return frozen[1].value

    def _earlier(self, column: Column, where: Any) -> Linear:
        if self.run.group and where.direction:
            return recall.some_earlier(self.run, column, where)
        return Linear({Vague(where.variable, float("-inf"), float("inf"), (column, where)): 1})

    def _sum(self, slot: Any, entries: Any, rest: Any) -> Any:
        terms: dict[Any, Any] = {Slot(self.fold, slot[0], slot[1], self.own): 1} if slot else {}
        offset: Any = 0
        if rest:
            terms |= {Vague(variable, low, high): factor for variable, low, high, factor in rest[0]}
            offset = self.thaw(rest[1])
        for index, factor in entries:
            add_terms(terms, factor, self.entries[index].terms)
            if self.entries[index].offset != 0:
                part = self.run.binary(operator.mul, self.entries[index].offset, factor)
                offset = self.run.binary(operator.add, offset, part)
        return sums.linear(terms, offset)

    def _column(self, column: Column) -> Any:
        return self.run.read(column, (UP,) if self.child is not None else -(self.step or 0))

    def _moved(self, where: Any) -> Any:
        if type(where) is int:
            return where - (self.step or 0)
        if type(where) is not tuple or self.child is None:
            return where
        return where[1:] if self.child != UP and where[:1] == (self.child,) else (UP, *where)
