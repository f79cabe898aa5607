"""A row that totals the others is no item, and nor are the notes below a table."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from knapfold.errors import InputError
from knapfold.formats.footing import SAMPLE_ROWS, is_of_several, large_sum, terms_of_sums
from knapfold.formats.options import ReadOptions, flag
from knapfold.formats.source import warn
from knapfold.formats.spelling import is_note, is_number, trim
from knapfold.runtime.deferred import pattern
from knapfold.structures.columns import Column
from knapfold.structures.exact import shown
from knapfold.structures.table import Table, folded

_WORD = pattern(
    r"\b(?:(?:grand|sub|overall|column)[ -]?)?"
    r"(?:totals?|sum|(?:zwischen)?summe|gesamt(?:summe|ergebnis)?|insgesamt|totale|totaal|totalt"
    r"|totaux|somme|suma|summa|soma|razem|celkem|итого|всего|合計|総計|小計|計|合计|总计|합계"
    r"|ergebnis|toplam|összesen|yhteensä|i alt|average|平均)\b"
)
_HINTS = {"all", "alle", "overall", "tous", "todos", "\N{GREEK SMALL LETTER SIGMA}", "∑"}
"""Labels that a total may have, and an item too."""

_LOOK_BACK = 10_000
_FOOT_ROWS = 12
_SECTION_ROWS = 300
_LABEL_COLUMNS = 4
# Small numbers add up by chance. Without a label, it takes this many terms to raise a doubt.
_TERMS_FOR_DOUBT = 6
# Large numbers do not. Sums whose product is this large raise a doubt, whatever stands by them.
_SIZE_FOR_DOUBT = 10_000


def without_total_row(table: Table, options: ReadOptions) -> Table:
    """Drop a row that is labelled as the total and is the total. Refuse one that may be."""
    if options.total_row == "keep":
        return table
    table = _without_notes(table)
    items = _without_summary(_without_first_total(table, options), options)
    if options.total_row == "drop" and items is table:
        items = table.take(np.arange(len(table) - 1))
    items = _without_last_total(items, options)
    _refuse_first_subtotal(items, options)
    return items


def _amounts(cells: dict[str, Any], options: ReadOptions) -> list[str]:
    links = {folded(str(name)) for name in ("id", "parent", options.id, options.parent) if name}
    return [name for name in cells if _is_amount(cells[name]) and folded(name) not in links]


def _quoted(cells: dict[str, Any]) -> str:
    texts = (str(cell) for cell in cells.values() if isinstance(cell, str) or _is_amount(cell))
    return shown(", ".join(texts))


def _without_notes(table: Table) -> Table:
    """Lines of text at the end are no items, if a blank row or a total sets them apart."""
    size, numbers = len(table), table.origin.numbers
    while size > max(2, len(table) - _FOOT_ROWS) and _is_note(table.cells_in(size - 1)):
        size -= 1
    if size == len(table) or numbers is None:
        return table
    is_apart = numbers[size - 2] + 1 == numbers[size - 1] < numbers[size] - 1
    if not (is_apart or any(map(_is_label, table.cells_in(size - 1).values()))):
        return table
    warn(f"{table.place(size)} and any rows below it hold only notes, and were left out.")
    return table.take(np.arange(size))


def _is_note(cells: dict[str, Any]) -> bool:
    filled = [cell for cell in cells.values() if not _is_blank(cell)]
    return len(cells) > len(filled) == 1 and isinstance(filled[0], str) and is_note(filled[0])


def _without_first_total(table: Table, options: ReadOptions) -> Table:
    """Statistics and dashboards often put the total on top."""
    if len(table) < 3 or not _is_labelled(table, 0, options):
        return table
    cells = table.cells_in(0)
    sums = list(
        terms_of_sums(table.take(np.roll(np.arange(len(table)), -1)), _amounts(cells, options))
    )
    if not any(map(is_of_several, sums)):
        return table
    if options.total_row is None:
        if None in sums:
            raise _doubt(table, 0)
        warn(f"{table.place(0)} totals the others, and was left out.")
    return table.take(np.arange(1, len(table)))


def _without_summary(table: Table, options: ReadOptions) -> Table:
    """A total with more rows below it, such as an average or a budget, ends the items."""
    if any(map(_is_label, table.cells_in(len(table) - 1).values() if len(table) else ())):
        return table
    for row in reversed(range(max(2, len(table) - _FOOT_ROWS), len(table) - 1)):
        if not _is_labelled(table, row, options):
            continue
        cells = table.cells_in(row)
        if any(
            map(
                is_of_several,
                terms_of_sums(table.take(np.arange(row + 1)), _amounts(cells, options)),
            )
        ):
            if options.total_row == "drop":
                return table.take(np.arange(row))
            raise InputError(
                f"{table.place(row)}: {_quoted(cells)} totals the rows above, and more rows "
                "follow. Leave it and them out with --total-row drop, or take all as items with "
                f"{flag('total_row', 'keep')}."
            )
    return table


def _without_last_total(table: Table, options: ReadOptions) -> Table:
    last = len(table) - 1
    if last < 1:
        return table
    cells = table.cells_in(last)
    amounts = _amounts(cells, options)
    labels = [name for name, cell in cells.items() if _has_word(cell)]
    for name in labels:
        _refuse_subtotals(table, name, amounts)
    labels = [name for name in labels if not _recurs(table.column(name))]
    if labels and _is_a_parent(table, last, options):
        return table
    is_labelled = any(_is_label(cells[name]) for name in labels)
    if is_labelled and amounts and None not in terms_of_sums(table, amounts):
        warn(f"{table.place(last)} totals the others, and was left out.")
        return table.take(np.arange(last))
    if options.total_row is None and (is_labelled or _adds_up(table, cells, amounts, bool(labels))):
        raise _doubt(table, last)
    return table


def _refuse_first_subtotal(table: Table, options: ReadOptions) -> None:
    """A table may have subtotals and not end in one. The first sums all rows above it."""
    rows = range(2, min(len(table) - 1, _SECTION_ROWS))
    columns = [_words_in(table, rows, name) for name in table.names[:_LABEL_COLUMNS]]
    for row in sorted({row for words in columns for row in words}):
        if _is_a_parent(table, row, options):
            continue
        labels = [words[row] for words in columns if row in words]
        cells = table.cells_in(row)
        sums = list(terms_of_sums(table.take(np.arange(row + 1)), _amounts(cells, options)))
        if any(map(is_of_several, sums)) and (None not in sums or any(map(_is_label, labels))):
            raise InputError(
                f"{table.place(row)}: {_quoted(cells)} totals the rows above it. Remove the "
                f"subtotals, or take them as items with {flag('total_row', 'keep')}."
            )


def _words_in(table: Table, rows: range, name: str) -> dict[int, str]:
    """The cells that have a word for a total. Few columns have any, which one search shows."""
    cells = ((row, table.cell(row, name)) for row in table.rows_of_text(rows, name))
    texts = {row: cell for row, cell in cells if isinstance(cell, str)}
    if not _WORD.search(folded("|".join([text[:100] for text in texts.values()]))):
        return {}
    return {row: text for row, text in texts.items() if _has_word(text)}


def _doubt(table: Table, row: int) -> InputError:
    return InputError(
        f"{table.place(row)}: {_quoted(table.cells_in(row))} looks like a row of totals. Say "
        f"whether it is an item with --total-row drop or {flag('total_row', 'keep')}."
    )


def _is_labelled(table: Table, row: int, options: ReadOptions) -> bool:
    has_label = any(map(_is_label, table.cells_in(row).values()))
    return has_label and not _is_a_parent(table, row, options)


def _is_a_parent(table: Table, row: int, options: ReadOptions) -> bool:
    """A node of a tree may well be called "Total", and hold the sum of its children."""
    parent = options.parent or "parent"
    if not table.has(parent):
        return False
    name = options.id or "id"
    key = table.keys(name)[row] if table.has(name) else row
    named = (str(each).removesuffix(".0") for each in table.keys(parent) if each is not None)
    return str(key) in named


def _is_amount(cell: Any) -> bool:
    if isinstance(cell, str):
        return is_number(cell)
    return hasattr(cell, "real") and not isinstance(cell, bool) and cell == cell


def _is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not trim(cell))


def _has_word(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_WORD.search(folded(cell[:100])))


def _is_label(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_WORD.fullmatch(folded(cell[:100]).strip(" :*-=.")))


def _upwards(column: Column) -> range:
    return range(len(column) - 2, -1, -1)[:_LOOK_BACK]


def _recurs(column: Column) -> bool:
    """Whether the last cell stands further up too, as the name of a firm called Total would."""
    last = column.cell(len(column) - 1)
    return any(column.cell(row) == last for row in _upwards(column))


def _refuse_subtotals(table: Table, name: str, amounts: list[str]) -> None:
    """The last row may total only its section. Then there are more like it, among the items."""
    column, last = table.column(name), len(table) - 1
    before = next((row for row in _upwards(column) if _has_word(column.cell(row))), None)
    if before is not None and amounts and None not in terms_of_sums(table, amounts, before + 1):
        raise InputError(
            f"{table.place(last, name)}: {shown(column.cell(last))} totals the rows since "
            f"{table.origin.label(before)}. Remove the subtotals, or take them as items with "
            f"{flag('total_row', 'keep')}."
        )


def _adds_up(table: Table, cells: dict[str, Any], amounts: list[str], has_label: bool) -> bool:
    """One sum is enough in a row that lacks a name. Else every number must be a sum."""
    above = range(min(len(table) - 1, SAMPLE_ROWS))
    lacks_name = any(
        _is_blank(cell) and not any(_is_blank(table.cell(row, name)) for row in above)
        for name, cell in cells.items()
        if folded(name) != "parent"
    )
    has_hint = any(
        isinstance(cell, str) and folded(cell[:100]) in _HINTS for cell in cells.values()
    )
    if has_label or has_hint or lacks_name:
        return any(map(is_of_several, terms_of_sums(table, amounts)))
    if math.prod({large_sum(table.column(name)) for name in amounts}) >= _SIZE_FOR_DOUBT:
        return True
    if any(folded(name) == "id" and _is_amount(cell) for name, cell in cells.items()):
        return False
    found = 0
    for terms in terms_of_sums(table, amounts):
        if terms is None:
            return False
        found += terms if terms > 1 else 0
    return found >= _TERMS_FOR_DOUBT
