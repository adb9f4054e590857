"""A plan in the making, held as tours from depots, so that its routes need not be candidates yet."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd

from evrp.model.decisions import Decisions
from evrp.network.distances import Distances, Floats, Ints
from evrp.network.graph import ACCESS, LOCAL, Bools, Network
from evrp.network.instance import Instance

Walk = tuple[int, ...]  # a route's hubs, from its start to its end
Errand = tuple[int, int]  # a stop, and 0 for its deliveries or 1 for its pickups
Visit = tuple[int, int, int]  # a stop, the containers left there and those picked up

_ENDS = 4  # the nearest depots at which a tour may end, besides its own


class Tour(NamedTuple):
    """Vehicles that leave `loads` from a depot at `stops`, and bring `pickups` from them back to it.

    With no stops it is an empty move. One that picks up must end at its depot.
    """

    stops: tuple[int, ...]
    loads: tuple[int, ...]
    pickups: tuple[int, ...]
    end: int
    vehicles: int = 1

    @classmethod
    def of(cls, visits: Iterable[Visit], end: int, vehicles: int = 1) -> "Tour":
        """Visits to one stop that follow each other become one."""
        merged: list[Visit] = []
        for stop, load, pickup in visits:
            _, dropped, taken = merged.pop() if merged and merged[-1][0] == stop else (stop, 0, 0)
            merged.append((stop, dropped + load, taken + pickup))
        stops, loads, pickups = zip(*merged, strict=True) if merged else ((), (), ())
        return cls(stops, loads, pickups, end, vehicles)

    def visits(self) -> list[Visit]:
        return list(zip(self.stops, self.loads, self.pickups, strict=True))

    def errands(self) -> Counter[Errand]:
        """The containers of all its vehicles."""
        errands: Counter[Errand] = Counter()
        for stop, *amounts in self.visits():
            for direction, amount in enumerate(amounts):
                errands[stop, direction] += amount * self.vehicles
        return +errands

    def walk(self, depot: int) -> Walk:
        hubs = (depot, *self.stops)
        return hubs if hubs[-1] == self.end else (*hubs, self.end)

    def peak(self) -> int:
        """The load of one vehicle on its fullest leg."""
        changes = (pickup - load for _, load, pickup in self.visits())
        return max(accumulate(changes, initial=sum(self.loads)))

    def moves(self) -> int:
        """In one vehicle, a delivery is handled at every stop before its own, and a pickup at those after."""
        last = len(self.stops) - 1
        return sum(at * load + (last - at) * pickup for at, (_, load, pickup) in enumerate(self.visits()))


def visit_for(errand: Errand, amount: int) -> Visit:
    stop, direction = errand
    return (stop, 0, amount) if direction else (stop, amount, 0)


@dataclass(eq=False)
class Dispatch:
    """All that one depot sends out and takes in during one period, by tour or on demand.

    cargo: containers by (errand, commodity). A stop may be where they change vehicles.
    hired: those that go straight there, or come straight from there, on demand.
    idle: vehicles on hand that drive nothing.
    """

    period: int
    depot: int
    cargo: Counter[tuple[Errand, int]] = field(default_factory=Counter)
    tours: list[Tour] = field(default_factory=list)
    hired: Counter[Errand] = field(default_factory=Counter)
    idle: int = 0

    def due(self) -> Counter[Errand]:
        due: Counter[Errand] = Counter()
        for (errand, _), amount in self.cargo.items():
            due[errand] += amount
        return due

    def goes_both_ways(self) -> bool:
        """Whether it has both deliveries and pickups."""
        return len({direction for (_, direction), _ in self.cargo}) > 1

    def stops(self) -> set[int]:
        return {stop for (stop, _), _ in self.cargo}


class Roads:
    """What driving and hiring cost between any two hubs, whether or not a candidate route joins them.

    With `shift`, a tour may last `longest[depot]` hours: what is left once the farthest gateway's load is in,
    and with pickups, once there is time to take them there.
    """

    def __init__(
        self, instance: Instance, network: Network, repositioning: bool, shift: bool = False
    ) -> None:
        rates = instance.parameters
        self.network, self.repositioning = network, repositioning
        self.distances = Distances(instance.hubs, instance.arcs, rates)
        self.hours = self.distances.hours
        self.shift, self.longest = shift, np.full(len(network.hub), rates.shift_hours if shift else np.inf)
        if shift and len(local := np.flatnonzero(network.tier == LOCAL)):
            for inbound in np.unique(network.inbound):
                roots = network.roots[network.inbound == inbound, None]
                trunk = self.hours(local, roots) if inbound else self.hours(roots, local)
                self.longest[local] -= trunk.max(axis=0) + network.stop_hours[local]
        truck = network.by_truck
        self.rate = np.where(truck, rates.truck_cost_per_hour, rates.van_cost_per_hour)
        self.capacity = np.where(truck, rates.truck_capacity, rates.van_capacity)
        self.on_demand, self.surcharge = rates.on_demand_cost_per_hour, rates.reposition_cost
        self.is_address = (network.tier == ACCESS) & rates.stops_are_addresses  # whose loads stay whole
        self._near = np.full((len(network.hub), ACCESS, _ENDS), -1)

    def ends(self, depot: Ints, last: Ints, collects: Bools | bool = False) -> Ints:
        """For each tour's depot and last stop, a row of the depots where it may end. Its own is first.

        A tour that `collects` pickups has no other.
        """
        if not self.repositioning:
            return depot[:, None]
        tier = self.network.tier[depot]
        for kind in np.unique(tier):
            depots = np.flatnonzero(self.network.tier == kind)
            new = np.unique(last[(tier == kind) & (self._near[last, tier, 0] < 0)])
            for some in np.array_split(new, len(new) * len(depots) // 10**6 + 1):
                order = np.argsort(self.hours(some[:, None], depots).round(9), axis=1, kind="stable")
                self._near[some, kind] = depots[order[:, np.arange(_ENDS) % len(depots)]]
        return np.column_stack([depot, np.where(collects, depot, self._near[last, tier].T).T])

    def outward(self, depot: Ints, tours: list[Tour]) -> tuple[Floats, Floats, Ints]:
        """By tour, for one vehicle: the cost up to its last stop, that of hiring instead, and that stop."""
        sizes = np.array([len(tour.stops) for tour in tours], np.int64)
        stop = np.array([stop for tour in tours for stop in tour.stops], np.int64)
        load = np.array([load for tour in tours for load in tour.loads], np.int64)
        owner = np.repeat(np.arange(len(tours)), sizes)
        before = np.where(np.diff(owner, prepend=-1) > 0, depot[owner], np.roll(stop, 1))
        driven = np.bincount(owner, self.hours(before, stop), len(tours))
        hired = np.bincount(owner, self.hours(depot[owner], stop) * load, len(tours))
        if (pickup := np.array([pickup for tour in tours for pickup in tour.pickups], np.int64)).any():
            hired += np.bincount(owner, self.hours(stop, depot[owner]) * pickup, len(tours))
        last = depot.copy()
        last[sizes > 0] = stop[sizes.cumsum()[sizes > 0] - 1]
        price = self.network.handling_cost
        handling = price * np.array([tour.moves() for tour in tours]) if price else 0
        return self.rate[depot] * driven + handling, self.on_demand * hired.astype(float), last

    def hiring(self, depot: Ints, errands: Iterable[Errand]) -> Floats:
        """What one container of each errand costs on demand."""
        stop, inbound = np.array(list(errands), np.int64).reshape(-1, 2).T
        return self.on_demand * self.hours(np.where(inbound, stop, depot), np.where(inbound, depot, stop))

    def closing(self, depot: Ints, last: Ints, end: Ints) -> Floats:
        """The cost of a tour's last leg. The arguments broadcast."""
        return self.rate[depot] * self.hours(last, end) + self.surcharge * (end != depot)


