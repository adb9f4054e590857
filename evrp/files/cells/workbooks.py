"""The rows of a workbook's sheets. Formulas give their saved values, and a merged cell fills its rows."""

import io
import re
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
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"


def read_sheets(path: Path, choose: Choice, report: Report) -> dict[str, Rows]:
    """The rows of each chosen sheet. The content says which format it is, whatever the name."""
    data = io.BytesIO(read_bytes(path))
    try:
        if not data.getvalue().startswith(b"PK"):
            return _read_other(path, data, choose, None)
        with zipfile.ZipFile(data) as archive, warnings.catch_warnings(action="ignore"):
            refuse_large(sum(item.file_size for item in archive.infolist()), f"{path.name} once unpacked")
            if {"content.xml", "xl/workbook.bin"} & set(archive.namelist()):
                return _read_other(path, io.BytesIO(data.getvalue()), choose, archive)
            return _read_xlsx(path, data, choose, archive, report)
    except InputError:
        raise
    except Exception as error:  # the libraries have no one error type for a damaged file
        raise InputError(
            f"{path} cannot be opened as a workbook ({error}): save it as .xlsx with no password"
        ) from None


def _read_xlsx(
    path: Path, data: io.BytesIO, choose: Choice, archive: zipfile.ZipFile, report: Report
) -> dict[str, Rows]:
    import openpyxl  # slow to import, and most instances are folders

    parts = [archive.read(part) for part in archive.namelist() if "worksheets/" in part]
    quick = not any(b"mergeCell " in part for part in parts)  # the quick mode cannot see merged cells
    book = openpyxl.load_workbook(data, read_only=quick, data_only=True)
    sheets = {}
    for name in choose([sheet.title for sheet in book.worksheets]):
        rows = [[_shown(cell) for cell in row] for row in _cells(book[name])]
        ranges = [] if quick else book[name].merged_cells.ranges
        sheets[name] = _spread(rows, ((at.min_row - 1, at.max_row - 1, at.min_col - 1) for at in ranges))
    if any(_UNCALCULATED.search(part) for part in parts):
        typed = openpyxl.load_workbook(data, read_only=quick)
        for name in sheets:
            _refuse_uncalculated(f"{path.name}, sheet {name}", typed[name], book[name], report)
    return sheets


def _cells(sheet: Any) -> Iterator[Any]:
    if hasattr(sheet, "reset_dimensions"):
        sheet.reset_dimensions()  # some programs record a wrong size
    return sheet.iter_rows()


def _refuse_uncalculated(source: str, typed: Any, saved: Any, report: Report) -> None:
    """A formula that a script wrote has no value yet, and would pass for a blank."""
    pairs = zip(chain.from_iterable(_cells(typed)), chain.from_iterable(_cells(saved)), strict=True)
    cells = [a.coordinate for a, b in pairs if a.data_type == "f" and b.value is None and b.data_type == "n"]
    if cells:
        report.problems.append(
            f"{source}, cells {some(cells)}: formulas with no saved value: "
            "open and save the workbook in a spreadsheet, or format the cells as text"
        )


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
    sheets = {}
    for name in choose(book.sheet_names):
        sheet = book.get_sheet_by_name(name)
        ranges = [(top, bottom, left) for (top, left), (bottom, _) in sheet.merged_cell_ranges or ()]
        sheets[name] = _spread(sheet.to_python(skip_empty_area=False), ranges or merged.get(name, ()))
    return sheets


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
