"""Phylogenies: Newick, with NHX and BEAST comments, and the trees of a NEXUS file."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import field
from typing import Any

import numpy as np

from knapfold.errors import InputError
from knapfold.formats.cells import Cells
from knapfold.formats.content import Content
from knapfold.formats.nexus import first_block, nexus_trees
from knapfold.formats.options import ReadOptions, choose, flag
from knapfold.formats.overlay import Filled
from knapfold.formats.source import Source, warn
from knapfold.formats.text import Notation, TextColumn
from knapfold.formats.tree_text import COMMENT, QUOTED, Span, TreeText, unquote
from knapfold.runtime.deferred import dataclass
from knapfold.structures.columns import Column, Positions, pick
from knapfold.structures.exact import DECIMAL_TEXT, shown
from knapfold.structures.shape import ROOT, check_nodes
from knapfold.structures.table import Origin, Table

_TOKEN = re.compile(rf'{COMMENT}|{QUOTED}|"[^"\n]{{0,999}}+"(?![^\s),:\[])|[^\s(),:\[\]]++|\S')
_ANNOTATION = re.compile(r'([^=,]++)=(\{[^}]*+\}|"[^"]*+"|[^,]*+)|[^=,]++')
_TREES_BLOCK = re.compile(r"\bbegin\s+trees\b", re.IGNORECASE)
_OWN_FIELDS = ("id", "name", "length", "is_leaf", "parent", "tree")
_MAX_FIELDS = 1000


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


def holds_trees(source: Source) -> bool:
    """Whether, after any comments, a tree begins or the blocks of a NEXUS file do."""
    text = TreeText(source.name, source.data.decode())
    if (position := first_block(text)) is not None:
        # "Begin date;End date" may be the header of a table.
        return position > text.start or bool(_TREES_BLOCK.search(text.flat))
    # A title may begin with a bracket too, but has no tree's punctuation after it.
    return text.flat.startswith("(", text.start) and (
        text.flat.rstrip().endswith(";") or text.flat.count("(") > text.flat.count("\n")
    )


def read_newick(source: Source, options: ReadOptions) -> Content:
    """`source` is UTF-8."""
    text = TreeText(source.name, source.data.decode())
    position = first_block(text)
    found = _plain_trees(text) if position is None else nexus_trees(text, position)
    spans = _choose_trees(list(found), text, options)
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


def _plain_trees(text: TreeText) -> Iterator[Span]:
    # A tree cut from a NEXUS file often keeps the "end;" of its block.
    spans = [(a, b) for a, b in text.statements(0) if text.text[a:b].lower() not in ("", "end")]
    return (Span(str(number), *span, {}) for number, span in enumerate(spans, 1))


def _choose_trees(spans: list[Span], text: TreeText, options: ReadOptions) -> list[Span]:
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


def _parse(text: TreeText, span: Span, nodes: _Nodes) -> None:
    """Walk down at "(" and up at ")". A node's parts come in order: children, name, ":", length."""
    node, seen = nodes.add(ROOT), ""
    for match in _TOKEN.finditer(text.flat, span.start, span.end):
        token, parent = match[0], nodes.parents[node]
        if token[0] == "[":
            _annotate(nodes, node, text.text[match.start() : match.end()])
        elif token == "(" and not seen:
            node = nodes.add(node)
        elif token in ",)" and parent != ROOT:
            node, seen = (nodes.add(parent), "") if token == "," else (parent, "children")
        elif token == ":" and seen in ("", "children", "name"):
            seen = ":"
        elif seen == ":" and DECIMAL_TEXT.fullmatch(token):
            nodes.lengths[node], seen = token, "length"
        elif token not in "(),:]" and seen in ("", "children", "name"):
            nodes.names[node] += " " * (seen == "name") + unquote(token)
            seen = "name"
        else:
            complaint = "is not a length" if seen == ":" else "is out of place"
            remedy = (
                "Check the brackets, and put single quotes around a name with ( ) , or : in it."
            )
            raise text.error(match.start(), f"{shown(token)} {complaint}", remedy)
    if nodes.parents[node] != ROOT:
        raise text.error(span.end, 'a "(" is never closed', "Add the missing bracket.")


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


def _translate(nodes: _Nodes, first: int, labels: Mapping[str, str]) -> None:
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
