"""JSON text as Python values, with exact decimals and at any depth."""

from __future__ import annotations

import json
import os
import re
import sys
from collections import Counter, deque
from collections.abc import Callable, Iterator
from decimal import Decimal, InvalidOperation
from typing import Any

import numpy as np

from knapfold.errors import InputError
from knapfold.structures.exact import MAX_DIGITS, BadCell, shown

MAX_DEPTH = 20_000_000

_SAFE_DEPTH = 1000
"""Python's own recursion limit. Past it, `json` may overflow the C stack and end the process."""

_ESCAPE = re.compile(rb"\\.", re.DOTALL)
_NEITHER_QUOTE_NOR_BRACKET = bytes(set(range(256)) - set(b'"[]{}'))
_SPACE = re.compile(r"[ \t\r\n]*")
_TO_A_BRACKET = re.compile(r'(?:[^"\[\]{}]++|"(?:[^"\\]++|\\.)*+")*+(.?)', re.DOTALL)
"""Or else to a quote that is never closed, or to the end."""


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        repeated, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise BadCell(f"an object has the field {shown(repeated)} twice", "Remove one.")
    return fields


def _decoder(to_object: Callable[[list[tuple[str, Any]]], Any]) -> json.JSONDecoder:
    return json.JSONDecoder(parse_float=Decimal, object_pairs_hook=to_object, strict=False)


_DECODER = _decoder(_object)


def documents(text: str, file: str) -> Iterator[tuple[Any, int]]:
    """Each value at the top level, and its line. JSON has one, and JSON Lines one on each line."""
    is_unguarded = sys.getrecursionlimit() > _SAFE_DEPTH and _depth(text) > _SAFE_DEPTH
    decode = decode_deep if is_unguarded else _decode
    position, line, counted = _skip(text, 0), 1, 0
    while position < len(text):
        line, counted = line + text.count("\n", counted, position), position
        try:
            value, position = decode(text, position)
        except json.JSONDecodeError as error:
            raise _malformed(error, file) from None
        except BadCell as fault:
            raise InputError(f"{file}, from line {line} on: {fault}") from None
        except (ValueError, InvalidOperation):
            raise InputError(
                f"{file}, from line {line} on: a number has more than {MAX_DIGITS:,} digits. "
                "Round it, or use another unit."
            ) from None
        yield value, line
        position = _skip(text, position)


def _depth(text: str) -> int:
    """How deep the brackets outside strings nest."""
    kept = _ESCAPE.sub(b"", text.encode()).translate(None, _NEITHER_QUOTE_NOR_BRACKET)
    marks = np.frombuffer(kept, dtype=np.uint8)
    is_quote = marks == ord('"')
    brackets = marks[~(is_quote | np.logical_xor.accumulate(is_quote))]
    steps = np.where((brackets == ord("[")) | (brackets == ord("{")), 1, -1)
    return int(steps.cumsum().max(initial=0))


def _malformed(error: json.JSONDecodeError, file: str) -> InputError:
    place = f"{file} line {error.lineno}, character {error.colno}"
    rest = error.doc[error.pos : error.pos + 30].strip()
    if not rest or error.msg.startswith("Unterminated"):
        return InputError(
            f"{place}: the JSON ends early. The file may be truncated; copy it again."
        )
    return InputError(
        f"{place}: {shown(rest)} is not JSON ({error.msg.removesuffix(' at')}). Correct it: JSON "
        "has double quotes, no comments, and no comma before a closing bracket."
    )


def _skip(text: str, position: int) -> int:
    match = _SPACE.match(text, position)
    return match.end() if match else position


def _decode(text: str, position: int) -> tuple[Any, int]:
    try:
        return _DECODER.raw_decode(text, position)
    except RecursionError:
        return decode_deep(text, position)


def decode_deep(text: str, position: int, layer: int = 64) -> tuple[Any, int]:
    """`json` recurses, so it is given the value in layers of some brackets, innermost first."""
    if not text.startswith(("[", "{"), position):
        return _DECODER.raw_decode(text, position)
    layers = _Layers(text, position)
    depth = 0
    for match in _TO_A_BRACKET.finditer(text, position):
        if match[1] in ("[", "{"):
            if depth % layer == 0 and depth:
                _check_depth(depth)
                layers.descend(match.start(1))
            depth += 1
        elif depth > 1 and match[1] in ("]", "}"):
            depth -= 1
            if depth % layer == 0:
                layers.ascend(match.end())
        else:
            break
    return layers.decode(match.end() if depth == 1 else len(text))


def _check_depth(depth: int) -> None:
    if depth >= MAX_DEPTH:
        raise BadCell(
            f"brackets nest over {MAX_DEPTH:,} deep", "Give id and parent fields instead."
        )


class _Layers:
    """A layer's text has a stand-in for each layer within it, which was decoded before."""

    def __init__(self, text: str, position: int) -> None:
        self._text, self._position = text, position
        self._open: list[tuple[list[tuple[int, int]], deque[Any]]] = [([], deque())]
        """For each layer begun: its spans before each inner layer, and the values of those."""
        self._key = os.urandom(8).hex()
        self._stand_in = f'{{"{self._key}":0}}'
        self._decoder = _decoder(self._object)

    def _object(self, pairs: list[tuple[str, Any]]) -> Any:
        is_stand_in = pairs and pairs[0][0] == self._key
        return self._open[-1][1].popleft() if is_stand_in else _object(pairs)

    def descend(self, start: int) -> None:
        self._open[-1][0].append((self._position, start))
        self._open.append(([], deque()))
        self._position = start

    def ascend(self, end: int) -> None:
        value, self._position = self.decode(end)
        self._open.pop()
        self._open[-1][1].append(value)

    def decode(self, end: int) -> tuple[Any, int]:
        """The value of the innermost layer, and where it ends in the whole text."""
        spans = [*self._open[-1][0], (self._position, end)]
        part = self._stand_in.join(self._text[start:stop] for start, stop in spans)
        try:
            value, length = self._decoder.raw_decode(part)
        except json.JSONDecodeError as error:
            position = self._in_whole_text(spans, error.pos)
            raise json.JSONDecodeError(error.msg, self._text, position) from None
        return value, self._in_whole_text(spans, length)

    def _in_whole_text(self, spans: list[tuple[int, int]], offset: int) -> int:
        for start, stop in spans:
            if offset <= stop - start:
                break
            offset -= stop - start + len(self._stand_in)
        return start + offset
