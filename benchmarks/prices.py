"""The cheapest 2,000 hours of a year of electricity prices, with rules on runs and gaps."""

from __future__ import annotations

import csv
from collections.abc import Iterator

import knapfold as kf
from benchmarks.contest import PEER_COLUMNS, Call, Case, beside, measure
from benchmarks.harness import Table, check, public_data
from benchmarks.peers import Model, agree, best_peer

_RULES = ["count == 2000", "runs(min=3)", "gaps(max=24)"]
_OPTIMUM = 85_977.05


def run() -> None:
    prices = hourly_prices()
    table = Table("prices", "A year of hourly prices", ["Rules", "Optimum", *PEER_COLUMNS], 42)
    if solved := measure("prices", _from_records, prices):
        check(round(solved.value, 2) == _OPTIMUM, f"prices: {solved.value} is not {_OPTIMUM}")
        model = Model(prices, maximize=False).count(2000, 2000).runs(min=3).gaps(max=24)
        agree("prices", model, solved.chosen, peer := best_peer(model))
        table.add(", ".join(_RULES), f"{solved.value:,.2f}", *beside(solved, peer))


def cases() -> Iterator[Case]:
    yield Case("prices", _from_records, (hourly_prices(),))


def hourly_prices() -> list[float]:
    with public_data("prices/DE-LU_electricity_prices_2023.csv").open() as file:
        return [float(row["Price (USD/MWh)"]) for row in csv.DictReader(file)]


def _from_records(prices: list[float]) -> Call:
    hours = [{"price": price} for price in prices]
    return lambda: kf.solve(hours, minimize="price", subject_to=_RULES)
