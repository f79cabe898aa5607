"""Where marshalled code was defined, found without loading it, which is unsafe in another Python.

The layout is that of CPython's `Python/marshal.c`, from 3.11 on.
"""

from __future__ import annotations

import io
from typing import Any

from knapfold.stored.code import Place

_IS_REFERRED_TO = 0x80
_IS_FREE_VARIABLE = 0x80
_FIXED_SIZES = {"N": 0, "F": 0, "T": 0, "S": 0, ".": 0, "i": 4, "g": 8, "y": 16}


def place_of(marshalled: bytes) -> Place:
    place: Place = _Reader(marshalled).value()
    return place


class _Reader(io.BytesIO):
    """Reads text, bytes, sequences and code. It passes over the other constants."""

    def __init__(self, marshalled: bytes) -> None:
        super().__init__(marshalled)
        self._earlier: list[Any] = []

    def value(self) -> Any:
        [byte] = self.read(1)
        if not byte & _IS_REFERRED_TO:
            return self._contents(chr(byte))
        number = len(self._earlier)
        self._earlier.append(None)
        self._earlier[number] = self._contents(chr(byte ^ _IS_REFERRED_TO))
        return self._earlier[number]

    def _contents(self, tag: str) -> Any:
        match tag:
            case "r":
                return self._earlier[self._integer()]
            case "s":
                return self.read(self._integer())
            case "u" | "t" | "a" | "A":
                return self.read(self._integer()).decode(errors="surrogatepass")
            case "z" | "Z":
                return self.read(self.read(1)[0]).decode()
            case "(" | ">":
                return self._values(self._integer())
            case ")":
                return self._values(self.read(1)[0])
            case ":":
                return self._values(3)
            case "l":
                return self.read(2 * abs(self._integer()))
            case "c":
                return self._code()
        return self.read(_FIXED_SIZES[tag])

    def _code(self) -> Place:
        self.read(5 * 4)  # Three counts of arguments, the size of the stack, and the flags.
        _, _, _, variables, kinds, file, _, name = self._values(8)
        line = self._integer()
        self._values(2)  # The tables of lines and of exceptions.
        pairs = zip(variables, kinds, strict=True)
        free = tuple(variable for variable, kind in pairs if kind & _IS_FREE_VARIABLE)
        return Place(file, name, line, free)

    def _values(self, count: int) -> list[Any]:
        return [self.value() for _ in range(count)]

    def _integer(self) -> int:
        return int.from_bytes(self.read(4), "little", signed=True)
