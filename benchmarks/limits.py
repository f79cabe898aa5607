"""Many limits on a few items each: sliding windows, scattered groups and line-ups."""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import knapfold as kf
from benchmarks.contest import PEER_COLUMNS, Call, beside, measure
from benchmarks.harness import Table, settings
from benchmarks.peers import Model, agree, best_peer
from benchmarks.peers.solvers import GENERAL
from benchmarks.prices import hourly_prices

_POSITIONS = {"QB": (1, 1), "RB": (2, 3), "WR": (3, 4), "TE": (1, 2), "K": (0, 1), "DST": (1, 1)}


class Instance(NamedTuple):
    """The objective is the column "value"."""

    columns: dict[str, list]
    rules: list
    model: Model


def run() -> None:
    title = "Many limits on a few items each"
    table = Table("limits", title, ["Problem", "Optimum", *PEER_COLUMNS, "Peak memory"], 44)
    for row, make in rows():
        if settings.wants(row) and (solved := measure(row, call, instance := make())):
            agree(
                row, instance.model, solved.chosen, peer := best_peer(instance.model, GENERAL[:1])
            )
            memory = f"{solved.peak_bytes / 2**20:,.0f} MiB"
            table.add(row, f"{solved.value:,.2f}", *beside(solved, peer), memory)


def rows() -> Iterator[tuple[str, Callable[[], Instance]]]:
    yield "6 in 24 hours, cheapest 2,000", partial(windows, 24, most=6, count=2000)
    yield "6 in 24 hours, dearest 2,000", partial(windows, 24, most=6, count=2000, maximize=True)
    yield "4 to 12 in 24 hours, cheapest 3,000", partial(windows, 24, 4, 12, count=3000)
    yield "40 in 168 hours, cheapest 2,000", partial(windows, 168, most=40, count=2000)
    yield "6 in 24 hours, a budget", partial(windows, 24, most=6, budget=80_000, maximize=True)
    yield (
        "6 in 24 hours, runs of 3, cheapest 2,000",
        partial(windows, 24, most=6, count=2000, run=3),
    )
    yield "1 of each of 1,500 groups, 6,000 items", partial(groups, 6000, 1)
    yield "2 of each of 1,500 groups, 6,000 items", partial(groups, 6000, 2)
    yield "1 of each of 1,500 groups, 4,000 items", partial(groups, 4000, 1)
    yield "a line-up of 9 from 300", line_up
    yield "200 items that use 2 of 20 resources", resources


def call(instance: Instance) -> Call:
    aim = {"maximize" if instance.model.maximize else "minimize": "value"}
    return lambda: kf.solve(instance.columns, **aim, subject_to=instance.rules)


def windows(
    size: int,
    least: int = 0,
    most: int | None = None,
    count: int | None = None,
    budget: int | None = None,
    run: int | None = None,
    maximize: bool = False,
) -> Instance:
    """Over a year of prices."""
    prices, draw = hourly_prices(), random.Random(settings.seed)
    columns = {"value": prices, "wear": [draw.randint(1, 100) for _ in prices]}
    rules, model = [kf.window(size, min=least, max=most)], Model(prices, maximize=maximize)
    for start in range(len(prices) - size + 1):
        model.among(range(start, start + size), least or None, most)
    if count is not None:
        rules.append(f"count == {count}")
        model.count(count, count)
    if budget is not None:
        rules.append(f"wear <= {budget}")
        model.limit(columns["wear"], high=budget)
    if run is not None:
        rules.append(kf.runs(min=run))
        model.runs(min=run)
    return Instance(columns, rules, model)


def groups(items: int, most: int) -> Instance:
    """Beside `independent`, so that the items keep their order."""
    draw = random.Random(settings.seed)
    values = [draw.randint(1, 1000) for _ in range(items)]
    labels = [draw.randrange(1500) for _ in range(items)]
    model = Model(values).independent()
    for members in _members(labels).values():
        model.among(members, high=most)
    rules = ["independent", kf.per_group("group", max=most)]
    return Instance({"value": values, "group": labels}, rules, model)


def line_up() -> Instance:
    """Points follow salaries, as they do where a market sets those."""
    draw = random.Random(settings.seed)
    salaries = [100 * draw.randint(30, 95) for _ in range(300)]
    points = [round(salary / 400 + draw.gauss(0, 2), 1) for salary in salaries]
    positions = draw.choices(list(_POSITIONS), [2, 4, 6, 2, 1, 1], k=300)
    teams = [draw.randrange(24) for _ in range(300)]
    model = Model(points).count(9, 9).limit(salaries, high=50_000)
    for position, members in _members(positions).items():
        model.among(members, *_POSITIONS[position])
    for members in _members(teams).values():
        model.among(members, high=2)
    least, most = ({name: each[side] for name, each in _POSITIONS.items()} for side in (0, 1))
    quotas = [kf.per_group("position", min=least, max=most), kf.per_group("team", max=2)]
    columns = {"value": points, "salary": salaries, "position": positions, "team": teams}
    return Instance(columns, ["count == 9", "salary <= 50000", *quotas], model)


def resources(each_uses: int = 2) -> Instance:
    draw = random.Random(settings.seed)
    uses = [[0] * 200 for _ in range(20)]
    for item in range(200):
        for resource in draw.sample(uses, each_uses):
            resource[item] = draw.randint(1, 100)
    model = Model(values := [draw.randint(1, 100) for _ in range(200)])
    for each in uses:
        model.limit(each, high=sum(each) // 2)
    columns = {f"use{number}": each for number, each in enumerate(uses)}
    rules = [f"{name} <= {sum(each) // 2}" for name, each in columns.items()]
    return Instance({"value": values, **columns}, rules, model)


def _members(labels: list) -> dict[object, list[int]]:
    members: dict[object, list[int]] = {}
    for item, label in enumerate(labels):
        members.setdefault(label, []).append(item)
    return members
