"""The rows of a workbook's sheets. Formulas give their saved values, and a merged cell fills its rows."""

import io
import re
import struct
import warnings
import zipfile
from collections.abc import Callable, Collection, Iterable, Iterator
from itertools import chain
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from evrp.errors import InputError
from evrp.files.cells.decoding import read_bytes, refuse_large
from evrp.files.cells.table import Report, some

SUFFIXES = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods")

Rows = list[list[Any]]
Choice = Callable[[list[str]], Collection[str]]  # picks the sheets to read, given the names of all
Merged = Iterable[tuple[int, int, int]]  # the first row, the last row and the first column, from 0

_UNCALCULATED = re.compile(rb"</f>(?!<v>[^<])")
_STALE = re.compile(rb'fullCalcOnLoad="(1|true)"')
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 15: "#VALUE!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}

# Records of an .xls file: the start of a sheet, and a typed or computed error with its place and code.
_XLS_SHEET = re.compile(rb"\x09\x08\x10\x00\x00\x06[\x10\x20\x40]\x00")
_XLS_ERROR = re.compile(rb"(?s)\x05\x02\x08\x00(....)..(.)\x01|\x06\x00..(....)..\x02.(.)...\xff\xff")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def read_sheets(path: Path, choose: Choice, report: Report, checked: Collection[str] = ()) -> dict[str, Rows]:
    """The rows of each chosen sheet. The content says which format it is, whatever the name.

    Errors and formulas with no value are reported for the `checked` sheets, or else for all that are read.
    """
    sheets, uncalculated = _sheets(path, choose)
    for name in checked or sheets:
        if cells := uncalculated.get(name):
            report.problems.append(
                f"{path.name}, sheet {name}, cells {some(cells)}: formulas with no saved value: "
                "open and save the workbook in a spreadsheet, or format the cells as text"
            )
        if errors := _name_errors(sheets[name]):
            report.warn(f"{path.name}, sheet {name}: these formulas have failed: {some(errors)}")
    return sheets


def _name_errors(rows: Rows) -> list[str]:
    """Add its address to each error such as #N/A, so that any message about it names the cell."""
    from openpyxl.utils import get_column_letter

    errors = []
    for number, row in enumerate(rows, 1):
        for at, cell in enumerate(row):
            if isinstance(cell, str) and cell in _ERRORS.values():
                row[at] = f"{cell} in cell {get_column_letter(at + 1)}{number}"
                errors.append(row[at])
    return errors


def _sheets(path: Path, choose: Choice) -> tuple[dict[str, Rows], dict[str, list[str]]]:
    """Each chosen sheet's rows, and the addresses of its formulas that have no value."""
    data = io.BytesIO(read_bytes(path))
    try:
        if not data.getvalue().startswith(b"PK"):
            return _read_other(path, data, choose, None), {}
        with zipfile.ZipFile(data) as archive, warnings.catch_warnings(action="ignore"):
            refuse_large(sum(item.file_size for item in archive.infolist()), f"{path.name} once unpacked")
            if {"content.xml", "xl/workbook.bin"} & set(archive.namelist()):
                return _read_other(path, io.BytesIO(data.getvalue()), choose, archive), {}
            return _read_xlsx(data, choose, archive)
    except InputError:
        raise
    except Exception as error:  # the libraries have no one error type for a damaged file
        raise InputError(
            f"{path} cannot be opened as a workbook ({error}): save it as .xlsx with no password"
        ) from None


def _read_xlsx(
    data: io.BytesIO, choose: Choice, archive: zipfile.ZipFile
) -> tuple[dict[str, Rows], dict[str, list[str]]]:
    import openpyxl  # slow to import, and most instances are folders

    parts = [archive.read(part) for part in archive.namelist() if "worksheets/" in part]
    quick = not any(b"mergeCell " in part for part in parts)  # the quick mode cannot see merged cells
    book = openpyxl.load_workbook(data, read_only=quick, data_only=True)
    sheets = {}
    for name in choose([sheet.title for sheet in book.worksheets]):
        rows = [[_shown(cell) for cell in row] for row in _cells(book[name])]
        ranges = [] if quick else book[name].merged_cells.ranges
        sheets[name] = _spread(rows, ((at.min_row - 1, at.max_row - 1, at.min_col - 1) for at in ranges))
    is_stale = any(
        _STALE.search(archive.read(part)) for part in archive.namelist() if part.endswith("workbook.xml")
    )
    if not any(_UNCALCULATED.search(part) or (is_stale and b"</f><v>0</v>" in part) for part in parts):
        return sheets, {}
    typed = openpyxl.load_workbook(data, read_only=quick)
    return sheets, {name: _uncalculated(typed[name], book[name], is_stale) for name in sheets}


