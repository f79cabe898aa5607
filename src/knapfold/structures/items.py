"""The rows of a file, as a list of items."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, overload

from knapfold.structures.structure import Structured


class Items(Structured, Sequence[dict[str, Any]]):
    """The list that `kf.read` gives: a read-only sequence of dicts, held as columns.

    Pass it to `kf.solve` as it is, and errors name the file and the row. `list(items)` makes
    plain dicts that you may change.
    """

    @overload
    def __getitem__(self, index: int) -> dict[str, Any]: ...
    @overload
    def __getitem__(self, index: slice) -> list[dict[str, Any]]: ...
    def __getitem__(self, index: int | slice) -> Any:
        rows, table = range(len(self))[index], self._structure.table
        return dict(table.record(rows)) if isinstance(rows, int) else table.rows(rows)

    def __eq__(self, other: object) -> bool:
        return list(self) == list(other) if isinstance(other, Items | list) else NotImplemented

    def __repr__(self) -> str:
        return f"<Items, {len(self):,} rows: {', '.join(self._structure.table.names)}>"
