"""Spell the private names of a method as Python's compiler does: `__level` as `_Tank__level`."""

from __future__ import annotations

import ast
import copy
from collections.abc import Iterator
from itertools import pairwise
from typing import TypeVar

Tree = TypeVar("Tree", bound=ast.AST)

_NAMING: dict[type, str] = {
    ast.Attribute: "attr",
    ast.Name: "id",
    ast.arg: "arg",
    ast.alias: "asname",
    ast.MatchMapping: "rest",
    **dict.fromkeys([ast.FunctionDef, ast.ExceptHandler, ast.MatchAs, ast.MatchStar], "name"),
}


def mangled(definition: Tree, qualified_name: str) -> Tree:
    """A copy, if the function lies in a class."""
    parts = pairwise(qualified_name.split("."))
    classes = [name for name, inner in parts if inner != "<locals>" and name.isidentifier()]
    if not classes or not (owner := classes[-1].lstrip("_")):
        return definition

    def spelled(name: str | None) -> str | None:
        is_private = name and name.startswith("__") and not name.endswith("__")
        return f"_{owner}{name}" if is_private else name

    definition = copy.deepcopy(definition)
    for node in _in_one_class(definition):
        if isinstance(node, ast.Global | ast.Nonlocal):
            node.names = [spelled(name) or name for name in node.names]
        elif field := _NAMING.get(type(node)):
            setattr(node, field, spelled(getattr(node, field)))
    return definition


def _in_one_class(node: ast.AST) -> Iterator[ast.AST]:
    for child in ast.iter_child_nodes(node):
        if not isinstance(child, ast.ClassDef):
            yield child
            yield from _in_one_class(child)
