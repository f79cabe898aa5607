"""A whole problem as plain data, and back: its items, and apart from them what is asked of them."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from knapfold.solving.specification import Specification
from knapfold.stored.rules import (
    Absent,
    build_objective,
    build_rule,
    describe_objective,
    describe_rule,
    holds_code,
)
from knapfold.stored.structures import build_structure, describe_structure, integers, listed
from knapfold.structures.marks import UNLIMITED, Marks

Plain = dict[str, Any]


def describe_items(stated: Specification) -> Plain:
    """An item with no limit on its copies has the quantity None."""
    quantities = listed(stated.marks.quantities)
    return {
        "structure": describe_structure(stated.structure),
        "marks": stated.marks.labels if quantities is None else None,
        "quantities": quantities and [None if each == UNLIMITED else each for each in quantities],
    }


def describe_task(stated: Specification) -> Plain:
    return {
        "rules": [*map(describe_rule, stated.rules)],
        "objectives": [*map(describe_objective, stated.objectives)],
        "maximize": stated.sign > 0,
        "ranked": stated.ranks_objectives,
    }


def build_specification(items: Plain, task: Plain) -> Specification:
    rules = tuple(map(build_rule, task["rules"]))
    return Specification(
        build_structure(items["structure"]),
        _marks(items["marks"], items["quantities"]),
        given=rules,
        rules=rules,
        objectives=tuple(map(build_objective, task["objectives"])),
        sign=1 if task["maximize"] else -1,
        ranks_objectives=task["ranked"],
    )


def _marks(labels: tuple[Any, ...], quantities: list[int | None] | None) -> Marks:
    if quantities is None:
        return Marks(labels)
    copies = [UNLIMITED if each is None else each for each in quantities]
    return Marks((0, 1), integers(copies), pooled=True)


def without_code(stated: Specification) -> Specification:
    """With only the names of the rules and objectives that hold a user's function."""

    def named(parts: Any, describe: Any) -> tuple[Any, ...]:
        return tuple(Absent(str(each)) if holds_code(describe(each)) else each for each in parts)

    rules = named(stated.rules, describe_rule)
    objectives = named(stated.objectives, describe_objective)
    return replace(stated, given=rules, rules=rules, objectives=objectives)
