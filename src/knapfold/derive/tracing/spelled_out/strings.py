"""The methods of strings that give other strings."""

from __future__ import annotations

from knapfold.derive.tracing.spelled_out.iterables import blank


def split(text: str, separator: str) -> list[str]:
    """At one character."""
    parts, part = [], blank()
    for char in text:
        if char == separator:
            parts.append(part)
            part = blank()
        else:
            part += char
    parts.append(part)
    return parts


def split_at_spaces(text: str) -> list[str]:
    return [part for part in split("".join(" " if x.isspace() else x for x in text), " ") if part]


def replace(text: str, old: str, new: str) -> str:
    """One character."""
    return "".join(new if char == old else char for char in text)


def lstrip(text: str, chars: str) -> str:
    rest, has_begun = blank(), False
    for char in text:
        has_begun = has_begun or char not in chars
        if has_begun:
            rest += char
    return rest
