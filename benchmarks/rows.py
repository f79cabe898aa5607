"""The suite's rows: knapfold from records to `Solution`, against the best peer's solve call."""

from __future__ import annotations

import csv
from collections.abc import Iterator
from functools import cache
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import knapfold as kf
from benchmarks import suite
from benchmarks.contest import PEER_COLUMNS, Call, Case, beside, measure
from benchmarks.harness import Table, check, duration, mebibytes, ratio, settings
from benchmarks.peers import Model, agree, best_peer
from benchmarks.peers.model import suite_model

GROUPS = {
    "suite-2000": ("2,000 items", suite.names(2000)),
    "suite-20000": ("20,000 items", suite.names(20000)),
    "suite-wide": ("2,000 items with weights up to a billion", suite.wide_names()),
}


def run_small() -> None:
    _run("suite-2000")


def run_large() -> None:
    _run("suite-20000")


def run_wide() -> None:
    _run("suite-wide")


def peer_model(instance: suite.Instance) -> Model:
    return suite_model(**vars(instance))


def cases(group: str) -> Iterator[Case]:
    for name in filter(settings.wants, GROUPS[group][1]):
        yield Case(name, whole_call, (suite.make(name, settings.seed),))


def optimum(name: str) -> int | None:
    """It is on file for the first seed."""
    return _optima()[name] if settings.seed == 1 else None


def whole_call(instance: suite.Instance, rules: list[Any] | None = None) -> Call:
    """What a user with a list of records would run."""
    records = instance.records()

    def call() -> kf.Solution:
        data = kf.Tree.from_parents(records) if instance.parents else records
        return kf.solve(data, maximize="value", subject_to=rules or instance.rules())

    return call


def _run(group: str) -> None:
    title, names = GROUPS[group]
    table = Table(group, title, ["Row", "Optimum".rjust(15), *PEER_COLUMNS, "Peak memory"])
    for name in filter(settings.wants, names):
        _run_row(table, name)
    if table.figures:
        table.note(_summary(table.figures))


def _run_row(table: Table, name: str) -> None:
    instance = suite.make(name, settings.seed)
    solved = measure(name, whole_call, instance)
    model = peer_model(instance)
    peer = best_peer(model)
    if solved is None:
        table.add(name, "failed")
        return
    agree(name, model, solved.chosen, peer)
    wanted = optimum(name) or model.value(solved.chosen)
    check(solved.value == wanted, f"{name}: the value is {solved.value}, not {wanted}")
    table.add(
        name,
        solved.value,
        *beside(solved, peer),
        mebibytes(solved.peak_bytes),
        seconds=solved.seconds,
        peak_bytes=solved.peak_bytes,
        peer=peer and {"seconds": peer.seconds, "proved": peer.proved, "kept": peer.kept},
    )


def _summary(rows: list[dict[str, Any]]) -> str:
    typical = duration(geometric_mean(row["seconds"] for row in rows))
    memory = mebibytes(max(row["peak_bytes"] for row in rows))
    text = f"Rows: {len(rows)}. knapfold takes {typical} in geometric mean, and at most {memory}."
    raced = [row for row in rows if row["peer"]]
    if finished := [row for row in raced if row["peer"]["proved"]]:
        text += f" On the {len(finished)} that a peer finishes, it is {_lead(finished)}."
    if unfinished := [row for row in raced if not row["peer"]["proved"]]:
        text += (
            f" On {len(unfinished)}, no peer had a proof in {settings.cap:g} s. With that as their"
            f" time, it is {_lead(raced)} on all."
        )
    if any(row["peer"]["kept"] for row in raced):
        text += " A star marks a time kept from an earlier run."
    return text


def _lead(rows: list[dict[str, Any]]) -> str:
    ratios = [row["peer"]["seconds"] / row["seconds"] for row in rows]
    mean, lowest = ratio(geometric_mean(ratios)), ratio(min(ratios))
    return f"{mean} as fast in geometric mean, and at least {lowest}"


@cache
def _optima() -> dict[str, int]:
    with Path(__file__).with_name("optima.csv").open() as file:
        return {row["name"]: int(row["optimum"]) for row in csv.DictReader(file)}
