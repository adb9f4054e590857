"""Which depot takes each container to which stop: by a plain rule, or as an earlier plan has it."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from evrp.model.decisions import Decisions
from evrp.network.areas import nearest, suppliers
from evrp.network.distances import Ints
from evrp.network.graph import ACCESS, GATEWAY, LOCAL
from evrp.tours.draft import Dispatch, Draft, Kept, Roads, Tour

_RELEASED = 2  # vehicles of one route and period. The others are full, or nearly, and gain nothing
_FEW_TRUCKS = 3  # loads of a gateway in a period, up to which one local hub may be better than many


def plain_drafts(roads: Roads, hubs: pd.DataFrame) -> Iterator[Draft]:
    """Down the tiers from the origin; by way of the destination's own gateway; and through one local hub.

    A hub with no vehicles gives way to the nearest that has some. Everything is still hired.
    """
    net = roads.network
    above = suppliers(hubs, roads.distances)
    for tier in (GATEWAY, LOCAL):
        staffed = np.flatnonzero((net.tier == tier) & (net.fleet > 0))
        served = np.flatnonzero((net.tier[above] == tier) & (net.fleet[above] == 0))
        if len(staffed):
            above[served] = nearest(roads.distances, served, staffed)
    origin, destination = net.demand_origin, net.demand_destination
    below = [above[destination], destination] if LOCAL in net.tier else [destination]
    yield _along(roads, [origin, *below])
    if (above[below[0]] != origin).any():
        yield _along(roads, [origin, above[below[0]], *below])
    few = net.demand.sum() <= _FEW_TRUCKS * net.parameters.truck_capacity * net.periods * len(net.origins)
    if LOCAL in net.tier and few and len(used := np.unique(below[0])) > 1:
        central = [_central(roads, hub, used, destination[origin == hub]) for hub in net.origins]
        yield _along(roads, [origin, np.array(central)[net.demand_commodity], destination])


def _central(roads: Roads, origin: int, local_hubs: Ints, stops: Ints) -> int:
    """The local hub from which a truck's trip and a van's trip to the average stop cost least."""
    by_van = roads.rate[local_hubs] * roads.hours(local_hubs[:, None], np.unique(stops)).mean(axis=1)
    return local_hubs[np.argmin(roads.rate[origin] * roads.hours(np.array([origin]), local_hubs) + by_van)]


def _along(roads: Roads, path: list[Ints]) -> Draft:
    net = roads.network
    fixed = {"period": net.demand_period, "commodity": net.demand_commodity, "containers": net.demand}
    rides = pd.concat(pd.DataFrame(fixed | {"depot": one, "stop": other}) for one, other in pairwise(path))
    rides = rides[rides["depot"] != rides["stop"]].groupby(["period", "depot", "stop", "commodity"]).sum()
    dispatches = _Dispatches()
    for period, depot, stop, commodity, amount in rides.reset_index().to_numpy().tolist():
        dispatches[period, depot].cargo[stop, commodity] = amount
        dispatches[period, depot].hired[stop] += amount
    return Draft(roads, list(dispatches.values()))


def draft_of(roads: Roads, plan: Decisions, max_stops: int) -> Draft:
    """The same plan, with each vehicle that loads only at its start set free as a tour."""
    net = roads.network
    number = {name: index for index, name in enumerate(net.hub)}
    arc_of = {pair: arc for arc, pair in enumerate(zip(net.tail.tolist(), net.head.tolist(), strict=True))}
    flow, hired = plan.flow.copy(), plan.on_demand(net)
    slack = (plan.vehicles * net.capacity) @ net.legs + hired - flow.sum(axis=1)
    dispatches, kept = _Dispatches(), []
    for period, route in np.argwhere(plan.vehicles).tolist():
        walk = [number[name] for name in net.stops[route].split(">")]
        arcs = [arc_of[leg] for leg in pairwise(walk)]
        count, capacity = int(plan.vehicles[period, route]), int(net.capacity[route])
        simple = len(set(walk[:-1])) == len(set(walk[1:])) == len(arcs)
        for _ in range(min(count, _RELEASED) if simple else 0):
            cargo = _unload(flow[period], slack[period], arcs, walk, capacity, max_stops)
            if cargo is None:
                break
            loads: Counter[int] = Counter()
            for (stop, _), amount in reversed(cargo.items()):
                loads[stop] += amount
            dispatches[period, walk[0]].cargo.update(cargo)
            dispatches[period, walk[0]].tours.append(Tour(tuple(loads), tuple(loads.values()), walk[-1]))
            count -= 1
        kept += [Kept(period, route, count)] if count else []
    outward = (net.tier[net.tail] != ACCESS) & np.isin(net.tier[net.head] - net.tier[net.tail], [0, 1])
    outward |= (net.tier[net.tail] == GATEWAY) & (LOCAL not in net.tier)
    for period, arc in np.argwhere(hired * outward).tolist():
        left, dispatch, stop = hired[period, arc], dispatches[period, int(net.tail[arc])], int(net.head[arc])
        taken = np.diff(np.minimum(flow[period, :, arc].cumsum(), left), prepend=0)
        flow[period, :, arc] -= taken
        for commodity in np.flatnonzero(taken).tolist():
            dispatch.cargo[stop, commodity] += int(taken[commodity])
            dispatch.hired[stop] += int(taken[commodity])
    return Draft(roads, list(dispatches.values()), kept, flow)


def _unload(
    flow: Ints, slack: Ints, arcs: list[int], walk: list[int], capacity: int, max_stops: int
) -> Counter[tuple[int, int]] | None:
    """Take one vehicle off `arcs`, with the containers that the others have no room for, last stop first.

    None, and no change, unless they all can have come from the vehicle's start.
    """
    left, need = flow[:, arcs].tolist(), (capacity - slack[arcs]).tolist()
    cargo: Counter[tuple[int, int]] = Counter()
    aboard, carried = 0, [0] * len(arcs)
    for leg in reversed(range(len(arcs))):
        for commodity, row in enumerate(left):
            if (taken := min(need[leg] - aboard, *row[: leg + 1])) > 0:
                row[: leg + 1] = [amount - taken for amount in row[: leg + 1]]
                cargo[walk[leg + 1], commodity] = taken
                aboard += taken
        if aboard < need[leg]:
            return None
        carried[leg] = aboard
    stops = {stop for stop, _ in cargo}
    if walk[0] in stops or len(stops) > max_stops:
        return None
    flow[:, arcs] = left
    slack[arcs] += np.array(carried) - capacity
    return cargo


class _Dispatches(dict[tuple[int, int], Dispatch]):
    def __missing__(self, key: tuple[int, int]) -> Dispatch:
        self[key] = Dispatch(*key)
        return self[key]
