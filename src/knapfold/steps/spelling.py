"""The nodes of a graph as Python expressions, with the user's names, numbers and units.

A node is a whole number from which shifts and scales were taken out. So what is spelled is always
`factor * node + offset`, and those two are moved inwards until they meet a name or a constant.
"""

from __future__ import annotations

from collections.abc import Sequence
from decimal import Context, Decimal
from enum import IntEnum
from fractions import Fraction
from functools import cache
from itertools import compress
from typing import Any, NamedTuple

from knapfold.kernels import opcodes as op
from knapfold.steps.graph import ByMark, Graph

Rational = Fraction | int

_LONGEST_TABLE = 8
_DIGITS = Context(prec=6)
_SIGNS = {op.MUL: "*", op.DIV: "//", op.MOD: "%"}


class Binding(IntEnum):
    CHOICE = 0
    LOGIC = 1
    TEST = 2
    SUM = 3
    PRODUCT = 4
    ATOM = 5


class Text(NamedTuple):
    words: str
    binding: Binding = Binding.ATOM

    def within(self, binding: Binding) -> str:
        return self.words if self.binding >= binding else f"({self.words})"


class Name(NamedTuple):
    """It stands for `factor * node + offset`."""

    words: str
    factor: Rational = 1
    offset: Rational = 0


class Sum(NamedTuple):
    parts: tuple[tuple[Text, Rational], ...] = ()
    constant: Rational = 0

    def plus(self, other: Sum) -> Sum:
        parts = dict(self.parts)
        for text, factor in other.parts:
            parts[text] = parts.get(text, 0) + factor
        return Sum(tuple(x for x in parts.items() if x[1]), self.constant + other.constant)

    @property
    def text(self) -> Text:
        if len(self.parts) == 1 and self.parts[0][1] == 1 and not self.constant:
            return self.parts[0][0]
        terms = [(factor < 0, _times(_size(factor), text)) for text, factor in self.parts]
        if self.constant or not terms:
            terms.append((self.constant < 0, numeral(_size(self.constant))))
        terms.sort(key=lambda term: term[0])
        words = "".join(f" {'-' if minus else '+'} {term}" for minus, term in terms)
        if terms[0][0] and self.parts:
            # A leading minus binds more tightly than `//` and `%`.
            first = _times(_size(self.parts[0][1]), self.parts[0][0], Binding.ATOM)
            words = f" - {first}{words[3 + len(terms[0][1]) :]}"
        binding = Binding.SUM if len(terms) > 1 else Binding.PRODUCT if self.parts else Binding.ATOM
        return Text("-" * terms[0][0] + words[3:], binding)


def numeral(number: Rational) -> str:
    """Six digits of one that is not whole, or is very large."""
    if number.denominator == 1 and _size(number) < 10**15:
        return str(number)
    rounded = _DIGITS.divide(Decimal(number.numerator), Decimal(number.denominator))
    return f"{rounded:g}"


def _size(number: Rational) -> Fraction:
    return abs(Fraction(number))


def _times(factor: Rational, text: Text, alone: Binding = Binding.PRODUCT) -> str:
    return text.within(alone) if factor == 1 else f"{numeral(factor)} * {text.within(Binding.ATOM)}"


def _one(text: Text, factor: Rational = 1, offset: Rational = 0) -> Sum:
    return Sum(((text, factor),), offset)


