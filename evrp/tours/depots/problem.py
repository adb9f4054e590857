"""One period's stops, local hubs and gateways as a two-echelon vehicle routing problem.

It is a simpler problem than the plan's. A stop is served from one depot, its pickups take the room of its
deliveries, and handling and the shift are left out. What is found for it is priced again exactly.
"""

from typing import NamedTuple

import numpy as np

from evrp.engine.kernel import Array
from evrp.network.distances import Floats, Ints
from evrp.network.graph import GATEWAY
from evrp.tours.draft import Roads

_NEIGHBOURS = 100  # of a stop, through which one move looks for tours to ruin


class Problem(NamedTuple):
    """Stops, depots and gateways are each numbered from zero. Tables are flat, a row after another."""

    stops: int
    depots: int
    gateways: int
    most_stops: int  # on a van's tour
    most_depots: int  # on a truck's
    van: int  # containers that it holds
    truck: int
    vans: Array  # by depot
    trucks: Array  # by gateway
    full_vans: Array  # by stop: round trips with a full load, which need no routing
    rest: Array  # by stop: the containers that those leave for a tour
    lots_at: Array  # by stop: offsets of the containers that it has for each gateway
    lot_gateway: Array
    lot_size: Array
    feeder: Array  # by depot: the gateway whose trucks bring all its containers, or -1 if each brings its own
    neighbours: int
    nearest: Array  # by (stop, rank): the stop itself, and then the others
    between: Array  # by (stop, stop): a van's cost
    out: Array  # by (stop, depot): from the depot
    back: Array  # by (stop, depot): to the end of a tour from that depot
    toll: Array  # by (stop, depot): the full vans, and the way from other gateways to the depot's feeder
    fare: Array  # by (stop, depot): all its containers on demand, less the full vans
    across: Array  # by (depot, depot): a truck's cost
    truck_out: Array  # by (gateway, depot)
    truck_back: Array
    truck_fare: Array  # by (gateway, depot): one container on demand


class Solution(NamedTuple):
    """A tour is a row of `visits`, and is unused if its length is zero."""

    tours: int
    visits: Array  # by (tour, place)
    length: Array  # by tour
    load: Array
    base: Array  # by tour: its depot
    tour_of: Array  # by stop, or -1 if it goes on demand
    depot_of: Array
    used: Array  # by depot: vans
    cargo: Array  # by (gateway, depot): what the trucks must bring
    giant_tour: Array  # by (gateway, place): every depot, in the order in which the trucks would pass them

    def copy(self) -> "Solution":
        return Solution(self.tours, *(table.copy() for table in self[1:]))  # type: ignore[attr-defined]


class Places(NamedTuple):
    """The hubs that a problem's numbers stand for."""

    stops: Ints
    depots: Ints
    gateways: Ints


