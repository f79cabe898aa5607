"""Open the pickles of the first release, which hold its private classes as they were.

None of those is looked for. Each object is read into an inert stand-in, which `translation` turns
into the plain data of version 2. The outer layer is read by plain `pickle`, so `Solution`,
`Frontier`, `FrozenList` and `FrozenDict` must stay importable from `knapfold.results`.
"""

from __future__ import annotations

from contextlib import suppress
from functools import partial
from types import MethodType
from typing import Any

from knapfold.solving.specification import Specification
from knapfold.stored import package
from knapfold.stored.code import CodeUnpickler
from knapfold.stored.held import HELD
from knapfold.stored.specifications import build_specification, without_code
from knapfold.stored.version1 import translation
from knapfold.stored.version1.marshalled import place_of
from knapfold.stored.version1.translation import StandIn

_HAD_PRIVATE_FIELDS = {"Tree", "Total", "Problem"}


def translate(state: dict[str, Any]) -> dict[str, Any]:
    """A solution's fields, as version 2 has them."""
    fields = {name.removeprefix("_"): value for name, value in state.items()}
    return fields | {"specification": _unpack(fields["specification"])}


def _unpack(packed: bytes | None) -> Specification | None:
    """None where the reader lacks a library or a class that the problem needs."""
    if packed is not None:
        with suppress(Exception):
            return _Unpickler(*_Unpickler(packed, {}, "").load().arguments).specification()
    return None


class _Unpickler(CodeUnpickler):
    def __init__(self, contents: bytes, sources: dict[str, list[str]], python: str) -> None:
        super().__init__(contents, sources, python)
        self._stand_ins: list[StandIn] = []

    def specification(self) -> Specification:
        old = self.load()
        stated = build_specification(translation.items(old), translation.task(old))
        self._revive_held()
        return without_code(stated) if self.lacks_code else stated

    def _revive_held(self) -> None:
        """A function may read a tree or a file's rows, and only in place can they be changed."""
        held = [(each, plain) for each in self._stand_ins if (plain := translation.held(each))]
        for stand_in, (kind, *contents) in held:
            alive = HELD[kind](*contents)
            stand_in.__dict__, stand_in.__class__ = vars(alive), type(alive)

    def find_class(self, module: str, name: str) -> Any:
        if module.startswith("knapfold."):
            return self._find_ours(module, name)
        if (module, name) == ("marshal", "loads"):
            return lambda marshalled: self.load_code(marshalled, place_of(marshalled))
        found = super().find_class(module, name)
        if module.startswith("cloudpickle") and name in _INTERCEPTED:
            return partial(_INTERCEPTED[name], found)
        return found

    def _find_ours(self, module: str, name: str) -> Any:
        if module == "knapfold.results":
            return super().find_class(module, name)
        if name == "_rebuild":
            return lambda *old: HELD["term"](*translation.term(*old))
        if name in package().__all__ and name not in _HAD_PRIVATE_FIELDS:
            return getattr(package(), name)
        return type(name, (StandIn,), {"made": self._stand_ins})


def _import(subimport: Any, name: str) -> Any:
    """cloudpickle guesses at the submodules that a function needs, by their names."""
    return package() if name.startswith("knapfold.") else subimport(name)


def _builtin_type(find: Any, name: str) -> Any:
    return _method if name == "MethodType" else find(name)


def _method(function: Any, owner: Any) -> Any:
    """The method `Cells.of` was stored with its code, which is not run."""
    is_ours = isinstance(owner, type) and issubclass(owner, StandIn)
    return owner if is_ours else MethodType(function, owner)


_INTERCEPTED: dict[str, Any] = {"subimport": _import, "_builtin_type": _builtin_type}
