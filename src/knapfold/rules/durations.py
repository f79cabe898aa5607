"""Lengths of time as people write them: "90 min", "1h 30m", "2 days", "1:30", "PT2H"."""

from __future__ import annotations

import re
from datetime import timedelta
from fractions import Fraction
from typing import Any

import numpy as np

from knapfold.errors import InputError, suggest
from knapfold.rules.arguments import number
from knapfold.runtime.deferred import pattern
from knapfold.structures.exact import to_fraction

_SECONDS = {
    name: seconds
    for names, seconds in [
        ("ms millisecond milliseconds", Fraction(1, 1000)),
        ("s sec secs second seconds", Fraction(1)),
        ("m min mins minute minutes", Fraction(60)),
        ("h hr hrs hour hours", Fraction(3600)),
        ("d day days", Fraction(86400)),
        ("w week weeks", Fraction(604800)),
    ]
    for name in names.split()
}
_AMOUNT = r"[0-9]++(?:\.[0-9]++)?"
_PART = pattern(rf"(?:([0-9]++):([0-5][0-9])(?::({_AMOUNT}))?|({_AMOUNT})\s*+([a-z]++))[\s,]*+")
_ISO = pattern(rf"p((?:{_AMOUNT}[wd])*+)(?:t((?:{_AMOUNT}[hms])++))?")
_REMEDY = 'Write a duration such as "90 min", "1h 30m" or "2 days".'


def is_duration(value: object) -> bool:
    if isinstance(value, str):
        text = value.strip().lower()
        return not re.fullmatch(r"[-+]?[0-9.]+(e[-+]?[0-9]+)?", text)
    return isinstance(value, timedelta | np.timedelta64)


def seconds(value: str | timedelta | np.timedelta64, place: str) -> Fraction:
    if isinstance(value, str):
        return _parsed(value, place)
    if isinstance(value, timedelta):
        return Fraction(value // timedelta(microseconds=1), 10**6)
    unit, multiple = np.datetime_data(value.dtype)
    if np.isnat(value) or unit in ("Y", "M", "generic"):
        raise InputError(f"{place}: {value!r} has no fixed length. {_REMEDY}")
    each = {"us": Fraction(1, 10**6), "ns": Fraction(1, 10**9)}.get(unit)
    return int(value.astype(np.int64)) * multiple * (each or _unit(unit.lower(), place))


def timedelta_of(
    days: Any = 0, seconds: Any = 0, *, minutes: Any = 0, hours: Any = 0, weeks: Any = 0
) -> timedelta:
    """`timedelta(...)` in rule text, where numbers are exact."""
    amounts = {"d": days, "s": seconds, "m": minutes, "h": hours, "w": weeks}
    parts = (number(amount, "timedelta") * _SECONDS[unit] for unit, amount in amounts.items())
    length = sum(parts, Fraction(0))
    if abs(length) > timedelta.max.days * 86400:
        raise InputError("timedelta: that is more than 999,999,999 days. Give a shorter one.")
    return timedelta(microseconds=round(length * 10**6))


def _parsed(given: str, place: str) -> Fraction:
    text = given.strip().lower()
    if iso := _ISO.fullmatch(text):
        text = "".join(iso.groups(""))
    length, position = Fraction(0), 0
    while part := _PART.match(text, position):
        hours, minutes, rest, amount, unit = part.groups("0")
        length += 3600 * to_fraction(hours) + 60 * int(minutes) + to_fraction(rest)
        if part[5]:
            length += to_fraction(amount) * _unit(unit, place)
        position = part.end()
    if not text or position < len(text):
        raise InputError(f"{place}: {given!r} is neither a number nor a duration. {_REMEDY}")
    return length


def _unit(name: str, place: str) -> Fraction:
    if name.startswith(("mo", "y")):
        raise InputError(f"{place}: months and years have no fixed length. Give it in days.")
    if name not in _SECONDS:
        nearest = suggest(name, ["seconds", "minutes", "hours", "days", "weeks"])
        raise InputError(f'{place}: "{name}" is no unit of time. {nearest}')
    return _SECONDS[name]
