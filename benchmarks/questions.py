"""The best 100 against HiGHS with no-good cuts, and sensitivity against a solve for each side."""

from __future__ import annotations

import random
import statistics
import time
from collections.abc import Callable
from functools import partial
from itertools import islice
from typing import Any

import knapfold as kf
from benchmarks import suite
from benchmarks.harness import Table, check, duration, isolated, mebibytes, ratio, settings, timed
from benchmarks.peers import highs
from benchmarks.rows import peer_model

ROWS = ["independent-list-weak-2000", "parent_first-bushy-weak-2000"]
TOP = 100
PEER_SOLVES = 3
FORCED_ITEMS = 20
SMALL_LIMIT = 5000


def run() -> None:
    rows = list(filter(settings.wants, ROWS))
    _run_ranking(rows)
    _run_sensitivity(rows)
    _run_others(rows)


def _run_ranking(rows: list[str]) -> None:
    columns = ["Row", "knapfold", "HiGHS, a solve", f"HiGHS, {TOP}", "Ratio", "Peak memory"]
    table = Table("questions-ranked", f"The best {TOP}", columns)
    for row in rows:
        (seconds, values), peak_bytes = isolated(_rank, row)
        cells = ["", "", ""]
        if settings.peers != "none":
            attempts = isolated(_rank_by_cuts, row).result
            proved = [each.value for each in attempts if each.proved]
            check(values[: len(proved)] == proved, f"{row}: HiGHS ranks {proved} first")
            each = statistics.mean(attempt.seconds for attempt in attempts)
            cells = [duration(each), duration(TOP * each), ratio(TOP * each / seconds)]
        table.add(row, duration(seconds), *cells, mebibytes(peak_bytes), seconds=seconds)
    table.note(f"HiGHS with no-good cuts is extrapolated from its first {PEER_SOLVES} solves.")


def _run_sensitivity(rows: list[str]) -> None:
    columns = ["Row", "sensitivity()", "A solve", "2N solves", "Ratio", "Peak memory"]
    table = Table("questions-sensitivity", "Every item forced in and out", columns)
    for row in rows:
        (seconds, each, items, wrong), peak_bytes = isolated(_force, row)
        check(not wrong, f"{row}: sensitivity and forced solves differ on items {wrong}")
        cells = duration(each), duration(2 * items * each), ratio(2 * items * each / seconds)
        table.add(row, duration(seconds), *cells, mebibytes(peak_bytes), seconds=seconds)
    table.note(
        "2N solves are extrapolated from the median solve with no item forced, or from the mean of "
        f"{2 * FORCED_ITEMS} forced solves if that is less. Those also check the values."
    )


def _run_others(rows: list[str]) -> None:
    columns = ["Row", "count()", "Digits", "sample(100)", "frontier()", "Points", "Peak memory"]
    table = Table("questions-others", f"With a weight limit of {SMALL_LIMIT:,}", columns)
    for row in rows:
        cells, peak_bytes = isolated(_others, row)
        table.add(row, *cells, mebibytes(peak_bytes))


def _maker(row: str) -> Callable[..., kf.Problem]:
    """Makes the row's problem from its records, with further rules."""
    instance = suite.make(row, settings.seed)
    records = instance.records()

    def make(*rules: Any) -> kf.Problem:
        data = kf.Tree.from_parents(records) if instance.parents else records
        return kf.Problem(data, maximize="value", subject_to=[*instance.rules(), *rules])

    return make


def _rank(row: str) -> tuple[float, list[int]]:
    make = _maker(row)
    seconds, best = timed(lambda: list(islice(make().ranked(), TOP)))
    return seconds, [each.value for each in best]


def _rank_by_cuts(row: str) -> list[Any]:
    model, attempts = peer_model(suite.make(row, settings.seed)), []
    while len(attempts) < PEER_SOLVES and all(each.proved for each in attempts):
        attempts.append(highs(model, settings.cap))
        model.exclude(attempts[-1].chosen or ())
    return attempts


def _force(row: str) -> tuple[float, float, int, list[int]]:
    make = _maker(row)
    seconds, records = timed(lambda: make().sensitivity())
    plain = timed(lambda: make().solve(), repeats=20).seconds
    some = random.Random(0).sample(records, FORCED_ITEMS)
    started = time.perf_counter()
    wrong = [
        record.id
        for record in some
        for force, value in ((kf.require, record.value_with), (kf.forbid, record.value_without))
        if _optimum(make(force(record.id))) != value
    ]
    forced = (time.perf_counter() - started) / (2 * FORCED_ITEMS)
    return seconds, min(plain, forced), len(records), wrong


def _optimum(problem: kf.Problem) -> int | None:
    try:
        return problem.solve().value
    except kf.Infeasible:
        return None


def _others(row: str) -> list[Any]:
    make = partial(_maker(row), f"weight <= {SMALL_LIMIT}")
    counted = timed(lambda: make().count())
    sampled = timed(lambda: make().sample(100, seed=1))
    traded = timed(lambda: make().frontier("weight"))
    return [
        *(duration(counted.seconds), len(str(counted.result))),
        duration(sampled.seconds),
        *(duration(traded.seconds), len(traded.result)),
    ]
