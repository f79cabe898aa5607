"""The stamp that a build leaves last of all, which says what source it is of."""

from __future__ import annotations

import os
import zlib
from importlib.machinery import EXTENSION_SUFFIXES

SUFFIX = EXTENSION_SUFFIXES[0]
"""Of this Python's extension modules. Several Pythons may share a checkout."""
STAMP = f"{SUFFIX.rpartition('.')[0].strip('.')}.stamp"


def sources(folder: str) -> list[str]:
    """The names of the files that are compiled."""
    names = set(os.listdir(folder))
    typed = {name.removesuffix(".pxd") + ".py" for name in names if name.endswith(".pxd")}
    return sorted(name for name in names if name in typed or name.endswith((".pxd", ".pyx")))


def checksum(folder: str) -> str:
    total = 0
    for name in sources(folder):
        with open(os.path.join(folder, name), "rb", buffering=0) as file:
            total = zlib.crc32(name.encode() + file.read(), total)
    return f"{total:08x}"


def stamp_of(variant_folder: str) -> str | None:
    """None where no build has come to its end."""
    try:
        with open(os.path.join(variant_folder, STAMP), encoding="ascii") as file:
            return file.read()
    except OSError:
        return None
