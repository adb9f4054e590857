"""Simulated annealing on the vans of all depots at once, with the trucks priced after every move."""

import math
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from evrp.engine.kernel import Array, borrow, inline, inner, kernel
from evrp.tours.depots.moves import rebase, recreate, remove, ruin
from evrp.tours.depots.problem import Problem, Solution
from evrp.tours.depots.trucks import LONGEST_RUN, STRICT, Split, note_room, truck_cost
from evrp.tours.depots.work import DEPOT_CHOICES, STEPS, TOURS, Work, below, cargo_at, copy_touched, tour_cost

_NEW_DEPOT = 0.1  # the chance that a move begins by giving a tour to another depot
_TRUCK_MOVE = 0.05  # the chance that a move changes a giant tour instead
_HEED_TRUCKS = 0.6  # the chance that stops are put back with the trucks' spare seats in view


class Stage(NamedTuple):
    """A stretch of the search at one temperature."""

    steps: int  # of work: a step is about one look at a place for a stop
    temperature: float  # dollars
    penalty: float  # dollars for a container that the trucks have no seat for


@kernel
def anneal(
    whole_problem: Problem,
    solution: Solution,
    accepted: Solution,
    scratch: Work,
    last_split: Split,
    evicted: Array,
    centres: Array,
    stage: Stage,
    random: Generator,
) -> float:
    """Reinsert the `evicted` stops and try moves around `centres`. Return the cost with no overloading.

    `accepted` is a copy of `solution`, from which a move that is refused is undone.
    """
    problem, plan, kept = borrow(whole_problem), borrow(solution), borrow(accepted)
    work, split = borrow(scratch), borrow(last_split)
    for at in range(len(evicted)):
        work.waiting[at] = evicted[at]
        remove(problem, plan, work, evicted[at])
    recreate(problem, plan, work, len(evicted), 0.0, random)
    copy_touched(problem, plan, kept, work)

    for gateway in range(problem.gateways):
        _price_trucks(problem, plan, work, split, gateway, stage.penalty)
    work.counters[STEPS] = 0
    while work.counters[STEPS] < stage.steps:
        limit = -stage.temperature * math.log(1.0 - random.random())
        centre = centres[below(len(centres), random)]
        if random.random() < _TRUCK_MOVE:
            _reorder_trucks(problem, plan, work, split, centre, stage.penalty, limit, random)
        else:
            _move(problem, plan, kept, work, split, centre, stage.penalty, limit, random)

    cost = 0.0
    for gateway in range(problem.gateways):
        cost += truck_cost(problem, plan, split, gateway, STRICT)[0]
    for tour in range(plan.tours):
        cost += tour_cost(problem, plan, tour)
    for stop in range(problem.stops):
        at = stop * problem.depots + plan.depot_of[stop]
        cost += problem.toll[at] + (problem.fare[at] if plan.tour_of[stop] < 0 else 0.0)
    return cost


@inner
def _price_trucks(
    problem: Problem, plan: Solution, work: Work, split: Split, gateway: int, penalty: float
) -> None:
    work.gateway_cost[gateway], count = truck_cost(problem, plan, split, gateway, penalty)
    note_room(problem, plan, split, gateway, count, work.run_of, work.room)


@inner
def _move(
    problem: Problem,
    plan: Solution,
    kept: Solution,
    work: Work,
    split: Split,
    centre: int,
    penalty: float,
    limit: float,
    random: Generator,
) -> None:
    """Keep the move if the cost rises by less than `limit`."""
    work.change[0] = 0.0
    if random.random() < _NEW_DEPOT and plan.tour_of[centre] >= 0:
        depot = work.choices[centre * DEPOT_CHOICES + below(DEPOT_CHOICES, random)]
        rebase(problem, plan, work, plan.tour_of[centre], depot)
    count = (
        ruin(problem, plan, work, centre, random) if not work.counters[TOURS] or random.random() < 0.5 else 0
    )
    recreate(problem, plan, work, count, penalty * (random.random() < _HEED_TRUCKS), random)
    change = work.change[0]
    for at in range(work.counters[TOURS]):
        change += tour_cost(problem, plan, work.tours[at]) - tour_cost(problem, kept, work.tours[at])
    work.counters[STEPS] += 100 + problem.gateways * problem.depots // 4
    for gateway in range(problem.gateways):
        if _cargo_differs(problem, plan, kept, gateway):
            cost, served = truck_cost(problem, plan, split, gateway, penalty)
            change += cost - work.gateway_cost[gateway]
            work.counters[STEPS] += problem.depots + served * min(served, LONGEST_RUN)
    if change < limit:
        for gateway in range(problem.gateways):
            if _cargo_differs(problem, plan, kept, gateway):
                _price_trucks(problem, plan, work, split, gateway, penalty)
        copy_touched(problem, plan, kept, work)
    else:
        for at in range(problem.gateways * problem.depots):
            work.room[work.run_of[at]] += plan.cargo[at] - kept.cargo[at]
        copy_touched(problem, kept, plan, work)


@inline
def _cargo_differs(problem: Problem, plan: Solution, kept: Solution, gateway: int) -> bool:
    for at in range(gateway * problem.depots, (gateway + 1) * problem.depots):
        if plan.cargo[at] != kept.cargo[at]:
            return True
    return False


@inner
def _reorder_trucks(
    problem: Problem,
    plan: Solution,
    work: Work,
    split: Split,
    centre: int,
    penalty: float,
    limit: float,
    random: Generator,
) -> None:
    """Between the centre's depot and another, reverse a giant tour, or move the one depot to the other."""
    lot = problem.lots_at[centre] + below(problem.lots_at[centre + 1] - problem.lots_at[centre], random)
    gateway = cargo_at(problem, lot, plan.depot_of[centre]) // problem.depots
    row, other = gateway * problem.depots, plan.depot_of[below(problem.stops, random)]
    if random.random() < 0.5:
        other = work.choices[centre * DEPOT_CHOICES + below(DEPOT_CHOICES, random)]
    here = there = row
    while plan.giant_tour[here] != plan.depot_of[centre]:
        here += 1
    while plan.giant_tour[there] != other:
        there += 1
    # Moving a depot is two reversals: of the stretch, and then of all the stretch but that depot.
    short = there - np.sign(there - here) if random.random() < 0.5 else here
    _reverse(plan.giant_tour, here, there)
    _reverse(plan.giant_tour, here, short)
    cost, served = truck_cost(problem, plan, split, gateway, penalty)
    work.counters[STEPS] += 30 + problem.depots + served * min(served, LONGEST_RUN)
    if cost - work.gateway_cost[gateway] < limit:
        work.gateway_cost[gateway] = cost
        note_room(problem, plan, split, gateway, served, work.run_of, work.room)
    else:
        _reverse(plan.giant_tour, here, short)
        _reverse(plan.giant_tour, here, there)


@inline
def _reverse(order: Array, one: int, other: int) -> None:
    low, high = min(one, other), max(one, other)
    for step in range((high - low + 1) // 2):
        order[low + step], order[high - step] = order[high - step], order[low + step]
