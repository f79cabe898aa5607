"""What a column of text means: numbers, truth values, dates, or names."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import field
from decimal import Decimal
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from knapfold.formats.cells import Cells, Digits
from knapfold.formats.decimals import as_values, combine
from knapfold.formats.spelling import Spelling, is_number, point_out_lookalikes, spell, tidy, trim
from knapfold.runtime.deferred import dataclass, pattern
from knapfold.structures.columns import Column, Keys, Positions
from knapfold.structures.exact import (
    BadCell,
    Ratio,
    mask_or_none,
    over_one_scale,
    shown,
    text_ratio,
    to_numbers,
)
from knapfold.structures.numbers import Numbers
from knapfold.structures.shape import NULL_SPELLINGS

_NO_NUMBER = NULL_SPELLINGS - {"#n/a"}
_TRUTHS = {"true": True, "false": False, "": None}
_INTEGER = pattern(r"0|-?[1-9][0-9]{0,99}")
_PADDED = pattern(r"0[0-9]")
_CELLS_FOR_A_HINT = 2000
_SAY_THE_MARK = 'Give the decimal mark with --decimal "." or --decimal "," (decimal= in Python).'


class Unclear(BadCell):
    """A cell that is surely a number, though not surely which."""


@dataclass
class Notation:
    """How one file writes numbers and dates."""

    decimal: str | None = None
    """The decimal mark, where it is known."""
    day_first: bool | None = None
    usual: str = "."
    """The mark that goes with the file's delimiter."""
    witnesses: list[TextColumn] = field(default_factory=list)
    """The columns that may show the mark to one that does not."""

    def settle(self, example: Spelling, looks_grouped: bool) -> str | None:
        """The mark of a column in which every cell is like 1.234, or like 1,234, if it is safe."""
        separator, other = ",." if "," in example.digits else ".,"
        seen = {column.shown_mark for column in self.witnesses if column.is_witness} - {None}
        if seen == {self.usual}:
            return self.usual
        if seen:
            return separator if seen == {separator} and not looks_grouped else None
        if looks_grouped or example.hints_at_point or example.hints_at_comma:
            return other if other == self.usual else None
        return "." if separator == self.usual == "." else None


def _remedy_for(text: str) -> str:
    if text.startswith("="):
        return "The formula was never computed: open the file in a spreadsheet, and save it."
    return "Write it without the % sign, in the unit that your limits use." * ("%" in text)