class Kept(NamedTuple):
    """Vehicles of an earlier plan that stay as they are: they take loads over on the way, or are full."""

    period: int
    route: int  # in `Roads.network`
    vehicles: int


@dataclass(eq=False)
class Draft:
    """`kept` and `kept_flow` are the part of an earlier plan that no dispatch has taken over."""

    roads: Roads
    dispatches: list[Dispatch]
    kept: list[Kept] = field(default_factory=list)
    kept_flow: Ints | None = None

    @classmethod
    def keeping(cls, roads: Roads, plan: Decisions) -> "Draft":
        """The whole of a plan, as it is."""
        used = np.argwhere(plan.vehicles).tolist()
        return cls(
            roads,
            [],
            [Kept(period, route, plan.vehicles[period, route]) for period, route in used],
            plan.flow,
        )

    def copy(self) -> "Draft":
        dispatches = [replace(one, tours=list(one.tours), hired=one.hired.copy()) for one in self.dispatches]
        return replace(self, dispatches=dispatches)

    def walks(self) -> Iterator[Walk]:
        """The routes that it needs. Hired transport needs an arc, which a round trip provides."""
        for dispatch in self.dispatches:
            yield from (tour.walk(dispatch.depot) for tour in dispatch.tours)
            yield from ((dispatch.depot, stop, dispatch.depot) for stop, _ in dispatch.hired)

    def kept_decisions(self) -> Decisions:
        old = self.roads.network
        vehicles = np.zeros((old.periods, len(old.stops)), np.int64)
        for period, route, count in self.kept:
            vehicles[period, route] += count
        return Decisions(
            vehicles, np.zeros((1, 1, 1), np.int64) if self.kept_flow is None else self.kept_flow
        )

    def decisions(self, network: Network) -> Decisions:
        """The draft on a network that has the old routes and those of `walks`."""
        old = self.roads.network
        routes = pd.Index(network.stops)
        vehicles = np.zeros((network.periods, len(routes)), np.int64)
        flow = np.zeros((network.periods, len(network.roots), len(network.tail)), np.int64)
        if self.kept_flow is not None:
            vehicles[:, routes.get_indexer(pd.Index(old.stops))] = self.kept_decisions().vehicles
            flow[:, :, network.arc_between(old.tail, old.head)] = self.kept_flow
        for dispatch in self.dispatches:
            for tour in dispatch.tours:
                route = routes.get_loc(spell(network, tour.walk(dispatch.depot)))
                vehicles[dispatch.period, route] += tour.vehicles
        rows = [row for dispatch in self.dispatches for row in _legs(dispatch)]
        period, commodity, tail, head, amount = np.array(rows, np.int64).reshape(-1, 5).T
        np.add.at(flow, (period, commodity, network.arc_between(tail, head)), amount)
        return Decisions(vehicles, flow)


