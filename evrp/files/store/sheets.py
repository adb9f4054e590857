"""The writer of every workbook. Users' text stays text, and nothing is lost at one of Excel's limits."""

import io
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from tempfile import TemporaryDirectory, gettempdir
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter import Workbook
from xlsxwriter.exceptions import FileCreateError

from evrp.errors import InputError
from evrp.network.units import Units

_SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_LINKS = 65_530  # its limit on a sheet's links
_BREAKS = 1000  # it allows 1,023 page breaks on a sheet
_CELL = 16_000  # characters. It allows 32,767, and counts some characters twice
_PRINTED_CELL = 1000  # characters that a wrapped cell shows within Excel's greatest height of a row
_WIDEST = 45  # characters in a column's width
_PIECE = (
    r"(?s).{1,%d}(?:\Z|(?<=, )|(?<=>))|.{%d}"  # a cell's worth of text, which ends between items if it can
)
_REFUSALS = {-1: "Excel has no room for so many rows or columns", -2: "the text is too long for Excel"}

_MONEY = ("cost", "total_cost", "handling_cost", "driving_cost", "fleet_cost")
_TIMES = ("depart", "arrive", "time")  # hours, held as fractions of a day


@dataclass(frozen=True)
class Sheet:
    """With `pages_at`, the rows that begin a page, a sheet is laid out to be filtered and printed."""

    title: str
    table: pd.DataFrame
    pages_at: list[int] | None = None


@dataclass(frozen=True)
class Link:
    """A cell that leads to a row of a sheet, whose header is row 0."""

    sheet: str
    row: int

    def __str__(self) -> str:
        return f"{self.sheet}, row {self.row + 1}"


def pages(title: str, table: pd.DataFrame, printed: bool = False) -> Iterator[Sheet]:
    """A table on as many sheets as it needs."""
    table = _continued(table, _PRINTED_CELL if printed else _CELL)
    for part, first in enumerate(range(0, max(len(table), 1), _SHEET_ROWS), 1):
        rows = table[first : first + _SHEET_ROWS]
        yield Sheet(title if part == 1 else f"{title} {part}", rows, [] if printed else None)


def blocks(title: str, table: pd.DataFrame) -> tuple[list[Sheet], dict[str, Link]]:
    """Sheets on which each value of the first column begins a page, and a link to each such page."""
    owners = table.iloc[:, 0].to_numpy(object)
    table = _continued(table, _PRINTED_CELL, repeated=1)
    owner = pd.Series(owners[table.index])
    begins = np.flatnonzero(~owner.duplicated())
    sheets: list[Sheet] = []
    links: dict[str, Link] = {}
    first = 0
    while first < len(table) or not sheets:
        ahead = np.r_[begins[begins > first], len(table)][:_BREAKS]
        last = max(ahead[ahead <= first + _SHEET_ROWS], default=first + _SHEET_ROWS)
        name = f"{title} {len(sheets) + 1}" if sheets else title
        own = begins[(begins >= first) & (begins < last)]
        rows = (own - first + 1).tolist()
        links |= {key: Link(name, row) for key, row in zip(owner.iloc[own], rows, strict=True)}
        sheets.append(Sheet(name, table.iloc[first:last], rows))
        first = last
    return sheets, links


def _continued(table: pd.DataFrame, most: int, repeated: int = 0) -> pd.DataFrame:
    """The table with each text of over `most` characters going on in new rows below its own.

    Those rows are otherwise blank, but for the first `repeated` columns. The index gives each row's source.
    """
    table, pieces = table.reset_index(drop=True), {}
    for column, (_, values) in enumerate(table.items()):
        if values.dtype.kind == "O":
            for row, value in enumerate(values.tolist()):
                if isinstance(value, str) and len(value) > most:
                    pieces[row, column] = re.findall(_PIECE % (most, most), value)
    if not pieces:
        return table
    height = np.ones(len(table), np.int64)
    for (row, _), texts in pieces.items():
        height[row] = max(height[row], len(texts))
    source, top = np.arange(len(table)).repeat(height), height.cumsum() - height
    cells = table.to_numpy(object)[source]
    cells[np.diff(source, prepend=-1) == 0, repeated:] = None
    for (row, column), texts in pieces.items():
        cells[top[row] : top[row] + height[row], column] = texts + [None] * (height[row] - len(texts))
    return pd.DataFrame(cells, source, table.columns, object)


