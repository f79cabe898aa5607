"""How values, calls and items are written in rule text and in messages."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from datetime import timedelta
from decimal import Decimal
from fractions import Fraction
from typing import Any

from knapfold.structures.numbers import NumberKind
from knapfold.structures.structure import Structure


def spell(value: object) -> str:
    """A value as rule text reads it."""
    match value:
        case str():
            escaped = value.replace("\\", "\\\\").replace('"', '\\"')
            return f'"{escaped}"'
        case Fraction():
            shown = NumberKind.DECIMAL.present(value)
            return f"{shown:f}" if isinstance(shown, Decimal) else str(shown)
        case timedelta():
            return f'"{value}"'
        case Mapping():
            pairs = (f"{spell(key)}: {spell(each)}" for key, each in value.items())
            return f"{{{', '.join(pairs)}}}"
    return str(value)


def spell_call(name: str, *arguments: object, **keywords: object) -> str:
    """A call as text, without the keywords that are None."""
    named = [f"{key}={spell(value)}" for key, value in keywords.items() if value is not None]
    return f"{name}({', '.join([*map(spell, arguments), *named])})"


def function_name(function: Callable[..., Any]) -> str:
    inner = getattr(function, "func", function)  # What a functools.partial wraps.
    name = getattr(inner, "__name__", type(inner).__name__)
    return f"<lambda on line {inner.__code__.co_firstlineno}>" if name == "<lambda>" else name


def item_name(structure: Structure, position: Any) -> str:
    return f"item {spell(structure.ids[int(position)])}"


def outside(amount: Any, low: Any, high: Any) -> str | None:
    """Words for an amount that is out of range, such as "7, above 5"."""
    if low is not None and amount < low:
        return f"{spell(amount)}, below {spell(low)}"
    if high is not None and amount > high:
        return f"{spell(amount)}, above {spell(high)}"
    return None
