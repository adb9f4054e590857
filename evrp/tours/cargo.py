"""Which depot takes each container to which stop: by a plain rule, or as an earlier plan has it."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd

from evrp.model.decisions import Decisions
from evrp.network.areas import nearest, suppliers
from evrp.network.distances import Ints
from evrp.network.graph import ACCESS, GATEWAY, LOCAL, Bools, Network
from evrp.tours.draft import Dispatch, Draft, Errand, Kept, Roads, Tour

_RELEASED = 2  # vehicles of one route and period. The others are full, or nearly, and gain nothing
_FEW_TRUCKS = 3  # loads of a gateway in a period, up to which one local hub may be better than many


def staffed_suppliers(roads: Roads, hubs: pd.DataFrame) -> Ints:
    """The hub that supplies each hub. One with no vehicles gives way to the nearest that has some."""
    net = roads.network
    above = suppliers(hubs, roads.distances)
    for tier in (GATEWAY, LOCAL):
        staffed = np.flatnonzero((net.tier == tier) & (net.fleet > 0))
        served = np.flatnonzero((net.tier[above] == tier) & (net.fleet[above] == 0))
        if len(staffed):
            above[served] = nearest(roads.distances, served, staffed)
    return above


def plain_drafts(roads: Roads, hubs: pd.DataFrame) -> Iterator[tuple[str, Draft]]:
    """Each with its name: `straight` down the tiers, by the stop's own gateway as a `feeder`, and `central`.

    The last goes through one local hub. Pickups take the same ways back.
    """
    net, above = roads.network, staffed_suppliers(roads, hubs)
    root, leaf = net.demand_root, net.demand_leaf
    below = [above[leaf], leaf] if LOCAL in net.tier else [leaf]
    yield "straight", along(roads, [root, *below])
    if (above[below[0]] != root).any():
        yield "feeder", along(roads, [root, above[below[0]], *below])
    few = net.demand.sum() <= _FEW_TRUCKS * net.parameters.truck_capacity * net.periods * len(net.roots)
    if LOCAL in net.tier and few and len(used := np.unique(below[0])) > 1:
        central = [_central(roads, hub, used, leaf[root == hub]) for hub in net.roots]
        yield "central", along(roads, [root, np.array(central)[net.demand_commodity], leaf])


def _central(roads: Roads, origin: int, local_hubs: Ints, stops: Ints) -> int:
    """The local hub from which a truck's trip and a van's trip to the average stop cost least."""
    by_van = roads.rate[local_hubs] * roads.hours(local_hubs[:, None], np.unique(stops)).mean(axis=1)
    return local_hubs[np.argmin(roads.rate[origin] * roads.hours(np.array([origin]), local_hubs) + by_van)]


def along(roads: Roads, path: list[Ints]) -> Draft:
    """Each entry of the demand goes through the hubs that `path` gives for it, all on demand so far."""
    net = roads.network
    fixed = {"period": net.demand_period, "commodity": net.demand_commodity, "containers": net.demand}
    rides = pd.concat(pd.DataFrame(fixed | {"depot": one, "stop": other}) for one, other in pairwise(path))
    rides = rides[rides["depot"] != rides["stop"]].groupby(["period", "depot", "stop", "commodity"]).sum()
    dispatches = _Dispatches()
    for period, depot, stop, commodity, amount in rides.reset_index().to_numpy().tolist():
        errand = stop, int(net.inbound[commodity])
        dispatches[period, depot].cargo[errand, commodity] = amount
        dispatches[period, depot].hired[errand] += amount
    return Draft(roads, list(dispatches.values()))


def draft_of(roads: Roads, plan: Decisions, max_stops: int) -> Draft:
    """The same plan, with each vehicle set free as a tour if its loads all start or end at its depot."""
    net = roads.network
    flow, hired = plan.flow.copy(), plan.on_demand(net)
    slack = (plan.vehicles * net.capacity) @ net.legs + hired - flow.sum(axis=1)
    dispatches, kept = _Dispatches(), []
    for period, route in np.argwhere(plan.vehicles).tolist():
        walk, count = net.hubs_of(route).tolist(), int(plan.vehicles[period, route])
        simple = len(set(walk[:-1])) == len(set(walk[1:])) == len(walk) - 1
        for _ in range(min(count, _RELEASED) if simple else 0):
            cargo = _unload(net, flow[period], slack[period], route, max_stops)
            if cargo is None:
                break
            due = Dispatch(period, walk[0], cargo).due()
            visits = [(hub, due[hub, 0], due[hub, 1]) for hub in walk[1:] if due[hub, 0] or due[hub, 1]]
            dispatches[period, walk[0]].cargo.update(cargo)
            dispatches[period, walk[0]].tours.append(Tour.of(visits, walk[-1]))
            count -= 1
        kept += [Kept(period, route, count)] if count else []
    for direction, (near, far) in enumerate(zip(net.near, net.far, strict=True)):
        outward = (net.tier[near] != ACCESS) & np.isin(net.tier[far] - net.tier[near], [0, 1])
        outward |= (net.tier[near] == GATEWAY) & (LOCAL not in net.tier)
        for period, arc in np.argwhere(hired * outward).tolist():
            waiting = flow[period, :, arc] * (net.inbound == direction)
            taken = np.diff(np.minimum(waiting.cumsum(), hired[period, arc]), prepend=0)
            flow[period, :, arc] -= taken
            hired[period, arc] -= taken.sum()
            for commodity in np.flatnonzero(taken).tolist():
                dispatch, errand = dispatches[period, int(near[arc])], (int(far[arc]), direction)
                dispatch.cargo[errand, commodity] += int(taken[commodity])
                dispatch.hired[errand] += int(taken[commodity])
    return Draft(roads, list(dispatches.values()), kept, flow)


def _unload(
    net: Network, flow: Ints, slack: Ints, route: int, max_stops: int
) -> Counter[tuple[Errand, int]] | None:
    """Take one vehicle off a route, with the containers that the others have no room for.

    None, and no change, unless they all can have come from the vehicle's start, or be going back to it.
    """
    arcs, walk, capacity = net.arcs_of(route), net.hubs_of(route).tolist(), int(net.capacity[route])
    left, need, closed = flow[:, arcs], capacity - slack[arcs], walk[0] == walk[-1]
    cargo: Counter[tuple[Errand, int]] = Counter()
    carried = np.zeros(len(arcs), np.int64)
    if closed and net.inbound.any():  # pickups first, but only for the need that deliveries cannot explain
        from_start = np.minimum.accumulate(left[~net.inbound], axis=1).sum(axis=0)
        from_start[-1] = 0
        for commodity, leg, amount in _from_first_leg(left[:, ::-1], (need - from_start)[::-1], net.inbound):
            cargo[(walk[-2 - leg], 1), commodity] = amount
            carried[-1 - leg :] += amount
    for commodity, leg, amount in _from_first_leg(left, need - carried, ~net.inbound):
        cargo[(walk[leg + 1], 0), commodity] = amount
        carried[: leg + 1] += amount
    stops = {stop for (stop, _), _ in cargo}
    if (carried < need).any() or carried.max() > capacity or walk[0] in stops or len(stops) > max_stops:
        return None
    flow[:, arcs] = left
    slack[arcs] += carried - capacity
    return cargo


def _from_first_leg(flow: Ints, need: Ints, among: Bools) -> list[tuple[int, int, int]]:
    """Take from `flow`, by (commodity, leg), what rides from the first leg on, to meet each leg's `need`.

    Gives the commodity, last leg and amount of each lot, the longest rides first.
    """
    lots, aboard, commodities = [], 0, np.flatnonzero(among & (flow[:, 0] > 0)).tolist()
    for leg in reversed(range(len(need))):
        for commodity in commodities:
            if need[leg] > aboard and (taken := int(min(need[leg] - aboard, *flow[commodity, : leg + 1]))):
                flow[commodity, : leg + 1] -= taken
                lots.append((commodity, leg, taken))
                aboard += taken
    return lots


class _Dispatches(dict[tuple[int, int], Dispatch]):
    def __missing__(self, key: tuple[int, int]) -> Dispatch:
        self[key] = Dispatch(*key)
        return self[key]
