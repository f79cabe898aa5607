"""Portfolios, against a loop that gives HiGHS one more cut for each selection."""

from __future__ import annotations

import random
import statistics
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple

import knapfold as kf
from benchmarks.harness import Table, check, duration, isolated, mebibytes, ratio, settings, timed
from benchmarks.peers import Attempt, Model, highs
from tests.acceptance.checkers.lineups import classic_lineup

PEER_SOLVES = 3
_SPREAD = ["QB", "RB", "WR", "WR", "TE", "RB", "DST", "WR", "QB", "RB", "WR", "TE"]
_SLOTS = {"QB": (1, 1), "DST": (1, 1), "RB": (2, None), "WR": (3, None), "TE": (1, None)}


class Instance(NamedTuple):
    """All of its selections have one size, so that a cut is linear."""

    problem: kf.Problem
    model: Model


class Row(NamedTuple):
    make: Callable[[int], Instance]
    size: int
    differ_by: int
    max_share: float


def line_ups(seed: int) -> Instance:
    draw = random.Random(seed)
    salaries = sorted((100 * draw.randint(30, 90) for _ in range(300)), reverse=True)
    points = [salary // 30 + draw.randint(-60, 60) for salary in salaries]
    positions = draw.sample(_SPREAD * 25, 300)
    model = Model(points).count(9, 9).limit(salaries, high=50_000)
    for position, bounds in _SLOTS.items():
        model.among((x for x, each in enumerate(positions) if each == position), *bounds)
    players = {"points": points, "salary": salaries, "pos": positions}
    return Instance(kf.Problem(players, maximize="points", subject_to=classic_lineup), model)


def long_list(seed: int) -> Instance:
    """Swapping two items costs almost nothing, so the best selections are near twins."""
    draw = random.Random(seed)
    values = [draw.randint(1, 1000) for _ in range(2000)]
    problem = kf.Problem(
        {"value": values}, maximize="value", subject_to=["count == 200", "gaps(max=20)"]
    )
    return Instance(problem, Model(values).count(200, 200).gaps(max=20))


ROWS = {
    "line-ups-3": Row(line_ups, 150, 3, 0.5),
    "line-ups-1": Row(line_ups, 150, 1, 0.1),
    "line-ups-5": Row(line_ups, 150, 5, 0.3),
    "line-ups-6": Row(line_ups, 150, 6, 1),
    "line-ups-7": Row(line_ups, 30, 7, 0.5),
    "line-ups-9": Row(line_ups, 20, 9, 1),
    "long-list-3": Row(long_list, 20, 3, 1),
    "long-list-20": Row(long_list, 10, 20, 0.5),
}


def run() -> None:
    columns = ["Row", "n", "differ_by", "max_share", "knapfold", "HiGHS", "Ratio", "Peak memory"]
    table = Table("portfolio", "9 of 300 players, and 200 of 2,000 items", columns)
    for name in filter(settings.wants, ROWS):
        row = ROWS[name]
        (seconds, picks), peak_bytes = isolated(_by_knapfold, name)
        check(len(picks) == row.size, f"{name}: only {len(picks)} selections")
        cells = _peer_cells(name, picks, seconds) if settings.peers != "none" else ["", ""]
        table.add(name, *row[1:], duration(seconds), *cells, mebibytes(peak_bytes), seconds=seconds)
    table.note(
        "HiGHS gets the cuts of knapfold's earlier selections, and must find the same value. "
        f"Its time is that of all solves with --peers fresh, and else is extrapolated from "
        f"{PEER_SOLVES} that are spread evenly."
    )


def _by_knapfold(name: str) -> tuple[float, list[list[int]]]:
    make, size, differ_by, max_share = ROWS[name]

    def ask(size: int) -> list[kf.Solution]:
        return make(settings.seed).problem.portfolio(size, differ_by=differ_by, max_share=max_share)

    seconds, solutions = timed(lambda: ask(size), lambda: ask(1), repeats=1)
    return seconds, [list(each.chosen) for each in solutions]


def _peer_cells(name: str, picks: list[list[int]], seconds: float) -> list[str]:
    solves = len(picks) if settings.peers == "fresh" else PEER_SOLVES
    places = [(2 * each + 1) * len(picks) // (2 * solves) for each in range(solves)]
    attempts = isolated(_by_highs, name, picks, places).result
    model = ROWS[name].make(settings.seed).model
    for place, attempt in zip(places, attempts, strict=True):
        agrees = not attempt.proved or attempt.value == model.value(picks[place])
        check(agrees, f"{name}: HiGHS finds {attempt.value} for selection {place + 1}")
    total = len(picks) * statistics.mean(each.seconds for each in attempts)
    return [duration(total), ratio(total / seconds, not all(each.proved for each in attempts))]


def _by_highs(name: str, picks: list[list[int]], places: Sequence[int]) -> list[Attempt]:
    return [highs(_after(ROWS[name], picks[:place]), settings.cap) for place in places]


def _after(row: Row, earlier: list[list[int]]) -> Model:
    model, uses = row.make(settings.seed).model, Counter(x for pick in earlier for x in pick)
    for pick in earlier:
        model.among(pick, high=len(pick) - row.differ_by)
    most_uses = max(int(row.max_share * row.size), 1)
    return model.among((item for item, used in uses.items() if used >= most_uses), high=0)
