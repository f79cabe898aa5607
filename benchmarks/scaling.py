"""`independent` on a list and on a chain: ten times the items should take ten times as long."""

from __future__ import annotations

import random
from collections.abc import Iterator
from itertools import product

import knapfold as kf
from benchmarks.contest import Call, Case, Solved, measure
from benchmarks.harness import Table, check, duration, mebibytes, ratio, settings

_SHAPES, _SIZES = ("list", "chain"), (10**5, 10**6)


def run() -> None:
    columns = ["Shape", "100,000 items", "1,000,000 items", "Ratio", "Peak memory"]
    table = Table("scaling", "`independent` at scale", columns, first_width=8)
    for shape in filter(settings.wants, _SHAPES):
        small, large = (_measure(shape, size) for size in _SIZES)
        if small and large:
            times = duration(small.seconds), duration(large.seconds)
            growth = ratio(large.seconds / small.seconds)
            table.add(shape, *times, growth, mebibytes(large.peak_bytes))
    table.note("Peak memory includes the million records, as Python dicts.")


def cases() -> Iterator[Case]:
    for shape, size in product(_SHAPES, _SIZES):
        yield Case(f"{shape} of {size:,}", _from_records, (shape, _values(size)))


def _values(size: int) -> list[int]:
    return random.Random(f"scaling/{size}/{settings.seed}").choices(range(1, 1001), k=size)


def _measure(shape: str, size: int) -> Solved | None:
    values = _values(size)
    earlier = optimum = 0
    for value in values:
        earlier, optimum = optimum, max(optimum, earlier + value)
    row = f"{shape} of {size:,}"
    if solved := measure(row, _from_records, shape, values):
        check(solved.value == optimum, f"{row}: the value is {solved.value}, not {optimum}")
    return solved


def _from_records(shape: str, values: list[int]) -> Call:
    records = [{"id": i, "parent": i - 1, "value": value} for i, value in enumerate(values)]

    def call() -> kf.Solution:
        data = kf.Tree.from_parents(records) if shape == "chain" else records
        return kf.solve(data, maximize="value", subject_to=["independent"])

    return call
