"""`for` loops. Values are pushed into a loop, so a generator is just a call that feeds one.

A loop over the structure becomes a fold, together with the loops that it feeds.
"""

from __future__ import annotations

import ast
import operator
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from functools import partial
from typing import Any, NoReturn

from knapfold.derive.arithmetic import rational
from knapfold.derive.evaluation import (
    calls,
    descent,
    operators,
    prelude,
    separate,
    sequences,
    statements,
    tallied,
)
from knapfold.derive.evaluation.columns import Abstract
from knapfold.derive.evaluation.folds import DONE, Code, Exit, Fold, outcome_of
from knapfold.derive.evaluation.frames import BREAK, Frame, Returned
from knapfold.derive.evaluation.plan import EXACT, Control
from knapfold.derive.evaluation.runs import About, Exploration, Run
from knapfold.derive.evaluation.tracks import Brood, Rest, Stretch, Track
from knapfold.derive.evaluation.values import (
    ITEMS,
    NUMBERS,
    UP,
    At,
    Cell,
    Children,
    Counted,
    Item,
    Mapped,
    Node,
    Once,
    Position,
    Sliced,
    Stream,
    TalliedEntries,
    View,
    Zipped,
)
from knapfold.derive.reading.liveness import LoopFacts, loops_of
from knapfold.derive.reading.syntax import Place, Variable

_FEW_ITEMS = 14
_FEW_PICKED = 2
_MANY_STATES = 50
_ITEMS_IN_PAIRS = 500
_WIDEST_WINDOW = 24


class Leave(Control):
    """A loop ends early, from inside whatever was feeding it."""

    def __init__(self, loop: Loop, signal: Any) -> None:
        self.loop, self.signal = loop, signal


@dataclass(eq=False)
class Loop:
    frame: Frame
    node: ast.For

    @property
    def facts(self) -> LoopFacts:
        return loops_of(self.frame.syntax)[self.node]

    @property
    def site(self) -> tuple[ast.For, Place | None]:
        return self.node, self.frame.site

    def take(self, run: Run, value: Any) -> None:
        run.tick()
        statements.assign(run, self.frame, self.node.target, value)
        signal = statements.block(run, self.frame, self.node.body)
        if signal is BREAK or type(signal) is Returned:
            raise Leave(self, signal)

    def chain(self) -> list[Loop]:
        """This loop, the one that it feeds, and so on."""
        fed = self.frame.consumer if self.facts.yields else None
        return [self, *fed.chain()] if fed else [self]


def iterate(run: Run, values: Any, loop: Loop, is_all: bool = True) -> None:
    """Push each value into the loop. `is_all` says that it will get no others."""
    if isinstance(values, Once):
        values = sequences.use_up(run, values)
    if isinstance(values, Counted):
        run.plan.flag("whole groups", None)
    if isinstance(values, Sliced):
        values = sequences.trimmed(run, values)
    if isinstance(values, Stream):
        _drain(run, values, loop, is_all)
    elif isinstance(values, Children):
        _over_children(run, values, loop, is_all)
    elif isinstance(values, (View, Mapped, Zipped)):
        _over_list(run, values, loop, is_all)
    elif type(values) is range and _is_positional(run, values, loop):
        _over_positions(run, values, loop)
    elif isinstance(values, TalliedEntries):
        tallied.iterate(run, values, loop)
    elif rows := _picked(run, values):
        whole = View(ITEMS, 0, 1, run.layout.size)
        iterate(run, sequences.helper(run, prelude.picked, whole, rows), loop, is_all)
    elif separate.is_worth_it(run, values, loop):
        separate.take_one(run, list(values), loop)
    else:
        for value in plain_values(run, values):
            loop.take(run, value)


def plain_values(run: Run, values: Any) -> Iterator[Any]:
    values = operators.definite(run, values)
    if isinstance(values, Abstract):
        run.fail(TypeError(f"{'a tree' if type(values) is Node else 'this'} is not iterable"))
    if isinstance(values, Iterator) and id(values) not in run.owned:
        calls.refuse_side_effect(run, "uses up an iterator from outside the function")
    iterator = operators.natively(run, iter, values)
    while (value := operators.natively(run, next, iterator, iterator)) is not iterator:
        run.tick()
        yield value


def _drain(run: Run, stream: Stream, loop: Loop, is_all: bool) -> None:
    if not stream.is_list:
        sequences.use_up(run, stream)
    below = descent.first_child(run, stream.call)
    if below is None:
        calls.execute(run, stream.call, consumer=loop, feeds_all=is_all)
        return
    track = Brood(below, below + 1, run.row, is_call=True)
    fold_into(run, loop, False, track, stream.call, partial(_drain_here, loop), once=True)


def _drain_here(loop: Loop, run: Run, call: Any) -> None:
    calls.execute(run, call, consumer=loop, feeds_all=False)


