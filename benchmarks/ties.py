"""Counts on 100,000 items with few distinct values: no k x N table fits, and ties abound."""

from __future__ import annotations

import random
from bisect import bisect_left
from collections.abc import Callable, Iterator

import knapfold as kf
from benchmarks.contest import Call, Case, measure
from benchmarks.harness import Table, check, duration, mebibytes, settings
from benchmarks.peers import Model, agree

_SIZE = 100_000
_COUNTS = (10, 1_000, 10_000, 40_000)


def run() -> None:
    positive, signed = _values()
    table = Table("ties", "Counts with ties", ["Rules", "Optimum", "knapfold", "Peak memory"])
    for k in _COUNTS:
        optimum = _lowest_bound(_best_independent, positive, k, prices=range(-_SIZE, 6))
        model = Model(positive).count(k, k).independent()
        _run_row(table, _exactly(k), model, optimum)
    for k in _COUNTS:
        optimum = _lowest_bound(_best_segments, signed, k, prices=range(5 * _SIZE))
        _run_row(table, _in_pieces(k), Model(signed).segments(max=k), optimum)
    table.note("100,000 items. Values are 1 to 5 under `independent`, -5 to 5 under `segments`.")


def cases() -> Iterator[Case]:
    for values, rules in zip(_values(), (_exactly, _in_pieces), strict=True):
        for k in _COUNTS:
            yield Case(", ".join(rules(k)), _from_records, (values, rules(k)))


def _values() -> list[list[int]]:
    rng = random.Random(f"ties/{settings.seed}")
    return [[rng.randint(low, 5) for _ in range(_SIZE)] for low in (1, -5)]


def _exactly(k: int) -> list[str]:
    return [f"count == {k}", "independent"]


def _in_pieces(k: int) -> list[str]:
    return [f"segments(max={k})"]


def _run_row(table: Table, rules: list[str], model: Model, optimum: int) -> None:
    row = ", ".join(rules)
    if settings.wants(row) and (solved := measure(row, _from_records, model.values, rules)):
        agree(row, model, solved.chosen, None)
        check(solved.value == optimum, f"{row}: the value is {solved.value}, not {optimum}")
        table.add(row, solved.value, duration(solved.seconds), mebibytes(solved.peak_bytes))


def _from_records(values: list[int], rules: list[str]) -> Call:
    records = [{"value": value} for value in values]
    return lambda: kf.solve(records, maximize="value", subject_to=rules)


def _lowest_bound(
    best: Callable[[list[int], int], int], values: list[int], k: int, prices: range
) -> int:
    """The reference: both optima are concave in k, so the lowest priced bound is exact."""

    def bound(price: int) -> int:
        return best(values, price) + price * k

    turn = bisect_left(prices, True, key=lambda price: bound(price + 1) >= bound(price))
    return bound(prices[turn])


def _best_independent(values: list[int], price: int) -> int:
    """The best total with no two neighbours, where each chosen item costs `price`."""
    earlier = latest = 0
    for value in values:
        earlier, latest = latest, max(latest, earlier + value - price)
    return latest


def _best_segments(values: list[int], price: int) -> int:
    """The best total where each piece costs `price`."""
    best, open_piece = 0, -price
    for value in values:
        open_piece = max(open_piece, best - price) + value
        best = max(best, open_piece)
    return best
