"""What is known of a function before it runs: its names, its loops and its tail calls."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator
from functools import cached_property, lru_cache
from types import CodeType, FunctionType
from typing import Any

from knapfold.derive.reading.private import mangled
from knapfold.derive.reading.source import definition_of
from knapfold.errors import RuleError
from knapfold.runtime.named import NamedTuple

Comprehension = ast.GeneratorExp | ast.ListComp | ast.SetComp | ast.DictComp
Scope = ast.FunctionDef | ast.Lambda | Comprehension
Names = frozenset[str]

SOURCE = ".source"
"""The parameter by which a comprehension gets its first iterable."""

_UNREADABLE = ast.With | ast.ClassDef | ast.AsyncFunctionDef | ast.TryStar
_DRAINING = {"all", "any", "dict", "list", "max", "min", "next", "set", "sorted", "sum", "tuple"}
_KEPT_FUNCTIONS = 2048
_known: dict[tuple[CodeType, str], Syntax] = {}


def syntax_of(function: FunctionType) -> Syntax | None:
    """None where the source cannot be found."""
    code = function.__code__
    key = code, code.co_filename
    if (syntax := _known.get(key)) is None:
        if (definition := definition_of(function)) is None:
            return None
        if len(_known) >= _KEPT_FUNCTIONS:
            _known.clear()
        syntax = _known.setdefault(
            key, Syntax(mangled(definition, code.co_qualname), code.co_filename)
        )
    return syntax


class Place(NamedTuple):
    """A statement or expression of the user's."""

    syntax: Syntax
    node: Any

    def __str__(self) -> str:
        # The statements of a comprehension are not the user's words.
        is_made_up = isinstance(self.syntax.node, Comprehension) and isinstance(self.node, ast.stmt)
        text = _spelled(self.syntax.node if is_made_up else self.node)
        return f"`{text}`" if len(text) <= 70 else f"`{text[:67]}...`"

    def error(self, reason: str, remedy: str, kind: type[RuleError] = RuleError) -> RuleError:
        return kind(reason, remedy, self.syntax.file, self.node.lineno)


@lru_cache(maxsize=_KEPT_FUNCTIONS)
def _spelled(node: ast.AST) -> str:
    """Its first line, without the brackets that `unparse` adds to a call's only generator."""
    text = ast.unparse(node).splitlines()[0].rstrip(":")
    for each in ast.walk(node) if "((" in text else ():
        match each:
            case ast.Call(_, [ast.GeneratorExp() as only], []):
                inner = ast.unparse(only)
                text = text.replace(f"({inner})", inner)
    return text


class Variable(NamedTuple):
    """A name in a function, or a part of the tuple that it holds."""

    syntax: Syntax
    name: str
    site: Place | None = None
    """For a variable of `sum`, `max` and the like: the user's call."""
    part: tuple[int, ...] = ()

    def __str__(self) -> str:
        if self.site:
            return str(self.site)
        name = f"{self.syntax.name}(...)" if self.name == "return" else self.name
        return f"`{name}{''.join(f'[{index}]' for index in self.part)}`"

    @property
    def place(self) -> Place:
        """The last assignment, which for an accumulator is where it grows."""
        stores = [
            node
            for node in own_nodes(self.syntax.body)
            if isinstance(node, ast.Name) and node.id == self.name and _stores(node)
        ]
        last = max(stores, key=lambda node: node.lineno, default=self.syntax.node)
        return self.site or Place(self.syntax, last)