class TextColumn(Column):
    def __init__(self, cells: Cells, notation: Notation) -> None:
        self._text, self._notation = cells, notation

    def __getstate__(self) -> dict[str, Any]:
        return {"_text": self._text, "_notation": self._settled}

    def __len__(self) -> int:
        return len(self._text)

    def cell(self, row: int) -> str:
        return self._text[row]

    def texts(self) -> list[Any]:
        return list(self._text)

    def is_blank(self) -> bool:
        return bool(self._text.empty().all()) or not any(map(trim, self._text))

    def take(self, positions: Positions) -> Column:
        return TextColumn(self._text.take(positions), self._settled)

    @cached_property
    def _settled(self) -> Notation:
        """What the whole column shows, which a part of it may not."""
        from knapfold.structures import moments

        day_first = self._notation.day_first
        if day_first is None and moments.begins_with_moment(map(trim, self._text)):
            day_first = moments.find_day_first(self._tidied())
        return Notation(self._mark if self.looks_numeric else None, day_first, usual="")

    def _tidied(self) -> list[str]:
        return list(map(tidy, self._text))

    @cached_property
    def _digits(self) -> Digits:
        return self._text.digits()

    @cached_property
    def looks_numeric(self) -> bool:
        """Whether the first cells are mostly numbers, which is far cheaper to tell than all."""
        filled = [text for text in self._head() if text.casefold() not in _NO_NUMBER]
        return 2 * sum(map(is_number, filled)) >= len(filled)

    @cached_property
    def is_witness(self) -> bool:
        """Whether this may show the decimal mark to others. The month 01.2024 does not."""
        return self.looks_numeric and not any(map(_PADDED.match, self._head()))

    def _head(self) -> list[str]:
        return [trim(self._text[row]) for row in range(min(len(self), 50))]

    def _marked(self) -> Iterator[Spelling]:
        """The numbers that have a point or a comma in them."""
        digits = self._digits
        if digits.are_integers:
            return
        is_marked = (digits.mark > 0) | ~(digits.is_plain | digits.is_empty)
        for mark in b".,":
            # Of the plain cells like 1.234, which fit either reading, one is as good as all.
            alike = digits.is_plain & (digits.mark == mark) & (digits.places == 3)
            if alike.any():
                sizes = np.abs(digits.units)
                alike &= ~digits.is_padded & (sizes >= 10**3) & (sizes < 10**6)
                alike[alike.argmax()] = False
                is_marked &= ~alike
        for spelling in (spell(self._text[int(row)]) for row in np.flatnonzero(is_marked)):
            if spelling and ("." in spelling.digits or "," in spelling.digits):
                yield spelling

    @cached_property
    def shown_mark(self) -> str | None:
        """The decimal mark, if some cell can be read with only one."""
        return next((each.marks for each in self._marked() if len(each.marks) == 1), None)

    @cached_property
    def _mark(self) -> str | None:
        if known := self._notation.decimal or self.shown_mark:
            return known
        doubtful = [each for each in self._marked() if each.marks]
        separators = {"," if "," in each.digits else "." for each in doubtful}
        if len(separators) != 1:
            return None if separators else "."
        return self._notation.settle(doubtful[0], self._looks_grouped())

    def _looks_grouped(self) -> bool:
        """Whether it has both 950 and 1.200. As decimals, they would be 950.000 or else 1.2."""
        spellings = filter(None, map(spell, islice(self._text, _CELLS_FOR_A_HINT)))
        numbers = {each.digits for each in spellings if each.digits != "0"}
        whole = set(filter(str.isdigit, numbers))
        is_small = bool(whole) and max(map(len, whole)) <= 3
        return is_small and any(each.endswith("0") for each in numbers - whole)

    def numbers(self) -> Numbers:
        """Plain cells are read all at once, and the others one by one."""
        digits = self._digits
        if not digits.is_plain.any() and (truths := self._truths()):
            return to_numbers(truths, allow_missing=True)
        if digits.are_integers:
            return Numbers(digits.units)
        is_plain = digits.is_plain & ((digits.mark == 0) | (digits.mark == ord(self._mark or "\0")))
        others = np.flatnonzero(~(is_plain | digits.is_empty))
        return combine(digits, is_plain, others, over_one_scale(self._ratios(others)))

    def _ratios(self, rows: Positions) -> list[Ratio | None]:
        known: dict[str, Ratio | None] = {}
        ratios: list[Ratio | None] = []
        currencies: set[str] = set()
        for text in self._text.take(rows):
            if text not in known:
                try:
                    known[text] = self._ratio(text, currencies)
                except BadCell as fault:
                    raise type(fault)(
                        fault.complaint, fault.remedy, int(rows[len(ratios)])
                    ) from None
            ratios.append(known[text])
        return ratios

    def _ratio(self, text: str, currencies: set[str]) -> Ratio | None:
        spelling = spell(text)
        if spelling is None or not spelling.marks:
            if trim(text).casefold() in _NO_NUMBER:
                return None
            raise BadCell(f"{shown(text)} is not a number", _remedy_for(text))
        currencies.add(spelling.currency)
        if len(signs := sorted(currencies - {""})) > 1:
            complaint = f"{shown(text)} mixes the currencies {' and '.join(signs)} in one column"
            raise Unclear(complaint, "Convert them to one.")
        return text_ratio(self._plain(text, spelling))

    def _plain(self, text: str, spelling: Spelling) -> str:
        if self._mark is None and (point := spelling.plain(".")) != spelling.plain(","):
            readings = " or ".join(map(str, (point, spelling.plain(","))))
            raise Unclear(f"{shown(text)} may be {readings}", _SAY_THE_MARK)
        plain = spelling.plain(self._mark or ".")
        if plain is None:
            raise Unclear(
                f'{shown(text)} is not a number where the decimal mark is "{self._mark}"',
                "Write all the numbers of the column in one way.",
            )
        return plain

    def integer_keys(self) -> Numbers | None:
        if not all(map(_INTEGER.fullmatch, filter(None, map(trim, islice(self._text, 10))))):
            return None
        digits = self._digits
        if not ((digits.is_plain & (digits.mark == 0) & ~digits.is_padded) | digits.is_empty).all():
            return None
        return Numbers(digits.units, missing=mask_or_none(digits.is_empty))

    def distinct_keys(self) -> Keys | None:
        is_text = len(self) and not _INTEGER.fullmatch(trim(self._text[0]))
        return self._text if is_text and self._text.are_distinct_names() else None

    def keys(self) -> list[Any]:
        """Integers if all are, and would be written back the same. Else the text."""
        texts = self._tidied()
        if all(map(_INTEGER.fullmatch, filter(None, texts))):
            return [int(text) if text else None for text in texts]
        return [text or None for text in texts]

    def keys_at(self, positions: Positions) -> list[Any]:
        """Keys owe nothing to the notation, which `take` would have to settle."""
        return TextColumn(self._text.take(positions), self._notation).keys()

    def rows_of_text(self, rows: range) -> Sequence[int]:
        positions = np.arange(rows.start, rows.stop, rows.step)
        digits = self._text.take(positions).digits()
        return list(positions[~(digits.is_plain | digits.is_empty)].tolist())

    def values(self) -> list[Any]:
        numbers = self._numbers_if_all()
        if numbers is not None:
            return as_values(numbers)
        return self._truths() or [text or None for text in self._tidied()]

    def _truths(self) -> list[bool | None] | None:
        if all(trim(text).casefold() in _TRUTHS for text in self._text):
            return [_TRUTHS[trim(text).casefold()] for text in self._text]
        return None

    def _numbers_if_all(self) -> Numbers | None:
        """None for a column of text, or of codes such as 007."""
        if not self.looks_numeric or any(each is not None for each in self._truths() or ()):
            return None
        try:
            numbers = self.numbers()
        except BadCell as fault:
            if isinstance(fault, Unclear):
                raise
            return None
        is_suspect = (self._digits.is_padded | ~self._digits.is_plain) & (self._digits.mark == 0)
        suspects = self._text.take(np.flatnonzero(is_suspect))
        is_code = any(_PADDED.match(text) and text.isdigit() for text in map(trim, suspects))
        is_empty = numbers.missing is not None and numbers.missing.all()
        return None if is_code or is_empty else numbers

    def labels(self) -> list[Any]:
        """Values, unless that would make one group of two, as of the sections 1.1 and 1.10."""
        try:
            values = self.values()
        except Unclear:
            return self.keys()
        spellings = zip(values, map(trim, self._text), strict=True)
        decimals = {pair for pair in spellings if isinstance(pair[0], Decimal)}
        return self.keys() if len(decimals) > len(dict(decimals)) else point_out_lookalikes(values)

    def moments(self) -> Numbers | None:
        from knapfold.structures import moments

        if not moments.begins_with_moment(map(trim, self._text)):
            return None
        return moments.to_moments(self._tidied(), self._notation.day_first)
