"""The built-in and standard functions that go over an iterable."""

from __future__ import annotations

import ast
import functools
import itertools
import math
import operator
import statistics
from collections.abc import Iterator
from typing import Any

from knapfold.derive.evaluation import (
    combining,
    contents,
    laziness,
    prelude,
    recipes,
    sequences,
    series,
    snapshots,
)
from knapfold.derive.evaluation.columns import Column, Same
from knapfold.derive.evaluation.handlers import HANDLERS, Handler, handles
from knapfold.derive.evaluation.plan import Fallback
from knapfold.derive.evaluation.prelude import NOTHING
from knapfold.derive.evaluation.runs import Run
from knapfold.derive.evaluation.values import (
    NUMBERS,
    Counted,
    Extreme,
    Indexed,
    Known,
    Once,
    Position,
    Series,
    Stream,
    View,
)
from knapfold.derive.plain import exact_version
from knapfold.derive.reading.syntax import SOURCE


def _is_plain(run: Run, *values: Any) -> bool:
    """Whether the real function can take these: no iterator hides an abstract value in them."""
    if any(isinstance(x, Iterator) and type(x) is not Known for x in values):
        return False
    return not contents.holds_abstract(run, tuple(x for x in values if type(x) is not Column))


def _through_prelude(function: Any) -> Handler:
    def handler(run: Run, *arguments: Any, **keywords: Any) -> Any:
        calls_back = any(map(callable, (*arguments, *keywords.values())))
        if not calls_back and _is_plain(run, *arguments, *keywords.values()):
            return NotImplemented
        return run.call(function, list(arguments), keywords)

    return handler


for _real, _written_out in {
    math.fsum: prelude.total,
    math.prod: prelude.product,
    all: prelude.every,
    any: prelude.some,
    statistics.mean: prelude.mean,
    statistics.fmean: prelude.mean,
    functools.reduce: prelude.reduced,
    filter: prelude.filtered,
    itertools.starmap: prelude.star_mapped,
    itertools.takewhile: prelude.taken_while,
    itertools.dropwhile: prelude.dropped_while,
    itertools.accumulate: prelude.accumulated,
}.items():
    HANDLERS[id(_real)] = _through_prelude(_written_out)


def _is_direct(run: Run) -> bool:
    """Whether the user's own call is to this function, rather than to one that it was given to."""
    return (
        getattr(getattr(run.node, "func", None), "id", "") in ("max", "min")
        and not run.stack[-1].site
    )


def _extreme(
    greatest: bool, run: Run, *values: Any, key: Any = None, default: Any = NOTHING
) -> Any:
    if not values or (key is None and len(values) == 1 and _is_plain(run, *values, default)):
        return NotImplemented
    if key is not None:
        among = values[0] if len(values) == 1 else values
        return run.helper(prelude.extreme_by, among, key, greatest, default)
    if len(values) == 1:
        is_compared = isinstance(values[0], Series) and run.node in run.syntax.compared
        if is_compared and _is_direct(run) and laziness.may_put_off(run):
            return Extreme(recipes.rereadable(run, values[0]), greatest, default)
        return run.helper(prelude.extreme, values[0], greatest, default)
    best = values[0]
    for value in values[1:]:
        if run.holds(operator.gt if greatest else operator.lt, value, best):
            best = value
    return best


HANDLERS[id(max)] = functools.partial(_extreme, True)
HANDLERS[id(min)] = functools.partial(_extreme, False)


@handles(sum)
def _sum(run: Run, values: Any, start: Any = 0) -> Any:
    if type(values) is Stream and type(group := dict(values.call.arguments).get(SOURCE)) is Once:
        clauses: Any = getattr(values.call.function.syntax.node, "generators", ())
        each = getattr(values.call.function.syntax.node, "elt", None)
        if (
            type(group.base) is Counted
            and isinstance(each, ast.Constant)
            and len(clauses) == 1
            and not clauses[0].ifs
        ):
            total = run.binary(operator.mul, series.use_up(run, group).count, each.value)
            return run.binary(operator.add, start, total)
    return HANDLERS[id(math.fsum)](run, values, start)


