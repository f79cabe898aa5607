"""The public names, signatures and flags, as plain data.

To pin those of a new release: python -m tests.compatibility.surface > surfaces/VERSION.json
"""

import dataclasses
import inspect
import json

import knapfold as kf
from knapfold.cli.commands import app

MADE_BY_KNAPFOLD = {"Solution", "Rule", "Total", "Tree"}
"""Their constructors take private objects."""
OPERATORS = "add sub mul truediv neg pos le lt ge gt and or invert len iter bool"
SPECIAL = {f"__{side}{name}__" for name in OPERATORS.split() for side in ("", "r")}


def calls():
    """The parameters of each function, constructor and method."""
    found = {}
    for name, thing in public().items():
        if inspect.isfunction(thing):
            found[name] = parameters(thing)
        for member, value in members(thing).items():
            is_constructor = member == "__init__" and name not in MADE_BY_KNAPFOLD
            if (is_constructor or not member.startswith("_")) and inspect.isroutine(value):
                found[f"{name}.{member}"] = parameters(value)
    return found


def parameters(function):
    return [
        {"name": each.name, "kind": each.kind.name}
        | ({} if each.default is each.empty else {"default": repr(each.default)})
        for each in inspect.signature(function).parameters.values()
    ]


def public():
    return {name: getattr(kf, name) for name in kf.__all__}


def members(thing):
    """What a class has from knapfold, and not from Python."""
    ours = [cls for cls in getattr(thing, "__mro__", ()) if cls.__module__.startswith("knapfold")]
    return {name: getattr(thing, name, None) for cls in ours for name in vars(cls)}


def classes():
    """The attributes, operators and public bases of each class."""
    return {name: traits(cls) for name, cls in public().items() if isinstance(cls, type)}


def traits(cls):
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    names = {*members(cls), *(field.name for field in fields)}
    bases = [b for b in cls.__mro__[1:] if b.__module__ == "builtins" or b.__name__ in kf.__all__]
    return [
        *sorted(name for name in names if name in SPECIAL or not name.startswith("_")),
        *(f"is a {base.__name__}" for base in bases),
    ]


def flags():
    """How each spelling of each command's flags is used."""
    commands = {"": app, **app.commands}
    return {
        f"{name} {spelling}".strip(): usage(flag)
        for name, command in commands.items()
        for flag in command.params
        for spelling in flag.opts
    }


def usage(flag):
    default = flag.to_info_dict()["default"]
    return [
        "takes no value" if getattr(flag, "is_flag", False) else "takes a value",
        *["repeats"] * flag.multiple,
        *["optional"] * (not flag.required),
        *[f"by default {default}"] * (type(default) in (int, str)),
        *(f"may be {choice}" for choice in getattr(flag.type, "choices", ())),
    ]


if __name__ == "__main__":
    sections = [
        f'"{part.__name__}": {{\n'
        + ",\n".join(f" {json.dumps(key)}: {json.dumps(each)}" for key, each in part().items())
        + "\n}"
        for part in (calls, classes, flags)
    ]
    print("{" + ", ".join(sections) + "}")
