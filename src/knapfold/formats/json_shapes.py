"""The ways in which JSON holds a table or a tree."""

from __future__ import annotations

from dataclasses import replace
from itertools import chain
from typing import Any

from knapfold.errors import InputError, suggest
from knapfold.formats.content import Content
from knapfold.formats.json_cells import JsonColumn, JsonRecords, check_spread
from knapfold.formats.json_text import documents
from knapfold.formats.options import ReadOptions, flag
from knapfold.formats.overlay import Overlay
from knapfold.formats.source import Source, warn
from knapfold.structures.exact import shown
from knapfold.structures.records import Columns
from knapfold.structures.table import Origin, Table, folded
from knapfold.structures.tree import nesting_field, unnest

_EXPECTED = 'Give a list of objects, such as [{"weight": 3, "value": 5}], or an object of columns.'


def read_json(source: Source, options: ReadOptions) -> Content:
    """`source` is UTF-8."""
    found = list(documents(source.data.decode(), source.name))
    if not found:
        raise InputError(f"{source.name} is empty. {_EXPECTED}")
    if len(found) > 1 or (options.format == "jsonl" and isinstance(found[0][0], dict)):
        values, lines = zip(*found, strict=True)
        return _from_list(list(values), Origin(source.name, "line", lines), options)
    document = found[0][0]
    if isinstance(document, dict):
        return _from_object(document, source.name, options)
    if _is_rows(document):
        return Content(_split_table(document[0], document[1:], source.name))
    if isinstance(document, list):
        return _from_list(document, _numbered(source.name, "record", len(document)), options)
    raise InputError(f"{source.name} holds only {shown(document)}. {_EXPECTED}")


def _numbered(file: str, unit: str, count: int) -> Origin:
    return Origin(file, unit, range(1, count + 1))