@handles(itertools.groupby)
def _groupby(run: Run, iterable: Any, key: Any = None) -> Any:
    if not isinstance(iterable, Series) or run.plan.has(Fallback.WHOLE_GROUPS):
        groups = run.helper(prelude.grouped, iterable, key)
    else:
        groups = run.helper(prelude.group_sizes, iterable, key, Counted)
    sources = combining.read_later(run, iterable) | snapshots.sources_of(run, [key])
    snapshots.take(run, sources, groups)
    return groups


@handles(prelude.pass_over)
def _pass_over(run: Run, group: Any) -> None:
    run.known[Same(group)] = True


@handles(Counted)
def _counted(run: Run, count: Any) -> Once:
    return Once(Counted(count))


@handles(sorted)
def _sorted(run: Run, values: Any, *, key: Any = None, reverse: Any = False) -> Any:
    if key is None or _is_plain(run, values, key):
        return NotImplemented
    found = run.listed(values)
    keys = [run.concrete(run.call(key, [each], {})) for each in found]
    order = run.natively(
        exact_version(sorted), range(len(keys)), key=keys.__getitem__, reverse=run.truth(reverse)
    )
    return run.own([found[index] for index in order])


@handles(iter)
def _iter(run: Run, values: Any) -> Any:
    if not isinstance(values, Series):
        return run.own(run.natively(iter, run.definite(values)))
    return values if series.is_iterator(values) else Once(values)


@handles(next)
def _next(run: Run, values: Any, default: Any = NOTHING) -> Any:
    return run.helper(prelude.first, values, default)


@handles(reversed)
def _reversed(run: Run, values: Any) -> Any:
    values = run.definite(values)
    if type(values) is range and run.layout.is_list:
        return Once(values[::-1])
    if not isinstance(values, Series):
        return run.own(run.natively(reversed, values))
    return _iter(run, sequences.index_into(run, values, slice(None, None, -1)))


@handles(zip)
def _zip(run: Run, *parts: Any, strict: Any = False) -> Any:
    parts = tuple(map(run.definite, parts))
    if not any(isinstance(each, Series) for each in parts):
        return run.own(run.natively(zip, *parts, strict=strict))
    return combining.zipped(run, list(parts), run.truth(strict))


@handles(enumerate)
def _enumerate(run: Run, iterable: Any, start: Any = 0) -> Any:
    values = series.reusable(run, run.definite(iterable))
    if isinstance(values, Indexed) and type(start) in (int, Position):
        numbers = View(NUMBERS, start, 1, sequences.length(run, values))
        return combining.zipped(run, [numbers, values])
    return run.helper(prelude.numbered, values, start)


@handles(itertools.pairwise)
def _pairwise(run: Run, values: Any) -> Any:
    values = series.reusable(run, values)
    if isinstance(values, Indexed):
        return combining.zipped(run, [values, sequences.sliced(run, values, slice(1, None))])
    return run.helper(prelude.pairs, values)


@handles(itertools.combinations)
def _combinations(run: Run, values: Any, size: Any) -> Any:
    is_pairs = isinstance(values, Indexed) and type(size) is int and size == 2
    return run.helper(prelude.all_pairs, values) if is_pairs else NotImplemented


@handles(map)
def _map(run: Run, function: Any, *parts: Any) -> Any:
    if len(parts) == 1:
        return run.helper(prelude.mapped, function, parts[0])
    return run.helper(prelude.star_mapped, function, _zip(run, *parts))


@handles(itertools.chain)
def _chain(run: Run, *parts: Any) -> Any:
    return run.helper(prelude.chained, parts)


@handles(itertools.islice)
def _islice(run: Run, values: Any, first: Any, stop: Any = NOTHING) -> Any:
    start, stop = (0, first) if stop is NOTHING else (first or 0, stop)
    if isinstance(values, Indexed):
        return Once(sequences.sliced(run, values, slice(start, stop)))
    if _is_plain(run, values) and not isinstance(values, Iterator):
        return NotImplemented
    return run.helper(prelude.between, values, start, stop)
