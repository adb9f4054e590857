"""A plan as a workbook, and the summary with which every workbook begins."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import pandas as pd

from evrp.files.store.sheets import Sheet, book_of, pages
from evrp.files.store.stamps import stamp
from evrp.network.units import Units
from evrp.results.answer import Answer
from evrp.results.metrics import BEYOND_THE_PAPER, LABELS
from evrp.results.plan import Plan
from evrp.show.credit import road_credit
from evrp.show.display import cautions, gap_for
from evrp.show.usage import described_services, fleet_use, with_closed_hubs


def workbook(plan: Plan) -> bytes:
    units, hubs = plan.instance.units, with_closed_hubs(plan).hubs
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
    sheets = [sheet for title, table in tables.items() for sheet in pages(title, table)]
    if plan.orders is not None:
        sheets = [*pages("orders", plan.orders, printed=True), *sheets]
    return with_summary(plan, sheets, {})


def with_summary(answer: Answer, sheets: Iterable[Sheet], about: dict[str, str]) -> bytes:
    """A workbook whose summary begins with the facts `about` it."""
    summary = pd.DataFrame((about | _facts(answer)).items(), columns=["name", "value"])
    return book_of(chain(pages("summary", summary), sheets), answer.instance.units, stamp(answer.summary))


def _facts(plan: Answer) -> dict[str, Any]:
    """The result first. What was asked for yields its name to what came out, so no fact hides another."""
    summary, units = plan.summary, plan.instance.units
    facts = {key: summary[key] for key in ("cost", "lower_bound", "gap")} | {"gap_for": gap_for(plan)}
    facts |= {key: value for key, value in summary.items() if key.startswith(("expected_", "routing_"))}
    facts |= {key: summary[key] for key in ("cost_with_hubs", "hub_cost", "sets_tried") if key in summary}
    facts |= {f"warning {number}": sentence for number, sentence in enumerate(cautions(plan), 1)}
    if credit := road_credit(plan.instance):
        facts["credit"] = credit
    if reading := plan.instance.reading:
        facts["a container holds"] = f"{reading.container_size:g} {reading.load_unit}"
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
