"""Run a user's function as Python, with exact arithmetic. This shares nothing with the evaluator.

The function is compiled again with each operator and call routed through `Hooks`.
"""

from __future__ import annotations

import ast
import copy
import functools
import itertools
import math
import operator
import traceback
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from types import CellType, CodeType, FunctionType, MethodType
from typing import Any, cast

from knapfold.derive import arithmetic
from knapfold.derive.arithmetic import ARITHMETIC, EXACT, calculate, compare, is_number
from knapfold.derive.reading.source import is_library
from knapfold.derive.reading.syntax import Syntax, syntax_of
from knapfold.derive.records import Fields, PlainItem, PlainTree
from knapfold.errors import KnapfoldError, RuleError
from knapfold.structures.marks import Marks
from knapfold.structures.structure import Structure

_HOOKS = "__exact__"
_OPERATORS = {kind.__name__: operation for kind, operation in ARITHMETIC.items()}
_ORDERS = {name: getattr(operator, name.lower()) for name in ("Eq", "Lt", "Gt")}
_ORDERS |= {"NotEq": operator.ne, "LtE": operator.le, "GtE": operator.ge}
_unmatched: ContextVar[list[bool]] = ContextVar("unmatched")
"""Notes that a `match` had no case for its subject."""
CACHED_FUNCTION = type(functools.cache(abs))


def run_plainly(
    function: Callable[..., Any],
    structure: Structure,
    marks: Marks,
    marking: Iterable[int],
    *,
    objective: bool = False,
    whole_forest: bool = False,
) -> Any:
    """What the function returns on one marking.

    On a forest, that is the sum over the trees for an objective, and for a rule the first false
    result. A function that has no answer for empty input, because it raises or no `case` matches,
    is taken to hold there, or to be worth 0: the paper's rules are defined on non-empty lists.
    """
    parts = _marked(structure, marks, marking)
    arguments = [parts] if whole_forest or structure.kind == "list" else parts
    results, unmatched = [], cast("list[bool]", [])
    _unmatched.set(unmatched)
    for argument in arguments:
        try:
            results.append(exact_version(function)(argument))
        except KnapfoldError:
            raise
        except Exception as error:
            if len(structure):
                raise _failure(error) from error
        if not objective and results and not results[-1]:
            break
    if not len(structure) and (not results or (results == [None] and unmatched)):
        return 0 if objective else True
    return _sum(results) if objective else results[-1]


def _marked(structure: Structure, marks: Marks, marking: Iterable[int]) -> list[Any]:
    """The items of a list, or the trees of a forest."""
    fields = Fields(structure)
    label = marks.labels.__getitem__ if marks.quantities is None else int
    parts: list[Any] = [
        PlainItem(fields, row, label(mark), mark > 0) for row, mark in enumerate(map(int, marking))
    ]
    if structure.kind == "list":
        return parts
    starts, below = structure.child_start.tolist(), structure.children.tolist()
    for row in reversed(structure.preorder.tolist()):
        children = [parts[child] for child in below[starts[row] : starts[row + 1]]]
        if structure.kind == "term" and structure.constructor is not None:
            constructor = structure.constructors[structure.constructor[row]]
            parts[row] = constructor.build(parts[row], children)
        else:
            parts[row] = PlainTree(parts[row], children)
    return [parts[root] for root in structure.roots.tolist()]


def _failure(error: Exception) -> RuleError:
    steps = list(traceback.walk_tb(error.__traceback__))
    own = [step for step in steps if _HOOKS in step[0].f_code.co_freevars] or steps
    frame, line = own[-1]
    reason = f"The function raises {type(error).__name__} ({error}) on this selection."
    return RuleError(reason, "Make it return a result there.", frame.f_code.co_filename, line)


def exact_version(function: Any) -> Any:
    """A callable that does the same, without rounding."""
    if isinstance(function, FunctionType):
        if _HOOKS in function.__code__.co_freevars or is_library(function):
            return function
        syntax = syntax_of(function)
        return recompiled(function, syntax) if syntax else function
    if isinstance(function, MethodType):
        return MethodType(exact_version(function.__func__), function.__self__)
    if isinstance(function, functools.partial):
        return functools.partial(exact_version(function.func), *function.args, **function.keywords)
    if isinstance(function, CACHED_FUNCTION):
        return exact_version(function.__wrapped__)
    if isinstance(method := getattr(type(function), "__call__", None), FunctionType):  # noqa: B004
        return exact_version(MethodType(method, function))
    return _STAND_INS.get(id(function), function)


def recompiled(function: FunctionType, syntax: Syntax) -> FunctionType:
    """The syntax as an exact function that sees the globals and the closure of this one."""
    names = function.__code__.co_freevars
    code = _exact_code(syntax, names)
    cells = {_HOOKS: CellType(Hooks), **dict(zip(names, function.__closure__ or (), strict=True))}
    closure = tuple(cells[name] for name in code.co_freevars)
    rebuilt = FunctionType(code, function.__globals__, None, function.__defaults__, closure)
    rebuilt.__kwdefaults__ = function.__kwdefaults__
    return rebuilt


