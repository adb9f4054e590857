"""The what-ifs of the paper's experiments: market share, the two-tier network and cost multipliers."""

import math
from dataclasses import replace

import numpy as np
import pandas as pd

from evrp.errors import InputError
from evrp.network import limits
from evrp.network.areas import by_tier, suppliers
from evrp.network.distances import Distances, Floats, Ints
from evrp.network.fleets import SLACK, size_fleet
from evrp.network.instance import Instance
from evrp.network.routes import DEFAULT_PRUNING, Pruning, generate_routes


def round_fairly(amounts: Floats, random: np.random.Generator) -> Ints:
    """Round each amount up or down without bias, keeping the total within one (systematic sampling)."""
    order = np.argsort(random.random(len(amounts)), kind="stable")
    whole = np.floor(amounts, dtype=float)
    crossed = np.floor(np.cumsum((amounts - whole)[order]) + random.random())
    whole[order] += np.diff(crossed, prepend=0)
    return whole.astype(np.int64)


def market_share(
    instance: Instance, share: float, seed: int = 0, slack: float = SLACK, *, whole_flows: bool = False
) -> Instance:
    """The same network carrying `share` of the volume (0.01 is 1%), with a fleet sized for that.

    Every flow is thinned alike. With `whole_flows` the carrier wins some flows whole and none of the others.
    A share of 1 is the instance itself, with its own fleet.
    """
    if not 0 < share < math.inf:
        raise InputError(f"market share is {share!r}: use a fraction above zero, such as 0.01 for 1%")
    if share == 1:
        return instance
    demand = demand_at_share(instance, share, seed, whole_flows)
    return size_fleet(replace(instance, demand=demand, orders=None), slack)


def demand_at_share(instance: Instance, share: float, seed: int, whole_flows: bool) -> pd.DataFrame:
    """Whole flows are won in a random order until the period has its share, so only the last one is cut."""
    flows = instance.demand["containers"].to_numpy(float)
    amounts = flows * share
    limits.refuse_above(int(amounts.sum()), limits.MAX_CONTAINERS, "containers", "lower the share")
    containers = np.zeros(len(amounts), np.int64)
    periods = instance.demand.groupby("period").indices
    for number, period in enumerate(instance.periods):
        if period in periods:
            random, rows = np.random.default_rng([seed, number]), np.asarray(periods[period])
            if whole_flows and share < 1:
                rows = rows[np.argsort(random.random(len(rows)), kind="stable")]
                won = np.minimum(flows[rows].cumsum(), share * flows[rows].sum())
                amounts[rows] = np.diff(won, prepend=0)
            containers[rows] = round_fairly(amounts[rows], random)
    return instance.demand.assign(containers=containers)[containers > 0].reset_index(drop=True)


def two_tier(
    instance: Instance, vehicle: str = "van", pruning: Pruning = DEFAULT_PRUNING, slack: float = SLACK
) -> Instance:
    """The same city with no local hubs, with routes and a fleet made by the rules of the three-tier one.

    The gateways hold vans. With `vehicle="truck"` those have a truck's capacity and costs.
    With "truck and van", trucks link the gateways and vans deliver from them: see `_with_docks`.
    """
    if vehicle not in ("van", "truck", "truck and van"):
        raise InputError(f"vehicle is {vehicle!r}: use 'van', 'truck' or 'truck and van'")
    if vehicle == "truck":
        rates = instance.parameters
        instance = instance.with_parameters(
            van_capacity=rates.truck_capacity,
            van_cost_per_hour=rates.truck_cost_per_hour,
            van_cost_per_day=rates.truck_cost_per_day,
        )
    hubs = instance.hubs[instance.hubs["tier"] != "local"].assign(cell="").reset_index(drop=True)
    arcs: pd.DataFrame | None = instance.arcs
    if arcs is not None:
        arcs = arcs[arcs["origin"].isin(hubs["hub"]) & arcs["destination"].isin(hubs["hub"])]
        arcs = None if arcs.empty else arcs.reset_index(drop=True)
    routes = generate_routes(hubs, arcs, instance.parameters, pruning)
    rival = replace(instance, hubs=hubs, arcs=arcs, routes=routes, notes=())
    return size_fleet(_with_docks(rival) if vehicle == "truck and van" else rival, slack)


def _with_docks(city: Instance) -> Instance:
    """A two-tier city in which trucks may drive the links between gateways too.

    A hub holds one kind of vehicle, so the vans move to a dock: a local hub on the gateway's own site.
    The step across the yard has no miles and no cost, but a plan counts it as a dispatch or as outsourced.
    """
    gateways, _, access_hubs = by_tier(city.hubs)
    names, suffix = city.hubs["hub"], " dock"
    while (names.iloc[gateways] + suffix).isin(names).any():
        suffix += "_"
    dock = {name: name + suffix for name in names.iloc[gateways]}
    above = names.iloc[suppliers(city.hubs, Distances(city.hubs, city.arcs, city.parameters))[access_hubs]]
    tiers = [
        city.hubs.iloc[gateways],
        city.hubs.iloc[gateways].assign(hub=list(dock.values()), tier="local"),
        city.hubs.iloc[access_hubs].assign(cell=[dock[name] for name in above]),
    ]
    visits = [route.split(">") for route in city.routes["stops"]]
    trucks = [stops for stops in visits if set(stops) <= set(dock)] + [[g, dock[g], g] for g in dock]
    vans = [[dock.get(stop, stop) for stop in stops] for stops in visits]
    routes = pd.DataFrame({"stops": sorted(">".join(stops) for stops in trucks + vans)}, dtype="str")
    if (arcs := city.arcs) is not None:
        docked = arcs.replace({"origin": dock, "destination": dock})
        arcs = pd.concat([arcs, docked]).drop_duplicates(ignore_index=True)
    return replace(city, hubs=pd.concat(tiers, ignore_index=True), arcs=arcs, routes=routes)


def scale_costs(instance: Instance, scheduled: float = 1, on_demand: float = 1) -> Instance:
    """Multiply the cost of every scheduled route, surcharge included, and that of on-demand transport."""
    rates = instance.parameters
    return instance.with_parameters(
        truck_cost_per_hour=rates.truck_cost_per_hour * scheduled,
        van_cost_per_hour=rates.van_cost_per_hour * scheduled,
        reposition_cost=rates.reposition_cost * scheduled,
        on_demand_cost_per_hour=rates.on_demand_cost_per_hour * on_demand,
    )