def book_of(sheets: Iterable[Sheet], units: Units, comment: str) -> bytes:
    """Rows pass through temporary files, so a full disk can raise an OSError here."""
    stream = io.BytesIO()
    try:
        with TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            book = Workbook(stream, {"constant_memory": True, "tmpdir": folder, "use_zip64": True})
            try:
                book.set_properties({"comments": comment})
                for sheet in sheets:
                    _add_sheet(book, sheet, units)
                book.close()
            finally:
                for sheet in book.worksheets():
                    with suppress(OSError):
                        sheet.row_data_fh.close()
    except (FileCreateError, OSError) as error:
        cause = error.args[0] if isinstance(error, FileCreateError) else error
        raise OSError(cause.errno, f"{cause.strerror}, in the temporary folder {gettempdir()}") from error
    return stream.getvalue()


def _add_sheet(book: Workbook, content: Sheet, units: Units) -> None:
    """Row by row, since the book keeps only one row in memory."""
    table, sheet, printed = content.table, book.add_worksheet(content.title), content.pages_at is not None
    money = '"{}"#,##0.00'.format(units.money_prefix.replace('"', '"\\""'))
    formats = dict.fromkeys(_MONEY, money) | dict.fromkeys(_TIMES, "[h]:mm") | {"share": "0%"}
    if printed:
        formats |= dict.fromkeys(["hours", units.display_unit], "0.00")
    numbers = [book.add_format({"num_format": formats[name]}) if name in formats else None for name in table]
    texts = {  # the quote keeps =1+1 as text even when it is edited
        (quoted, wrapped): book.add_format({"quote_prefix": quoted, "text_wrap": wrapped})
        for quoted, wrapped in ((True, False), (False, True), (True, True))
    }
    heading = book.add_format({"bold": True, "quote_prefix": True})

    def write(row: int, column: int, value: Any) -> int:
        """XlsxWriter's return code, which is 0 unless the cell was cut or left out."""
        if isinstance(value, Link) and row <= _LINKS:
            return sheet.write_url(
                row, column, f"internal:'{value.sheet}'!A{value.row + 1}", None, str(value)
            )
        if isinstance(value, (str, Link)):
            if not (text := str(value)):
                return 0
            style = texts.get((text[0] in "=+-@", printed and len(text) > _WIDEST)) if row else heading
            if text.startswith("<r>") and text.endswith("</r>"):  # whole, it would pass for markup
                return sheet.write_rich_string(row, column, "<", "r", text[2:], *filter(None, [style]))
            return sheet.write_string(row, column, text, style)
        if isinstance(value, bool):
            return sheet.write_boolean(row, column, value)
        if pd.isna(value):
            return 0
        return sheet.write_number(row, column, value / 24 if is_time[column] else value, numbers[column])

    columns, is_time = [values.tolist() for _, values in table.items()], [name in _TIMES for name in table]
    sheet.freeze_panes(1, 0)
    for column, (name, values) in enumerate(zip(table, columns, strict=True)):
        shown = ["000.00" if name in formats and isinstance(v, float) else v for v in values[:1000]]
        width = max(len(str(value)) for value in [name, *shown, *["00,000,000.00"] * (name in _MONEY)])
        sheet.set_column(column, column, min(width, _WIDEST) + 3)
    if content.pages_at is not None:
        sheet.autofilter(0, 0, len(table), len(columns) - 1)
        sheet.set_h_pagebreaks([row for row in content.pages_at if row > 1])
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.hide_gridlines(0)
    for row, values in enumerate([tuple(table), *zip(*columns, strict=True)]):
        for column, value in enumerate(values):
            if code := write(row, column, value):
                raise InputError(
                    f"cannot write row {row + 1:,}, column {column + 1:,} of sheet {content.title}: "
                    f"{_REFUSALS.get(code, f'XlsxWriter gave the code {code}')}. Use the saved CSV files"
                )
