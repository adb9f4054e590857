"""A plan as one web page that needs no network. plotly.js draws the map, and map.js says what is on it.

Users' text reaches the page only as JSON, from which map.js makes text nodes.
"""

import json
from importlib import resources
from string import Template
from typing import TYPE_CHECKING, Any

from evrp.show import display
from evrp.show.projection import project
from evrp.show.usage import fleet_use, trips_with_legs

if TYPE_CHECKING:
    from evrp.results.plan import Plan


def web_page(plan: "Plan", stamp: str) -> str:
    """`stamp` goes in the head, to tell which plan this is."""
    from plotly.offline import get_plotlyjs

    own = resources.files(__name__)
    data = json.dumps(_content(plan), separators=(",", ":"), allow_nan=False)
    return Template((own / "page.html").read_text("utf-8")).substitute(
        stamp=stamp,
        data=data.replace("<", "\\u003c"),  # or an id could close the script that holds it
        plotly=get_plotlyjs(),
        script=(own / "map.js").read_text("utf-8"),
    )


def _content(plan: "Plan") -> dict[str, Any]:
    """Tables as lists by column, which name hubs and periods by position. Distances are as shown."""
    instance, units = plan.instance, plan.instance.units
    hub = {name: position for position, name in enumerate(instance.hubs["hub"])}
    period = {label: position for position, label in enumerate(instance.periods)}
    x, y = (project(instance) * units.per_mile).round(6).T

    trips = trips_with_legs(plan)
    trips = trips.assign(
        stops=[[hub[name] for name in stops.split(">")] for stops in trips["stops"].tolist()],
        distance=trips[units.display_unit].round(4),
        hours=trips["hours"].round(4),
    ).drop(columns=["miles", "km", "total_cost"], errors="ignore")
    demand = instance.demand.melt(["period", "containers"], ["origin", "destination"], value_name="hub")
    reasons = plan.on_demand_reasons
    tables = {
        "trips": trips,
        "fleet": fleet_use(plan),
        "demand": demand.groupby(["period", "hub"], as_index=False)["containers"].sum(),
        "reasons": reasons[["period", "origin", "destination"]].assign(
            why=(reasons["hub"] + " " + reasons["reason"]).str.strip()
        ),
    }
    numbers = {"period": period, "hub": hub, "origin": hub, "destination": hub}
    return {
        "title": display.title(plan),
        "facts": list(display.facts(plan).items()),
        "warnings": display.cautions(plan),
        "money": units.money_prefix,
        "unit": units.display_unit,
        "planar": "x" in instance.hubs,
        "periods": [str(label) for label in instance.periods],
        "hubs": instance.hubs[["hub", "tier", "area", "cell"]].assign(x=x, y=y).to_dict("list"),
        **{
            name: {
                key: (table[key].map(numbers[key]) if key in numbers else table[key]).tolist()
                for key in table
            }
            for name, table in tables.items()
        },
    }
