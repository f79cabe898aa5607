"""Arithmetic that adds to a graph, and simplifies as it goes.

A *term* `(node, factor, offset)` is `factor * node + offset`, so scaling and shifting add no node.
What the simplifications aim at is that a sum stays a sum, whatever branches it passes through,
and that what is carried from item to item is a difference where only a difference matters.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Sequence
from typing import Any

from knapfold.kernels import opcodes as op
from knapfold.steps.graph import HUGE, Entries, Graph, Node, in_python

Term = tuple[int, int, int]
Form = dict[int, int]
"""A linear form: the factor of each node."""

ZERO, ONE = (0, 0, 0), (0, 0, 1)

_REACH = 12
"""How many additions back two sums are searched for a common part."""
_MOST_BITS = 250_000
"""Squaring doubles the digits of a bound, so a few dozen steps would fill the memory."""
_NODES_A_WATCH = 4096
_DEEPEST_GIVEN = 5
_UNFORESEEN = frozenset([op.MARK, op.CALL, op.FAILED, op.LOOKUP])
_BRANCHING = (op.MIN, op.MAX, op.SELECT)


def constant(value: int) -> Term:
    return 0, 0, value


def scaled(term: Term, factor: int, offset: int = 0) -> Term:
    return (term[0], term[1] * factor, term[2] * factor + offset) if factor else (0, 0, offset)


def negation(test: Term) -> Term:
    return test[0], -test[1], 1 - test[2]


class Terms:
    """Builds one graph. Equal operations share a node. A test is a term that is 0 or 1."""

    def __init__(self, watch: Callable[[int], None] | None = None) -> None:
        """`watch` is told now and then how many nodes were added."""
        self.graph, self.site, self._watch = Graph(), -1, watch
        self._known: dict[Node, int] = {self.graph.nodes[0]: 0}
        self._tables: dict[tuple[int, ...], Entries] = {}
        self._compared: dict[Term, tuple[Term, Term]] = {}
        self._differences: dict[tuple[Any, ...], Term | None] = {}
        self._extremes: dict[Term, tuple[Any, ...]] = {}
        self._zeros: dict[tuple[int, int], dict[int, int]] = {}
        self._tellers: set[int] = set()
        self._memories: dict[Hashable, dict[Any, Any]] = {}

    def remembered(self, purpose: Hashable) -> dict[Any, Any]:
        """A table for what has been worked out in this graph."""
        if (table := self._memories.get(purpose)) is None:
            table = self._memories[purpose] = {}
        return table

    def note_zero(self, term: Term, test: Term) -> None:
        """The term is known to be zero wherever the test holds."""
        if term[1] and test[1] and not term[2] % term[1]:
            known = self._zeros.setdefault((test[0], (1 - test[2]) * test[1]), {})
            known[term[0]] = -term[2] // term[1]
            self._tellers.add(test[0])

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
            self._tellers.add(test[0])

    def bounds(self, term: Term) -> tuple[int, int]:
        node, factor, offset = term
        low, high = factor * self.graph.low[node] + offset, factor * self.graph.high[node] + offset
        return (low, high) if factor >= 0 else (high, low)

    def node_of(self, term: Term) -> int:
        node, factor, offset = term
        if not factor:
            return self._node(op.LINEAR, (), (offset,), offset, offset)
        if factor == 1 and not offset:
            return node
        return self._node(op.LINEAR, (node,), (factor, offset), *self.bounds(term))

    def mark(self, item: int, levels: int) -> int:
        return self._node(op.MARK, (), (item,), 0, levels - 1)

    def add(self, one: Term, other: Term) -> Term:
        (x, a, c), (y, b, d) = (one, other) if one[0] <= other[0] else (other, one)
        if not a or x == y:
            return (y, a + b, c + d) if a + b else (0, 0, c + d)
        common = math.gcd(a, b) if a > 0 else -math.gcd(a, b)
        a, b, ends = a // common, b // common, (self.graph.low, self.graph.high)
        low, high = a * ends[0][x] + b * ends[b < 0][y], a * ends[1][x] + b * ends[b > 0][y]
        return self._node(op.LINEAR, (x, y), (a, b, 0), low, high), common, c + d

    def subtract(self, one: Term, other: Term) -> Term:
        """Without what the two have in common."""
        if one[1] and other[1]:
            _, one, other = self._split(one, other)
        if one[1] and other[1] and one[0] != other[0]:
            found = self._difference({one[0]: one[1], other[0]: -other[1]}, _REACH)
            if found is not None:
                return scaled(found, 1, one[2] - other[2])
        return self.add(one, scaled(other, -1))

    def multiply(self, one: Term, other: Term) -> Term:
        if not one[1] or not other[1]:
            return scaled(one, other[2]) if one[1] else scaled(other, one[2])
        (x, a), (y, b) = sorted([self._primitive(one), self._primitive(other)])
        low, high = self.graph.low, self.graph.high
        corners = [p * q for p in (low[x], high[x]) for q in (low[y], high[y])]
        if max(each.bit_length() for each in corners) > _MOST_BITS:
            raise OverflowError(f"a product may have more than {_MOST_BITS:,} bits")
        least = max(min(corners), 0) if x == y else min(corners)
        return self._node(op.MUL, (x, y), (), least, max(corners)), a * b, 0

    def divide(self, one: Term, other: Term) -> Term:
        """Rounded down. The caller sees to a divisor of zero."""
        common = math.gcd(*one[1:], *other[1:]) or 1
        one, other = ((node, a // common, c // common) for node, a, c in (one, other))
        (low, high), divisor, is_whole = self.bounds(one), other[2], one[0] not in self.graph.loose
        if other[1] or not divisor:
            size = HUGE if other[0] in self.graph.loose else max(-low, high) + (not is_whole)
            low, high = 0 if low >= 0 <= self.bounds(other)[0] else -size, size
        elif is_whole and not one[1] % divisor:
            return one[0], one[1] // divisor, one[2] // divisor
        else:
            low, high = sorted((low // divisor, high // divisor))
        return self._operation(op.DIV, (one, other), low, high)

    def remainder(self, one: Term, other: Term) -> Term:
        low, high = self.bounds(other)
        return self._operation(op.MOD, (one, other), min(low, 0), max(high, 0))

    def extreme(self, one: Term, other: Term, is_least: bool) -> Term:
        """The lesser of two terms, or the greater."""
        (low, high), (least, most) = self.bounds(one), self.bounds(other)
        if one[:2] == other[:2]:
            return one if (one[2] <= other[2]) == is_least else other
        if high <= least or most <= low:
            return one if (high <= least) == is_least else other
        pick, operation = (min, op.MIN) if is_least else (max, op.MAX)
        term = self._either(operation, (), one, other, pick(low, least), pick(high, most))
        self._extremes[term] = is_least, one, other
        return term

    def at_most(self, one: Term, other: Term) -> Term:
        node, factor, offset = gap = self.subtract(one, other)
        low, high = self.bounds(gap)
        if high <= 0 or low > 0:
            return ONE if high <= 0 else ZERO
        if node in self.graph.loose:
            test = self._node(op.AT_MOST, (self.node_of(gap),), (0,), 0, 1), 1, 0
        elif factor > 0:
            test = self._up_to(node, -offset // factor)
        else:
            test = negation(self._up_to(node, (offset - 1) // -factor))
        self._compared[test] = one, other
        return test

    def equal(self, one: Term, other: Term) -> Term:
        node, factor, offset = gap = self.subtract(one, other)
        low, high = self.bounds(gap)
        if node in self.graph.loose:
            return self._node(op.EQUAL, (self.node_of(gap),), (0,), 0, 1), 1, 0
        if not factor or low > 0 or high < 0 or offset % factor:
            return ONE if low == high == 0 else ZERO
        value = -offset // factor
        if value == self.graph.low[node]:
            return self._up_to(node, value)
        if value == self.graph.high[node]:
            return negation(self._up_to(node, value - 1))
        return self._node(op.EQUAL, (node,), (value,), 0, 1), 1, 0

    def select(self, test: Term, one: Term, other: Term) -> Term:
        """`one if test else other`."""
        if not test[1] or one == other:
            return one if test[2] or one == other else other
        compared = self._compared.get(test) or self._compared.get((test[0], -test[1], 1 - test[2]))
        if compared and compared in ((one, other), (other, one)):
            is_least = (compared == (one, other)) == (test in self._compared)
            return self.extreme(one, other, is_least)
        if one[1] and other[1] and (grown := self._as_extreme(test, one, other)):
            return grown
        common, one, other = self._split(one, other)
        return self.add(common, self._select(test, one, other))

    def _as_extreme(self, test: Term, one: Term, other: Term) -> Term | None:
        """`max(best, x) if test else best` is the max of `best` and of `x` or nothing."""
        if one not in self._extremes and other not in self._extremes:
            return None
        for truth, new, old in (test, one, other), (negation(test), other, one):
            is_least, *sides = self._extremes.get(new, (False,))
            if old in sides and old[0] not in self.graph.loose:
                nothing = constant(self.bounds(old)[is_least])
                return self.extreme(
                    old, self.select(truth, sides[sides[0] == old], nothing), is_least
                )
        return None

    def look_up(self, key: int, values: Sequence[int]) -> Term:
        """`values[key]`."""
        return self.looking_up(values)(key)

    def looking_up(self, values: Sequence[int]) -> Callable[[int], Term]:
        """The same, for a table that is read more than once."""
        first, step = values[0], values[1 % len(values)] - values[0]
        if all(value == first + step * index for index, value in enumerate(values)):
            return lambda key: scaled((key, 1, 0), step, first)
        common = math.gcd(*values)
        units = tuple([value // common for value in values])
        table = self._tables.setdefault(units, Entries(units, min(units), max(units)))
        ends = table.low, table.high
        return lambda key: (self._node(op.LOOKUP, (key,), (table,), *ends), common, 0)

    def call(
        self, function: Callable[..., Any], operands: Sequence[int], most: int | None = None
    ) -> int:
        """A Python function of nodes. It gives any value, or else one from 0 to `most`."""
        low, high = (-HUGE, HUGE) if most is None else (0, most)
        node = self.graph.append((op.CALL, tuple(operands), (function,)), low, high, self.site)
        if most is None:
            self.graph.loose.add(node)
        return node

    def failed(self, call: int) -> Term:
        return self._node(op.FAILED, (call,), (), 0, 1), 1, 0

    def or_zero(self, call: int) -> int:
        """A call's number, or 0 where it failed: arithmetic also runs on paths that skip it."""
        graph = self.graph
        zero = self._node(op.CALL, (), (int,), -HUGE, HUGE) if call in graph.loose else 0
        operands = self.failed(call)[0], zero, call
        return self._node(op.SELECT, operands, (), graph.low[call], graph.high[call])

    def select_object(self, test: Term, one: int, other: int) -> int:
        """As `select`, between nodes that need not be numbers."""
        return self._node(op.SELECT, (self.node_of(test), one, other), (), -HUGE, HUGE)

    def _node(
        self, operation: int, operands: tuple[int, ...], constants: Any, low: int, high: int
    ) -> int:
        key, graph = (operation, operands, constants), self.graph
        if (node := self._known.get(key)) is None:
            node = self._known[key] = graph.append(key, low, high, self.site)
            if not node % _NODES_A_WATCH and self._watch:
                self._watch(_NODES_A_WATCH)
            if graph.loose and operation in _CLOSED and not graph.loose.isdisjoint(operands):
                graph.loose.add(node)
                graph.low[node], graph.high[node] = min(low, -HUGE), max(high, HUGE)
        return node

    def _operation(self, operation: int, operands: tuple[Term, ...], low: int, high: int) -> Term:
        if low == high:
            return constant(low)
        return self._node(operation, tuple(map(self.node_of, operands)), (), low, high), 1, 0

    def _primitive(self, term: Term) -> tuple[int, int]:
        """A node, and the factor by which it gives the term."""
        common = math.gcd(*term[1:]) if term[2] else term[1]
        return self.node_of((term[0], term[1] // common, term[2] // common)), common

    def _up_to(self, node: int, limit: int) -> Term:
        if self.graph.high[node] - self.graph.low[node] == 1:
            return node, -1, limit + 1
        return self._node(op.AT_MOST, (node,), (limit,), 0, 1), 1, 0

    def _select(self, test: Term, one: Term, other: Term) -> Term:
        if not one[1] and not other[1]:
            return scaled(test, one[2] - other[2], other[2])
        if test[0] in self._tellers and not (one[1] and other[1]):
            taken, varying, fixed = (test, other, one) if other[1] else (negation(test), one, other)
            if self._value_given(taken, varying) == fixed[2]:
                return varying
        (low, high), (least, most) = self.bounds(one), self.bounds(other)
        if low >= 0 <= least and high <= 1 >= most and not (one[1] and other[1]):
            # "And" and "or" are extremes, which the passes see through.
            test, one, fixed = (test, one, other) if one[1] else (negation(test), other, one)
            return self.extreme(negation(test) if fixed[2] else test, one, not fixed[2])
        if test[1] < 0:
            test, one, other = negation(test), other, one
        leading = (self.node_of(test),)
        return self._either(op.SELECT, leading, one, other, min(low, least), max(high, most))

    def _value_given(self, test: Term, term: Term) -> int | None:
        """The one value that a term has where a test holds, if the noted zeros tell that."""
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

    def _either(
        self, operation: int, leading: tuple[int, ...], one: Term, other: Term, low: int, high: int
    ) -> Term:
        """An operation that gives one of two terms, with their common shift and scale taken out."""
        shift = 0 if low >= 0 and high <= 1 else one[2] if one[1] else other[2]
        unit = math.gcd(one[1], other[1], one[2] - shift, other[2] - shift)
        x = self.node_of((one[0], one[1] // unit, (one[2] - shift) // unit))
        y = self.node_of((other[0], other[1] // unit, (other[2] - shift) // unit))
        low, high = (low - shift) // unit, (high - shift) // unit
        return self._node(operation, (*leading, x, y), (), low, high), unit, shift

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

    def _split(self, one: Term, other: Term) -> tuple[Term, Term, Term]:
        """What two sums have in common, and the rest of each."""
        if not one[1] or not other[1]:
            return ZERO, one, other
        if one[:2] == other[:2]:
            return (*one[:2], 0), constant(one[2]), constant(other[2])
        if found := self._one_step_apart(one, other):
            return found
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
        return ZERO, one, other

    def _one_step_apart(self, one: Term, other: Term) -> tuple[Term, Term, Term] | None:
        """As `_split`, for the commonest case: the newer sum is the older plus one part."""
        newer, older = (one, other) if one[0] > other[0] else (other, one)
        operation, operands, constants = self.graph.nodes[newer[0]]
        if operation != op.LINEAR or len(operands) != 2 or older[0] not in operands:
            return None
        at = operands[1] == older[0]
        if newer[1] * constants[at] != older[1]:
            return None
        rests = (operands[not at], newer[1] * constants[not at], newer[2]), (0, 0, older[2])
        return (older[0], older[1], 0), rests[newer is not one], rests[newer is one]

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
                rest[newest] = form.pop(newest)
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
                    self._select((operands[0], 1, 0), one, other)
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


def _with(form: Form, node: int, factor: int) -> Form:
    if total := form.pop(node, 0) + factor:
        form[node] = total
    return form


_CLOSED = frozenset([op.LINEAR, op.MIN, op.MAX, op.MUL, op.MOD, op.SELECT])
"""The operations that need not give a whole number unless their operands are."""
