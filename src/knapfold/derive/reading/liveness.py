"""Which variables a loop must remember. One that is written before it is next read is dead."""

from __future__ import annotations

import ast
from functools import lru_cache

from knapfold.derive.reading.syntax import Names, Scope, Syntax, own_nodes
from knapfold.runtime.named import NamedTuple


class LoopFacts(NamedTuple):
    names: tuple[str, ...]
    """What the body mentions."""
    assigned: Names
    at_head: Names
    when_exhausted: Names
    on_break: Names
    always: Names
    """What an inner function, a handler or an enclosing function may read at any time."""
    yields: bool
    is_last: bool
    """Whether the function ends when the loop does."""


@lru_cache(maxsize=2048)
def loops_of(syntax: Syntax) -> dict[ast.For, LoopFacts]:
    analysis = _Analysis(syntax)
    analysis.block(syntax.body, frozenset(), (frozenset(), frozenset()))
    return {loop: _facts(syntax, loop, *live) for loop, live in analysis.loops.items()}


@lru_cache(maxsize=2048)
def read_first(syntax: Syntax) -> Names:
    """The names that may be read before they are assigned."""
    return _Analysis(syntax).block(syntax.body, frozenset(), (frozenset(), frozenset()))


def _facts(syntax: Syntax, loop: ast.For, head: Names, done: Names, after: Names) -> LoopFacts:
    inside = [loop.target, *loop.body]
    nodes = set(own_nodes(inside))
    always = set(syntax.free)
    for node in own_nodes(syntax.body):
        if isinstance(node, ast.Try):
            always |= syntax.read([*node.handlers, *node.finalbody]) | syntax.mentioned(node.body)
        elif isinstance(node, Scope) and node not in nodes:
            always.update(syntax.inner[node].free if _runs_later(node) else ())
    yields = any(isinstance(node, ast.Yield | ast.YieldFrom) for node in nodes)
    names = tuple(sorted(syntax.mentioned(inside)))
    is_last = loop is syntax.body[-1] and not loop.orelse
    assigned = syntax.assigned(inside)
    return LoopFacts(names, assigned, head, done, after, frozenset(always), yields, is_last)


def _runs_later(node: Scope) -> bool:
    return isinstance(node, ast.FunctionDef | ast.Lambda | ast.GeneratorExp)


class _Analysis:
    """Each method gives the names that are live before its statements, from those live after."""

    def __init__(self, syntax: Syntax) -> None:
        self.syntax = syntax
        self.loops: dict[ast.For, tuple[Names, Names, Names]] = {}

    def block(self, body: list[ast.stmt], live: Names, jumps: tuple[Names, Names]) -> Names:
        """`jumps` has what is live after `break`, and after `continue`."""
        for statement in reversed(body):
            live = self._statement(statement, live, jumps)
        return live

    def _statement(self, node: ast.stmt, live: Names, jumps: tuple[Names, Names]) -> Names:
        read = self.syntax.read
        match node:
            case ast.Return() | ast.Raise():
                return read([node])
            case ast.Break() | ast.Continue():
                return jumps[isinstance(node, ast.Continue)]
            case ast.Assign(targets):
                return live.difference(*map(_certainly_bound, targets)) | read([node])
            case ast.AnnAssign(target, _, ast.expr()):
                return live - _certainly_bound(target) | read([node])
            case ast.If(test, body, orelse):
                return read([test]).union(*(self.block(b, live, jumps) for b in (body, orelse)))
            case ast.For() | ast.While():
                return self._loop(node, live, jumps)
            case ast.Match(subject, cases):
                for case in cases:
                    live |= self.block(case.body, live, jumps)
                tests = [part for case in cases for part in (case.pattern, case.guard) if part]
                return live | read([subject, *tests])
            case ast.Try(body, handlers, orelse, last):
                live |= read([node]) | jumps[0] | jumps[1]
                for part in (body, orelse, last, *(each.body for each in handlers)):
                    self.block(part, live, (live, live))
        return live | read([node])

    def _loop(self, node: ast.For | ast.While, after: Names, jumps: tuple[Names, Names]) -> Names:
        done = self.block(node.orelse, after, jumps)
        is_for = isinstance(node, ast.For)
        top: ast.expr = getattr(node, "target" if is_for else "test")
        head = done | self.syntax.read([top])
        bound = _certainly_bound(top) if is_for else frozenset()
        while (wider := head | (self.block(node.body, head, (after, head)) - bound)) != head:
            head = wider
        if isinstance(node, ast.While):
            return head
        self.loops[node] = head, done, after
        return head | self.syntax.read([node.iter])


def _certainly_bound(target: ast.expr) -> Names:
    match target:
        case ast.Name(name):
            return frozenset([name])
        case ast.Tuple(parts) | ast.List(parts):
            return frozenset().union(*map(_certainly_bound, parts))
    return frozenset()