def _is_records(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and isinstance(value[0], dict)


def _is_rows(value: Any) -> bool:
    """Whether this is a list of rows, of which the first names the columns."""
    first = value[0] if isinstance(value, list) and value else None
    return isinstance(first, list) and set(map(type, first)) == {str}


def _from_list(records: list[Any], origin: Origin, options: ReadOptions) -> Content:
    for row, record in enumerate(records):
        if not isinstance(record, dict):
            raise InputError(f"{origin.place(row)}: {shown(record)} is not an object. {_EXPECTED}")
    table = JsonRecords(records, origin)
    children = _children_field(table, options)
    if children is None:
        _refuse_other_nesting(table, options)
        return Content(table)
    try:
        nodes, parents = unnest(records, children)
    except InputError as error:
        raise InputError(f"{origin.file}: {error}") from None
    nested = JsonRecords(nodes, _numbered(origin.file, "object", len(nodes)))
    if (
        options.children is None
        and (other := nesting_field(nested))
        and folded(other) == "children"
    ):
        raise InputError(
            f"{origin.file} has both {shown(children)} and {shown(other)}. Spell them alike."
        )
    return Content(nested, parents)


def _refuse_other_nesting(table: Table, options: ReadOptions) -> None:
    """One object that holds others like it is a tree in some other form, and no list of one."""
    if len(table) != 1 or options.parent is False:
        return
    for name, cell in table.record(0).items():
        if (
            isinstance(cell, dict)
            and cell
            and (name == "children" or set(cell) <= set(table.names))
        ):
            raise InputError(
                f"{table.origin.file}: the field {shown(name)} seems to hold a part of a tree. "
                'Give each node a list "children", or an "id" and a "parent".'
            )


def _children_field(table: Table, options: ReadOptions) -> str | None:
    """The field that nests items. One that seems to, under another name, is not passed over."""
    if options.children is not None:
        return table.resolve(options.children)
    name = next((each for each in table.names if each.casefold() == "children"), None)
    lists = [cell for cell in table.column(name).cells if isinstance(cell, list)] if name else []
    if lists and (any(map(_is_records, lists)) or not any(lists)):
        return name
    if options.parent is not None or table.has("parent"):
        return None
    if other := nesting_field(table):
        raise InputError(
            f"{table.origin.file}: the field {shown(other)} seems to hold the children of a "
            f"tree. Say so with {flag('children', shown(other))}, or read only the top level "
            "with --no-parent (parent=False)."
        )
    if lists:
        warn(f"{table.origin.file} was read as a list. For a tree, give each item its parent.")
    return None


def _from_object(document: dict[str, Any], file: str, options: ReadOptions) -> Content:
    tables = [key for key, value in document.items() if _is_records(value)]
    if "nodes" in tables and (links := {"links", "edges"} & set(document)):
        edges = _records(document[min(links)], file, "edge")
        return Content(_records(document["nodes"], file, "node"), edges=edges)
    if options.sheet is not None:
        if options.sheet not in tables:
            raise InputError(
                f"{file} has no list {shown(options.sheet)}. {suggest(options.sheet, tables)}"
            )
        tables = [str(options.sheet)]
    elif any(_is_node(document, key, options) for key in tables):
        return _from_list([document], _numbered(file, "object", 1), options)
    if len(tables) > 1:
        listed = ", ".join(map(shown, tables))
        raise InputError(f"{file} has the lists {listed}. Choose one with {flag('sheet', 'NAME')}.")
    if tables:
        records = document[tables[0]]
        return _from_list(records, _numbered(file, "record", len(records)), options)
    return _from_plain_object(document, file, options)


def _is_node(document: dict[str, Any], key: str, options: ReadOptions) -> bool:
    """Whether an object is the root of the items under `key`, or only wraps them."""
    if key.casefold() == (options.children or "children").casefold():
        return True
    fields = set().union(*(each for each in document[key] if isinstance(each, dict)))
    own = {name: value for name, value in document.items() if name != key}
    # A name alone, with items that nest no further, is the title of a list.
    is_title = all(isinstance(value, str) for value in own.values()) and "id" not in own
    return key in fields or (not is_title and set(own) <= fields)


def _from_plain_object(document: dict[str, Any], file: str, options: ReadOptions) -> Content:
    names, rows = document.get("columns"), document.get("data")
    if isinstance(names, list) and isinstance(rows, list):
        table, labels = _split_table(names, rows, file), document.get("index")
        return Content(_labelled(table, labels) if isinstance(labels, list) else table)
    values = list(document.values())
    if values and all(isinstance(value, list) for value in values):
        return Content(_table_of_columns(document, file))
    if len(values) == 1 and isinstance(values[0], dict) and "children" in values[0]:
        return _from_list(values, _numbered(file, "object", 1), options)
    if (
        len(values) == 1
        and isinstance(values[0], dict)
        and any(map(_is_records, values[0].values()))
    ):
        return _from_object(values[0], file, options)
    if not values:
        raise InputError(f"{file} holds no list of items. {_EXPECTED}")
    if all(isinstance(value, dict) for value in values):
        return Content(_keyed_table(document, file))
    return _from_list([document], _numbered(file, "record", 1), options)


def _keyed_table(document: dict[str, dict[str, Any]], file: str) -> Table:
    """Items under their ids, or what pandas writes by default: columns under row numbers."""
    inner = list(dict.fromkeys(chain.from_iterable(document.values())))
    if inner and all(map(str.isdecimal, inner)) and not all(map(str.isdecimal, document)):
        check_spread(len(document), len(inner), sum(map(len, document.values())), file)
        columns = {name: [cells.get(key) for key in inner] for name, cells in document.items()}
        return _labelled(_table_of_columns(columns, file), inner)
    items = [{"id": key, **fields} for key, fields in document.items()]
    table = _records(items, file, "record")
    if table.has("children") and not table.has("parent"):
        warn(f"{file} was read as a list. For a tree, give each item its parent.")
    doubt = f" Each field of the outer object was taken as an item. {_EXPECTED}"
    table.origin = replace(table.origin, doubt=doubt)
    return table


def _labelled(table: Table, labels: list[Any]) -> Table:
    """The row labels of pandas are a column "index", unless they only count the rows."""
    is_count = list(map(str, labels)) == list(map(str, range(len(table))))
    if is_count or len(labels) != len(table) or table.has("index"):
        return table
    return Overlay(table, {"index": JsonColumn(labels)})


def _table_of_columns(document: dict[str, Any], file: str) -> Table:
    try:
        length = len(Columns(document))
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    columns = {name: JsonColumn(cells) for name, cells in document.items()}
    return Table(columns, length, _numbered(file, "record", length))


def _split_table(names: list[Any], rows: list[Any], file: str) -> Table:
    """Names and rows, as pandas writes them with `orient="split"`."""
    if not all(isinstance(name, str) for name in names) or len(set(names)) < len(names):
        raise InputError(f"{file}: the columns must have distinct names. Rename one.")
    for number, row in enumerate(rows, 1):
        if not isinstance(row, list) or len(row) != len(names):
            raise InputError(f"{file} record {number}: give one value for each of the columns.")
    return _records([dict(zip(names, row, strict=True)) for row in rows], file, "record")


def _records(records: Any, file: str, unit: str) -> Table:
    if not isinstance(records, list):
        raise InputError(f"{file}: the {unit}s are {shown(records)}. {_EXPECTED}")
    return JsonRecords(records, _numbered(file, unit, len(records)))
