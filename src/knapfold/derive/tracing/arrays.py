"""NumPy's functions, operators and methods, on arrays whose elements depend on marks."""

from __future__ import annotations

import itertools
import math
import operator
from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np

from knapfold.derive.arithmetic import ARITHMETIC
from knapfold.derive.tracing import applying, chains, containers, lists
from knapfold.derive.tracing.applying import ORDERS, binary, truth_of
from knapfold.derive.tracing.foreign import Run, apply, by_key, run_now
from knapfold.derive.tracing.grids import (
    BOOL,
    DTYPES,
    FLOAT,
    INT,
    OBJECT,
    Array,
    Grid,
    array_of,
    cast,
    elementwise,
    grid,
    is_array,
    kind_named,
    objects,
    parts_of,
    view_of,
    widest,
)
from knapfold.derive.tracing.merging import merge
from knapfold.derive.tracing.symbols import (
    Builtin,
    Choice,
    Instance,
    Series,
    Untraceable,
    is_plain,
    usable,
)
from knapfold.derive.tracing.truths import both, either, is_truth, negated

Own = Callable[..., Any]
"""Takes the run first. It raises `NotImplementedError` to leave the call to NumPy."""


def _operate(operation: Any, run: Run, left: Any, right: Any) -> Any:
    for at, value in enumerate((left, right)):
        if type(value) is Choice and any(
            isinstance(x, np.ndarray | Instance) for x in value.options
        ):
            pair = (lambda x: (x, right), lambda x: (left, x))[at]
            return run.by_option(value, lambda x, pair=pair: _operate(operation, run, *pair(x)))  # type: ignore[misc]
    grids = grid(run, left), grid(run, right)
    kind, function = widest(*(each.kind for each in grids)), partial(binary, run, operation)
    if kind == BOOL and operation not in ORDERS:
        if operation not in _ON_TRUTHS:
            raise NotImplementedError
        function = partial(_ON_TRUTHS[operation], run)
    kind = widest(kind, FLOAT) if operation is operator.truediv else kind
    return array_of(
        run, Grid(elementwise(run, function, *grids), BOOL if operation in ORDERS else kind)
    )


_ON_TRUTHS: dict[Any, Own] = {
    **dict.fromkeys([operator.add, operator.or_], lambda run, x, y: either(run.terms, x, y)),
    **dict.fromkeys([operator.mul, operator.and_], lambda run, x, y: both(run.terms, x, y)),
    operator.xor: lambda run, x, y: binary(run, operator.ne, x, y),
}


def _mapping(function: Own, kind: str | None = None) -> Own:
    """A function of elements. Its arguments are first cast to the `kind`, or to their widest."""

    def own(run: Run, *values: Any) -> Any:
        grids = [grid(run, each) for each in values]
        common = kind or widest(*(each.kind for each in grids))
        cells = elementwise(run, partial(function, run), *(cast(run, x, common) for x in grids))
        return array_of(run, Grid(cells, common))

    return own


_minimum = _mapping(partial(applying.extreme, is_least=True))
_maximum = _mapping(partial(applying.extreme, is_least=False))
_absolute = _mapping(lambda run, x: x if is_truth(x) else run.call(abs, x))
_logical_not = _mapping(lambda _, x: negated(x), BOOL)


def _invert(run: Run, array: Any) -> Any:
    if grid(run, array).kind != BOOL:
        raise NotImplementedError
    return _logical_not(run, array)


def _where(run: Run, test: Any, *sides: Any) -> Any:
    if not sides:
        return (_flat_nonzero(run, test),)
    grids = [grid(run, each) for each in sides]
    kind = widest(*(each.kind for each in grids))
    given = cast(run, grid(run, test), BOOL), *(cast(run, each, kind) for each in grids)
    return array_of(
        run, Grid(elementwise(run, lambda *x: usable(merge(run.terms, *x)), *given), kind)
    )


def _flat_nonzero(run: Run, array: Any) -> Any:
    truths = _flat(cast(run, grid(run, array), BOOL))
    return array_of(run, Grid(chains.from_guarded(zip(truths, itertools.count())), INT))


def _flat(given: Grid) -> list[Any]:
    if given.fixed.ndim != 1:
        raise NotImplementedError
    return given.cells.tolist()  # type: ignore[no-any-return]


def _clip(run: Run, array: Any, min: Any = None, max: Any = None) -> Any:
    array = array if min is None else _maximum(run, array, min)
    return array if max is None else _minimum(run, array, max)


