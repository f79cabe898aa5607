"""What a loop reads and changes, and the loop as a function of that."""

from __future__ import annotations

import ast
import copy
from collections import Counter
from collections.abc import Iterator
from functools import cached_property, lru_cache
from typing import Any

from knapfold.derive.reading.effects import CHANGING_METHODS
from knapfold.derive.reading.liveness import loops_of, read_first
from knapfold.derive.reading.syntax import SOURCE, Names, Scope, Syntax, own_nodes

Loop = ast.For | ast.While

_YIELDED = ".yielded"
_ADDING = frozenset(["append", "add", "extend", "update"])


@lru_cache(maxsize=1024)
def region_of(syntax: Syntax, loop: Loop) -> Region:
    return Region(syntax, loop)


class Region:
    def __init__(self, syntax: Syntax, loop: Loop) -> None:
        self._syntax, self._loop = syntax, loop
        self._parts = [loop.target if isinstance(loop, ast.For) else loop.test, *loop.body]
        self._nodes = list(own_nodes(self._parts))
        self.assigned, self.read = syntax.assigned(self._parts), syntax.read(self._parts)
        self.kinds = frozenset(map(type, self._nodes))
        self.jumps = frozenset(map(type, jumps_in(loop.body)))
        """Its own `break` and `continue`."""
        self.yields = not self.kinds.isdisjoint(_YIELDING)

    @cached_property
    def carried(self) -> tuple[str, ...]:
        """The names that it assigns, and that a later turn or later code may read."""
        if isinstance(self._loop, ast.While):
            return tuple(sorted(self.assigned))
        facts = loops_of(self._syntax)[self._loop]
        live = facts.at_head | facts.when_exhausted | facts.on_break | facts.always
        return tuple(sorted(self.assigned & live))

    @cached_property
    def temporaries(self) -> tuple[str, ...]:
        return tuple(sorted(self.assigned.intersection(self._syntax.locals) - {*self.carried}))

    @cached_property
    def inputs(self) -> tuple[str, ...]:
        """The variables of running functions that it only reads."""
        scope: Syntax | None = self._syntax
        known = set[str]()
        while scope:
            known, scope = known | {*scope.locals}, scope.parent
        return tuple(sorted((self.read - self.assigned) & known))

    @cached_property
    def _mentions(self) -> Counter[str]:
        names = Counter(x.id for x in self._nodes if isinstance(x, ast.Name))
        inner = (self._syntax.inner[x].free for x in self._nodes if isinstance(x, Scope))
        return names + Counter(name for free in inner for name in free)

    @cached_property
    def accumulators(self) -> dict[str, str]:
        """The names that are only added to, or raised or lowered: `sum`, `max` or `min`."""
        updates = [found for node in self._nodes if (found := _update(node))]
        hows = {name: {how for x, how, _ in updates if x == name} for name, _, _ in updates}
        return {
            name: how.pop()
            for name, how in hows.items()
            if len(how) == 1
            and self._mentions[name] == sum(times for x, _, times in updates if x == name)
        }

    @cached_property
    def changed(self) -> Names:
        """The names of the containers that it changes. An empty one stands for any other."""
        return frozenset(getattr(x, "id", "") for node in self._nodes for x in changed_by(node))

    @cached_property
    def attributes(self) -> Names:
        return frozenset(x.attr for x in self._nodes if isinstance(x, ast.Attribute))

    @cached_property
    def hands_on(self) -> bool:
        """Whether it assigns, returns or yields something as it is, which may be an element."""
        values = (x.value for x in self._nodes if isinstance(x, _HANDING))
        return any(isinstance(each, ast.Name | ast.Tuple | ast.IfExp) for each in values)

    @cached_property
    def looked_up(self) -> Names:
        """The names of the containers that it only takes subscripts of, if it takes every turn."""
        if ast.Break in self.jumps or ast.Return in self.kinds or self.yields:
            return frozenset()
        holders = (x.value for x in self._nodes if isinstance(x, ast.Subscript))
        uses = Counter(each.id for each in holders if isinstance(each, ast.Name))
        return frozenset(x for x in uses if uses[x] == self._mentions[x]) - self.changed

    @cached_property
    def commutes(self) -> bool:
        """Whether its turns can be taken in any order, if what it adds up are numbers."""
        returns = {_constant(x.value) for x in self._nodes if isinstance(x, ast.Return)}
        flags = {name for name in self.carried if self._is_flag(name)}
        lasting = self.accumulators.keys() & self.carried, self.changed, self.yields
        if ast.Break in self.jumps and (returns or any(lasting) or len(flags) > 1):
            return False
        if len(returns) > 1 or NotImplemented in returns or (returns and any(lasting[1:])):
            return False
        if all(lasting[1:]):  # What takes the values may stop before the last.
            return False
        is_local = self.assigned <= {*self._syntax.locals}
        is_free = {*self.carried} <= flags | self.accumulators.keys()
        is_sure = ast.Break not in self.jumps or self._breaks_with_flags(flags)
        return is_local and is_free and is_sure and all(map(self._is_only_added_to, self.changed))

    def _is_flag(self, name: str) -> bool:
        assignments = (x for x in self._nodes if isinstance(x, ast.Assign) and len(x.targets) == 1)
        values = [
            _constant(x.value) for x in assignments if getattr(x.targets[0], "id", "") == name
        ]
        is_constant = len({*values}) == 1 and NotImplemented not in values
        return is_constant and len(values) == self._mentions[name]

    def _breaks_with_flags(self, flags: set[str]) -> bool:
        """A `break` must not decide whether a flag is set, so each comes right after that."""
        blocks = [self._loop.body]
        blocks += [y for x in self._nodes if isinstance(x, ast.If) for y in (x.body, x.orelse)]
        before = [x[-2:-1] for x in blocks if x and isinstance(x[-1], ast.Break)]
        sure = [x for x in before if x and type(x[0]) is ast.Assign]
        breaks = sum(type(each) is ast.Break for each in self._nodes)
        return not flags or breaks == sum(self._syntax.assigned(x) == flags for x in sure)

    def _is_only_added_to(self, name: str) -> bool:
        additions = [each for each in self._nodes if getattr(_added_to(each), "id", None) == name]
        discards = [each for each in self._nodes if _discards_from(each) == name]
        return bool(name) and self._mentions[name] in (len(additions), len(discards))

    @cached_property
    def function(self) -> Syntax | None:
        """Of the source, the inputs and the carried names. None if it cannot stand alone.

        It returns whether it ended early, whether by a `return` and with what, what it yielded,
        and the carried names.
        """
        yields = [x for x in self._nodes if isinstance(x, ast.Yield | ast.YieldFrom)]
        statements = [x.value for x in self._nodes if isinstance(x, ast.Expr)]
        if not self.assigned <= {*self._syntax.locals} or not {*yields} <= {*statements}:
            return None
        # The loop may lie within such a function, whose list of what is yielded it then fills.
        taken = (each for each in self._syntax.locals if each.startswith(_YIELDED))
        ending = _Ending(self.carried, yielded := max(taken, key=len, default=_YIELDED) + "_")
        loop = copy.deepcopy(self._loop)
        loop.body = [ending.visit(each) for each in loop.body]
        loop.orelse = [ending.result(False, False, None)]
        if isinstance(loop, ast.For):
            loop.iter = ast.Name(SOURCE, ast.Load())
        node: Any = ast.parse(f"def {self._syntax.name.replace('lambda', 'f')}(): pass").body[0]
        node.args.args = [ast.arg(each) for each in (SOURCE, *self.inputs, *self.carried)]
        begin = ast.Assign([ast.Name(yielded, ast.Store())], ast.List([], ast.Load()))
        node.body = [begin, loop, ending.result(True, False, None)]
        ast.fix_missing_locations(ast.copy_location(node, self._loop))
        return Syntax(node, self._syntax.file)

    def is_read_first(self, name: str) -> bool:
        """Whether a turn may read a name before it assigns it."""
        node: Any = ast.parse("def turn(): pass").body[0]
        node.body = [self._loop]
        return name in read_first(Syntax(node, self._syntax.file))


