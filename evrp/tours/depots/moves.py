"""Changes to the vans' tours.

They follow Christiaens and Vanden Berghe (2020), "Slack induction by string removals for vehicle routing
problems": take strings of stops off a few neighbouring tours, and put each back where it costs least.
"""

import numpy as np
from numpy.random import Generator

from evrp.engine.kernel import inline, inner
from evrp.tours.depots.problem import Problem, Solution
from evrp.tours.depots.work import DEPOT_CHOICES, STEPS, TOURS, Work, below, book, cargo_at, touch

_MEAN_REMOVED = 10  # stops in one move
_LONGEST_STRING = 10  # stops
_BLINK = 0.01  # the chance of overlooking a place for a stop
_WAITING = -2  # in `tour_of`, for a stop that a move has taken off


@inner
def remove(problem: Problem, plan: Solution, work: Work, stop: int) -> None:
    book(problem, plan, work, stop, -1)
    tour = plan.tour_of[stop]
    if tour >= 0:
        touch(work, tour)
        place = tour * problem.most_stops
        while plan.visits[place] != stop:
            place += 1
        plan.length[tour] -= 1
        for later in range(place, tour * problem.most_stops + plan.length[tour]):
            plan.visits[later] = plan.visits[later + 1]
        plan.load[tour] -= problem.rest[stop]
        plan.used[plan.base[tour]] -= plan.length[tour] == 0
    plan.tour_of[stop] = _WAITING


@inner
def rebase(problem: Problem, plan: Solution, work: Work, tour: int, depot: int) -> None:
    """Give a tour to a depot, if that has the vans. It goes between the stops where it costs least."""
    first, length = tour * problem.most_stops, plan.length[tour]
    vans, least, turn = 1, np.inf, 0
    for place in range(length):
        stop, before = plan.visits[first + place], plan.visits[first + (place + length - 1) % length]
        cost = problem.out[stop * problem.depots + depot] + problem.back[before * problem.depots + depot]
        cost -= problem.between[before * problem.stops + stop]
        if cost < least:
            least, turn = cost, place
        vans += problem.full_vans[stop]
        work.waiting[place] = stop
    if depot != plan.base[tour] and plan.used[depot] + vans > problem.vans[depot]:
        return
    touch(work, tour)
    plan.used[plan.base[tour]] -= 1
    plan.used[depot] += 1
    plan.base[tour] = depot
    for place in range(length):
        stop = plan.visits[first + place] = work.waiting[(place + turn) % length]
        book(problem, plan, work, stop, -1)
        plan.depot_of[stop] = depot
        book(problem, plan, work, stop, 1)


@inner
def ruin(problem: Problem, plan: Solution, work: Work, centre: int, random: Generator) -> int:
    """Take one string off each of the tours nearest to `centre`. Return how many stops are now waiting."""
    tour = plan.tour_of[centre]
    longest = min(plan.length[tour] if tour >= 0 else 1, _LONGEST_STRING)
    strings = 1 + int(random.random() * (4 * _MEAN_REMOVED / (1 + max(longest, 3)) - 1))
    count, rebased = 0, work.tours[0] if work.counters[TOURS] else -1
    for rank in range(problem.neighbours):
        stop = problem.nearest[centre * problem.neighbours + rank]
        tour = plan.tour_of[stop]
        if tour == _WAITING or (tour >= 0 and work.tour_touched[tour] and tour != rebased):
            continue
        if tour < 0:
            work.waiting[count], size = stop, 1
        else:
            rebased = -1 if tour == rebased else rebased
            first, length = tour * problem.most_stops, plan.length[tour]
            size = 1 + below(min(length, _LONGEST_STRING), random)
            # Half the strings are split: some stops in the middle stay where they are.
            spared = 1 + below(length - size, random) if 1 < size < length and random.random() < 0.5 else 0
            place = 0
            while plan.visits[first + place] != stop:
                place += 1
            lowest, highest = max(place - size - spared + 1, 0), min(place, length - size - spared)
            begin, gap = lowest + below(highest - lowest + 1, random), 1 + below(size - 1, random)
            for at in range(size):
                work.waiting[count + at] = plan.visits[first + begin + at + spared * (at >= gap)]
        for at in range(count, count + size):
            remove(problem, plan, work, work.waiting[at])
        count, strings = count + size, strings - 1
        if not strings:
            break
    return count


