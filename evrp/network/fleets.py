"""First fleets. The paper gives none, so one rule sizes them all: a slack factor over peak need."""

import math
from collections.abc import Collection
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from evrp.errors import InputError
from evrp.network.areas import by_tier, length, suppliers
from evrp.network.distances import Distances, Ints
from evrp.network.instance import Instance

SLACK = 2.0


def size_fleet(instance: Instance, slack: float = SLACK) -> Instance:
    """Give each gateway and local hub `slack` times its `peak_need`, rounded up, as its first fleet."""
    if not 0 <= slack < math.inf:
        raise InputError(f"slack is {slack!r}: it must be a finite number, zero or more")
    vehicles = np.ceil((slack * peak_need(instance)).round(9)).astype(np.int64)
    return replace(instance, hubs=instance.hubs.assign(vehicles=vehicles))


def spread_evenly(city: Instance, fleets: Collection[str]) -> Instance:
    """The city's own "trucks", "vans" or both, dealt out over their hubs in equal shares."""
    bases = {"trucks": "", "vans": "gateway"} if city.two_tier else {"trucks": "gateway", "vans": "local"}
    if unknown := [fleet for fleet in fleets if fleet not in bases]:
        raise InputError(f"unknown fleet {unknown[0]!r}: use 'trucks' or 'vans'")
    hubs = city.hubs.copy()
    tiers = hubs.groupby("tier")["vehicles"]
    even = (tiers.transform("sum") + tiers.cumcount(ascending=False)) // tiers.transform("size")
    hubs["vehicles"] = even.where(hubs["tier"].isin([bases[fleet] for fleet in fleets]), hubs["vehicles"])
    return replace(city, hubs=hubs)


def peak_need(instance: Instance) -> Ints:
    """The vehicles that each hub sends out in its busiest period under a plain plan, and at least one.

    In that plan a container takes the quickest chain of gateway links to its destination's gateway, then
    goes to its cell, then to its access hub. Each of those legs takes a vehicle of its own, since a vehicle
    drives one route a period, and containers on the same leg share. Pickups go the same way
    back, in the returning vehicles, so the fuller direction decides.
    """
    hubs, demand, parameters = instance.hubs, instance.demand, instance.parameters
    distances = Distances(hubs, instance.arcs, parameters)
    names = pd.Index(hubs["hub"])
    above = suppliers(hubs, distances)
    origin, destination = (names.get_indexer(pd.Index(demand[end])) for end in ("origin", "destination"))
    pickup = (hubs["tier"] == "access").to_numpy()[origin]
    loads = pd.DataFrame(
        {
            "period": pd.factorize(demand["period"])[0],
            "pickup": pickup,
            "origin": np.where(pickup, destination, origin),
            "head": np.where(pickup, origin, destination),
            "containers": demand["containers"].to_numpy(np.int64),
        }
    )
    origins = np.unique(loads["origin"])
    before = _gateway_before(instance, distances, origins)
    is_gateway = (hubs["tier"] == "gateway").to_numpy()
    place = np.cumsum(is_gateway) - 1

    legs = [loads.iloc[:0].assign(tail=0)]
    while len(loads):  # walk every load back from its destination, a leg at a time
        head, origin = loads["head"].to_numpy(), loads["origin"].to_numpy()
        tail = np.where(is_gateway[head], before[np.searchsorted(origins, origin), place[head]], above[head])
        legs.append(loads.assign(tail=tail))
        loads = loads.assign(head=tail)[tail != origin]
        loads = loads.groupby(["period", "pickup", "origin", "head"], as_index=False).sum()

    load = pd.concat(legs).groupby(["tail", "period", "head", "pickup"])["containers"].sum()
    load = load.groupby(["tail", "period", "head"]).max()
    truck = is_gateway[load.index.get_level_values("tail")] & (not instance.two_tier)
    vehicles = -(-load // np.where(truck, parameters.truck_capacity, parameters.van_capacity))
    peak = vehicles.groupby(["tail", "period"]).sum().groupby("tail").max()
    need = (hubs["tier"] != "access").to_numpy(np.int64, copy=True)
    need[peak.index.to_numpy(np.int64)] = peak
    return need


def _gateway_before(instance: Instance, distances: Distances, origins: Ints) -> Ints:
    """Origins by gateways: the last hub on the way there, or the origin if no chain of links leads there."""
    gateways = by_tier(instance.hubs)[0]
    place = {name: index for index, name in enumerate(instance.hubs["hub"].iloc[gateways])}
    links = {
        (place[one], place[other])
        for stops in instance.routes["stops"]
        for one, other in pairwise(stops.split(">"))
        if one in place and other in place
    }
    tail, head = np.array(sorted(links), np.int64).reshape(-1, 2).T
    hours = length(distances, gateways[tail], gateways[head]) + 1e-6  # of equal chains, take the shorter
    graph = sparse.csr_array((hours, (tail, head)), (len(gateways),) * 2)
    before = dijkstra(graph, indices=np.searchsorted(gateways, origins), return_predecessors=True)[1]
    return np.where(before < 0, origins[:, None], gateways[np.maximum(before, 0)])
