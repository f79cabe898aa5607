"""Read a list, a tree or a graph from a file: bytes, then text, then a table, then its shape."""

from __future__ import annotations

import re
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from knapfold.errors import InputError
from knapfold.formats.assemble import assemble
from knapfold.formats.content import Content
from knapfold.formats.delimited import read_delimited
from knapfold.formats.encoding import as_utf8
from knapfold.formats.options import FORMATS, Assignments, ReadOptions
from knapfold.formats.source import Readable, Source, load
from knapfold.formats.total_rows import without_total_row
from knapfold.runtime.deferred import pattern
from knapfold.runtime.garbage import no_collection
from knapfold.structures.ids import Ids
from knapfold.structures.items import Items
from knapfold.structures.shape import parents_within
from knapfold.structures.structure import Structure
from knapfold.structures.table import Table
from knapfold.structures.tree import Tree

if TYPE_CHECKING:
    from knapfold.structures.graph import Graph

__all__ = ["FORMATS", "UnreadableGroup", "read", "read_groups"]

_MAGIC = {b"PK\x03\x04": "excel", b"\xd0\xcf\x11\xe0": "excel", b"PAR1": "parquet"}
_SUFFIXES = {
    **dict.fromkeys([".csv", ".tsv", ".tab"], "csv"),
    **dict.fromkeys([".json", ".jsonl", ".ndjson"], "json"),
    **dict.fromkeys([".nwk", ".newick", ".nhx", ".tre", ".tree", ".treefile"], "newick"),
}
_JSON = pattern(rb'\s*(?:\{\s*["}]|\[\s*[\[\]{])')
_TREE_OPENING = pattern(rb"\s*+(?:[\[(]|begin\b)", re.IGNORECASE)
_NEXUS = pattern(rb"\s*#NEXUS", re.IGNORECASE)


class UnreadableGroup(InputError):
    """A group whose rows make no list or tree. It keeps them, so that an output can."""

    def __init__(self, message: str, table: Table | None = None) -> None:
        super().__init__(message)
        self.table = table


def read(
    path: Readable,
    *,
    format: str | None = None,
    id: str | None = None,
    parent: str | Literal[False] | None = None,
    sheet: str | int | None = None,
    encoding: str | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    dates: str | None = None,
    header_row: int | None = None,
    total_row: str | None = None,
    children: str | None = None,
    tree: str | int | None = None,
    fill: Assignments | None = None,
    edges: Readable | None = None,
    edges_where: Assignments | None = None,
    ends: tuple[str, str] | str | None = None,
    root: Any = None,
) -> Items | Tree | Graph:
    """Read a list, a tree or a graph from CSV, Excel, Parquet, JSON, Newick, NEXUS or SteinLib.

    The format and the dialect are found from the content. Where that leaves a doubt, the error
    names the keyword that settles it.

    Args:
        path: A path, an open file, or "-" for standard input.
        format: "csv", "tsv", "excel", "parquet", "json", "jsonl", "newick", "nexus" or "steiner".
        id: The column of ids. By default "id" if there is one, else positions from 0.
        parent: The column of parents, by default "parent". `False` reads a list in any case.
        sheet: A sheet's name, or its number from 1. In JSON, the field that holds the items.
        encoding: The text encoding, such as "cp1252".
        delimiter: The character between cells.
        decimal: The decimal mark, "." or ",".
        dates: "dmy" or "mdy", for dates such as 01/02/2024.
        header_row: The row that names the columns, counted from 1.
        total_row: "drop" or "keep" the last row, where it may be a total.
        children: The field that nests items in JSON, by default "children".
        tree: A phylogeny's name or number from 1, or "all" for a forest.
        fill: What empty cells count as, by column: `{"size": 0}`.
        edges: A file of edges between the items. It may be `path` itself.
        edges_where: Use only the edges with these values: `{"status": 1}`.
        ends: The two columns of `edges` that hold ids.
        root: With `edges`: the root's id, "COLUMN=VALUE", or a list of those. Without a root,
            the edges make a graph.

    Returns:
        A `Tree` if the file has parents or nesting, or edges and a root is given. A `Graph` if it
        has only edges. Else a sequence of dicts.

    Raises:
        InputError: The file cannot be read, or can be read in more than one way.
    """
    options = ReadOptions(**{name: value for name, value in locals().items() if name != "path"})
    structure = assemble(_content_with_edges(path, options), options)
    if structure.kind == "graph":
        from knapfold.structures.graph import Graph

        return Graph(structure)
    return Items(structure) if structure.parents is None else Tree(structure)