def spell(network: Network, walk: Walk) -> str:
    return ">".join([network.hub[hub] for hub in walk])


def _legs(dispatch: Dispatch) -> Iterator[tuple[int, int, int, int, int]]:
    """Rows of (period, commodity, tail, head, containers) that carry the cargo."""
    waiting = defaultdict(list)
    for (errand, commodity), amount in dispatch.cargo.items():
        waiting[errand].append([commodity, amount])
    hired = [Tour.of([visit_for(*hire)], dispatch.depot) for hire in dispatch.hired.items()]
    for tour in dispatch.tours + hired:
        legs = list(pairwise((dispatch.depot, *tour.stops, dispatch.depot)))
        # Deliveries add up from the last stop back to the depot, and pickups from the first stop on.
        outward = list(zip(tour.stops, tour.loads, legs[:-1], strict=True))[::-1]
        inward = list(zip(tour.stops, tour.pickups, legs[1:], strict=True))
        for direction, visits in enumerate((outward, inward)):
            aboard: Counter[int] = Counter()
            for stop, load, leg in visits:
                left, lots = load * tour.vehicles, waiting[stop, direction]
                while left:
                    taken = min(left, lots[-1][1])
                    aboard[lots[-1][0]] += taken
                    left, lots[-1][1] = left - taken, lots[-1][1] - taken
                    if not lots[-1][1]:
                        lots.pop()
                yield from (
                    (dispatch.period, commodity, *leg, amount) for commodity, amount in aboard.items()
                )
