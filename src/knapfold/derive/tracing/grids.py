"""NumPy's arrays, where elements depend on marks.

The elements lie in a list of the function's, and an array is their places in it, so views share
their cells as NumPy's do. Work is done on a *grid*, a real array of objects: NumPy itself then
sees to shapes and broadcasting. An array whose length depends on marks has a chain instead.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from knapfold.derive.tracing import chains, containers, indexing, numeric
from knapfold.derive.tracing.applying import binary, truth_of
from knapfold.derive.tracing.foreign import Run, run_now
from knapfold.derive.tracing.symbols import (
    SYMBOLS,
    UNREACHED,
    Cells,
    Chain,
    Choice,
    Instance,
    Number,
    Series,
    Sink,
    Stream,
    Untraceable,
    is_plain,
)
from knapfold.derive.tracing.truths import is_truth
from knapfold.structures.numbers import NumberKind

BOOL, INT, FLOAT, OBJECT = KINDS = "bifO"
"""As NumPy names the kinds of element, each wider than the last. Strings count as objects."""

_NAN = "a NaN meets values that depend on marks"
DTYPES = {BOOL: "bool", INT: "int64", FLOAT: "float64", OBJECT: "object"}
_EXACT = {name: kind for kind, name in DTYPES.items()}
_SEQUENCES = list, tuple, range, np.ndarray
_OF_NUMBERS = {NumberKind.INTEGER: INT, NumberKind.FLOAT: FLOAT}


class Array:
    """The class of such arrays. `arrays` gives it its methods."""

    _real_type = np.ndarray


class Grid(NamedTuple):
    cells: Any
    """An array of objects, or a chain."""
    kind: str

    @property
    def is_chain(self) -> bool:
        return type(self.cells) is Chain

    @property
    def fixed(self) -> Any:
        if self.is_chain:
            raise Untraceable("the length of an array depends on the marks")
        return self.cells


def is_array(value: Any) -> bool:
    return type(value) is Instance and value.kind is Array


def kind_named(dtype: Any) -> str:
    """A narrower type would wrap round or round off, which is not traced."""
    real = np.dtype(dtype)
    if (kind := OBJECT if real.kind == "U" else _EXACT.get(real.name)) is None:
        raise Untraceable(f"an array of {real.name} meets values that depend on marks")
    return kind


def widest(*kinds: str) -> str:
    return max(kinds, key=KINDS.index)


def objects(values: Sequence[Any], shape: Any = -1) -> Any:
    return np.fromiter(values, object, len(values)).reshape(shape)


def parts_of(run: Run, array: Instance) -> tuple[Series, Any, str]:
    """The list, the places in it or None for a chain, and the kind."""
    slots = run.slots(array)
    if type(slots["store"]) is not Series or not is_plain(
        (slots["shape"], slots["places"], slots["kind"])
    ):
        raise Untraceable("the shape of an array depends on the marks")
    shape, places = slots["shape"], slots["places"]
    if places is None and shape is not None:
        places = np.arange(int(np.prod(shape))).reshape(shape)
    return slots["store"], places, slots["kind"]


def grid(run: Run, value: Any) -> Grid:
    if is_array(value):
        store, places, kind = parts_of(run, value)
        content = run.content(store) if places is None else objects(run.cells(store))[places]
        return Grid(content, kind)
    if isinstance(value, np.ndarray | np.generic):
        if value.dtype.kind == FLOAT and np.isnan(value).any():
            raise Untraceable(_NAN)
        return Grid(np.asarray(value).astype(object), kind_named(value.dtype))
    if type(value) in (Series, list, tuple, range):
        return _of_sequence(run, value)
    return Grid(objects([value], ()), _kind_of(value))


def _of_sequence(run: Run, values: Any) -> Grid:
    if (cells := run.fixed(values) if type(values) is Series else values) is None:
        if type(chain := run.content(values)) is not Chain:
            raise NotImplementedError
        kinds = (_kind_of(x) for _, x in chains.guarded(run.terms, chain))
        return Grid(chain, widest(BOOL, *kinds))
    run.spend(len(cells) // 4)
    if not any(type(x) in (Series, list, tuple, np.ndarray, Instance) for x in cells[:1]):
        return Grid(objects(cells), widest(*map(_kind_of, cells)) if cells else FLOAT)
    rows = [grid(run, each) for each in cells]
    return Grid(run_now(run, np.stack, [x.fixed for x in rows]), widest(*(x.kind for x in rows)))


def _kind_of(value: Any) -> str:
    if is_truth(value) or type(value) is np.bool_:
        return BOOL
    if type(value) is Choice:
        return widest(*(_kind_of(each) for each in value.options if each is not UNREACHED))
    if type(value) is Number:
        return _OF_NUMBERS.get(value.kind, OBJECT)
    if type(value) in SYMBOLS or not is_plain(value) or isinstance(value, _SEQUENCES):
        raise NotImplementedError
    if isinstance(value, float) and math.isnan(value):
        raise Untraceable(_NAN)
    if isinstance(value, np.generic):
        return kind_named(value.dtype)
    return INT if type(value) is int else FLOAT if type(value) is float else OBJECT


def array_of(run: Run, made: Grid) -> Any:
    """An array of its own, or the one element of a grid with no dimensions."""
    cells, kind = made
    run.array_types.add(kind)
    if made.is_chain:
        values = [value for link in chains.links(cells) for value in link.values]
    else:
        values = cells.ravel().tolist()
    if kind == INT and not all(map(partial(_fits, run), values)):
        raise Untraceable("a number may overflow an array")
    if made.is_chain:
        return view_of(run, run.series(cells), None, kind)
    if not cells.ndim:
        return values[0]
    slots = {"store": Series(run.now(), Cells(values)), "shape": cells.shape, "places": None}
    return Instance(run.now(), slots | {"kind": kind}, Array)


def view_of(run: Run, store: Series, places: Any, kind: str) -> Instance:
    shape = None if places is None else places.shape
    return Instance(
        run.now(), {"store": store, "shape": shape, "places": places, "kind": kind}, Array
    )


def _fits(run: Run, value: Any) -> bool:
    number = numeric.as_number(run.terms, value)
    return number is None or max(map(abs, run.terms.bounds(number.term))) < 2**63


def elementwise(run: Run, function: Callable[..., Any], *grids: Grid) -> Any:
    if not any(each.is_chain for each in grids):
        shape = run_now(run, np.broadcast_shapes, *(each.cells.shape for each in grids))
        columns = [np.broadcast_to(each.cells, shape).ravel().tolist() for each in grids]
        run.spend(len(columns[0]))
        return objects(list(map(function, *columns)), shape)
    varying = [each.cells for each in grids if each.is_chain]
    if any(not each.is_chain and each.cells.ndim for each in grids):
        raise Untraceable("the length of an array depends on the marks")
    for other in varying[1:]:
        sizes = (indexing.size(run, each) for each in (varying[0], other))
        run.refuse_if(truth_of(run, binary(run, operator.ne, *sizes)), "arrays differ in length")

    def put(sink: Sink, row: Any) -> None:
        own = iter(row if len(varying) > 1 else [row])
        sink.put(function(*(next(own) if x.is_chain else x.cells.item() for x in grids)))

    rows = indexing.zipped(run, varying) if len(varying) > 1 else varying[0]
    stream = Stream(run.now(), lambda sink: containers.each(run, rows, Sink(partial(put, sink))))
    return containers.content_of(run, stream)


def cast(run: Run, given: Grid, kind: str) -> Grid:
    """Between truth values and numbers, and from floats to whole numbers."""
    if kind == given.kind or (kind in (FLOAT, OBJECT) and given.kind in (INT, FLOAT)):
        return Grid(given.cells, kind)
    if kind == BOOL:
        return Grid(elementwise(run, partial(truth_of, run), given), kind)
    convert = partial(run.call, int if kind == INT or given.kind == BOOL else float)
    return Grid(elementwise(run, convert, given), kind)
