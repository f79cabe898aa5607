"""Work that is usually done as a module loads, put off until it is needed, which is mostly never.

The standard `dataclass` compiles up to six methods for each class. For knapfold's hundred classes
that took as long as importing NumPy. This one compiles `__init__` once it has been called often,
and nothing else. Fields are still found by the standard library, so `field`, `fields`, `replace`
and `match` work as ever.
"""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Callable
from dataclasses import MISSING, Field
from functools import cache, partial
from importlib import import_module
from itertools import count
from operator import attrgetter
from reprlib import recursive_repr
from types import FunctionType
from typing import TYPE_CHECKING, Any, AnyStr, TypeVar, cast

Record = TypeVar("Record")

_SLOW_CALLS = 200
"""Storing fields by a loop this many times takes about as long as compiling `__init__`."""

_HAND_ON = compile("lambda: store(locals())", "<dataclass>", "eval").co_consts[0]
"""It names no local variable, so it can be given any parameters."""


def pattern(text: AnyStr, flags: int = 0) -> re.Pattern[AnyStr]:
    """`re.compile`, done on first use."""
    return cast("re.Pattern[AnyStr]", _Pattern(text, flags))


class _Pattern:
    def __init__(self, text: Any, flags: int) -> None:
        self._arguments = text, flags

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        setattr(self, name, found := getattr(re.compile(*self._arguments), name))
        return found


def function(module: str, name: str) -> Callable[..., Any]:
    """One whose module is imported on its first call."""
    find = cache(lambda: getattr(import_module(module), name))
    return lambda *arguments, **keywords: find()(*arguments, **keywords)


def replaced(record: Record, /, **changes: Any) -> Record:
    """As `dataclasses.replace`, which is slow enough to show in a small problem.

    It is for a class with no slots, and with nothing to do in `__post_init__`.
    """
    made, fields = object.__new__(type(record)), cast("Any", record).__dataclass_fields__
    own, old = vars(made), vars(record)
    for name in fields:
        own[name] = old[name]
    own |= changes
    if len(own) != len(fields):
        raise TypeError(f"{type(record).__name__} has no fields {list(changes.keys() - fields)}")
    return made


def _dataclass(
    cls: Any = None,
    /,
    frozen: bool = False,
    eq: bool = True,
    repr: bool = True,
    slots: bool = False,
) -> Any:
    if cls is None:
        return partial(_dataclass, frozen=frozen, eq=eq, repr=repr, slots=slots)
    cls.__doc__ = cls.__doc__ or cls.__name__  # Or the library would work out a signature.
    cls = dataclasses.dataclass(cls, init=False, repr=False, eq=False, slots=slots)
    methods: dict[str, Any] = {"__init__": _first_init(cls, frozen)}
    if repr:
        methods["__repr__"] = _repr
    if eq:
        methods |= _comparisons(cls, frozen)
    if frozen:
        methods |= {"__setattr__": _refuse, "__delattr__": _refuse}
    if frozen and slots:
        methods["__setstate__"] = _set_slots
    for name, method in methods.items():
        if vars(cls).get(name) is None:
            setattr(cls, name, method)
    return cls


if TYPE_CHECKING:
    from dataclasses import dataclass as dataclass
else:
    dataclass = _dataclass


def _first_init(cls: Any, frozen: bool) -> Callable[..., None]:
    def __init__(self: Any, /, *arguments: Any, **keywords: Any) -> None:
        _set_init(cls, _with_parameters(cls, _storer(cls, frozen)))
        cls.__init__(self, *arguments, **keywords)

    return __init__


def _storer(cls: Any, frozen: bool) -> Callable[[dict[str, Any]], None]:
    """What sets an instance's fields, given the arguments of `__init__` by name."""
    fields = dataclasses.fields(cls)
    if unset := [each.name for each in fields if not each.init]:
        raise TypeError(f"The field {unset[0]} has init=False: use the standard dataclass.")
    factories = [(x.name, x.default_factory) for x in fields if x.default_factory is not MISSING]
    calls, is_plain = count(), frozen and not _has_slots(cls)
    has_sequel = hasattr(cls, "__post_init__")

    def store(values: dict[str, Any]) -> None:
        if next(calls) == _SLOW_CALLS:
            _compile_init(cls, frozen)
        self = values.pop("self")
        for name, factory in factories:
            if values[name] is MISSING:
                values[name] = factory()
        if is_plain:
            self.__dict__.update(values)
        else:
            for name, value in values.items():
                (object.__setattr__ if frozen else setattr)(self, name, value)
        if has_sequel:
            self.__post_init__()

    return store


