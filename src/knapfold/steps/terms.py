"""Arithmetic that adds to a graph: `kernels.building`, and the searches that it asks for.

What the simplifications aim at is that a sum stays a sum, whatever branches it passes through,
and that what is carried from item to item is a difference where only a difference matters.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from knapfold.kernels import opcodes as op
from knapfold.kernels.building import HUGE, ONE, ZERO, Builder, Term, constant, negation, scaled
from knapfold.steps.graph import Graph, in_python

__all__ = ["HUGE", "ONE", "ZERO", "Form", "Term", "Terms", "constant", "negation", "scaled"]

Form = dict[int, int]
"""A linear form: the factor of each node."""

_REACH = 12
"""How many additions back two sums are searched for a common part."""
_DEEPEST_GIVEN = 5
_UNFORESEEN = frozenset([op.MARK, op.CALL, op.FAILED, op.LOOKUP])
_BRANCHING = (op.MIN, op.MAX, op.SELECT)


class Terms(Builder):
    graph: Graph

    def __init__(self, watch: Callable[[int], None] | None = None) -> None:
        super().__init__(Graph(), watch)
        self._differences: dict[tuple[Any, ...], Term | None] = {}
        self._zeros: dict[tuple[int, int], dict[int, int]] = {}
        self._memories: dict[Hashable, dict[Any, Any]] = {}

    def remembered(self, purpose: Hashable) -> dict[Any, Any]:
        """A table for what has been worked out in this graph."""
        if (table := self._memories.get(purpose)) is None:
            table = self._memories[purpose] = {}
        return table

    @contextmanager
    def forgetting(self) -> Iterator[None]:
        """What is remembered within is not mixed with the rest."""
        before, self._memories = self._memories, {}
        try:
            yield
        finally:
            self._memories = before

    def note_zero(self, term: Term, test: Term) -> None:
        """The term is known to be zero wherever the test holds."""
        if term[1] and test[1] and not term[2] % term[1]:
            known = self._zeros.setdefault((test[0], (1 - test[2]) * test[1]), {})
            known[term[0]] = -term[2] // term[1]
            self.tellers.add(test[0])

    def note_parts(self, test: Term) -> None:
        """Where an "and" holds, so does each of its parts. Selects on the test then use that."""
        first, graph, known = (test[0], (1 - test[2]) * test[1]), self.graph, {}
        waiting = [first] if test[1] and first not in self._zeros else []
        for node, value in waiting:
            operation, operands, constants = graph.nodes[node]
            known[node] = value
            if operation == op.LINEAR and len(operands) == 1 and abs(constants[0]) == 1:
                waiting.append((operands[0], (value - constants[1]) * constants[0]))
            elif operation in (op.MIN, op.MAX):
                ends = graph.high if operation == op.MIN else graph.low
                waiting += [(x, value) for x in operands if ends[x] == value and x not in known]
        if known:
            self._zeros[first] = dict(sorted(known.items()))
            self.tellers.add(test[0])

    def mark(self, item: int, levels: int) -> int:
        return self.node(op.MARK, (), (item,), 0, levels - 1)

    def parameter(self, low: int, high: int) -> int:
        """A node that stands for any term within these bounds, in a `Template`."""
        return self.graph.append((op.CALL, (), (None,)), low, high, self.site)

    def looking_up(self, values: Sequence[int]) -> Callable[[int], Term]:
        """As `look_up`, for a table that is read more than once."""
        table = self.table(values)
        return lambda key: self.in_table(key, table)

    def call(
        self, function: Callable[..., Any], operands: Sequence[int], most: int | None = None
    ) -> int:
        """A Python function of nodes. It gives any value, or else one from 0 to `most`."""
        low, high = (-HUGE, HUGE) if most is None else (0, most)
        node = self.graph.append((op.CALL, tuple(operands), (function,)), low, high, self.site)
        if most is None:
            self.graph.loose.add(node)
        return node

    def reciprocal(self, term: Term) -> int:
        """Of a whole number; and of zero, zero. As its sign is known, dominance sees through it."""
        low = 0 if self.bounds(term)[0] >= 0 else -HUGE
        node = self.node(op.CALL, (self.node_of(term),), (_reciprocal,), low, HUGE)
        self.graph.loose.add(node)
        return node

    def failed(self, call: int) -> Term:
        return self.node(op.FAILED, (call,), (), 0, 1), 1, 0

    def or_zero(self, call: int) -> int:
        """A call's number, or 0 where it failed: arithmetic also runs on paths that skip it."""
        graph = self.graph
        zero = self.node(op.CALL, (), (int,), -HUGE, HUGE) if call in graph.loose else 0
        operands = self.failed(call)[0], zero, call
        return self.node(op.SELECT, operands, (), graph.low[call], graph.high[call])

    def select_object(self, test: Term, one: int, other: int) -> int:
        """As `select`, between nodes that need not be numbers."""
        return self.node(op.SELECT, (self.node_of(test), one, other), (), -HUGE, HUGE)

    def value_given(self, test: Term, term: Term) -> int | None:
        known = self._zeros.get((test[0], (1 - test[2]) * test[1]), {})

        def value(node: int, depth: int) -> int | None:
            operation, operands, constants = self.graph.nodes[node]
            if node in known or not depth or operation in _UNFORESEEN:
                return known.get(node)
            values = [value(each, depth - 1) for each in operands]
            if None not in values:
                return in_python(operation, constants)(*values)  # type: ignore[no-any-return]
            end = (self.graph.low if operation == op.MIN else self.graph.high)[node]
            return end if operation in (op.MIN, op.MAX) and end in values else None

        is_near = known and term[0] >= next(iter(known))
        found = value(term[0], _DEEPEST_GIVEN) if is_near else None
        return None if found is None else term[1] * found + term[2]

    def closer_bounds(self, node: int) -> tuple[int, int]:
        """Part by part, `level - level // 10` would seem to swing more at each step."""
        graph, form, scale, least, most = self.graph, {node: 1}, 1, 0, 0
        low, high = graph.low[node], graph.high[node]
        for _ in range(_REACH):
            if not form or (newest := max(form)) in graph.loose:
                break
            operation, operands, _ = graph.nodes[newest]
            if operation == op.LINEAR:
                ends: tuple[int, ...] = (self._expand(form, newest),)
            elif operation == op.DIV and (divisor := self._plain_divisor(*operands)):
                factor = form.pop(newest)
                form = _with({x: a * divisor for x, a in form.items()}, operands[0], factor)
                scale, least, most = scale * divisor, least * divisor, most * divisor
                ends = 0, factor * (1 - divisor)
            else:
                ends = self.bounds((newest, form.pop(newest), 0))
            least, most = least + min(ends), most + max(ends)
            parts = [self.bounds((x, a, 0)) for x, a in form.items()]
            low = max(low, -(-(least + sum(each[0] for each in parts)) // scale))
            high = min(high, (most + sum(each[1] for each in parts)) // scale)
        return low, high

    def _plain_divisor(self, dividend: int, divisor: int) -> int:
        """0 unless it is a positive constant, and divides a whole number."""
        graph = self.graph
        is_plain = graph.low[divisor] == graph.high[divisor] and dividend not in graph.loose
        return max(graph.low[divisor], 0) if is_plain else 0

    def _expand(self, form: Form, node: int) -> int:
        """Replace a sum in a form by its parts. Returns the constant that this leaves out."""
        _, operands, constants = self.graph.nodes[node]
        factor = form.pop(node, 0)
        for operand, times in zip(operands if factor else (), constants, strict=False):
            if total := form.pop(operand, 0) + factor * times:
                form[operand] = total
        return factor * constants[-1]  # type: ignore[no-any-return]

    def _sum(self, form: Form, offset: int = 0) -> Term:
        total = constant(offset)
        for node in sorted(form):
            total = self.add(total, (node, form[node], 0))
        return total

    def common_part(self, one: Term, other: Term) -> tuple[Term, Term, Term] | None:
        first, second, offsets = {one[0]: one[1]}, {other[0]: other[1]}, [one[2], other[2]]
        rests: tuple[Form, Form] = {}, {}
        for _ in range(_REACH):
            if not first or not second:
                break
            newest = max(*first, *second)
            if first.get(newest) == second.get(newest):
                common = {node: a for node, a in first.items() if second.get(node) == a}
                for rest, form in zip(rests, (first, second), strict=True):
                    rest.update({node: a for node, a in form.items() if node not in common})
                return self._sum(common), *map(self._sum, rests, offsets)  # type: ignore[return-value]
            for side, form in enumerate((first, second)):
                if self.graph.nodes[newest][0] == op.LINEAR:
                    offsets[side] += self._expand(form, newest)
                elif newest in form:
                    rests[side][newest] = form.pop(newest)
        return None

    def difference(self, one: Term, other: Term) -> Term | None:
        found = self._difference({one[0]: one[1], other[0]: -other[1]}, _REACH)
        return found and scaled(found, 1, one[2] - other[2])

    def _difference(self, form: Form, reach: int) -> Term | None:
        """A form whose sums cancel once they are moved inside its extremes and selects.

        `max(peak, level) - level` is `max(peak - level, 0)`, which needs neither of the two if the
        step before was rewritten too. None if nothing cancels within reach.
        """
        rest: Form = {}
        offset = 0
        for spent in range(reach):
            if not form:
                return self._sum(rest, offset)
            # Marks are numbered first, though each is as new as the sum that it goes into.
            marks = [x for x in form if len(form) > 2 and self.graph.nodes[x][0] == op.MARK]
            newest = max(marks or form)
            operation = self.graph.nodes[newest][0]
            if operation == op.LINEAR:
                offset += self._expand(form, newest)
            elif operation in _BRANCHING and (inside := self._inside(form, reach - spent - 1)):
                return self.add(inside, self._sum(rest, offset))
            elif len(form) > 2:
                _with(rest, newest, form.pop(newest))  # A mark may come up again.
            else:
                return None
        return None

    def _inside(self, form: Form, reach: int) -> Term | None:
        """The form as one extreme or select like its newest node, if a branch then cancels."""
        key = tuple(sorted(form.items()))
        (node, factor), others = key[-1], dict(key[:-1])
        sign = 1 if factor > 0 else -1
        key = tuple([(each, sign * times) for each, times in key])
        if others and key not in self._differences:
            self._differences[key] = None
            operation, operands, _ = self.graph.nodes[node]
            forms = [_with(dict(key[:-1]), each, abs(factor)) for each in operands[-2:]]
            self._step_back(forms, operands[-2:], key[0][0])
            found = [self._difference(dict(each), reach // 2) for each in forms]
            if any(found):
                one, other = (x or self._sum(y) for x, y in zip(found, forms, strict=True))
                self._differences[key] = (
                    self.branch((operands[0], 1, 0), one, other)
                    if operation == op.SELECT
                    else self.extreme(one, other, operation == op.MIN)
                )
        inside = self._differences.get(key)
        return inside and scaled(inside, sign)

    def _step_back(self, forms: list[Form], branches: tuple[int, ...], level: int) -> None:
        """If one branch is a sum, the other is compared with that sum as it was a step before.

        Where all the sums were made before all the extremes, the order of nodes does not tell so.
        """
        nodes = self.graph.nodes
        if nodes[level][0] != op.LINEAR or len(nodes[level][1]) != 2:
            return
        bases = [self._unscaled(each) for each in branches]
        for form, own, other in zip(forms, bases, reversed(bases), strict=True):
            is_older = level not in map(self._unscaled, nodes[own][1])
            if other == level < own and is_older and not nodes[level][2][-1]:
                self._expand(form, level)

    def _unscaled(self, node: int) -> int:
        operation, operands, _ = self.graph.nodes[node]
        return operands[0] if operation == op.LINEAR and len(operands) == 1 else node


def _reciprocal(number: int) -> Fraction | int:
    return Fraction(1, number) if number else 0


def _with(form: Form, node: int, factor: int) -> Form:
    if total := form.pop(node, 0) + factor:
        form[node] = total
    return form
