"""Loading a CSV file: the time beside pandas.read_csv, and how time and memory grow with rows.

knapfold converts a column when it is first used, so its time here is that of `kf.read`, the check
of the ids and the parents, and the exact conversion of both columns of numbers.
"""

from __future__ import annotations

import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
import polars as pl
import psutil

import knapfold as kf
from benchmarks.harness import Table, check, duration, isolated, mebibytes, ratio, settings, timed
from knapfold.structures.structure import as_structure

ROWS = 1_000_000
KINDS = ["integers", "tree", "decimals", "decimal commas", "quoted names", "text ids", "floats"]


def write(folder: Path, kind: str, rows: int) -> tuple[Path, dict[str, str]]:
    """A file, and what pandas must be told to read it."""
    random = np.random.default_rng(settings.seed)
    ids = np.arange(rows)
    weights, values = random.integers(1, 1001, (2, rows))
    columns = {"id": ids, "weight": weights, "value": values}
    if kind == "tree":
        columns["parent"] = (random.random(rows) * ids).astype(np.int64)
    elif kind.startswith("decimal"):
        columns |= {"weight": weights / 100, "value": values / 10}
    elif kind == "quoted names":
        columns["name"] = [f"Part {number}, large" for number in weights.tolist()]
    elif kind == "text ids":
        columns["id"] = [f"item-{number}" for number in range(rows)]
    elif kind == "floats":
        columns["value"] = values * random.random(rows)
    path = folder / f"{kind}-{rows}.csv"
    if kind == "decimal commas":
        pl.DataFrame(columns).write_csv(path, separator=";", decimal_comma=True)
        return path, {"sep": ";", "decimal": ","}
    pl.DataFrame(columns).write_csv(path)
    return path, {}


def load(path: Path) -> float:
    """The total weight."""
    table = as_structure(kf.read(path)).table
    table.numbers("value")
    weights = table.numbers("weight")
    return weights.units.sum() / weights.scale


def first_load(path: Path, small: Path) -> tuple[float, int]:
    """The seconds that a process takes to load a large file once, and its memory before."""
    load(small)
    before = psutil.Process().memory_info().rss
    started = time.perf_counter()
    load(path)
    return time.perf_counter() - started, before


def beside_pandas(folder: Path) -> None:
    header = ["File", "knapfold", "pandas.read_csv", "Ratio"]
    table = Table("loading", "Loading a CSV file of a million rows", header)
    for kind in filter(settings.wants, KINDS):
        path, dialect = write(folder, kind, ROWS)
        ours, total = timed(lambda path=path: load(path), repeats=3)
        theirs, frame = timed(lambda path=path, how=dialect: pd.read_csv(path, **how), repeats=3)
        check(np.isclose(total, frame["weight"].sum(), rtol=1e-12), f"{kind}: the totals differ")
        table.add(kind, duration(ours), duration(theirs), ratio(ours / theirs))


def growth(folder: Path) -> None:
    header = ["Rows", "Time", "Peak memory", "Time, to the row above", "Memory, to the row above"]
    table = Table("loading-growth", "Loading ten times the rows", header)
    small, _ = write(folder, "tree", 10)
    before = None
    for rows in (ROWS // 10, ROWS, ROWS * 10):
        path, _ = write(folder, "tree", rows)
        runs = [isolated(first_load, path, small) for _ in range(1 if rows > ROWS else 3)]
        now = median(took for (took, _), _ in runs), median(peak - at for (_, at), peak in runs)
        factors = [ratio(a / b) for a, b in zip(now, before, strict=True)] if before else ["", ""]
        table.add(f"{rows:,}", duration(now[0]), mebibytes(now[1]), *factors)
        before = now
    table.note(
        "Each load is the first large one of a new process. Repeated loads in one process would "
        "spare the smaller files, and not the largest, the cost of touching fresh memory."
    )


def run() -> None:
    with tempfile.TemporaryDirectory() as folder:
        if any(map(settings.wants, KINDS)):
            beside_pandas(Path(folder))
        if settings.wants("growth"):
            growth(Path(folder))
