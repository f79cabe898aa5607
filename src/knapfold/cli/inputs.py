"""From flags and files to problems."""

from __future__ import annotations

import csv
import math
from collections.abc import Sequence
from typing import Any

from knapfold.cli.flags import Options
from knapfold.cli.references import Functions
from knapfold.errors import InputError, KnapfoldError, LimitReached, suggest
from knapfold.formats import problems as benchmark_files
from knapfold.formats.read import UnreadableGroup, read, read_groups
from knapfold.problem import Problem
from knapfold.rules import as_rule
from knapfold.runtime.deferred import dataclass, pattern
from knapfold.runtime.named import NamedTuple
from knapfold.structures.ids import ids_of
from knapfold.structures.structure import Structure, as_structure

_INTEGER = pattern(r"0|-?[1-9]\d{0,99}")

UNREAD = LimitReached("The work ended before the file was read.")
"""What stands for the problems of such a file."""


class Job(NamedTuple):
    """A problem, or the error that stands in its way, with the name of its group."""

    label: Any
    problem: Problem | KnapfoldError
    structure: Structure | None
    """Of a group that makes no list or tree, its bare rows."""


@dataclass(frozen=True)
class Workload:
    jobs: list[Job]
    key: str | None = None
    """What a label is called in the output. None where there is one problem, and no label."""


def load(options: Options, functions: Functions, needs_objective: bool) -> Workload:
    terms = _terms(options, functions)
    if _is_benchmark(options):
        return _benchmark(options, terms)
    if options.problem is not None:
        raise InputError(f"--problem is for benchmark files, and {options.file} is not one.")
    if options.by is not None:
        groups = read_groups(options.file, options.by, **options.reading)
        workload = Workload([_group(label, part, terms) for label, part in groups], "group")
    else:
        structure = as_structure(read(options.file, **options.reading))
        workload = Workload([Job(None, Problem(structure, **terms), structure)])
    if needs_objective and not (options.maximize or options.minimize):
        raise _no_objective(workload)
    return workload


def split(text: str) -> list[str]:
    """The words of a,b,c. One that holds a comma goes in double quotes."""
    lines = (line for line in text.splitlines() if line.strip())
    try:
        return [word.strip() for row in csv.reader(lines, skipinitialspace=True) for word in row]
    except csv.Error as error:
        raise InputError(f"A list such as a,b,c cannot be read: {error}.") from None


def _terms(options: Options, functions: Functions) -> dict[str, Any]:
    """The keywords of `Problem`."""
    if options.maximize and options.minimize:
        raise InputError(
            "Give --maximize or --minimize, not both. To break ties the other way, use a minus "
            f'sign: --maximize "{options.maximize[0]}" --maximize "-{options.minimize[0]}".'
        )
    terms: dict[str, Any] = {"subject_to": _rules(options.rule, functions)}
    for direction, texts in ("maximize", options.maximize), ("minimize", options.minimize):
        if objectives := [functions.resolve(text) for text in texts]:
            terms[direction] = objectives if len(objectives) > 1 else objectives[0]
    if options.marks is not None:
        terms["marks"] = _marks(options.marks)
    if options.quantity is not None:
        terms["quantity"] = _quantity(options.quantity)
    if options.cyclic:
        terms["cyclic"] = True
    return terms


def _rules(texts: Sequence[str], functions: Functions) -> list[Any]:
    rules: list[Any] = []
    for text in texts:
        found = functions.resolve(text)
        rules += found if isinstance(found, list | tuple) else [found]
    for rule in rules:
        as_rule(rule)  # A misspelt rule is refused before a long read, and not once a group.
    return rules


def _marks(text: str) -> list[Any]:
    words = split(text)
    return [*map(int, words)] if all(map(_INTEGER.fullmatch, words)) else words


def _quantity(text: str) -> float | str:
    if text.strip().lower() in ("inf", "infinity", "unlimited"):
        return math.inf
    return int(text) if _INTEGER.fullmatch(text.strip()) else text


def _group(label: Any, part: Structure | KnapfoldError, terms: dict[str, Any]) -> Job:
    if isinstance(part, KnapfoldError):
        rows = part.table if isinstance(part, UnreadableGroup) else None
        return Job(label, part, None if rows is None else Structure(rows, ids_of(rows, None)))
    try:
        return Job(label, Problem(part, name=str(label), **terms), part)
    except InputError as error:
        return Job(label, error, part)


def _no_objective(workload: Workload) -> InputError:
    names = next((job.structure.table.names for job in workload.jobs if job.structure), ())
    listed = ", ".join(f'"{name}"' for name in names[:12]) + ", ..." * (len(names) > 12)
    columns = f" The columns are {listed}." if names else ""
    return InputError(f"Say what to optimise: --maximize COLUMN or --minimize COLUMN.{columns}")


def _is_benchmark(options: Options) -> bool:
    if "format" in options.reading:
        return options.reading["format"] in benchmark_files.FORMATS
    return not options.reading and benchmark_files.is_problem_file(options.file)


def _benchmark(options: Options, terms: dict[str, Any]) -> Workload:
    """The file's own objective holds unless a flag gives one. Rules are added to its own."""
    if unused := [*sorted(options.reading.keys() - {"format"}), *["by"] * bool(options.by)]:
        raise InputError(f"--{unused[0].replace('_', '-')} does not apply to a benchmark file.")
    instances = list(benchmark_files.read_instances(options.file, **options.reading))
    if options.problem is not None:
        instances = [instances[_place(options.problem, [each.name for each in instances])]]
    jobs = []
    for instance in instances:
        own = {"subject_to": [*instance.rules, *terms["subject_to"]], "name": instance.name}
        objective = {} if options.maximize or options.minimize else instance.objective
        structure = instance.structure()
        stated: dict[str, Any] = terms | own | objective
        jobs.append(Job(instance.name, Problem(structure, **stated), structure))
    return Workload(jobs, "name" if len(jobs) != 1 else None)


def _place(wanted: str, names: list[str]) -> int:
    if wanted in names:
        return names.index(wanted)
    if _INTEGER.fullmatch(wanted) and 1 <= int(wanted) <= len(names):
        return int(wanted) - 1
    raise InputError(
        f'The file has no problem "{wanted}". Give a number from 1 to {len(names)}, or a name. '
        f"{suggest(wanted, names)}"
    )
