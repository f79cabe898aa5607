"""The words of rule text."""

from __future__ import annotations

import re
from typing import NamedTuple

from knapfold.errors import RuleError

_SIGNS = {
    "and": "&",
    "or": "|",
    "not": "~",
    "AND": "&",
    "OR": "|",
    "NOT": "~",
    "&&": "&",
    "||": "|",
    "\N{LESS-THAN OR EQUAL TO}": "<=",
    "\N{GREATER-THAN OR EQUAL TO}": ">=",
    "\N{NOT EQUAL TO}": "!=",
    "\N{MINUS SIGN}": "-",
}

# A word is whatever has no other meaning, so that names in any script need no quotes.
_LETTER = r"""[^\s<>=!&|~+\-*/()\[\]{},:;"'`\u2264\u2265\u2260\u2212]"""
_NUMBER = r"(?:[0-9]+(?:_[0-9]+)*\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
_TOKEN = re.compile(
    rf"""
    (?P<text> r?"(?:[^"\\]|\\.)*+" | r?'(?:[^'\\]|\\.)*+' | `[^`]*+` )
  | (?P<number> (?> {_NUMBER} ) (?!{_LETTER}) )
  | (?P<word> {_LETTER}+ )
  | (?P<sign> [<>=!]= | && | \|\| | \S )
    """,
    re.VERBOSE | re.DOTALL,
)


class Token(NamedTuple):
    kind: str
    """"text", "number", "word", "end", or a sign, which is its own kind."""
    text: str
    start: int
    end: int


def tokenise(source: str) -> list[Token]:
    tokens = [_token(match) for match in _TOKEN.finditer(source)]
    for token in tokens:
        if token.kind in ('"', "'", "`"):
            raise misread(source, token.start, "a quote is never closed", "Close it.")
    return [*tokens, Token("end", "", len(source), len(source))]


def misread(source: str, position: int, reason: str, remedy: str) -> RuleError:
    shown = (
        source if len(source) <= 120 else f"...{source[max(position - 50, 0) : position + 50]}..."
    )
    return RuleError(f"In the rule {shown!r}, at character {position + 1}: {reason}.", remedy)


def _token(match: re.Match[str]) -> Token:
    kind, text = str(match.lastgroup), match.group()
    if kind == "text":
        text = _unquoted(text)
    elif kind == "sign" or text in _SIGNS:
        kind = _SIGNS.get(text, text)
    return Token(kind, text, *match.span())


def _unquoted(quoted: str) -> str:
    """A backslash escapes only a quote or itself, so that `\\d` reaches a pattern unchanged."""
    if quoted[0] == "r":
        return quoted[2:-1]
    return quoted[1:-1] if quoted[0] == "`" else re.sub(r"""\\([\\"'])""", r"\1", quoted[1:-1])
