"""The figures of the paper's tables, and handling, for one plan. docs/usage.md defines each."""

import numpy as np
import pandas as pd

from evrp.model.schedule import Schedule
from evrp.network.distances import Ints
from evrp.network.graph import ACCESS, GATEWAY, LOCAL, Network
from evrp.results.fuels import EMISSIONS, ENERGY, FACTORS
from evrp.results.numbering import trace

LABELS = {
    "services": "# of service routes",
    "services_per_gateway": "Avg # of GH service routes",
    "services_per_local_hub": "Avg # of LH service routes",
    "travel_hours": "Travel time (hours)",
    "travel_miles": "Travel distances (miles)",
    "fill_rate_pct": "Service truck fill rate (%)",
    "outsourcing_pct": "Outsourcing percentage (%)",
    "energy_1000_mj": "Energy consumption (1,000 MJ)",
    "emissions_tons": "CO2-eq emissions (metric tons)",
    "scheduled_cost": "Scheduled service cost ($)",
    "scheduled_cost_pct": "Scheduled service cost (% of total cost)",
    "on_demand_cost": "On-demand penalty ($)",
    "on_demand_cost_pct": "On-demand penalty (% of total cost)",
    "total_cost": "Total cost ($)",
}
BEYOND_THE_PAPER = {
    "handling_moves": "Handling moves",
    "handling_cost": "Handling cost ($)",
    "relay_pct": "Containers relayed (%)",
    "windows_missed": "Time windows missed",
    "empty_miles": "Driven empty (miles)",
    "empty_miles_pct": "Driven empty (% of own driving)",
}


def measure(network: Network, vehicles: Ints, load: Ints, on_demand: Ints) -> dict[str, float | None]:
    """Totals over the horizon, from vehicles by (period, route) and containers by (period, arc)."""
    loaded = _vehicles_needed(network, vehicles, load - on_demand).sum(axis=0)
    hired_trips = _hired_trips(network, on_demand).sum(axis=0)
    return _totals(
        network, vehicles.sum(axis=0), load.sum(axis=0), on_demand.sum(axis=0), hired_trips, loaded
    )


def measure_schedule(network: Network, schedule: Schedule) -> dict[str, float | None]:
    """The same for a timetable, which says what each vehicle has aboard. The fleet's cost is left out."""
    aboard, hired = schedule.aboard(), schedule.leg_trip < 0
    by_leg = aboard, aboard * hired, _hired_trips(network, aboard * hired), (aboard > 0) & ~hired
    by_arc = (np.bincount(schedule.leg_arc, amount, len(network.tail)).astype(np.int64) for amount in by_leg)
    return _totals(network, np.bincount(schedule.trip_route, minlength=len(network.stops)), *by_arc)


def _hired_trips(network: Network, containers: Ints) -> Ints:
    """Containers that are hired out together fill one trip after another. In the paper, each has its own."""
    return -(-containers // network.parameters.on_demand_capacity)


def _vehicles_needed(network: Network, vehicles: Ints, load: Ints) -> Ints:
    """By (period, arc), the fewest of the vehicles there that hold the load. The largest are filled first."""
    needed, left = np.zeros_like(load), load
    for capacity in np.unique(network.capacity)[::-1]:
        used = np.minimum((vehicles * (network.capacity == capacity)) @ network.legs, -(-left // capacity))
        needed, left = needed + used, np.maximum(left - used * capacity, 0)
    return needed


def _totals(
    network: Network, dispatches: Ints, carried: Ints, hired: Ints, hired_trips: Ints, loaded: Ints
) -> dict[str, float | None]:
    """`dispatches` are by route, and the rest by arc. `loaded` counts our own vehicles that are not empty."""
    used = np.flatnonzero(dispatches)
    dispatches, base = dispatches[used], network.tier[network.start[used]]
    _, driven = trace(network, pd.Series([network.stops[route] for route in used], dtype=object))
    miles, hired_miles = dispatches * (driven @ network.arc_miles), hired_trips * network.arc_miles
    empty_miles = float(((dispatches @ driven - loaded) * network.arc_miles).sum())

    three_tier = LOCAL in network.tier
    by_truck = network.by_truck[network.start[used]]
    trunk = (network.tier[network.tail] != ACCESS) & (network.tier[network.head] != ACCESS) & three_tier
    truck_miles = float(miles[by_truck].sum() + hired_miles[trunk].sum())
    van_miles = float(miles[~by_truck].sum() + hired_miles[~trunk].sum())
    travel_miles = truck_miles + van_miles

    def per_hub(tier: int) -> float | None:
        hubs = np.count_nonzero(network.tier == tier)
        return float(dispatches[base == tier].sum() / hubs) if hubs else None

    scheduled_cost = float((dispatches * network.route_cost[used]).sum())
    on_demand_cost = float((hired * network.on_demand_cost).sum())
    handling_moves = int(carried.sum() - network.demand.sum())
    handling_cost = float(network.handling_cost * handling_moves)
    total_cost = scheduled_cost + on_demand_cost + handling_cost
    return {
        "services": int(dispatches.sum()),
        "services_per_gateway": per_hub(GATEWAY),
        "services_per_local_hub": per_hub(LOCAL),
        "travel_hours": float(((dispatches @ driven + hired_trips) * network.arc_hours).sum()),
        "travel_miles": travel_miles,
        "truck_miles": truck_miles,
        "van_miles": van_miles,
        "fill_rate_pct": _percent(
            ((carried - hired) * network.arc_miles).sum(), (miles * network.capacity[used]).sum()
        ),
        "outsourcing_pct": _percent(hired.sum(), carried.sum()),
        "energy_1000_mj": travel_miles * float(FACTORS.loc[ENERGY, "Diesel"]) / 1000,
        "emissions_tons": travel_miles * float(FACTORS.loc[EMISSIONS, "Diesel"]) / 1000,
        "scheduled_cost": scheduled_cost,
        "scheduled_cost_pct": _percent(scheduled_cost, total_cost),
        "on_demand_cost": on_demand_cost,
        "on_demand_cost_pct": _percent(on_demand_cost, total_cost),
        "total_cost": total_cost,
        "handling_moves": handling_moves,
        "handling_cost": handling_cost,
        "empty_miles": empty_miles,
        "empty_miles_pct": _percent(empty_miles, miles.sum()),
    }


def relay_pct(network: Network, shipments: pd.DataFrame) -> float:
    """The share of containers whose `path` goes up a tier once or more, or for a pickup, down one."""
    first, taken = trace(network, shipments["path"])
    up, down = (taken @ arcs > 0 for arcs in network.relay_arcs)
    relayed = np.where(network.tier[first] == ACCESS, down, up)
    return _percent(shipments["containers"][relayed].sum(), shipments["containers"].sum())


def _percent(part: float, whole: float) -> float:
    return float(100 * part / whole) if whole else 0.0
