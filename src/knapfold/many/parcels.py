"""Carry problems to workers that lack the user's code, and carry the answers back.

A rule is derived from its source, so a function travels with the text of its file.
"""

from __future__ import annotations

import io
import linecache
import marshal
import pickle
import sys
import threading
import types
from collections.abc import Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from knapfold.errors import KnapfoldError
from knapfold.results import Solution

_INSTALLED = {"site-packages", "dist-packages"}
_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_registry_lock = threading.Lock()
"""cloudpickle keeps one list, for the whole process, of the modules that travel by value."""


class Parcel(NamedTuple):
    contents: bytes
    sources: dict[str, list[str]]
    """The lines of each file, notebook cell or prompt that defined a function in the parcel."""
    python: str
    """Code compiled by one version of Python may crash another."""


def pack(contents: object) -> Parcel:
    """Pickle with the user's own functions and classes by value, and libraries by name."""
    file = io.BytesIO()
    packer = _Packer(file)
    with _registry_lock:
        try:
            packer.dump(contents)
        finally:
            for module in packer.registered:
                cloudpickle.unregister_pickle_by_value(module)
    return Parcel(file.getvalue(), packer.sources, _PYTHON)


def unpack(parcel: Parcel) -> Any:
    if parcel.sources and parcel.python != _PYTHON:
        raise KnapfoldError(f"the worker has Python {_PYTHON}, and the caller {parcel.python}")
    for name, lines in parcel.sources.items():
        if lines and linecache.getlines(name) != lines:
            # With no time of modification, linecache never looks for the file again.
            linecache.cache[name] = (sum(map(len, lines)), None, lines, name)
    return pickle.loads(parcel.contents)


def pack_reply(reply: object, known: Sequence[object]) -> bytes:
    """Pickle a reply. What the sender has already is named by its place in `known`."""
    file = io.BytesIO()
    _ReplyPacker(file, known).dump(reply)
    return file.getvalue()


def unpack_reply(reply: bytes, known: Sequence[object]) -> Any:
    """A reply that refers to the sender's own objects, and not to copies of them."""
    return _ReplyUnpacker(io.BytesIO(reply), known).load()


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.sources: dict[str, list[str]] = {}
        self.registered: list[types.ModuleType] = []

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, types.CodeType):  # cloudpickle would drop the name of its file.
            return marshal.loads, (marshal.dumps(thing),)
        if isinstance(thing, types.ModuleType):
            self._send_by_value(thing)
        elif isinstance(thing, type | types.FunctionType):
            self._send_by_value(sys.modules.get(thing.__module__))
        reduced = super().reducer_override(thing)
        if isinstance(thing, types.FunctionType) and reduced is not NotImplemented:
            name = thing.__code__.co_filename
            self.sources[name] = linecache.getlines(name, thing.__globals__)
        return reduced

    def _send_by_value(self, module: types.ModuleType | None) -> None:
        if module is None or not _belongs_to_the_user(module):
            return
        if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            self.registered.append(module)


def _belongs_to_the_user(module: types.ModuleType) -> bool:
    """Whether a module is Python source that is neither standard nor installed."""
    package = module.__name__.partition(".")[0]
    if package == "knapfold" or package in sys.stdlib_module_names:
        return False
    file = getattr(module, "__file__", None) or ""
    return (
        module.__name__ in sys.modules
        and file.endswith(".py")
        and _INSTALLED.isdisjoint(Path(file).parts)
    )


class _ReplyPacker(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, known: Sequence[object]) -> None:
        super().__init__(file)
        self._places = {id(each): place for place, each in enumerate(known)}

    def persistent_id(self, thing: object) -> int | None:
        return self._places.get(id(thing))

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, Solution):  # Left to itself, it would pack a copy of its data.
            return Solution, tuple(getattr(thing, field.name) for field in fields(thing))
        return super().reducer_override(thing)


class _ReplyUnpacker(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, known: Sequence[object]) -> None:
        super().__init__(file)
        self._known = known

    def persistent_load(self, place: int) -> object:
        return self._known[place]
