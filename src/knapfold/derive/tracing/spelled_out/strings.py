"""The methods of strings that give other strings."""

from __future__ import annotations

from collections.abc import Container, Iterator

from knapfold.derive.tracing.spelled_out.iterables import blank


def split(text: str, separators: Container[str]) -> list[str]:
    """At any of these characters."""
    parts, part = [], blank()
    for char in text:
        if char in separators:
            parts.append(part)
            part = blank()
        else:
            part += char
    parts.append(part)
    return parts


def split_at_runs(text: str, separators: Container[str]) -> list[str]:
    parts, part, is_between = [], blank(), False
    for char in text:
        if char not in separators:
            part += char
        elif not is_between:
            parts.append(part)
            part = blank()
        is_between = char in separators
    parts.append(part)
    return parts


def runs(text: str, separators: Container[str], least: int) -> list[str]:
    return [part for part in split(text, separators) if len(part) >= least]


class Match:
    """Of a pattern without groups."""

    def __init__(self, part: str, stop: int) -> None:
        self._part, self._stop = part, stop

    def group(self, number: int = 0) -> str:
        if number != 0:
            raise IndexError("no such group")
        return self._part

    __getitem__ = group

    def start(self) -> int:
        return self._stop - len(self._part)

    def end(self) -> int:
        return self._stop

    def span(self) -> tuple[int, int]:
        return self.start(), self._stop


def matches_of_runs(text: str, separators: Container[str], least: int) -> Iterator[Match]:
    part, at = blank(), 0
    for char in text:
        if char in separators:
            if len(part) >= least:
                yield Match(part, at)
            part = blank()
        else:
            part += char
        at += 1
    if len(part) >= least:
        yield Match(part, at)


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