def _over_children(run: Run, children: Children, loop: Loop, is_all: bool) -> None:
    where = children.where
    if _is_unrolled(run, loop):
        for child in sequences.listed(run, children):
            loop.take(run, child)
    elif where == ():
        track = Brood(children.start, children.stop, run.row)
        fold_into(run, loop, is_all, track, None, lambda run, _: loop.take(run, Node(())))
    elif isinstance(where, tuple) and where[0] != UP:
        track = Brood(where[0], where[0] + 1, run.row, is_call=True)
        again = partial(_again, loop, is_all)
        fold_into(run, loop, is_all, track, children, again, once=True)
    else:
        obstruct(run, "loops over the children of a node that is not below this one")


def _again(loop: Loop, is_all: bool, run: Run, values: Any) -> None:
    iterate(run, values, loop, is_all)


def _over_list(run: Run, values: Any, loop: Loop, is_all: bool) -> None:
    length, anchor = sequences.length(run, values), sequences.anchor(values)
    is_rest = anchor and type(length) is type(anchor[0]) is Position and anchor[1] == 1
    if is_rest and run.fold and descent.is_recursion(run) and run.fold.track.direction == 1:
        _over_rest(run, values, loop, is_all)
    elif _is_unrolled(run, loop) and separate.is_separable(run, loop):
        separate.take_one(run, list(elements(run, values)), loop)
    elif run.fold or run.group or anchor is None or _is_unrolled(run, loop):
        is_outermost, steps = not (run.fold or run.group), run.steps
        for value in elements(run, values):
            loop.take(run, value)
        if is_outermost and len(run.decisions) < _FEW_ITEMS:
            # That was work in proportion to the data, which no allowance for states should pay.
            run.steps = steps + (run.steps - steps) // max(length // 50, 1)
    elif length:
        first, stride = anchor
        track = Stretch(range(first, first + stride * length, stride))
        index = Position(1, -first) * rational(Fraction(1, stride))
        step = partial(_take_element, loop, index)
        fold_into(run, loop, is_all, track, values, step)


def _take_element(loop: Loop, index: Position, run: Run, values: Any) -> None:
    loop.take(run, sequences.element(run, values, index))


def elements(run: Run, values: Any) -> Iterator[Any]:
    """Each element on its own: of a window around the current item, or of a few fixed items."""
    length = sequences.length(run, values)
    if run.group and not run.fold:
        run.start_fold()
    if run.fold and sequences.anchor(values):
        if operators.holds(run, operator.gt, length, _WIDEST_WINDOW):
            obstruct(run, "goes over the list again for each item")
        track = run.fold.track
        is_strided = isinstance(track, Stretch) and abs(track.rows.step) > 1
        if is_strided and run.plan.has("positions", run.fold.code.site[0][0]):
            obstruct(run, "goes over blocks of the list")
    count = operators.definite(run, length)
    if type(length) is Position:
        values = sequences.around_here(run, values)
    return (sequences.element(run, values, index) for index in range(count))


def _over_rest(run: Run, values: Any, loop: Loop, is_all: bool) -> None:
    """Within a recursion, a loop over the rest of the list is one more recursion."""
    while sequences.is_filled(run, values):
        anchor = sequences.anchor(values)
        if anchor and anchor[0].offset > 0:
            descent.require_waiting(run)
            track = Rest(1, None if run.row is None else run.row + 1)
            fold_into(run, loop, is_all, track, values, partial(_again, loop, is_all), once=True)
            return
        loop.take(run, sequences.element(run, values, 0))
        values = sequences.sliced(run, values, slice(1, None))


def _is_positional(run: Run, numbers: range, loop: Loop) -> bool:
    """Whether these look like positions in the list. If they are not, the loop is unrolled."""
    if (
        run.fold
        or run.group
        or not run.layout.is_list
        or _is_unrolled(run, loop)
        or not numbers[1:]
    ):
        return False
    inside = range(-1, run.layout.size + 2)
    cells = [cell for _, _, cell in roots_of(loop.chain())]
    return numbers[0] in inside and numbers[-1] in inside and descent.reaches_list(run, cells)


def _over_positions(run: Run, numbers: range, loop: Loop) -> None:
    inside = range(run.layout.size)
    while numbers and numbers[0] not in inside:
        loop.take(run, numbers[0])
        numbers = numbers[1:]
    count = len(numbers)
    while count and numbers[count - 1] not in inside:
        count -= 1
    run.plan.flags["positions", loop.node] = None
    _over_list(run, View(NUMBERS, numbers.start, numbers.step, count), loop, False)
    for number in numbers[count:]:
        loop.take(run, number)


def _is_unrolled(run: Run, loop: Loop) -> bool:
    return run.plan.has("unrolled", loop.site)


def obstruct(run: Run, what: str) -> NoReturn:
    """The fold cannot go on. Taking its items one by one is right, if they are few."""
    error = run.place.error(
        f"{run.place} {what}, so no pass over the data can check it.",
        "Keep what it needs in a variable that one loop carries along, such as a count or a flag, "
        "or work it out before the loop.",
    )
    fold = run.fold
    if fold and isinstance(fold.code.site, tuple) and fold.code.closes:
        node, site = fold.code.site[0]
        is_few = run.layout.size <= _FEW_ITEMS or not run.layout.is_list
        is_few = is_few or (run.layout.size <= _ITEMS_IN_PAIRS and not any(fold.slots))
        if is_few or run.plan.has("positions", node):
            run.plan.obstacle, run.plan.pins = error, {}
            run.plan.flag("unrolled", (node, site))
    raise error


