"""What Newick and NEXUS share: comments, quotes, and statements that end in a semicolon."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from knapfold.errors import InputError

COMMENT = r"\[[^\[\]]*+\]"
QUOTED = r"(?<![^\s(),:;=\]])'(?:[^']++|'')*+'"

_APOSTROPHE = r"(?<=[^\s(),:;=\]])'"
_STATEMENT = re.compile(rf"(?:[^;'\[]++|{QUOTED}|{COMMENT}|{_APOSTROPHE})*+")
_TO_A_NESTED_COMMENT = re.compile(rf"(?:[^'\[]++|{QUOTED}|{COMMENT}|{_APOSTROPHE})*+")
_FILLER = re.compile(rf"(?:\s++|{COMMENT})*+")
_BRACKET = re.compile(r"[\[\]]")


class Span(NamedTuple):
    """One tree in the text."""

    name: str
    start: int
    end: int
    labels: Mapping[str, str]
    """The names for which a NEXUS file has short tokens."""


class TreeText:
    def __init__(self, file: str, text: str) -> None:
        self.file, self.text = file, text
        self.flat = _flatten_comments(text)
        """The text with spaces for the brackets within comments, which no pattern could pair."""
        self.start = _past(_FILLER, self.flat, 0)
        """Where the opening comments end."""

    def place(self, position: int) -> str:
        line = self.text.count("\n", 0, position) + 1
        column = position - self.text.rfind("\n", 0, position)
        return f"{self.file} line {line}, character {column}"

    def error(self, position: int, complaint: str, remedy: str) -> InputError:
        return InputError(f"{self.place(position)}: {complaint}. {remedy}")

    def statements(self, position: int) -> Iterator[tuple[int, int]]:
        """The span of each statement, without its semicolon and the comments before it."""
        while (start := _past(_FILLER, self.flat, position)) < len(self.flat):
            end = _past(_STATEMENT, self.flat, start)
            if self.flat[end : end + 1] != ";":
                opener = self.flat[end : end + 1]
                complaint = f"the {opener} is never closed" if opener else 'the last ";" is missing'
                raise self.error(
                    end, complaint, "Add it, or copy the file again if it is truncated."
                )
            yield start, end
            position = end + 1


def unquote(token: str) -> str:
    quote = token[0]
    return token[1:-1].replace(quote * 2, quote) if quote in "'\"" and quote == token[-1] else token


def _past(pattern: re.Pattern[str], text: str, position: int) -> int:
    match = pattern.match(text, position)
    return match.end() if match else position


def _flatten_comments(text: str) -> str:
    parts, position = [], 0
    while text.startswith("[", start := _past(_TO_A_NESTED_COMMENT, text, position)):
        if (close := _closing_bracket(text, start)) is None:
            break
        parts += [text[position : start + 1], _BRACKET.sub(" ", text[start + 1 : close]), "]"]
        position = close + 1
    return "".join([*parts, text[position:]])


def _closing_bracket(text: str, start: int) -> int | None:
    depth = 0
    for bracket in _BRACKET.finditer(text, start):
        depth += 1 if bracket[0] == "[" else -1
        if not depth:
            return bracket.start()
    return None
