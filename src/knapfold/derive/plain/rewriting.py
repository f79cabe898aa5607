"""Compile a function again, so that it calls hooks for its operators, calls, loops and slices."""

from __future__ import annotations

import ast
import copy
import functools
from types import CellType, CodeType, FunctionType
from typing import Any

from knapfold.derive.arithmetic import ARITHMETIC, ORDERS
from knapfold.derive.reading.syntax import Syntax

HOOKS = "__exact__"
"""The free variable that holds the hooks. Every rewritten function has it."""


def rewritten(function: FunctionType, syntax: Syntax, hooks: object) -> FunctionType:
    """The syntax as a function with these hooks, and the globals and the closure of this one."""
    names = function.__code__.co_freevars
    code = _code(syntax, names)
    cells = {HOOKS: CellType(hooks), **dict(zip(names, function.__closure__ or (), strict=True))}
    closure = tuple(cells[name] for name in code.co_freevars)
    rebuilt = FunctionType(code, function.__globals__, None, function.__defaults__, closure)
    rebuilt.__kwdefaults__ = function.__kwdefaults__
    return rebuilt


@functools.lru_cache(maxsize=1024)
def _code(syntax: Syntax, free: tuple[str, ...]) -> CodeType:
    """The body, compiled inside a function that provides its free variables."""
    module: Any = ast.parse(f"def outer({', '.join([HOOKS, *free])}):\n def __rule__(): pass")
    inner = module.body[0].body[0]
    inner.args = copy.deepcopy(syntax.arguments)
    inner.args.defaults, inner.args.kw_defaults = [], [None] * len(inner.args.kwonlyargs)
    inner.body = copy.deepcopy(syntax.body)
    _Rewriter().visit(inner)
    code = compile(ast.fix_missing_locations(module), syntax.file, "exec")
    for _ in ("outer", "inner"):
        code = [each for each in code.co_consts if isinstance(each, CodeType)][-1]
    return code


