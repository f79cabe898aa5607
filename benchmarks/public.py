"""The hard public sets, each instance under a time limit and against its published optimum.

`--only TEXT` runs the rows whose name holds the text, such as `mknap2` or `jooken n_400`.
"""

from __future__ import annotations

import csv
import random
import time
from collections.abc import Iterator
from fractions import Fraction
from typing import NamedTuple

from benchmarks.harness import Table, check, duration, isolated, mebibytes, public_data, settings
from knapfold.formats.instances import Instance
from knapfold.formats.problems import read_instances

_TIME_LIMIT = 20.0
_SUBSET_LIMIT = 10.0
_SUBSET_WEIGHTS = {"1 to 2^31": 1, "2^30 to 2^31": 2**30, "within 10^6 of 2^31": 2**31 - 10**6}


class Row(NamedTuple):
    name: str
    instances: list[Instance]
    needs_proof: bool = True
    """If not, a valid selection and a true bound are enough."""
    limit: float = _TIME_LIMIT


class Result(NamedTuple):
    seconds: float
    value: Fraction
    bound: Fraction
    valid: bool
    used_highs: bool


def run() -> None:
    columns = ["Set", "Instances", "Optimal", "Proved", "Mean", "Slowest", "Gap", "Peak memory"]
    table = Table("public", "Hard public sets", columns, first_width=46)
    for rows in (subset_sums, tight_resources, _multidimensional, _pisinger, _jooken):
        for row in rows():
            if settings.wants(row.name):
                _run_row(table, row)
    table.note(
        f"Each instance has {_TIME_LIMIT:g} s, or {_SUBSET_LIMIT:g} s for the 46 items. "
        "Optimal: the value is the published one, where there is one. "
        "Gap: the most that a bound exceeds its value, relative to the value."
    )


def _run_row(table: Table, row: Row) -> None:
    results, peak_bytes = isolated(_solve_all, row)
    pairs = list(zip(row.instances, results, strict=True))
    optimal = [_judge(row, instance, result) for instance, result in pairs]
    seconds = [result.seconds for result in results]
    gap = max((result.bound - result.value) / result.value for result in results)
    table.add(
        row.name + ", with HiGHS" * any(result.used_highs for result in results),
        len(results),
        sum(optimal),
        sum(result.value == result.bound for result in results),
        duration(sum(seconds) / len(seconds)),
        duration(max(seconds)),
        f"{float(gap):.1e}" if gap else "0",
        mebibytes(peak_bytes),
    )


def _judge(row: Row, instance: Instance, result: Result) -> bool:
    """Record what is wrong with the result, and say whether its value is known to be optimal."""
    name, optimum = f"{row.name}, {instance.name}", instance.optimum
    check(result.valid, f"{name}: the selection breaks a rule")
    check(result.value == result.bound or not row.needs_proof, f"{name}: not proved")
    if optimum is None:
        return result.value == result.bound
    check(result.value <= optimum <= result.bound, f"{name}: {optimum} is outside value..bound")
    return result.value == optimum


def _solve_all(row: Row) -> list[Result]:
    _warm_up()
    return [_solve(instance, row.limit) for instance in row.instances]


def _solve(instance: Instance, limit: float | None) -> Result:
    started = time.perf_counter()
    problem = instance.problem()
    solution = problem.solve(time_limit=limit)
    seconds = time.perf_counter() - started
    valid = problem.check(solution.chosen).ok
    used_highs = any("HiGHS" in method for method in solution._methods)
    return Result(seconds, Fraction(solution.value), Fraction(solution.bound), valid, used_highs)


def _warm_up() -> None:
    """Load the engines for narrow and wide totals, and for one counter and two."""
    rng = random.Random(0)
    for top in (10**3, 10**9):
        columns = {name: [rng.randint(1, top) for _ in range(300)] for name in ("value", "a", "b")}
        for names in ("a", "ab"):
            _solve(Instance("warm-up", columns, [f"{name} <= {50 * top}" for name in names]), None)


def subset_sums() -> Iterator[Row]:
    """Value equals weight. The capacity is 2^31, or half of all weight."""
    for name, lightest in _SUBSET_WEIGHTS.items():
        rng = random.Random(f"subset/{name}/{settings.seed}")
        weights = [rng.randint(lightest, 2**31) for _ in range(46)]
        columns = {"value": weights, "weight": weights}
        rules = [f"weight <= {capacity}" for capacity in (2**31, sum(weights) // 2)]
        instances = [Instance(rule, columns, [rule]) for rule in rules]
        yield Row(f"46 items, weights {name}", instances, limit=_SUBSET_LIMIT)


def tight_resources() -> Iterator[Row]:
    """Each value is the item's mean weight plus noise, and half of every resource may be used."""
    for resources, items in (5, 100), (8, 70), (12, 60):
        rng = random.Random(f"resources/{resources}/{settings.seed}")
        weights = {f"w{k}": rng.choices(range(1, 1001), k=items) for k in range(resources)}
        by_item = zip(*weights.values(), strict=True)
        values = [sum(each) // resources + rng.randint(0, 500) for each in by_item]
        rules = [f"{name} <= {sum(column) // 2}" for name, column in weights.items()]
        name = f"{items} items, {resources} tight resources"
        yield Row(name, [Instance(name, {"value": values, **weights}, rules)], needs_proof=False)


def _multidimensional() -> Iterator[Row]:
    folder = public_data("orlib-mknap")
    yield Row("mknap1", list(read_instances(folder / "mknap1.txt")))
    yield Row("mknap2", list(read_instances(folder / "mknap2.txt")), needs_proof=False)
    for path in sorted(public_data("mmkp-khan").iterdir()):
        yield Row(f"mmkp-khan {path.name}", list(read_instances(path)), path.name != "I04")


def _pisinger() -> Iterator[Row]:
    for kind in range(11, 17):
        name = f"pisinger-hard {kind}"
        paths = sorted(public_data("pisinger-hard").glob(f"knapPI_{kind}_*"))
        if settings.wants(name):
            yield Row(name, [each for path in paths for each in read_instances(path)])


def _jooken() -> Iterator[Row]:
    folder = public_data("jooken")
    with (folder / "optima.csv").open() as file:
        optima = {line["name"]: Fraction(line["optimum"]) for line in csv.DictReader(file)}
    easier, harder = [], []
    for path in sorted(folder.glob("n_*")):
        (instance,) = read_instances(path / "test.in")
        optimum = optima[path.name] if optima[path.name] > 0 else None
        instance = instance._replace(name=path.name.partition("_f_")[0], optimum=optimum)
        is_easier = "_c_1000000_" in path.name or "_g_2_" in path.name
        (easier if is_easier else harder).append(instance)
    yield Row("jooken, capacity 10^6 or g = 2", easier)
    for instance in harder:
        yield Row(f"jooken {instance.name}", [instance])
