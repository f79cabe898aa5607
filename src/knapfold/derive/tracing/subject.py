"""The structure as a traced function sees it: real fields and shape, and unknown marks."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import cache, cached_property
from typing import Any

from knapfold.derive.arithmetic import Numeral, rational
from knapfold.derive.records import Fields, PlainGraph, PlainItem, assemble
from knapfold.derive.tracing import numeric
from knapfold.derive.tracing.positions import at_position
from knapfold.derive.tracing.symbols import (
    SYMBOLS,
    UNREACHED,
    Cells,
    Item,
    Opaque,
    Series,
    Untraceable,
    is_plain,
)
from knapfold.derive.tracing.truths import choice, keyed
from knapfold.derive.tracing.turns import Turns
from knapfold.steps.terms import Term, Terms
from knapfold.structures.marks import Marks
from knapfold.structures.structure import Structure

Picker = Callable[[int], Any]
"""From a node to the value at that index."""

_MOST_LABELS = 256
"""A column with more distinct values, and no numbers, is looked up by Python."""


class Unmarked(PlainItem):
    """An item for code that is thought not to read its mark."""

    __slots__ = ()

    def __init__(self, fields: Fields, row: int) -> None:
        self._fields, self._row = fields, row

    def __getattr__(self, name: str) -> Any:
        if name in ("mark", "marked"):
            raise Untraceable("a loop reads a mark by a name that it is given")
        return super().__getattr__(name)


class Subject:
    def __init__(self, structure: Structure, marks: Marks, terms: Terms) -> None:
        self.structure, self.fields, self._terms = structure, Fields(structure), terms
        self._labels, self.levels = marks.labels, marks.levels
        self._marked = tuple(level > 0 for level in range(self.levels))
        rows = range(len(structure))
        self.items = [Item((0, 0, row), (terms.mark(row, self.levels), 1, 0)) for row in rows]
        self.columns: dict[str, None] = {}
        """Those that were read."""
        self._cells: dict[Any, list[Any]] = {}
        self.cells: dict[str, list[Any]] = {}
        """Those of them that an attribute of an item has given."""
        self.turns: Turns | None = None
        """Those for which a recording is being made."""
        self._spellings = 0, False
        self._plain: dict[int, list[PlainItem]] = {}
        self._pickers: dict[Hashable, tuple[Any, Picker | None]] = {}
        self.has_method = cache(self.fields.has_method)
        is_flat = structure.kind in ("list", "graph")
        self.series = Series(0, Cells(self.items)) if is_flat else None
        self.graph = PlainGraph(structure, self.items) if structure.kind == "graph" else None
        self.trees = [] if is_flat else assemble(structure, self.items)
        self.row_of_tree = {id(tree): row for row, tree in enumerate(self.trees)}

    def turns_of(self, count: int, since: int) -> Turns:
        return Turns(self._terms, count, len(self.items), self.levels, since)

    def mark(self, item: Item, name: str) -> Any:
        if item.level is None:
            return self._at(name, self.items, item.row, lambda each: self.mark(each, name))
        options = self._labels if name == "mark" else self._marked
        node, factor, _ = item.level
        if factor == 1 and not item.row[1]:
            return choice(node, options)
        return keyed(self._terms, item.level, options)

    def field(self, item: Item, name: Any) -> Any:
        """Raises `UnknownField`."""
        if (cells := self._cells.get(name)) is None:
            cells = self._cells[name] = self.fields.cells(name)
            if (column := self.fields.resolve(name)) is not None:
                self.columns[column] = None
        return self.pick(cells, item.row) if item.row[1] else cells[item.row[2]]

    def has_two_spellings(self) -> bool:
        """Whether the cells read so far spell one number in two ways, which as text differ."""
        if self._spellings[0] != len(self._cells):
            texts = {x for cells in self._cells.values() for x in cells if type(x) is Numeral}
            self._spellings = len(self._cells), len({*map(rational, texts)}) < len(texts)
        return self._spellings[1]

    def plain_item(self, item: Item) -> Any:
        """A choice among real items, one for each mark."""
        if item.row[1] or item.level is None:
            raise Untraceable("an item that depends on marks is passed to code that cannot be read")
        if (row := item.row[2]) not in self._plain:  # Items are equal only to themselves.
            self.fields.are_used = True
            marks = zip(self._labels, self._marked, strict=True)
            self._plain[row] = [PlainItem(self.fields, row, *each) for each in marks]
        return keyed(self._terms, item.level, self._plain[row])

    @cached_property
    def unmarked(self) -> list[PlainItem]:
        """Real items for code that reads only their fields."""
        self.fields.are_used = True
        return [Unmarked(self.fields, row) for row in range(len(self.items))]

    def pick(self, values: Sequence[Any], index: Term) -> Any:
        """`values[index]`, for an index in range and values that will not change."""
        key = id(values), len(values)
        if self.turns and (found := self.turns.pick(values, index)):
            return found[0]
        if key not in self._pickers:
            self._pickers[key] = values, self._picker(values)
        if picker := self._pickers[key][1]:
            return picker(self._terms.node_of(index))
        is_inside = self._terms.bounds(index)[1] < len(values)
        return self._at(id(values) if is_inside else key, values, index, lambda each: each)

    def _at(self, key: Hashable, values: Sequence[Any], index: Term, read: Any) -> Any:
        def at(place: int) -> Any:
            return read(values[place]) if 0 <= place < len(values) else UNREACHED

        if self.turns:
            raise Untraceable("a recording cannot follow a position back through the turns")
        return at_position(self._terms, (Subject, key), index, at)

    def _picker(self, values: Sequence[Any]) -> Picker | None:
        terms, values = self._terms, tuple(values)
        if type(values[-1]) in SYMBOLS:
            return None
        if all(type(each) is Item and not each.row[1] for each in values):
            rows = terms.looking_up([each.row[2] for each in values])
            return lambda node: Item(rows(node), None)
        if not all(is_plain(each) and isinstance(each, Hashable) for each in values):
            return None
        samples = {type(each): each for each in values}
        is_numeric = bool not in samples and all(map(numeric.merges, samples.values()))
        if is_numeric and (table := numeric.tabled(terms, values)):
            return lambda node: numeric.simplest(table(node))
        codes: dict[tuple[type, Any], int] = {}
        coded = [codes.setdefault((type(each), each), len(codes)) for each in values]
        if len(codes) > _MOST_LABELS:
            return lambda node: Opaque(terms.call(values.__getitem__, [node]))
        code, options = terms.looking_up(coded), [each for _, each in codes]
        return lambda node: keyed(terms, code(node), options)
