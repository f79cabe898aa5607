"""Arithmetic that adds to the graph of a traced function, and simplifies as it goes.

A *term* `(node, factor, offset)` is `factor * node + offset`, so scaling and shifting add no node.
Numbers here may have any size. So unlike other kernels this one works on Python's objects.
"""

from __future__ import annotations

from collections.abc import Callable
from math import gcd
from typing import Any

import cython

from knapfold.kernels.opcodes import AT_MOST, DIV, EQUAL, LINEAR, LOOKUP, MAX, MIN, MOD, MUL, SELECT

Term = tuple[int, int, int]

ZERO, ONE = (0, 0, 0), (0, 0, 1)

HUGE = int("1" + "0" * 1100, 2)
"""Bounds the numbers that Python calls give: it is beyond every float."""

_MOST_BITS = 250_000
"""Squaring doubles the digits of a bound, so a few dozen steps would fill the memory."""
_NODES_A_WATCH = 4096
_FEW_KEYS = 16
_SEARCHES = 32
_FARTHEST_SHIFT = 1024
_WIDE, _NODES_AFTER = 2**16, 12
"""For so many nodes after a quotient of a number with so many values, bounds are made with care."""


def constant(value: int) -> Term:
    return 0, 0, value


def scaled(term: Term, factor: int, offset: int = 0) -> Term:
    if factor == 1 and not offset:
        return term
    return (term[0], term[1] * factor, term[2] * factor + offset) if factor else (0, 0, offset)


def negation(test: Term) -> Term:
    return test[0], -test[1], 1 - test[2]


class LookUpTable:
    """The table of a look-up. It is known by its identity, as it may be long."""

    def __init__(self, values: tuple[int, ...]) -> None:
        self.values, self.low, self.high = values, min(values), max(values)