class Syntax:
    """A function, a lambda or a comprehension. The last is rewritten as a generator."""

    def __init__(self, node: Scope, file: str, parent: Syntax | None = None) -> None:
        self.node, self.file, self.parent = node, file, parent
        self.name: str = getattr(node, "name", "lambda")
        if parent and isinstance(node, Comprehension):
            self.name = parent.name
        self.arguments, self.body = _as_function(node)
        self.positional = [each.arg for each in self.arguments.posonlyargs + self.arguments.args]
        own = list(own_nodes(self.body))
        self.inner = {each: Syntax(each, file, self) for each in own if isinstance(each, Scope)}
        self.is_generator = any(isinstance(each, ast.Yield | ast.YieldFrom) for each in own)
        self.unreadable = next((each for each in own if isinstance(each, _UNREADABLE)), None)
        self.globals = _declared(own, ast.Global)
        self.nonlocals = _declared(own, ast.Nonlocal)
        if isinstance(node, Comprehension) and _walrus_targets(node):
            self.nonlocals = _walrus_targets(node) & self._used_outside()
        parameters = {x.arg for x in ast.iter_child_nodes(self.arguments) if type(x) is ast.arg}
        self.locals = sorted(
            (parameters | self.assigned(self.body)) - self.nonlocals - self.globals
        )
        self.free = sorted(self.mentioned(self.body) - {*self.locals} - self.globals)
        self.tail_calls = {
            call for each in own if isinstance(each, ast.Return) for call in _tails(each.value)
        }
        if any(isinstance(each, ast.Try) for each in own):
            self.tail_calls = set()
        self._variables: dict[Place | None, list[Variable]] = {}

    def _used_outside(self) -> Names:
        """The names that the enclosing function has anywhere but in this comprehension."""
        outer: Syntax = self
        while outer.parent and isinstance(outer.node, Comprehension):
            outer = outer.parent
        others = set(ast.walk(outer.node)) - set(ast.walk(self.node))
        names = (getattr(each, "id", None) or getattr(each, "arg", "") for each in others)
        return frozenset(names) | _declared(list(others), ast.Nonlocal)

    def variables(self, site: Place | None) -> list[Variable]:
        if site not in self._variables:
            self._variables[site] = [Variable(self, name, site) for name in self.locals]
        return self._variables[site]

    @cached_property
    def is_plain(self) -> bool:
        """Whether every parameter is positional."""
        return not (self.arguments.vararg or self.arguments.kwarg or self.arguments.kwonlyargs)

    @cached_property
    def indices(self) -> Names:
        """The names that stand between brackets."""
        nodes = ast.walk(self.node)
        slices = [each.slice for each in nodes if isinstance(each, ast.Subscript)]
        return frozenset(x.id for each in slices for x in ast.walk(each) if type(x) is ast.Name)

    @cached_property
    def writes_outside(self) -> bool:
        return bool(self.nonlocals) or any(each.writes_outside for each in self.inner.values())

    @cached_property
    def attributes(self) -> Names:
        return frozenset(x.attr for x in ast.walk(self.node) if isinstance(x, ast.Attribute))

    @cached_property
    def compared(self) -> frozenset[ast.expr]:
        """The expressions that are used for nothing but one comparison of order."""
        orders = ast.Lt | ast.LtE | ast.Gt | ast.GtE
        tests = [x for x in own_nodes(self.body) if isinstance(x, ast.Compare) and len(x.ops) == 1]
        return frozenset(
            y for x in tests if isinstance(x.ops[0], orders) for y in (x.left, *x.comparators)
        )

    @cached_property
    def discarded(self) -> frozenset[ast.expr]:
        """The expressions that are statements of their own."""
        return frozenset(x.value for x in own_nodes(self.body) if isinstance(x, ast.Expr))

    @cached_property
    def drained(self) -> frozenset[ast.expr]:
        """The expressions that a function such as `sum` reads at once, and for the last time."""
        calls = [x for x in own_nodes(self.body) if isinstance(x, ast.Call) and x.args]
        return frozenset(x.args[0] for x in calls if getattr(x.func, "id", "") in _DRAINING)

    def mentioned(self, nodes: Iterable[ast.AST]) -> Names:
        nodes = list(nodes)
        return self.read(nodes) | self.assigned(nodes)

    def read(self, nodes: Iterable[ast.AST]) -> Names:
        """The names that these nodes may read, through the functions that they define too."""
        names: set[str] = set()
        for node in own_nodes(nodes):
            if isinstance(node, ast.Name) and not _stores(node):
                names.add(node.id)
            elif isinstance(node, ast.AugAssign) and isinstance(node.target, ast.Name):
                names.add(node.target.id)
            elif isinstance(node, Scope):
                names.update(self.inner[node].free)
        return frozenset(names)

    def assigned(self, nodes: Iterable[ast.AST]) -> Names:
        return frozenset(name for node in own_nodes(nodes) for name in _bound_by(node))


def own_nodes(nodes: Iterable[ast.AST]) -> Iterator[ast.AST]:
    """These nodes and those below them, without what runs in an inner scope."""
    waiting = list(nodes)
    while waiting:
        node = waiting.pop()
        yield node
        if isinstance(node, Comprehension):
            waiting.append(node.generators[0].iter)
        elif isinstance(node, ast.FunctionDef | ast.Lambda):
            waiting += filter(None, [*node.args.defaults, *node.args.kw_defaults])
            waiting += getattr(node, "decorator_list", ())
        elif not isinstance(node, ast.ClassDef | ast.AsyncFunctionDef):
            waiting += ast.iter_child_nodes(node)


def _stores(node: ast.Name) -> bool:
    return not isinstance(node.ctx, ast.Load)


def _declared(nodes: list[ast.AST], kind: type[ast.Global | ast.Nonlocal]) -> Names:
    return frozenset(name for node in nodes if isinstance(node, kind) for name in node.names)


def _walrus_targets(node: ast.AST) -> Names:
    return frozenset(each.target.id for each in ast.walk(node) if isinstance(each, ast.NamedExpr))


def _bound_by(node: ast.AST) -> Iterable[str]:
    match node:
        case ast.Name(name) if _stores(node):
            return [name]
        case ast.FunctionDef(name) | ast.MatchAs(name=str(name)) | ast.MatchStar(str(name)):
            return [name]
        case ast.ExceptHandler(name=str(name)) | ast.MatchMapping(rest=str(name)):
            return [name]
        case ast.alias(name, alias):
            return [alias or name.partition(".")[0]]
    return _walrus_targets(node) if isinstance(node, Comprehension) else ()


def _tails(node: ast.expr | None) -> list[ast.Call]:
    """The calls whose result is the value of this expression."""
    match node:
        case ast.Call():
            return [node]
        case ast.IfExp(_, body, orelse):
            return _tails(body) + _tails(orelse)
        case ast.BoolOp(_, values):
            return _tails(values[-1])
    return []


def _as_function(node: Scope) -> tuple[ast.arguments, list[ast.stmt]]:
    if isinstance(node, ast.FunctionDef):
        return node.args, node.body
    if isinstance(node, ast.Lambda):
        return node.args, [ast.copy_location(ast.Return(node.body), node.body)]
    is_dict = isinstance(node, ast.DictComp)
    element: Any = ast.Tuple([node.key, node.value], ast.Load()) if is_dict else node.elt  # type: ignore[union-attr]
    body: ast.stmt = ast.Expr(ast.Yield(element))
    for clause in reversed(node.generators):
        for condition in reversed(clause.ifs):
            body = ast.If(condition, [body], [])
        source = ast.Name(SOURCE, ast.Load()) if clause is node.generators[0] else clause.iter
        body = ast.For(clause.target, source, [body], [])
    ast.fix_missing_locations(ast.copy_location(body, node))
    return ast.arguments([], [ast.arg(SOURCE)], None, [], [], None, []), [body]
