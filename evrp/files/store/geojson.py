"""A plan as GeoJSON: a point for each hub, and a line for each service and each on-demand leg."""

import json
import math
from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import Any

from evrp.errors import InputError
from evrp.files.store.stamps import stamp
from evrp.results.plan import Plan
from evrp.results.trips import ON_DEMAND
from evrp.show.display import cautions, gap_for
from evrp.show.usage import described_services, trips_with_legs


def geojson(plan: Plan) -> str:
    if "x" in plan.instance.hubs:
        raise InputError(
            "GeoJSON needs latitude and longitude, and this city has x and y: export to .xlsx or .html"
        )
    summary = {
        "plan": stamp(plan.summary),
        **{key: plan.summary[key] for key in ("cost", "lower_bound", "gap", "status")},
        "gap_for": gap_for(plan),
        "warnings": cautions(plan),
        "currency": plan.instance.units.currency,
    }
    collection = {"type": "FeatureCollection", "summary": summary, "features": list(_features(plan))}
    return json.dumps(collection, ensure_ascii=False, allow_nan=False) + "\n"


def _features(plan: Plan) -> Iterator[dict[str, Any]]:
    units = plan.instance.units
    each = ("trip", "vehicles", "load", units.display_unit, "hours", "cost", "loaded", "aboard", "dropped")
    trips = defaultdict(list)
    for trip in trips_with_legs(plan).to_dict("records"):
        key = trip["period"], trip["stops"], trip["vehicle"] == ON_DEMAND
        trips[key].append({name: trip[name] for name in each})

    def feature(kind: str, geometry: dict[str, Any], row: Any) -> dict[str, Any]:
        return {"type": "Feature", "geometry": geometry, "properties": {"kind": kind, **row}}

    def line(kind: str, stops: str, row: Any) -> dict[str, Any]:
        """With the totals of its trips, and the trips themselves."""
        own = trips.pop((row["period"], stops, kind == "on_demand"), [])
        for name in ("load", units.display_unit, "hours", "cost"):
            row[name] = sum(trip["vehicles"] * trip[name] for trip in own)
        row |= {"currency": units.currency, "trips": own}
        return feature(kind, _line([places[hub] for hub in stops.split(">")]), row)

    received = plan.instance.demand.groupby("destination")["containers"].sum().to_dict()
    places = {}
    for row in plan.instance.hubs.to_dict("records"):
        places[row["hub"]] = place = [row.pop("lon"), row.pop("lat")]
        row["containers"] = received.get(row["hub"], 0)
        yield feature("hub", {"type": "Point", "coordinates": place}, row)
    for row in described_services(plan).to_dict("records"):
        yield line("service", row["stops"], row)
    for row in plan.on_demand_reasons.to_dict("records"):
        yield line("on_demand", f"{row['origin']}>{row['destination']}", row)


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