_CONSTANT = ast.Constant | ast.UnaryOp | ast.unaryop | ast.Tuple | ast.Load
_HANDING = ast.Assign | ast.Return | ast.Yield
_YIELDING = frozenset([ast.Yield, ast.YieldFrom])


def jumps_in(statements: list[ast.stmt]) -> Iterator[ast.stmt]:
    """The `break` and `continue` that leave these statements."""
    for statement in statements:
        match statement:
            case ast.Break() | ast.Continue():
                yield statement
            case ast.For() | ast.While():
                yield from jumps_in(statement.orelse)
            case ast.If(_, body, orelse):
                yield from jumps_in(body + orelse)
            case ast.Try(body, handlers, orelse):
                yield from jumps_in(body + [x for each in handlers for x in each.body] + orelse)
            case ast.Match(_, cases):
                yield from jumps_in([each for case in cases for each in case.body])


def changed_by(node: ast.AST) -> Iterator[ast.expr]:
    """The containers and objects that a piece of syntax itself may change."""
    match node:
        case ast.Subscript(holder, _, ast.Store() | ast.Del()):
            yield holder
        case ast.Attribute(holder, _, ast.Store() | ast.Del()):
            yield holder
        case ast.Call(ast.Attribute(holder, name)) if name in CHANGING_METHODS:
            yield holder
        case ast.Call(ast.Attribute(_, name) | ast.Name(name), [holder, *_]):
            yield from [holder] * name.startswith(("heap", "insort"))