def read_groups(
    path: Readable, by: str, **keywords: Any
) -> list[tuple[Any, Structure | InputError]]:
    """Each value of the column `by`, as first met, and its items. Ids may recur across groups."""
    options = ReadOptions(**keywords)
    content = _content_with_edges(path, options)
    content.table.check_spread()  # Each group has every column.
    whole = None if content.edges is None and content.graph is None else assemble(content, options)
    codes, labels = (content.table if whole is None else whole.table).codes(by)
    parts = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
    if whole is not None:
        return [(label, whole.take(rows)) for label, rows in zip(labels, parts, strict=False)]
    pairs = zip(labels, parts, strict=False)
    return [(label, _group(content, rows, options)) for label, rows in pairs]


def _group(content: Content, rows: Any, options: ReadOptions) -> Structure | InputError:
    parents = None if content.parents is None else parents_within(content.parents, rows)
    table = content.table.take(rows)
    try:
        group = assemble(Content(table, parents), options)
    except InputError as error:
        return UnreadableGroup(str(error), table)
    # Items without ids keep their positions in the whole file.
    return group if group.id_column else replace(group, index=Ids(rows))


def _content_with_edges(path: Readable, options: ReadOptions) -> Content:
    content = _content(load(path), options)
    if options.edges is None:
        return content
    if str(options.edges) == str(path):
        return content._replace(edges=content.table)
    shared = ReadOptions(encoding=options.encoding, decimal=options.decimal, total_row="keep")
    return content._replace(edges=_content(load(options.edges), shared).table)


def _content(source: Source, options: ReadOptions) -> Content:
    format = options.format or _MAGIC.get(source.data[:4])
    if format not in ("excel", "parquet"):
        source = as_utf8(source, options.encoding)
        format = format or _text_format(source)
    options = replace(options, format=format)
    options.refuse_idle(source.name)
    with no_collection():
        content = _parse(source, options)
    if any(shape is not None for shape in content[1:]):
        return content
    return Content(without_total_row(content.table, options))


def _text_format(source: Source) -> str:
    data, named = source.data, _SUFFIXES.get(source.suffix)
    if _NEXUS.match(data) or (named != "csv" and _holds_trees(source)):
        return "newick"
    if _JSON.match(data):
        return "json"
    if named is None and _holds_instances(data):
        from knapfold.formats.instances import looks_like_steiner

        if looks_like_steiner(data):
            return "steiner"
        raise InputError(
            f"{source.name} has no header, and looks like a benchmark file. Read those with "
            "kf.read_problems(path); give a table a first row that names its columns."
        )
    if data.lstrip()[:100].lower().startswith((b"<!doctype", b"<html", b"<?xml", b"<table")):
        raise InputError(f"{source.name} is a web page or XML. Save its table as CSV or xlsx.")
    return named or "csv"


def _holds_trees(source: Source) -> bool:
    """A nested comment opens as JSON does, but JSON has no semicolon to end it."""
    data = source.data
    if not _TREE_OPENING.match(data) or (_JSON.match(data) and b";" not in data[-1000:]):
        return False
    from knapfold.formats.newick import holds_trees

    return holds_trees(source)


def _holds_instances(data: bytes) -> bool:
    from knapfold.formats.instances import looks_like_instances

    return looks_like_instances(data)


def _parse(source: Source, options: ReadOptions) -> Content:
    """Each reader but that of CSV is imported when a file needs it, to start sooner."""
    match options.format:
        case "excel":
            from knapfold.formats.excel import read_excel

            return Content(read_excel(source, options))
        case "newick" | "nexus":
            from knapfold.formats.newick import read_newick

            return read_newick(source, options)
        case "parquet":
            from knapfold.formats.parquet import read_parquet

            return Content(read_parquet(source))
        case "steiner":
            from knapfold.formats.steiner import read_steiner

            return read_steiner(source)
        case "json" | "jsonl":
            from knapfold.formats.json_shapes import read_json

            return read_json(source, options)
    return Content(read_delimited(source, options))
