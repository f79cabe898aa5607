"""Print the brief share's answers, then the variant and the modules of kernels that ran as Python.

Tracing every call would double the time. Instead each function of a module is wrapped until the
first of them is called, and that must be done before the engines import them.
"""

import importlib
import json
from functools import wraps
from inspect import isclass, isfunction
from pathlib import Path

from knapfold import kernels

MODULES = [
    f"{kernels.__name__}.{path.stem}" for path in Path(kernels.__file__).parent.glob("*.pxd")
]


def functions_of(module):
    """Each with the module or class that holds it, and its name there."""
    own = [x for x in vars(module).values() if isclass(x) and x.__module__ == module.__name__]
    return [
        (owner, name, member)
        for owner in [module, *own]
        for name, member in vars(owner).items()
        if isfunction(member) and member.__module__ == module.__name__
    ]


def watch(module, ran):
    originals = functions_of(module)

    def noting(function):
        @wraps(function)
        def noted(*arguments, **keywords):
            if module.__name__ not in ran:
                ran.add(module.__name__)
                for original in originals:
                    setattr(*original)
            return function(*arguments, **keywords)

        return noted

    for owner, name, function in originals:
        setattr(owner, name, noting(function))


if __name__ == "__main__":
    ran = set()
    for name in sorted(MODULES):
        watch(importlib.import_module(name), ran)
    importlib.import_module("tests.kernels.share").main(brief=True)
    print(json.dumps({"variant": kernels.VARIANT, "ran": sorted(ran)}))
