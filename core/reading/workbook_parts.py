"""What calamine does not tell of a workbook: its system of dates, and an OpenDocument sheet's merged cells."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

Range = tuple[tuple[int, int], tuple[int, int]]  # the first and the last cell's row and column

_1904 = 1462.0  # 1 January 1904, as a serial of the usual system
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_SIGNS = {
    "xl/workbook.xml": rb"""date1904\s*=\s*["'](1|true)""",
    "xl/workbook.bin": rb"(?s)\A.{0,400}?\x99\x01.[%b]" % re.escape(bytes(range(1, 256, 2))),  # BrtWbProp's first bit
    "content.xml": rb"""null-date[^>]*date-value\s*=\s*["']1904""",
}


def day_zero(path: Path) -> float:
    """The date that a bare 0 stands for. Workbooks from older Macs count from 1904."""
    if not zipfile.is_zipfile(path):
        record = re.search(
            rb"(?s)\x09\x08[\x08\x10]\x00.{2}\x05\x00.*?\x22\x00\x02\x00([\x00\x01])\x00", path.read_bytes()
        )
        return _1904 if record and record[1] == b"\x01" else 0.0
    with zipfile.ZipFile(path) as archive:
        parts = _SIGNS.keys() & set(archive.namelist())
        return _1904 if any(re.search(_SIGNS[part], archive.read(part)) for part in parts) else 0.0


def merged_in_open_document(path: Path, sheet: str) -> Iterator[Range]:
    with zipfile.ZipFile(path) as archive:
        content = archive.read("content.xml") if "content.xml" in archive.namelist() else b""
    if b"-spanned=" not in content:
        return
    tables = (table for table in ElementTree.fromstring(content).iter(f"{_TABLE}table"))
    for table in (table for table in tables if table.get(f"{_TABLE}name") == sheet):
        row = 0
        for line in table.iter(f"{_TABLE}table-row"):
            place = 0
            for cell in line:
                rows, columns = (int(cell.get(f"{_TABLE}number-{each}-spanned", 1)) for each in ("rows", "columns"))
                if rows * columns > 1:
                    yield (row, place), (row + rows - 1, place + columns - 1)
                place += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            row += int(line.get(f"{_TABLE}number-rows-repeated", 1))


def without_formats(path: Path) -> io.BytesIO | None:
    """A copy of an xlsx workbook in which every date is the number beneath it."""
    if not zipfile.is_zipfile(path):
        return None
    with zipfile.ZipFile(path) as archive, zipfile.ZipFile(copy := io.BytesIO(), "w") as bare:
        if "xl/styles.xml" not in archive.namelist():
            return None
        for name in set(archive.namelist()) - {"xl/styles.xml"}:
            bare.writestr(name, archive.read(name))
    copy.seek(0)
    return copy
