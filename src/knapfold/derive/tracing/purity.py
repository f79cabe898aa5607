"""That a loop which is left to Python changes nothing but what it has made, and ends.

Its arguments are shared by all the states that are explored, so a change would reach the others.
Each function of the user's is looked through before it first runs, however it is reached.
"""

from __future__ import annotations

import ast
from collections import Counter, deque
from collections.abc import Callable
from types import FunctionType
from typing import Any

import numpy as np

from knapfold.derive.arithmetic import ARITHMETIC
from knapfold.derive.plain.exact import Hooks
from knapfold.derive.plain.surroundings import mentions
from knapfold.derive.reading.effects import effect_of
from knapfold.derive.reading.source import is_library
from knapfold.derive.reading.syntax import Syntax, syntax_of
from knapfold.derive.tracing.regions import changed_by
from knapfold.derive.tracing.symbols import Untraceable

CHANGES_A_CONTAINER = "a loop that cannot be traced changes a container"

_MOST_TURNS = 1_000_000
_MUTABLE = list, set, dict, deque, np.ndarray
_DISPLAYS = ast.List | ast.Set | ast.Dict | ast.ListComp | ast.SetComp | ast.DictComp
_MAKERS = frozenset(["list", "set", "dict", "sorted", "Counter", "defaultdict", "deque"])


def _in_place(operate: Callable[..., Any]) -> Callable[..., Any]:
    """The syntax of `+=` does not tell whether it changes a container."""

    def hook(hooks: Hooks, left: Any, right: Any) -> Any:
        if type(left) is not int and isinstance(left, _MUTABLE):
            raise Untraceable(CHANGES_A_CONTAINER)
        return operate(hooks, left, right)

    return hook


class Pure(Hooks):
    """Each raises `Untraceable` before a change."""

    def __init__(self) -> None:
        self.turns = 0
        self._seen: set[FunctionType] = set()

    def step(self) -> bool:
        self.turns += 1
        if self.turns > _MOST_TURNS:
            raise Untraceable("a loop does not end")
        return True

    def rewritten(self, function: FunctionType) -> FunctionType:
        self._vet(function)
        return super().rewritten(function)

    def reads_marks(self, syntax: Syntax, function: FunctionType, *, is_loop: bool = False) -> bool:
        """Whether it or a function that it names may read a mark. Refuses any with an effect."""
        nodes = list(ast.walk(syntax.node))
        if syntax.globals or syntax.nonlocals or syntax.unreadable:
            raise Untraceable("a loop that cannot be traced has an effect")
        _refuse_changes(nodes, syntax, is_loop)
        words = syntax.attributes | {x.value for x in nodes if isinstance(x, ast.Constant)}
        reads = not words.isdisjoint(("mark", "marked"))
        for each in mentions(function):
            if each.name.partition(".")[0] in syntax.free:
                refuse_effect(each.value)
                reads |= self._vet(getattr(each.value, "__func__", each.value))
        return reads

    def _vet(self, value: Any) -> bool:
        if type(value) is not FunctionType or value in self._seen or is_library(value):
            return False
        if (syntax := syntax_of(value)) is None:
            raise Untraceable(f"the source of `{value.__name__}` cannot be found")
        self._seen.add(value)
        try:
            return self.reads_marks(syntax, value)
        except Untraceable:
            self._seen.remove(value)
            raise


for _name in (f"i{each.__name__}" for each in ARITHMETIC.values()):
    setattr(Pure, _name, _in_place(getattr(Hooks, _name)))


def refuse_effect(value: Any) -> None:
    if callable(value) and (effect := effect_of(value)):
        raise Untraceable(f"it {effect}")


def _refuse_changes(nodes: list[ast.AST], syntax: Syntax, is_loop: bool) -> None:
    """A loop may also change what it is given: its caller sees to that."""
    updated = [x for x in nodes if isinstance(x, ast.AugAssign)]
    stores = Counter(x.id for x in nodes if isinstance(x, ast.Name) and type(x.ctx) is ast.Store)
    stores.subtract(getattr(each.target, "id", "") for each in updated)
    stores.subtract(filter(None, map(_made_by, nodes)))
    given = {*syntax.positional}
    own = {name for name in syntax.locals if not stores[name]} - (set() if is_loop else given)
    changed = {getattr(each, "id", "") for node in nodes for each in changed_by(node)}
    by_bits = {x.target.id for x in updated if type(x.target) is ast.Name and _is_bitwise(x)}
    if not changed <= own or not by_bits <= own | (given if is_loop else set()):
        raise Untraceable(CHANGES_A_CONTAINER)


def _is_bitwise(node: ast.AugAssign) -> bool:
    """No hook sees these."""
    return type(node.op) not in ARITHMETIC


def _made_by(node: ast.AST) -> str | None:
    """The name to which it gives a value that nothing else refers to."""
    match node:
        case ast.Assign([ast.Name(name)], ast.Call(ast.Name(maker))):
            return name if maker in _MAKERS else None
        case ast.Assign([ast.Name(name)], value):
            return name if isinstance(value, _DISPLAYS | ast.Constant) else None
    return None
