"""Plans made by hand, for the tests of what happens to a plan after a solve."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

import evrp
from evrp.files.store.plans import read_plan_tables
from evrp.methods.contract import Options, Outcome
from evrp.model.decisions import Decisions
from evrp.network.graph import build_network
from evrp.results.build import build_plan

EXAMPLE = Path(__file__).parent / "data" / "example"
ROUTES = ("G>L>G", "L>A>L", "L>B>L", "L>A>B>L")


def line_city(demand, trucks=1, vans=1, routes=ROUTES, periods=(0,), **changes):
    """G, L, A and B on a line at miles 0, 10, 12 and 13, driven at one mile an hour."""
    hubs = pd.DataFrame(
        {
            "hub": ["G", "L", "A", "B"],
            "tier": ["gateway", "local", "access", "access"],
            "x": [0.0, 10, 12, 13],
            "y": 0.0,
            "area": "all",
            "cell": ["", "", "L", "L"],
            "vehicles": [trucks, vans, 0, 0],
        }
    )
    rows = pd.DataFrame(demand, columns=["period", "destination", "containers"])
    rows = rows.astype({"destination": "str", "containers": "int64"})
    rows.insert(1, "origin", "G")
    city = evrp.Instance(
        hubs=hubs,
        demand=rows,
        routes=pd.DataFrame({"stops": routes}),
        periods=periods,
        parameters=evrp.Parameters(speed_mph=1, circuity=1),
    )
    return replace(city, **changes)


def decisions_from(city, network, services, shipments):
    vehicles = np.zeros((network.periods, len(network.stops)), np.int64)
    flow = np.zeros((network.periods, len(network.roots), len(network.tail)), np.int64)
    for period, stops, count in services:
        vehicles[city.periods.index(period), network.stops.index(stops)] += count
    for period, path, count in shipments:
        hubs = np.array([network.hub.index(hub) for hub in path.split(">")])
        sent = flow[city.periods.index(period), list(network.roots).index(hubs[0])]
        np.add.at(sent, network.arc_between(hubs[:-1], hubs[1:]), count)
    return Decisions(vehicles, flow)


def plan_from(city, services, shipments, bound=None, **options):
    options = Options(**options)
    network = build_network(city, options.repositioning)
    outcome = Outcome(decisions_from(city, network, services, shipments), bound, "work limit")
    return build_plan(city, network, outcome, options, 12.5, [])


def example_plan(rename=None, hubs=None, periods=None):
    """The worked example's optimum, perhaps with other ids, other places or dates for periods."""
    city, tables = evrp.read(EXAMPLE / "instance"), read_plan_tables(EXAMPLE / "plan")
    periods = periods or city.periods

    def spelt(frame):
        def walk(text):
            return ">".join((rename or {}).get(hub, hub) for hub in text.split(">"))

        texts = frame.columns.intersection(["hub", "cell", "origin", "destination", "stops", "path"])
        frame = frame.assign(**{column: frame[column].map(walk) for column in texts})
        return frame.assign(period=[periods[at] for at in frame["period"]]) if "period" in frame else frame

    city = replace(
        city,
        hubs=spelt(hubs(city.hubs) if hubs else city.hubs),
        demand=spelt(city.demand),
        routes=spelt(city.routes),
        periods=periods,
    )
    return plan_from(city, spelt(tables.services).to_numpy(), spelt(tables.shipments).to_numpy(), bound=400)


def on_the_antimeridian(hubs):
    return hubs.assign(lon=(hubs["lon"] + 87.9) % 360 - 180)


AWKWARD = {"G1": "=1+1", "G2": "$x^$", "L1": "<b", "L2": "50%_A&B", "L3": "_東京", "A1": "#N/A", "A2": "007"}
