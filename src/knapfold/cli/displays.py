"""The results of one problem, for a person."""

from __future__ import annotations

from typing import Any

import numpy as np
from rich.text import Text

from knapfold.cli import questions
from knapfold.cli.grids import grid
from knapfold.cli.progress import standing
from knapfold.cli.terminal import Figure, paragraph, spell
from knapfold.errors import InputError
from knapfold.report.comparing import side_by_side
from knapfold.results import Check, Sensitivity, Solution
from knapfold.structures.structure import Structure
from knapfold.structures.table import Table

_MOST_ROWS = 25
_MOST_COLUMNS = 5
_MOST_IDS = 16


def display(
    question: questions.Question,
    results: list[Any],
    structure: Structure,
    spell_rule: questions.Spell,
) -> Text:
    """There is at least one result."""
    first = results[0]
    match question:
        case questions.SolveQuestion():
            return _selection(first, structure)
        case questions.CountQuestion():
            return Text(f"{spell(first)} valid selection{'s' * (first != 1)}")
        case questions.SensitivityQuestion():
            return _forced_values(results, structure)
        case questions.CheckQuestion():
            return _judgement(first, spell_rule)
        case questions.ExplainQuestion():
            return Text(paragraph(first.rstrip("\n")))
    return _alternatives(results)


def row(question: questions.Question, result: Any) -> questions.Record:
    """The line of a brief result."""
    if not isinstance(result, Solution):
        return question.record(result, str)
    return {
        "status": result.status,
        "value": result.value,
        "bound": None if result.status == "optimal" else result.bound,
        "chosen": _chosen(result),
    }


def _forced_values(results: list[Sensitivity], structure: Structure) -> Text:
    def cell(value: Any) -> Any:
        return Figure("infeasible") if value is None else value

    rows = ((each.id, cell(each.value_with), cell(each.value_without)) for each in results)
    return grid([structure.id_column or "position", "best with it", "best without it"], rows)


def _judgement(result: Check, spell_rule: questions.Spell) -> Text:
    verdict = ("valid", "bold green") if result.ok else ("not valid", "bold red")
    value = f": value {spell(result.value)}" if result.value else ""
    faults = zip(map(spell_rule, result.broken), result.reasons, strict=True)
    lines = "".join(f"\n  breaks {rule}: {reason}" for rule, reason in faults)
    return Text.assemble(verdict, value, paragraph(lines))


def _selection(solution: Solution, structure: Structure) -> Text:
    """The verdict, and the chosen items with their totals."""
    positions = np.flatnonzero(solution._marking)
    counted = f"{len(positions):,} of {len(structure):,} items chosen"
    text = Text.assemble(_verdict(solution), f", {counted}")
    if len(positions):
        text += "\n\n"
        text += _items(solution, structure, positions[:_MOST_ROWS].tolist(), len(positions))
    if len(positions) > _MOST_ROWS:
        text.append("\n\n--json and --output give every item.", "dim")
    return text


def _verdict(solution: Solution) -> Text:
    value = (spell(solution.value), "bold")
    if solution.status == "optimal":
        return Text.assemble(("optimal", "bold green"), ": value ", value)
    proof = standing(solution.value, solution.bound)
    return Text.assemble(("feasible", "bold yellow"), ": value ", value, f", {proof}")


def _items(solution: Solution, structure: Structure, positions: list[int], count: int) -> Text:
    table = structure.table.take(positions)
    columns = [(structure.id_column or "position", structure.ids_at(positions))]
    if not isinstance(solution.marks[0], bool):
        columns.append(("mark", [solution.marks[position] for position in positions]))
    names = _worth_showing(structure, solution.totals)
    columns += [(name, _cells(table, name)) for name in names]
    rows = [list(line) for line in zip(*(cells for _, cells in columns), strict=True)]
    if count > len(positions):
        rows.append([f"({count - len(positions):,} more)", *[None] * (len(columns) - 1)])
    if totals := [solution.totals.get(name) for name in names] if solution.totals else None:
        rows.append(["total", *[None] * (len(columns) - len(names) - 1), *totals])
    return grid([name for name, _ in columns], rows, footer=bool(totals))


def _worth_showing(structure: Structure, totals: Any) -> list[str]:
    """The columns that the problem uses, and the first few others."""
    names = [name for name in structure.table.names if name != structure.id_column]
    names = [name for name in names if name not in structure.table.repeated]
    others = [name for name in names if name not in totals]
    kept = others[: max(1, _MOST_COLUMNS - len(totals))]
    return [name for name in names if name in totals or name in kept]


def _cells(table: Table, name: str) -> list[Any]:
    """The cells as they were typed, with numbers known as such."""
    texts = table.texts(name)
    try:
        table.numbers(name, allow_missing=True)
    except InputError:
        return texts
    return [Figure(spell(text)) for text in texts]


def _alternatives(solutions: list[Solution]) -> Text:
    """A line for each selection."""
    names, columns = zip(*side_by_side(solutions), strict=True)
    return grid([*names, "chosen"], zip(*columns, map(_chosen, solutions), strict=True))


def _chosen(solution: Solution) -> str:
    """The first of the chosen ids, each with its mark where there are several marks."""
    positions = np.flatnonzero(solution._marking)[:_MOST_IDS].tolist()
    marks = [solution.marks[position] for position in positions]
    words = [
        spell(id) if mark is True else f"{spell(id)}={spell(mark)}"
        for id, mark in zip(solution.chosen, marks, strict=False)
    ]
    more = len(solution.chosen) - len(words)
    return ", ".join(words) + f" and {more:,} more" * (more > 0) or "(nothing)"
