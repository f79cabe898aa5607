"""Numbers as people write them: decimal commas, thousands separators, currency and minus signs."""

from __future__ import annotations

import unicodedata
from typing import Any

from knapfold.formats.source import warn
from knapfold.runtime.deferred import pattern
from knapfold.runtime.named import NamedTuple
from knapfold.structures.exact import DECIMAL_TEXT, MAX_DIGITS, shown
from knapfold.structures.table import folded

_BLANKS = (
    " \t\n\v\f\r\x1c\x1d\x1e\x1f\x85\xa0\u1680\u2028\u2029\u202f\u205f\u3000\0\u200e\u200f\ufeff"
    + "".join(map(chr, range(0x2000, 0x200C)))
)
"""What Python calls white space, and other characters that cannot be seen."""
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
_BARE = pattern(r"(-?)([0-9]{1,99}(?:[.,][0-9]{1,99})?)")
_PART_OF_A_NUMBER = pattern(r"[-0-9]")
_NO_CENTS = pattern(r"(?<=[0-9])([.,])--?")
_ACCOUNTING_ZERO = pattern(rf"({_CURRENCY}) *-|- *({_CURRENCY})")
_DRESSED = pattern(
    rf"(?P<open>\()? ?(?P<sign>[-+])? ?(?P<before>{_CURRENCY})? *(?P<inner>[-+(])?"
    r"(?P<digits>[0-9.,](?:[0-9.,' ]*[0-9.,])?)(?P<exponent>[eE][-+]?[0-9]+)?"
    rf"(?P<trailing>-)? ?(?P<after>{_CURRENCY})?(?P<close>\))?"
)
_DIGITS = {
    mark: pattern(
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
        if self.digits.isdigit():
            return f"{self.sign}{self.digits}{self.exponent}"
        match = _DIGITS[mark].fullmatch(self.digits)
        if match is None or (mark == "," and "," in match["whole"]):
            return None
        whole = "".join(filter(str.isdigit, match["whole"]))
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
    if bare := _BARE.fullmatch(text):
        return Spelling(bare[1], bare[2], "", "")
    if len(text) > 4 * MAX_DIGITS:
        return Spelling("", text, "", "") if text.isascii() and text.isdigit() else None
    text = text if text.isascii() else text.translate(_TO_ASCII)
    return _undress(text) if _PART_OF_A_NUMBER.search(text) else None


def _undress(text: str) -> Spelling | None:
    # The dash of "12,-" stands for the cents, and is no minus sign.
    with_cents = _NO_CENTS.sub(r"\g<1>00", text) if "-" in text else text
    match = _DRESSED.fullmatch(with_cents)
    if match is None:
        zero = _ACCOUNTING_ZERO.fullmatch(text) if "-" in text else None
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
    if _BARE.fullmatch(cell):
        return True
    spelling = spell(cell)
    return spelling is not None and bool(spelling.marks)
