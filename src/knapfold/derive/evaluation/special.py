"""Objects with special methods or descriptors of the user's, which Python itself calls.

Those run as they are, so the object must hold plain values by then.
"""

from __future__ import annotations

import inspect
from types import FunctionType
from typing import Any

from knapfold.derive.evaluation.columns import Abstract
from knapfold.derive.evaluation.runs import Run

_METHOD_NAMES = "bool contains delitem getitem index iter len next reversed setitem"
_METHODS = [f"__{name}__" for name in _METHOD_NAMES.split()]
"""Operators, comparisons and conversions are not among them: they always get plain copies."""
_EVALUATED = FunctionType, property, staticmethod, classmethod


def note_class(run: Run, cls: type) -> None:
    if any(_defines(cls, name) for name in _METHODS):
        run.exploration.special_classes.add(cls)


def _defines(cls: type, name: str) -> bool:
    return isinstance(getattr(cls, name, None), FunctionType)


def computes(holder: Any, name: str) -> bool:
    """Whether reading the attribute runs code that is not evaluated."""
    cls = type(holder)
    if _defines(cls, "__getattribute__"):
        return True
    if not hasattr(cls, name):
        return _defines(cls, "__getattr__") and name not in getattr(holder, "__dict__", ())
    member = inspect.getattr_static(cls, name)
    return _defines(type(member), "__get__") and not isinstance(member, _EVALUATED)


def intercepts(holder: Any, name: str) -> bool:
    """Whether assigning to it does."""
    cls = type(holder)
    if _defines(cls, "__setattr__"):
        return True
    return hasattr(cls, name) and _defines(type(inspect.getattr_static(cls, name)), "__set__")


def plain(run: Run, value: Any) -> Any:
    """A copy will not do for an object that such code may change or keep."""
    made = run.concrete(value)
    if made is not value and not isinstance(value, (Abstract, tuple)):
        run.refuse(
            f"{run.place} runs a special method on a `{type(value).__name__}` that holds items or "
            "their fields.",
            "Call an ordinary method instead.",
        )
    return made
