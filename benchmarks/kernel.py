"""The dense engine's inner loop, beside the same loop in C at `-O3 -march=native`.

Both pass a value back and forth between two bands at shifting offsets, as a run of edges does.
"""

from __future__ import annotations

import ctypes
import shutil
import subprocess
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Skipped, Table, check, settings
from benchmarks.harness.timing import Timing, best_in_turn, stopwatch
from knapfold.kernels.bands import relax_runs

CELLS = 4 * 10**8
WIDTHS = [200, 2_000, 20_000, 200_000]
SHIFTS = 64

SOURCE = """
#include <stdint.h>
#define SWEEP(name, type)                                                          \\
  void name(type *cells, int64_t width, const int64_t *edges, int64_t count) {     \\
    for (int64_t edge = 0; edge < count; edge++) {                                 \\
      type *restrict into = cells + edges[3 * edge];                               \\
      const type *restrict source = cells + edges[3 * edge + 1];                   \\
      type value = edges[3 * edge + 2];                                            \\
      for (int64_t cell = 0; cell < width; cell++) {                               \\
        type candidate = source[cell] + value;                                     \\
        into[cell] = into[cell] > candidate ? into[cell] : candidate;              \\
      }                                                                            \\
    }                                                                              \\
  }
SWEEP(int32, int32_t)
SWEEP(int64, int64_t)
"""

Sweep = Callable[[np.ndarray, int, np.ndarray], None]


def compile_c(folder: Path) -> Sweep:
    compiler = shutil.which("cc") or shutil.which("gcc")
    if compiler is None:
        raise Skipped("there is no C compiler")
    source, library = folder / "sweep.c", folder / "sweep.so"
    source.write_text(SOURCE)
    flags = ["-O3", "-march=native", "-shared", "-fPIC"]
    subprocess.run([compiler, *flags, source, "-o", library], check=True)
    functions = ctypes.CDLL(str(library))

    def in_c(cells: np.ndarray, width: int, edges: np.ndarray) -> None:
        into, rows = (ctypes.c_void_p(each.ctypes.data) for each in (cells, edges))
        functions[cells.dtype.name](into, ctypes.c_int64(width), rows, ctypes.c_int64(len(edges)))

    return in_c


def measure(loops: list[Sweep], dtype: type, width: int) -> list[Timing]:
    """The time of each, and the cells at the end."""
    random = np.random.default_rng(settings.seed)
    start = random.integers(0, 1000, 2 * (width + SHIFTS)).astype(dtype)
    edges = random.integers(0, SHIFTS, (CELLS // width, 3))
    edges[::2, 0] += width + SHIFTS
    edges[1::2, 1] += width + SHIFTS

    def call(loop: Sweep) -> np.ndarray:
        cells = start.copy()
        loop(cells, width, edges)
        return cells

    return best_in_turn([partial(stopwatch, partial(call, loop)) for loop in loops])


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        in_c = compile_c(Path(folder))
        title = "The inner kernel, in billions of cells a second"
        table = Table("kernel", title, ["Band", "knapfold", "C", "Share of C's speed"])
        for dtype in (np.int32, np.int64):
            for width in WIDTHS:
                name = f"{width:,} cells of {dtype.__name__}"
                if settings.wants(name):
                    times, (cells, expected) = zip(
                        *measure([relax_runs, in_c], dtype, width), strict=True
                    )
                    ours, theirs = (CELLS / seconds / 1e9 for seconds in times)
                    check(np.array_equal(cells, expected), f"{name}: the two loops disagree")
                    table.add(name, f"{ours:.1f}", f"{theirs:.1f}", f"{ours / theirs:.0%}")
