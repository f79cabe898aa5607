"""JSON text as Python values, with exact decimals and at any depth."""

from __future__ import annotations

import json
import re
from collections import Counter
from collections.abc import Iterator
from decimal import Decimal, InvalidOperation
from typing import Any

from knapfold.errors import InputError
from knapfold.structures.exact import MAX_DIGITS, BadCell, shown

MAX_DEPTH = 20_000_000

_SPACE = re.compile(r"[ \t\r\n]*")


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        repeated, _ = Counter(key for key, _ in pairs).most_common(1)[0]
        raise BadCell(f"an object has the field {shown(repeated)} twice", "Remove one.")
    return fields


_DECODER = json.JSONDecoder(parse_float=Decimal, object_pairs_hook=_object, strict=False)


def documents(text: str, file: str) -> Iterator[tuple[Any, int]]:
    """Each value at the top level, and its line. JSON has one, and JSON Lines one on each line."""
    position, line, counted = _skip(text, 0), 1, 0
    while position < len(text):
        line, counted = line + text.count("\n", counted, position), position
        try:
            value, position = _decode(text, position)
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


def decode_deep(text: str, position: int) -> tuple[Any, int]:
    """Brackets are matched here, on a stack. All that is between them goes to `json`."""
    opened: list[tuple[str, list[Any]]] = []  # Each closing bracket, and the entries before it.
    while True:
        position = _skip(text, position)
        if opened and opened[-1][0] == "}":
            key, position = _key(text, position)
            opened[-1][1].append(key)
        if closer := {"[": "]", "{": "}"}.get(text[position : position + 1]):
            position = _skip(text, position + 1)
            if not text.startswith(closer, position):
                opened.append((closer, []))
                _check_depth(len(opened))
                continue
            value: Any = [] if closer == "]" else {}
            position += 1
        else:
            value, position = _DECODER.raw_decode(text, position)
        value, position = _close(text, position, opened, value)
        if not opened:
            return value, position


def _check_depth(depth: int) -> None:
    if depth > MAX_DEPTH:
        raise BadCell(
            f"brackets nest over {MAX_DEPTH:,} deep", "Give id and parent fields instead."
        )


def _key(text: str, position: int) -> tuple[str, int]:
    if not text.startswith('"', position):
        raise json.JSONDecodeError("Expecting a name in double quotes", text, position)
    key, position = _DECODER.raw_decode(text, position)
    position = _skip(text, position)
    if not text.startswith(":", position):
        raise json.JSONDecodeError("Expecting ':' delimiter", text, position)
    return key, _skip(text, position + 1)


def _close(
    text: str, position: int, opened: list[tuple[str, list[Any]]], value: Any
) -> tuple[Any, int]:
    """Put a value in its container, and close containers up to the next comma."""
    while opened:
        closer, entries = opened[-1]
        entries.append(value)
        position = _skip(text, position) + 1
        if text[position - 1 : position] == ",":
            break
        if text[position - 1 : position] != closer:
            raise json.JSONDecodeError("Expecting ',' delimiter", text, position - 1)
        opened.pop()
        is_list = closer == "]"
        value = entries if is_list else _object(list(zip(entries[::2], entries[1::2], strict=True)))
    return value, position