@functools.lru_cache(maxsize=1024)
def _exact_code(syntax: Syntax, free: tuple[str, ...]) -> CodeType:
    """The body, compiled inside a function that provides its free variables."""
    module: Any = ast.parse(f"def outer({', '.join([_HOOKS, *free])}):\n def __rule__(): pass")
    inner = module.body[0].body[0]
    inner.args = copy.deepcopy(syntax.arguments)
    inner.args.defaults, inner.args.kw_defaults = [], [None] * len(inner.args.kwonlyargs)
    inner.body = [_Rewriter().visit(each) for each in copy.deepcopy(syntax.body)]
    code = compile(ast.fix_missing_locations(module), syntax.file, "exec")
    for _ in ("outer", "inner"):
        code = [each for each in code.co_consts if isinstance(each, CodeType)][-1]
    return code


class _Rewriter(ast.NodeTransformer):
    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        if type(node.op) not in ARITHMETIC:
            return node
        return _hook("calculate", node, _named(node.op), node.left, node.right)

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        self.generic_visit(node)
        node.value = _hook("operand", node, node.value)
        return node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        self.generic_visit(node)
        if all(type(each).__name__ in _ORDERS for each in node.ops):
            node.left = _hook("operand", node, node.left)
            node.comparators = [_hook("operand", node, each) for each in node.comparators]
        return node

    def visit_Match(self, node: ast.Match) -> ast.AST:
        self.generic_visit(node)
        last = node.cases[-1]
        if last.guard or not (isinstance(last.pattern, ast.MatchAs) and not last.pattern.pattern):
            node.cases.append(
                ast.match_case(ast.MatchAs(), None, [ast.Expr(_hook("unmatched", node))])
            )
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        node.func = _hook("callable", node, node.func)
        return node


def _named(node: ast.AST) -> ast.expr:
    return ast.Constant(type(node).__name__)


def _hook(name: str, place: ast.AST, *arguments: ast.expr) -> ast.expr:
    function = ast.Attribute(ast.Name(_HOOKS, ast.Load()), name, ast.Load())
    return ast.copy_location(ast.Call(function, list(arguments), []), place)


class _Operand:
    """A number that takes over the comparison or augmented assignment in which it stands."""

    __array_ufunc__ = None

    def __init__(self, number: Any) -> None:
        self.number = number


def _comparing(operation: arithmetic.Operator) -> Any:
    def method(self: _Operand, other: Any) -> Any:
        return compare(operation, self.number, other.number if type(other) is _Operand else other)

    return method


def _reflected(operation: arithmetic.Operator) -> Any:
    return lambda self, other: calculate(operation, other, self.number)


for _operation in _ORDERS.values():
    setattr(_Operand, f"__{_operation.__name__}__", _comparing(_operation))
for _name in ("and", "or", "xor", "lshift", "rshift", *(x.__name__ for x in ARITHMETIC.values())):
    setattr(_Operand, f"__r{_name}__", _reflected(getattr(operator, f"__{_name}__")))


class Hooks:
    callable = staticmethod(exact_version)

    @staticmethod
    def calculate(name: str, left: Any, right: Any) -> Any:
        return calculate(_OPERATORS[name], left, right)

    @staticmethod
    def unmatched() -> None:
        _unmatched.get([])[:] = [True]

    @staticmethod
    def operand(value: Any) -> Any:
        return _Operand(value) if is_number(value) else value


_add = functools.partial(calculate, operator.add)


def _sum(values: Iterable[Any], /, start: Any = 0) -> Any:
    return functools.reduce(_add, values, start)


def _product(values: Iterable[Any], /, start: Any = 1) -> Any:
    return functools.reduce(functools.partial(calculate, operator.mul), values, start)


def _accumulate(values: Iterable[Any], func: Any = None, *, initial: Any = None) -> Any:
    return itertools.accumulate(values, exact_version(func or _add), initial=initial)


def _ordering(function: Any) -> Any:
    def ordered(*values: Any, key: Any = None, **options: Any) -> Any:
        measure = exact_version(key) if key else lambda value: value
        return function(*values, key=lambda value: Hooks.operand(measure(value)), **options)

    return ordered


def _applying(function: Any) -> Any:
    return lambda applied, *values: function(exact_version(applied), *values)


_STAND_INS = {
    id(original): stand_in
    for original, stand_in in {
        **EXACT,
        sum: _sum,
        math.fsum: _sum,
        math.prod: _product,
        itertools.accumulate: _accumulate,
        **{each: _ordering(each) for each in (min, max, sorted)},
        **{each: _applying(each) for each in (map, filter, functools.reduce)},
        **{each: functools.partial(calculate, each) for each in ARITHMETIC.values()},
    }.items()
}
