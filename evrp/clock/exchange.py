"""Containers trade seats so that tight transfers get more time. No leg's load changes, and so no cost.

Two containers on one arc may swap trips, and two of one commodity at one hub may swap the rest of their ways.
A swap is made if it lowers the sum of 1 / (slack + a little) over the transfers that it touches.
"""

from copy import copy
from typing import NamedTuple

import numpy as np

from evrp.clock import tuning
from evrp.clock.deadheads import Deadheads
from evrp.clock.durations import TOLERANCE
from evrp.clock.duties import NEVER
from evrp.clock.jobs import Jobs
from evrp.clock.search import below
from evrp.clock.timing import Waits, rising
from evrp.engine.crew import Crew
from evrp.engine.kernel import Array, borrow, inline, inner, kernel
from evrp.engine.lists import grouped, owners
from evrp.network.distances import Floats, Ints

# The columns of a group's table. A row is a seat, and the container in it.
_JOB, _DEPART, _READY, _TIGHTNESS, _FROM_JOB, _COMES, _TO_JOB, _GOES, _FIRST_SEAT = range(9)


class Seats(NamedTuple):
    """A seat is one ride of one container. -1 is none."""

    little: float  # hours
    job: Array
    depart: Array
    ready: Array  # when its container can go on
    before: Array  # its container's previous seat
    after: Array
    commodity: Array
    random: Array


class Seating:
    """Which container has which seat of some jobs."""

    def __init__(self, jobs: Jobs, deadheads: Deadheads) -> None:
        self._jobs = jobs = jobs.singly()
        network, seats = deadheads.network, np.arange(len(jobs.ride_job))
        self.before, self.after = seats - 1, seats + 1
        self.before[jobs.rides_at[:-1]] = self.after[jobs.rides_at[1:] - 1] = -1
        self.commodity = jobs.orders(network).commodity[owners(jobs.rides_at)]
        self.hours, self.network = deadheads.durations.arc_time[jobs.ride_arc], network
        self.little = tuning.LITTLE_SLACK * deadheads.durations.span
        period, takes_time = jobs.period[jobs.ride_job], self.hours > 100 * TOLERANCE  # or a swap could loop
        self.periods = [
            np.flatnonzero(takes_time & (period == each)) for each in np.unique(period[takes_time])
        ]

    def exchanged(self, start: Floats, random: np.random.Generator, crew: Crew) -> "Seating":
        """With other transfers, all met at the given starts of the jobs."""
        new, jobs, network = copy(self), self._jobs, self.network
        new.before, new.after, new.commodity = self.before.copy(), self.after.copy(), self.commodity.copy()
        depart = start[jobs.ride_job] + jobs.ride_offset
        ready, roots = depart + self.hours, len(network.roots)

        def exchange(task: tuple[Ints, Ints]) -> None:
            chosen, seed = task
            seats = Seats(
                self.little, jobs.ride_job, depart, ready, new.before, new.after, new.commodity, seed
            )
            chosen = chosen[rising(depart[chosen])]
            going = chosen[new.after[chosen] >= 0]
            going = going[rising(ready[going])]
            at, order = grouped(network.head[jobs.ride_arc[going]] * roots + new.commodity[going], 1)
            _swap(seats, at, going[order], False, tuning.EXCHANGE_TRIES[0])
            at, order = grouped(jobs.ride_arc[chosen], 1)
            _swap(seats, at, chosen[order], True, tuning.EXCHANGE_TRIES[1])

        seeds = random.integers(1, 2**63, (len(self.periods), 64), np.uint64)  # a cache line or more apart
        crew.share(exchange, list(zip(self.periods, seeds, strict=True)))
        return new

    def transfers(self) -> Waits:
        job, offset = self._jobs.ride_job, self._jobs.ride_offset
        seat = np.flatnonzero((self.after >= 0) & (job != job[self.after]))
        onward = self.after[seat]
        return Waits(job[seat], job[onward], offset[seat] + self.hours[seat] - offset[onward])

    def jobs(self) -> Jobs:
        return self._jobs.with_rides(*_chains(self.before, self.after))