def _along(run: Run, given: Grid, axis: Any, function: Callable[[Any], Any]) -> Any:
    """A function of each row of an axis, or of all the elements."""
    if given.is_chain:
        return objects([function(run.series(given.cells))], ())
    moved = (
        given.cells.ravel() if axis is None else run_now(run, np.moveaxis, given.cells, axis, -1)
    )
    rows = moved.reshape(math.prod(moved.shape[:-1]), moved.shape[-1]).tolist()
    return objects([function(tuple(row)) for row in rows], moved.shape[:-1])


def _reducing(function: Any, least_kind: str, kind: str | None = None) -> Own:
    def own(run: Run, array: Any, axis: Any = None, *, initial: Any = None) -> Any:
        def reduced(row: Any) -> Any:
            return run.call(function, run.call(itertools.chain, first, row))

        given = cast(run, grid(run, array), kind) if kind else grid(run, array)
        result = widest(given.kind, least_kind)
        first = () if initial is None else (cast(run, grid(run, initial), result).fixed.item(),)
        return array_of(run, Grid(_along(run, given, axis, reduced), result))

    return own


_sum = _reducing(sum, INT)


def _mean(run: Run, array: Any, axis: Any = None) -> Any:
    def mean(values: Any) -> Any:
        return binary(run, operator.truediv, run.call(sum, values), run.call(len, values))

    given = grid(run, array)
    return array_of(run, Grid(_along(run, given, axis, mean), widest(given.kind, FLOAT)))


def _accumulating(function: Any) -> Own:
    def own(run: Run, array: Any) -> Any:
        given = grid(run, array)
        given = cast(run, given, widest(given.kind, INT)) if function is operator.add else given
        values = run.series(given.cells) if given.is_chain else tuple(_flat(given))
        totals = containers.listed(run, run.call(itertools.accumulate, values, function))
        return array_of(run, Grid(grid(run, totals).cells, given.kind))

    return own


def _diff(run: Run, array: Any, *, prepend: Any = (), append: Any = ()) -> Any:
    ends = [(each,) * (type(each) is not tuple or len(each) > 0) for each in (prepend, append)]
    whole = _concatenate(run, (*ends[0], array, *ends[1]), are_flat=True)
    given = grid(run, whole)
    later, earlier = (_get(run, whole, each) for each in (slice(1, None), slice(-1)))
    return _operate(operator.ne if given.kind == BOOL else operator.sub, run, later, earlier)


def _concatenate(run: Run, parts: Any, *, are_flat: bool = False) -> Any:
    """If they `are_flat`, a single number counts as a part too."""
    grids = [grid(run, each) for each in containers.elements(run, parts)]
    kind = widest(*(each.kind for each in grids))
    cells = [cast(run, each, kind).cells for each in grids]
    if are_flat:
        if any(not each.is_chain and each.cells.ndim > 1 for each in grids):
            raise NotImplementedError
        cells = [x.ravel() if isinstance(x, np.ndarray) else x for x in cells]
    if not any(each.is_chain for each in grids):
        return array_of(run, Grid(run_now(run, np.concatenate, cells), kind))
    pieces = (
        chains.chain_of(_flat(Grid(x, kind))) if isinstance(x, np.ndarray) else x for x in cells
    )
    whole = reduce(partial(binary, run, operator.add), map(run.series, pieces))
    return array_of(run, Grid(run.content(whole), kind))


def _insert(run: Run, array: Any, at: Any, values: Any) -> Any:
    whole, size = _array(run, array), len(_flat(grid(run, array)))
    if type(at) is not int or not 0 <= at <= size:
        raise NotImplementedError
    middle = array_of(run, cast(run, grid(run, values), grid(run, whole).kind))
    parts = _get(run, whole, slice(at)), middle, _get(run, whole, slice(at, None))
    return _array(run, _concatenate(run, parts, are_flat=True), _dtype(run, whole))


def _dtype(run: Run, array: Any) -> Any:
    return np.dtype(DTYPES[grid(run, array).kind])


def _dot(run: Run, left: Any, right: Any) -> Any:
    one, other = grid(run, left), grid(run, right)
    shapes = one.fixed.shape, other.fixed.shape
    if (
        not all(shapes)
        or sorted(map(len, shapes)) not in ([1, 1], [1, 2])
        or shapes[0][-1] != shapes[1][0]
    ):
        raise NotImplementedError
    if other.cells.ndim == 2:
        right = array_of(run, Grid(other.cells.T, other.kind))
    total = _reducing(any, BOOL) if one.kind == other.kind == BOOL else _sum
    return total(run, _operate(operator.mul, run, left, right), -1)


