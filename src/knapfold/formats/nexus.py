"""The trees of a NEXUS file, and the taxa that their numbers stand for."""

from __future__ import annotations

import re
from collections.abc import Iterator
from functools import cached_property
from itertools import chain, pairwise

from knapfold.formats.source import warn
from knapfold.formats.tree_text import COMMENT, QUOTED, Span, TreeText, unquote

_OPENING = re.compile(rf"#nexus|(?=begin(?:\s|{COMMENT})++\w++(?:\s|{COMMENT})*+;)", re.IGNORECASE)
_WORD = re.compile(rf"{COMMENT}|{QUOTED}|[^\s,=\[]++|=")
_NUMBERED_LEAF = re.compile(rf"[(,](?:\s|{COMMENT})*+\d++[\s,:)\[]")
_CELL = re.compile(rf"{COMMENT}|{QUOTED}|\{{[^{{}}]*+\}}|\([^()]*+\)|[^\s\[{{(]++|[\r\n]")
"""In a matrix: a name, some states, a set of states in brackets, or the end of a line."""

Words = Iterator[re.Match[str]]


def first_block(text: TreeText) -> int | None:
    """Where the blocks begin, with or without a line "#NEXUS". None for any other text."""
    opening = _OPENING.match(text.flat, text.start)
    return opening.end() if opening else None


def nexus_trees(text: TreeText, position: int) -> Iterator[Span]:
    block, settings = "", list[str]()
    labels: dict[str, str] = {}
    matrix: _Matrix | None = None
    for start, end in text.statements(position):
        words = (each for each in _WORD.finditer(text.flat, start, end) if each[0][0] != "[")
        command = next(words, None)
        match command[0].lower() if command else "":
            case "begin" | "end" | "endblock":
                block, settings = next((word[0].lower() for word in words), ""), []
            case "taxlabels":
                labels = _numbered([unquote(word[0]) for word in words])
            case "dimensions" | "format":
                settings += [word[0].lower() for word in words]
            case "matrix" if command and block in ("data", "characters"):
                matrix = matrix or _Matrix(text, command.end(), end, settings)
            case "translate" if block == "trees":
                pairs = [unquote(word[0]) for word in words]
                labels = dict(zip(pairs[::2], pairs[1::2], strict=False))
            case "tree" | "utree" if block == "trees":
                name, body = _tree_name(text, words, start)
                is_numbered = matrix and not labels and _NUMBERED_LEAF.search(text.flat, body, end)
                yield Span(name, body, end, matrix.labels if matrix and is_numbered else labels)


def _numbered(taxa: list[str]) -> dict[str, str]:
    """A taxon whose name is a number keeps it."""
    numbers = {str(number): taxon for number, taxon in enumerate(taxa, 1)}
    return numbers | {taxon: taxon for taxon in taxa}


def _tree_name(text: TreeText, words: Words, start: int) -> tuple[str, int]:
    """The name, and where the tree itself begins."""
    name = ""
    for word in words:
        if word[0] == "=":
            return name, word.end()
        name = unquote(word[0])
    raise text.error(start, 'the tree has no "="', "Write it as: tree NAME = (a, b);")


class _Matrix:
    """Without TAXLABELS, the rows of a DATA block name the taxa. They are read only if needed."""

    def __init__(self, text: TreeText, start: int, end: int, settings: list[str]) -> None:
        self._text, self._start, self._end = text, start, end
        pairs = re.findall(r"(\S+)(?: = (\S+))?", " ".join(settings))
        self._settings: dict[str, str] = dict(pairs)

    @cached_property
    def labels(self) -> dict[str, str]:
        """Empty where the rows are characters or have no names, so that the numbers stay."""
        if self._has("transpose") or self._has("nolabels") or self._settings.get("labels") == "no":
            return {}
        is_interleaved = self._has("interleave")
        taxa = self._first_on_each_line() if is_interleaved else self._before_each_sequence()
        if taxa and self._number("ntax") in (0, len(taxa)):
            return _numbered(taxa)
        warn(
            f"{self._text.place(self._start)}: the rows of this matrix do not fit NTAX and NCHAR, "
            "so the taxa keep their numbers. Correct DIMENSIONS, or list the taxa with TAXLABELS."
        )
        return {}

    def _has(self, setting: str) -> bool:
        return self._settings.get(setting, "no") != "no"

    def _number(self, setting: str) -> int:
        digits = self._settings.get(setting, "")
        return int(digits) if re.fullmatch("[0-9]{1,18}", digits) else 0

    def _cells(self) -> Iterator[str]:
        cells = _CELL.finditer(self._text.flat, self._start, self._end)
        return (cell[0] for cell in cells if cell[0][0] != "[")

    def _first_on_each_line(self) -> list[str]:
        pairs = pairwise(chain("\n", self._cells()))
        firsts = (unquote(cell) for before, cell in pairs if before.isspace() and cell.strip())
        return list(dict.fromkeys(firsts))

    def _before_each_sequence(self) -> list[str]:
        """A sequence may hold spaces and run over lines, so its states are counted."""
        has_words = "tokens" in self._settings or self._settings.get("datatype") == "continuous"
        taxa, due = [], 0
        for cell in filter(str.strip, self._cells()):
            if due:
                due -= 1 if has_words or cell[0] in "{(" else len(cell)
            else:
                taxa.append(unquote(cell))
                due = self._number("nchar")
        return [] if due else taxa
