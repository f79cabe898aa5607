"""One column of a table, and each way to read it. Faults are `BadCell`s, with no place yet."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from knapfold.structures.exact import as_doubles, is_empty, plain_integers, to_numbers
from knapfold.structures.numbers import Numbers

Positions = NDArray[np.int64]

_PLAIN_TYPES = {int, str, bool, type(None)}


class Keys(Protocol):
    """Ids that become objects only when they are listed."""

    def __len__(self) -> int: ...
    def __iter__(self) -> Iterator[Any]: ...
    def take(self, positions: Positions) -> Keys: ...


class Column:
    """Python objects, or a NumPy array."""

    def __init__(self, cells: Sequence[Any] | NDArray[Any]) -> None:
        self.cells = cells

    def __len__(self) -> int:
        return len(self.cells)

    def numbers(self) -> Numbers:
        """The exact numbers, with empty cells marked as missing."""
        return to_numbers(self.cells, allow_missing=True)

    def numbers_without_gaps(self) -> Numbers | None:
        """The numbers, if the empty cells of this column have a meaning where one is needed."""
        return None

    def values(self) -> list[Any]:
        """The cells as plain Python values, with None for an empty one."""
        cells = self.cells
        if isinstance(cells, np.ndarray):
            cells = _array_values(cells)
        if set(map(type, cells)) <= _PLAIN_TYPES:
            return list(cells)
        return [plain(cell) for cell in cells]

    def texts(self) -> list[Any]:
        """The cells as they were given."""
        return self.values()

    def keys(self) -> list[Any]:
        """The cells as names of items."""
        return self.values()

    def keys_at(self, positions: Positions) -> list[Any]:
        return self.take(positions).keys()

    def labels(self) -> list[Any]:
        """The cells as names of groups."""
        return self.values()

    def integer_keys(self) -> Numbers | None:
        """The same as an int64 array, where every cell is a whole number or empty."""
        cells = self.cells
        if not isinstance(cells, np.ndarray):
            return plain_integers(cells)
        if cells.dtype.kind not in "iuf" or not _are_whole(cells):
            return None
        numbers = self.numbers()
        return numbers if numbers.scale == 1 and numbers.units.dtype == np.int64 else None

    def distinct_keys(self) -> Keys | None:
        """The keys, if they can be shown to be filled and distinct without listing them."""
        return None

    def moments(self) -> Numbers | None:
        """Dates and times as seconds. None if the column holds something else."""
        from knapfold.structures.moments import to_moments

        return to_moments(self.cells)

    def cell(self, row: int) -> Any:
        return self.cells[row]

    def rows_of_text(self, rows: range) -> Sequence[int]:
        """Those of the rows that may hold text other than a number."""
        return rows

    def take(self, positions: Positions) -> Column:
        return type(self)(pick(self.cells, positions))


def pick(cells: Sequence[Any] | NDArray[Any], positions: Positions) -> Any:
    if isinstance(cells, np.ndarray):
        return cells[positions]
    if isinstance(cells, range):
        return cells.start + positions * cells.step
    return [cells[position] for position in positions.tolist()]


def encoded_floats(series: Any) -> NDArray[Any] | None:
    """The floats of a categorical, dictionary or run-end column, with NaN for an empty cell.

    A list would widen a float32 0.1 to 0.10000000149.
    """
    dtype = getattr(series, "dtype", None)
    if hasattr(dtype, "categories"):
        return np.asarray(series) if series.dtype.categories.dtype.kind == "f" else None
    arrow_type = getattr(dtype, "pyarrow_dtype", getattr(series, "type", None))
    if str(getattr(arrow_type, "value_type", "")) not in ("halffloat", "float", "double"):
        return None
    return _decoded(series, arrow_type)


def _decoded(series: Any, arrow_type: Any) -> NDArray[Any] | None:
    import pyarrow
    import pyarrow.compute

    array = pyarrow.array(series) if hasattr(series, "dtype") else series
    if pyarrow.types.is_dictionary(arrow_type):
        return np.asarray(array.cast(arrow_type.value_type))
    if pyarrow.types.is_run_end_encoded(arrow_type):
        return np.asarray(pyarrow.compute.run_end_decode(array))
    return None


def plain(cell: Any) -> Any:
    """A NumPy scalar as Python's own type, and each kind of empty cell as None."""
    if is_empty(cell):
        return None
    return _array_values(np.array([cell]))[0] if isinstance(cell, np.generic) else cell


def _array_values(cells: NDArray[Any]) -> list[Any]:
    if cells.dtype.kind == "f":
        cells = as_doubles(cells)
    elif cells.dtype.kind in "mM" and np.datetime_data(cells.dtype)[0] == "ns":
        # Python has no nanoseconds, so NumPy would hand out bare integers.
        cells = cells.astype(f"{cells.dtype.kind}8[us]")
    return list(cells.tolist())


def _are_whole(cells: NDArray[Any]) -> bool:
    if cells.dtype.kind != "f":
        return True
    return bool((np.isnan(cells) | (np.isfinite(cells) & (cells == np.rint(cells)))).all())
