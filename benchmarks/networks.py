"""Graphs: networks against HiGHS, Steiner trees, grids on which HiGHS wins, and scaling.

A row on a network is named PROBLEM-NETWORK. Values are the network's own loads or demands where it
has them, and the rest is seeded.
"""

from __future__ import annotations

import csv
import random
import time
from bisect import bisect
from collections import Counter
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from statistics import geometric_mean
from typing import NamedTuple

import knapfold as kf
from benchmarks.contest import PEER_COLUMNS, Call, Case, Solved, beside, measure
from benchmarks.harness import (
    Table,
    check,
    duration,
    isolated,
    mebibytes,
    public_data,
    ratio,
    settings,
)
from benchmarks.peers import agree, best_peer
from benchmarks.peers.graphs import HIGHS_WITH_CUTS, GraphModel

OPTIMA = {
    "connected": {
        "connected-Net3": 188_208,
        "connected-case118_ieee": 2256,
        "connected-milan_tram": 4948,
        "connected-case300_ieee": 17_344,
        "connected-ky4": 54_455,
        "connected-ky10": 98_097,
        "backbone-case300_ieee": 5730,
    },
    "local": {
        "independent-tsa24": 4120,
        "independent-ky4": 46_197,
        "independent-Net6": 3_635_692,
        "independent-case2869_pegase": 92_482,
        "dominating-ky4": 11_850,
    },
}
"""For seed 1."""
_WIDE = ("independent", 16), ("dominating", 11), ("independent", 50)
_STRIP, _LENGTHS = 4, (10**4, 10**5)


class Instance(NamedTuple):
    problem: str
    items: list[dict[str, int]]
    edges: list[tuple[int, int]]

    @property
    def root(self) -> int:
        degree = Counter(end for edge in self.edges for end in edge)
        return max(range(len(self.items)), key=degree.__getitem__)

    @property
    def budget(self) -> int:
        return sum(item["cost"] for item in self.items) // 5

    @property
    def terms(self) -> dict[str, object]:
        limit = f"cost <= {self.budget}"
        aim, rules = {
            "connected": ("maximize", ["connected", f"require({self.root})", limit]),
            "independent": ("maximize", ["independent", limit]),
            "backbone": ("minimize", ["connected", "dominating"]),
            "dominating": ("minimize", ["dominating"]),
        }[self.problem]
        return {aim: "value" if aim == "maximize" else "cost", "subject_to": rules}


def network(name: str) -> Instance:
    problem, place = name.split("-")
    with public_data(f"networks/{place}.nodes.csv").open() as file:
        nodes = list(csv.DictReader(file))
    position = {node["id"]: at for at, node in enumerate(nodes)}
    with public_data(f"networks/{place}.edges.csv").open() as file:
        edges = [(position[row["u"]], position[row["v"]]) for row in csv.DictReader(file)]
    items = _items(len(nodes))
    for item, node in zip(items, nodes, strict=True):
        if "load_mw" in node:
            item["value"] = max(0, round(float(node["load_mw"])))
        elif "demand" in node:
            item["value"] = max(0, round(100 * float(node["demand"])))
    return Instance(problem, items, edges)


def grid(problem: str, rows: int, columns: int) -> Instance:
    items = _items(rows * columns)
    return Instance(problem, items, kf.Graph.grid(items, columns).edges)


def _items(size: int) -> list[dict[str, int]]:
    draw = random.Random(settings.seed).randint
    return [{"id": at, "cost": draw(1, 100), "value": draw(1, 100)} for at in range(size)]


def whole_call(instance: Instance) -> Call:
    terms = instance.terms
    return lambda: kf.solve(kf.Graph.from_edges(instance.items, instance.edges), **terms)


def peer_model(instance: Instance) -> GraphModel:
    values, costs = ([item[name] for item in instance.items] for name in ("value", "cost"))
    if instance.problem in ("backbone", "dominating"):
        model = GraphModel(costs, instance.edges, maximize=False).dominating()
        roots = min(model.around, key=len)  # One of these is chosen.
        return model.connected_to(roots, len(costs)) if instance.problem == "backbone" else model
    model = GraphModel(values, instance.edges).limit(costs, high=instance.budget)
    if instance.problem == "independent":
        return model.independent()
    return model.connected_to(
        [instance.root], bisect([*accumulate(sorted(costs))], instance.budget)
    )


