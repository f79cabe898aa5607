"""Items, trees and graphs as ordinary objects, for code that runs as it is."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from types import FunctionType, MethodType
from typing import Any, NoReturn

from knapfold.derive.arithmetic import Numeral
from knapfold.errors import InputError, RuleError
from knapfold.structures.exact import DECIMAL_TEXT
from knapfold.structures.structure import Structure


class DataRuleError(RuleError, InputError):
    """A rule fails on a cell or a column, so either may be the one to correct."""


class UnknownField(AttributeError, KeyError):
    """An item has no such field, whether it was asked for with a dot or with brackets."""

    def __str__(self) -> str:
        return str(self.args[0])


class Fields:
    """The cells of a structure as a rule sees them."""

    def __init__(self, structure: Structure) -> None:
        self.structure, self.table = structure, structure.table
        self._cells: dict[Any, list[Any]] = {}
        self.attributes: dict[str, list[Any]] = {}
        """The cells that a name after a dot has given before."""
        self.are_used = False
        """Whether any was looked for, or code that may do so later was given a real item."""

    @property
    def read(self) -> list[Any]:
        """The names that have been asked for."""
        return list(self._cells)

    def resolve(self, name: Any) -> str | None:
        """The column, or None for `id` where ids are positions or have another name."""
        self.are_used = True
        if name == "id" and not self.table.has(name):
            return self.structure.id_column
        try:
            return self.table.resolve(name)
        except InputError as error:
            raise UnknownField(str(error)) from None

    def cells(self, name: Any) -> list[Any]:
        if name not in self._cells:
            column = self.resolve(name)
            cells = list(self.structure.ids) if column is None else self.table.values(column)
            self._cells[name] = _with_numerals(cells)
        return self._cells[name]

    @cached_property
    def record_type(self) -> type:
        return type(self.table.record(0))

    def has_method(self, name: str) -> bool:
        self.are_used = True
        is_method = isinstance(getattr(self.record_type, name, None), FunctionType)
        return is_method and not self.table.has(name)


def _with_numerals(cells: list[Any]) -> list[Any]:
    if str not in set(map(type, cells)):
        return cells
    spells_number = DECIMAL_TEXT.fullmatch
    return [Numeral(x) if type(x) is str and spells_number(x.strip()) else x for x in cells]


class PlainItem:
    """An item with its mark."""

    __slots__ = ("_fields", "_row", "mark", "marked")

    def __init__(self, fields: Fields, row: int, mark: Any, marked: bool) -> None:
        self._fields, self._row, self.mark, self.marked = fields, row, mark, marked

    def __getitem__(self, name: str) -> Any:
        if name in ("mark", "marked") and not self._fields.table.has(name):
            return getattr(self, name)
        return self._fields.cells(name)[self._row]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__"):
            raise AttributeError(name)
        if (cells := self._fields.attributes.get(name)) is not None:
            return cells[self._row]
        if self._fields.has_method(name):
            return MethodType(getattr(type(self._fields.table.record(self._row)), name), self)
        if name == "get" and not self._fields.table.has(name):
            return MethodType(field_or_default, self)
        cells = self._fields.attributes[name] = self._fields.cells(name)
        return cells[self._row]

    def __contains__(self, name: str) -> bool:
        return self._fields.table.has(name)

    def __repr__(self) -> str:
        return f"item {self._fields.structure.ids[self._row]}"


def field_or_default(item: Any, name: str, default: Any = None) -> Any:
    """`item.get`, as a dict has it."""
    return item[name] if name in item else default  # noqa: SIM401


class PlainTree:
    __slots__ = ("children", "item")

    def __init__(self, item: PlainItem, children: list[Any]) -> None:
        self.item, self.children = item, children


def assemble(structure: Structure, items: list[Any]) -> list[Any]:
    """By item, the tree or the term that it heads."""
    nodes: list[Any] = [None] * len(items)
    starts, below = structure.child_start.tolist(), structure.children.tolist()
    for row in reversed(structure.preorder.tolist()):
        children = [nodes[child] for child in below[starts[row] : starts[row + 1]]]
        if structure.kind == "term" and structure.constructor is not None:
            constructor = structure.constructors[structure.constructor[row]]
            nodes[row] = constructor.build(items[row], children)
        else:
            nodes[row] = PlainTree(items[row], children)
    return nodes


OF_A_GRAPH = "edges", "neighbors"
FOR_A_GRAPH = "Only a graph has: build one with kf.Graph.from_edges (--edges FILE without --root)."


class PlainGraph(Sequence[Any]):
    """A graph's items, whatever objects stand for them, with its edges as networkx spells them."""

    def __init__(self, structure: Structure, items: list[Any]) -> None:
        self._graph, self._items = structure.edges, items

    def __len__(self) -> int:
        return len(self._items)

    def __getitem__(self, index: Any) -> Any:
        return self._items[index]

    def __iter__(self) -> Iterator[Any]:
        return iter(self._items)

    def __contains__(self, item: object) -> bool:
        return id(item) in self._around

    def __getattr__(self, name: str) -> NoReturn:
        raise AttributeError(
            f"a graph `g` is a sequence of items with `g.edges` and `g.neighbors(x)`, and has no "
            f"`{name}`"
        )

    @cached_property
    def edges(self) -> tuple[tuple[Any, Any], ...]:
        """Pairs of items, each edge once."""
        items = self._items
        return tuple((items[one], items[other]) for one, other in self._graph.pairs.tolist())

    def neighbors(self, item: Any) -> tuple[Any, ...]:
        if (around := self._around.get(id(item))) is None:
            raise TypeError(f"neighbors takes an item of the graph, and {item!r} is none")
        return around

    @cached_property
    def _around(self) -> dict[int, tuple[Any, ...]]:
        start = self._graph.start.tolist()
        ends = tuple(map(self._items.__getitem__, self._graph.neighbours.tolist()))
        return {id(item): ends[start[row] : start[row + 1]] for row, item in enumerate(self._items)}