class _Rewriter(ast.NodeTransformer):
    def visit(self, node: ast.AST) -> Any:
        """From the leaves up, so that no hook is itself rewritten."""
        self.generic_visit(node)
        rewrite = getattr(self, f"on_{type(node).__name__.lower()}", None)
        return (rewrite and rewrite(node)) or node

    def on_functiondef(self, node: ast.FunctionDef) -> None:
        node.body.append(ast.Expr(_name(HOOKS)))

    def on_lambda(self, node: ast.Lambda) -> None:
        node.body = ast.BoolOp(ast.And(), [_name(HOOKS), node.body])

    def on_call(self, node: ast.Call) -> None:
        node.func = _hook("callable", node, node.func)

    def on_attribute(self, node: ast.Attribute) -> ast.AST | None:
        if not isinstance(node.ctx, ast.Load):
            node.value = _hook("changed", node, node.value)
        if node.attr in ("mark", "marked") or not isinstance(node.ctx, ast.Load):
            return None
        return _hook("attribute", node, node.value, ast.Constant(node.attr))

    def on_binop(self, node: ast.BinOp) -> ast.AST | None:
        operation = ARITHMETIC.get(type(node.op))
        return operation and _hook(operation.__name__, node, node.left, node.right)

    def on_augassign(self, node: ast.AugAssign) -> ast.AST | None:
        if isinstance(node.target, ast.Name) and (operation := ARITHMETIC.get(type(node.op))):
            value = _hook(f"i{operation.__name__}", node, _name(node.target.id), node.value)
            return ast.copy_location(ast.Assign([node.target], value), node)
        if isinstance(node.target, ast.Subscript) and (operation := ARITHMETIC.get(type(node.op))):
            holder, key = f"{HOOKS}holder", f"{HOOKS}key"
            parts = _bound(holder, node.target.value), _bound(key, node.target.slice)
            old = ast.Subscript(*parts, ast.Load())
            value = _hook(f"i{operation.__name__}", node, old, node.value)
            target = ast.Subscript(_name(holder), _name(key), ast.Store())
            return ast.copy_location(ast.Assign([target], value), node)
        if type(node.op) in ARITHMETIC:
            node.value = _hook("operand", node, node.value)
        return None

    def on_compare(self, node: ast.Compare) -> ast.AST | None:
        first, *others = map(type, node.ops)
        if first in ORDERS and not others:
            return _hook(ORDERS[first].__name__, node, node.left, *node.comparators)
        if {first, *others} <= ORDERS.keys():
            node.left = _hook("operand", node, node.left)
            node.comparators = [_hook("operand", node, each) for each in node.comparators]
        elif first in (ast.In, ast.NotIn):
            node.comparators[0] = _hook("scanned", node, node.comparators[0])
        return None

    def on_for(self, node: ast.For | ast.comprehension) -> None:
        node.iter = _hook("each", node.iter, node.iter)

    on_comprehension = on_for

    def on_while(self, node: ast.While) -> None:
        node.test = ast.BoolOp(ast.And(), [_hook("step", node.test), node.test])

    def on_subscript(self, node: ast.Subscript) -> ast.AST | None:
        if not isinstance(node.ctx, ast.Load):
            node.value = _hook("changed", node, node.value)
        if not isinstance(node.slice, ast.Slice) or not isinstance(node.ctx, ast.Load):
            return None
        ends = node.slice.lower, node.slice.upper, node.slice.step
        return _hook("sliced", node, node.value, *(each or ast.Constant(None) for each in ends))

    def on_starred(self, node: ast.Starred) -> None:
        if isinstance(node.ctx, ast.Load):
            node.value = _hook("scanned", node, node.value)

    def on_assign(self, node: ast.Assign) -> None:
        """`first, *rest = xs` takes a slice."""
        match node.targets:
            case [ast.Tuple(parts) | ast.List(parts)]:
                for at, part in enumerate(parts):
                    if isinstance(part, ast.Starred):
                        parts[at] = part.value
                        node.value = _hook("split", node, node.value, *_around(at, len(parts)))

    def on_match(self, node: ast.Match) -> None:
        last = node.cases[-1]
        if last.guard or not (isinstance(last.pattern, ast.MatchAs) and not last.pattern.pattern):
            node.cases.append(
                ast.match_case(ast.MatchAs(), None, [ast.Expr(_hook("unmatched", node))])
            )

    def on_match_case(self, node: ast.match_case) -> None:
        stars = _Stars()
        node.pattern = stars.visit(node.pattern)
        if stars.bindings:
            bound = ast.Tuple(stars.bindings, ast.Load())
            node.guard = ast.BoolOp(ast.And(), [bound, node.guard]) if node.guard else bound

    def generic_visit(self, node: ast.AST) -> ast.AST:
        """A pattern's dotted names and signed numbers must stay as they are written."""
        return node if isinstance(node, ast.pattern) else super().generic_visit(node)


class _Stars(ast.NodeTransformer):
    """`case [x, *rest]` becomes `case [x, *_] as whole`, with a guard that takes the slice."""

    def __init__(self) -> None:
        self.bindings: list[ast.expr] = []

    def visit_MatchSequence(self, node: ast.MatchSequence) -> ast.AST:
        self.generic_visit(node)
        for at, part in enumerate(node.patterns):
            if isinstance(part, ast.MatchStar) and part.name:
                whole, target = f"{HOOKS}{part.name}", ast.Name(part.name, ast.Store())
                rest = _hook("middle", node, _name(whole), *_around(at, len(node.patterns)))
                self.bindings.append(ast.NamedExpr(target, rest))
                part.name = None
                return ast.MatchAs(node, whole)
        return node

    def visit_MatchOr(self, node: ast.MatchOr) -> ast.AST:
        """Alternatives must bind the same names, so their copies stay, and are counted."""
        stars = (each.name for each in ast.walk(node) if isinstance(each, ast.MatchStar))
        self.bindings += [_hook("scanned", node, _name(name)) for name in stars if name]
        return node


def _around(star: int, parts: int) -> tuple[ast.expr, ast.expr]:
    return ast.Constant(star), ast.Constant(parts - star - 1)


def _name(name: str) -> ast.expr:
    return ast.Name(name, ast.Load())


def _bound(name: str, value: ast.expr) -> ast.expr:
    return ast.NamedExpr(ast.Name(name, ast.Store()), value)


def _hook(name: str, place: ast.AST, *arguments: ast.expr) -> ast.expr:
    function = ast.Attribute(_name(HOOKS), name, ast.Load())
    return ast.copy_location(ast.Call(function, list(arguments), []), place)
