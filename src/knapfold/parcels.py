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
from typing import Any, NamedTuple

import cloudpickle

from knapfold.derive.reading.source import source_of
from knapfold.errors import KnapfoldError

_INSTALLED = {"site-packages", "dist-packages"}
_PYTHON = f"{sys.version_info.major}.{sys.version_info.minor}"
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


def pack(contents: object, *, classes_by_name: bool = False) -> Parcel:
    """Pickle with the user's own functions and classes by value, and libraries by name.

    With `classes_by_name`, records come back in the reader's own classes and not in copies.
    """
    file = io.BytesIO()
    packer = _Packer(file, classes_by_name)
    with _registry_lock:
        try:
            packer.dump(contents)
        finally:
            for module in packer.registered:
                cloudpickle.unregister_pickle_by_value(module)
    return Parcel(file.getvalue(), packer.sources, _PYTHON)


def unpack(parcel: Parcel, *, over_own_files: bool = True) -> Any:
    """Without `over_own_files`, the parcel's text never hides a file that the reader has."""
    if parcel.sources and parcel.python != _PYTHON:
        raise KnapfoldError(f"the worker has Python {_PYTHON}, and the caller {parcel.python}")
    for name, lines in parcel.sources.items():
        own = linecache.getlines(name)
        if lines and own != lines and (over_own_files or not own):
            # With no time of modification, linecache never looks for the file again.
            linecache.cache[name] = (sum(map(len, lines)), None, lines, name)
    return pickle.loads(parcel.contents)


class _Packer(cloudpickle.Pickler):  # type: ignore[misc]
    def __init__(self, file: io.BytesIO, classes_by_name: bool) -> None:
        super().__init__(file)
        self._classes_by_name = classes_by_name
        self.sources: dict[str, list[str]] = {}
        self.registered: list[types.ModuleType] = []

    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, types.CodeType):  # cloudpickle would drop the name of its file.
            return marshal.loads, (marshal.dumps(thing),)
        if self._classes_by_name and isinstance(thing, type) and _is_importable(thing):
            return NotImplemented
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
            self.sources[name] = linecache.getlines(name, function.__globals__)
            return
        # Many texts share such a name, as the statements at a prompt do.
        lines, text = self.sources.setdefault(name, []), source_of(function)
        if text not in "".join(lines):
            lines += f"{text}\n".splitlines(keepends=True)

    def _send_by_value(self, module: types.ModuleType | None) -> None:
        if module is None or not _belongs_to_the_user(module):
            return
        if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            self.registered.append(module)


def _is_importable(cls: type) -> bool:
    module = sys.modules.get(cls.__module__)
    is_imported = cls.__module__ != "__main__" and getattr(module, "__spec__", None) is not None
    return is_imported and getattr(module, cls.__qualname__, None) is cls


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
