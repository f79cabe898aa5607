"""Find the lists that a loop only appends to. Such a list is a generator in disguise."""

from __future__ import annotations

import ast
import copy
from functools import lru_cache
from typing import Any

from knapfold.derive.reading.syntax import Syntax, own_nodes
from knapfold.runtime.named import NamedTuple


class Gathering(NamedTuple):
    name: str
    generator: Syntax
    """The statements that fill the list, yielding instead. It takes the names that they assign."""


class Gatherings(NamedTuple):
    by_loop: dict[ast.For, list[Gathering]]
    """Each under the first loop that adds to it."""
    additions: dict[ast.stmt, tuple[str, ast.expr]]
    """The statements that add to one of them, with its name and what they add."""


@lru_cache(maxsize=2048)
def gatherings_of(syntax: Syntax) -> Gatherings:
    found = Gatherings({}, {})
    blocks = [] if syntax.is_generator else [syntax.body]
    for block in blocks:
        for index, statement in enumerate(block):
            if isinstance(statement, ast.If):
                blocks += [statement.body, statement.orelse]
            elif isinstance(statement, ast.For):
                _look_at(syntax, statement, block[:index], block[index:], found)
    return found


def _look_at(
    syntax: Syntax, loop: ast.For, before: list[ast.stmt], rest: list[ast.stmt], found: Gatherings
) -> None:
    for name in dict.fromkeys(x[0] for node in own_nodes([loop]) if (x := _addition(node))):
        part = _filling(syntax, name, rest)
        is_captured = any(name in inner.free for inner in _defined(syntax))
        is_local = {name, *syntax.assigned(part)}.issubset(syntax.locals)
        if part and is_local and not is_captured and _is_fresh(syntax, name, before):
            found.by_loop.setdefault(loop, []).append(
                Gathering(name, _generator(syntax, name, part))
            )
            for node in own_nodes(part):
                if isinstance(node, ast.stmt) and (added := _addition(node)) and added[0] == name:
                    found.additions[node] = added[:2]


def _defined(syntax: Syntax) -> list[Syntax]:
    return [y for x, y in syntax.inner.items() if isinstance(x, ast.FunctionDef)]


def _addition(node: ast.AST) -> tuple[str, ast.expr, bool] | None:
    """The list's name, what is added, and whether that is one element."""
    match node:
        case ast.Expr(
            ast.Call(ast.Attribute(ast.Name(name), "append" | "extend" as how), [value], [])
        ):
            return None if isinstance(value, ast.Starred) else (name, value, how == "append")
        case ast.AugAssign(ast.Name(name), ast.Add(), value):
            return name, value, False
    return None


def _only_adds(syntax: Syntax, name: str, statements: list[ast.stmt]) -> bool:
    nodes = list(own_nodes(statements))
    additions = sum(bool((added := _addition(each)) and added[0] == name) for each in nodes)
    mentions = sum(isinstance(each, ast.Name) and each.id == name for each in nodes)
    is_captured = any(name in syntax.inner[each].free for each in nodes if each in syntax.inner)
    return mentions == additions and not is_captured


def _filling(syntax: Syntax, name: str, rest: list[ast.stmt]) -> list[ast.stmt]:
    """From the loop to the last addition before the list is read."""
    length = 0
    for index, statement in enumerate(rest):
        if not _only_adds(syntax, name, [statement]):
            break
        if name in syntax.mentioned([statement]):
            length = index + 1
    return rest[:length]


def _is_fresh(syntax: Syntax, name: str, before: list[ast.stmt]) -> bool:
    """Whether the list was made in this block, and has no other name."""
    for statement in reversed(before):
        if not _only_adds(syntax, name, [statement]):
            return _makes_list(statement, name)
    return False


def _makes_list(statement: ast.stmt, name: str) -> bool:
    match statement:
        case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
            pairs = list(zip(targets, values, strict=False))
        case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
            pairs = [(target, value)]
        case _:
            return False
    return any(getattr(x, "id", None) == name and isinstance(y, ast.List) for x, y in pairs)


def _generator(syntax: Syntax, name: str, part: list[ast.stmt]) -> Syntax:
    appended = {x[0] for node in own_nodes(part) if (x := _addition(node)) and x[2]}
    others = {each for each in appended if _only_adds(syntax, each, part)}
    body = [_Yielding(name, others).visit(each) for each in copy.deepcopy(part)]
    parameters = ", ".join(sorted(syntax.assigned(part) - {name} - others))
    node: Any = ast.parse(f"def {syntax.name}({parameters}): pass").body[0]
    node.body = body
    return Syntax(ast.fix_missing_locations(ast.copy_location(node, part[0])), syntax.file, syntax)


class _Yielding(ast.NodeTransformer):
    def __init__(self, name: str, others: set[str]) -> None:
        self._name, self._others = name, others

    def visit(self, node: ast.AST) -> Any:
        if isinstance(node, ast.FunctionDef | ast.Lambda):
            return node
        if isinstance(node, ast.Return):
            return ast.copy_location(ast.Return(None), node)
        name, value, is_one = _addition(node) or ("", ast.Constant(None), False)
        if name == self._name:
            return ast.copy_location(
                ast.Expr((ast.Yield if is_one else ast.YieldFrom)(value)), node
            )
        if name in self._others:
            return ast.copy_location(ast.Expr(value), node)
        return self.generic_visit(node)
