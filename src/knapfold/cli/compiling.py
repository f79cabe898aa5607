"""`knapfold compile`."""

from __future__ import annotations

import os
import time

from knapfold import jit
from knapfold.cli.progress import Monitor
from knapfold.cli.rehearsal import STAGES
from knapfold.cli.terminal import show
from knapfold.errors import InputError


def compile_all(quiet: bool) -> None:
    folder = _cache_folder()
    started = time.monotonic()
    jit.mode.compiled = jit.mode.fixed = True
    with Monitor(started, quiet, announce_compiling=False) as monitor:
        monitor.activity = "Compiling"
        for place, (name, rehearse) in enumerate(STAGES.items(), 1):
            monitor.standing = f"{name} ({place} of {len(STAGES)})"
            rehearse()
    if not quiet:
        show(
            f"The kernels are compiled and cached in {folder} ({time.monotonic() - started:.0f} s)."
        )


def _cache_folder() -> str:
    """Where numba keeps the kernels. With no such place, compiling ahead would be in vain."""
    paths = [kernel._compiled.stats.cache_path for kernel in jit.kernels]
    if None in paths:
        raise InputError(
            "No folder for the kernels' cache can be written. "
            "Set NUMBA_CACHE_DIR to one that can, here and wherever knapfold runs."
        )
    return str(os.path.commonpath(paths))
