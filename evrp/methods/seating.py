"""Which vehicle carries which load, where loads must be told apart, as a customer's are.

The model pools the room of all vehicles on an arc, so any seating fits and costs the same. This one seats the
longest rides first, and among those the largest, so that a load stays aboard and stays whole where it can.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from evrp.network.graph import ACCESS, Network

Walk = tuple[int, ...]  # legs in order; a leg's number is period * arcs + arc
Seat = tuple[int, int]  # a vehicle, and the position of a leg in its walk


class Lot(NamedTuple):
    """Containers of one load that share a vehicle on every leg."""

    load: int
    containers: int
    seats: list[Seat]


def seat_loads(
    network: Network, vehicles: Sequence[Walk], capacity: Sequence[int], loads: Sequence[tuple[Walk, int]]
) -> list[Lot]:
    """Seat each load, which is a walk and its containers. The vehicles, with those hired, have room."""
    fleet = _Fleet(vehicles, capacity)
    at_door = ((network.tier == ACCESS) & network.parameters.stops_are_addresses).tolist()
    tail, head = network.tail.tolist(), network.head.tolist()
    turns = {turn for walk in vehicles for turn in pairwise(walk)}

    def may_stay(leg: int, onward: int) -> bool:
        """A ride to or from a door is seated apart from the rest, so that it has the first claim on room."""
        before, here, after = tail[leg % len(tail)], head[leg % len(tail)], head[onward % len(tail)]
        return (leg, onward) in turns and (at_door[here] or not (at_door[before] or at_door[after]))

    rides = []
    for load, (walk, containers) in enumerate(loads):
        cuts = [0, *(at for at, turn in enumerate(pairwise(walk), 1) if not may_stay(*turn)), len(walk)]
        rides += [(load, walk[first:last], containers) for first, last in pairwise(cuts)]
    seated = {}
    for ride in sorted(range(len(rides)), key=lambda ride: (-len(rides[ride][1]), -rides[ride][2])):
        seated[ride] = list(fleet.board(*rides[ride][1:]))

    parts = [[(containers, list[Seat]())] for _, containers in loads]
    for ride, (load, _, _) in enumerate(rides):
        parts[load] = list(_joined(parts[load], seated[ride]))
    return [Lot(load, containers, seats) for load, own in enumerate(parts) for containers, seats in own]


def _joined(
    parts: list[tuple[int, list[Seat]]], onward: list[tuple[int, list[Seat]]]
) -> Iterator[tuple[int, list[Seat]]]:
    """The same containers are cut up in two ways, before a hub and after it. Cut them up in both."""
    later, left, after = iter(onward), 0, list[Seat]()
    for containers, before in parts:
        while containers:
            if not left:
                left, after = next(later)
            taken = min(containers, left)
            containers, left = containers - taken, left - taken
            yield taken, before + after


class _Fleet:
    """The room that is left in each vehicle on each leg."""

    def __init__(self, vehicles: Sequence[Walk], capacity: Sequence[int]) -> None:
        self.walks = vehicles
        self.room = [[room] * len(walk) for walk, room in zip(vehicles, capacity, strict=True)]
        self.free: dict[int, dict[int, int]] = defaultdict(
            dict
        )  # by leg: position by vehicle, if it has room
        for vehicle, walk in enumerate(vehicles):
            for position, leg in enumerate(walk):
                if self.free[leg].setdefault(vehicle, position) != position:
                    self.room[vehicle][position] = 0  # a route offers its room once on an arc

    def board(self, walk: Walk, containers: int) -> Iterator[tuple[int, list[Seat]]]:
        """Seat containers along a walk, in as few parts and with as few changes as first fit finds."""
        while containers:
            seats: list[Seat] = []
            while len(seats) < len(walk):
                seats += self._farthest(walk[len(seats) :], containers)
            taken = min(containers, *(self.room[vehicle][position] for vehicle, position in seats))
            for leg, (vehicle, position) in zip(walk, seats, strict=True):
                self.room[vehicle][position] -= taken
                if not self.room[vehicle][position]:
                    del self.free[leg][vehicle]
            containers -= taken
            yield taken, seats

    def _farthest(self, walk: Walk, containers: int) -> list[Seat]:
        """The seats in the vehicle that goes farthest along `walk`, and if possible has room for them all."""
        best, seats = (0, False), list[Seat]()
        for vehicle, first in self.free[walk[0]].items():
            own, room, reach = self.walks[vehicle], self.room[vehicle], 1
            while reach < min(len(walk), len(own) - first) and own[first + reach] == walk[reach]:
                if not room[first + reach]:
                    break
                reach += 1
            if (rank := (reach, min(room[first : first + reach]) >= containers)) > best:
                best, seats = rank, [(vehicle, first + step) for step in range(reach)]
            if best == (len(walk), True):
                break
        if not seats:
            raise ValueError("the vehicles have no room for the loads")
        return seats
