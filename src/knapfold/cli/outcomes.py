"""What came of a command: its JSON, its complaints and its exit status."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from knapfold.cli.inputs import UNREAD, Job, Workload
from knapfold.cli.questions import Question, Record, Spell
from knapfold.cli.status import Status, describe, status_of, worst
from knapfold.cli.terminal import spell, tell
from knapfold.errors import Infeasible
from knapfold.many.turns import Answer
from knapfold.report.output import to_json
from knapfold.runtime.deferred import dataclass

_MOST_COMPLAINTS = 20


@dataclass(frozen=True)
class Outcome:
    question: Question
    workload: Workload
    answers: list[Answer]
    spell_rule: Spell
    interrupted: bool = False

    @property
    def pairs(self) -> Iterator[tuple[Job, Answer]]:
        return zip(self.workload.jobs, self.answers, strict=True)

    @property
    def status(self) -> Status:
        return Status.INTERRUPTED if self.interrupted else worst(map(self.status_of, self.answers))

    def status_of(self, answer: Answer) -> Status:
        if answer.error is not None:
            return status_of(answer.error)
        if self.question.negative(answer.results):
            return Status.NO
        return Status.LIMIT if self.question.unproved(answer.results) else Status.DONE

    def json(self) -> str:
        if self.workload.key:
            return _array([record for pair in self.pairs for record in self._labelled(*pair)])
        (answer,) = self.answers
        if self.status_of(answer) in (Status.BAD_INPUT, Status.FAULT):
            return ""
        records = [self.question.record(result, self.spell_rule) for result in answer.results]
        if self.question.several:
            return _array(records)
        return to_json(records[0] if records else self._failure(answer))

    def _labelled(self, job: Job, answer: Answer) -> list[Record]:
        records = [self.question.record(result, self.spell_rule) for result in answer.results]
        if not records and self.status_of(answer) is not Status.DONE:
            records = [self._failure(answer)]
        return [{str(self.workload.key): job.label, **record} for record in records]

    def _failure(self, answer: Answer) -> Record:
        """What stands for a problem that has no result."""
        assert answer.error is not None
        if isinstance(answer.error, Infeasible):
            return {
                "status": "infeasible",
                "conflict": [*map(self.spell_rule, answer.error.conflict)],
            }
        return {"status": self.status_of(answer).word, "error": describe(answer.error)}

    def complain(self, as_json: bool) -> None:
        """Tell each trouble once, however many groups it befell."""
        troubles: dict[tuple[Status, str], list[Any]] = {}
        for job, answer in self.pairs:
            if trouble := self._trouble(answer, as_json):
                troubles.setdefault((self.status_of(answer), trouble), []).append(job.label)
        for (status, trouble), labels in list(troubles.items())[:_MOST_COMPLAINTS]:
            tell(f"{self._place(labels)}{trouble}", status.word, status.style)
        if len(troubles) > _MOST_COMPLAINTS:
            tell(f"... and {len(troubles) - _MOST_COMPLAINTS:,} more. --json gives each.")

    def _trouble(self, answer: Answer, as_json: bool) -> str:
        status = self.status_of(answer)
        if status is Status.NO and not answer.results:
            in_a_table = bool(self.workload.key) and self.question.brief
            return str(answer.error) if as_json or in_a_table else ""
        if answer.results and status in (Status.LIMIT, Status.INTERRUPTED):
            cause = "A limit" if status is Status.LIMIT else "Ctrl-C"
            return f"{cause} ended the work. {self.question.so_far}"
        return "" if answer.error is None else describe(answer.error)

    def _place(self, labels: list[Any]) -> str:
        if self.workload.key is None or self.workload.jobs[0].problem is UNREAD:
            return ""
        more = f" and {len(labels) - 1:,} more" if len(labels) > 1 else ""
        return f"{'group ' * (self.workload.key == 'group')}{label_text(labels[0])}{more}: "


def label_text(label: Any) -> str:
    return spell(label) or "(empty)"


def _array(records: list[Record]) -> str:
    """A line for each record, so that grep and diff work too."""
    return "[\n" + ",\n".join(map(to_json, records)) + "\n]" if records else "[]"