class Builder:
    """Builds one graph. Equal operations share a node. A test is a term that is 0 or 1.

    It has a subclass search for what two sums have in common, while `may_search` holds.
    """

    def __init__(self, graph: Any, watch: Callable[[int], None] | None) -> None:
        """`watch` is told now and then how many nodes were added."""
        self.graph, self.site, self._watch = graph, -1, watch
        self._nodes, self._low, self._high = graph.nodes, graph.low, graph.high
        self._sites, self._loose = graph.site, graph.loose
        self._known: dict[Any, int] = {graph.nodes[0]: 0}
        self._compared: dict[Term, tuple[Term, Term]] = {}
        self._extremes: dict[Term, tuple[Any, ...]] = {}
        self._tables: dict[tuple[int, ...], LookUpTable] = {}
        self.tellers: set[int] = set()
        """The tests under which `value_given` may know something."""
        self.may_search, self.searches, self.finds = True, 0, 0
        self._pairs: dict[tuple[int, int, int, int], Term] = {}
        self._wide_until, self._is_pairing = 0, False

    def close(self) -> None:
        """No more nodes will come. Freed now, the tables are not searched for garbage."""
        self._known.clear()
        self._compared.clear()
        self._extremes.clear()

    def common_part(self, one: Term, other: Term) -> tuple[Term, Term, Term] | None:
        """What two sums have in common, and the rest of each."""
        raise NotImplementedError

    def difference(self, one: Term, other: Term) -> Term | None:
        """A form of `one - other` in which something has cancelled."""
        raise NotImplementedError

    def value_given(self, test: Term, term: Term) -> int | None:
        """The one value that a term is known to have where a test holds."""
        raise NotImplementedError

    def closer_bounds(self, node: int) -> tuple[int, int]:
        """Of a sum, from what cancels between its parts."""
        raise NotImplementedError

    def bounds(self, term: Term) -> tuple[int, int]:
        node, factor, offset = term
        if not factor:
            return offset, offset
        low, high = factor * self._low[node] + offset, factor * self._high[node] + offset
        return (low, high) if factor >= 0 else (high, low)

    def node(
        self, operation: int, operands: tuple[int, ...], constants: Any, low: int, high: int
    ) -> int:
        key, new = (operation, operands, constants), len(self._nodes)
        node = self._known.setdefault(key, new)
        if node == new:
            _spare_the_collector(key)
            if self._loose and not self._loose.isdisjoint(operands) and _is_closed(operation):
                self._loose.add(node)
                low, high = min(low, -HUGE), max(high, HUGE)
            self._nodes.append(key)
            self._low.append(low)
            self._high.append(high)
            self._sites.append(self.site)
            if len(self._nodes) % _NODES_A_WATCH == 0 and self._watch:
                self._watch(_NODES_A_WATCH)
        return node

    def node_of(self, term: Term) -> int:
        node, factor, offset = term
        if not factor:
            return self.node(LINEAR, (), (offset,), offset, offset)
        if factor == 1 and not offset:
            return node
        low, high = self.bounds(term)
        return self.node(LINEAR, (node,), (factor, offset), low, high)

    def add(self, one: Term, other: Term) -> Term:
        if one[0] > other[0]:
            one, other = other, one
        x, a, c = one
        y, b, d = other
        if not a or x == y:
            return (y, a + b, c + d) if a + b else (0, 0, c + d)
        common = 1 if a == 1 else gcd(a, b) if a > 0 else -gcd(a, b)
        a, b = a // common, b // common
        if (paired := self._paired(x, a, y, b)) is not None:
            return scaled(paired, common, c + d)
        low = a * self._low[x] + b * (self._high[y] if b < 0 else self._low[y])
        high = a * self._high[x] + b * (self._low[y] if b < 0 else self._high[y])
        node = self.node(LINEAR, (x, y), (a, b, 0), low, high)
        if len(self._nodes) < self._wide_until:
            self._narrow((node, 1, 0), *self.closer_bounds(node))
        return node, common, c + d

    def subtract(self, one: Term, other: Term) -> Term:
        """Without what the two have in common."""
        _, one, other = self._split(one, other)
        if one[1] and other[1] and one[0] != other[0] and self._may_search(one, other):
            found = self.difference(one, other)
            if found is not None:
                self.finds += 1
                return found
        return self.add(one, scaled(other, -1))

    def multiply(self, one: Term, other: Term) -> Term:
        if not one[1] or not other[1]:
            return scaled(one, other[2]) if one[1] else scaled(other, one[2])
        (x, a), (y, b) = sorted([self._primitive(one), self._primitive(other)])
        low, high = self._low, self._high
        corners = [low[x] * low[y], low[x] * high[y], high[x] * low[y], high[x] * high[y]]
        least, most = min(corners), max(corners)
        if max(-least, most).bit_length() > _MOST_BITS:
            raise OverflowError(f"a product may have more than {_MOST_BITS:,} bits")
        return self.node(MUL, (x, y), (), max(least, 0) if x == y else least, most), a * b, 0

    def divide(self, one: Term, other: Term) -> Term:
        """Rounded down. The caller sees to a divisor of zero."""
        common = gcd(one[1], one[2], other[1], other[2]) or 1
        one = one[0], one[1] // common, one[2] // common
        other = other[0], other[1] // common, other[2] // common
        (low, high), divisor, is_whole = self.bounds(one), other[2], one[0] not in self._loose
        if other[1] or not divisor:
            size = HUGE if other[0] in self._loose else max(-low, high) + (not is_whole)
            low, high = 0 if low >= 0 <= self.bounds(other)[0] else -size, size
        elif is_whole and not one[1] % divisor:
            return one[0], one[1] // divisor, one[2] // divisor
        else:
            if high - low > _WIDE * abs(one[1]):
                self._wide_until = len(self._nodes) + _NODES_AFTER
            low, high = sorted((low // divisor, high // divisor))
        return self._operation(DIV, one, other, low, high)

    def remainder(self, one: Term, other: Term) -> Term:
        if not one[1] and not other[1]:
            return constant(one[2] % other[2] if other[2] else 0)
        low, high = self.bounds(other)
        if 0 < low == high and one[0] not in self._loose:
            if not one[1] % high:
                return constant(one[2] % high)
            return self._operation(MOD, one, other, 0, high - 1)
        return self._operation(MOD, one, other, min(low, 0), max(high, 0))

    def extreme(self, one: Term, other: Term, is_least: bool) -> Term:
        """The lesser of two terms, or the greater."""
        if one[0] == other[0] and one[1] == other[1]:
            return one if (one[2] <= other[2]) == is_least else other
        (low, high), (least, most) = self.bounds(one), self.bounds(other)
        if high <= least or most <= low:
            return one if (high <= least) == is_least else other
        if is_least:
            term = self._either(MIN, (), one, other, min(low, least), min(high, most))
        else:
            term = self._either(MAX, (), one, other, max(low, least), max(high, most))
        self._extremes[term] = is_least, one, other
        return term

    def at_most(self, one: Term, other: Term) -> Term:
        node, factor, offset = gap = self.subtract(one, other)
        low, high = self.bounds(gap)
        if high <= 0 or low > 0:
            return ONE if high <= 0 else ZERO
        if node in self._loose:
            test = self.node(AT_MOST, (self.node_of(gap),), (0,), 0, 1), 1, 0
        elif factor > 0:
            test = self._up_to(node, -offset // factor)
        else:
            test = negation(self._up_to(node, (offset - 1) // -factor))
        self._compared[test] = one, other
        return test

    def equal(self, one: Term, other: Term) -> Term:
        node, factor, offset = gap = self.subtract(one, other)
        low, high = self.bounds(gap)
        if node in self._loose:
            return self.node(EQUAL, (self.node_of(gap),), (0,), 0, 1), 1, 0
        if not factor or low > 0 or high < 0 or offset % factor:
            return ONE if low == high == 0 else ZERO
        value = -offset // factor
        if value == self._low[node]:
            return self._up_to(node, value)
        if value == self._high[node]:
            return negation(self._up_to(node, value - 1))
        return self.node(EQUAL, (node,), (value,), 0, 1), 1, 0

    def select(self, test: Term, one: Term, other: Term) -> Term:
        """`one if test else other`."""
        if not test[1] or one == other:
            return one if test[2] or one == other else other
        compared = self._compared.get(test) or self._compared.get(negation(test))
        if compared and compared in ((one, other), (other, one)):
            return self.extreme(one, other, (compared == (one, other)) == (test in self._compared))
        if one[1] and other[1]:
            grown = self._as_extreme(test, one, other)
            grown = grown or self._as_extreme(negation(test), other, one)
            if grown:
                return grown
        common, first, second = self._split(one, other)
        total = self.add(common, self.branch(test, first, second))
        if len(self._nodes) < self._wide_until:
            ends = self.bounds(one) + self.bounds(other)
            self._narrow(total, min(ends), max(ends))
        return total

    def branch(self, test: Term, one: Term, other: Term) -> Term:
        """As `select`, for two terms that have nothing in common."""
        if not one[1] and not other[1]:
            return scaled(test, one[2] - other[2], other[2])
        (low, high), (least, most) = self.bounds(one), self.bounds(other)
        if not (one[1] and other[1]):
            taken, varying, fixed = (test, other, one) if other[1] else (negation(test), one, other)
            if test[0] in self.tellers and self.value_given(taken, varying) == fixed[2]:
                return varying
            if low >= 0 <= least and high <= 1 >= most:
                # "And" and "or" are extremes, which the passes see through.
                return self.extreme(taken if fixed[2] else negation(taken), varying, not fixed[2])
        if test[1] < 0:
            test, one, other = negation(test), other, one
        leading = (self.node_of(test),)
        return self._either(SELECT, leading, one, other, min(low, least), max(high, most))

    def look_up(self, key: int, values: Any) -> Term:
        """`values[key]`."""
        return self.in_table(key, self.table(values))

    def table(self, values: Any) -> tuple[LookUpTable | None, int, int]:
        """The values as entries, a factor and an offset. Those that are linear need no entries."""
        first, step = values[0], values[1 % len(values)] - values[0]
        for at in range(2, len(values)):
            if values[at] - values[at - 1] != step:
                break
        else:
            return None, step, first
        common, units = gcd(*values), []
        for value in values:
            units.append(value // common)
        key = tuple(units)
        if key not in self._tables:
            self._tables[key] = LookUpTable(key)
        return self._tables[key], common, 0

    def in_table(self, key: int, table: tuple[LookUpTable | None, int, int]) -> Term:
        entries, factor, offset = table
        if entries is None:
            return scaled((key, 1, 0), factor, offset)
        return self.node(LOOKUP, (key,), (entries,), entries.low, entries.high), factor, offset

    def entry(self, table: LookUpTable, key: Term) -> Term:
        """Of a table. A key beyond it is one that no path uses."""
        values, (node, factor, offset) = table.values, key
        low, high = self._low[node], self._high[node]
        if high - low >= _FEW_KEYS:
            return self.in_table(self.node_of(key), (table, 1, 0))
        reached = []
        for each in range(low, high + 1):
            reached.append(values[min(max(factor * each + offset, 0), len(values) - 1)])
        if high - low < 2:
            step = reached[high - low] - reached[0]
            return scaled((node, 1, -low), step, reached[0])
        return self.look_up(self.node_of((node, 1, -low)), reached)

    def _paired(self, x: int, a: int, y: int, b: int) -> Term | None:
        """A sum of two values that one test overwrites or keeps, as one such value.

        So a level and the time at which it was last brought up to date need one register.
        """
        one, other = self._nodes[x], self._nodes[y]
        if one[0] != SELECT or other[0] != SELECT or one[1][0] != other[1][0] or x in self._loose:
            return None
        if (x, a, y, b) in self._pairs or self._is_pairing or y in self._loose:
            return self._pairs.get((x, a, y, b))
        thens = self._term_of(one[1][1], a), self._term_of(other[1][1], b)
        elses = self._term_of(one[1][2], a), self._term_of(other[1][2], b)
        if bool(thens[0][1] and thens[1][1]) == bool(elses[0][1] and elses[1][1]):
            return None
        self._is_pairing = True
        try:
            then, otherwise = self.add(thens[0], thens[1]), self.add(elses[0], elses[1])
        finally:
            self._is_pairing = False
        self._pairs[x, a, y, b] = paired = self.branch((one[1][0], 1, 0), then, otherwise)
        return paired

    def _term_of(self, node: int, factor: int) -> Term:
        """That multiple of a node, in the form from which `node_of` made it."""
        operation, operands, constants = self._nodes[node]
        if operation != LINEAR or len(operands) > 1:
            return node, factor, 0
        return scaled(
            (operands[0], constants[0], constants[1]) if operands else constant(constants[0]),
            factor,
        )

    def _as_extreme(self, test: Term, new: Term, old: Term) -> Term | None:
        """`max(best, x) if test else best` is the max of `best` and of `x` or nothing."""
        known = self._extremes.get(new)
        if known is None or old not in (known[1], known[2]) or old[0] in self._loose:
            return None
        other, nothing = known[1 + (known[1] == old)], self.bounds(old)[known[0]]
        if abs(nothing) >= HUGE:
            return None
        return self.extreme(old, self.select(test, other, constant(nothing)), known[0])

    def _narrow(self, term: Term, low: int, high: int) -> None:
        """Note that a term is within these bounds under every marking."""
        node, factor, offset = term
        if factor and node not in self._loose:
            low, high = (
                (low - offset, high - offset) if factor > 0 else (offset - high, offset - low)
            )
            self._low[node] = max(self._low[node], -(-low // abs(factor)))
            self._high[node] = min(self._high[node], high // abs(factor))

    def _operation(self, operation: int, one: Term, other: Term, low: int, high: int) -> Term:
        if low == high:
            return constant(low)
        return self.node(operation, (self.node_of(one), self.node_of(other)), (), low, high), 1, 0

    def _primitive(self, term: Term) -> tuple[int, int]:
        """A node, and the factor by which it gives the term."""
        common = gcd(term[1], term[2]) if term[2] else term[1]
        return self.node_of((term[0], term[1] // common, term[2] // common)), common

    def _up_to(self, node: int, limit: int) -> Term:
        if self._high[node] - self._low[node] == 1:
            return node, -1, limit + 1
        return self.node(AT_MOST, (node,), (limit,), 0, 1), 1, 0

    def _either(
        self, operation: int, leading: tuple[int, ...], one: Term, other: Term, low: int, high: int
    ) -> Term:
        """An operation that gives one of two terms, with their common shift and scale taken out.

        A shift far beyond the values stays in, or a clamped level that doubles would double it.
        """
        shift = one[2] if one[1] else other[2]
        if (low >= 0 and high <= 1) or abs(shift) > _FARTHEST_SHIFT * max(-low, high):
            shift = 0
        is_unit = one[1] == 1 or other[1] == 1
        unit = 1 if is_unit else gcd(one[1], other[1], one[2] - shift, other[2] - shift)
        x = self.node_of((one[0], one[1] // unit, (one[2] - shift) // unit))
        y = self.node_of((other[0], other[1] // unit, (other[2] - shift) // unit))
        low, high = (low - shift) // unit, (high - shift) // unit
        return self.node(operation, leading + (x, y), (), low, high), unit, shift  # noqa: RUF005

    def _split(self, one: Term, other: Term) -> tuple[Term, Term, Term]:
        """What two sums have in common, and the rest of each."""
        if not one[1] or not other[1]:
            return ZERO, one, other
        if one[0] == other[0] and one[1] == other[1]:
            return (one[0], one[1], 0), constant(one[2]), constant(other[2])
        found = self._one_step_apart(one, other)
        if found is None and self._may_search(one, other):
            found = self.common_part(one, other)
            self.finds += found is not None
        return found or (ZERO, one, other)

    def _one_step_apart(self, one: Term, other: Term) -> tuple[Term, Term, Term] | None:
        """The commonest case: the newer sum is the older plus one part."""
        newer, older = (one, other) if one[0] > other[0] else (other, one)
        operation, operands, constants = self._nodes[newer[0]]
        if operation != LINEAR or len(operands) != 2 or older[0] not in operands:
            return None
        at = 1 if operands[1] == older[0] else 0
        if newer[1] * constants[at] != older[1]:
            return None
        rests = (operands[1 - at], newer[1] * constants[1 - at], newer[2]), (0, 0, older[2])
        return (older[0], older[1], 0), rests[newer is not one], rests[newer is one]

    def _may_search(self, one: Term, other: Term) -> bool:
        """Only sums and choices have parts."""
        operation = self._nodes[max(one[0], other[0])][0]
        has_parts = operation in (LINEAR, MIN, MAX, SELECT)
        self.searches += has_parts
        return has_parts and self.may_search


def _spare_the_collector(node: tuple[Any, ...]) -> None:
    """A node is in no cycle. Python would find that out too, at the cost of making it."""
    if cython.compiled:
        for each in node, node[1], node[2]:
            untrack(each)  # type: ignore[name-defined]  # noqa: F821


def _is_closed(operation: int) -> bool:
    """Whether it need not give a whole number unless its operands are."""
    return operation in (LINEAR, MIN, MAX, MUL, MOD, SELECT)


class Replay:
    """Builds the same operations again and again, on other terms.

    A step is (operation, target, x, y, z, constants), where the four in the middle are places in
    an *image*: a list of terms. A step that has often searched in vain searches no more.
    """

    def __init__(self, builder: Builder, steps: list[tuple[Any, ...]]) -> None:
        self.builder, self.steps, self.patience = builder, steps, [_SEARCHES] * len(steps)

    def run(self, image: list[Term], first: int, stop: int) -> None:
        builder = self.builder
        try:
            for at in range(first, stop):
                operation, target, x, y, z, constants = self.steps[at]
                builder.may_search, builder.searches, builder.finds = self.patience[at] > 0, 0, 0
                image[target] = self._step(operation, image[x], image[y], image[z], constants)
                if builder.searches:
                    self.patience[at] = HUGE if builder.finds else self.patience[at] - 1
        finally:
            builder.may_search = True

    def _step(self, operation: int, x: Term, y: Term, z: Term, constants: Any) -> Term:
        builder = self.builder
        if operation == LINEAR:
            return self._sum(x, y, constants)
        if operation == SELECT:
            return builder.select(x, y, z)
        if operation in (MIN, MAX):
            return builder.extreme(x, y, operation == MIN)
        if operation == AT_MOST:
            return builder.at_most(x, constant(constants[0]))
        if operation == EQUAL:
            return builder.equal(x, constant(constants[0]))
        if operation == LOOKUP:
            return builder.entry(constants[0], x)
        if operation == MUL:
            return builder.multiply(x, y)
        return builder.divide(x, y) if operation == DIV else builder.remainder(x, y)

    def _sum(self, x: Term, y: Term, constants: tuple[int, ...]) -> Term:
        if len(constants) == 2:
            return scaled(x, constants[0], constants[1])
        a, b, c = constants
        if b < 0:
            return self.builder.subtract(scaled(x, a, c), scaled(y, -b))
        return self.builder.add(scaled(x, a, c), scaled(y, b))


def read(image: list[Term], terms: list[Term]) -> list[Term]:
    """Terms whose nodes are places in an image."""
    found = []
    for place, factor, offset in terms:
        found.append(scaled(image[place], factor, offset))
    return found
