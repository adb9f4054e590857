"""A plan or a timetable as GeoJSON: points for hubs and orders, and lines for what is driven or hired."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import pandas as pd

from evrp.errors import InputError
from evrp.files.store.stamps import stamp
from evrp.results.answer import Answer
from evrp.results.plan import Plan
from evrp.results.tracking import ON_DEMAND
from evrp.show.credit import road_credit
from evrp.show.display import cautions, gap_for
from evrp.show.usage import described_services, trips_of_orders, trips_with_legs

Row = dict[Any, Any]


def geojson(answer: Answer) -> str:
    instance = answer.instance
    if "x" in instance.hubs:
        raise InputError(
            "GeoJSON needs latitude and longitude, and this city has x and y: export to .xlsx or .html"
        )
    summary = {
        "plan": stamp(answer.summary),
        **{key: answer.summary[key] for key in ("cost", "lower_bound", "gap", "status")},
        "gap_for": gap_for(answer),
        "warnings": cautions(answer),
        "currency": instance.units.currency,
    }
    if credit := road_credit(instance):
        summary["attribution"] = credit
    collection = {"type": "FeatureCollection", "summary": summary, "features": list(_features(answer))}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n"


def _features(answer: Answer) -> Iterator[Row]:
    instance, places = answer.instance, {}
    received, sent = (instance.demand.groupby(side)["containers"].sum() for side in ("destination", "origin"))
    hubs = instance.hubs.assign(containers=received.reindex(instance.hubs["hub"], fill_value=0).to_numpy())
    for row in _rows(hubs.assign(containers_sent=sent.reindex(hubs["hub"], fill_value=0).to_numpy())):
        places[row["hub"]] = place = [row.pop("lon"), row.pop("lat")]
        yield _feature("hub", {"type": "Point", "coordinates": place}, row)
    for row in map(dict, answer.summary.get("closed_hubs", ())):
        yield _feature("closed_hub", {"type": "Point", "coordinates": [row.pop("lon"), row.pop("lat")]}, row)
    trips = _rows(trips_with_legs(answer))
    if answer.orders is not None:
        for trip in trips:
            trip["orders"] = {}
        for order, ridden in zip(answer.orders["order"].tolist(), trips_of_orders(answer), strict=True):
            for trip in map(trips.__getitem__, ridden):
                trip["orders"][order] = None
        trips = [trip | {"orders": list(trip["orders"])} for trip in trips]
    for kind, stops, row in _services(answer, trips) if isinstance(answer, Plan) else _timed(answer, trips):
        line = _line([places[hub] for hub in stops.split(">")])
        yield _feature(kind, line, row | {"currency": instance.units.currency})
    if answer.orders is not None:
        for row in _rows(answer.orders):
            place = [row.pop("order_lon"), row.pop("order_lat")] if "order_lon" in row else places[row["hub"]]
            kind = "order" if row.pop("kind") == "delivery" else "pickup"
            yield _feature(kind, {"type": "Point", "coordinates": place}, row)


def _services(plan: Plan, trips: list[Row]) -> Iterator[tuple[str, str, Row]]:
    """Each service and each on-demand leg, with the totals of its trips and the trips themselves."""
    unit, grouped = plan.instance.units.display_unit, defaultdict(list)
    each = (
        "trip",
        "name",
        "vehicles",
        "load",
        unit,
        "hours",
        "cost",
        "loaded",
        "aboard",
        "dropped",
        "orders",
    )
    for trip in trips:
        key = trip["period"], trip["stops"], trip["vehicle"] == ON_DEMAND
        grouped[key].append({name: trip[name] for name in each if name in trip})
    lines = [("service", row["stops"], row) for row in _rows(described_services(plan))]
    lines += [
        ("on_demand", f"{row['origin']}>{row['destination']}", row) for row in _rows(plan.on_demand_reasons)
    ]
    for kind, stops, row in lines:
        own = grouped.pop((row["period"], stops, kind == "on_demand"), [])
        for name in ("load", unit, "hours", "cost"):
            row[name] = sum(trip["vehicles"] * trip[name] for trip in own)
        yield kind, stops, row | {"trips": own}


def _timed(timetable: Answer, trips: list[Row]) -> Iterator[tuple[str, str, Row]]:
    """Each trip and each on-demand leg."""
    for trip in trips:
        if timetable.instance.units.display_unit != "miles":
            del trip["miles"]
        trip["cost"] = trip.pop("total_cost")
        yield "on_demand" if trip["vehicle"] == ON_DEMAND else "trip", trip["stops"], trip


def _rows(table: pd.DataFrame) -> list[Row]:
    """With None for what is missing."""
    return table.astype(object).where(table.notna(), None).to_dict("records")


def _feature(kind: str, geometry: Row, row: Row) -> Row:
    return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **row}}


def _line(points: list[list[float]]) -> dict[str, Any]:
    """A line, cut where it crosses the antimeridian, as RFC 7946 asks."""
    parts = [[points[0]]]
    for (lon, lat), (next_lon, next_lat) in pairwise(points):
        if abs(next_lon - lon) > 180:
            edge, across = math.copysign(180, lon), 360 - abs(next_lon - lon)
            crossing = lat + (next_lat - lat) * (abs(edge - lon) / across if across else 0)
            parts[-1].append([edge, crossing])
            parts.append([[-edge, crossing]])
        parts[-1].append([next_lon, next_lat])
    if len(parts) == 1:
        return {"type": "LineString", "coordinates": parts[0]}
    return {"type": "MultiLineString", "coordinates": parts}