def _convolve(run: Run, left: Any, right: Any, mode: str = "full") -> Any:
    sizes = sorted(len(_flat(grid(run, each))) for each in (left, right))
    long, short = (left, right) if len(_flat(grid(run, left))) == sizes[1] else (right, left)
    padding = np.zeros(sizes[0] - 1, bool if grid(run, long).kind == BOOL else np.int64)
    windows = _VIEWS["sliding_window_view"](
        run, _concatenate(run, (padding, long, padding)), sizes[0]
    )
    full = _dot(run, windows, _get(run, _array(run, short), slice(None, None, -1)))
    first = {"full": 0, "same": (sizes[0] - 1) // 2, "valid": sizes[0] - 1}[mode]
    size = len(run_now(run, np.convolve, *map(np.zeros, sizes), mode))
    return _get(run, full, slice(first, first + size))


def _bincount(run: Run, groups: Any, weights: Any, minlength: int = 0) -> Any:
    if not isinstance(groups, np.ndarray) or weights is None:
        raise NotImplementedError
    totals = [0] * len(run_now(run, partial(np.bincount, minlength=minlength), groups))
    for group, weight in zip(groups.tolist(), _flat(grid(run, weights)), strict=True):
        totals[group] = binary(run, operator.add, totals[group], weight)
    return array_of(run, Grid(objects(totals), FLOAT))


def _array(run: Run, values: Any, dtype: Any = None) -> Any:
    if dtype is not None and np.dtype(dtype).kind == "U":
        raise NotImplementedError
    given = grid(run, values)
    return array_of(run, given if dtype is None else cast(run, given, kind_named(dtype)))


def _as_array(run: Run, values: Any, dtype: Any = None) -> Any:
    is_ready = is_array(values) and (dtype is None or kind_named(dtype) == grid(run, values).kind)
    return values if is_ready else _array(run, values, dtype)


def _viewing(real: Callable[..., Any]) -> Own:
    """A function that only rearranges. It shares the cells if NumPy's would."""

    def own(run: Run, array: Any, *values: Any, **options: Any) -> Any:
        store, places, kind = parts_of(run, _as_array(run, array))
        if places is None or not is_plain((*values, *options.values())):
            raise NotImplementedError
        found = np.asarray(run_now(run, partial(real, **options), places, *values))
        if found.ndim and np.may_share_memory(found, places):
            return view_of(run, store, found, kind)
        run.spend(found.size // 16)
        return array_of(
            run, Grid(objects(run.cells(store))[found.ravel()].reshape(found.shape), kind)
        )

    return own


def _get(run: Run, array: Any, key: Any) -> Any:
    store, places, kind = parts_of(run, array)
    if is_array(key) or (type(key) is Series and _has_symbols(run, key)):
        return _indexed(run, key, array)
    if places is None:
        part = lists.subscript(run, store, key)
        return view_of(run, part, None, kind) if type(key) is slice else part
    if type(key) is int and places.ndim == 1:
        return lists.subscript(run, store, int(run_now(run, places.__getitem__, key)))
    return by_key(run, key, partial(_viewing(operator.getitem), run, array))


def _indexed(run: Run, key: Any, array: Any) -> Any:
    """`array[key]`, where the key depends on marks."""
    given, index = grid(run, array), grid(run, key)
    if index.kind != BOOL or (index.is_chain and not index.cells.size):
        pick = partial(lists.subscript, run, tuple(_flat(given)))
        return array_of(run, Grid(elementwise(run, pick, index), given.kind))
    pairs = run_now(run, list, zip(_flat(index), _flat(given), strict=True))
    return array_of(run, Grid(chains.from_guarded(pairs), given.kind))


def _set(run: Run, array: Any, key: Any, value: Any) -> None:
    store, places, kind = parts_of(run, array)
    cells = cast(run, grid(run, value), kind).fixed

    def assign(each: Any) -> None:
        chosen = np.asarray(run_now(run, places.__getitem__, each))
        values = run_now(run, np.broadcast_to, cells, chosen.shape)
        run.spend(chosen.size)
        for place, one in zip(chosen.ravel().tolist(), values.ravel().tolist(), strict=True):
            lists.assign(run, store, place, one)

    if places is None or kind == OBJECT:
        raise Untraceable("it assigns to an array of objects, or of a length that depends on marks")
    if not is_array(key):
        return by_key(run, key, assign)  # type: ignore[no-any-return]
    mask = grid(run, key)
    if mask.kind != BOOL or mask.fixed.shape != places.shape or cells.ndim:
        raise Untraceable("it assigns to places of an array that depend on marks")
    _set(run, array, ..., _where(run, key, value, array))


def _in_place(operation: Any, run: Run, array: Any, other: Any) -> Any:
    result = _operate(operation, run, array, other)
    if grid(run, result).kind != grid(run, array).kind:
        raise Untraceable("an array is changed in place to a wider type")
    _set(run, array, ..., result)
    return array


def _len(run: Run, array: Any) -> Any:
    store, places, _ = parts_of(run, array)
    return run.call(len, store) if places is None else len(places)


def _shape(run: Run, array: Any) -> tuple[Any, ...]:
    return run.slots(array)["shape"] or (_len(run, array),)


def _rows(run: Run, array: Any) -> Any:
    store, places, _ = parts_of(run, array)
    if places is None:
        return store
    return run.call(map, Builtin(lambda run, at: _get(run, array, at)), range(len(places)))


def _as_list(run: Run, array: Any) -> Series:
    given = grid(run, array)
    return run.series(given.cells if given.is_chain else chains.chain_of(_flat(given)))


def _as_real(run: Run, array: Any) -> tuple[Callable[[list[Any]], Any], list[Any]]:
    """For code that cannot be read. It gets a copy, so it must not write to it."""

    def make(parts: list[Any]) -> Any:
        real = np.array(parts[0], DTYPES[kind])
        real.setflags(write=False)
        return real.reshape(shape)

    cells, kind = given = grid(run, array)
    shape = -1 if given.is_chain else cells.shape
    return make, [cells if given.is_chain else tuple(cells.ravel().tolist())]


def _truth(run: Run, array: Any) -> Any:
    return truth_of(run, apply(run, bool, array))


def _filled(real: Callable[..., Any]) -> Own:
    """Such an array is made to be assigned to."""

    def own(run: Run, *values: Any, **options: Any) -> Any:
        made = _by_numpy(run, real, values, options)
        is_exact = isinstance(made, np.ndarray) and made.dtype in (bool, np.int64, np.float64)
        return _array(run, made) if is_exact and made.ndim and made.size <= 100_000 else made

    return own


def _by_numpy(run: Run, real: Any, values: tuple[Any, ...], options: dict[str, Any]) -> Any:
    def call(*given: Any) -> Any:
        return real(*given[: len(values)], **dict(zip(options, given[len(values) :], strict=True)))

    return apply(run, call, *values, *options.values())


def _has_symbols(run: Run, value: Any) -> bool:
    parts = run.fixed(value) if type(value) is Series else value
    if isinstance(parts, tuple | list):
        return any(_has_symbols(run, each) for each in parts)
    return not is_plain(value)


def _standing_in(real: Any, own: Own) -> Own:
    def function(run: Run, *values: Any, **options: Any) -> Any:
        if real is np.fromiter:  # Any other takes an iterator for one object.
            values = tuple([containers.listed(run, x) for x in values[:1]]) + values[1:]
        if _has_symbols(run, (*values, *options.values())):
            try:
                return own(run, *values, **options)
            except NotImplementedError:
                pass
            except TypeError as error:
                if error.__traceback__ and error.__traceback__.tb_next:
                    raise
        return _by_numpy(run, real, values, options)

    return function


_VIEWS: dict[str, Own] = {
    "reshape": _viewing(np.ndarray.reshape),
    "ravel": _viewing(np.ravel),
    "flatten": _viewing(np.ndarray.flatten),
    "transpose": _viewing(np.transpose),
    "sliding_window_view": _viewing(np.lib.stride_tricks.sliding_window_view),
}
_SHARED: dict[str, Own] = {
    "sum": _sum,
    "prod": _reducing(math.prod, INT),
    "min": _reducing(min, BOOL),
    "max": _reducing(max, BOOL),
    "any": _reducing(any, BOOL, BOOL),
    "all": _reducing(all, BOOL, BOOL),
    "mean": _mean,
    "cumsum": _accumulating(operator.add),
    "clip": _clip,
    "dot": _dot,
    "nonzero": _where,
    "copy": _array,
    "ravel": _VIEWS["ravel"],
    "reshape": _VIEWS["reshape"],
    "transpose": _VIEWS["transpose"],
    "repeat": _viewing(np.repeat),
}
"""Both functions and methods."""
_FUNCTIONS: dict[Any, Own] = {
    **{getattr(np, name): own for name, own in _SHARED.items()},
    np.array: _array,
    np.asarray: _as_array,
    np.fromiter: _array,
    np.amin: _SHARED["min"],
    np.amax: _SHARED["max"],
    np.count_nonzero: _reducing(sum, INT, BOOL),
    np.minimum: _minimum,
    np.maximum: _maximum,
    np.abs: _absolute,
    np.logical_not: _logical_not,
    np.logical_and: _mapping(_ON_TRUTHS[operator.and_], BOOL),
    np.logical_or: _mapping(_ON_TRUTHS[operator.or_], BOOL),
    np.add: partial(_operate, operator.add),
    np.subtract: partial(_operate, operator.sub),
    np.multiply: partial(_operate, operator.mul),
    np.square: lambda run, x: _operate(operator.mul, run, x, x),
    np.where: _where,
    np.flatnonzero: _flat_nonzero,
    np.diff: _diff,
    np.concatenate: lambda run, parts: _concatenate(run, parts),
    np.hstack: lambda run, parts: _concatenate(run, parts, are_flat=True),
    np.append: lambda run, one, other: _concatenate(run, (one, other), are_flat=True),
    np.insert: _insert,
    np.convolve: _convolve,
    np.bincount: _bincount,
    np.roll: _viewing(np.roll),
    np.lib.stride_tricks.sliding_window_view: _VIEWS["sliding_window_view"],
}
FUNCTIONS: dict[Any, Own] = {real: _standing_in(real, own) for real, own in _FUNCTIONS.items()}
FUNCTIONS |= {real: _filled(real) for real in (np.zeros, np.ones, np.full)}

_RUNNING = {np.add: operator.add, np.maximum: max, np.minimum: min}


def _accumulate(run: Run, function: Any, array: Any) -> Any:
    if function not in _RUNNING:
        raise NotImplementedError
    return _accumulating(_RUNNING[function])(run, array)


METHODS: dict[tuple[Any, str], Own] = {
    (np.ndarray, "dot"): _standing_in(np.ndarray.dot, _dot),
    (np.ufunc, "accumulate"): _standing_in(np.ufunc.accumulate, _accumulate),
}


def _or_refused(own: Own, run: Run, /, *values: Any, **options: Any) -> Any:
    try:
        return own(run, *values, **options)
    except NotImplementedError:
        raise Untraceable("an array is used in a way that is not traced") from None


def _swapped(own: Own) -> Own:
    return lambda run, right, left: own(run, left, right)


def _members() -> dict[str, Any]:
    operations = *ARITHMETIC.values(), operator.and_, operator.or_, operator.xor
    named = {each.__name__.rstrip("_"): each for each in (*operations, *ORDERS)}
    operators = {x: _standing_in(y, partial(_operate, y)) for x, y in named.items()}
    operators["matmul"] = _standing_in(operator.matmul, _dot)
    methods: dict[str, Any] = _SHARED | {
        "astype": _array,
        "flatten": _VIEWS["flatten"],
        "tolist": _as_list,
    }
    own: dict[str, Own] = {
        **{name: _standing_in(getattr(np.ndarray, name), each) for name, each in methods.items()},
        **{f"__{name}__": each for name, each in operators.items()},
        **{f"__r{name}__": _swapped(each) for name, each in operators.items()},
        **{f"__i{x}__": partial(_in_place, y) for x, y in named.items() if y in operations},
        "__neg__": _standing_in(operator.neg, lambda run, x: _operate(operator.mul, run, x, -1)),
        "__abs__": _absolute,
        "__invert__": _standing_in(operator.invert, _invert),
        "__getitem__": _standing_in(operator.getitem, _get),
        "__setitem__": _set,
        "__len__": _len,
        "__iter__": _rows,
        "__bool__": _truth,
        "_as_real": _as_real,
        "_as_index": _swapped(_standing_in(operator.getitem, _swapped(_indexed))),
    }
    properties: dict[str, Own] = {
        "shape": _shape,
        "size": lambda run, array: run.call(math.prod, _shape(run, array)),
        "T": _VIEWS["transpose"],
    }
    members: dict[str, Any] = {
        name: Builtin(partial(_or_refused, each)) for name, each in (own | properties).items()
    }
    return members | {name: property(members[name]) for name in properties}


for _name, _member in _members().items():
    setattr(Array, _name, _member)