class Speller:
    """`labels` are the marks, or None for numbers of copies. `item` is the one being read."""

    def __init__(
        self, graph: Graph, names: dict[int, Name], labels: Sequence[Any] | None, item: int
    ) -> None:
        self._graph, self._names, self._labels, self._item = graph, names, labels, item
        self.value = cache(self._value)

    def definition(self, node: int) -> str:
        """What a name stands for, in terms of the others."""
        return self._computed(node, *self._names[node][1:]).text.words

    def bounded(self, node: int, low: int | None, high: int | None) -> Text:
        """`low <= node <= high`, where None is no bound."""
        if table := self._by_mark(node):
            fits = [(low is None or low <= x) and (high is None or x <= high) for x in table[1]]
            return self._among(table[0], fits)
        if node not in self._names and (logic := self._logic(node, low, high)):
            return logic
        factor = self._unit(node)
        parts, constant = self.value(node, factor, 0)
        ends = [None if x is None else numeral(factor * x - constant) for x in (low, high)]
        first, last = ends if factor > 0 else ends[::-1]
        middle = Sum(parts).text.within(Binding.SUM)
        if low == high or last is None:
            return Text(f"{middle} {'==' if low == high else '>='} {first}", Binding.TEST)
        return Text(" <= ".join(filter(None, (first, middle, last))), Binding.TEST)

    def _logic(self, node: int, low: int | None, high: int | None) -> Text | None:
        """Bounds on a truth value, as the tests that it is made of."""
        graph = self._graph
        operation, operands, constants = graph.nodes[node]
        is_true = low == graph.high[node]
        if graph.high[node] - graph.low[node] != 1 or is_true == (high == graph.low[node]):
            return None
        if operation in (op.MIN, op.MAX):
            ends = (low, None) if is_true else (None, high)
            word = " and " if is_true == (operation == op.MIN) else " or "
            parts = (self.bounded(each, *ends).within(Binding.TEST) for each in operands)
            return Text(word.join(parts), Binding.LOGIC)
        if operation == op.LINEAR and len(operands) == 1:
            x = operands[0]
            if is_true == (constants[0] > 0):
                return self.bounded(x, graph.high[x], None)
            return self.bounded(x, None, graph.low[x])
        if operation == op.AT_MOST and not is_true and operands[0] not in graph.loose:
            return self.bounded(operands[0], constants[0] + 1, None)
        if operation in (op.AT_MOST, op.EQUAL, op.FAILED):
            test = self._operation(node)
            return test if is_true else Text(f"not {test.within(Binding.ATOM)}", Binding.LOGIC)
        return None

    def _value(self, node: int, factor: Rational, offset: Rational) -> Sum:
        if name := self._names.get(node):
            ratio = Fraction(factor) / name.factor
            return _one(Text(name.words), ratio, offset - ratio * name.offset)
        return self._computed(node, factor, offset)

    def _computed(self, node: int, factor: Rational, offset: Rational) -> Sum:
        operation, operands, constants = self._graph.nodes[node]
        if table := self._by_mark(node):
            return self._table(table[0], [factor * each + offset for each in table[1]])
        if operation == op.LINEAR:
            return self._linear(operands, constants, factor, offset)
        if operation == op.SELECT:
            one, other = (self.value(each, factor, offset).text for each in operands[1:])
            test = self.bounded(operands[0], 1, None).within(Binding.LOGIC)
            words = f"{one.within(Binding.TEST)} if {test} else {other.words}"
            return _one(Text(words, Binding.CHOICE))
        if operation in (op.MIN, op.MAX):
            return self._extreme(node, factor, offset)
        if operation == op.AT_MOST and factor == -offset and (fails := self._logic(node, None, 0)):
            return _one(fails, offset)
        return _one(self._operation(node), factor, offset)

    def _linear(
        self, operands: Sequence[int], constants: Sequence[int], factor: Rational, offset: Rational
    ) -> Sum:
        """The constant goes inside one of the parts, if that is shorter."""
        constant = factor * constants[-1] + offset
        sums = []
        for taker in (None, *operands):
            total = Sum((), constant if taker is None else 0)
            for operand, times in zip(operands, constants, strict=False):
                total = total.plus(
                    self.value(operand, factor * times, constant * (operand == taker))
                )
            sums.append(total)
        return min(sums, key=lambda each: len(each.text.words))

    def _extreme(self, node: int, factor: Rational, offset: Rational) -> Sum:
        """With the factor and the offset inside or outside, whichever is shorter."""
        operation, operands, _ = self._graph.nodes[node]

        def spelled(inner: Rational, shift: Rational) -> Sum:
            name = "min" if (operation == op.MIN) == (inner > 0) else "max"
            words = ", ".join(self.value(each, inner, shift).text.words for each in operands)
            outer = Fraction(factor) / inner
            return _one(Text(f"{name}({words})"), outer, offset - outer * shift)

        unit = self._unit(node)
        shifts = [-self.value(each, unit, 0).constant for each in operands]
        ways = [spelled(factor, offset), *(spelled(unit, shift) for shift in shifts)]
        return min(ways, key=lambda each: len(each.text.words))

    def _operation(self, node: int) -> Text:
        operation, operands, constants = self._graph.nodes[node]
        if operation == op.MARK:
            mark = self._mark(constants[0])
            return Text(mark if self._labels is None else f"index({mark})")
        if operation in (op.AT_MOST, op.EQUAL):
            low = constants[0] if operation == op.EQUAL else None
            return self.bounded(operands[0], low, constants[0])
        parts = [self.value(each, 1, 0).text for each in operands]
        if operation in _SIGNS:
            left, right = parts[0].within(Binding.PRODUCT), parts[1].within(Binding.ATOM)
            return Text(f"{left} {_SIGNS[operation]} {right}", Binding.PRODUCT)
        if operation == op.LOOKUP:
            values = constants[0].values
            table = list(values) if len(values) <= _LONGEST_TABLE else "table"
            return Text(f"{table}[{parts[0].words}]")
        function = "raised" if operation == op.FAILED else "python"
        return Text(f"{function}({', '.join(each.words for each in parts)})")

    def _unit(self, node: int) -> Rational:
        """The factor under which the first name in a node stands bare."""
        if name := self._names.get(node):
            return name.factor
        operation, operands, constants = self._graph.nodes[node]
        if operation in (op.LINEAR, op.MIN, op.MAX, op.SELECT):
            for at, operand in list(enumerate(operands))[operation == op.SELECT :]:
                if self._graph.nodes[operand][1] and not self._by_mark(operand):
                    times = constants[at] if operation == op.LINEAR else 1
                    return Fraction(self._unit(operand)) / times
        return 1

    def _by_mark(self, node: int) -> ByMark | None:
        """Unless it is better said by a name, or the marks are many."""
        table = (
            self._graph.by_mark(node)
            if self._labels and len(self._labels) <= _LONGEST_TABLE
            else None
        )
        return None if table and self._has_name(node) else table

    def _has_name(self, node: int) -> bool:
        return node in self._names or any(map(self._has_name, self._graph.nodes[node][1]))

    def _table(self, item: int, values: Sequence[Rational]) -> Sum:
        first, *others = dict.fromkeys(values)
        if len(others) > 1:
            pairs = zip(self._labels or (), values, strict=False)
            entries = ", ".join(f"{label!r}: {numeral(value)}" for label, value in pairs)
            return _one(Text(f"{{{entries}}}[{self._mark(item)}]"))
        if not others:
            return Sum((), first)
        return _one(self._among(item, [each != first for each in values]), others[0] - first, first)

    def _among(self, item: int, fits: Sequence[bool]) -> Text:
        mark, labels = self._mark(item), tuple(compress(self._labels or (), fits))
        if len(labels) != 1:
            return Text(f"{mark} in {labels!r}", Binding.TEST)
        if type(labels[0]) is bool:
            return Text(mark) if labels[0] else Text(f"not {mark}", Binding.LOGIC)
        return Text(f"{mark} == {labels[0]!r}", Binding.TEST)

    def _mark(self, item: int) -> str:
        return "mark" if item == self._item else f"marks[{item}]"
