"""Pisinger's plain knapsacks of 10,000 items, from NumPy arrays, against OR-Tools' solvers."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

import knapfold as kf
from benchmarks.contest import PEER_COLUMNS, Call, Case, beside, measure
from benchmarks.harness import Table, check, public_data, settings
from benchmarks.peers import KNAPSACK, Model, agree, best_peer


def run() -> None:
    folder = public_data("pisinger-classic")
    table = Table("pisinger", "Plain knapsacks of 10,000 items", ["File", "Optimum", *PEER_COLUMNS])
    for name, prepare, (values, weights, capacity) in cases():
        if solved := measure(name, prepare, values, weights, capacity):
            optimum = int((folder / "large_scale-optimum" / name).read_text())
            check(solved.value == optimum, f"{name}: the value is {solved.value}, not {optimum}")
            model = Model(values).limit(weights, high=capacity)
            agree(name, model, solved.chosen, peer := best_peer(model, KNAPSACK))
            table.add(name, solved.value, *beside(solved, peer))
    table.note(
        "The peer is the fastest of OR-Tools' knapsack solvers. Its time is `init` plus `solve`, "
        "since `init` fixes most items by their bounds and can leave `solve` next to nothing to do."
    )


def cases() -> Iterator[Case]:
    folder = public_data("pisinger-classic/large_scale")
    for name in filter(settings.wants, (f"knapPI_{kind}_10000_1000_1" for kind in (1, 2, 3))):
        size, capacity, *numbers = map(int, (folder / name).read_text().split())
        values, weights = numbers[0 : 2 * size : 2], numbers[1 : 2 * size : 2]
        yield Case(name, _from_arrays, (values, weights, capacity))


def _from_arrays(values: list[int], weights: list[int], capacity: int) -> Call:
    columns = {"value": np.array(values), "weight": np.array(weights)}
    return lambda: kf.solve(columns, maximize="value", subject_to=[f"weight <= {capacity}"])