def pose(
    roads: Roads, entries: Ints, depots: Ints, feeder: Ints | None, worth: Floats, max_stops: int
) -> tuple[Problem, Places]:
    """For some entries of the demand. `feeder` is by depot, and `worth` prices a vehicle left at each hub."""
    net = roads.network
    gateways = np.flatnonzero(net.tier == GATEWAY)
    stops, stop = np.unique(net.demand_leaf[entries], return_inverse=True)
    each_way = np.zeros((2, len(stops), len(gateways)), np.int64)
    lot = stop, np.searchsorted(gateways, net.demand_root[entries])
    np.add.at(each_way, (net.demand_inbound[entries].astype(np.int64), *lot), net.demand[entries])
    lots, total = each_way.max(axis=0), each_way.sum(axis=2)
    van, truck = int(roads.capacity[depots[0]]), int(roads.capacity[gateways[0]])
    full_vans = (total.max(axis=0) - 1) // van

    def closing(homes: Ints, lasts: Ints) -> Floats:
        """By (last stop, home), with the best end for each."""
        home, last = np.tile(homes, len(lasts)), lasts.repeat(len(homes))
        ends = roads.ends(home, last, bool(each_way[1].any()))
        cost = roads.closing(home[:, None], last[:, None], ends) + (worth[home, None] - worth[ends]).clip(0)
        return cost.min(axis=1).reshape(len(lasts), len(homes))

    van_rate, truck_rate = roads.rate[depots[0]], roads.rate[gateways[0]]
    away, home = roads.hours(depots, stops[:, None]), roads.hours(stops[:, None], depots)
    between, back = van_rate * roads.hours(stops[:, None], stops), closing(depots, stops)
    round_trips = full_vans[:, None] * (van_rate * away + back)
    toll = round_trips.copy()
    if feeder is not None:  # a container pays for its seat in a full truck, and to be handled once more
        trunk = truck_rate * roads.hours(gateways[:, None], feeder) * (2 - roads.repositioning) / truck
        trunk += net.handling_cost * (gateways[:, None] != feeder)
        for gateway in range(len(gateways)):
            toll += lots[:, gateway, None] * trunk[gateway]
    neighbours = min(len(stops), _NEIGHBOURS)
    apart = (between + between.T).round(9) - np.eye(len(stops))
    hours = roads.hours(gateways[:, None], depots)
    tables = {
        "vans": net.fleet[depots],
        "trucks": net.fleet[gateways],
        "full_vans": full_vans,
        "rest": total.max(axis=0) - van * full_vans,
        "lots_at": np.append(0, (lots > 0).sum(axis=1).cumsum()),
        "lot_gateway": np.nonzero(lots)[1],
        "lot_size": lots[lots > 0],
        "feeder": np.full(len(depots), -1) if feeder is None else np.searchsorted(gateways, feeder),
        "nearest": np.argsort(apart, axis=1, kind="stable")[:, :neighbours],
        "between": between,
        "out": van_rate * away,
        "back": back,
        "toll": toll,
        "fare": roads.on_demand * (away * total[0, :, None] + home * total[1, :, None]) - round_trips,
        "across": truck_rate * roads.hours(depots[:, None], depots),
        "truck_out": truck_rate * hours,
        "truck_back": closing(gateways, depots).T,
        "truck_fare": roads.on_demand * hours,
    }
    sizes = len(stops), len(depots), len(gateways), min(max_stops, len(stops), van), max_stops, van, truck
    flat = {name: _flat(table) for name, table in tables.items()}
    return Problem(*map(int, sizes), neighbours=neighbours, **flat), Places(stops, depots, gateways)  # type: ignore


def all_hired(problem: Problem, depot_of: Ints) -> Solution:
    """Each stop served on demand from the given depot."""
    depot = depot_of.repeat(np.diff(problem.lots_at))
    gateway = np.where(problem.feeder[depot] < 0, problem.lot_gateway, problem.feeder[depot])
    cargo = np.zeros((problem.gateways, problem.depots), np.int64)
    np.add.at(cargo, (gateway, depot), problem.lot_size)
    tours = int(min(problem.vans.sum(), problem.stops))
    outward = problem.truck_out.reshape(problem.gateways, -1)
    return Solution(
        tours=tours,
        visits=np.zeros(tours * problem.most_stops, np.int64),
        length=np.zeros(tours, np.int64),
        load=np.zeros(tours, np.int64),
        base=np.zeros(tours, np.int64),
        tour_of=np.full(problem.stops, -1, np.int64),
        depot_of=_flat(depot_of),
        used=np.zeros(problem.depots, np.int64),
        cargo=_flat(cargo),
        giant_tour=_flat(np.array([_nearest_first(problem, row) for row in outward])),
    )


def _nearest_first(problem: Problem, outward: Floats) -> list[int]:
    """The depots in the order of a nearest-neighbour tour from a gateway."""
    across, waiting, order = problem.across.reshape(problem.depots, -1), np.ones(problem.depots, bool), []
    while waiting.any():
        order.append(int(np.where(waiting, outward.round(9), np.inf).argmin()))
        waiting[order[-1]], outward = False, across[order[-1]]
    return order


def _flat(table: Array) -> Array:
    """A writable copy of a fixed type, so that the search compiles once."""
    return np.array(table, float if table.dtype.kind == "f" else np.int64).ravel()
