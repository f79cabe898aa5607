"""The fields and marks of items, the parts of nodes, and their way into code that runs as it is."""

from __future__ import annotations

import math
import operator
from functools import partial
from types import FunctionType
from typing import Any, NoReturn

from knapfold.derive.evaluation import contents, laziness, probes, recall, unrolling
from knapfold.derive.evaluation.columns import Abstract, Column
from knapfold.derive.evaluation.linear import Copies, Linear
from knapfold.derive.evaluation.plan import Restart
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import (
    UP,
    At,
    Children,
    Closure,
    Earlier,
    Item,
    Method,
    Node,
    Series,
)
from knapfold.derive.records import (
    FOR_A_GRAPH,
    OF_A_GRAPH,
    PlainItem,
    UnknownField,
    field_or_default,
)
from knapfold.structures.data import Constructor
from knapfold.structures.marks import NeedsEveryLevel

_MOST_PINS = 4


def level_of(run: Run, item: Item | Node) -> int:
    where = item.where
    if item.level is not None:
        return item.level
    if not where:
        return run.level()
    if isinstance(where, int):
        return run.level(where)
    if isinstance(where, tuple) and where[0] != UP:
        return probes.level_below(run, where)
    if isinstance(where, At) and run.layout.is_list:
        return _level_at(run, where.row)
    unrolling.obstruct(run, "looks at the mark of an item that is neither above nor below this one")


def _level_at(run: Run, row: int) -> int:
    if row in run.pins:
        return run.pins[row]
    if not run.fold:
        return probes.level_at(run, row)
    if (
        len(run.plan.pins) >= _MOST_PINS
        or math.prod([run.layout.marks.levels] * len(run.pins)) > 64
    ):
        unrolling.obstruct(run, "looks at the marks of many fixed items in each step")
    run.plan.pins[row] = None
    raise Restart


def mark_of(run: Run, item: Item) -> Any:
    level = level_of(run, item)
    if not (run.layout.marks.pooled and level):
        return run.layout.marks.labels[level]
    if item.where:
        raise NeedsEveryLevel
    return Linear({Copies(): 1}, 1)


def item_attribute(run: Run, item: Item, name: str) -> Any:
    if name == "marked":
        return level_of(run, item) > 0
    if name == "mark":
        return mark_of(run, item)
    fields = run.layout.fields
    if fields.has_method(name):
        rows = range(run.layout.size)
        types = run.layout.cached(
            type, lambda: Column(cells=lambda: [type(fields.table.record(row)) for row in rows])
        )
        return Method(getattr(run.definite(recall.read(run, types, item.where)), name), item)
    if name == "get" and not fields.table.has(name):
        return Method(field_or_default, item)
    return item_field(run, item, name)


def item_field(run: Run, item: Item, name: Any) -> Any:
    if name in ("mark", "marked") and not run.layout.fields.table.has(name):
        return item_attribute(run, item, name)
    return recall.read(run, run.natively(run.layout.field, name), item.where)


def node_class(run: Run, node: Node) -> Any:
    """The constructor of a term. None in a tree."""
    if run.layout.structure.kind != "term":
        return None
    classes = run.layout.by_constructor("class", operator.attrgetter("cls"))
    return run.definite(recall.read(run, classes, node.where))


def node_attribute(run: Run, node: Node, name: str) -> Any:
    if (cls := node_class(run, node)) is not None:
        return _term_attribute(run, node, cls, name)
    if name == "item":
        return Item(node.where, node.level)
    if name == "children":
        return Children(node.where)
    hint = FOR_A_GRAPH if name in OF_A_GRAPH else f"Try `.item.{name}`."
    run.fail(UnknownField(f"A tree has `item` and `children`, but no `{name}`. {hint}"))


def _term_attribute(run: Run, node: Node, cls: type, name: str) -> Any:
    shapes = run.layout.by_constructor(("field", name), partial(_shape, name))
    match run.definite(recall.read(run, shapes, node.where)):
        case ("item",):
            return Item(node.where, node.level)
        case ("subterm", start):
            return child(run, node.where, start)
        case ("sequence", start, stop):
            return Children(node.where, start, stop)
        case ("nothing", filler):
            return filler and filler()
    member = node if name == "__class__" else run.natively(getattr, cls, name)
    if isinstance(member, property):
        return run.call(member.fget, [node], {})
    if member is node:
        return cls
    return Method(member, node) if isinstance(member, FunctionType) else member


def _shape(name: str, constructor: Constructor) -> tuple[Any, ...]:
    if name == constructor.item_field:
        return ("item",)
    start = 0
    for slot in constructor.slots:
        stop = start + slot.size
        if slot.name == name and slot.container:
            return "sequence", start, None if slot is constructor.slots[-1] else stop
        if slot.name == name:
            return ("subterm", start) if slot.size else ("nothing", slot.filler)
        start = stop
    return ()


def child(run: Run, where: Any, number: int) -> Node:
    if type(where) is Earlier:
        where = At(run.definite(recall.read(run, run.layout.positions, where)))
    if type(where) is At:
        return Node(At(int(run.layout.children(where.row)[number])))
    return Node((*where, number))


def same_item(run: Run, left: Any, right: Any) -> bool:
    plain = next((each for each in (left, right) if type(each) is PlainItem), None)
    if type(left) is not type(right) and not plain:
        return False
    if not plain and left.where == right.where and type(left.where) is not Earlier:
        return True
    rows = [
        each._row if type(each) is PlainItem else recall.read(run, run.layout.positions, each.where)
        for each in (left, right)
    ]
    return run.holds(operator.eq, *rows)


def columnar(run: Run, value: Any) -> Any:
    """A value that real code can take, or a column of such values."""
    if type(value) is Item:
        level = level_of(run, value)
        if level and run.layout.marks.pooled:
            raise NeedsEveryLevel
        return recall.read(run, run.layout.plain_items(level), value.where)
    value = run.lowered(value)
    return value if type(value) is Column else concrete(run, value)


def concrete(run: Run, value: Any) -> Any:
    """A value that real code can take, at the cost of a path for each that it may be."""
    if not contents.holds_abstract(run, value):
        return value
    if isinstance(value, (Closure, Method)):
        return lambda *arguments: concrete(run, run.call(value, list(arguments), {}))
    if isinstance(value, Series):
        laziness.notice_type(run)
        return concrete(run, run.listed(value))
    if type(value) is Node:
        refuse_structure(run)
    if isinstance(value, Abstract):
        return run.definite(columnar(run, value) if type(value) is Item else value)
    return contents.rebuilt(value, partial(concrete, run))


def refuse_structure(run: Run) -> NoReturn:
    run.refuse(
        f"{run.place} hands part of the structure to code that knapfold cannot read.",
        "Write that step as a loop, a comprehension or a function of your own.",
    )
