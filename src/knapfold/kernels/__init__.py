"""The inner loops: plain Python, with their C types in the `.pxd` file beside each module.

Building the package compiles them into a folder for each variant. The folders that this processor
can run go on the package's path ahead of the source, so an import finds the best variant there
is, and the source itself where nothing was compiled. All variants give the same results.

`KNAPFOLD_KERNELS` names the highest variant to use, or `python` for the source.
"""

from __future__ import annotations

import importlib
import os
import warnings
from functools import cache
from importlib.machinery import EXTENSION_SUFFIXES

_PYTHON_STEPS = 200_000
"""About how many steps the source runs in a fifth of a second."""


def _use(variant: str) -> bool:
    folder = os.path.join(os.path.dirname(__file__), f"_{variant}")
    names = os.listdir(folder) if os.path.isdir(folder) else []
    if is_built := any(name.endswith(EXTENSION_SUFFIXES[0]) for name in names):
        __path__.insert(0, folder)
    return is_built


def _choose(wanted: str) -> str:
    if wanted == "checked":
        if not _use(wanted):
            raise ImportError("KNAPFOLD_KERNELS=checked needs the build of `make test-checked`.")
        return wanted
    if wanted == "python" or not _use(chosen := "baseline"):
        return "python"
    for variant in importlib.import_module(f"{__name__}.processor").variants():
        if chosen != wanted and _use(variant):
            chosen = variant
    return chosen


VARIANT = _choose(os.environ.get("KNAPFOLD_KERNELS", ""))
COMPILED = VARIANT != "python"

REMEDY = (
    "Install a C compiler and Python's headers, then install knapfold again with "
    '"pip install --force-reinstall --no-cache-dir".'
)


def slice_steps(compiled_steps: int) -> int:
    """How many steps one call may take, given how many a compiled kernel does in a moment."""
    return compiled_steps if COMPILED else min(compiled_steps, _PYTHON_STEPS // 4)


def expect(steps: float) -> None:
    """Announce about this many steps, so that a long wait for uncompiled kernels is explained."""
    if not COMPILED and steps > 5 * _PYTHON_STEPS:
        _warn_once()


@cache
def _warn_once() -> None:
    warnings.warn(
        "knapfold's kernels were not compiled when it was installed, so large problems take up "
        f"to a hundred times as long. {REMEDY}",
        RuntimeWarning,
        stacklevel=3,
    )
