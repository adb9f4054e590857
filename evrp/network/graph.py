"""An instance as numbered arrays: what every method works on."""

from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from evrp.network.distances import Distances, Floats, Ints
from evrp.network.instance import TIERS, Instance
from evrp.network.parameters import Parameters

GATEWAY, LOCAL, ACCESS = range(3)


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """The sets and parameters of model (1)-(11). Hubs are numbered in the order of `Instance.hubs`.

    A leg that trucks and vans both drive is one arc: a container may take either, so the capacities pool.
    """

    parameters: Parameters
    periods: int

    hub: tuple[str, ...]
    tier: Ints  # GATEWAY, LOCAL or ACCESS
    area: Ints
    fleet: Ints  # I_g and I_l

    tail: Ints  # arcs are sorted by (tail, head)
    head: Ints
    arc_miles: Floats
    arc_hours: Floats
    on_demand_cost: Floats  # C^P_ij

    stops: tuple[str, ...]
    start: Ints  # A^S
    end: Ints  # A^E
    first_arc: Ints
    capacity: Ints  # Q_1 or Q_2
    route_cost: Floats  # C^T
    legs: sparse.csr_array  # B, routes by arcs: 1 even if a route drives the arc twice, as in the paper

    demand_period: Ints  # D_gat, one entry for each positive amount, sorted by (period, origin, destination)
    demand_origin: Ints
    demand_destination: Ints
    demand: Ints

    # Beyond the paper.
    handling_cost: float = 0.0  # for one container at each hub between its gateway and its access hub
    relays: bool = True  # whether a container may move up a tier

    @cached_property
    def climbs(self) -> NDArray[np.bool_]:
        """The arcs that lead up a tier, on which a container is a relay."""
        return self.tier[self.head] < self.tier[self.tail]

    @cached_property
    def carries(self) -> NDArray[np.bool_]:
        """The arcs that containers may take, in a vehicle or on demand. Vehicles may drive any."""
        return ~self.climbs | self.relays

    @cached_property
    def passage_cost(self) -> Floats:
        """What a container pays on an arc, however it travels: one handling, or infinity if it is barred.

        A path has one handling fewer than it has arcs, so sums of this count one too many for each container.
        """
        return np.where(self.carries, self.handling_cost, np.inf)

    @cached_property
    def by_truck(self) -> NDArray[np.bool_]:
        """By hub: whether its vehicles are trucks. With no local hubs, the gateways hold vans."""
        return (self.tier == GATEWAY) & (self.tier == LOCAL).any()

    @cached_property
    def origins(self) -> Ints:
        """The hubs that send containers, in order: one merged commodity each."""
        return np.unique(self.demand_origin)

    @cached_property
    def demand_commodity(self) -> Ints:
        """Each demand entry's position in `origins`."""
        return np.searchsorted(self.origins, self.demand_origin)

    @cached_property
    def depots(self) -> Ints:
        """The hubs that can hold vehicles."""
        return np.flatnonzero(self.tier != ACCESS)

    def arc_between(self, tail: Ints, head: Ints) -> Ints:
        """Arc numbers for pairs of hubs, with -1 where there is no arc."""
        size = len(self.hub)
        return pd.Index(self.tail * size + self.head).get_indexer(pd.Index(tail * size + head))


def build_network(instance: Instance, repositioning: bool = True, relays: bool = True) -> Network:
    """Number an instance. Without repositioning, routes that end away from home go and their arcs stay."""
    parameters, hubs = instance.parameters, instance.hubs
    size = len(hubs)
    number = {name: index for index, name in enumerate(hubs["hub"])}
    tier = hubs["tier"].map(TIERS.index).to_numpy(np.int64)

    stops = instance.routes["stops"].to_numpy(object)
    visits = [[number[name] for name in route.split(">")] for route in stops]
    leg_keys = np.array([i * size + j for route in visits for i, j in pairwise(route)], np.int64)
    keys, leg_arc = np.unique(leg_keys, return_inverse=True)
    tail, head = np.divmod(keys, size)
    distances = Distances(hubs, instance.arcs, parameters)
    arc_hours = distances.hours(tail, head)

    offsets = np.cumsum([0, *(len(route) - 1 for route in visits)])
    first_arc = leg_arc[offsets[:-1]]
    start, end = tail[first_arc], head[leg_arc[offsets[1:] - 1]]
    driven = sparse.csr_array((np.ones(len(leg_arc), np.int64), leg_arc, offsets), (len(stops), len(keys)))
    driven.sum_duplicates()
    truck = (tier[start] == GATEWAY) & (not instance.two_tier)
    rate = np.where(truck, parameters.truck_cost_per_hour, parameters.van_cost_per_hour)
    route_cost = rate * (driven @ arc_hours) + parameters.reposition_cost * (start != end)
    kept = np.flatnonzero((start == end) | repositioning)

    return Network(
        parameters=parameters,
        periods=len(instance.periods),
        hub=tuple(number),
        tier=tier,
        area=pd.factorize(hubs["area"])[0],
        fleet=hubs["vehicles"].to_numpy(np.int64),
        tail=tail,
        head=head,
        arc_miles=distances.miles(tail, head),
        arc_hours=arc_hours,
        on_demand_cost=parameters.on_demand_cost_per_hour * arc_hours,
        stops=tuple(stops[kept]),
        start=start[kept],
        end=end[kept],
        first_arc=first_arc[kept],
        capacity=np.where(truck, parameters.truck_capacity, parameters.van_capacity)[kept],
        route_cost=route_cost[kept],
        legs=driven[kept].sign(),
        **number_demand(tuple(number), instance.periods, instance.demand),
        handling_cost=parameters.handling_cost,
        relays=relays,
    )


def number_demand(hubs: tuple[str, ...], periods: tuple, demand: pd.DataFrame) -> dict[str, Any]:
    """The four fields of a Network that hold a demand table."""
    period, origin, destination = (
        pd.Index(known).get_indexer(pd.Index(demand[column])).astype(np.int64)
        for known, column in ((periods, "period"), (hubs, "origin"), (hubs, "destination"))
    )
    order = np.lexsort((destination, origin, period))
    return {
        "demand_period": period[order],
        "demand_origin": origin[order],
        "demand_destination": destination[order],
        "demand": demand["containers"].to_numpy(np.int64)[order],
    }