def cases() -> Iterator[Case]:
    for name in (name for rows in OPTIMA.values() for name in rows):
        yield Case(name, whole_call, (network(name),))


def run() -> None:
    for group, optima in OPTIMA.items():
        _networks(group, optima)
    _steiner()
    _wide_grids()
    _scaling()


def _networks(group: str, optima: dict[str, int]) -> None:
    columns = ["Row", "Items", *PEER_COLUMNS, "Peak memory"]
    table = Table(f"networks-{group}", f"Networks: {group} rules", columns, first_width=28)
    ratios: dict[bool, list[float]] = {True: [], False: []}
    for name in filter(settings.wants, optima):
        instance = network(name)
        if not (solved := measure(name, whole_call, instance)):
            continue
        is_known = settings.seed != 1 or solved.value == optima[name]
        check(is_known, f"{name}: the value is {solved.value}, not {optima[name]}")
        model = peer_model(instance)
        agree(name, model, solved.chosen, peer := best_peer(model, HIGHS_WITH_CUTS))
        table.add(name, len(instance.items), *beside(solved, peer), mebibytes(solved.peak_bytes))
        if peer is not None:
            ratios[peer.proved].append(peer.seconds / solved.seconds)
    if proved := ratios[True]:
        mean = ratio(geometric_mean(proved))
        table.note(f"Geometric mean of the {len(proved)} rows that HiGHS finished: {mean}.")
    if ratios[False]:
        mean = ratio(geometric_mean(proved + ratios[False]), at_least=True)
        table.note(f"With the {len(ratios[False])} that it did not, at the cap: {mean}.")


def _steiner() -> None:
    columns = ["File", "Nodes", "Edges", "knapfold", "Peak memory"]
    table = Table("networks-steiner", "Steiner trees of PACE 2018, with reading", columns, 28)
    with public_data("steiner/optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if settings.wants(f"steiner {row['file']}")]
    for row in rows:
        name, optimum = row["file"], int(row["optimum"])
        if solved := measure(name, _from_file, public_data(f"steiner/{name}")):
            check(solved.value == optimum, f"{name}: the value is {solved.value}, not {optimum}")
            sizes = int(row["nodes"]), int(row["edges"])
            table.add(name, *sizes, duration(solved.seconds), mebibytes(solved.peak_bytes))


def _from_file(path: Path) -> Call:
    return lambda: next(kf.read_problems(path)).solve()


def _wide_grids() -> None:
    table = Table("networks-wide", "Wide grids", ["Row", *PEER_COLUMNS], first_width=28)
    for problem, side in _WIDE:
        if not settings.wants(name := f"{problem}-grid {side} x {side}"):
            continue
        instance = grid(problem, side, side)
        model = peer_model(instance)
        peer = best_peer(model, HIGHS_WITH_CUTS)
        if (seconds := isolated(_time_to_refuse, instance).result) is not None:
            cells = beside(Solved(seconds, None, []), peer)
            table.add(name, f"too wide, in {cells[0]}", *cells[1:3])
        elif solved := measure(name, whole_call, instance):
            agree(name, model, solved.chosen, peer)
            table.add(name, *beside(solved, peer))


def _time_to_refuse(instance: Instance) -> float | None:
    call, started = whole_call(instance), time.perf_counter()
    try:
        call()
    except kf.LimitReached:
        return time.perf_counter() - started
    return None


def _scaling() -> None:
    sizes = [f"{size:,} items" for size in _LENGTHS]
    columns = ["Row", *sizes, "Ratio", "Peak memory", "Its ratio"]
    table = Table("networks-scaling", f"A strip of {_STRIP} columns, with no counter", columns, 28)
    for problem in ("backbone", "dominating"):
        if not settings.wants(name := f"{problem}-strip"):
            continue
        strips = [grid(problem, size // _STRIP, _STRIP) for size in (_STRIP, *_LENGTHS)]
        least, small, large = (measure(name, whole_call, each) for each in strips)
        if least and small and large:
            growth = (large.peak_bytes - least.peak_bytes) / (small.peak_bytes - least.peak_bytes)
            times = duration(small.seconds), duration(large.seconds)
            peak = mebibytes(large.peak_bytes)
            table.add(name, *times, ratio(large.seconds / small.seconds), peak, ratio(growth))
    table.note("The ratio of memory leaves out what the process takes for a strip of one row.")
