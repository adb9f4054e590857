"""Containers trade seats so that tight transfers get more time. No leg's load changes, and so no cost.

Two containers on one arc may swap trips, and two of one commodity at one hub may swap the rest of their ways.
A swap is made if it lowers the sum of 1 / (slack + a little) over the transfers that it touches.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evrp.clock import tuning
from evrp.clock.deadheads import Deadheads
from evrp.clock.durations import TOLERANCE
from evrp.clock.duties import NEVER
from evrp.clock.jobs import Jobs
from evrp.clock.search import below
from evrp.engine.kernel import Array, borrow, inline, kernel
from evrp.engine.lists import owners
from evrp.network.distances import Floats


class Seats(NamedTuple):
    """A seat is one ride of one load. -1 is none."""

    little: float  # hours
    job: Array
    depart: Array
    ready: Array  # when its container can go on
    before: Array
    after: Array
    random: Array


def exchanged(jobs: Jobs, deadheads: Deadheads, start: Floats, random: np.random.Generator) -> Jobs:
    """The same jobs with other transfers, all met at the given starts. Each load must be one container."""
    network, load = deadheads.network, owners(jobs.rides_at)
    depart, arc_time = start[jobs.ride_job] + jobs.ride_offset, deadheads.durations.arc_time[jobs.ride_arc]
    before, after = np.arange(len(load)) - 1, np.arange(len(load)) + 1
    before[jobs.rides_at[:-1]] = after[jobs.rides_at[1:] - 1] = -1
    little = tuning.LITTLE_SLACK * deadheads.durations.span
    seats = Seats(
        little,
        jobs.ride_job,
        depart,
        depart + arc_time,
        before,
        after,
        random.integers(1, 2**63, 1, np.uint64),
    )
    period, commodity = jobs.period[jobs.ride_job], jobs.orders(network).commodity[load]
    at_hub = (period * len(network.hub) + network.head[jobs.ride_arc]) * len(network.roots) + commodity
    takes_time = arc_time > 100 * TOLERANCE  # or a swap could close a loop
    for chosen, group, time, same_arc in (
        (takes_time & (after >= 0), at_hub, seats.ready, False),
        (takes_time, period * len(network.tail) + jobs.ride_arc, depart, True),
    ):
        order = np.flatnonzero(chosen)
        key = group[order] * 1024 + (time[order] * (1023 / time.max(initial=1))).astype(np.int64)
        order = order[np.argsort(key, kind="stable")]
        _swap(seats, order, group[order], same_arc, tuning.EXCHANGE_TRIES)
    rides_at, rides = _chains(before, after)
    columns = {
        name: getattr(jobs, name)[rides] for name in ("ride_job", "ride_leg", "ride_arc", "ride_offset")
    }
    return replace(jobs, rides_at=rides_at, **columns)


@inline
def _tightness(seats: Seats, seat: int, onward: int) -> float:
    if seat < 0 or onward < 0:
        return 0.0
    slack = seats.depart[onward] - seats.ready[seat]
    if slack < -TOLERANCE / 10:
        return NEVER / 8
    return 0.0 if seats.job[seat] == seats.job[onward] else 1 / (slack + seats.little)


@inline
def _link(seats: Seats, seat: int, onward: int) -> None:
    if seat >= 0:
        seats.after[seat] = onward
    if onward >= 0:
        seats.before[onward] = seat


@kernel
def _swap(state: Seats, order: Array, group: Array, same_arc: bool, tries: int) -> None:
    """Try each seat against a few later ones of its group, mostly near ones. `order` is by group and time."""
    seats, end = borrow(state), 0
    for position in range(len(order)):
        while end < len(order) and group[end] == group[position]:
            end += 1
        one = order[position]
        for _ in range(min(tries, end - position - 1)):
            other = order[position + 1 + below(seats, 1 + below(seats, end - position - 1))]
            a, b, c, d = seats.before[one], seats.after[one], seats.before[other], seats.after[other]
            now = _tightness(seats, one, b) + _tightness(seats, other, d)
            then = _tightness(seats, one, d) + _tightness(seats, other, b)
            if same_arc:
                now += _tightness(seats, a, one) + _tightness(seats, c, other)
                then += _tightness(seats, c, one) + _tightness(seats, a, other)
            if then < min(now, NEVER / 8):
                _link(seats, one, d)
                _link(seats, other, b)
                if same_arc:
                    _link(seats, c, one)
                    _link(seats, a, other)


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
