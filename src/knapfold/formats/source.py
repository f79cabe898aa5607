"""The bytes of a file, of standard input or of an open stream."""

from __future__ import annotations

import io
import os
import sys
import warnings
from functools import lru_cache
from itertools import takewhile
from typing import IO, Any

from knapfold.errors import InputError
from knapfold.runtime.deferred import dataclass
from knapfold.structures.exact import shown

MAX_FILE_BYTES = 4 * 2**30

Readable = str | os.PathLike[str] | IO[bytes] | IO[str]

_GZIP = b"\x1f\x8b"
_BLOCK = 2**24

_peeked: dict[str, bytes] = {}
"""What was read from pipes to tell their format, as a pipe cannot be read again."""


class ReadWarning(UserWarning):
    """A reader left something out, or assumed something, and went on."""


def warn(message: str) -> None:
    """The warning points at the user's call."""
    import traceback

    frames = (frame for frame, _ in traceback.walk_stack(sys._getframe()))
    ours = takewhile(
        lambda frame: frame.f_globals.get("__name__", "").startswith("knapfold."), frames
    )
    warnings.warn(message, ReadWarning, stacklevel=1 + sum(1 for _ in ours))


@dataclass(frozen=True)
class Source:
    name: str
    data: bytes

    @property
    def suffix(self) -> str:
        return os.path.splitext(self.name.lower().removesuffix(".gz"))[1]


def load(path: Readable, peek: bool = False) -> Source:
    """The whole content, unpacked if it is gzip. After a `peek`, a pipe can be loaded once more."""
    if not (isinstance(path, str | os.PathLike) or hasattr(path, "read")):
        raise InputError(f"{shown(path)} is neither a path nor an open file.")
    name = _name_of(path)
    try:
        if not isinstance(path, str | os.PathLike):
            data = _drain(path, name)
        elif os.fspath(path) == "-":
            data = _standard_input(sys.stdin)
        else:
            data = _read_path(os.path.expanduser(path), name, peek)
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{name} cannot be read: {reason}. Check the path.") from None
    return Source(name, _unpack(data, name) if data.startswith(_GZIP) else data)


def _name_of(path: Readable) -> str:
    if isinstance(path, str | os.PathLike):
        return "standard input" if os.fspath(path) == "-" else os.fspath(path)
    name = getattr(path, "name", None)
    return name if isinstance(name, str) else "the file"


@lru_cache(maxsize=1)
def _standard_input(stream: Any) -> bytes:
    return _drain(getattr(stream, "buffer", stream), "standard input")


def _read_path(path: str, name: str, peek: bool) -> bytes:
    if os.path.isfile(path):
        check_size(os.path.getsize(path), name)
        with open(path, "rb") as file:
            return file.read()
    if name not in _peeked:
        with open(path, "rb") as stream:
            _peeked[name] = _drain(stream, name)
    return _peeked[name] if peek else _peeked.pop(name)


def _drain(stream: Any, name: str) -> bytes:
    content = io.BytesIO()
    while block := stream.read(_BLOCK):
        content.write(block.encode(errors="surrogateescape") if isinstance(block, str) else block)
        check_size(content.tell(), name)
    return content.getvalue()


def _unpack(data: bytes, name: str) -> bytes:
    import gzip
    import zlib

    try:
        return _drain(gzip.GzipFile(fileobj=io.BytesIO(data)), name)
    except (OSError, EOFError, zlib.error) as error:
        raise damaged(name, "gzip", error) from None


def check_size(size: int, name: str) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} holds more than {MAX_FILE_BYTES / 2**30:g} GiB, the most that knapfold "
            "reads. Leave out the columns that no rule uses, or split it."
        )


def damaged(name: str, kind: str, error: BaseException) -> InputError:
    return InputError(
        f"{name} cannot be read as {kind}: {shown(str(error))}. It may be truncated or damaged; "
        "save or copy it again."
    )
