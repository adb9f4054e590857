"""Giving jobs to vehicles within their windows: cheapest insertion, and annealing on a few duties at once."""

import math
from typing import Any, NamedTuple

import numpy as np

from evrp.clock.duties import (
    NEVER,
    Roster,
    best_gap,
    head,
    home_of,
    link,
    park,
    put_after,
    retime,
    station,
    take_out,
)
from evrp.engine.kernel import Array, borrow, inline, inner, kernel
from evrp.engine.search import state

_DUTIES = 8  # that one move draws on

# The engine's random numbers need only a tuple with a `random`.
below: Any = state.below
uniform: Any = state.uniform


class Nearby(NamedTuple):
    """Where to look for related duties, and a move's scratch."""

    nodes_at: Array  # by (period, depot): the jobs and heads there
    nodes: Array
    neighbours: int
    neighbour: Array  # by (depot, rank)
    waiting: Array  # the jobs on demand that a vehicle would carry for less
    duties: Array
    saved: Array  # their jobs, each duty's followed by -1
    loose: Array


@kernel
def retime_all(duties: Roster) -> None:
    roster = borrow(duties)
    for duty in range(len(duties.work)):
        if roster.busy[duty // roster.periods]:
            retime(roster, duty)


@kernel
def withdraw(duties: Roster, vehicles: Array) -> None:
    roster = borrow(duties)
    for vehicle in vehicles:
        roster.spare[home_of(roster, vehicle)] += 1
        for duty in range(vehicle * roster.periods, (vehicle + 1) * roster.periods):
            _empty(roster, duty)


@inner
def _empty(roster: Roster, duty: int) -> None:
    while roster.after[head(roster, duty)] < roster.jobs:
        take_out(roster, roster.after[head(roster, duty)])


@inner
def _new_vehicle(roster: Roster, job: int, vehicle: int) -> tuple[float, int]:
    """Station a vehicle at the nearest depot that has one: what it would cost to do a job, as `best_gap`."""
    place, home, least = roster.place[job], -1, NEVER
    for depot in range(roster.depots):
        if roster.spare[depot] and roster.deadhead_weight[depot * (roster.depots + 1) + place] < least:
            home, least = depot, roster.deadhead_weight[depot * (roster.depots + 1) + place]
    if home < 0:
        return NEVER, -1
    station(roster, vehicle, home)
    return best_gap(roster, job, vehicle * roster.periods + roster.period[job], NEVER)


@kernel
def insert(duties: Roster, jobs: Array, new_cost: float, enough: int, most: int) -> None:
    """Put each job where it adds least, if that beats on demand. A new vehicle is judged at `new_cost`.

    A job tries `enough` of the vehicles in use, or up to the `most` until one fits. The next starts there.
    """
    roster, used = borrow(duties), list(np.flatnonzero(duties.busy))
    unused = list(np.flatnonzero(duties.busy == 0)[::-1])
    offset = below(roster, len(used)) if len(used) > enough else 0
    for job in jobs:
        least, node, tried = roster.hire[job], -1, 0
        while tried < min(most if node < 0 else enough, len(used)):
            vehicle, tried = used[(offset + tried) % len(used)], tried + 1
            added, found = best_gap(roster, job, vehicle * roster.periods + roster.period[job], least)
            if found >= 0:
                least, node = added, found
        offset += (tried - 1) * (tried > enough)
        if len(unused) and new_cost < NEVER:
            added, found = _new_vehicle(roster, job, unused[-1])
            if found >= 0 and added + new_cost * (node >= 0) < least:
                node = found
                roster.spare[home_of(roster, unused[-1])] -= 1
                offset = len(used) if len(used) >= enough else 0
                used.append(unused.pop())
        if node >= 0:
            put_after(roster, job, node)
            retime(roster, roster.duty[job])


@inner
def _related(roster: Roster, near: Nearby, job: int) -> int:
    """The duty of some node at or near a job's hub, or -1."""
    place, draw = roster.place[job], uniform(roster)
    if draw < 0.15 and roster.duty[job] >= 0:
        place = roster.place[roster.after[job]] % roster.depots
    elif draw < 0.5:
        place = near.neighbour[place * near.neighbours + below(roster, near.neighbours)]
    at = roster.period[job] * roster.depots + place
    count = near.nodes_at[at + 1] - near.nodes_at[at]
    duty = int(roster.duty[near.nodes[near.nodes_at[at] + below(roster, count)]]) if count else -1
    return duty if duty >= 0 and roster.busy[duty // roster.periods] else -1


@inner
def _choose(roster: Roster, near: Nearby, job: int, most: int) -> tuple[int, float]:
    """Pick and save a job's duty and some related ones: how many, and their value."""
    count, saved, value = 0, 0, 0.0
    for attempt in range(2 * most):
        duty = roster.duty[job] if attempt == 0 else _related(roster, near, job)
        if attempt % 2 and duty >= 0:  # every other one is the idler of two
            other = _related(roster, near, job)
            duty = other if other >= 0 and roster.work[other] < roster.work[duty] else duty
        for known in range(count):
            duty = -1 if near.duties[known] == duty else duty
        if duty >= 0 and count < most:
            near.duties[count], count, value = duty, count + 1, value + roster.value[duty]
            node = roster.after[head(roster, duty)]
            while node < roster.jobs:
                near.saved[saved], saved, node = node, saved + 1, roster.after[node]
            near.saved[saved], saved = -1, saved + 1
    return count, value


@inner
def _restore(roster: Roster, near: Nearby, count: int, changed: int) -> None:
    """Put back the saved jobs of the duties whose bits are set in `changed`."""
    for position in range(count):
        if changed >> position & 1:
            _empty(roster, near.duties[position])
    saved = 0
    for position in range(count):
        node = head(roster, near.duties[position])
        while near.saved[saved] >= 0:
            if changed >> position & 1:
                put_after(roster, near.saved[saved], node)
            node, saved = near.saved[saved], saved + 1
        saved += 1
        if changed >> position & 1:
            retime(roster, near.duties[position])


@inline
def _node_at(roster: Roster, duty: int, time: float) -> int:
    """The last node of a duty that is under way by some time."""
    node = head(roster, duty)
    while (
        roster.after[node] < roster.jobs
        and roster.early[roster.after[node]] + roster.late[roster.after[node]] <= 2 * time
    ):
        node = roster.after[node]
    return node


@inline
def _cut(roster: Roster, near: Nearby, node: int, most: int, loose: int) -> int:
    """Take out some jobs after a node, add them to the loose ones, and return the number of those."""
    for _ in range(most):
        if roster.after[node] < roster.jobs:
            near.loose[loose], loose = roster.after[node], loose + 1
            take_out(roster, roster.after[node])
    return loose


@inner
def _rebuild(roster: Roster, near: Nearby, job: int, count: int, time: float) -> tuple[float, int]:
    """Cut strings out of a few duties and insert their jobs anew: the change on demand, and which changed."""
    loose, change, changed = 0, 0.0, 0
    if roster.duty[job] < 0:
        near.loose[0], loose, change = job, 1, -roster.hire[job]
    for position in range(min(count, 1 + below(roster, 3))):
        node, length = _node_at(roster, near.duties[position], time), 1 + below(roster, 1 + below(roster, 6))
        for _ in range(below(roster, length + 1)):
            node = roster.before[node] if node < roster.jobs else node
        loose, changed = _cut(roster, near, node, length, loose), changed | 1 << position
        retime(roster, near.duties[position])
    for turn in range(loose):
        other = turn if turn == 0 and change < 0 else turn + below(roster, loose - turn)
        near.loose[turn], near.loose[other] = near.loose[other], near.loose[turn]
        next_job, node, chosen = near.loose[turn], -1, 0
        least = roster.hire[next_job]
        for position in range(count):
            if uniform(roster) > 0.05:
                added, found = best_gap(roster, next_job, near.duties[position], least)
                if found >= 0:
                    least, node, chosen = added, found, position
        if node < 0:
            change += least
        else:
            put_after(roster, next_job, node)
            retime(roster, near.duties[chosen])
            changed |= 1 << chosen
    return change, changed


@inner
def _exchange(roster: Roster, near: Nearby, time: float) -> None:
    """Swap strings of two duties from some time on: often all that is left of them."""
    first, second = _node_at(roster, near.duties[0], time), _node_at(roster, near.duties[1], time)
    most = 1 + below(roster, 40)
    middle = _cut(roster, near, first, most, 0)
    most = below(roster, 2 * middle + 2) if roster.after[first] < roster.jobs else 40
    for position in range(_cut(roster, near, second, most, middle) - 1, -1, -1):
        put_after(roster, near.loose[position], second if position < middle else first)
    retime(roster, near.duties[0])
    retime(roster, near.duties[1])


@inner
def _repark(roster: Roster, near: Nearby, duty: int, limit: float) -> None:
    """Try another hub for a vehicle's wait between two periods, or for all its waits until its next job."""
    vehicle, period = duty // roster.periods, duty % roster.periods
    first = vehicle * roster.periods
    earlier = first + (period + roster.periods - 1) % roster.periods
    place = roster.place[roster.after[head(roster, duty)]]
    if uniform(roster) < 0.5:
        node = roster.before[head(roster, earlier) + 1]
        place = roster.ending_place[link(roster, node, roster.depots)[2]]
    if place == roster.depots or uniform(roster) < 0.2:
        place = near.neighbour[
            roster.place[head(roster, duty)] * near.neighbours + below(roster, near.neighbours)
        ]
    home, change, count = (
        home_of(roster, vehicle),
        0.0,
        1 + below(roster, roster.periods) * (uniform(roster) < 0.3),
    )
    if place == roster.place[head(roster, duty)]:
        return
    for step in range(count):
        near.loose[step] = roster.place[head(roster, first + (period + step) % roster.periods)]
        park(roster, vehicle, (period + step) % roster.periods, place)
    for other in range(first, first + roster.periods):
        change -= roster.value[other]
        retime(roster, other)
        change += roster.value[other]
    if change <= limit and (home_of(roster, vehicle) == home or roster.spare[place]):
        roster.spare[home] += 1
        roster.spare[home_of(roster, vehicle)] -= 1
        return
    for step in range(count):
        park(roster, vehicle, (period + step) % roster.periods, near.loose[step])
    for other in range(first, first + roster.periods):
        retime(roster, other)


@kernel
def anneal(duties: Roster, nearby: Nearby, seeds: Array, temperature: float) -> None:
    """One move at each of the `seeds`, or at a job that waits for a vehicle."""
    roster, near = borrow(duties), borrow(nearby)
    for job in seeds:
        if len(nearby.waiting) and uniform(roster) < 0.3:
            other = near.waiting[below(roster, len(nearby.waiting))]
            job = other if roster.duty[other] < 0 else job
        limit, draw, hired = (
            -temperature * math.log(1.0 - uniform(roster)),
            uniform(roster),
            roster.duty[job] < 0,
        )
        if draw < 0.08 and not hired:
            vehicle = roster.duty[job] // roster.periods
            _repark(roster, near, vehicle * roster.periods + below(roster, roster.periods), limit)
            continue
        swap = draw < 0.45 and not hired
        count, before = _choose(roster, near, job, 2 if swap else _DUTIES)
        first, last = (
            (roster.opens[job], roster.closes[job]) if hired else (roster.early[job], roster.late[job])
        )
        time = first + uniform(roster) * (last - first)
        if swap and count == 2:
            _exchange(roster, near, time)
            change, changed = 0.0, 3
        else:
            change, changed = _rebuild(roster, near, job, count, time)
        for position in range(count):
            vehicle = near.duties[position] // roster.periods
            change += roster.value[near.duties[position]] - roster.vehicle_cost * (roster.busy[vehicle] == 0)
        if change - before > limit:
            _restore(roster, near, count, changed)
        for position in range(count):
            vehicle = near.duties[position] // roster.periods
            roster.spare[home_of(roster, vehicle)] += roster.busy[vehicle] == 0


@kernel
def list_trips(duties: Roster) -> Array:
    """For each head and job of the vehicles in use, in order: the node, its ending and the next place."""
    roster, rows = borrow(duties), [0][:0]
    for duty in range(len(duties.work)):
        node = head(roster, duty)
        while roster.busy[duty // roster.periods] and node != head(roster, duty) + 1:
            place = roster.place[roster.after[node]]
            rows.extend((node, link(roster, node, place)[2], place))
            node = roster.after[node]
    return np.array(rows).reshape(-1, 3)
