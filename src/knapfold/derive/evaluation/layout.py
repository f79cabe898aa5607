"""The structure as columns: its fields, and the way from each item to its neighbours."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from knapfold.derive.evaluation.columns import Column, Group, Rows
from knapfold.derive.evaluation.values import UP, At
from knapfold.derive.records import Fields, PlainItem
from knapfold.errors import InputError
from knapfold.structures.marks import Marks
from knapfold.structures.structure import Structure


class Layout:
    """The roots of a forest are the children of one more row, `top`, which holds no item."""

    def __init__(self, structure: Structure, marks: Marks) -> None:
        self.structure, self.marks, self.fields = structure, marks, Fields(structure)
        self.size = self.top = len(structure)
        self.is_list = structure.kind == "list"
        self.everything = Group(np.arange(self.size))
        self.positions = Column.of(self.everything.rows)
        self.read: dict[str, None] = {}
        """The names of the columns that were read."""
        self.constants: dict[Any, Any] = {}
        """The comprehensions that read no mark, with what they yield."""
        self._columns: dict[Any, Column] = {}

    def cached(self, key: Any, make: Callable[[], Column]) -> Column:
        if key not in self._columns:
            self._columns[key] = make()
        return self._columns[key]

    def field(self, name: Any) -> Column:
        return self._columns.get(("field", name)) or self.cached(
            ("field", name), lambda: self._field(name)
        )

    def _field(self, name: Any) -> Column:
        resolved, table = self.fields.resolve(name), self.structure.table
        numbers = None
        if resolved is not None:
            self.read[resolved] = None
            with suppress(InputError):
                numbers = table.numbers(resolved)
        column = Column(numbers, lambda: self.fields.cells(name))
        if numbers and resolved:
            first = table.column(resolved).take(self.everything.rows[:1]).values()[0]
            column.is_text = isinstance(first, str)
        return column

    def plain_items(self, level: int) -> Column:
        """For code that is not evaluated but run. It may read any field."""
        self.fields.are_used = True
        self.read |= dict.fromkeys(self.structure.table.names)
        mark, rows = self.marks.labels[level], range(self.size)
        return self.cached(
            ("items", level),
            lambda: Column(
                cells=lambda: [PlainItem(self.fields, x, mark, level > 0) for x in rows]
            ),
        )

    def within(self, rows: range) -> Column:
        """Whether each item of a list is one of these."""

        def make() -> Column:
            flags = np.zeros(self.size, np.bool_)
            flags[np.arange(rows.start, rows.stop, rows.step)] = True
            return Column.of(flags)

        return self.cached(rows, make)

    @cached_property
    def _child_start(self) -> Rows:
        return np.append(self.structure.child_start, self.size)

    @cached_property
    def _children(self) -> Rows:
        return np.concatenate([self.structure.children, self.structure.roots])

    @cached_property
    def _parents(self) -> Rows:
        assert self.structure.parents is not None
        return np.where(self.structure.parents < 0, self.top, self.structure.parents)

    @cached_property
    def is_root(self) -> Column:
        return Column.of(self._parents == self.top)

    @cached_property
    def degree(self) -> Column:
        return Column.of(np.diff(self.structure.child_start))

    @cached_property
    def rank(self) -> Column:
        """Each item's number among its siblings."""
        rank = np.empty(self.size, np.int64)
        rank[self._children] = self.everything.rows
        return Column.of(rank - self._child_start[self._parents])

    def children(self, row: int) -> Rows:
        return self._children[self._child_start[row] : self._child_start[row + 1]]

    def sibling(self, row: int) -> int | None:
        """The next one."""
        later = self.children(int(self._parents[row]))[self.rank.cells[row] + 1 :]
        return int(later[0]) if len(later) else None

    def locate(self, where: Any, row: Any) -> Any:
        """The row that lies there, from one row or an array of them. It may not exist."""
        if type(where) is At:
            return where.row
        if type(where) is int:
            return row + where
        for step in where:
            if step == UP:
                row = self._parents.take(row, mode="clip")
            else:
                row = self._children.take(self._child_start[row] + step, mode="clip")
        return row

    def gather(self, column: Column, where: Any) -> Column:
        """Where an item has nothing there, it gets some value that no real path reads."""
        if not where:
            return column
        if where not in column.derived:
            age = abs(where) if type(where) is int else where.count(UP)
            column.derived[where] = column.taken(self._rows_at(where), age)
        return column.derived[where]

    def _rows_at(self, where: Any) -> Rows:
        rows: Rows = np.clip(self.locate(where, self.everything.rows), 0, self.size - 1)
        return rows

    def by_constructor(self, key: Any, value_of: Callable[[Any], Any]) -> Column:
        """For each node of a term, something that follows from its constructor."""

        def make() -> Column:
            assert self.structure.constructor is not None
            values = [value_of(each) for each in self.structure.constructors]
            return Column(cells=lambda: values).taken(self.structure.constructor)

        return self.cached(("constructor", key), make)
