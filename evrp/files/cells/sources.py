"""Tables out of CSV text, workbook sheets and DataFrames."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Collection, Hashable, Iterable, Sequence
from itertools import chain, islice, zip_longest
from pathlib import Path
from typing import Any

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.decoding import read_bytes, read_texts, refuse_large
from evrp.files.cells.headers import REQUIRED, column_name, header_score, squeeze
from evrp.files.cells.table import Report, Table, build_table, some, tidy

_HEADER_WITHIN = 50  # rows
_UNCALCULATED = re.compile(rb"</f>(?!<v>[^<])")
_SEPARATORS = ",;\t|"


def find_files(folder: Path, kinds: Collection[str], report: Report) -> dict[str, Path]:
    """The text file of each kind that a folder has, in any letter case."""
    try:
        paths = [path for path in sorted(folder.iterdir()) if not path.name.startswith((".", "~$"))]
    except OSError as error:
        raise InputError(f"cannot read the folder {folder}: {error.strerror}") from None
    tables = [path for path in paths if path.suffix.lower() in {".csv", ".tsv", ".txt", ".toml"}]
    stems = {path.name: re.sub(r"(?i)(\.(csv|tsv|txt|toml))+$", "", path.name) for path in tables}
    found = _match(stems, kinds, str(folder))
    unused = [path.name for path in paths if path.suffix.lower() in {".csv", ".tsv", ".toml", ".xlsx"}]
    if unused := [name for name in unused if name not in found.values()]:
        report.notes.append(f"files not used: {some(unused)}")
    return {kind: folder / name for kind, name in found.items()}


def _match(stems: dict[str, str], kinds: Collection[str], place: str) -> dict[str, str]:
    found = {}
    for kind in kinds:
        names = [
            name for name, stem in stems.items() if squeeze(stem).rstrip("s") == squeeze(kind).rstrip("s")
        ]
        names = [
            name for name in names if name == f"{kind}.{'toml' if kind == 'parameters' else 'csv'}"
        ] or names
        if len(names) > 1:
            raise InputError(f"{place}: {some(names)} could each be the {kind} table: keep one")
        if names:
            found[kind] = names[0]
    return found


def tables_from_files(files: dict[str, Path], encoding: str | None, report: Report) -> dict[str, Table]:
    """The table in each file. One that cannot be made out is left out, and its problems are in `report`."""
    texts, tables = read_texts(files.values(), encoding, report), {}
    for kind, path in files.items():
        if path in texts:
            with report.collecting():
                tables[kind] = _table_from_text(kind, path.name, texts[path], report)
    return tables


def _table_from_text(kind: str, source: str, text: str, report: Report) -> Table:
    """Split on the separator that makes the most sense of the first rows."""
    start = text[:100_000]

    def sense(separator: str) -> tuple[int, int]:
        rows = list(islice(_reader(start, separator), _HEADER_WITHIN))
        header: list[str] = max(rows, key=lambda row: header_score(kind, row), default=[])
        return header_score(kind, header), len(header)

    separator = max(_SEPARATORS, key=sense)
    rows: list[list[str]] = []
    spill = None
    reader = _reader(text, separator)
    try:
        rows.extend(reader)
    except csv.Error:
        spill = len(rows)
    if reader.line_num > len(rows) and spill is None and text.count('"') % 2:
        spill = next((at for at, row in enumerate(rows) if re.search("[\r\n]", "".join(row))), None)
    if spill is not None:
        raise InputError(f"{source}, row {spill + 1}: a quotation mark is never closed: close or remove it")
    return _table_from_rows(kind, source, rows, separator, report)


def _reader(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)


def tables_from_workbook(path: Path, kinds: Collection[str], report: Report) -> dict[str, Table]:
    """The sheets that are named after `kinds`. Formulas give the values that were last saved."""
    import openpyxl  # slow to import, and most instances are folders

    data = io.BytesIO(read_bytes(path))
    try:
        with zipfile.ZipFile(data) as archive, warnings.catch_warnings(action="ignore"):
            refuse_large(sum(item.file_size for item in archive.infolist()), f"{path.name} once unpacked")
            book = openpyxl.load_workbook(data, read_only=True, data_only=True)
            names = _match({name: name for name in book.sheetnames}, kinds, path.name)
            sheets = {kind: _sheet_rows(book[name]) for kind, name in names.items()}
            parts = (archive.read(part) for part in archive.namelist() if "worksheets/" in part)
            if any(_UNCALCULATED.search(part) for part in parts):
                typed = openpyxl.load_workbook(data, read_only=True)
                for name in names.values():
                    _refuse_uncalculated(f"{path.name}, sheet {name}", typed[name], book[name], report)
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise InputError(
            f"{path} cannot be opened as a workbook ({error}): save it as .xlsx with no password"
        ) from None
    if unused := [name for name in book.sheetnames if name not in names.values()]:
        report.notes.append(f"sheets not used: {some(unused)}")
    tables = {}
    for kind in ("hubs", "demand"):
        if kind not in sheets:
            report.problems.append(
                f"{path.name} has no sheet named {kind}, only {some(book.sheetnames)}: add it"
            )
    for kind, rows in sheets.items():
        if kind in ("hubs", "demand") or any(tidy(cell) != "" for row in rows for cell in row):
            with report.collecting():
                tables[kind] = _table_from_rows(
                    kind, f"{path.name}, sheet {names[kind]}", rows, "sheet", report
                )
    return tables


def _sheet_rows(sheet: Any) -> list[list[Any]]:
    sheet.reset_dimensions()  # some programs record a wrong size
    rows = [[_shown(cell) for cell in row] for row in sheet.iter_rows()]
    for row in rows:
        while row and row[-1] is None:
            row.pop()
    return rows


def _refuse_uncalculated(source: str, typed: Any, saved: Any, report: Report) -> None:
    """A formula that a script wrote has no value yet, and would pass for a blank."""
    typed.reset_dimensions()
    pairs = zip(chain.from_iterable(typed.iter_rows()), chain.from_iterable(saved.iter_rows()), strict=True)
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


def _table_from_rows(
    kind: str, source: str, rows: Sequence[list[Any]], dialect: str, report: Report
) -> Table:
    filled = (at for at, row in enumerate(rows) if any(tidy(cell) != "" for cell in row))
    first = list(islice(filled, _HEADER_WITHIN))
    if not first:
        raise InputError(
            f"{source} is empty: it needs the header {','.join(role[0] for role in REQUIRED[kind])}"
        )
    # A title such as "Route" may look like a header; the real one is then the later row.
    at = max(
        first, key=lambda at: (header_score(kind, rows[at]), len(REQUIRED[kind]) == 1 and _is_stops(rows[at]))
    )
    if above := [number + 1 for number in first if number < at]:
        report.notes.append(f"{source}: rows above the header not used: {some(above)}")
    columns = {position: cells[1:] for position, cells in enumerate(zip_longest(*rows[at:], fillvalue=""))}
    body = pd.DataFrame(columns, range(at + 2, len(rows) + 1), dtype=object)
    return build_table(kind, source, rows[at], body, dialect, report)


def _is_stops(row: Iterable[Any]) -> bool:
    return any(str(cell).strip().casefold() == "stops" for cell in row)


def table_from_frame(kind: str, frame: Any, report: Report) -> Table:
    """Rows are named by their position, from 0. An index with a column's name counts as that column."""
    if isinstance(frame, pd.Series):
        frame = frame.to_frame()
    if not isinstance(frame, pd.DataFrame):
        raise InputError(
            f"{kind} must be a pandas DataFrame, not {type(frame).__name__}: evrp.read opens files"
        )
    levels = [name for name in frame.index.names if name not in frame and column_name(kind, str(name))]
    frame = (frame.reset_index(levels) if levels else frame).reset_index(drop=True)
    header = [name if str(name).strip() else "unnamed" for name in frame.columns]
    body = frame.set_axis(range(len(header)), axis=1)
    for position in body.columns[body.dtypes == "object"]:  # a GIS table may hold lists
        body[position] = body[position].map(lambda cell: cell if isinstance(cell, Hashable) else str(cell))
    return build_table(kind, kind, header, body, ",", report)
