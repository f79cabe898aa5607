"""Load a pickle that holds a user's functions and classes, under any version of Python.

Bytecode may crash a Python that did not make it, so there it is compiled again from its source.
"""

from __future__ import annotations

import collections
import dataclasses
import inspect
import io
import linecache
import marshal
import pickle
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from types import CodeType, FunctionType
from typing import Any, NamedTuple

import numpy as np

from knapfold.runtime import serialisation
from knapfold.runtime.muting import RECOMPILED, muted

_NUMPY_CORE = re.compile(r"\Anumpy\._?core\b")
_OWN_NUMPY_CORE = "numpy.core" if np.__version__.startswith("1.") else "numpy._core"
"""NumPy 2 renamed the package that its pickles name."""
_FIELD_OPTIONS = "default", "default_factory", "init", "repr", "hash", "compare", "kw_only"


class Place(NamedTuple):
    """What tells some code from the other code of its source."""

    file: str
    name: str
    """The qualified name."""
    line: int
    free_variables: tuple[str, ...]

    @classmethod
    def of(cls, code: CodeType) -> Place:
        return cls(code.co_filename, code.co_qualname, code.co_firstlineno, code.co_freevars)


class CodeUnpickler(pickle.Unpickler):
    def __init__(self, contents: bytes, sources: dict[str, list[str]], python: str) -> None:
        super().__init__(io.BytesIO(contents))
        self._sources, self._python = sources, python
        self._compiled: dict[str, list[CodeType]] = {}
        self._stubs: dict[int, CodeType] = {}

    @property
    def lacks_code(self) -> bool:
        """Whether some function could not be compiled again, and only stands in for the user's."""
        return bool(self._stubs)

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(_NUMPY_CORE.sub(_OWN_NUMPY_CORE, module), name)
        is_last_step_of_a_class = module.startswith("cloudpickle") and name == "_class_setstate"
        return partial(self._finish_class, found) if is_last_step_of_a_class else found

    def load_code(self, marshalled: bytes, place: Place) -> CodeType:
        if self._python == serialisation.PYTHON:
            code = marshal.loads(marshalled)
        elif (code := self._compile_again(place)) is None:
            code = _stub(place)
            return self._stubs.setdefault(id(code), code)
        return _in_file(code, _offer_source(place.file, self._sources.get(place.file, [])))

    def _compile_again(self, place: Place) -> CodeType | None:
        if place.file not in self._compiled:
            self._compiled[place.file] = []
            with suppress(SyntaxError, ValueError), muted(RECOMPILED):
                text = "".join(self._sources.get(place.file, []))
                module = compile(text, RECOMPILED, "exec", dont_inherit=True)
                self._compiled[place.file] += _nested(module)
        found = [
            code
            for code in self._compiled[place.file]
            if (code.co_qualname, code.co_freevars) == (place.name, place.free_variables)
        ]
        # The statements from a prompt are joined, so there a line's number says nothing.
        if not place.file.startswith("<"):
            found = [code for code in found if code.co_firstlineno == place.line]
        return found[0] if len(found) == 1 else None

    def _finish_class(self, set_state: Callable[..., Any], cls: type, state: Any) -> None:
        """The methods that Python writes for a dataclass or a named tuple have no source."""
        set_state(cls, state)
        stubs = {name: code for name in vars(cls) if (code := self._stub_of(cls, name))}
        written = vars(_twin(cls)) if stubs else {}
        for name in stubs.keys() & written.keys():
            setattr(cls, name, written[name])
            del self._stubs[id(stubs[name])]

    def _stub_of(self, cls: type, name: str) -> CodeType | None:
        member = vars(cls)[name]
        method = inspect.unwrap(member) if isinstance(member, FunctionType | staticmethod) else None
        return self._stubs.get(id(getattr(method, "__code__", None)))


def _offer_source(file: str, lines: list[str]) -> str:
    """A name under which these lines are found. The reader's own file may differ by now."""
    if not lines or linecache.getlines(file) == lines:
        return file
    name = f"{file} (stored as {zlib.crc32(ascii(lines).encode()):08x})"
    serialisation.cache_source(name, lines)
    return name


def _in_file(code: CodeType, file: str) -> CodeType:
    if code.co_filename == file:
        return code
    constants = (_in_file(c, file) if isinstance(c, CodeType) else c for c in code.co_consts)
    return code.replace(co_filename=file, co_consts=tuple(constants))


def _nested(code: CodeType) -> Iterator[CodeType]:
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield constant
            yield from _nested(constant)


def _stub(place: Place) -> CodeType:
    """Code that only raises, with as many free variables as the function's closure has cells."""
    cells = ", ".join(f"cell{at}" for at in range(len(place.free_variables)))
    message = f"{place.name} was pickled by another version of Python, and without its source."
    text = f"def outer({cells}):\n def stub(*_, **__): raise RuntimeError({message!r}); [{cells}]"
    *_, stub = _nested(compile(text, place.file, "exec"))
    return stub.replace(co_firstlineno=place.line)


def _twin(cls: Any) -> type:
    """A class with the same fields, and the methods that this Python writes for them."""
    if hasattr(cls, "_field_defaults"):
        defaults = cls._field_defaults.values()
        return collections.namedtuple(cls.__name__, cls._fields, defaults=defaults, rename=True)
    if "__dataclass_params__" not in vars(cls):
        return type(cls.__name__, (), {})
    fields = [(each.name, Any, _field_like(each)) for each in dataclasses.fields(cls)]
    flags = "eq", "order", "unsafe_hash", "frozen"
    options = {flag: getattr(cls.__dataclass_params__, flag) for flag in flags}
    hook = {"__post_init__": cls.__post_init__} if hasattr(cls, "__post_init__") else {}
    return dataclasses.make_dataclass(cls.__name__, fields, namespace=hook, **options)


def _field_like(field: object) -> Any:
    options = {name: getattr(field, name) for name in _FIELD_OPTIONS}
    missing = type(dataclasses.MISSING)  # Pickle has made copies of it.
    return dataclasses.field(**{k: v for k, v in options.items() if not isinstance(v, missing)})
