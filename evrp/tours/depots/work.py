"""The search's scratch space, and the bookkeeping that every move shares."""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from evrp.engine.kernel import Array, inline, inner
from evrp.tours.depots.problem import Problem, Solution

DEPOT_CHOICES = 5  # the nearest open depots, at which a stop may start a tour or go on demand
TOURS, STOPS, STEPS = range(3)  # the counters: tours and stops that the move has touched, and work done


class Work(NamedTuple):
    """What a move needs at hand."""

    counters: Array
    choices: Array  # by (stop, rank): open depots
    tours: Array  # those touched
    tour_touched: Array
    stops: Array  # those touched
    stop_touched: Array
    waiting: Array  # stops to put back
    urgency: Array
    run_of: Array  # by (gateway, depot), as `note_room` gives them
    room: Array
    gateway_cost: Array
    change: Array  # in the vans' cost


def new_work(problem: Problem, plan: Solution, is_open: Array) -> Work:
    trips = (problem.out + problem.back).reshape(problem.stops, -1).round(9)
    depots = np.flatnonzero(is_open)
    nearest = np.argsort(trips[:, depots], axis=1, kind="stable")[:, np.arange(DEPOT_CHOICES) % len(depots)]
    sizes = plan.tours, plan.tours, problem.stops, problem.stops, problem.stops
    by_depot = (np.zeros(problem.gateways * problem.depots, np.int64) for _ in range(2))
    return Work._make(
        [
            np.zeros(3, np.int64),
            depots[nearest].astype(np.int64).ravel(),
            *(np.zeros(size, np.int64) for size in sizes),
            np.zeros(problem.stops),
            *by_depot,
            np.zeros(problem.gateways),
            np.zeros(1),
        ]
    )


@inline
def below(count: int, random: Generator) -> int:
    return int(random.random() * count)


@inline
def touch(work: Work, tour: int) -> None:
    if not work.tour_touched[tour]:
        work.tour_touched[tour], work.tours[work.counters[TOURS]] = 1, tour
        work.counters[TOURS] += 1


@inline
def cargo_at(problem: Problem, lot: int, depot: int) -> int:
    feeder = problem.feeder[depot]
    return (problem.lot_gateway[lot] if feeder < 0 else feeder) * problem.depots + depot


@inner
def book(problem: Problem, plan: Solution, work: Work, stop: int, sign: int) -> None:
    """Add a stop to the accounts of its depot and the trucks, or with a sign of -1 take it out."""
    if not work.stop_touched[stop]:
        work.stop_touched[stop], work.stops[work.counters[STOPS]] = 1, stop
        work.counters[STOPS] += 1
    depot = plan.depot_of[stop]
    work.change[0] += sign * problem.toll[stop * problem.depots + depot]
    if plan.tour_of[stop] < 0:
        work.change[0] += sign * problem.fare[stop * problem.depots + depot]
    else:
        plan.used[depot] += sign * problem.full_vans[stop]
    for lot in range(problem.lots_at[stop], problem.lots_at[stop + 1]):
        at = cargo_at(problem, lot, depot)
        plan.cargo[at] += sign * problem.lot_size[lot]
        work.room[work.run_of[at]] -= sign * problem.lot_size[lot]


@inner
def tour_cost(problem: Problem, plan: Solution, tour: int) -> float:
    first, last = tour * problem.most_stops, tour * problem.most_stops + plan.length[tour] - 1
    if last < first:
        return 0.0
    cost = problem.out[plan.visits[first] * problem.depots + plan.base[tour]]
    for place in range(first, last):
        cost += problem.between[plan.visits[place] * problem.stops + plan.visits[place + 1]]
    return cost + problem.back[plan.visits[last] * problem.depots + plan.base[tour]]


@inner
def copy_touched(problem: Problem, source: Solution, target: Solution, work: Work) -> None:
    """End a move, by keeping it or by undoing it."""
    for at in range(work.counters[TOURS]):
        tour = work.tours[at]
        for place in range(tour * problem.most_stops, tour * problem.most_stops + source.length[tour]):
            target.visits[place] = source.visits[place]
        target.length[tour], target.load[tour] = source.length[tour], source.load[tour]
        target.base[tour], work.tour_touched[tour] = source.base[tour], 0
    for at in range(work.counters[STOPS]):
        stop = work.stops[at]
        target.tour_of[stop], target.depot_of[stop] = source.tour_of[stop], source.depot_of[stop]
        work.stop_touched[stop] = 0
    for depot in range(problem.depots):
        target.used[depot] = source.used[depot]
    for at in range(problem.gateways * problem.depots):
        target.cargo[at] = source.cargo[at]
    work.counters[TOURS] = work.counters[STOPS] = 0
