"""A solution's problem as a pickle of its own, so that a failure in it never loses the answer.

It holds three pickles in a row, which share their objects: the items, the task without the user's
functions, and the task with them. So a function that cannot be had does not lose the rows either.
"""

from __future__ import annotations

import marshal
import pickle
import sys
import weakref
from contextlib import suppress
from contextvars import ContextVar
from types import CodeType, FunctionType, ModuleType
from typing import Any

from knapfold.runtime import serialisation
from knapfold.solving.specification import Specification
from knapfold.stored import package, reduced
from knapfold.stored.code import CodeUnpickler, Place
from knapfold.stored.held import HELD, describe_held
from knapfold.stored.specifications import (
    build_specification,
    describe_items,
    describe_task,
    without_code,
)

_payloads: weakref.WeakValueDictionary[int, Payload] = weakref.WeakValueDictionary()
_being_packed: ContextVar[tuple[Payload, ...]] = ContextVar("being_packed", default=())


class Payload:
    """Pickles as a specification. While a pickler holds it, other solutions share it."""

    def __init__(self, stated: Specification) -> None:
        self._stated = stated

    @classmethod
    def of(cls, stated: Specification) -> Payload:
        return _payloads.setdefault(id(stated), cls(stated))

    def __reduce__(self) -> tuple[Any, ...]:
        # A rule may read a global that by now holds the rule's own solution.
        if self not in (outer := _being_packed.get()):
            token = _being_packed.set((*outer, self))
            try:
                with suppress(Exception):  # A user's objects refuse in ways of their own.
                    return reduced("specification", *_pack(self._stated))
            finally:
                _being_packed.reset(token)
        return reduced("specification")


def _pack(stated: Specification) -> serialisation.Parcel:
    with _Packer() as packer:
        packer.dump(describe_items(stated))
        packer.dump(describe_task(without_code(stated)))
        parcel = packer.parcel()
        with suppress(Exception):
            packer.dump(describe_task(stated))
            parcel = packer.parcel()
    return parcel


def unpack(contents: bytes, sources: dict[str, list[str]], python: str) -> Specification | None:
    """As much as loads. The reader may have other libraries and classes than the writer."""
    unpickler, stated = _Unpickler(contents, sources, python), None
    with suppress(Exception):
        items, task = unpickler.load(), unpickler.load()
        with suppress(Exception):
            whole = unpickler.load()
            task = task if unpickler.lacks_code else whole
        stated = build_specification(items, task)
    return stated


class _Packer(serialisation.Packer):
    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):
            return reduced("code", marshal.dumps(thing), tuple(Place.of(thing)))
        if isinstance(thing, ModuleType) and thing.__name__.startswith("knapfold."):
            return __import__, ("knapfold",)  # cloudpickle guesses at submodules by their names.
        if isinstance(thing, type | FunctionType):
            return self._reduce_named(thing)
        held = describe_held(thing)
        return reduced(*held) if held else super().reducer_override(thing)

    def _reduce_named(self, thing: Any) -> Any:
        if str(thing.__module__).startswith("knapfold."):
            name = thing.__name__
            if getattr(package(), name, None) is not thing:
                raise pickle.PicklingError(f"{thing!r} is private, and may move.")
            return getattr, (package(), name)
        if isinstance(thing, type) and _is_importable(thing):
            return NotImplemented  # Records come back in the reader's own class, and not a copy.
        return super().reducer_override(thing)


def _is_importable(cls: type) -> bool:
    module = sys.modules.get(cls.__module__)
    is_imported = cls.__module__ != "__main__" and getattr(module, "__spec__", None) is not None
    return is_imported and getattr(module, cls.__qualname__, None) is cls


class _Unpickler(CodeUnpickler):
    def find_class(self, module: str, name: str) -> Any:
        is_ours = (module, name) == ("knapfold", "_restore")
        return self._restore if is_ours else super().find_class(module, name)

    def _restore(self, version: int, kind: str, *contents: Any) -> Any:
        if kind == "code":
            marshalled, place = contents
            return self.load_code(marshalled, Place(*place))
        if kind in HELD:
            return HELD[kind](*contents)
        return package()._restore(version, kind, *contents)
