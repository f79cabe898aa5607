"""Checkers as practitioners write them, at their real sizes, beside DPs written by hand."""

from __future__ import annotations

from fractions import Fraction
from statistics import geometric_mean
from typing import Any, NamedTuple

import knapfold as kf
from benchmarks.harness import Table, check, duration, isolated, ratio, settings, timed
from tests.acceptance.checkers import BY_NAME, CASES, COLLECTIONS, MAY_BE_REFUSED, STATE

_TIME_LIMIT = 20
_SLOW_DP = 0.1
_TITLES = {
    "numbers": "Checkers that carry a number",
    "collections": "Checkers that build a collection",
    "others": "The other checkers",
}


class Row(NamedTuple):
    status: str
    seconds: float
    by_hand: float | None

    @property
    def is_in_time(self) -> bool:
        return self.status == "optimal" and self.seconds <= 1 + 2 * (self.by_hand or 0)

    @property
    def gain(self) -> float | None:
        return self.by_hand / self.seconds if self.by_hand and self.status == "optimal" else None


def measure(name: str, seed: int) -> tuple[Row, bool]:
    """Also whether the value is that of the reference."""
    case = BY_NAME[name]
    rows, few = case.make(seed=seed), case.make(case.small)

    def solve(rows: list[dict[str, Any]]) -> tuple[str, Any]:
        try:
            best = case.problem(rows).solve(time_limit=_TIME_LIMIT)
        except kf.KnapfoldError as error:
            return type(error).__name__, None
        return best.status, best.value

    seconds, (status, value) = timed(lambda: solve(rows), lambda: solve(few), repeats=3)
    if case.ref is None:
        return Row(status, seconds, None), True
    by_hand, expected = timed(lambda: case.ref(rows), False, repeats=3)
    is_right = status != "optimal" or Fraction(str(value)) == Fraction(expected)
    return Row(status, seconds, by_hand), is_right


def run() -> None:
    others = [each.name for each in CASES if each.name not in STATE + COLLECTIONS]
    groups = zip(_TITLES, (STATE, COLLECTIONS, others), strict=True)
    rows = [row for key, names in groups for row in _table(key, names)]
    proved = sum(each.status == "optimal" for each in rows)
    print(f"\nOf all {len(rows)} checkers, {proved} are proved optimal.")


def _table(key: str, names: list[str]) -> list[Row]:
    table = Table(
        f"checkers-{key}", _TITLES[key], ["Checker", "Items", "knapfold", "By hand", "Ratio"]
    )
    rows = []
    for name in filter(settings.wants, names):
        (row, is_right), _ = isolated(measure, name, settings.seed)
        check(is_right, f"{name}: a wrong optimum")
        check(row.status == "optimal" or name in MAY_BE_REFUSED, f"{name}: {row.status}")
        own = duration(row.seconds) if row.status == "optimal" else "no proof"
        by_hand = duration(row.by_hand) if row.by_hand else ""
        table.add(
            name, f"{BY_NAME[name].size:,}", own, by_hand, ratio(row.gain) if row.gain else ""
        )
        rows.append(row)
    gains = [x.gain for x in rows if x.gain and x.by_hand and x.by_hand > _SLOW_DP]
    table.note(
        f"{sum(each.is_in_time for each in rows)} of {len(rows)} are proved within 1 s plus twice "
        f"the time by hand. On the {len(gains)} proved where that is over {_SLOW_DP} s, the "
        f"ratio is {ratio(geometric_mean(gains or [1]))} in geometric mean."
    )
    return rows
