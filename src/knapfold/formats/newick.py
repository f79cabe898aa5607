"""Phylogenies: Newick, with NHX and BEAST comments, and the trees of a NEXUS file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from knapfold.errors import InputError
from knapfold.formats.cells import Cells
from knapfold.formats.content import Content
from knapfold.formats.options import Options, choose, flag
from knapfold.formats.overlay import Filled
from knapfold.formats.source import Source, warn
from knapfold.formats.text import Notation, TextColumn
from knapfold.structures.columns import Column, Positions, pick
from knapfold.structures.exact import DECIMAL_TEXT, shown
from knapfold.structures.shape import ROOT, check_nodes
from knapfold.structures.table import Origin, Table

_COMMENT = r"\[(?:[^\[\]]++|\[[^\[\]]*+\])*+\]"
_QUOTED = r"(?<![^\s(),:;=\]])'(?:[^']++|'')*+'"
_STATEMENT = re.compile(rf"(?:[^;'\[]++|{_QUOTED}|{_COMMENT}|(?<=[^\s(),:;=\]])')*+")
_TOKEN = re.compile(rf'{_COMMENT}|{_QUOTED}|"[^"\n]{{0,999}}+"(?![^\s),:\[])|[^\s(),:\[\]]++|\S')
_FILLER = re.compile(rf"(?:\s++|{_COMMENT})*+")
_WORD = re.compile(rf"{_COMMENT}|{_QUOTED}|[^\s,=\[]++|=")
_ANNOTATION = re.compile(r'([^=,]++)=(\{[^}]*+\}|"[^"]*+"|[^,]*+)|[^=,]++')
_OWN_FIELDS = ("id", "name", "length", "is_leaf", "parent", "tree")
_MAX_FIELDS = 1000


class _Span(NamedTuple):
    """One tree in the text."""

    name: str
    start: int
    end: int
    labels: dict[str, str]
    """The names for which a NEXUS file has short tokens."""


@dataclass
class _Nodes:
    """In preorder."""

    parents: list[int] = field(default_factory=list)
    names: list[str] = field(default_factory=list)
    lengths: list[str] = field(default_factory=list)
    notes: dict[str, dict[int, str]] = field(default_factory=dict)

    def add(self, parent: int) -> int:
        check_nodes(len(self.parents))
        self.parents.append(parent)
        self.names.append("")
        self.lengths.append("")
        return len(self.parents) - 1


@dataclass(frozen=True)
class _Text:
    file: str
    text: str

    def error(self, position: int, complaint: str, remedy: str) -> InputError:
        line = self.text.count("\n", 0, position) + 1
        column = position - self.text.rfind("\n", 0, position)
        return InputError(f"{self.file} line {line}, character {column}: {complaint}. {remedy}")

    def past(self, pattern: re.Pattern[str], position: int) -> int:
        match = pattern.match(self.text, position)
        return match.end() if match else position

    def statements(self, position: int) -> Iterator[tuple[int, int]]:
        """The span of each statement, without its semicolon and the comments before it."""
        while (start := self.past(_FILLER, position)) < len(self.text):
            end = self.past(_STATEMENT, start)
            if self.text[end : end + 1] != ";":
                opener = self.text[end : end + 1]
                complaint = f"the {opener} is never closed" if opener else 'the last ";" is missing'
                raise self.error(
                    end, complaint, "Add it, or copy the file again if it is truncated."
                )
            yield start, end
            position = end + 1


def read_newick(source: Source, options: Options) -> Content:
    """`source` is UTF-8."""
    text = _Text(source.name, source.data.decode())
    is_nexus = text.text.lstrip()[:6].upper() == "#NEXUS"
    spans = _choose_trees(
        list(_nexus_trees(text) if is_nexus else _plain_trees(text)), text, options
    )
    nodes = _Nodes()
    trees: list[str] = []
    for span in spans:
        first = len(nodes.parents)
        _parse(text, span, nodes)
        _translate(nodes, first, span.labels)
        trees += [span.name] * (len(nodes.parents) - first)
    parents = np.array(nodes.parents, dtype=np.int64)
    columns = _columns(nodes, parents, source.name)
    if len(spans) > 1:
        columns["tree"] = Column(trees)
    origin = Origin(source.name, "node", range(len(parents)))
    return Content(Table(columns, len(parents), origin), parents)


def _plain_trees(text: _Text) -> Iterator[_Span]:
    # A tree cut from a NEXUS file often keeps the "end;" of its block.
    spans = [(a, b) for a, b in text.statements(0) if text.text[a:b].lower() not in ("", "end")]
    return (_Span(str(number), *span, {}) for number, span in enumerate(spans, 1))


def _nexus_trees(text: _Text) -> Iterator[_Span]:
    block, labels = "", dict[str, str]()
    for start, end in text.statements(text.text.index("#") + len("#NEXUS")):
        words = (each for each in _WORD.finditer(text.text, start, end) if each[0][0] != "[")
        command = next((word[0].lower() for word in words), "")
        if command in ("begin", "end", "endblock"):
            block = next((word[0].lower() for word in words), "")
        elif command == "taxlabels":
            taxa = [_unquote(word[0]) for word in words]
            labels = {str(number): taxon for number, taxon in enumerate(taxa, 1)}
            labels |= {taxon: taxon for taxon in taxa}
        elif block == "trees" and command == "translate":
            pairs = [_unquote(word[0]) for word in words]
            labels = dict(zip(pairs[::2], pairs[1::2], strict=False))
        elif block == "trees" and command in ("tree", "utree"):
            yield _named_tree(text, words, start, end, labels)


def _named_tree(
    text: _Text, words: Iterator[re.Match[str]], start: int, end: int, labels: dict[str, str]
) -> _Span:
    name = ""
    for word in words:
        if word[0] == "=":
            return _Span(name, word.end(), end, labels)
        name = _unquote(word[0])
    raise text.error(start, 'the tree has no "="', "Write it as: tree NAME = (a, b);")


def _choose_trees(spans: list[_Span], text: _Text, options: Options) -> list[_Span]:
    if not spans:
        raise InputError(f"{text.file} holds no tree. Give one such as (a:1, b:2);")
    if options.tree is None and len(spans) > 1:
        raise InputError(
            f"{text.file} holds {len(spans):,} trees. Choose one by name or number with "
            f"{flag('tree', '1')}, or read them as a forest with --tree all."
        )
    if options.tree is None or options.tree == "all":
        return spans
    return [spans[choose([span.name for span in spans], options.tree, "tree", text.file)]]


def _parse(text: _Text, span: _Span, nodes: _Nodes) -> None:
    """Walk down at "(" and up at ")". A node's parts come in order: children, name, ":", length."""
    node, seen = nodes.add(ROOT), ""
    for match in _TOKEN.finditer(text.text, span.start, span.end):
        token, parent = match[0], nodes.parents[node]
        if token[0] == "[":
            _annotate(nodes, node, token)
        elif token == "(" and not seen:
            node = nodes.add(node)
        elif token in ",)" and parent != ROOT:
            node, seen = (nodes.add(parent), "") if token == "," else (parent, "children")
        elif token == ":" and seen in ("", "children", "name"):
            seen = ":"
        elif seen == ":" and DECIMAL_TEXT.fullmatch(token):
            nodes.lengths[node], seen = token, "length"
        elif token not in "(),:]" and seen in ("", "children", "name"):
            nodes.names[node] += " " * (seen == "name") + _unquote(token)
            seen = "name"
        else:
            complaint = "is not a length" if seen == ":" else "is out of place"
            remedy = (
                "Check the brackets, and put single quotes around a name with ( ) , or : in it."
            )
            raise text.error(match.start(), f"{shown(token)} {complaint}", remedy)
    if nodes.parents[node] != ROOT:
        raise text.error(span.end, 'a "(" is never closed', "Add the missing bracket.")


