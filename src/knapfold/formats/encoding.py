"""Text in any usual encoding, as UTF-8."""

from __future__ import annotations

import codecs
import re
from itertools import islice

from knapfold.errors import InputError
from knapfold.formats.options import flag
from knapfold.formats.source import Source, warn
from knapfold.runtime.deferred import pattern
from knapfold.structures.exact import shown

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
_ASSUMED = {"cp1252": "Windows-1252", "cp932": "Shift-JIS"}
_RIVALS = ["cp1251", "gb18030", "cp949", "cp950", "euc_jp"]
"""Code pages that are too much alike to assume, but must not pass for those above."""

_SAMPLE = 2**16
_CONTROL = bytes([*range(0x09), *range(0x0E, 0x1A), *range(0x1C, 0x20)])
_ACCENTED_LINE = pattern(rb"[^\r\n\x80-\xff]{0,40}+[\x80-\xff][^\r\n]{0,400}")
# Western text has its accents and signs one or two at a time, and never these bytes.
_NOT_WESTERN = pattern(rb"[\x80-\x9f\xa1-\xff]{3}|[\x81-\x83\x86-\x89\x8b\x8d-\x90\x98\x9b\x9d]")
_KANJI_IN_A_WORD = pattern(r"[A-Za-z][^\x00-\x7f]|[^\x00-\x7f][A-Za-z]")
_HALF_A_KANJI = pattern(rb"[\x81-\x90][@\[-`{-~]")
_FENCED = pattern(rb"\s*```[\w-]*[ \t]*(?=[\r\n])(.*[\r\n])```\s*", re.DOTALL)


def as_utf8(source: Source, encoding: str | None = None) -> Source:
    """Valid UTF-8, without a byte-order mark or a Markdown fence around it."""
    data = source.data
    encoding = encoding or _declared(data)
    if encoding is None:
        _refuse_binary(source)
    if encoding or not data.isascii():
        text = _decode(source, encoding) if encoding else _decode_unmarked(source)
        data = text.lstrip("\ufeff").encode(errors="replace")
    if fenced := _FENCED.fullmatch(data):
        data = fenced[1]
    decoded = Source(source.name, data.removesuffix(b"\x1a"))
    if encoding:
        _refuse_binary(decoded)
    return decoded


def _declared(data: bytes) -> str | None:
    """The encoding that a byte-order mark shows, or the zero bytes of UTF-16."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    even, odd = data[0:_SAMPLE:2].count(0), data[1:_SAMPLE:2].count(0)
    if max(even, odd) > min(len(data), _SAMPLE) / 6 and min(even, odd) < max(even, odd) / 10:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _refuse_binary(source: Source) -> None:
    sample = source.data[:_SAMPLE]
    controls = len(sample) - len(sample.translate(None, _CONTROL))
    has_zeros = b"\0" in source.data and b"\0" * 256 in source.data
    if controls > len(sample) / 20 or has_zeros or sample.startswith((b"%PDF", b"\x89PNG")):
        raise InputError(
            f"{source.name} is a binary file, or a damaged one. Give CSV, Excel, Parquet, JSON "
            "or Newick."
        )


def _decode(source: Source, encoding: str) -> str:
    try:
        return source.data.decode(encoding)
    except UnicodeDecodeError as error:
        raise _undecodable(source, error) from None
    except (LookupError, ValueError):
        raise InputError(
            f"{shown(encoding)} is not a text encoding. Give {flag('encoding')} one such as "
            "utf-8, utf-16, cp1252 or shift_jis."
        ) from None


def _undecodable(source: Source, error: UnicodeDecodeError) -> InputError:
    line = source.data.count(b"\n", 0, error.start) + 1
    is_cut = error.end == len(source.data)
    return InputError(
        f"{source.name} line {line}: the byte 0x{source.data[error.start]:02X} is not "
        f"{error.encoding.upper()}{', or the file is truncated' * is_cut}. Save it again as "
        f"UTF-8, or give {flag('encoding', 'NAME')}, such as cp1252, cp932, cp1251 or gbk."
    )


def _decode_unmarked(source: Source) -> str:
    try:
        return source.data.decode()
    except UnicodeDecodeError as error:
        fault = error
    lines = islice(_ACCENTED_LINE.finditer(source.data), 200)
    encoding = _guess(b"\n".join(line[0] for line in lines))
    if encoding not in _ASSUMED:
        raise _undecodable(source, fault)
    text = _decode(source, encoding)
    warn(
        f"{source.name} is not UTF-8, and was read as {_ASSUMED[encoding]}. If names look wrong, "
        f"give {flag('encoding', 'NAME')}."
    )
    return text


def _guess(sample: bytes) -> str | None:
    """The code page of some lines that are not ASCII. None for UTF-8 with stray bytes in it."""
    as_unicode = sample.decode(errors="replace")
    strays = as_unicode.count("\ufffd")
    if sum(not each.isascii() for each in as_unicode) >= 2 * strays:
        return None
    # A few letters are too little for statistics, which take an accent for half of a kanji.
    may_be_western = not _NOT_WESTERN.search(sample)
    if _is_japanese(sample):
        is_in_a_word = may_be_western and _KANJI_IN_A_WORD.search(sample.decode("cp932"))
        return "cp1252" if is_in_a_word and not _HALF_A_KANJI.search(sample) else "cp932"
    if may_be_western:
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=[*_ASSUMED, *_RIVALS]).best()
    return None if best is None else best.encoding


def _is_japanese(sample: bytes) -> bool:
    """Kana and common kanji begin with bytes that the other code pages hardly use."""
    letters = [each for each in sample.decode("cp932", "replace") if not each.isascii()]
    common = sum(0x81 <= each.encode("cp932", "replace")[0] <= 0x98 for each in letters)
    return "\ufffd" not in letters and common > len(letters) / 2