def _added_to(node: ast.AST) -> ast.expr | None:
    match node:
        case ast.Expr(ast.Call(ast.Attribute(holder, name))) if name in _ADDING:
            return holder
        case ast.AugAssign(ast.Subscript(holder), ast.Add() | ast.Sub()):
            return holder
    return None


def _discards_from(node: ast.AST) -> str | None:
    match node:
        case ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "discard"))):
            return name
    return None


def _update(node: ast.AST) -> tuple[str, str, int] | None:
    """The name, how it is updated, and how often that mentions it."""
    match node:
        case ast.AugAssign(ast.Name(name), ast.Add() | ast.Sub()):
            return name, "sum", 1
        case ast.Assign([ast.Name(name)], ast.BinOp(ast.Name(same), ast.Add() | ast.Sub())):
            return (name, "sum", 2) if name == same else None
        case ast.Assign([ast.Name(name)], ast.Call(ast.Name("max" | "min" as how), values, [])):
            is_among = len(values) > 1 and name in (getattr(each, "id", "") for each in values)
            return (name, how, 2) if is_among else None
    return None


def _constant(node: ast.expr | None) -> Any:
    is_constant = all(isinstance(x, _CONSTANT) for x in (ast.walk(node) if node else ()))
    return node and ast.dump(node) if is_constant else NotImplemented


class _Ending(ast.NodeTransformer):
    def __init__(self, carried: tuple[str, ...], yielded: str) -> None:
        self._carried, self._yielded = carried, yielded

    def result(self, is_over: bool, has_returned: bool, value: ast.expr | None) -> ast.stmt:
        names = ast.Tuple([ast.Name(each, ast.Load()) for each in self._carried], ast.Load())
        flags = ast.Constant(is_over), ast.Constant(has_returned)
        parts = [*flags, value or ast.Constant(None), ast.Name(self._yielded, ast.Load()), names]
        return ast.Return(ast.Tuple(parts, ast.Load()))

    def visit(self, node: ast.AST) -> Any:
        match node:
            case ast.Return(value):
                return ast.copy_location(self.result(True, True, value), node)
            case ast.Expr(ast.Yield(value) | ast.YieldFrom(value)):
                how = "append" if isinstance(node.value, ast.Yield) else "extend"
                method = ast.Attribute(ast.Name(self._yielded, ast.Load()), how, ast.Load())
                call = ast.Call(method, [value or ast.Constant(None)], [])
                return ast.copy_location(ast.Expr(call), node)
        return node if isinstance(node, Scope) else self.generic_visit(node)
