"""A last row that totals the others is no item."""

from __future__ import annotations

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from knapfold.errors import InputError
from knapfold.formats.options import Options, flag
from knapfold.formats.source import warn
from knapfold.formats.spelling import is_number, trim
from knapfold.structures.columns import Column
from knapfold.structures.exact import BadCell, shown
from knapfold.structures.table import Table, folded

_WORD = re.compile(
    r"\b(?:(?:grand|sub|overall|column)[ -]?)?"
    r"(?:totals?|sum|(?:zwischen)?summe|gesamt(?:summe|ergebnis)?|insgesamt|totale|totaal|totalt"
    r"|totaux|somme|suma|summa|soma|razem|celkem|итого|всего|合計|総計|小計|計|合计|总计|합계"
    r"|average|平均)\b"
)
_LOOK_BACK = 10_000
# Small numbers add up by chance. Without a label, it takes this many terms to raise a doubt.
_TERMS_FOR_DOUBT = 6


def without_total_row(table: Table, options: Options) -> Table:
    """Drop a row that is labelled as the total and is the total. Refuse one that may be."""
    if options.total_row == "keep":
        return table
    if options.total_row == "drop" and len(table):
        table = table.take(np.arange(len(table) - 1))
    last = len(table) - 1
    if last < 1:
        return table
    cells = {name: table.column(name).cell(last) for name in table.names}
    links = {folded(str(name)) for name in ("id", "parent", options.id, options.parent) if name}
    amounts = [name for name in cells if _is_amount(cells[name]) and folded(name) not in links]
    labels = [name for name, cell in cells.items() if _has_word(cell)]
    for name in labels:
        _refuse_subtotals(table, name, amounts)
    labels = [name for name in labels if not _recurs(table.column(name))]
    is_labelled = any(_WORD.fullmatch(folded(cells[name]).strip(" :*-=.")) for name in labels)
    if is_labelled and amounts and None not in _sums(table, amounts):
        warn(f"{table.place(last)} totals the others, and was left out.")
        return table.take(np.arange(last))
    if options.total_row is None and (is_labelled or _adds_up(table, cells, amounts, bool(labels))):
        texts = (str(cell) for cell in cells.values() if isinstance(cell, str) or _is_amount(cell))
        raise InputError(
            f"{table.place(last)}: {shown(', '.join(texts))} looks like a row of totals. Say "
            f"whether it is an item with --total-row drop or {flag('total_row', 'keep')}."
        )
    return table


def _is_amount(cell: Any) -> bool:
    if isinstance(cell, str):
        return is_number(cell)
    return hasattr(cell, "real") and not isinstance(cell, bool) and cell == cell


def _is_blank(cell: Any) -> bool:
    return cell is None or (isinstance(cell, str) and not trim(cell))


def _has_word(cell: Any) -> bool:
    return isinstance(cell, str) and bool(_WORD.search(folded(cell[:100])))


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
    if before is not None and amounts and None not in _sums(table, amounts, before + 1):
        raise InputError(
            f"{table.place(last, name)}: {shown(column.cell(last))} totals the rows since "
            f"{table.origin.label(before)}. Remove the subtotals, or take them as items with "
            f"{flag('total_row', 'keep')}."
        )


def _adds_up(table: Table, cells: dict[str, Any], amounts: list[str], has_label: bool) -> bool:
    """One sum is enough in a row that lacks a name. Else every number must be a sum."""
    above = range(min(len(table) - 1, 20))
    lacks_name = any(
        _is_blank(cell) and not any(_is_blank(table.column(name).cell(row)) for row in above)
        for name, cell in cells.items()
        if folded(name) != "parent"
    )
    if has_label or lacks_name:
        return any(terms and terms > 1 for terms in _sums(table, amounts))
    if any(folded(name) == "id" and _is_amount(cell) for name, cell in cells.items()):
        return False
    found = 0
    for terms in _sums(table, amounts):
        if terms is None:
            return False
        found += terms if terms > 1 else 0
    return found >= _TERMS_FOR_DOUBT


def _sums(table: Table, amounts: list[str], first: int = 0) -> Iterator[int | None]:
    return (_terms_summed(table.column(name), first) for name in amounts)


def _terms_summed(column: Column, first: int) -> int | None:
    """How many cells other than 0 the last is the sum of, allowing for rounding, if it is."""
    with suppress(BadCell, OverflowError), np.errstate(all="ignore"):
        numbers = column.numbers()
        units = numbers.units[first:].astype(np.float64)
        terms = int(np.count_nonzero(units[:-1]))
        gap, total = abs(units[:-1].sum() - units[-1]), abs(units[-1])
        rounding = min(terms / 2 + 0.5, total / 200) if numbers.scale > 1 else 0
        if gap <= max(rounding, total * 1e-12):
            return terms
    return None