def _with_parameters(cls: Any, store: Callable[[dict[str, Any]], None]) -> Any:
    """A function with a parameter for each field, so that Python itself binds the arguments."""
    fields = _in_order(cls)
    names, keywords = ("self", *(x.name for x in fields)), sum(x.kw_only is True for x in fields)
    code = _HAND_ON.replace(
        co_varnames=names,
        co_nlocals=len(names),
        co_argcount=len(names) - keywords,
        co_kwonlyargcount=keywords,
    )
    optional = [x for x in fields if x.default is not MISSING or x.default_factory is not MISSING]
    made = FunctionType(code, {"store": store}, "__init__")
    made.__defaults__ = tuple(each.default for each in optional if not each.kw_only)
    made.__kwdefaults__ = {each.name: each.default for each in optional if each.kw_only}
    return made


def _in_order(cls: Any) -> list[Field[Any]]:
    return sorted(dataclasses.fields(cls), key=lambda each: each.kw_only is True)


def _set_init(cls: Any, method: Any) -> None:
    cls.__init__, method.__qualname__ = method, f"{cls.__qualname__}.__init__"


def _has_slots(cls: Any) -> bool:
    return any(vars(each).get("__slots__") for each in cls.__mro__)


def _compile_init(cls: Any, frozen: bool) -> None:
    scope = {"MISSING": MISSING, "FIELDS": cls.__dataclass_fields__, "SET": object.__setattr__}
    exec(_init(frozen, cls), scope)
    _set_init(cls, scope["__init__"])


def _init(frozen: bool, cls: Any) -> str:
    fields = _in_order(cls)
    parameters = [_parameter(each) for each in fields]
    if keywords := sum(each.kw_only is True for each in fields):
        parameters.insert(-keywords, "*")
    store = "SET(self, {!r}, {})" if _has_slots(cls) else "self.__dict__[{!r}] = {}"
    store = store if frozen else "self.{} = {}"
    body = [store.format(each.name, _argument(each)) for each in fields]
    body.append("self.__post_init__()" if hasattr(cls, "__post_init__") else "pass")
    return f"def __init__(self, {', '.join(parameters)}): {'; '.join(body)}"


def _parameter(field: Field[Any]) -> str:
    if field.default is MISSING and field.default_factory is MISSING:
        return field.name
    return f"{field.name}=FIELDS[{field.name!r}].default"


def _argument(field: Field[Any]) -> str:
    if field.default_factory is MISSING:
        return field.name
    return f"FIELDS[{field.name!r}].default_factory() if {field.name} is MISSING else {field.name}"


def _comparisons(cls: Any, frozen: bool) -> dict[str, Any]:
    names = [each.name for each in dataclasses.fields(cls) if each.compare]
    key = _getter(names)

    def __eq__(self: Any, other: Any) -> Any:
        return key(self) == key(other) if other.__class__ is self.__class__ else NotImplemented

    return {"__eq__": __eq__, "__hash__": (lambda self: hash(key(self))) if frozen else None}


def _getter(names: list[str]) -> Callable[[Any], tuple[Any, ...]]:
    """Given fewer than two names, `attrgetter` makes no tuple."""
    if len(names) > 1:
        return attrgetter(*names)
    return (lambda self: (getattr(self, names[0]),)) if names else lambda _: ()


@recursive_repr()
def _repr(self: Any) -> str:
    names = (each.name for each in dataclasses.fields(self) if each.repr)
    shown = ", ".join(f"{name}={getattr(self, name)!r}" for name in names)
    return f"{type(self).__qualname__}({shown})"


def _refuse(self: Any, name: str, *_: object) -> None:
    raise dataclasses.FrozenInstanceError(f"cannot change field {name!r}")


def _set_slots(self: Any, state: tuple[dict[str, Any] | None, dict[str, Any]]) -> None:
    """For `copy` and `pickle`, which would assign."""
    for name, value in ((state[0] or {}) | state[1]).items():
        object.__setattr__(self, name, value)
