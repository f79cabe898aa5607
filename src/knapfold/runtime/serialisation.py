"""Pickle problems and solutions for a process that may lack the user's code.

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
from pathlib import Path
from typing import Any, NamedTuple, Self

import cloudpickle

from knapfold.derive.reading.source import source_of
from knapfold.errors import KnapfoldError

_INSTALLED = {"site-packages", "dist-packages"}
PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
_registry_lock = threading.RLock()
"""cloudpickle keeps one list, for the whole process, of the modules that travel by value.

Packing nests where a rule refers to an earlier solution.
"""


class Parcel(NamedTuple):
    contents: bytes
    sources: dict[str, list[str]]
    """The lines of each file, notebook cell or prompt that defined a function in the parcel."""
    python: str
    """Code compiled by one version of Python may crash another."""


def pack(contents: object) -> Parcel:
    with Packer() as packer:
        packer.dump(contents)
    return packer.parcel()


def unpack(parcel: Parcel) -> Any:
    if parcel.sources and parcel.python != PYTHON:
        raise KnapfoldError(f"the worker has Python {PYTHON}, and the caller {parcel.python}")
    for name, lines in parcel.sources.items():
        if lines and linecache.getlines(name) != lines:
            cache_source(name, lines)
    return pickle.loads(parcel.contents)


def cache_source(name: str, lines: list[str]) -> None:
    """With no time of modification, linecache never looks for the file again."""
    linecache.cache[name] = (sum(map(len, lines)), None, lines, name)


class Packer(cloudpickle.Pickler):  # type: ignore[misc]
    """In a `with` block, pickles the user's functions and classes by value, libraries by name."""

    def __init__(self) -> None:
        self._file = io.BytesIO()
        super().__init__(self._file)
        self._sources: dict[str, list[str]] = {}
        self._registered: list[types.ModuleType] = []

    def __enter__(self) -> Self:
        _registry_lock.acquire()
        return self

    def __exit__(self, *_: object) -> None:
        try:
            for module in self._registered:
                cloudpickle.unregister_pickle_by_value(module)
        finally:
            _registry_lock.release()

    def parcel(self) -> Parcel:
        """What has been dumped so far."""
        return Parcel(self._file.getvalue(), dict(self._sources), PYTHON)

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, types.CodeType):  # cloudpickle would drop the name of its file.
            return marshal.loads, (marshal.dumps(thing),)
        if isinstance(thing, types.ModuleType):
            self._send_by_value(thing)
        elif isinstance(thing, type | types.FunctionType):
            self._send_by_value(sys.modules.get(thing.__module__))
        reduced = super().reducer_override(thing)
        if isinstance(thing, types.FunctionType) and reduced is not NotImplemented:
            self._add_source(thing)
        return reduced

    def _add_source(self, function: types.FunctionType) -> None:
        name = function.__code__.co_filename
        if not name.startswith("<"):
            self._sources[name] = linecache.getlines(name, function.__globals__)
            return
        # Many texts share such a name, as the statements at a prompt do.
        lines, text = self._sources.setdefault(name, []), source_of(function)
        if text not in "".join(lines):
            lines += f"{text}\n".splitlines(keepends=True)

    def _send_by_value(self, module: types.ModuleType | None) -> None:
        if module is None or not _belongs_to_the_user(module):
            return
        if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            self._registered.append(module)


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
