"""--output and --report."""

from __future__ import annotations

import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from knapfold import results
from knapfold.cli.flags import Options
from knapfold.cli.inputs import Job
from knapfold.cli.outcomes import Outcome
from knapfold.cli.questions import FrontierQuestion, Question
from knapfold.cli.references import file_of
from knapfold.cli.status import Status, describe
from knapfold.errors import Infeasible, InputError, KnapfoldError, LimitReached
from knapfold.many.turns import Answer
from knapfold.report.output import keeps_types, write_page, write_rows, writer_for
from knapfold.runtime.deferred import pattern
from knapfold.solving.specification import Specification
from knapfold.structures.structure import Structure

Columns = dict[str, list[Any]]

_PADDED = pattern(r"\s*0\d+\s*")
_LEAST_SECONDS = 0.4
"""What a report may spend on its derivation after a time limit or Ctrl-C."""


def check_destinations(options: Options) -> None:
    """Refuse before the work, and not after it."""
    destinations = {"--output": options.output, "--report": options.report}
    for flag, path in destinations.items():
        if path is not None:
            _check_destination(flag, path, options)
    if options.output:
        writer_for(options.output)
    if options.report and options.report.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"--report {options.report}: the name must end in .html.")


def _check_destination(flag: str, path: Path, options: Options) -> None:
    place = Path(os.path.realpath(path))
    with suppress(OSError):
        if any(os.path.samestat(place.stat(), source) for source in _sources(options)):
            raise InputError(f"{flag} {path} would overwrite the input. Choose another name.")
    if os.path.isdir(place):
        raise InputError(f"{flag} {path} is a folder. Give the name of a file.")
    if not os.path.isdir(place.parent):
        raise InputError(f"{flag} {path}: there is no folder {path.parent}. Make it first.")
    if not all(os.access(each, os.W_OK) for each in (place.parent, place) if os.path.exists(each)):
        raise InputError(f"{flag} {path} cannot be written. Choose another place.")


def _sources(options: Options) -> Iterator[os.stat_result]:
    texts = [*options.rule, *options.maximize, *options.minimize]
    for path in options.file, options.reading.get("edges"), *map(file_of, texts):
        with suppress(OSError, ValueError):
            if path is not None:
                yield os.fstat(sys.stdin.fileno()) if str(path) == "-" else path.stat()


def save(outcome: Outcome, options: Options, seconds_left: float) -> None:
    """With no result at all, an earlier --output is left as it was."""
    if options.output and any(answer.results for answer in outcome.answers):
        write_rows(options.output, _columns(outcome, keeps_types(options.output)))
    title = "standard input" if str(options.file) == "-" else options.file.name
    seconds = max(0.0 if outcome.status is Status.INTERRUPTED else seconds_left, _LEAST_SECONDS)
    if options.report and (page := _page(outcome, title, seconds)):
        write_page(options.report, page)


def _columns(outcome: Outcome, typed: bool) -> Columns:
    """The rows of every problem, and then the columns of the result."""
    key, sizes = outcome.workload.key, []
    given: list[Columns] = []
    added: list[Columns] = []
    for job, answer in outcome.pairs:
        if (structure := job.structure) is not None:
            structure.table.check_spread()
            label = {"problem": [job.label] * len(structure)} if key == "name" else {}
            given.append(
                label | {name: _cells(structure, name, typed) for name in structure.table.names}
            )
            added.append(outcome.question.columns(answer.results))
            sizes.append(len(structure))
    columns = _stacked(given, sizes)
    for name, cells in _stacked(added, sizes).items():
        columns[_unused(name, columns)] = cells if typed else [*map(_as_digit, cells)]
    return _in_input_order(columns, outcome.workload.jobs) if key == "group" else columns


def _as_digit(mark: Any) -> Any:
    """In a spreadsheet, 1 and 0 add up."""
    return int(mark) if isinstance(mark, bool) else mark


def _stacked(parts: list[Columns], sizes: list[int]) -> Columns:
    """One part below another, with empty cells where a part lacks a column."""
    return {
        name: [
            cell
            for part, size in zip(parts, sizes, strict=True)
            for cell in part.get(name) or [None] * size
        ]
        for name in dict.fromkeys(name for part in parts for name in part)
    }


def _in_input_order(columns: Columns, groups: list[Job]) -> Columns:
    origins = (each.structure.table.origin for each in groups if each.structure is not None)
    rows = np.concatenate([each.numbers for each in origins if each.numbers is not None])
    order = np.argsort(rows, kind="stable").tolist()
    return {name: [cells[row] for row in order] for name, cells in columns.items()}


def _unused(name: str, taken: Columns) -> str:
    folded = {each.strip().casefold() for each in taken}
    while name in folded:
        name = f"new_{name}"
    return name


def _cells(structure: Structure, name: str, typed: bool) -> list[Any]:
    """Cells as they were typed. For a format with types, numbers are numbers, but 007 stays."""
    texts = structure.table.texts(name)
    if not typed:
        return texts
    if name == structure.id_column:
        return list(structure.ids)
    if not any(isinstance(text, str) and _PADDED.fullmatch(text) for text in texts):
        with suppress(InputError):
            return structure.table.values(name)
    return [None if text == "" else text for text in texts]


def _page(outcome: Outcome, title: str, seconds: float) -> str | None:
    from knapfold.report.page import render, render_groups

    groups = [
        (job.label, _stated(job), _result(outcome.question, answer))
        for job, answer in outcome.pairs
    ]
    if outcome.workload.key:
        return render_groups(groups, title, seconds)
    ((_, stated, result),) = groups
    if isinstance(result, Exception) and not isinstance(result, Infeasible | LimitReached):
        return None
    return render(stated, result, title, seconds)


def _stated(job: Job) -> Specification | None:
    return None if isinstance(job.problem, KnapfoldError) else job.problem._specification


def _result(question: Question, answer: Answer) -> Any:
    if not answer.results:
        if isinstance(answer.error, KeyboardInterrupt):
            return LimitReached(describe(answer.error))
        return answer.error or LimitReached("No selection was asked for.")
    if isinstance(question, FrontierQuestion):
        return results.Frontier(answer.results, question.over)
    return answer.results if question.several else answer.results[0]
