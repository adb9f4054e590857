"""A plan as a workbook, in which users' text stays text."""

import io
from typing import Any

import pandas as pd
from xlsxwriter import Workbook

from evrp.files.store.stamps import stamp
from evrp.network.units import Units
from evrp.results.metrics import LABELS
from evrp.results.plan import Plan
from evrp.show.display import cautions, gap_for
from evrp.show.usage import described_services, fleet_use

_SHEET_ROWS = 1_048_575  # Excel's limit, less the header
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
    stream = io.BytesIO()
    with Workbook(stream, {"in_memory": True}) as book:
        book.set_properties({"comments": stamp(plan.summary)})
        for name, table in tables.items():
            for part, first in enumerate(range(0, max(len(table), 1), _SHEET_ROWS), 1):
                _add_sheet(
                    book, name if part == 1 else f"{name} {part}", table[first : first + _SHEET_ROWS], units
                )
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


def _add_sheet(book: Workbook, title: str, table: pd.DataFrame, units: Units) -> None:
    sheet, bold = book.add_worksheet(title), book.add_format({"bold": True})
    literal = book.add_format({"quote_prefix": True})  # so that =1+1 stays text even when it is edited
    money = book.add_format({"num_format": '"{}"#,##0.00'.format(units.money_prefix.replace('"', '"\\""'))})
    sheet.freeze_panes(1, 0)
    for column, name in enumerate(table.columns):
        values, style = table[name].tolist(), money if name in _MONEY else None
        longest = max(len(str(value)) for value in [name, *values[:1000]])
        sheet.set_column(column, column, min(longest + 3, 60))
        sheet.write_string(0, column, name, bold)
        for row, value in enumerate(values, 1):
            if isinstance(value, str):
                if value.startswith("<r>") and value.endswith("</r>"):  # whole, it would pass for markup
                    sheet.write_rich_string(row, column, "<", "r", value[2:])
                elif value:
                    sheet.write_string(row, column, value, literal if value[0] in "=+-@" else None)
            elif isinstance(value, bool):
                sheet.write_boolean(row, column, value)
            elif not pd.isna(value):
                sheet.write_number(row, column, value, style)
