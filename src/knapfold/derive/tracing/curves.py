"""A function such as `math.exp` of a number with few values, as a table that the turns share.

Left to the exploration, it would be called at each item for each state, and would give a fraction.
"""

from __future__ import annotations

from collections.abc import Callable, Hashable, Sequence
from functools import partial
from typing import Any

from knapfold.derive.arithmetic import calculate, is_finite, rational
from knapfold.derive.tracing import numeric
from knapfold.derive.tracing.symbols import Number, is_plain
from knapfold.steps.terms import Terms

_MOST_VALUES = 2048
_LARGEST = 2**400


def on_a_curve(terms: Terms, function: Callable[..., Any], values: Sequence[Any]) -> Number | None:
    """None unless one operand varies, and the function gives a number for each of its values."""
    name, varying = _name_of(function), [x for x, y in enumerate(values) if type(y) is Number]
    others = tuple([(type(x), x) for x in values if type(x) is not Number])
    if (
        name is None
        or len(varying) != 1
        or not all(is_plain(x) and is_finite(x) for _, x in others)
    ):
        return None
    number = values[at := varying[0]]
    node, factor, offset = number.term
    low, high = terms.bounds((node, 1, 0))
    if node in terms.graph.loose or high - low >= _MOST_VALUES or number.is_text:
        return None
    # A count has one more value at each turn, so a table starts near zero, with room to grow.
    start, way = (
        (low, 1) if abs(factor * low + offset) <= abs(factor * high + offset) else (high, -1)
    )
    nodes = range(start, start + (way << (high - low).bit_length()), way)
    spread = factor * start + offset, factor * way, len(nodes), number.scale, number.kind
    known = terms.remembered(on_a_curve)
    if (key := (name, at, others, spread)) not in known:
        given = ([*values[:at], x, *values[at + 1 :]] for x in map(numeric.reader(number), nodes))
        known[key] = _table(terms, function, given)
    return known[key] and known[key](terms.node_of((node, way, -way * start)))  # type: ignore[no-any-return]


def _name_of(function: Any) -> Hashable:
    """For those that are quick, whatever number they are given."""
    if type(function) is partial:
        return function.args if function.func is calculate else None
    is_plain_math = getattr(function, "__module__", None) == "math"
    return function if is_plain_math and function.__name__ not in _COUNTING else None


_COUNTING = frozenset(["factorial", "comb", "perm"])


def _table(terms: Terms, function: Callable[..., Any], given: Any) -> Any:
    results = []
    try:
        for operands in given:
            results.append(result := function(*operands))
            if type(result) is bool or not is_finite(result) or not _is_short(result):
                return None
    except (ArithmeticError, TypeError, ValueError):
        return None
    return numeric.tabled(terms, results)


def _is_short(number: Any) -> bool:
    return max(map(abs, rational(number).as_integer_ratio())) < _LARGEST
