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

from knapfold.kernels import stamps

_SOURCE = os.path.dirname(__file__)
_CHECKSUM = stamps.checksum(_SOURCE)
_VARIANTS = "avx512", "avx2", "baseline", "checked", "python"
_PYTHON_STEPS = 200_000
"""About how many steps the source runs in a fifth of a second."""


def _folder(variant: str) -> str:
    return os.path.join(_SOURCE, f"_{variant}")


def _use(variant: str) -> bool:
    """Only a whole build of this very source is safe: modules call each other in C."""
    if is_current := stamps.stamp_of(_folder(variant)) == _CHECKSUM:
        __path__.insert(0, _folder(variant))
    return is_current


def _choose(wanted: str) -> str:
    if wanted and wanted not in _VARIANTS:
        message = f'KNAPFOLD_KERNELS is "{wanted}", and is ignored. Use {", ".join(_VARIANTS)}.'
        warnings.warn(message, RuntimeWarning, stacklevel=2)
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


_WANTED = os.environ.get("KNAPFOLD_KERNELS", "")
VARIANT = _choose(_WANTED)
COMPILED = VARIANT != "python"


def why_slow() -> str:
    """Where the kernels run as Python: the cause, what it costs, and the remedy."""
    if _WANTED == "python":
        cause, remedy = "KNAPFOLD_KERNELS is set to python", "Unset it."
    elif stamps.stamp_of(_folder("baseline")):
        cause = "their source has changed since they were compiled"
        remedy = 'Run "make kernels" in the checkout, or install knapfold again.'
    else:
        cause = "they were not compiled when it was installed"
        remedy = (
            "Install a C compiler and Python's headers, then install knapfold again with "
            '"pip install --force-reinstall --no-cache-dir".'
        )
    return (
        f"knapfold's kernels run as plain Python, because {cause}. Large problems take up to a "
        f"hundred times as long. {remedy}"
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
    warnings.warn(why_slow(), RuntimeWarning, stacklevel=3)
