"""Workbooks written by hand, so that a test chooses every byte of a sheet's XML."""

import io
import struct
import zipfile

MAIN = "http://schemas.openxmlformats.org/spreadsheetml/2006/main"
LINKS = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
PACKAGE = "http://schemas.openxmlformats.org/package/2006/relationships"
OPEN_DOCUMENT = " ".join(
    f'xmlns:{name}="urn:oasis:names:tc:opendocument:xmlns:{name}:1.0"'
    for name in ("office", "table", "text")
)
CALC = "urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0"


def archive(members):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as book:
        for name, text in members.items():
            book.writestr(name, text)
    return stream.getvalue()


def link(kind, target):
    return (
        f'<Relationships xmlns="{PACKAGE}">'
        f'<Relationship Id="a" Type="{LINKS}/{kind}" Target="{target}"/></Relationships>'
    )


def xlsx(rows, calculation="", respell=lambda xml: xml):
    """The header "cost" in A1, and these rows."""
    header = '<row r="1"><c r="A1" t="inlineStr"><is><t>cost</t></is></c></row>'
    sheet = f'<worksheet xmlns="{MAIN}"><sheetData>{header}{rows}</sheetData></worksheet>'
    return archive(
        {
            "_rels/.rels": link("officeDocument", "xl/workbook.xml"),
            "xl/workbook.xml": f'<workbook xmlns="{MAIN}" xmlns:r="{LINKS}"><sheets>'
            f'<sheet name="S" sheetId="1" r:id="a"/></sheets>{calculation}</workbook>',
            "xl/_rels/workbook.xml.rels": link("worksheet", "worksheets/one.xml"),
            "xl/worksheets/one.xml": respell(sheet),
        }
    )


def ods_cell(attributes, shown=None):
    text = "" if shown is None else f"<text:p>{shown}</text:p>"
    return f"<table:table-cell {attributes}>{text}</table:table-cell>"


def ods_number(number):
    return ods_cell(f'office:value-type="float" office:value="{number}"', number)


def ods_row(cells, repeats=1):
    repeated = f' table:number-rows-repeated="{repeats}"' * (repeats > 1)
    return f"<table:table-row{repeated}>{cells}</table:table-row>"


def ods(rows):
    """The header "cost" in A1, and these rows."""
    header = ods_row(ods_cell('office:value-type="string"', "cost"))
    return archive(
        {
            "mimetype": "application/vnd.oasis.opendocument.spreadsheet",
            "META-INF/manifest.xml": "<manifest/>",
            "content.xml": f'<office:document-content {OPEN_DOCUMENT} xmlns:calcext="{CALC}">'
            f'<office:body><office:spreadsheet><table:table table:name="S">{header}{rows}'
            "</table:table></office:spreadsheet></office:body></office:document-content>",
        }
    )


def xls(number):
    """The header "cost" in A1 and a number in A2, as BIFF8 records in a compound file."""

    def record(kind, body=b""):
        return struct.pack("<HH", kind, len(body)) + body

    def part(kind, records):
        return record(0x809, struct.pack("<HH12x", 0x600, kind)) + records + record(0x0A)

    def book(offset):
        return part(0x05, record(0x85, struct.pack("<IHBB", offset, 0, 1, 0) + b"S"))

    cells = record(0x204, struct.pack("<4HB", 0, 0, 0, 4, 0) + b"cost")
    cells += record(0x203, struct.pack("<3Hd", 1, 0, 0, number))
    return compound_file((book(len(book(0))) + part(0x10, cells)).ljust(4096, b"\0"))


def compound_file(stream):
    """Sector 0 is the table of sectors, 1 the directory, and 2 to 9 the stream "Workbook"."""

    def entry(name, kind, child, start, size):
        spelled = name.encode("utf-16-le")
        fields = (spelled, len(spelled) + 2, kind, 1, -1, -1, child, start, size)
        return struct.pack("<64sHBB3i36xiQ", *fields)

    header = bytes.fromhex("d0cf11e0a1b11ae1") + struct.pack(
        "<16x5H6x10i", 0x3E, 3, 0xFFFE, 9, 6, 0, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    sectors = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Workbook", 2, -1, 2, len(stream))
    return (
        header.ljust(512, b"\xff") + sectors.ljust(512, b"\xff") + directory.ljust(512, b"\0")
    ) + stream
