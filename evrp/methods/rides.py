"""The integer program that chooses vehicles on some routes, and the rides in them. `doors.py` says why."""

from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from evrp.model.decisions import Decisions
from evrp.model.job import Program
from evrp.network.distances import Floats, Ints
from evrp.network.graph import ACCESS, Network

_HIRED = -1  # in place of a route


class Load(NamedTuple):
    """Containers with one path."""

    period: int
    commodity: int
    arcs: tuple[int, ...]
    containers: int


@dataclass(frozen=True, eq=False)
class DoorPlan(Decisions):
    """Decisions with the paths that make up their flow, since other paths might change vehicles at a door."""

    loads: tuple[Load, ...]

    def shipments(self, network: Network, periods: tuple) -> pd.DataFrame:
        """The plan's table, with the labels of the `periods`."""
        hubs = ([network.tail[load.arcs[0]], *network.head[list(load.arcs)]] for load in self.loads)
        columns = {
            "period": pd.Index(periods)[np.array([load.period for load in self.loads], np.int64)],
            "path": [">".join([network.hub[hub] for hub in path]) for path in hubs],
            "containers": [load.containers for load in self.loads],
        }
        return pd.DataFrame(columns)


class _Ride(NamedTuple):
    """A unit of its column moves `containers`. `near` is its end towards the commodity's gateway."""

    period: int
    commodity: int
    near: int
    far: int
    arcs: tuple[int, ...]
    containers: int


