"""Read a workbook's sheet as its owner sees it.

Calamine gives values alone: 1.1% arrives as 0.011, and #DIV/0! as an empty cell. For .xlsx
files a pass over the sheet's XML restores both.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import cache
from pathlib import PurePosixPath
from typing import Any
from xml.etree import ElementTree

import numpy as np

from mineopt.errors import InputError
from mineopt.files.table import (
    HEAD,
    MAX_BYTES,
    MAX_CELLS,
    Cells,
    Fit,
    Percent,
    Table,
    fold,
    require_size,
)
from mineopt.model import checks

_ZIP, _OLE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_BUILT_IN_PERCENT = {"9": "0%", "10": "0.00%"}
_MAX_UNPACKED = 4 * MAX_BYTES


def is_workbook(content: bytes) -> bool:
    """Tell a workbook by its first bytes, since file names often mislead."""
    return content.startswith((_ZIP, _OLE))


def read_workbook(name: str, content: bytes, fit: Fit, sheet: str | int | None) -> Table:
    """Return the sheet named, or else the one visible sheet that `fit` accepts."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetVisibleEnum

    try:
        xml = _Xlsx.open(name, content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is None:
            shown = (s.name for s in book.sheets_metadata if s.visible == SheetVisibleEnum.Visible)
            titles = list(shown)
        else:
            titles = [_sheet_named(name, book.sheet_names, sheet)]
        ratings, best = {}, None
        for title in titles:
            if xml:
                require_size(f"{name}, sheet {title!r},", xml.area(title), MAX_CELLS, "cells")
            page = book.get_sheet_by_name(title)
            ratings[title] = fit(_cells(page.to_python(False, HEAD)).tolist())
            if best is None or ratings[title] > ratings[best.name]:
                best = page
        if best is None:
            raise InputError(f"{name} has no visible sheet. Name one with sheet=.")
        if len(fitting := [title for title in titles if ratings[title] == 1]) > 1:
            raise InputError(
                f"{name}: sheets {checks.listing(fitting)} could each hold the table. Choose one, "
                f"as in sheet={fitting[0]!r}, or name a column that only one of them has."
            )
        cells = _cells(best.to_python(skip_empty_area=False))
        if xml:
            cells = xml.restore(best.name, cells)
    except (CalamineError, zipfile.BadZipFile, zlib.error, KeyError, SyntaxError) as error:
        raise InputError(
            f"{name} cannot be opened as a workbook ({error}). "
            "Save it again as .xlsx, without a password."
        ) from None
    origin = f"{name}, sheet {best.name!r}"
    return Table(origin, "workbook", cells, np.arange(1, len(cells) + 1), hides_percent=not xml)


def _sheet_named(name: str, titles: list[str], sheet: str | int) -> str:
    for title in titles:
        if fold(title) == fold(sheet):
            return title
    if isinstance(sheet, int) and 0 <= sheet < len(titles):
        return titles[sheet]
    raise InputError(f"{name} has no sheet={sheet!r}. Its sheets are {checks.listing(titles)}.")


def _cells(rows: list[list[Any]]) -> Cells:
    cells = np.full((len(rows), len(rows[0]) if rows else 0), "", dtype=object)
    for position, row in enumerate(rows):
        cells[position] = [str(c).strip() if type(c) in (str, bool) else c for c in row]
    return cells


class _Xlsx:
    """What an .xlsx file's XML says beyond its values."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self.archive = archive
        targets = {
            link.attrib["Id"]: str(PurePosixPath("/xl", link.attrib["Target"]))[1:]
            for link in self._elements("xl/_rels/workbook.xml.rels", "{*}Relationship")
        }
        self.parts = {
            sheet.attrib["name"]: targets[value]
            for sheet in self._elements("xl/workbook.xml", "{*}sheets/{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id")
        }

    @classmethod
    def open(cls, name: str, content: bytes) -> "_Xlsx | None":
        if not content.startswith(_ZIP):
            return None
        archive = zipfile.ZipFile(io.BytesIO(content))
        unpacked = sum(part.file_size for part in archive.infolist())
        require_size(name, unpacked, _MAX_UNPACKED, "bytes once unpacked")
        return cls(archive) if "xl/workbook.xml" in archive.namelist() else None

    def area(self, title: str) -> int:
        """Count the cells up to the last one in use, all of which calamine would allocate."""
        with self.archive.open(self.parts[title]) as part:
            corner = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', part.read(4096))
        return (_column(corner[1]) + 1) * int(corner[2]) if corner else 0

    def restore(self, title: str, cells: Cells) -> Cells:
        """Mark the percentages, and put back errors and formulas that were never calculated."""
        styles = b"|".join(self._percent_styles()) or b"none"
        percent = re.compile(rb'c (?=[^>]*\bs="(?:%b)")[^>]*\br="([A-Z]+)(\d+)"' % styles)
        broken = re.compile(
            rb'<c (?=[^>]*\br="([A-Z]+)(\d+)")(?:[^>]*\bt="e"[^>]*>(?:<f[^<]*(?:</f>)?)?<v>([^<]*)'
            rb'|(?![^>]*\bt="str")[^>]*><f[^<]*(?:</f>)?(?:<v ?/>|<v></v>)?</c>)'
        )
        for chunk in self._chunks(title):
            for letters, number in percent.findall(chunk) if styles != b"none" else ():
                at = int(number) - 1, _column(letters)
                inside = at[0] < cells.shape[0] and at[1] < cells.shape[1]
                if inside and isinstance(cells[at], int | float):
                    cells[at] = Percent(float(f"{100 * cells[at]:.15g}"))
            for letters, number, error in (
                broken.findall(chunk) if b"<f" in chunk or b't="e"' in chunk else ()
            ):
                at = int(number) - 1, _column(letters)
                if any(extra := np.maximum(np.add(at, 1) - cells.shape, 0)):
                    cells = np.pad(cells, [(0, extra[0]), (0, extra[1])], constant_values="")
                cells[at] = error.decode() or "#UNCALCULATED FORMULA!"
        return cells

    def _percent_styles(self) -> Iterator[bytes]:
        if "xl/styles.xml" not in self.archive.namelist():
            return
        codes = _BUILT_IN_PERCENT | {
            code.attrib["numFmtId"]: code.attrib["formatCode"]
            for code in self._elements("xl/styles.xml", "{*}numFmts/{*}numFmt")
        }
        for number, style in enumerate(self._elements("xl/styles.xml", "{*}cellXfs/{*}xf")):
            # A quoted or escaped % is a mere label, and does not scale the number.
            if "%" in re.sub(r'"[^"]*"|[\\_*].', "", codes.get(style.get("numFmtId", ""), "")):
                yield b"%d" % number

    def _chunks(self, title: str) -> Iterator[bytes]:
        """Yield a sheet's XML in whole rows, a few megabytes at a time."""
        with self.archive.open(self.parts[title]) as part:
            rest = b""
            while more := part.read(4_000_000):
                chunk, _, rest = (rest + more).rpartition(b"row>")
                yield chunk

    def _elements(self, part: str, path: str) -> list[ElementTree.Element]:
        return ElementTree.fromstring(self.archive.read(part)).findall(path)


@cache
def _column(letters: bytes) -> int:
    return sum((code - ord("A") + 1) * 26**place for place, code in enumerate(letters[::-1])) - 1
