"""A grid out of text with commas, semicolons, tabs or bars between its cells."""

import csv
import io
import re
from contextlib import suppress
from itertools import islice
from typing import Any

import pandas as pd

from evrp.errors import InputError
from evrp.files.cells.grid import HEADER_WITHIN, Grid, find_header, grid_from_rows
from evrp.files.cells.headers import header_score
from evrp.files.cells.table import Report

_SEPARATORS = ",;\t|"
_OTHER_FORMATS = {
    "a VRPLIB or TSPLIB file": r"(?m)^\s*((NODE_COORD|EDGE_WEIGHT|DEMAND)_SECTION|DIMENSION\s*:\s*\d+)\s*$",
    "a Solomon file": r"(?m)^\s*NUMBER\s+CAPACITY\s*$",
    "JSON, under a name that does not end in .json": r'\A\s*(\[\s*)?\{\s*"',
}
_LARGE = 100_000  # characters


def grid_from_text(kind: str, source: str, stem: str, text: str, report: Report) -> Grid:
    """Split on the separator that makes the most sense of the first rows."""
    start = text[:_LARGE]
    for name, sign in _OTHER_FORMATS.items():
        if re.search(sign, start):
            raise InputError(
                f"{source} seems to be {name}, and a table is needed: save the {kind} as CSV, with a header "
                "and then a row for each, as in id,x_km,y_km,kg"
            )
    first = {mark: list(islice(_reader(start, mark), HEADER_WITHIN)) for mark in _SEPARATORS if mark in start}

    def sense(separator: str) -> tuple[tuple[int, int], int, int]:
        rows = first[separator]
        header = rows[find_header(kind, rows) or 0]
        alike = sum(len(row) == len(header) for row in rows) if len(header) > 1 else 0
        return header_score(kind, header), alike, len(header)

    first.setdefault(",", list(islice(_reader(start, ","), HEADER_WITHIN)) or [[]])
    separator = max(sorted(first, key=_SEPARATORS.index), key=sense) if len(first) > 1 else ","
    rows = first[separator]
    if len(text) > _LARGE and len(rows) == HEADER_WITHIN and all(rows) and '"' not in text:
        with suppress(pd.errors.ParserError):  # a later row is longer than these
            cells = _plain_cells(text, separator, max(map(len, rows)))
            return grid_from_rows(kind, source, rows, separator, (stem,), report, cells)
    return grid_from_rows(kind, source, _all_rows(source, text, separator), separator, (stem,), report)


def _reader(text: str, separator: str) -> Any:
    return csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)


def _plain_cells(text: str, separator: str, width: int) -> pd.DataFrame:
    """Text with no quotation marks, split many times faster than `csv` can, into categories."""
    return pd.read_csv(
        io.BytesIO(text.encode().replace(b"\r\n", b"\n").replace(b"\r", b"\n")),
        sep=separator,
        names=range(width),
        dtype="category",
        na_filter=False,
        skip_blank_lines=False,
        low_memory=False,
    )


def _all_rows(source: str, text: str, separator: str) -> list[list[str]]:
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
    return rows
