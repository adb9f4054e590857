"""The duties of one kind of vehicle, as linked lists, and the steps that change them.

A *duty* is one vehicle's period: a head, its jobs and a tail, all of which are nodes. Jobs are numbered
first. Duty d = vehicle * periods + period has the head `jobs + 2 * d`, and the next node as its tail. A tail
is at the next duty's head, so the vehicle is where it is needed.
"""

from typing import NamedTuple

import numpy as np

from evrp.clock.durations import TOLERANCE
from evrp.engine.kernel import Array, inline, inner

NEVER = 1e300


class Roster(NamedTuple):
    jobs: int
    periods: int
    depots: int  # as a `place`, this number means anywhere
    cyclic: bool
    vehicle_cost: float
    concentration: float  # the reward for a duty, for each square hour of work

    deadhead_weight: Array  # `Deadheads.weight`
    deadhead_time: Array
    due: Array  # `Deadheads.due`
    endings_at: Array  # by opening: the ways in which it can end. The first `depots` openings stay at a depot
    ending_place: Array
    ending_weight: Array
    ending_time: Array

    period: Array  # by job
    hire: Array  # by job: its cost on demand

    opening: Array  # by node, from here on
    place: Array  # where it starts
    least_time: Array  # that it takes
    opens: Array  # its window
    closes: Array
    duty: Array  # -1 for a job that goes on demand
    after: Array
    before: Array
    early: Array  # its first and last start within its duty
    late: Array
    weight: Array  # of the node and the way to the next
    time: Array

    work: Array  # by duty: its hours
    value: Array  # by duty: its share of the objective
    busy: Array  # by vehicle: how many jobs it has
    spare: Array  # by depot: vehicles that may still start there
    random: Array


@inline
def head(roster: Roster, duty: int) -> int:
    return roster.jobs + 2 * duty


@inline
def link(roster: Roster, node: int, place: int) -> tuple[float, float, int]:
    """The lightest way to do a node and get to a place: its weight, its time and the ending."""
    weight, time, chosen = NEVER, NEVER, -1
    for ending in range(roster.endings_at[roster.opening[node]], roster.endings_at[roster.opening[node] + 1]):
        move = roster.ending_place[ending] * (roster.depots + 1) + place
        if roster.ending_weight[ending] + roster.deadhead_weight[move] < weight:
            weight = roster.ending_weight[ending] + roster.deadhead_weight[move]
            time, chosen = roster.ending_time[ending] + roster.deadhead_time[move], ending
    return weight, time, chosen


@inline
def join(roster: Roster, node: int, other: int) -> None:
    roster.after[node], roster.before[other] = other, node
    roster.weight[node], roster.time[node], _ = link(roster, node, roster.place[other])


@inner
def retime(roster: Roster, duty: int) -> bool:
    """Work out a duty's times and value after a change. False if it cannot be driven."""
    node, tail = head(roster, duty), head(roster, duty) + 1
    weight, work, early, fits = 0.0, 0.0, 0.0, True
    while node != tail:
        weight, work, early = (
            weight + roster.weight[node],
            work + roster.time[node],
            early + roster.time[node],
        )
        node = roster.after[node]
        early = roster.early[node] = max(early, roster.opens[node])
        fits &= early <= roster.closes[node] + 10 * TOLERANCE
    late = roster.late[tail] = roster.closes[tail]
    while node != tail - 1:
        node = roster.before[node]
        late = roster.late[node] = min(late - roster.time[node], roster.closes[node])
    roster.work[duty], roster.value[duty] = (
        work,
        weight - roster.concentration * work * work if fits else NEVER,
    )
    return fits


@inline
def take_out(roster: Roster, job: int) -> None:
    roster.busy[roster.duty[job] // roster.periods] -= 1
    roster.duty[job] = -1
    join(roster, roster.before[job], roster.after[job])


@inline
def put_after(roster: Roster, job: int, node: int) -> None:
    roster.duty[job] = roster.duty[node]
    roster.busy[roster.duty[job] // roster.periods] += 1
    join(roster, job, roster.after[node])
    join(roster, node, job)


@inner
def best_gap(roster: Roster, job: int, duty: int, least: float) -> tuple[float, int]:
    """What a job would add to a duty's value, and the node that it would follow; -1 unless below `least`."""
    tail, chosen, own = head(roster, duty) + 1, -1, roster.least_time[job]
    if roster.value[duty] >= NEVER:
        return least, chosen
    following = tail
    while following != tail - 1 and roster.opens[job] + own <= roster.late[following] + TOLERANCE:
        node = roster.before[following]
        soonest = roster.early[node] + roster.least_time[node]
        if soonest <= min(roster.closes[job], roster.late[following] - own) + TOLERANCE:
            there, first, _ = link(roster, node, roster.place[job])
            start = max(roster.early[node] + first, roster.opens[job])
            if start <= roster.closes[job] + TOLERANCE:
                onward, second, _ = link(roster, job, roster.place[following])
                more = first + second - roster.time[node]
                added = (
                    there
                    + onward
                    - roster.weight[node]
                    - roster.concentration * more * (2 * roster.work[duty] + more)
                )
                if start + second <= roster.late[following] + TOLERANCE and added < least:
                    least, chosen = added, node
        following = node
    return least, chosen


@inner
def park(roster: Roster, vehicle: int, period: int, place: int) -> None:
    """Set where a vehicle starts a period. In a cycle, it ends the horizon where it starts it."""
    first = head(roster, vehicle * roster.periods + period)
    roster.place[first] = roster.opening[first] = place
    join(roster, first, roster.after[first])
    if period or roster.cyclic:
        tail = head(roster, vehicle * roster.periods + (period + roster.periods - 1) % roster.periods) + 1
        roster.place[tail], roster.closes[tail] = place, roster.due[place]
        join(roster, roster.before[tail], tail)


@inner
def station(roster: Roster, vehicle: int, home: int) -> None:
    """Put a vehicle without jobs at a depot for the whole horizon."""
    for period in range(roster.periods):
        park(roster, vehicle, period, home)
    for period in range(roster.periods):
        retime(roster, vehicle * roster.periods + period)


@inline
def home_of(roster: Roster, vehicle: int) -> int:
    return roster.place[head(roster, vehicle * roster.periods)]


def copied(roster: Roster) -> Roster:
    return Roster._make(np.copy(part) if isinstance(part, np.ndarray) else part for part in roster)


def new_roster(columns: dict[str, Array], vehicles: int, **scalars: float) -> Roster:
    """With every job on demand. `columns` has the tables, and the jobs' part of three node arrays."""
    jobs, duties = len(columns["period"]), vehicles * int(scalars["periods"])
    nodes, heads = jobs + 2 * duties, jobs + 2 * np.arange(duties)
    for name in ("opening", "place", "least_time"):
        columns[name] = np.pad(columns[name], (0, 2 * duties))
    columns |= {name: np.zeros(nodes) for name in ("opens", "closes", "early", "late", "weight", "time")}
    columns |= {name: np.full(nodes, -1) for name in ("duty", "after", "before")}
    columns |= {"work": np.zeros(duties), "value": np.zeros(duties), "busy": np.zeros(vehicles, np.int64)}
    columns["duty"][jobs:] = np.arange(duties).repeat(2)
    columns["after"][heads], columns["before"][heads + 1] = heads + 1, heads
    columns["closes"][heads + 1] = columns["due"][-1]
    columns["place"][heads + 1] = scalars["depots"]
    values = {"jobs": jobs, **scalars, **{name: np.array(column).ravel() for name, column in columns.items()}}
    return Roster._make(values[name] for name in Roster._fields)
