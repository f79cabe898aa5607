"""What came of a command: its JSON, its text, its complaints and its exit status."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from rich.text import Text

from knapfold.cli.inputs import UNREAD, Task, Workload
from knapfold.cli.questions import Question, Record, Spell
from knapfold.cli.status import Status, describe, status_of, worst
from knapfold.cli.terminal import grid, paragraph, show, spell, tell
from knapfold.errors import Infeasible
from knapfold.many.turns import Answer
from knapfold.report.output import to_json

_MOST_COMPLAINTS = 20


@dataclass(frozen=True)
class Outcome:
    question: Question
    workload: Workload
    answers: list[Answer]
    spell_rule: Spell
    interrupted: bool = False

    @property
    def pairs(self) -> Iterator[tuple[Task, Answer]]:
        return zip(self.workload.tasks, self.answers, strict=True)

    @property
    def status(self) -> Status:
        return Status.INTERRUPTED if self.interrupted else worst(map(self._status, self.answers))

    def _status(self, answer: Answer) -> Status:
        if answer.error is not None:
            return status_of(answer.error)
        if self.question.negative(answer.results):
            return Status.NO
        return Status.LIMIT if self.question.unproved(answer.results) else Status.DONE

    def print(self, as_json: bool) -> None:
        if printed := self._json() if as_json else self._text():
            show(printed)
        self._complain(as_json)

    def _json(self) -> str:
        if self.workload.key:
            return _array([record for pair in self.pairs for record in self._labelled(*pair)])
        (answer,) = self.answers
        if self._status(answer) in (Status.BAD_INPUT, Status.FAULT):
            return ""
        records = [self.question.record(result, self.spell_rule) for result in answer.results]
        if self.question.several:
            return _array(records)
        return to_json(records[0] if records else self._failure(answer))

    def _labelled(self, task: Task, answer: Answer) -> list[Record]:
        records = [self.question.record(result, self.spell_rule) for result in answer.results]
        if not records and self._status(answer) is not Status.DONE:
            records = [self._failure(answer)]
        return [{str(self.workload.key): task.label, **record} for record in records]

    def _failure(self, answer: Answer) -> Record:
        """What stands for a problem that has no result."""
        assert answer.error is not None
        if isinstance(answer.error, Infeasible):
            return {
                "status": "infeasible",
                "conflict": [*map(self.spell_rule, answer.error.conflict)],
            }
        return {"status": self._status(answer).word, "error": describe(answer.error)}

    def _text(self) -> Text:
        if self.workload.key is None:
            return self._display(*next(self.pairs))
        if not self.answers:
            return Text("There are no rows, and so no groups.")
        if self.question.brief:
            return self._table()
        parts = (
            Text.assemble((f"{self.workload.key} {_name(task.label)}\n", "bold"), shown)
            for task, answer in self.pairs
            if (shown := self._display(task, answer))
        )
        return Text("\n\n").join(parts)

    def _display(self, task: Task, answer: Answer) -> Text:
        if answer.results and task.structure is not None:
            return self.question.display(answer.results, task.structure, self.spell_rule)
        if self._status(answer) is not Status.NO:
            return Text()
        return Text.assemble(("infeasible", "bold red"), ": ", paragraph(str(answer.error)))

    def _table(self) -> Text:
        rows = [
            {str(self.workload.key): _name(task.label), **self._row(answer)}
            for task, answer in self.pairs
        ]
        fullest = max(rows, key=len)
        filled = (name for row in rows for name, cell in row.items() if cell is not None)
        names = sorted(set(filled), key=[*fullest, "status"].index)
        return grid(names, ([row.get(name) for name in names] for row in rows))

    def _row(self, answer: Answer) -> dict[str, Any]:
        if answer.results:
            return self.question.row(answer.results[0])
        return {"status": self._status(answer).word}

    def _complain(self, as_json: bool) -> None:
        """Tell each trouble once, however many groups it befell."""
        troubles: dict[tuple[Status, str], list[Any]] = {}
        for task, answer in self.pairs:
            if trouble := self._trouble(answer, as_json):
                troubles.setdefault((self._status(answer), trouble), []).append(task.label)
        for (status, trouble), labels in list(troubles.items())[:_MOST_COMPLAINTS]:
            tell(f"{self._place(labels)}{trouble}", status.word, status.style)
        if len(troubles) > _MOST_COMPLAINTS:
            tell(f"... and {len(troubles) - _MOST_COMPLAINTS:,} more. --json gives each.")

    def _trouble(self, answer: Answer, as_json: bool) -> str:
        status = self._status(answer)
        if status is Status.NO and not answer.results:
            in_a_table = bool(self.workload.key) and self.question.brief
            return str(answer.error) if as_json or in_a_table else ""
        if answer.results and status in (Status.LIMIT, Status.INTERRUPTED):
            cause = "A limit" if status is Status.LIMIT else "Ctrl-C"
            return f"{cause} ended the work. {self.question.so_far}"
        return "" if answer.error is None else describe(answer.error)

    def _place(self, labels: list[Any]) -> str:
        if self.workload.key is None or self.workload.tasks[0].problem is UNREAD:
            return ""
        more = f" and {len(labels) - 1:,} more" if len(labels) > 1 else ""
        return f"{'group ' * (self.workload.key == 'group')}{_name(labels[0])}{more}: "


def _name(label: Any) -> str:
    return spell(label) or "(empty)"


def _array(records: list[Record]) -> str:
    """A line for each record, so that grep and diff work too."""
    return "[\n" + ",\n".join(map(to_json, records)) + "\n]" if records else "[]"
