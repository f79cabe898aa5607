"""What came of a command, for a person."""

from __future__ import annotations

from rich.text import Text

from knapfold.cli import displays
from knapfold.cli.grids import grid
from knapfold.cli.inputs import Job
from knapfold.cli.outcomes import Outcome, label_text
from knapfold.cli.questions import Record
from knapfold.cli.status import Status
from knapfold.cli.terminal import paragraph
from knapfold.many.turns import Answer


def summary(outcome: Outcome) -> Text:
    key = outcome.workload.key
    if key is None:
        return _display(outcome, *next(outcome.pairs))
    if not outcome.answers:
        return Text("There are no rows, and so no groups.")
    if outcome.question.brief:
        return _table(outcome, key)
    parts = (
        Text.assemble((f"{key} {label_text(job.label)}\n", "bold"), shown)
        for job, answer in outcome.pairs
        if (shown := _display(outcome, job, answer))
    )
    return Text("\n\n").join(parts)


def _display(outcome: Outcome, job: Job, answer: Answer) -> Text:
    if answer.results and job.structure is not None:
        return displays.display(outcome.question, answer.results, job.structure, outcome.spell_rule)
    if outcome.status_of(answer) is not Status.NO:
        return Text()
    return Text.assemble(("infeasible", "bold red"), ": ", paragraph(str(answer.error)))


def _table(outcome: Outcome, key: str) -> Text:
    rows = [{key: label_text(job.label), **_row(outcome, answer)} for job, answer in outcome.pairs]
    fullest = max(rows, key=len)
    filled = (name for row in rows for name, cell in row.items() if cell is not None)
    names = sorted(set(filled), key=[*fullest, "status"].index)
    return grid(names, ([row.get(name) for name in names] for row in rows))


def _row(outcome: Outcome, answer: Answer) -> Record:
    if answer.results:
        return displays.row(outcome.question, answer.results[0])
    return {"status": outcome.status_of(answer).word}
