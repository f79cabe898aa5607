"""A battery of 10,000 levels over a year of prices, against the same rule as a dictionary DP."""

from __future__ import annotations

from typing import Any

import knapfold as kf
from benchmarks.harness import Table, check, duration, isolated, mebibytes, ratio, timed
from benchmarks.prices import hourly_prices

_TOP, _CHARGE, _DISCHARGE, _LEAK = 9_999, 2_371, 2_503, 7
_MODES = ["idle", "charge", "discharge"]
_WEEK = 168


def step(level: int, mode: str, price: int) -> tuple[int, int]:
    """The next level, and the hour's profit."""
    if mode == "charge":
        bought = min(_CHARGE, _TOP - level)
        return level + bought * 9 // 10, -price * bought
    if mode == "discharge":
        sold = min(_DISCHARGE, level)
        return level - sold, price * sold
    return max(level - _LEAK, 0), 0


def profit(hours: list[Any]) -> int:
    level = total = 0
    for hour in hours:
        level, gain = step(level, hour.mark, hour.price)
        total += gain
    return total


def by_knapfold(prices: list[int]) -> tuple[float, tuple[str, int]]:
    def solve(prices: list[int]) -> tuple[str, int]:
        best = kf.solve([{"price": each} for each in prices], maximize=profit, marks=_MODES)
        return best.status, best.value

    return timed(lambda: solve(prices), lambda: solve(prices[:4]), repeats=1)


def by_dictionary(prices: list[int], best: dict[int, int]) -> dict[int, int]:
    for price in prices:
        earlier, best = best, {}
        for level, total in earlier.items():
            for mode in _MODES:
                after, gain = step(level, mode, price)
                if after not in best or best[after] < total + gain:
                    best[after] = total + gain
    return best


def run() -> None:
    prices = [round(100 * each) for each in hourly_prices()]
    first = by_dictionary(prices[:_WEEK], {0: 0})
    week, second = timed(lambda: by_dictionary(prices[_WEEK : 2 * _WEEK], first), False, repeats=1)
    expected = "optimal", max(second.values())
    check(by_knapfold(prices[: 2 * _WEEK])[1] == expected, "battery: a wrong optimum")
    (seconds, (status, _)), memory = isolated(by_knapfold, prices)
    check(status == "optimal", "battery: no proof")
    year = week * len(prices) / _WEEK
    header = ["Levels reached", "knapfold", "Dictionary DP", "Ratio", "Peak memory"]
    table = Table("battery", "A battery with three modes over a year of hourly prices", header)
    cells = duration(seconds), duration(year), ratio(year / seconds), mebibytes(memory)
    table.add(f"{len(second):,}", *cells)
    table.note("The dictionary DP is extrapolated from its second week, where the optima agree.")
