"""`dataclass`, with each method compiled when it is first called.

The standard one compiles up to six methods for each class as its module loads, and most never
run. For knapfold's hundred classes that took as long as importing NumPy. Fields are still found
by the standard library, so `field`, `fields`, `replace` and `match` work as ever.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from dataclasses import MISSING, Field
from functools import partial
from reprlib import recursive_repr
from typing import TYPE_CHECKING, Any

Source = Callable[[Any], str]
"""From a class, the text of one of its methods."""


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
    methods: dict[str, Any] = {"__init__": _deferred(cls, "__init__", partial(_init, frozen))}
    if repr:
        methods["__repr__"] = _repr
    if eq:
        methods["__eq__"] = _deferred(cls, "__eq__", _eq)
        methods["__hash__"] = _deferred(cls, "__hash__", _hash) if frozen else None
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


def _deferred(cls: Any, name: str, source: Source) -> Callable[..., Any]:
    def first_call(self: Any, /, *arguments: Any, **keywords: Any) -> Any:
        scope = {"MISSING": MISSING, "FIELDS": cls.__dataclass_fields__, "SET": object.__setattr__}
        exec(source(cls), scope)
        setattr(cls, name, method := scope[name])
        method.__qualname__ = f"{cls.__qualname__}.{name}"
        return method(self, *arguments, **keywords)

    return first_call


def _init(frozen: bool, cls: Any) -> str:
    fields = sorted(dataclasses.fields(cls), key=lambda each: each.kw_only is True)
    parameters = [_parameter(each) for each in fields]
    if keywords := sum(each.kw_only is True for each in fields):
        parameters.insert(-keywords, "*")
    store = "SET(self, {!r}, {})" if frozen else "self.{} = {}"
    body = [store.format(each.name, _argument(each)) for each in fields]
    body.append("self.__post_init__()" if hasattr(cls, "__post_init__") else "pass")
    return f"def __init__(self, {', '.join(parameters)}): {'; '.join(body)}"


def _parameter(field: Field[Any]) -> str:
    if not field.init:
        raise TypeError(
            f"The field {field.name} has init=False, which needs the standard dataclass."
        )
    if field.default is MISSING and field.default_factory is MISSING:
        return field.name
    return f"{field.name}=FIELDS[{field.name!r}].default"


def _argument(field: Field[Any]) -> str:
    if field.default_factory is MISSING:
        return field.name
    return f"FIELDS[{field.name!r}].default_factory() if {field.name} is MISSING else {field.name}"


def _eq(cls: Any) -> str:
    return (
        f"def __eq__(self, other): return {_compared(cls, 'self')} == {_compared(cls, 'other')} "
        "if other.__class__ is self.__class__ else NotImplemented"
    )


def _hash(cls: Any) -> str:
    return f"def __hash__(self): return hash({_compared(cls, 'self')})"


def _compared(cls: Any, owner: str) -> str:
    names = (each.name for each in dataclasses.fields(cls) if each.compare)
    return f"({''.join(f'{owner}.{name},' for name in names)})"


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
