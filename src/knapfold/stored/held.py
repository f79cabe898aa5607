"""The objects of knapfold that a user's functions or records may hold, as plain data and back."""

from __future__ import annotations

from typing import Any

from knapfold.rules import Rule, Total
from knapfold.stored import package
from knapfold.stored.rules import build_rule, build_sum, describe_objective, describe_rule
from knapfold.stored.specifications import (
    Plain,
    build_specification,
    describe_items,
    describe_task,
)
from knapfold.stored.structures import (
    Tagged,
    build_constructor,
    build_structure,
    describe_constructor,
    describe_structure,
    integers,
    listed,
)
from knapfold.structures.data import Data, _rebuild, flatten_terms
from knapfold.structures.items import Items
from knapfold.structures.tree import Tree


def describe_held(thing: object) -> Tagged | None:
    match thing:
        case Data() if getattr(thing, "__dataclass_fields__", None):
            terms = flatten_terms([thing])
            constructors = [*map(describe_constructor, terms.constructors)]
            return "term", terms.items, listed(terms.constructor), constructors
        case Items():
            return "items", describe_structure(thing._structure)
        case Tree():
            return "tree", describe_structure(thing._structure)
        case Rule():
            return "rule", describe_rule(thing)
        case Total():
            return "total", describe_objective(thing._sum)
    if isinstance(thing, package().Problem):
        stated = thing._specification
        return "problem", describe_items(stated), describe_task(stated), thing.name
    return None


def _term(items: list[Any], codes: list[int], constructors: list[tuple[Any, ...]]) -> Any:
    return _rebuild(items, integers(codes), tuple(map(build_constructor, constructors)))


def _problem(items: Plain, task: Plain, name: str | None) -> Any:
    problem = package().Problem([], name=name)
    problem._specification = build_specification(items, task)
    return problem


HELD: dict[str, Any] = {
    "term": _term,
    "items": lambda plain: Items(build_structure(plain)),
    "tree": lambda plain: Tree(build_structure(plain)),
    "rule": build_rule,
    "total": lambda plain: Total(build_sum(plain)),
    "problem": _problem,
}
