"""One period at a time without a clock: the trips to be timed, and with charged routes the lower bound."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from evrp.clock.roads import Roads
from evrp.engine.lists import owners
from evrp.model.decisions import Decisions
from evrp.network.distances import Floats, Ints
from evrp.network.graph import Network


def one_period(network: Network, period: int, route_cost: Floats) -> Network:
    now = network.demand_period == period
    demand = {name: getattr(network, name)[now] for name in ("demand", "demand_origin", "demand_destination")}
    return replace(network, periods=1, route_cost=route_cost, demand_period=0 * demand["demand"], **demand)


def with_ample_fleet(network: Network, load: Ints) -> Network:
    """Twice the vehicles that would carry some loads on the arcs out of each hub, and a few more."""
    smallest = np.full(len(network.hub), np.inf)
    np.minimum.at(smallest, network.start, network.capacity)
    trips = np.bincount(network.tail, np.ceil(load / smallest[network.tail]), len(network.hub))
    return replace(network, fleet=np.where(np.isfinite(smallest), 2 * trips + 4, 0).astype(np.int64))


def relaxed(network: Network, roads: Roads) -> Network:
    """One period in which every timetable's trips are allowed.

    Some best plan has no empty trip and no path with a loop, so this fleet never binds. A route that drives an
    arc twice has twice the seats there, and is given them on all its arcs.
    """
    shape = len(network.stops), len(network.tail)
    driven = sparse.csr_array(
        (np.ones(len(roads.legs), np.int64), (owners(roads.legs_at), roads.legs)), shape
    )
    repeats = np.maximum.reduceat(driven.data, driven.indptr[:-1]) if shape[0] else 1
    fleet = np.isin(np.arange(len(network.hub)), network.depots) * network.demand.sum() * len(network.hub)
    return replace(network, fleet=fleet, capacity=network.capacity * repeats)


def part_of(plan: Decisions, network: Network, period: int) -> Decisions:
    """A plan's share in `one_period`."""
    sending = np.unique(network.demand_commodity[network.demand_period == period])
    return Decisions(plan.vehicles[[period]], plan.flow[[period]][:, sending])


def joined(parts: Sequence[Decisions | None], network: Network) -> Decisions:
    """The plans of `one_period` after another. None is a period without demand."""
    vehicles = np.zeros((network.periods, len(network.stops)), np.int64)
    flow = np.zeros((network.periods, len(network.origins), len(network.tail)), np.int64)
    for period, part in enumerate(parts):
        if part:
            sending = np.unique(network.demand_commodity[network.demand_period == period])
            vehicles[period], flow[period, sending] = part.vehicles[0], part.flow[0]
    return Decisions(vehicles, flow)
