"""Numbers as people write them: decimal commas, thousands separators, currency and minus signs."""

from __future__ import annotations

import re
import unicodedata
from typing import Any, NamedTuple

from knapfold.formats.source import warn
from knapfold.structures.exact import DECIMAL_TEXT, MAX_DIGITS, shown
from knapfold.structures.table import folded

_BLANKS = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\0\u200b\u200e\u200f\ufeff"
_TO_ASCII = {
    **{code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)},  # Full-width forms.
    **dict.fromkeys(map(ord, "\u2212\u2012\u2013\u2014"), ord("-")),
    **dict.fromkeys(map(ord, "\u00a0\u2009\u202f\u3000"), ord(" ")),
    ord("\u2019"): ord("'"),
}
_CODES = (
    "USD|EUR|GBP|JPY|CHF|CAD|AUD|NZD|CNY|INR|BRL|MXN|SEK|NOK|DKK|PLN|CZK|HUF|KRW|ZAR|HKD|SGD|RUB"
    "|UAH|ILS|AED|THB|IDR"
)
# Shift-JIS has the yen sign where ASCII has the backslash.
_SIGNS = r"[A-Z]{0,2}\$|[\\£¥¢฿\u20a0-\u20c0\uffe0\uffe1\uffe5\uffe6円元]"
_CYRILLIC = "руб|грн"  # noqa: RUF001
# These only follow an amount, as TL1 and TRY2 are names.
_SUFFIXES = r"(?<=[0-9] )(?:Ft|lei|TL|TRY|RON)"
_CURRENCY = rf"{_SIGNS}|{_CODES}|{_SUFFIXES}|(?:kr|Rp|{_CYRILLIC})\.?|(?:Fr|Rs|\u0440)\.|zł|Kč"
_NO_CENTS = re.compile(r"(?<=[0-9])([.,])--?")
_ACCOUNTING_ZERO = re.compile(rf"({_CURRENCY}) *-|- *({_CURRENCY})")
_DRESSED = re.compile(
    rf"(?P<open>\()? ?(?P<sign>[-+])? ?(?P<before>{_CURRENCY})? *(?P<inner>[-+(])?"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?P<exponent>[eE][-+]?[0-9]+)?"
    rf"(?P<trailing>-)? ?(?P<after>{_CURRENCY})?(?P<close>\))?"
)
_DIGITS = {
    mark: re.compile(
        r"(?P<whole>[0-9]*"
        rf"|[1-9][0-9]{{0,2}}(?P<group>[{other}' ])[0-9]{{3}}(?:(?P=group)[0-9]{{3}})*"
        r"|[1-9][0-9]?(?:,[0-9]{2})+,[0-9]{3}(?=\.|$))"  # Lakhs and crores.
        rf"(?:[{mark}](?P<fraction>[0-9]*))?"
    )
    for mark, other in (".,", ",.")
}
_POINT_CURRENCIES = {"$", "US$", "£", "¥", "\uffe5", "円", "\\"}


class Spelling(NamedTuple):
    """A number whose points and commas have no meaning yet."""

    sign: str
    digits: str
    exponent: str
    currency: str

    def plain(self, mark: str) -> str | None:
        """As Python spells it, if it is a number when `mark` is the decimal mark."""
        match = _DIGITS[mark].fullmatch(self.digits)
        if match is None or (mark == "," and "," in match["whole"]):
            return None
        whole = re.sub(r"\D", "", match["whole"])
        fraction = f".{match['fraction']}" if match["fraction"] else ""
        text = f"{self.sign}{whole}{fraction}{self.exponent}"
        return text if DECIMAL_TEXT.fullmatch(text) else None

    @property
    def marks(self) -> str:
        """The decimal marks under which this is a number."""
        return "".join(mark for mark in ".," if self.plain(mark))

    @property
    def hints_at_point(self) -> bool:
        """Whether this is like $1,234, in a currency whose users group thousands with commas."""
        return "," in self.digits and self.currency in _POINT_CURRENCIES

    @property
    def hints_at_comma(self) -> bool:
        """Whether this is like 1.234 €, in a currency whose users may group with points."""
        return "." in self.digits and self.currency not in {"", *_POINT_CURRENCIES}


def trim(cell: str) -> str:
    return cell.strip(_BLANKS)


def tidy(cell: str) -> str:
    """Text in one of the forms that look alike, so that names which look the same are the same."""
    text = trim(cell)
    return text if text.isascii() else unicodedata.normalize("NFC", text).replace("\xa0", " ")


def point_out_lookalikes(labels: list[Any]) -> list[Any]:
    """Warn of two names of groups that are probably one, typed in two ways."""
    seen: dict[str, str] = {}
    for label in dict.fromkeys(label for label in labels if isinstance(label, str)):
        if (other := seen.setdefault(folded(label).rstrip("."), label)) != label:
            pair = f"{shown(other)} and {shown(label)}"
            warn(f"{pair} count as two groups. If they are one, spell them alike.")
            break
    return labels


def spell(cell: str) -> Spelling | None:
    """Take the signs off a cell. None if what is left cannot be a number."""
    text = trim(cell)
    if len(text) > 4 * MAX_DIGITS:
        return Spelling("", text, "", "") if text.isascii() and text.isdigit() else None
    text = text if text.isascii() else text.translate(_TO_ASCII)
    # The dash of "12,-" stands for the cents, and is no minus sign.
    match = _DRESSED.fullmatch(_NO_CENTS.sub(r"\g<1>00", text) if "-" in text else text)
    if match is None:
        zero = _ACCOUNTING_ZERO.fullmatch(text)
        return Spelling("", "0", "", zero[1] or zero[2]) if zero else None
    signs = "".join(filter(None, match.group("open", "sign", "inner", "trailing", "close")))
    if signs not in ("", "+", "-", "()") or (match["before"] and match["after"]):
        return None
    sign = "" if signs in ("", "+") else "-"
    currency = match["before"] or match["after"] or ""
    return Spelling(sign, match["digits"], match["exponent"] or "", currency)


def is_note(cell: str) -> bool:
    """Whether this may be a line below a table, such as "Source: the census"."""
    return " " in trim(cell) and not is_number(cell)


def is_number(cell: str) -> bool:
    spelling = spell(cell)
    return spelling is not None and bool(spelling.marks)