class RideProgram:
    """Its first columns are the vehicles on each offered route.

    balance: what rides bring to a hub, less what they take on, is its demand. A gateway's own is free.
    room: on each arc of a route, its rides fit in its vehicles.
    call: a ride to a door takes no more than the door's load for each vehicle, which tightens the relaxation.
    fleet: the vehicles that leave a hub or wait there are those that it has.
    """

    def __init__(self, network: Network, offered: Ints, cyclic: bool) -> None:
        self.network, self.offered = network, offered
        self.costs: list[float] = network.route_cost[offered[:, 1]].tolist()
        self.rows: dict[tuple, int] = {}
        self.limits: list[tuple[float, float]] = []
        self.entries: list[tuple[int, int, float]] = []
        self.rides: dict[int, _Ride] = {}  # by column
        self.splitting: list[int] = []  # the columns for parts of a load that should stay whole
        self.hiring: list[int] = []
        self.most: dict[int, int] = {}  # by column, where it has an upper limit
        self.split_cost = max(self.costs, default=0.0)

        self.due: dict[tuple[int, int, bool], list[tuple[int, int]]] = defaultdict(list)
        self.commodities: dict[int, set[int]] = defaultdict(set)
        columns = network.demand_period, network.demand_leaf, network.demand_commodity, network.demand
        for period, door, commodity, containers in np.column_stack(columns).tolist():
            self.due[period, door, bool(network.inbound[commodity])].append((commodity, containers))
            self.commodities[period].add(commodity)
            self._row(("balance", period, commodity, door), containers, containers)

        for column, (period, route) in enumerate(offered.tolist()):
            for arcs in self._stretches(network.arcs_of(route).tolist()):
                self._add_rides(period, arcs, column)
        for period, arc in self._hired_arcs():
            self._add_rides(period, (arc,), _HIRED)
        self._add_fleet(cyclic)

        row, column, value = np.array(self.entries).reshape(-1, 3).T
        shape, limits = (len(self.limits), len(self.costs)), np.array(self.limits, float).reshape(-1, 2)
        self.program = Program(
            cost=np.array(self.costs, float),
            matrix=sparse.csr_array((value, (row.astype(np.int64), column.astype(np.int64))), shape),
            row_lower=limits[:, 0],
            row_upper=limits[:, 1],
            lower=np.zeros(shape[1]),
            upper=np.array([self.most.get(column, np.inf) for column in range(shape[1])], float),
            integer=np.ones(shape[1], bool),
            offset=-network.handling_cost * float(network.demand.sum()),
        )

    def _row(self, key: tuple, lower: float, upper: float) -> int:
        if key not in self.rows:
            self.rows[key] = len(self.limits)
            self.limits.append((lower, upper))
        return self.rows[key]

    def _stretches(self, arcs: list[int]) -> Iterator[tuple[int, ...]]:
        """A route's runs of legs from a depot to a door or the next depot, and from a door to that depot."""
        at_depot = self.network.tier[self.network.head[arcs]] != ACCESS
        for first, last in pairwise([0, *(np.flatnonzero(at_depot) + 1).tolist()]):
            yield from (tuple(arcs[first:end]) for end in range(first + 1, last + 1))
            yield from (tuple(arcs[begin:last]) for begin in range(first + 1, last))

    def _hired_arcs(self) -> list[list[int]]:
        """Rows of (period, arc): between depots, and between a depot and a door that has demand."""
        network = self.network
        busy = np.tile(network.tier != ACCESS, (network.periods, 1))
        busy[network.demand_period, network.demand_leaf] = True
        has_depot = np.minimum(network.tier[network.tail], network.tier[network.head]) != ACCESS
        return np.argwhere(has_depot & busy[:, network.tail] & busy[:, network.head]).tolist()

    def _add_rides(self, period: int, arcs: tuple[int, ...], vehicles: int) -> None:
        """For each load that may ride these arcs, in the vehicles of a column or on demand."""
        network = self.network
        tail, head = int(network.tail[arcs[0]]), int(network.head[arcs[-1]])
        if tail == head:
            return
        if network.tier[tail] == ACCESS or network.tier[head] == ACCESS:
            inbound = bool(network.tier[tail] == ACCESS)
            loads = self.due.get((period, tail if inbound else head, inbound), [])
        else:
            loads = [(commodity, 0) for commodity in sorted(self.commodities[period])]
        for commodity, due in loads:
            inbound = bool(network.inbound[commodity])
            near, far = (head, tail) if inbound else (tail, head)
            if far != network.roots[commodity] and network.permitted[int(inbound), list(arcs)].all():
                ride = _Ride(period, commodity, near, far, arcs, 1)
                stays_whole = 1 < due <= network.parameters.van_capacity
                self._add_column(ride, vehicles, due, self.split_cost / due if stays_whole else 0.0)
                if stays_whole:
                    self._add_column(ride._replace(containers=due), vehicles, due, 0.0)

    def _add_column(self, ride: _Ride, vehicles: int, due: int, penalty: float) -> None:
        network, column, (period, commodity, near, far, arcs, amount) = self.network, len(self.costs), ride
        hire = network.on_demand_cost[arcs[0]] if vehicles == _HIRED else 0.0
        self.costs.append(amount * (hire + network.handling_cost * len(arcs)) + penalty)
        self.rides[column] = ride
        self.splitting += [column] * (penalty > 0)
        self.hiring += [column] * (vehicles == _HIRED)
        if due:
            self.most[column] = due // amount
        self.entries.append((self._row(("balance", period, commodity, far), 0, 0), column, amount))
        if near != network.roots[commodity]:
            self.entries.append((self._row(("balance", period, commodity, near), 0, 0), column, -amount))
        if vehicles == _HIRED:
            return
        capacity = int(network.capacity[self.offered[vehicles, 1]])
        limits = [(("room", vehicles, arc), capacity) for arc in arcs]
        for key, most in limits + [(("call", vehicles, commodity, far), due)] * (0 < due < capacity):
            if key not in self.rows:
                self.entries.append((self._row(key, -np.inf, 0), vehicles, -most))
            self.entries.append((self.rows[key], column, amount))

    def _add_fleet(self, cyclic: bool) -> None:
        network = self.network

        def move(column: int, period: int, start: int, end: int) -> None:
            first, last = (
                network.fleet[start] * (period == 0),
                -network.fleet[end] * (period + 1 == network.periods),
            )
            self.entries.append((self._row(("fleet", period, start), first, first), column, 1))
            if cyclic or period + 1 < network.periods:
                self.entries.append((self._row(("fleet", period + 1, end), last, last), column, -1))

        for column, (period, route) in enumerate(self.offered.tolist()):
            move(column, period, int(network.start[route]), int(network.end[route]))
        for period in range(network.periods):
            for depot in network.depots.tolist():
                move(len(self.costs), period, depot, depot)
                self.costs.append(0.0)

    def keeping(self, vehicles: Ints) -> Program:
        """The program with these vehicles, and no others."""
        lower, upper = self.program.lower.copy(), self.program.upper.copy()
        lower[: len(self.offered)] = upper[: len(self.offered)] = vehicles[*self.offered.T]
        return replace(self.program, lower=lower, upper=upper)

    def unsplit(self) -> Program:
        """The program in which every load that fits in a van stays whole."""
        upper = self.program.upper.copy()
        upper[self.splitting] = 0
        return replace(self.program, upper=upper)

    def might_split(self, values: Floats) -> bool:
        """Whether a solution splits a load, or spends more on hiring than a split is charged."""
        hired = (self.program.cost * values)[self.hiring].sum()
        return bool(self.splitting and (values[self.splitting].any() or hired > self.split_cost))

    def plan(self, values: Floats) -> DoorPlan:
        """Each ride to a door is joined to rides between depots that lead to the commodity's gateway."""
        network, counts = self.network, np.rint(values).astype(np.int64)
        to_doors, trunks = [], defaultdict[tuple[int, int], Counter[_Ride]](Counter)
        for column in np.flatnonzero(counts).tolist():
            if (ride := self.rides.get(column)) and network.tier[ride.far] == ACCESS:
                to_doors.append((ride, int(counts[column]) * ride.containers))
            elif ride:
                trunks[ride.period, ride.commodity][ride] += int(counts[column])
        paths: Counter[tuple[int, int, tuple[int, ...]]] = Counter()
        for ride, containers in sorted(to_doors, key=lambda pair: -pair[1]):
            left, root = trunks[ride.period, ride.commodity], int(network.roots[ride.commodity])
            while containers:
                way = _fewest_rides(left, root, ride.near, containers) or _fewest_rides(
                    left, root, ride.near, 1
                )
                taken = min([containers, *(left[trunk] for trunk in way)])
                left.subtract(dict.fromkeys(way, taken))
                rides = [*way, ride][:: -1 if network.inbound[ride.commodity] else 1]
                paths[ride.period, ride.commodity, sum((each.arcs for each in rides), ())] += taken
                containers -= taken
        loads = tuple(Load(*key, containers) for key, containers in sorted(paths.items()))
        vehicles = np.zeros((network.periods, len(network.stops)), np.int64)
        vehicles[*self.offered.T] = counts[: len(self.offered)]
        flow = np.zeros((network.periods, len(network.roots), len(network.tail)), np.int64)
        for period, commodity, arcs, containers in loads:
            np.add.at(flow[period, commodity], list(arcs), containers)
        return DoorPlan(vehicles, flow, loads)


def _fewest_rides(left: Counter[_Ride], root: int, depot: int, containers: int) -> list[_Ride]:
    """By breadth-first search, rides from `root` out to `depot` that each have so many containers left."""
    ways, queue = {root: list[_Ride]()}, deque([root])
    while queue and depot not in ways:
        here = queue.popleft()
        for ride, amount in left.items():
            if ride.near == here and amount >= containers and ride.far not in ways:
                ways[ride.far] = [*ways[here], ride]
                queue.append(ride.far)
    return ways.get(depot, [])
