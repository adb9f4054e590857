"""How many containers each vehicle carries, where they need not be told apart and may be millions.

The model pools the room of all vehicles on an arc, so any loading fits and costs the same. This one seats
the longest rides first, so that a container stays aboard while a vehicle goes its way.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from evrp.methods.seating import Walk


@dataclass(slots=True)
class Convoy:
    """Vehicles on one route with the same load. The lists give each leg's containers in one vehicle."""

    vehicles: int
    aboard: list[int]
    loaded: list[int]  # those that got on at the leg's start

    def detach(self, vehicles: int, containers: int, first: int, last: int) -> "Convoy":
        """Take some vehicles out, and give each so many more containers from leg `first` until `last`."""
        self.vehicles -= vehicles
        aboard, loaded = self.aboard.copy(), self.loaded.copy()
        loaded[first] += containers
        for leg in range(first, last):
            aboard[leg] += containers
        return Convoy(vehicles, aboard, loaded)


def load_vehicles(
    routes: Sequence[Walk], vehicles: Sequence[int], capacity: Sequence[int], rides: Mapping[Walk, int]
) -> list[list[Convoy]]:
    """Each route's vehicles, with the containers of `rides` aboard. Those left over go on demand."""
    convoys = [
        [Convoy(count, [0] * len(legs), [0] * len(legs))]
        for legs, count in zip(routes, vehicles, strict=True)
    ]
    routes = [legs if len(set(legs)) == len(legs) else _first_passes(legs) for legs in routes]
    passes = defaultdict(list)
    for route, legs in enumerate(routes):
        for position, leg in enumerate(legs):
            passes[leg].append((route, position))

    def seat(walk: Walk, containers: int) -> int:
        """How many find no vehicle with room for the whole of `walk`."""
        for route, first in passes.get(walk[0], ()):
            legs, last = routes[route], first + len(walk)
            if legs[first:last] == walk:
                containers = _fill(convoys[route], capacity[route], first, last, containers)
                if not containers:
                    break
        return containers

    waiting: dict[int, Counter[Walk]] = defaultdict(Counter)
    for walk, containers in rides.items():
        waiting[len(walk)][walk] = containers
    for length in range(max(waiting, default=0), 1, -1):
        for walk, containers in waiting[length].items():
            for reach in range(length, 0, -1):  # as far as one vehicle goes; the rest is another ride
                left = seat(walk[:reach], containers) if reach > 1 else 0
                if reach == 1:
                    waiting[1][walk[:1]] += containers
                if reach < length and left < containers:
                    waiting[length - reach][walk[reach:]] += containers - left
                if not (containers := left):
                    break
    for walk, containers in waiting[1].items():
        seat(walk, containers)
    return [[convoy for convoy in route if convoy.vehicles] for route in convoys]


def _first_passes(legs: Walk) -> Walk:
    """A route offers its room once on an arc, so a leg that it repeats gets a number that no ride has."""
    return tuple(leg if legs.index(leg) == position else -1 for position, leg in enumerate(legs))


def _fill(convoys: list[Convoy], capacity: int, first: int, last: int, containers: int) -> int:
    """Fill one vehicle after another from leg `first` until `last`. Gives the containers left."""
    for convoy in convoys.copy():
        if convoy.vehicles and (room := capacity - max(convoy.aboard[first:last])):
            if full := min(containers // room, convoy.vehicles):
                convoys.append(convoy.detach(full, room, first, last))
                containers -= full * room
            if containers and convoy.vehicles:
                convoys.append(convoy.detach(1, containers, first, last))
                containers = 0
            if not containers:
                break
    return containers