def unroll(fold: Fold | None) -> None:
    """If it is a loop over a list, have it take fixed items, one by one."""
    if fold and fold.code.closes and isinstance(fold.track, Stretch):
        plan, site = fold.exploration.plan, fold.code.site[0]
        plan.flags["in turn", site] = None
        plan.flag("unrolled", site)


def unroll_constant_loops(exploration: Exploration) -> None:
    """A loop that reads no mark has one path, however many states it seems to have."""
    for fold in exploration.folds.values():
        paths = [path for job in fold.steps.values() for path in job.paths]
        if len(fold.states) > _MANY_STATES and not any(x.answers(About.LEVEL) for x in paths):
            unroll(fold)


def _picked(run: Run, values: Any) -> frozenset[int] | None:
    """The rows of a list of fixed items in their order, which one pass can pick out."""
    if type(values) is not list or len(values) <= _FEW_PICKED or run.fold or run.group:
        return None
    rows = [x.where.row for x in values if type(x) is Item and type(x.where) is At]
    is_all = len(rows) == len(values) and run.layout.is_list
    return frozenset(rows) if is_all and all(map(operator.lt, rows, rows[1:])) else None


def roots_of(chain: list[Loop]) -> list[tuple[int, str, Cell]]:
    """The variables that the loops mention, each with its loop."""
    return [
        (depth, name, loop.frame.cells[name])
        for depth, loop in enumerate(chain)
        for name in loop.facts.names
        if name in loop.frame.cells
    ]


def fold_into(
    run: Run,
    loop: Loop,
    is_all: bool,
    track: Track,
    source: Any,
    step: Callable[[Run, Any], None],
    once: bool = False,
) -> None:
    """Run `step` on each item of the track, with `source` as it looks from there."""
    chain = loop.chain()
    place = chain[-1].frame.site or Place(chain[-1].frame.syntax, chain[-1].node)
    held = Cell(Variable(place.syntax, "", place), source)
    roots = roots_of(chain)
    cells = [*dict.fromkeys(cell for _, _, cell in roots), held]

    def body(run: Run) -> Exit | None:
        try:
            step(run, held.value)
        except Leave as leave:
            return _exit(chain, leave)
        return Exit(DONE) if once else None

    def live(how: Hashable) -> list[bool]:
        names = _live_names(chain, how, is_all)
        needed = {cell for depth, name, cell in roots if name in names[depth]}
        return [cell in needed or (cell is held and how is None) for cell in cells]

    def shared() -> set[int]:
        others = [x for each in chain for x in each.frame.cells.values() if x not in cells]
        outer = [*run.stack, *(run.fold.objects if run.fold else ()), *others]
        return set(map(id, descent.reachable(run, outer)))

    site = (*(each.site for each in chain), is_all, *_feeds(chain))
    assigned = [cell.variable for depth, name, cell in roots if name in chain[depth].facts.assigned]
    ending = outcome_of(
        run, Code(site, place, body, cells, assigned, live, not once, shared), track
    )
    if isinstance(ending.how, tuple):
        depth, returns = ending.how
        raise Leave(chain[depth], Returned(ending.value) if returns else BREAK)


def _feeds(chain: list[Loop]) -> list[bool]:
    return [each.frame.feeds_all for each in chain[:-1]]


def _exit(chain: list[Loop], leave: Leave) -> Exit:
    depth = chain.index(leave.loop)
    if leave.signal is BREAK:
        return Exit((depth, False))
    frame = leave.loop.frame
    return Exit((depth, True), leave.signal.value, Variable(frame.syntax, "return", frame.site))


def _live_names(chain: list[Loop], how: Any, is_all: bool) -> list[frozenset[str]]:
    """For each loop, the names that may still be read once the fold has ended in this way."""
    left, returns = how if isinstance(how, tuple) and type(how[0]) is int else (-1, False)
    is_exhausted = how == DONE and is_all
    found = []
    for depth, loop in enumerate(chain):
        facts = loop.facts
        names = facts.when_exhausted if is_exhausted else facts.at_head
        if depth <= left or (isinstance(how, tuple) and left < 0):
            names = facts.on_break if depth == left and not returns else frozenset()
            names |= facts.at_head if left < 0 and depth else frozenset()
        found.append(names | facts.always)
        is_exhausted = is_exhausted and facts.is_last and loop.frame.feeds_all
    return found


def level_at(run: Run, row: int) -> int:
    """The mark of one item of a list, as the function's caller sees it."""
    variable = Variable(run.syntax, "mark")
    run.plan.modes.setdefault(variable, EXACT)
    code = Code("mark", run.place, lambda run: Exit(DONE, run.level(), variable), (), closes=False)
    run.exploration.fused[run.place] = None
    level: int = outcome_of(run, code, Stretch(range(row, row + 1))).value
    return level
