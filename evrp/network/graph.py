"""An instance as numbered arrays: what every method works on."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from evrp.network.distances import Distances, Floats, Ints
from evrp.network.instance import TIERS, Instance
from evrp.network.parameters import Parameters

GATEWAY, LOCAL, ACCESS = range(3)

Bools = NDArray[np.bool_]


@dataclass(frozen=True, eq=False, kw_only=True)
class Network:
    """The sets and parameters of model (1)-(11). Hubs are numbered in the order of `Instance.hubs`.

    A leg that trucks and vans both drive is one arc: a container may take either, so the capacities pool.

    A commodity is all the deliveries from one gateway, or all the pickups to one. That gateway is its *root*,
    and their access hubs are its *leaves*. A pickup is *inbound*, and is a delivery on the reversed arcs.
    Arrays by (direction, arc) have a row for deliveries and then one for pickups.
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
    stop_hours: Floats  # by hub: the least time between two legs of a timetable
    handling_cost: float = 0.0  # for one container at each hub between its gateway and its access hub
    relays: bool = (
        True  # whether a container may move against its direction: a delivery up a tier, a pickup down
    )

    @cached_property
    def near(self) -> Ints:
        """By (direction, arc): the end of the arc that lies towards a container's root."""
        return np.array([self.tail, self.head])

    @cached_property
    def far(self) -> Ints:
        """By (direction, arc): the end that lies towards its leaf."""
        return np.array([self.head, self.tail])

    @cached_property
    def relay_arcs(self) -> Bools:
        """By (direction, arc): where a container is a relay."""
        return self.tier[self.far] < self.tier[self.near]

    @cached_property
    def permitted(self) -> Bools:
        """By (direction, arc): where containers may go, in a vehicle or on demand. Vehicles may drive any."""
        return ~self.relay_arcs | self.relays

    @cached_property
    def passage_cost(self) -> Floats:
        """By (direction, arc): what a container pays however it travels. One handling, or infinity if barred.

        A path has one handling fewer than it has arcs, so sums of this count one too many for each container.
        """
        return np.where(self.permitted, self.handling_cost, np.inf)

    @cached_property
    def by_truck(self) -> Bools:
        """By hub: whether its vehicles are trucks. With no local hubs, the gateways hold vans."""
        return (self.tier == GATEWAY) & (self.tier == LOCAL).any()

    @cached_property
    def demand_inbound(self) -> Bools:
        """Which demand entries are pickups."""
        return self.tier[self.demand_origin] > self.tier[self.demand_destination]

    @cached_property
    def demand_root(self) -> Ints:
        return np.where(self.demand_inbound, self.demand_destination, self.demand_origin)

    @cached_property
    def demand_leaf(self) -> Ints:
        return np.where(self.demand_inbound, self.demand_origin, self.demand_destination)

    @cached_property
    def commodity_keys(self) -> Ints:
        """One number for each commodity, in order: its root, plus the number of hubs if it is inbound."""
        return np.unique(self.demand_root + len(self.hub) * self.demand_inbound)

    @cached_property
    def roots(self) -> Ints:
        """By commodity. A gateway that both sends and receives is here twice."""
        return self.commodity_keys % len(self.hub)

    @cached_property
    def inbound(self) -> Bools:
        """By commodity. Deliveries come first."""
        return self.commodity_keys >= len(self.hub)

    @cached_property
    def demand_commodity(self) -> Ints:
        return self.commodity_of(self.demand_root, self.demand_inbound)

    def commodity_of(self, root: Ints, inbound: Bools | bool) -> Ints:
        """The numbers of commodities that this network has."""
        return np.searchsorted(self.commodity_keys, root + len(self.hub) * inbound)

    @cached_property
    def depots(self) -> Ints:
        """The hubs that can hold vehicles."""
        return np.flatnonzero(self.tier != ACCESS)

    def arc_between(self, tail: Ints, head: Ints) -> Ints:
        """Arc numbers for pairs of hubs, with -1 where there is no arc."""
        size = len(self.hub)
        return pd.Index(self.tail * size + self.head).get_indexer(pd.Index(tail * size + head))

    def arc_outward(self, near: Ints, far: Ints, inbound: Bools | bool) -> Ints:
        """`arc_between` for steps from the root towards a leaf, which a pickup takes the other way."""
        return self.arc_between(np.where(inbound, far, near), np.where(inbound, near, far))

    @cached_property
    def walks(self) -> tuple[Ints, Ints]:
        """Offsets and arcs: route r drives `arcs[at[r]:at[r + 1]]` in that order, some perhaps twice."""
        at, tail, head = _legs_in_order(self.hub, self.stops)
        return at, self.arc_between(tail, head)

    def arcs_of(self, route: int) -> Ints:
        """A route's legs in order."""
        at, arcs = self.walks
        return arcs[at[route] : at[route + 1]]

    def hubs_of(self, route: int) -> Ints:
        """The hubs that a route visits in order, its two ends included."""
        return np.append(self.start[route], self.head[self.arcs_of(route)])


def _legs_in_order(hubs: Iterable[str], stops: Iterable[str]) -> tuple[Ints, Ints, Ints]:
    """Offsets by route, and the tail and head of each leg."""
    number = {name: index for index, name in enumerate(hubs)}
    routes = [route.split(">") for route in stops]
    visited = np.array([number[name] for route in routes for name in route], np.int64)
    at = np.cumsum([0, *(len(route) - 1 for route in routes)])
    first = np.arange(at[-1]) + np.arange(len(routes)).repeat(np.diff(at))
    return at, visited[first], visited[first + 1]


def build_network(instance: Instance, repositioning: bool = True, relays: bool = True) -> Network:
    """Number an instance. Without repositioning, routes that end away from home go and their arcs stay."""
    parameters, hubs = instance.parameters, instance.hubs
    size = len(hubs)
    names = tuple(hubs["hub"])
    tier = hubs["tier"].map(TIERS.index).to_numpy(np.int64)

    stops = instance.routes["stops"].to_numpy(object)
    offsets, leg_tail, leg_head = _legs_in_order(names, stops)
    keys, leg_arc = np.unique(leg_tail * size + leg_head, return_inverse=True)
    tail, head = np.divmod(keys, size)
    distances = Distances(hubs, instance.arcs, parameters)
    arc_hours = distances.hours(tail, head)

    first_arc = leg_arc[offsets[:-1]]
    start, end = tail[first_arc], head[leg_arc[offsets[1:] - 1]]
    driven = sparse.csr_array((np.ones(len(leg_arc), np.int64), leg_arc, offsets), (len(stops), len(keys)))
    driven.sum_duplicates()
    truck = (tier[start] == GATEWAY) & (not instance.two_tier)
    rate = np.where(truck, parameters.truck_cost_per_hour, parameters.van_cost_per_hour)
    route_cost = rate * (driven @ arc_hours) + parameters.reposition_cost * (start != end)
    kept = np.flatnonzero((start == end) | repositioning)
    stop_minutes = hubs.get("stop_minutes", pd.Series(np.nan, hubs.index)).fillna(parameters.stop_minutes)

    return Network(
        parameters=parameters,
        periods=len(instance.periods),
        hub=names,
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
        **number_demand(names, instance.periods, instance.demand),
        stop_hours=stop_minutes.to_numpy(float) / 60,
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
