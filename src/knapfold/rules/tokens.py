"""The words of rule text, and a cursor over them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import contextmanager

from knapfold.errors import RuleError
from knapfold.runtime.named import NamedTuple

QUOTING = 'A column whose name holds signs or brackets goes in quotes: total("weight (kg)") <= 50.'
_DEEPEST = 40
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


class Cursor:
    """The base of a parser: where it stands in the text, and how deep."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._tokens = _tokenise(source)
        self._next = 0
        self._depth = 0

    def error(self, token: Token, reason: str, remedy: str) -> RuleError:
        return _misread(self._source, token.start, reason, remedy)

    def _listed(self, closing: str) -> Iterator[None]:
        """Yields before each element of a list with commas, and reads its closing bracket."""
        while not self._accept(closing):
            yield
            if self._ahead.kind != closing:
                self._expect(",", f'"," or "{closing}"')

    @property
    def _ahead(self) -> Token:
        return self._tokens[self._next]

    def _accept(self, *kinds: str) -> Token | None:
        token = self._ahead
        if token.kind not in kinds:
            return None
        self._next += 1
        return token

    def _expect(self, kind: str, wanted: str) -> Token:
        if token := self._accept(kind):
            return token
        found = "nothing" if self._ahead.kind == "end" else f'"{self._ahead.text[:40]}"'
        remedy = f'Rules look like "weight <= 50" or "runs(min=2) & independent". {QUOTING}'
        raise self.error(self._ahead, f"expected {wanted} and found {found}", remedy)

    @contextmanager
    def _deeper(self) -> Iterator[None]:
        if self._depth == _DEEPEST:
            reason = f"it nests more than {_DEEPEST} deep"
            raise self.error(self._ahead, reason, "Remove some brackets or signs.")
        self._depth += 1
        yield
        self._depth -= 1


def _tokenise(source: str) -> list[Token]:
    tokens = [_token(match) for match in _TOKEN.finditer(source)]
    for token in tokens:
        if token.kind in ('"', "'", "`"):
            raise _misread(source, token.start, "a quote is never closed", "Close it.")
    return [*tokens, Token("end", "", len(source), len(source))]


def _misread(source: str, position: int, reason: str, remedy: str) -> RuleError:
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