def _unquote(token: str) -> str:
    quote = token[0]
    return token[1:-1].replace(quote * 2, quote) if quote in "'\"" and quote == token[-1] else token


def _annotate(nodes: _Nodes, node: int, comment: str) -> None:
    """[&&NHX:a=1:b=2] and [&a=1,b=2] are fields. Other comments say nothing."""
    if comment.startswith("[&&NHX"):
        pairs = [part.partition("=")[::2] for part in comment[6:-1].split(":")]
    else:
        pairs = _ANNOTATION.findall(comment[2:-1]) if comment.startswith("[&") else []
    for key, value in pairs:
        name = key.strip().lstrip("&!")
        name = f"comment_{name}" if name.casefold() in _OWN_FIELDS else name
        if name and value and (name in nodes.notes or len(nodes.notes) < _MAX_FIELDS):
            nodes.notes.setdefault(name, {})[node] = value.strip().strip('"')


def _translate(nodes: _Nodes, first: int, labels: dict[str, str]) -> None:
    """Only leaves are translated: a number on an inner node is its support."""
    inner = set(nodes.parents[first:])
    for node in range(first, len(nodes.parents)):
        if node not in inner:
            nodes.names[node] = labels.get(nodes.names[node], nodes.names[node])


def _columns(nodes: _Nodes, parents: Positions, file: str) -> dict[str, Column]:
    size = len(parents)
    is_leaf = np.bincount(parents + 1, minlength=size + 1)[1:] == 0
    lengths = Cells.of(nodes.lengths)
    absent = int((lengths.empty() & (parents != ROOT)).sum())
    if absent and any(nodes.lengths):
        warn(f"{file}: {absent:,} of the branches have no length, and count as 0.")
    columns: dict[str, Column] = {
        "name": _Names([name or None for name in nodes.names], is_leaf.tolist(), range(size)),
        "length": Filled(TextColumn(lengths, Notation(".")), 0),
        "is_leaf": Column(is_leaf),
    }
    for name, notes in nodes.notes.items():
        cells = Cells.of([notes.get(node, "") for node in range(size)])
        columns[name] = TextColumn(cells, Notation("."))
    return columns


class _Names(Column):
    """Labels that serve as ids too: an inner node that has no name of its own is "#7"."""

    def __init__(self, names: list[str | None], is_leaf: list[bool], nodes: Any) -> None:
        super().__init__(names)
        self._is_leaf, self._nodes = is_leaf, nodes

    def keys(self) -> list[Any]:
        counts = Counter(self.cells)
        return [
            name if name and (is_leaf or counts[name] == 1) else f"#{node}"
            for name, is_leaf, node in zip(self.cells, self._is_leaf, self._nodes, strict=True)
        ]

    def take(self, positions: Positions) -> Column:
        return _Names(*(pick(each, positions) for each in (self.cells, self._is_leaf, self._nodes)))
