"""What differs by the data alone between the turns that one recording stands for.

Such a value is *static*: it has a column, with a cell for each turn. Real code can be run on it
at once, as it could on each turn's own value.
"""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator, Sequence
from typing import Any

from knapfold.derive.tracing import numeric
from knapfold.derive.tracing.shapes import BY_VALUE, FAITHFUL, MOST_SCALE, Shape
from knapfold.derive.tracing.symbols import (
    SYMBOLS,
    Choice,
    Item,
    Mapping,
    Number,
    Opaque,
    Untraceable,
    is_nested,
    is_plain,
    node_of,
    rebuilt,
)
from knapfold.kernels import opcodes as op
from knapfold.steps.graph import in_python
from knapfold.steps.terms import Term, Terms


class Keys:
    """In a recording, it takes the place of a mapping's key that differs between the turns."""

    def __init__(self, by_turn: Sequence[Any]) -> None:
        self.by_turn = by_turn


class Turns:
    """So many turns, with the parameters that stand for what each is given.

    Attributes:
        inputs: For some parameters, the term that each turn gives them.
        keys: By mapping, the one key of it that differs between the turns.
        is_faithful: Whether each column of numbers had one type, which a term can give back.
    """

    def __init__(self, terms: Terms, count: int, items: int, levels: int, since: int) -> None:
        self._terms, self.count, self._limits = terms, count, (items, levels, since)
        self.first, self.is_faithful = len(terms.graph), True
        self.inputs: dict[int, Sequence[Term]] = {}
        self.keys: dict[Mapping, Keys] = {}
        self._columns: dict[int, Sequence[Any] | None] = {}
        self._by_content: dict[tuple[Term, ...], Term] = {}
        self._cells: dict[Any, Sequence[Any]] = {}
        self._picked: dict[Hashable, tuple[Any, Any]] = {}

    def shape(self, *, copies: bool = False) -> Shape:
        return Shape(self._terms, *self._limits, copies)

    def value(self, cells: Sequence[Any]) -> Any:
        """What stands for one of these in each turn."""
        kinds, first = set(map(type, cells)), cells[0]
        if kinds == {Item}:
            return Item(self._leaf([x.row for x in cells]), self._leaf([x.level for x in cells]))
        if len(kinds) == 1 and isinstance(first, tuple) and len({*map(len, cells)}) == 1:
            return rebuilt(first, [self.value(each) for each in zip(*cells, strict=True)])
        if any(hasattr(each, "__next__") for each in kinds):
            raise Untraceable("each turn has an iterator of its own")
        samples = {type(each): each for each in cells}.values()
        numbers = {type(each) for each in samples if numeric.merges(each)} - {bool, Number}
        self.is_faithful &= len(numbers) < 2 and numbers <= FAITHFUL
        if numbers != kinds or not (found := numeric.in_units(cells)):
            return self._by_shape(cells)
        if found[1] > MOST_SCALE or not (term := self._leaf([(0, 0, x) for x in found[0]]))[1]:
            is_one_value = len(kinds) == 1 and len({*cells}) == 1
            return first if is_one_value else self._objects(cells)
        self._cells[number := Number(term, *found[1:])] = cells
        return number

    def pick(self, values: Sequence[Any], index: Term) -> list[Any]:
        """`values[index]` in a list, for an index in range. It is empty unless that is static."""
        if (key := (id(values), len(values), index)) not in self._picked:
            if (places := self.numbers(index)) is None:
                return []
            self._picked[key] = values, self.value([values[each] for each in places])
        return [self._picked[key][1]]

    def _by_shape(self, cells: Sequence[Any]) -> Any:
        shape = self.shape()
        keys = [(type(x), x) if type(x) in BY_VALUE else id(x) for x in cells]
        distinct = dict(zip(keys, cells, strict=True))
        try:
            for each in distinct.values():
                shape.widen(each)
        except Untraceable:
            return self._objects(cells)
        known = {key: shape.leaves(each) for key, each in distinct.items()}
        columns = zip(*map(known.__getitem__, keys), strict=True)
        return self.made(shape, iter([self._leaf(each) for each in columns]))

    def _objects(self, cells: Sequence[Any]) -> Opaque:
        if not all(map(is_plain, cells)):
            raise Untraceable("the turns have no form in common")
        self._columns[node := self._terms.call(cells.__getitem__, [])] = cells
        return Opaque(node)

    def _leaf(self, column: Sequence[Any]) -> Term:
        if None in (column := tuple(column)):
            raise Untraceable("the mark of an item is still to be found")
        if column not in self._by_content:
            distinct = set(column)
            self._by_content[column] = (
                column[0] if len(distinct) == 1 else self._input(column, distinct)
            )
        return self._by_content[column]

    def _input(self, column: Sequence[Term], distinct: set[Term]) -> Term:
        is_static = not any(each[1] for each in distinct)
        if not is_static and self._read_a_parameter(each[0] for each in distinct):
            raise Untraceable("the data picks among values that a turn works out")
        cells = [each[2] for each in column] if is_static else None
        ends = cells or [end for each in distinct for end in self._terms.bounds(each)]
        node = self._terms.parameter(min(ends), max(ends))
        self.inputs[node], self._columns[node] = column, cells
        return node, 1, 0

    def _read_a_parameter(self, nodes: Iterable[int]) -> bool:
        """Such nodes mean nothing outside the recording, so no turn can be given them."""
        waiting, seen = list(nodes), set()
        while waiting:
            if (node := waiting.pop()) >= self.first and node not in seen:
                operation, operands, _ = self._terms.graph.nodes[node]
                if operation == op.CALL:
                    return True
                seen.add(node)
                waiting += operands
        return False

    def _column(self, node: int) -> Sequence[Any] | None:
        if node not in self._columns:
            operation, operands, constants = self._terms.graph.nodes[node]
            if operation == op.LINEAR and not operands:
                return [constants[0]] * self.count
            self._columns[node] = None
            if node >= self.first and operands and operation not in (op.CALL, op.FAILED):
                columns: list[Any] = [self._column(each) for each in operands]
                if None not in columns:
                    self._columns[node] = list(map(in_python(operation, constants), *columns))
        return self._columns[node]

    def numbers(self, term: Term) -> list[int] | None:
        """By turn, the value of a term. None unless it is static."""
        node, factor, offset = term
        column = self._column(node)
        return column and [factor * each + offset for each in column]  # type: ignore[return-value]

    def ruled_out(self, possible: dict[int, tuple[bool, ...] | None]) -> set[int]:
        """The turns in which a static key has none of the values that are possible for it."""
        columns = ((self._column(key), values) for key, values in possible.items() if values)
        return {at for keys, values in columns for at, x in enumerate(keys or ()) if not values[x]}

    def is_static(self, symbol: Any) -> bool:
        return self._column(node_of(symbol)) is not None

    def cells(self, symbol: Any) -> Sequence[Any]:
        """By turn, the real value of a static symbol. It is `UNREACHED` on paths that lack it."""
        column: Any = self._column(node_of(symbol))
        if type(symbol) is not Number:
            return column if type(symbol) is Opaque else [symbol.options[x] for x in column]
        if symbol in self._cells:
            return self._cells[symbol]
        if not self.is_faithful and symbol.kind is not numeric.INTEGER:
            raise Untraceable("the type of a number differs between turns")
        return list(map(numeric.reader(symbol), column))

    def key_of(self, mapping: Mapping, key: Any) -> Keys | None:
        """None unless the key differs between the turns, and reads no mark."""
        if is_plain(key) or (by_turn := self._real(key)) is None:
            return None
        keys = self.keys.setdefault(mapping, Keys(by_turn))
        if keys.by_turn != by_turn or mapping.superseded is not False:
            raise Untraceable("a turn has two keys of one mapping")
        return keys

    def _real(self, value: Any) -> list[Any] | None:
        if is_plain(value):
            return [value] * self.count
        if type(value) is tuple:
            parts = [self._real(each) for each in value]
            return None if None in parts else list(zip(*parts, strict=True))
        is_static = type(value) in SYMBOLS and not is_nested(value) and self.is_static(value)
        return list(self.cells(value)) if is_static else None

    def made(self, shape: Shape, leaves: Iterator[Term]) -> Any:
        """A value that comes out of the turns. Where it reads no mark, its type must be right."""
        value = shape.value(leaves)
        if not self.is_faithful and _has_plain_number(value):
            raise Untraceable("the type of a number differs between turns")
        return value


def _has_plain_number(value: Any) -> bool:
    if isinstance(parts := value.options if type(value) is Choice else value, tuple):
        return any(map(_has_plain_number, parts))
    return type(value) not in (Number, bool) and numeric.merges(value)
