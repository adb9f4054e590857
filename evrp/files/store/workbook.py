"""A plan as a workbook, in which users' text stays text."""

import io
import re
from typing import Any

import pandas as pd
from openpyxl import Workbook
from openpyxl.cell import WriteOnlyCell
from openpyxl.styles import Font
from openpyxl.utils import get_column_letter

from evrp.files.store.stamps import stamp
from evrp.network.units import Units
from evrp.results.metrics import LABELS
from evrp.results.plan import Plan
from evrp.show.display import cautions, gap_for
from evrp.show.usage import described_services, fleet_use

_SHEET_ROWS = 1_048_575  # Excel's limit, less the header
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")  # or not kept, as a carriage return
_LIKE_AN_ESCAPE = re.compile("_(?=x[0-9A-Fa-f]{4}_)")  # a spreadsheet reads _x0041_ as A
_MONEY = ("cost", "total_cost")


def workbook(plan: Plan) -> bytes:
    units, hubs = plan.instance.units, plan.instance.hubs
    trips, legs = plan.trips, plan.trip_legs
    if units.display_unit == "km":
        trips, legs = trips.drop(columns="miles"), legs.drop(columns="miles")
        if "x" in hubs:
            hubs = hubs.assign(**hubs[["x", "y"]] * units.per_mile).rename(columns={"x": "x_km", "y": "y_km"})
    tables = {
        "summary": pd.DataFrame(_facts(plan).items(), columns=["name", "value"]),
        "services": described_services(plan),
        "shipments": plan.shipments,
        "on_demand": plan.on_demand_reasons,
        "fleet": fleet_use(plan).rename(columns={"on_hand": "vehicles"}),
        "hubs": hubs,
        "routes": plan.routes,
        "trips": trips,
        "trip_legs": legs,
    }
    book = Workbook(write_only=True)
    book.properties.identifier = stamp(plan.summary)
    for name, table in tables.items():
        for part, first in enumerate(range(0, max(len(table), 1), _SHEET_ROWS), 1):
            sheet = book.create_sheet(name if part == 1 else f"{name} {part}")
            _fill(sheet, table[first : first + _SHEET_ROWS], units)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def _facts(plan: Plan) -> dict[str, Any]:
    """The result first. What was asked for yields its name to what came out, so no fact hides another."""
    summary, units = plan.summary, plan.instance.units
    facts = {key: summary[key] for key in ("cost", "lower_bound", "gap")} | {"gap_for": gap_for(plan)}
    facts |= {f"warning {number}": sentence for number, sentence in enumerate(cautions(plan), 1)}
    facts |= {key: summary.get(key) for key in ("status", "seconds", "input_hash")}
    facts |= {"currency": units.currency, "display_unit": units.display_unit}
    figures = {LABELS.get(key, key): value for key, value in plan.metrics.items()}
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


def _fill(sheet: Any, table: pd.DataFrame, units: Units) -> None:
    money_format = '"{}"#,##0.00'.format(units.money_prefix.replace('"', '"\\""'))

    def cell(value: Any) -> Any:
        if not isinstance(value, str):
            return None if pd.isna(value) else value
        value = _LIKE_AN_ESCAPE.sub("_x005F_", _NOT_XML.sub(lambda found: ascii(found[0])[1:-1], value))
        if not value.startswith(("=", "+", "-", "@", "#")):
            return value or None
        text = WriteOnlyCell(sheet, value)
        text.data_type = "s"  # or =1+1 would be a formula, and #N/A an error
        text.quotePrefix = True  # and it stays text when edited
        return text

    def money(value: float) -> Any:
        amount = WriteOnlyCell(sheet, value)
        amount.number_format = money_format
        return amount

    header = [WriteOnlyCell(sheet, name) for name in table.columns]
    for number, (title, name) in enumerate(zip(header, table.columns, strict=True), 1):
        title.font = Font(bold=True)
        longest = max(len(str(value)) for value in [name, *table[name][:1000]])
        sheet.column_dimensions[get_column_letter(number)].width = min(longest + 3, 60)
    sheet.freeze_panes = "A2"
    sheet.append(header)
    columns = (map(money if name in _MONEY else cell, table[name].tolist()) for name in table.columns)
    for row in zip(*columns, strict=True):
        sheet.append(row)
