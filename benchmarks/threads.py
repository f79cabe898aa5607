"""Generated problems of the hard families, on one thread and on two."""

from __future__ import annotations

import random
from collections.abc import Iterator
from functools import partial

import knapfold as kf
from benchmarks.harness import Table, check, duration, ratio, settings, timed
from benchmarks.public import subset_sums, tight_resources

_TIME_LIMIT = 20


def run() -> None:
    columns = ["Problem", "One thread", "Two threads", "Ratio"]
    table = Table("threads", "Hard families, on one thread and on two", columns, first_width=52)
    for name, problem in _problems():
        if settings.wants(name):
            _run_row(table, name, problem)


def _run_row(table: Table, name: str, problem: kf.Problem) -> None:
    solve = partial(problem.solve, time_limit=_TIME_LIMIT)
    (one, alone), (two, helped) = (timed(partial(solve, threads=n), False, 3) for n in (1, 2))
    check(alone.status == helped.status == "optimal", f"{name}: not proved")
    check(alone.marks == helped.marks, f"{name}: the selection depends on the threads")
    table.add(name, duration(one), duration(two), ratio(one / two))


def _problems() -> Iterator[tuple[str, kf.Problem]]:
    for row in *subset_sums(), *tight_resources():
        yield row.name, row.instances[-1].problem()
    yield "10,000 items, inverse strongly correlated, to 10^6", _inverse(10_000, 10**6)
    yield "2,000 nodes, a tight cap on every subtree", _capped(2000, has_budget=False)
    yield "2,000 nodes, those caps and a budget", _capped(2000, has_budget=True)


def _inverse(items: int, top: int) -> kf.Problem:
    """Each weight is the value plus a tenth of the range."""
    values = random.Random(f"inverse/{settings.seed}").choices(range(1, top + 1), k=items)
    weights = [value + top // 10 for value in values]
    rule = f"weight <= {sum(weights) // 2}"
    return kf.Problem({"value": values, "weight": weights}, maximize="value", subject_to=[rule])


def _capped(nodes: int, *, has_budget: bool) -> kf.Problem:
    """Each subtree may hold its top item and half of the weight below that."""
    rng = random.Random(f"capped/{settings.seed}")
    rows = [
        {"id": at, "parent": rng.randrange(at) if at else None, "cap": 0}
        | {name: rng.randint(1, 1000) for name in ("value", "weight", "cost")}
        for at in range(nodes)
    ]
    below = [0] * nodes
    for row in reversed(rows):
        row["cap"] = row["weight"] + below[row["id"]] // 2
        if row["parent"] is not None:
            below[row["parent"]] += below[row["id"]] + row["weight"]
    rules = ["subtree_total(weight, max=cap)", f"cost <= {150 * nodes}"][: 1 + has_budget]
    return kf.Problem(kf.Tree.from_parents(rows), maximize="value", subject_to=rules)
