"""10,000 days of 96 quarter-hours, each a problem, against a loop over HiGHS on one core each."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from itertools import islice

import numpy as np

import knapfold as kf
from benchmarks.contest import Case
from benchmarks.harness import Table, check, duration, isolated, ratio, settings, timed
from benchmarks.peers import Attempt, Model, highs

_DAYS, _SLOTS = 10_000, 96
_RULES = ["count == 16", "runs(min=2)", "gaps(max=24)"]
_WARM_UP_DAYS, _COMPARED_DAYS = 300, 1000
_PEER_SECONDS = 15


def run() -> None:
    columns = ["Problems", "knapfold", "Each", "HiGHS", "Each", "Ratio"]
    table = Table("many", f"Many small problems: {', '.join(_RULES)}", columns)
    seconds, values = isolated(_knapfold).result
    attempts = isolated(_highs).result
    check(None not in values, "many: a problem was not proved")
    for day, attempt in enumerate(attempts):
        agreed = attempt.proved and attempt.value == values[day]
        check(agreed, f"many: on day {day}, HiGHS has {attempt.value} and knapfold {values[day]}")
    peer = _DAYS * sum(attempt.seconds for attempt in attempts) / len(attempts)
    times = [duration(each) for whole in (seconds, peer) for each in (whole, whole / _DAYS)]
    table.add(f"{_DAYS:,} of {_SLOTS} items", *times, ratio(peer / seconds))
    table.note(
        f"HiGHS is extrapolated from its solve calls on the first {len(attempts):,} problems, "
        "whose values agree. knapfold is timed from records to solutions, on all of them."
    )


def _days() -> Iterator[list[int]]:
    """Prices in cents a MWh: morning and evening peaks, a solar dip, a drift, and noise."""
    random = np.random.default_rng(settings.seed)
    hours = np.arange(_SLOTS) * 24 / _SLOTS
    for _ in range(_DAYS):
        peaks = 3000 * np.exp(-((hours - 8) ** 2) / 6) + 5000 * np.exp(-((hours - 19) ** 2) / 8)
        solar = random.uniform(0, 9000) * np.exp(-((hours - 13) ** 2) / 10)
        drift, noise = random.normal(0, 150, _SLOTS).cumsum(), random.normal(0, 600, _SLOTS)
        yield (random.normal(9000, 2500) + peaks - solar + drift + noise).astype(int).tolist()


def cases() -> Iterator[Case]:
    yield Case(f"{_COMPARED_DAYS:,} of {_SLOTS} items", _from_records, (_COMPARED_DAYS,))


def _from_records(count: int) -> Callable[[], list[kf.Solution | Exception]]:
    days = [[{"price": price} for price in prices] for prices in islice(_days(), count)]
    return lambda: kf.solve_many(
        kf.Problem(day, minimize="price", subject_to=_RULES) for day in days
    )


def _knapfold() -> tuple[float, list[int | None]]:
    seconds, results = timed(_from_records(_DAYS), _from_records(_WARM_UP_DAYS), repeats=1)
    return seconds, [each.value if _is_proved(each) else None for each in results]


def _is_proved(result: kf.Solution | Exception) -> bool:
    return isinstance(result, kf.Solution) and result.status == "optimal"


def _highs() -> list[Attempt]:
    attempts: list[Attempt] = []
    for prices in _days():
        model = Model(prices, maximize=False).count(16, 16).runs(min=2).gaps(max=24)
        attempts.append(highs(model, cap=settings.cap))
        if sum(attempt.seconds for attempt in attempts) > _PEER_SECONDS:
            break
    return attempts
