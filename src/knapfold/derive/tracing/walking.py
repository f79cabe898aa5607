"""`while` loops that walk along an index, or that work off a stack or a queue.

Paths that have taken different numbers of turns cannot be merged turn by turn. So they are merged
by where they stand: all that have come to one index go on together, and each entry of a stack is
taken on the paths that pushed it.
"""

from __future__ import annotations

import ast
from collections import deque
from collections.abc import Callable
from dataclasses import field
from functools import lru_cache, partial
from typing import Any, NamedTuple

from knapfold.derive.reading.syntax import Syntax, own_nodes
from knapfold.derive.tracing import chains, containers, folds, methods
from knapfold.derive.tracing.executing import Executor
from knapfold.derive.tracing.foreign import by_key
from knapfold.derive.tracing.regions import jumps_in, region_of
from knapfold.derive.tracing.snapshots import Snapshot
from knapfold.derive.tracing.symbols import Box, Chain, Frame, Series, Truth, Untraceable
from knapfold.derive.tracing.truths import both, either
from knapfold.runtime.deferred import dataclass

Block = list[ast.stmt]


@dataclass(eq=False)
class Head:
    """The top of a loop, with all that follows up to the next top. None stands for the end."""

    index: str
    sign: int
    body: Block = field(default_factory=list)


class Goto(ast.stmt):
    """The last statement of every path through a head's body."""

    head: Head | None


class _Jumps(NamedTuple):
    on_continue: Block
    on_break: Block


class _Tangled(Exception):
    """A jump stands in a statement that cannot be taken apart."""


@lru_cache(maxsize=1024)
def head_of(syntax: Syntax, loop: ast.While) -> Head | None:
    """None unless the loop walks along an index."""
    try:
        return _head(syntax, loop, [_goto(loop, None)], None) if _index(syntax, loop) else None
    except _Tangled:
        return None


def _index(syntax: Syntax, loop: ast.While) -> str | None:
    """A name that the test reads and the body moves. Some such name must be used as a subscript."""
    moved = syntax.read([loop.test]) & syntax.assigned(loop.body) & {*syntax.locals}
    sizes = (x for x in ast.walk(loop.test) if isinstance(x, ast.Compare))
    first = (getattr(y, "id", "") for x in sizes for y in ast.walk(x))
    is_walk = not syntax.indices.isdisjoint(syntax.assigned(loop.body))
    return next((each for each in first if each in moved), None) if is_walk else None


def _goto(place: ast.stmt, head: Head | None) -> Goto:
    goto = ast.copy_location(Goto(), place)
    goto.head = head
    return goto


def _head(syntax: Syntax, loop: ast.While, after: Block, outer: _Jumps | None) -> Head:
    index = _index(syntax, loop) or ""
    moves = (x for x in own_nodes(loop.body) if isinstance(x, ast.AugAssign))
    falls = any(getattr(x.target, "id", "") == index and type(x.op) is ast.Sub for x in moves)
    head = Head(index, -1 if falls else 1)
    again: Block = [_goto(loop, head)]
    turn = _threaded(syntax, loop.body, again, _Jumps(again, after))
    ending = _threaded(syntax, loop.orelse, after, outer)
    head.body.append(ast.copy_location(ast.If(loop.test, turn, ending), loop))
    return head


def _threaded(syntax: Syntax, block: Block, after: Block, jumps: _Jumps | None) -> Block:
    """The statements and those after them, with each jump and each inner walk as a `Goto`."""
    for at, statement in enumerate(block):
        if not _has_walk(syntax, statement) and not any(jumps_in([statement])):
            continue
        rest = partial(_threaded, syntax, block[at + 1 :], after, jumps)
        match statement:
            case ast.Break() | ast.Continue() if jumps:
                tail = jumps[isinstance(statement, ast.Break)]
            case ast.If():
                following = rest()
                sides = statement.body, statement.orelse
                one, other = (_threaded(syntax, each, following, jumps) for each in sides)
                tail = [ast.copy_location(ast.If(statement.test, one, other), statement)]
            case ast.While() if _index(syntax, statement):
                tail = [_goto(statement, _head(syntax, statement, rest(), jumps))]
            case _:
                raise _Tangled
        return block[:at] + tail
    return block + after


def _has_walk(syntax: Syntax, statement: ast.stmt) -> bool:
    if isinstance(statement, ast.If):
        return any(_has_walk(syntax, each) for each in statement.body + statement.orelse)
    return isinstance(statement, ast.While) and bool(_index(syntax, statement))


