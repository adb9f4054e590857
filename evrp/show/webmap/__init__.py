"""A plan or a timetable as one web page that needs no network. plotly.js draws what map.js puts on the map.

Users' text reaches the page only as JSON, from which map.js makes text nodes.
"""

import json
from importlib import resources
from string import Template
from typing import TYPE_CHECKING, Any

import pandas as pd

from evrp.network.origins import ORDER_FIGURES, ORDER_KEYS
from evrp.show import display, timetable
from evrp.show.credit import road_credit
from evrp.show.projection import project
from evrp.show.usage import fleet_use, trips_of_orders, trips_with_legs, with_closed_hubs

if TYPE_CHECKING:
    from evrp.results.answer import Answer


def web_page(answer: "Answer", stamp: str) -> str:
    """`stamp` goes in the head, to tell which plan this is."""
    from plotly.offline import get_plotlyjs

    own = resources.files(__name__)
    data = json.dumps(_content(answer), separators=(",", ":"), allow_nan=False)
    return Template((own / "page.html").read_text("utf-8")).substitute(
        stamp=stamp,
        data=data.replace("<", "\\u003c"),  # or an id could close the script that holds it
        plotly=get_plotlyjs(),
        script=(own / "map.js").read_text("utf-8"),
    )


def _content(answer: Any) -> dict[str, Any]:
    """Tables as lists by column, which name hubs and periods by position. Distances are as shown."""
    instance, units, timed = with_closed_hubs(answer), answer.instance.units, hasattr(answer, "duties")
    hub = {name: position for position, name in enumerate(instance.hubs["hub"])}
    period = {label: position for position, label in enumerate(instance.periods)}
    x, y = (project(instance) * units.per_mile).round(6).T
    hubs = instance.hubs[["hub", "tier", "area", "cell"]].assign(x=x, y=y)

    trips = trips_with_legs(answer)
    trips = trips.assign(
        trip=trips["trip"].astype("str").fillna(""),
        stops=[[hub[name] for name in stops.split(">")] for stops in trips["stops"].tolist()],
        distance=trips[units.display_unit].round(4),
        hours=trips["hours"].round(4),
    ).drop(columns=["miles", "km", "cost"], errors="ignore")
    tables = {"trips": trips}
    for name, side in (("received", "destination"), ("sent", "origin")):
        totals = instance.demand.groupby(["period", side], as_index=False)["containers"].sum()
        tables[name] = totals.rename(columns={side: "hub"})
    if timed:
        hubs["based"] = answer.vehicles["hub"].value_counts().reindex(hubs["hub"], fill_value=0).to_numpy()
    else:
        reasons = answer.on_demand_reasons
        why = (reasons["hub"] + " " + reasons["reason"]).str.strip()
        tables["fleet"] = fleet_use(answer)
        tables["reasons"] = reasons[["period", "origin", "destination"]].assign(why=why)
    own_columns: list[str] = []
    if answer.orders is not None:
        tables["orders"], own_columns = _orders(answer)
    numbers = {"period": period, "hub": hub, "origin": hub, "destination": hub}
    return {
        "title": display.title(answer, "Timetable" if timed else "Plan"),
        "facts": list((timetable.facts if timed else display.facts)(answer).items()),
        "warnings": display.cautions(answer),
        "credit": road_credit(instance),
        "money": units.money_prefix,
        "unit": units.display_unit,
        "planar": "x" in instance.hubs,
        "timed": timed,
        "addresses": instance.parameters.stops_are_addresses,
        "loadUnit": instance.reading.load_unit if instance.reading else "",
        "ownColumns": own_columns,
        "periods": [str(label) for label in instance.periods],
        "hubs": hubs.to_dict("list"),
        **{
            name: {
                key: (table[key].map(numbers[key]) if key in numbers else table[key]).tolist()
                for key in table
            }
            for name, table in tables.items()
        },
    }


def _orders(answer: "Answer") -> tuple[pd.DataFrame, list[str]]:
    """With the trips that each rides, its place, and the user's `own` values. And the headers of those."""
    instance, orders, tracking = answer.instance, answer.orders, answer.tracking
    assert orders is not None and instance.orders is not None and tracking
    listed = instance.orders.iloc[tracking.parts["row"]].reset_index(drop=True)
    theirs = listed.drop(columns=[*ORDER_KEYS, *ORDER_FIGURES], errors="ignore")
    ours = orders.loc[:, :"carried_by"].drop(columns=["origin", "destination", "trip"])
    axes = instance.hubs.columns.intersection(["lat", "lon", "x", "y"])
    if not instance.parameters.stops_are_addresses and f"order_{axes[0]}" in listed:
        places = listed[[f"order_{axis}" for axis in axes]].set_axis(axes, axis=1)
        ours[["x", "y"]] = (project(with_closed_hubs(answer), places) * instance.units.per_mile).round(6)
    ours = ours.assign(load=listed["order_load"], trips=trips_of_orders(answer))
    return ours.assign(own=theirs.fillna("").astype("str").to_numpy().tolist()), list(map(str, theirs))