def _cells(sheet: Any) -> Iterator[Any]:
    if hasattr(sheet, "reset_dimensions"):
        sheet.reset_dimensions()  # some programs record a wrong size
    return sheet.iter_rows()


def _uncalculated(typed: Any, saved: Any, is_stale: bool) -> list[str]:
    """A formula that a script wrote has no value yet, or a 0 in a workbook that asks to be calculated."""
    pairs = zip(chain.from_iterable(_cells(typed)), chain.from_iterable(_cells(saved)), strict=True)
    empty = (None, 0) if is_stale else (None,)
    return [a.coordinate for a, b in pairs if a.data_type == "f" and b.data_type == "n" and b.value in empty]


def _shown(cell: Any) -> Any:
    """A cell's value, with the leading zeros that a format such as 000 shows."""
    value = cell.value
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, int) and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    return value


def _read_other(
    path: Path, data: io.BytesIO, choose: Choice, archive: zipfile.ZipFile | None
) -> dict[str, Rows]:
    try:
        from python_calamine import CalamineWorkbook
    except ImportError:
        raise InputError(
            f"{path.name} needs a library: run pip install python-calamine, or save it as .xlsx"
        ) from None
    book = CalamineWorkbook.from_filelike(data)
    merged = _merged_in_ods(archive) if archive and "content.xml" in archive.namelist() else {}
    sheets, streams = {}, [] if archive else _XLS_SHEET.split(data.getvalue())[1:]
    for name in choose(book.sheet_names):
        sheet = book.get_sheet_by_name(name)
        ranges = [(top, bottom, left) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()]
        rows = sheet.to_python(skip_empty_area=False)
        if len(streams) == len(book.sheet_names):
            _restore_errors(rows, streams[book.sheet_names.index(name)])
        sheets[name] = _spread(rows, ranges or merged.get(name, ()))
    return sheets


def _restore_errors(rows: Rows, stream: bytes) -> None:
    """Calamine gives an error in an .xls sheet as a blank."""
    for found in _XLS_ERROR.finditer(stream):
        row, column = struct.unpack("<HH", found[1] or found[3])
        if row < len(rows) and column < len(rows[row]) and rows[row][column] == "":
            rows[row][column] = _ERRORS.get((found[2] or found[4])[0], "")


def _merged_in_ods(archive: zipfile.ZipFile) -> dict[str, Merged]:
    """Calamine gives the merged cells of .xls, but not of .ods."""
    content, merged = archive.read("content.xml"), dict[str, Merged]()
    for sheet in ElementTree.fromstring(content).iter(f"{_ODS}table") if b"rows-spanned" in content else ():
        ranges, top = [], 0
        for row in sheet.iter(f"{_ODS}table-row"):
            left = 0
            for cell in row:
                if (height := int(cell.get(f"{_ODS}number-rows-spanned", 1))) > 1:
                    ranges.append((top, top + height - 1, left))
                left += int(cell.get(f"{_ODS}number-columns-repeated", 1))
            top += int(row.get(f"{_ODS}number-rows-repeated", 1))
        merged[sheet.get(f"{_ODS}name", "")] = ranges
    return merged


def _spread(rows: Rows, merged: Merged) -> Rows:
    """Copy each merged cell down its rows, and trim the blanks that end a row."""
    for top, bottom, left in merged:
        for row in rows[top + 1 : bottom + 1]:
            if left < len(row):
                row[left] = rows[top][left]
    for row in rows:
        while row and row[-1] in (None, ""):
            row.pop()
    return rows
