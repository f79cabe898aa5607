"""Cells of an xlsx sheet that hold no value, though calamine gives them as empty or as 0."""

from __future__ import annotations

import html
import io
import re
import zipfile
from xml.etree import ElementTree

_ERROR = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]* t="e"[^>]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]*)')
_FORMULA = re.compile(rb'<c r="([A-Z]+)(\d+)"[^>]*><f[^>]*>([^<]*)(?:</f>)?(?:<v>([^<]*))?')


def valueless_cells(workbook: bytes, sheet: str) -> dict[tuple[int, int], str]:
    """By row and column from 0: each error, such as #DIV/0!, and each formula never computed."""
    if not workbook.startswith(b"PK"):
        return {}
    with zipfile.ZipFile(io.BytesIO(workbook)) as archive:
        member = _member_of(archive, sheet)
        if member is None:
            return {}
        cells = archive.read(member)
        is_from_a_script = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    found = _ERROR.findall(cells) if b't="e"' in cells else []
    formulas = _FORMULA.findall(cells) if is_from_a_script and b"</f>" in cells else []
    # A script cannot compute a formula, and writes 0 or nothing as its result.
    if all(result in (b"", b"0") for *_, result in formulas):
        found += [(column, row, b"=" + text) for column, row, text, _ in formulas]
    return {
        (int(row) - 1, column_number(column) - 1): html.unescape(text.decode())
        for column, row, text in found
    }


def column_number(letters: bytes) -> int:
    """A is 1, and AA is 27."""
    return int(sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters))))


def _member_of(archive: zipfile.ZipFile, sheet: str) -> str | None:
    members = archive.namelist()
    if "xl/_rels/workbook.xml.rels" not in members:
        return None
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {link.get("Id"): link.get("Target", "") for link in links}
    for entry in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
        if entry.get("name") == sheet:
            link = next((value for key, value in entry.items() if key.endswith("}id")), None)
            target = targets.get(link, "")
            member = target[1:] if target.startswith("/") else f"xl/{target}"
            return member if member in members else None
    return None
