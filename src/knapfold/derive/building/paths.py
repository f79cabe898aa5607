"""Treat the paths of a job as the decision tree that they form."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import field
from typing import Any, TypeVar

from knapfold.derive.evaluation.decisions import About, Decision, Path
from knapfold.derive.evaluation.folds import Job
from knapfold.derive.evaluation.plan import Plan
from knapfold.derive.evaluation.signs import settle_doubt
from knapfold.runtime.deferred import dataclass

Value = TypeVar("Value")


@dataclass
class _Fork:
    decision: Decision | None = None
    branches: dict[Any, _Fork] = field(default_factory=dict)
    value: Any = None


def fold_tree(
    paths: Sequence[Path],
    at_leaf: Callable[[Path], Value],
    at_fork: Callable[[Decision, dict[Any, Value]], Value],
) -> Value:
    """Work from the leaves up, without recursion: a path may be as long as the data."""
    forks = [_Fork()]
    for path in paths:
        fork = forks[0]
        for decision in path.decisions:
            fork.decision, key = decision, _answer(decision)
            if key not in fork.branches:
                forks.append(fork.branches.setdefault(key, _Fork()))
            fork = fork.branches[key]
        fork.value = at_leaf(path)
    for fork in reversed(forks):
        if fork.decision:
            fork.value = at_fork(fork.decision, {x: y.value for x, y in fork.branches.items()})
    value: Value = forks[0].value
    return value


def _answer(decision: Decision) -> Any:
    return decision.answer[1] if decision.about is About.ITEMS else decision.answer


def merged(paths: Sequence[Path], about: About, merge: Callable[..., Any]) -> list[Path]:
    """The paths, where `merge` has made one branch of the two at some forks of one kind."""

    def at_fork(decision: Decision, branches: dict[Any, list[Path]]) -> list[Path]:
        if decision.about is about and len(branches) == 2:
            one: list[Path] | None = merge(decision.subject, branches[True], branches[False])
            if one is not None:
                return one
        return [
            path._replace(decisions=(_answered(decision, key), *path.decisions))
            for key, below in branches.items()
            for path in below
        ]

    return fold_tree(paths, lambda path: [path._replace(decisions=())], at_fork)


def _answered(decision: Decision, key: Any) -> Decision:
    return decision._replace(answer=(None, key) if decision.about is About.ITEMS else key)


def outline(path: Path) -> Any:
    """What two paths must share to be the same but for their counters."""
    decisions = [(x.about, x.subject, _answer(x)) for x in path.decisions]
    return decisions, path.leaf.target, path.group


def meets(job: Job, about: About) -> bool:
    return any(each.about is about for path in job.paths for each in path.decisions)


def settle_doubts(plan: Plan, jobs: Sequence[Job]) -> None:
    """A test on something forgotten is harmless if both answers lead to the same."""

    def merge(test: Any, yes: list[Path], no: list[Path]) -> list[Path]:
        if len(yes) != len(no) or not all(map(_is_same, yes, no)):
            settle_doubt(plan, test.value)
        return yes

    for job in jobs:
        if meets(job, About.DOUBT):
            job.paths = merged(job.paths, About.DOUBT, merge)


def _is_same(one: Path, other: Path) -> bool:
    return bool(outline(one) == outline(other) and one.leaf.updates == other.leaf.updates)