@inner
def recreate(
    problem: Problem, plan: Solution, work: Work, count: int, penalty: float, random: Generator
) -> None:
    """Put the waiting stops back: at random, or the largest, the farthest or the nearest first."""
    rule = random.random() * 11
    for at in range(count):
        stop = work.waiting[at]
        away = problem.out[stop * problem.depots + work.choices[stop * DEPOT_CHOICES]]
        urgency = (
            random.random() if rule < 4 else problem.rest[stop] if rule < 8 else away if rule < 10 else -away
        )
        while at and work.urgency[at - 1] < urgency:
            work.waiting[at], work.urgency[at] = work.waiting[at - 1], work.urgency[at - 1]
            at -= 1
        work.waiting[at], work.urgency[at] = stop, urgency
    for at in range(count):
        _insert(problem, plan, work, work.waiting[at], penalty, random)


@inline
def _depot_cost(problem: Problem, work: Work, stop: int, depot: int, penalty: float) -> float:
    cost = problem.toll[stop * problem.depots + depot]
    if penalty:
        for lot in range(problem.lots_at[stop], problem.lots_at[stop + 1]):
            room = max(work.room[work.run_of[cargo_at(problem, lot, depot)]], 0)
            cost += penalty * max(problem.lot_size[lot] - room, 0)
    return cost


@inner
def _insert(
    problem: Problem, plan: Solution, work: Work, stop: int, penalty: float, random: Generator
) -> None:
    """At the cheapest of: any place on a tour with room, a new tour, and on-demand transport."""
    row, full_vans = stop * problem.depots, problem.full_vans[stop]
    least, best_depot, best_tour, best_place, unused = np.inf, 0, -1, 0, -1
    for tour in range(plan.tours):
        length, depot = plan.length[tour], plan.base[tour]
        if not length:
            unused = tour if unused < 0 else unused
        elif (
            plan.load[tour] + problem.rest[stop] <= problem.van
            and length < problem.most_stops
            and plan.used[depot] + full_vans <= problem.vans[depot]
        ):
            extra, first = _depot_cost(problem, work, stop, depot, penalty), tour * problem.most_stops
            after = plan.visits[first]
            cost = problem.out[row + depot] - problem.out[after * problem.depots + depot]
            for place in range(length + 1):
                if place:
                    before = after
                    cost = problem.between[before * problem.stops + stop]
                    if place < length:
                        after = plan.visits[first + place]
                        cost -= problem.between[before * problem.stops + after]
                if place < length:
                    cost += problem.between[stop * problem.stops + after]
                else:
                    cost += problem.back[row + depot] - problem.back[after * problem.depots + depot]
                if cost + extra < least and random.random() > _BLINK:
                    least, best_depot, best_tour, best_place = cost + extra, depot, tour, place
            work.counters[STEPS] += length + 4
    work.counters[STEPS] += 30 + plan.tours // 2
    for rank in range(DEPOT_CHOICES):
        depot = work.choices[stop * DEPOT_CHOICES + rank]
        extra = _depot_cost(problem, work, stop, depot, penalty)
        cost = problem.fare[row + depot] + extra
        if cost < least:
            least, best_depot, best_tour = cost, depot, -1
        cost = problem.out[row + depot] + problem.back[row + depot] + extra
        if cost < least and unused >= 0 and plan.used[depot] + full_vans < problem.vans[depot]:
            least, best_depot, best_tour, best_place = cost, depot, unused, 0
    plan.tour_of[stop], plan.depot_of[stop] = best_tour, best_depot
    book(problem, plan, work, stop, 1)
    if best_tour >= 0:
        touch(work, best_tour)
        first = best_tour * problem.most_stops
        for place in range(first + plan.length[best_tour], first + best_place, -1):
            plan.visits[place] = plan.visits[place - 1]
        plan.visits[first + best_place], plan.base[best_tour] = stop, best_depot
        plan.used[best_depot] += plan.length[best_tour] == 0
        plan.length[best_tour] += 1
        plan.load[best_tour] += problem.rest[stop]
