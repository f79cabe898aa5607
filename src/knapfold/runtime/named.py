"""`NamedTuple`, with classes that are quick to define.

The standard one compiles each annotation and a constructor as the module loads, which for all of
knapfold's took a tenth of a small solve. Here classes of one size share a constructor's code.
"""

from __future__ import annotations

from collections import namedtuple
from collections.abc import Iterable
from functools import cache
from types import FunctionType
from typing import TYPE_CHECKING, Any, Self


class _Named(tuple[Any, ...]):
    __slots__ = ()
    _fields: tuple[str, ...]

    @classmethod
    def _make(cls, values: Iterable[Any]) -> Self:
        made = tuple.__new__(cls, values)
        if len(made) != len(cls._fields):
            raise TypeError(f"{cls.__name__} has {len(cls._fields)} fields, not {len(made)}")
        return made

    def _replace(self, /, **changes: Any) -> Self:
        made = tuple.__new__(type(self), map(changes.pop, self._fields, self))
        if changes:
            raise TypeError(f"{type(self).__name__} has no fields {list(changes)}")
        return made

    def _asdict(self) -> dict[str, Any]:
        return dict(zip(self._fields, self, strict=True))

    def __getnewargs__(self) -> tuple[Any, ...]:
        return tuple(self)

    def __repr__(self) -> str:
        shown = ", ".join(f"{name}={value!r}" for name, value in self._asdict().items())
        return f"{type(self).__name__}({shown})"


@cache
def _template(size: int) -> Any:
    return namedtuple("Template", [f"field{at}" for at in range(size)])


class _Maker(type):
    def __new__(cls, name: str, bases: tuple[type, ...], members: dict[str, Any]) -> Any:
        if not bases:
            return super().__new__(cls, name, bases, members)
        fields = tuple(members["__annotations__"])
        defaults = tuple(members[each] for each in fields if each in members)
        if any(each in members for each in fields[: len(fields) - len(defaults)]):
            raise TypeError(f"In {name}, a field without a default follows one with a default.")
        template = _template(len(fields))
        code = template.__new__.__code__.replace(co_varnames=("_cls", *fields))
        getters = (getattr(template, each) for each in template._fields)
        made = {
            **dict(zip(fields, getters, strict=True)),
            "__new__": FunctionType(code, template.__new__.__globals__, name, defaults),
            "__slots__": (),
            "__match_args__": fields,
            "_fields": fields,
        }
        return type(name, (_Named,), members | made)


if TYPE_CHECKING:
    from typing import NamedTuple as NamedTuple
else:
    NamedTuple = _Maker("NamedTuple", (), {})
