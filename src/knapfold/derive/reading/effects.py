"""Tell the calls that act on the world, or whose result is not fixed by their arguments."""

from __future__ import annotations

import builtins
from collections.abc import Iterator, MutableMapping, MutableSequence, MutableSet
from types import ModuleType
from typing import Any

import numpy as np

_CHANGING_NAMES = (
    "add append appendleft clear difference_update discard extend extendleft fill insert "
    "intersection_update move_to_end pop popitem popleft put remove reverse rotate setdefault "
    "sort subtract symmetric_difference_update update write __setitem__ __delitem__"
)
CHANGING_METHODS = frozenset(_CHANGING_NAMES.split())
_RANDOM, _CLOCK, _OUTSIDE = "draws random numbers", "uses the clock", "acts outside the function"
CHANGES = "changes an object that the function did not make"
CERTAIN = frozenset([_RANDOM, _CLOCK, "prints"])
"""The other effects may turn out to stay within the function."""
_MODULES = {
    **dict.fromkeys(["random", "_random", "numpy.random", "secrets", "uuid"], _RANDOM),
    "time": _CLOCK,
    **dict.fromkeys(["io", "_io", "logging", "nt", "os", "pathlib", "posix", "shutil"], _OUTSIDE),
    **dict.fromkeys(
        ["socket", "subprocess", "sys", "threading", "warnings", "_warnings"], _OUTSIDE
    ),
}
_BUILTIN_NAMES = "breakpoint delattr eval exec globals id input locals print setattr super vars"
_BUILTINS = {id(getattr(builtins, name)) for name in _BUILTIN_NAMES.split()}


def effect_of(function: Any) -> str | None:
    """What the call does, to follow its text in a message."""
    name, receiver = getattr(function, "__name__", ""), getattr(function, "__self__", None)
    if id(function) in _BUILTINS:
        return "prints" if function is print else _OUTSIDE
    if name in ("now", "today", "utcnow") and isinstance(receiver, type):
        return _CLOCK
    is_mutable = isinstance(receiver, (MutableSequence, MutableMapping, MutableSet, np.ndarray))
    if (is_mutable and name in CHANGING_METHODS) or (name == "__next__" and receiver is not None):
        return CHANGES
    modules = [getattr(function, "__module__", None) or ""]
    if receiver is not None and not isinstance(receiver, ModuleType):
        modules.append(type(receiver).__module__)
    for module in modules:
        if effect := _MODULES.get(".".join(module.split(".")[:2])):
            return effect
    return _OUTSIDE if isinstance(receiver, Iterator) else None


def side_effect(subject: str, effect: str) -> tuple[str, str]:
    """The reason and the remedy of the refusal."""
    return (
        f"{subject} {effect}. A rule is not run once for each selection, so it may have no side "
        "effect and must give the same result each time.",
        "Remove it, or do it before the solve and let the rule read the result.",
    )