class Walk:
    """One run of a nest of such loops. The paths share one state, as each is at one head."""

    _MOST_AT_ONE_INDEX = 8

    def __init__(self, run: Executor, frame: Frame) -> None:
        self._run, self._frame, self._began = run, frame, run.now()
        self._waiting: dict[tuple[int, Head], Truth] = {}
        self._index: int | None = None
        self._depth, self._has_ended = 0, False

    def start(self, head: Head) -> None:
        run, waiting, open_steps = self._run, self._waiting, 0
        self.go_to(head)
        while waiting:
            run.spend(1 + len(waiting) // 8)
            self._index, at = key = min(waiting, key=lambda each: head.sign * each[0])
            truth = waiting.pop(key)
            run.follow(open_steps := open_steps + bool(waiting))
            run.given(truth if waiting or self._has_ended else True, self._enter, at, key[0])

    def go_to(self, head: Head | None) -> None:
        if head is None:
            self._has_ended = True
        else:
            by_key(
                self._run,
                self._run.on_name(ast.Name(head.index), self._frame),
                partial(self._arrive, head),
            )

    def _arrive(self, head: Head, index: Any) -> None:
        """What follows at the same index is run at once, while all that the path knows is known."""
        if type(index) is not int:
            raise Untraceable("an index is not a whole number")
        if index == self._index and self._depth < self._MOST_AT_ONE_INDEX:
            self._enter(head, index)
        else:
            truths = self._waiting.get((index, head), False), self._run.truth_since(self._began)
            self._waiting[index, head] = either(self._run.terms, *truths)

    def _enter(self, head: Head, index: int) -> None:
        self._depth += 1
        try:
            self._run.assign_name(head.index, index, self._frame)
            self._run.execute(head.body, self._frame)
        finally:
            self._depth -= 1


class Worklist(NamedTuple):
    name: str
    is_stack: bool


@lru_cache(maxsize=1024)
def worklist_of(syntax: Syntax, loop: ast.While) -> Worklist | None:
    """None unless each turn first takes an entry from a list, and then only adds to that."""
    match loop.test:
        case ast.Name(name) | ast.Call(ast.Name("len"), [ast.Name(name)]):
            pass
        case ast.Compare(
            ast.Call(ast.Name("len"), [ast.Name(name)]), [ast.Gt()], [ast.Constant(0)]
        ):
            pass
        case _:
            return None
    match loop.body[0]:
        case ast.Assign(_, ast.Call(ast.Attribute(ast.Name(same), how), index)) if same == name:
            taking = how, *map(ast.unparse, index)
        case _:
            return None
    nodes, rest = list(own_nodes(loop.body[1:])), region_of(syntax, loop)
    mentions = sum(getattr(each, "id", "") == name for each in nodes)
    is_private = name not in syntax.positional and all(
        name not in x.free for x in syntax.inner.values()
    )
    if (
        ast.Break in rest.jumps
        or any(type(each) is ast.Try for each in own_nodes(syntax.body))
        or not is_private
        or mentions != sum(_adds_to(x) == name for x in nodes)
    ):
        return None
    return Worklist(name, _TAKES_THE_LAST[taking]) if taking in _TAKES_THE_LAST else None


_TAKES_THE_LAST = {("pop",): True, ("pop", "-1"): True, ("pop", "0"): False, ("popleft",): False}


def _adds_to(node: ast.AST) -> str | None:
    match node:
        case ast.Expr(ast.Call(ast.Attribute(ast.Name(name), "append" | "extend"))):
            return name
        case ast.AugAssign(ast.Name(name), ast.Add()):
            return name
    return None


def work_off(run: Executor, frame: Frame, worklist: Worklist, turn: Callable[[], None]) -> bool:
    """Each turn gets a list of just its entry. False if the loop must be run as it is written."""
    whole = frame.slots.get(worklist.name)
    if not (type(whole) is Series or (type(whole) is Box and whole.longest is None)):
        return False
    if whole in Snapshot(
        [frame.function, *(y for x, y in frame.slots.items() if x != worklist.name)]
    ):
        return False

    def entries(holder: Any) -> list[chains.Guarded]:
        if type(content := containers.content_of(run, holder)) is not Chain:
            raise Untraceable("a library fills a stack")
        return chains.guarded(run.terms, folds.in_order(content))

    def take(guard: Truth, entry: Any) -> None:
        own = run.call(deque if type(whole) is Box else list, (entry,))
        run.assign_name(worklist.name, own, frame)
        with run.visiting(entry if isinstance(entry, tuple) else (entry,)):
            turn()
        backlog.extend((both(run.terms, guard, x), y) for x, y in entries(own))
        run.assign_name(worklist.name, whole, frame)

    backlog = deque(entries(whole))
    methods.call_method(run, whole, "clear")
    while backlog:
        run.spend()
        guard, entry = backlog.pop() if worklist.is_stack else backlog.popleft()
        run.given(guard, take, guard, entry)
    return True
