"""A plan as a workbook, and the writer of every workbook. Users' text stays text."""

import io
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import chain
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd
from xlsxwriter import Workbook

from evrp.files.store.stamps import stamp
from evrp.network.units import Units
from evrp.results.answer import Answer
from evrp.results.metrics import BEYOND_THE_PAPER, LABELS
from evrp.results.plan import Plan
from evrp.show.display import cautions, gap_for
from evrp.show.usage import described_services, fleet_use

_SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_LINKS = 65_530  # and its limit on a sheet's links
_BREAKS = 1000  # it allows 1,023 page breaks on a sheet
_MONEY = ("cost", "total_cost", "handling_cost", "driving_cost", "fleet_cost")
_TIMES = ("depart", "arrive", "time")  # hours, which a sheet holds as fractions of a day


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


def workbook(plan: Plan) -> bytes:
    units, hubs = plan.instance.units, plan.instance.hubs
    trips, legs = plan.trips, plan.trip_legs
    if units.display_unit == "km":
        trips, legs = trips.drop(columns="miles"), legs.drop(columns="miles")
        if "x" in hubs:
            hubs = hubs.assign(**hubs[["x", "y"]] * units.per_mile).rename(columns={"x": "x_km", "y": "y_km"})
    tables = {
        "services": described_services(plan),
        "shipments": plan.shipments,
        "on_demand": plan.on_demand_reasons,
        "fleet": fleet_use(plan).rename(columns={"on_hand": "vehicles"}),
        "hubs": hubs,
        "routes": plan.routes,
        "trips": trips,
        "trip_legs": legs,
    }
    return book_of(plan, (sheet for title, table in tables.items() for sheet in pages(title, table)), {})


def pages(title: str, table: pd.DataFrame, pages_at: list[int] | None = None) -> Iterator[Sheet]:
    """A table on as many sheets as it needs."""
    for part, first in enumerate(range(0, max(len(table), 1), _SHEET_ROWS), 1):
        yield Sheet(title if part == 1 else f"{title} {part}", table[first : first + _SHEET_ROWS], pages_at)


def blocks(title: str, table: pd.DataFrame) -> tuple[list[Sheet], dict[str, Link]]:
    """Sheets on which each value of the first column begins a page, and a link to each such page."""
    owner = table.iloc[:, 0]
    begins = np.flatnonzero(~owner.duplicated())
    sheets: list[Sheet] = []
    links: dict[str, Link] = {}
    first = 0
    while first < len(table) or not sheets:
        ahead = np.r_[begins[begins > first], len(table)][:_BREAKS]
        last = max(ahead[ahead <= first + _SHEET_ROWS], default=first + _SHEET_ROWS)
        name, own = (
            f"{title} {len(sheets) + 1}" if sheets else title,
            begins[(begins >= first) & (begins < last)],
        )
        rows = (own - first + 1).tolist()
        links |= {key: Link(name, row) for key, row in zip(owner.iloc[own], rows, strict=True)}
        sheets.append(Sheet(name, table.iloc[first:last], rows))
        first = last
    return sheets, links


def book_of(answer: Answer, sheets: Iterable[Sheet], about: dict[str, str]) -> bytes:
    """A summary, which begins with the facts `about` this book, and then the sheets."""
    summary = pd.DataFrame((about | _facts(answer)).items(), columns=["name", "value"])
    stream = io.BytesIO()
    with TemporaryDirectory() as rows, Workbook(stream, {"constant_memory": True, "tmpdir": rows}) as book:
        book.set_properties({"comments": stamp(answer.summary)})
        for sheet in chain([Sheet("summary", summary)], sheets):
            _add_sheet(book, sheet, answer.instance.units)
    return stream.getvalue()


def _facts(plan: Answer) -> dict[str, Any]:
    """The result first. What was asked for yields its name to what came out, so no fact hides another."""
    summary, units = plan.summary, plan.instance.units
    facts = {key: summary[key] for key in ("cost", "lower_bound", "gap")} | {"gap_for": gap_for(plan)}
    facts |= {key: value for key, value in summary.items() if key.startswith(("expected_", "routing_"))}
    facts |= {f"warning {number}": sentence for number, sentence in enumerate(cautions(plan), 1)}
    facts |= {key: summary.get(key) for key in ("status", "seconds", "input_hash")}
    facts |= {"currency": units.currency, "display_unit": units.display_unit}
    figures = {(LABELS | BEYOND_THE_PAPER).get(key, key): value for key, value in plan.metrics.items()}
    figures = dict(
        _in_units(name, value, units) for name, value in (figures | summary.get("parameters", {})).items()
    )
    for name, value in summary["options"].items():
        facts[f"requested_{name}" if name in facts or name in figures else name] = value
    return facts | figures


def _in_units(name: str, value: Any, units: Units) -> tuple[str, Any]:
    if units.display_unit == "km" and name.endswith(("_miles", "(miles)", "_mph")):
        return name.replace("miles", "km").replace("_mph", "_kmh"), value * units.per_mile
    return name.replace("($)", f"({units.currency})"), value


def _add_sheet(book: Workbook, content: Sheet, units: Units) -> None:
    """Row by row, since the book keeps only one row in memory."""
    table, sheet = content.table, book.add_worksheet(content.title)
    literal = book.add_format({"quote_prefix": True})  # so that =1+1 stays text even when it is edited
    money = '"{}"#,##0.00'.format(units.money_prefix.replace('"', '"\\""'))
    formats = dict.fromkeys(_MONEY, money) | dict.fromkeys(_TIMES, "[h]:mm")
    if content.pages_at is not None:
        formats |= dict.fromkeys(["hours", units.display_unit], "0.00")
    styles = [book.add_format({"num_format": formats[name]}) if name in formats else None for name in table]
    columns = [(table[name] / 24 if name in _TIMES else table[name]).tolist() for name in table]
    sheet.freeze_panes(1, 0)
    for column, (name, values) in enumerate(zip(table, columns, strict=True)):
        shown = ["00,000.00"] if name in formats and name not in _MONEY else values[:1000]
        sheet.set_column(column, column, min(max(len(str(value)) for value in [name, *shown]) + 3, 60))
        sheet.write_string(0, column, name, book.add_format({"bold": True}))
    if content.pages_at is not None:
        sheet.autofilter(0, 0, len(table), len(columns) - 1)
        sheet.set_h_pagebreaks([row for row in content.pages_at if row > 1])
        sheet.repeat_rows(0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.hide_gridlines(0)
    for row, values in enumerate(zip(*columns, strict=True), 1):
        for column, value in enumerate(values):
            if isinstance(value, str):
                if value.startswith("<r>") and value.endswith("</r>"):  # whole, it would pass for markup
                    sheet.write_rich_string(row, column, "<", "r", value[2:])
                elif value:
                    sheet.write_string(row, column, value, literal if value[0] in "=+-@" else None)
            elif isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif isinstance(value, Link):
                if row <= _LINKS:
                    sheet.write_url(
                        row, column, f"internal:'{value.sheet}'!A{value.row + 1}", string=str(value)
                    )
                else:
                    sheet.write_string(row, column, str(value))
            elif not pd.isna(value):
                sheet.write_number(row, column, value, styles[column])