@inline
def _tightness(slack: float, stays_aboard: bool, little: float) -> float:
    return NEVER / 8 if slack < -TOLERANCE / 10 else 0.0 if stays_aboard else 1 / (slack + little)


@inline
def _tightness_in(table: Array, seat: int, container: int, little: float) -> float:
    """Of the two transfers of the container in one row, if it had the seat of another."""
    job = table[seat, _JOB]
    boarding = table[seat, _DEPART] - table[container, _COMES], job == table[container, _FROM_JOB]
    leaving = table[container, _GOES] - table[seat, _READY], job == table[container, _TO_JOB]
    return _tightness(boarding[0], boarding[1], little) + _tightness(leaving[0], leaving[1], little)


@inner
def _trade(seats: Seats, table: Array, count: int, tries: int) -> None:
    """Try each row against some later ones, mostly near ones."""
    for one in range(count - 1):
        for _ in range(min(tries, count - one - 1)):
            other = one + 1 + below(seats, 1 + below(seats, count - one - 1))
            here = _tightness_in(table, one, other, seats.little)
            there = _tightness_in(table, other, one, seats.little)
            if here + there < min(table[one, _TIGHTNESS] + table[other, _TIGHTNESS], NEVER / 8):
                table[one, _TIGHTNESS], table[other, _TIGHTNESS] = here, there
                for column in range(_FROM_JOB, _FIRST_SEAT + 1):
                    table[one, column], table[other, column] = table[other, column], table[one, column]


@kernel
def _swap(state: Seats, at: Array, order: Array, same_arc: bool, tries: int) -> None:
    """Trade within each group of seats. `order` is by group and time, and `at` has the groups' offsets."""
    most = (at[1:] - at[:-1]).max()
    seats, table, held = borrow(state), np.empty((most, _FIRST_SEAT + 1)), np.empty((most, 3), np.int64)
    for group in range(len(at) - 1):
        count = at[group + 1] - at[group]
        for row in range(count):
            seat = order[at[group] + row]
            before, after = seats.before[seat] if same_arc else -1, seats.after[seat]
            held[row, 0], held[row, 1], held[row, 2] = before, after, seats.commodity[seat]
            table[row, _JOB], table[row, _FIRST_SEAT] = seats.job[seat], row
            table[row, _DEPART], table[row, _READY] = seats.depart[seat], seats.ready[seat]
            table[row, _FROM_JOB] = seats.job[before] if before >= 0 else seats.job[seat]
            table[row, _COMES] = seats.ready[before] if before >= 0 else -NEVER
            table[row, _TO_JOB] = seats.job[after] if after >= 0 else seats.job[seat]
            table[row, _GOES] = seats.depart[after] if after >= 0 else NEVER
            table[row, _TIGHTNESS] = _tightness_in(table, row, row, seats.little)
        _trade(seats, table, count, tries)
        for row in range(count):
            seat, first = order[at[group] + row], int(table[row, _FIRST_SEAT])
            before, after, seats.commodity[seat] = held[first, 0], held[first, 1], held[first, 2]
            seats.after[seat] = after
            if after >= 0:
                seats.before[after] = seat
            if same_arc:
                seats.before[seat] = before
                if before >= 0:
                    seats.after[before] = seat


@kernel
def _chains(before: Array, after: Array) -> tuple[Array, Array]:
    """Offsets by container, and its seats in order."""
    firsts, rides, count = np.flatnonzero(before < 0), np.empty(len(after), np.int64), 0
    at = np.zeros(len(firsts) + 1, np.int64)
    for container, seat in enumerate(firsts):
        while seat >= 0:
            rides[count], count, seat = seat, count + 1, after[seat]
        at[container + 1] = count
    return at, rides
