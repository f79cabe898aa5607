"""Benchmark files, which hold whole problems: items, objective and rules."""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING

from knapfold.errors import InputError, suggest
from knapfold.formats.encoding import as_utf8
from knapfold.formats.instances import LAYOUTS, Instance, likely_layouts, looks_like_instances
from knapfold.formats.lines import Lines
from knapfold.formats.options import flag
from knapfold.formats.source import Readable, load
from knapfold.structures.exact import shown

if TYPE_CHECKING:
    from knapfold.problem import Problem

FORMATS = tuple(LAYOUTS)

_HEAD = 2**15
_SUFFIXES = ".txt", ".csv", ".in", ".dat", ".DAT", ".gr", ".stp"


def read_problems(path: Readable, *, format: str | None = None) -> Iterator[Problem]:
    """The problems of a benchmark file, each with its `name`, its objective and its rules.

    Args:
        path: A path, an open file, or "-" for standard input.
        format: "pisinger", "pisinger-hard", "jooken", "mknap1", "mknap2", "mmkp" or "steiner".
            By default it is found from the content.

    Raises:
        InputError: The file has none of these layouts, or is truncated.
    """
    return (instance.problem() for instance in read_instances(path, format))


def read_instances(path: Readable, format: str | None = None) -> Iterator[Instance]:
    """The same as plain data, with the optimum where the file states it."""
    if format is not None and format not in LAYOUTS:
        raise InputError(f"{flag('format')} cannot be {shown(format)}. {suggest(format, FORMATS)}")
    source = as_utf8(load(path))
    if format is None and not looks_like_instances(source.data):
        raise InputError(
            f"{source.name} has none of the benchmark layouts ({', '.join(FORMATS)}). Read a "
            "table or a tree with kf.read(path)."
        )
    lines = Lines(source.data.decode(), source.name, _stem(source.name))
    faults = []
    for layout in [format] if format else likely_layouts(lines):
        lines.rewind()
        try:
            if instances := list(LAYOUTS[layout](lines)):
                return iter(instances)
            raise InputError(f"{source.name} holds no problem.")
        except InputError as fault:
            faults.append(f"{fault} It was read as {layout}; {flag('format')} names another.")
    raise InputError(f"{faults[0]} A table needs a first row that names its columns.")


def is_problem_file(path: Readable) -> bool:
    """Whether the file begins as a benchmark file does, and so is no table."""
    head = _head(path)
    encoding = "utf-16" if head[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    return looks_like_instances(head.decode(encoding, "ignore").encode())


def _head(path: Readable) -> bytes:
    if isinstance(path, str | os.PathLike) and os.path.isfile(path) and os.access(path, os.R_OK):
        with open(path, "rb") as stream:
            if not (head := stream.read(_HEAD)).startswith(b"\x1f\x8b"):
                return head
    return load(path, peek=True).data[:_HEAD]


def _stem(file: str) -> str:
    """Jooken's files are all called test.in, each in a folder with the instance's name."""
    path = Path(file)
    if path.name == "test.in":
        return path.resolve().parent.name
    return path.stem if path.suffix in _SUFFIXES else path.name
