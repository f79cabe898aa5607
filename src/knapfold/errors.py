"""The errors that knapfold raises. Each message names the place, the value and the remedy."""

from __future__ import annotations

import importlib
from collections.abc import Iterable, Sequence
from typing import Any, Self


class KnapfoldError(Exception):
    """The base of every error that the data, a rule or a limit can cause.

    Attributes:
        found: From `portfolio`, the solutions that it had before the error.
    """

    found: Sequence[Any] = ()


class InputError(KnapfoldError):
    """The data, or an argument, cannot be used as given."""


class RuleError(KnapfoldError):
    """No efficient algorithm follows from a rule, or the rule itself fails.

    Attributes:
        reason: What stands in the way.
        remedy: What to write instead.
        file: The source file of the rule, where it has one.
        line: The line in that file.
    """

    def __init__(
        self, reason: str, remedy: str = "", file: str | None = None, line: int | None = None
    ) -> None:
        super().__init__(reason, remedy, file, line)
        self.reason, self.remedy, self.file, self.line = reason, remedy, file, line

    def __str__(self) -> str:
        place = f"{self.file}, line {self.line}: " if self.file else ""
        return f"{place}{self.reason} {self.remedy}".rstrip()

    def adding(self, finding: str = "", remedy: str = "") -> Self:
        """With a further finding after the reason, or a better remedy ahead of the present one."""
        texts = f"{self.reason} {finding}".strip(), f"{remedy} {self.remedy}".strip()
        return type(self)(*texts, self.file, self.line)


class Flawed(RuleError):
    """The function itself is at fault, so trying it on selections would not help."""


class Infeasible(KnapfoldError):
    """No selection satisfies the rules.

    Attributes:
        conflict: A minimal set of rules that clash, each as it was given.
    """

    def __init__(self, message: str, conflict: Iterable[Any] = ()) -> None:
        super().__init__(message)
        self.conflict = list(conflict)


class LimitReached(KnapfoldError):
    """A time or memory limit ended the work before it had an answer."""


class InternalFault(RuntimeError):
    """knapfold has caught a mistake of its own. No handler of a `KnapfoldError` must hide it."""


def suggest(name: object, known: Iterable[object]) -> str:
    """A sentence that offers the known name nearest to a misspelt one, or lists the first few."""
    import difflib

    names = [str(each) for each in known]
    folded = {each.casefold(): each for each in names}
    if nearest := difflib.get_close_matches(str(name).casefold(), folded, n=1):
        return f'Did you mean "{folded[nearest[0]]}"?'
    listed = ", ".join(f'"{each}"' for each in names[:12])
    return f"Choose from {listed}{', ...' * (len(names) > 12)}." if names else "There are none."


def require_extra(module: str, extra: str, purpose: str) -> Any:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f'{purpose} needs "{module.partition(".")[0]}", which comes with knapfold[{extra}]. '
            f'In the knapfold checkout, run: pip install ".[{extra}]"'
        ) from error
