"""What a user may say about a file where its content leaves a doubt."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from knapfold.errors import InputError, suggest
from knapfold.runtime.deferred import dataclass
from knapfold.structures.exact import shown

FORMATS = ("csv", "tsv", "excel", "parquet", "json", "jsonl", "newick", "nexus", "steiner")

Assignments = Mapping[str, Any] | Sequence[str] | str
"""Values by column: a dict, or text of the form COLUMN=VALUE."""

_CHOICES = {
    "format": FORMATS,
    "decimal": (".", ","),
    "dates": ("dmy", "mdy"),
    "total_row": ("drop", "keep"),
}
_ONLY_FOR = {
    "sheet": ("excel", "json"),
    "children": ("json", "jsonl"),
    "tree": ("newick", "nexus"),
    "header_row": ("csv", "tsv", "excel"),
}


@dataclass(frozen=True, eq=False, repr=False)
class ReadOptions:
    """The keywords of `read`, which documents them."""

    format: str | None = None
    id: str | None = None
    parent: str | Literal[False] | None = None
    sheet: str | int | None = None
    encoding: str | None = None
    delimiter: str | None = None
    decimal: str | None = None
    dates: str | None = None
    header_row: int | None = None
    total_row: str | None = None
    children: str | None = None
    tree: str | int | None = None
    fill: Assignments | None = None
    edges: Any = None
    edges_where: Assignments | None = None
    ends: Sequence[str] | str | None = None
    root: Any = None

    def __post_init__(self) -> None:
        for keyword, choices in _CHOICES.items():
            if (value := getattr(self, keyword)) not in (None, *choices):
                raise InputError(
                    f"{flag(keyword)} cannot be {shown(value)}. {suggest(value, choices)}"
                )
        row = self.header_row
        if row is not None and not (isinstance(row, int) and row >= 1):
            raise InputError(f"{flag('header_row')} is {shown(row)}. Give a row, counted from 1.")

    def refuse_idle(self, file: str) -> None:
        """An option that the format has no use for shows that the file is not what was meant."""
        for keyword, formats in _ONLY_FOR.items():
            if getattr(self, keyword) is not None and self.format not in formats:
                raise InputError(
                    f"{file} is read as {self.format}, to which {flag(keyword)} does not apply. "
                    f"Leave it out, or give {flag('format')}."
                )


def flag(keyword: str, example: str = "") -> str:
    """An option as both the command line and Python spell it."""
    option = f"--{keyword.replace('_', '-')} {example}".rstrip()
    return f"{option} ({keyword}= in Python)"


def assignments(given: Assignments | None, keyword: str) -> dict[str, Any]:
    if given is None or isinstance(given, Mapping):
        return dict(given or {})
    pairs = {}
    for text in [given] if isinstance(given, str) else given:
        name, equals, value = str(text).partition("=")
        if not equals:
            raise InputError(f"{flag(keyword)} is {shown(text)}. Write it as COLUMN=VALUE.")
        if name.strip() in pairs:
            raise InputError(f"{flag(keyword)} names {shown(name)} twice. Give it one value.")
        pairs[name.strip()] = value.removeprefix("=").strip()
    return pairs


def choose(names: Sequence[str], wanted: str | int, what: str, file: str) -> int:
    """The position of a sheet or a tree, given by its name or by its number from 1."""
    folded = [name.strip().casefold() for name in names]
    text = str(wanted).strip().casefold()
    if isinstance(wanted, str) and text in folded:
        return names.index(wanted) if wanted in names else folded.index(text)
    if text.isdecimal() and len(text) < 10 and 1 <= int(text) <= len(names):
        return int(text) - 1
    raise InputError(f"{file} has no {what} {shown(wanted)}. {suggest(wanted, names)}")
