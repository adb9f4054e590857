"""What a gateway's trucks cost, for given loads at the depots.

The gateway's giant tour is split into runs by dynamic programming (Prins, 2004). Along a run, a truck that
becomes empty goes home and another comes to the same depot, so a depot's load may be divided between them.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from evrp.engine.kernel import Array, borrow, inner, kernel
from evrp.tours.depots.problem import Problem, Solution

STRICT = 1e30  # a penalty at which no truck is overloaded
LONGEST_RUN = 16  # depots
_SPARED = 1e3  # the price of a truck where there are too few, in round trips to the first depot


class Split(NamedTuple):
    """The last split that was worked out. Label n is the best way to serve the first n depots."""

    served: Array  # the depots that need a truck, in order
    cost: Array  # by label
    trucks: Array
    before: Array  # by label: where its last run begins, or -1 if its last depot is served on demand
    pinned: Array  # by (gateway, depot): whether a truck calls there even with nothing to leave


def new_split(problem: Problem) -> Split:
    labels = problem.depots + 1
    whole = (np.zeros(labels, np.int64) for _ in range(3))
    pinned = np.zeros(problem.gateways * problem.depots, np.int64)
    return Split(next(whole), np.zeros(labels), next(whole), next(whole), pinned)


@inner
def truck_cost(
    problem: Problem, plan: Solution, split: Split, gateway: int, penalty: float
) -> tuple[float, int]:
    """The cost, and how many depots are served. A run may save its last truck for `penalty` a container."""
    row, count = gateway * problem.depots, 0
    for place in range(problem.depots):
        depot = plan.giant_tour[row + place]
        if plan.cargo[row + depot] > 0 or split.pinned[row + depot]:
            split.served[count] = depot
            count += 1
    _label(problem, plan, split, row, count, penalty, 0.0)
    if split.trucks[count] <= problem.trucks[gateway]:
        return split.cost[count], count
    # Too few trucks: take as few as can be, and let each that is still missing cost a load on demand.
    first = row + split.served[0]
    missing_truck = problem.truck_fare[first] * problem.truck
    price = min(_SPARED * (problem.truck_out[first] + problem.truck_back[first]), missing_truck)
    _label(problem, plan, split, row, count, penalty, price)
    missing = max(split.trucks[count] - problem.trucks[gateway], 0)
    return split.cost[count] - price * split.trucks[count] + missing * missing_truck, count


@inner
def _label(
    problem: Problem, plan: Solution, split: Split, row: int, count: int, penalty: float, price: float
) -> None:
    for label in range(1, count + 1):
        split.cost[label] = np.inf
    for first in range(count):
        depot = split.served[first]
        hired = split.cost[first] + problem.truck_fare[row + depot] * plan.cargo[row + depot]
        if hired < split.cost[first + 1] and not split.pinned[row + depot]:
            split.cost[first + 1], split.trucks[first + 1] = hired, split.trucks[first]
            split.before[first + 1] = -1
        cost = split.cost[first] + problem.truck_out[row + depot] + price
        room, trucks, relief = problem.truck, 1, 0.0
        for last in range(first, min(count, first + min(problem.most_depots, LONGEST_RUN))):
            if last > first:
                cost += problem.across[depot * problem.depots + split.served[last]]
                depot = split.served[last]
            room -= plan.cargo[row + depot]
            if room < 0:
                more = (problem.truck - 1 - room) // problem.truck
                relief = problem.truck_back[row + depot] + problem.truck_out[row + depot] + price
                cost += more * relief
                room += more * problem.truck
                trucks += more
            saving = max(relief - penalty * (problem.truck - room), 0.0)
            total = cost + problem.truck_back[row + depot] - saving
            if total < split.cost[last + 1]:
                split.cost[last + 1], split.before[last + 1] = total, first
                split.trucks[last + 1] = split.trucks[first] + trucks - (saving > 0)


@inner
def note_room(
    problem: Problem, plan: Solution, split: Split, gateway: int, count: int, run_of: Array, room: Array
) -> None:
    """From the last split: the run that serves each depot, and its trucks' spare seats. Both are by depot.

    A run goes by the number of its first depot, and a depot that no truck serves is a run with no seats.
    """
    row = gateway * problem.depots
    for depot in range(problem.depots):
        run_of[row + depot], room[row + depot] = row + depot, -plan.cargo[row + depot]
    while count:
        first = split.before[count]
        if first < 0:
            count -= 1
            continue
        run = row + split.served[first]
        room[run] = (split.trucks[count] - split.trucks[first]) * problem.truck
        for place in range(first, count):
            run_of[row + split.served[place]] = run
            room[run] -= plan.cargo[row + split.served[place]]
        count = first


def truck_tours(problem: Problem, plan: Solution, gateway: int) -> Iterator[list[tuple[int, int]]]:
    """Each truck's depots, with the containers that it leaves at each."""
    split, cargo = new_split(problem), plan.cargo.reshape(problem.gateways, -1)[gateway].tolist()
    count = _split_strictly(problem, plan, split, gateway)
    while count:
        first, visits, room = int(split.before[count]), list[tuple[int, int]](), problem.truck
        for depot in split.served[first:count].tolist() if first >= 0 else []:
            while cargo[depot]:
                load = min(cargo[depot], room)
                visits.append((depot, load))
                cargo[depot], room = cargo[depot] - load, room - load
                if not room:
                    yield visits
                    visits, room = [], problem.truck
        if visits:
            yield visits
        count = first if first >= 0 else count - 1


@kernel
def _split_strictly(problem: Problem, plan: Solution, split: Split, gateway: int) -> int:
    return truck_cost(borrow(problem), borrow(plan), borrow(split), gateway, STRICT)[1]
