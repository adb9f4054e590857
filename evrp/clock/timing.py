"""When jobs can start, given that each waits for its containers and for its vehicle."""

from typing import NamedTuple

import numpy as np

from evrp.clock.jobs import Jobs
from evrp.clock.roads import TOLERANCE, Roads
from evrp.engine.kernel import Array, kernel
from evrp.engine.lists import owners
from evrp.network.distances import Floats, Ints


class Waits(NamedTuple):
    """Job `then` starts at least `lag` after job `first`."""

    first: Ints
    then: Ints
    lag: Floats

    def plus(self, *others: "Waits") -> "Waits":
        return Waits(*map(np.concatenate, zip(self, *others, strict=True)))

    def earliest(self, times: Floats, order: Floats) -> Floats:
        """The given times, delayed as little as can be. It is quickest if `order` rises along each wait."""
        times = times.copy()
        _delay(times, *self, np.argsort(order[self.first], kind="stable"))
        return times

    def latest(self, times: Floats, order: Floats) -> Floats:
        return -Waits(self.then, self.first, self.lag).earliest(-times, -order)


@kernel
def _delay(times: Array, first: Array, then: Array, lag: Array, order: Array) -> None:
    for _ in range(len(times)):
        changed = False
        for wait in order:
            if times[first[wait]] + lag[wait] > times[then[wait]] + TOLERANCE:
                times[then[wait]], changed = times[first[wait]] + lag[wait], True
        if not changed:
            break


def transfers(jobs: Jobs, roads: Roads) -> Waits:
    """One wait for each pair of jobs between which containers change."""
    load, job = owners(jobs.rides_at), jobs.ride_job
    ride = np.flatnonzero((load[:-1] == load[1:]) & (job[:-1] != job[1:]))
    lag = jobs.ride_offset[ride] + roads.arc_time[jobs.ride_arc[ride]] - jobs.ride_offset[ride + 1]
    pair = job[ride] * len(jobs.route) + job[ride + 1]
    longest = np.argsort(-lag, kind="stable")
    kept = longest[np.unique(pair[longest], return_index=True)[1]]
    return Waits(job[ride[kept]], job[ride[kept] + 1], lag[kept])


def last_start(jobs: Jobs, roads: Roads) -> Floats:
    """By job: the latest start at which its containers arrive within the shift."""
    lasts = np.zeros(len(jobs.route))
    np.maximum.at(lasts, jobs.ride_job, jobs.ride_offset + roads.arc_time[jobs.ride_arc])
    return roads.span - lasts


def in_time(jobs: Jobs, roads: Roads) -> np.ndarray:
    """By load: whether it is kept, so that all kept loads can arrive within the shift.

    Those that would be late even if they waited for no other go first, since they hold up the rest.
    """
    load = owners(jobs.rides_at)
    kept = np.bincount(load, roads.arc_time[jobs.ride_arc], len(jobs.load)) <= roads.span + TOLERANCE
    jobs = jobs.keeping(kept)
    start = transfers(jobs, roads).earliest(
        np.zeros(len(jobs.route)), -np.arange(len(jobs.route), dtype=float)
    )
    arrives = start[jobs.ride_job] + jobs.ride_offset + roads.arc_time[jobs.ride_arc]
    kept[kept] = arrives[jobs.rides_at[1:] - 1] <= roads.span + TOLERANCE
    return kept


def windows(waits: Waits, times: Floats, last: Floats, share: Floats) -> tuple[Floats, Floats]:
    """Times around the given ones, within which each job may move whatever the others do.

    `share` is by wait: how much of its slack goes to the first job.
    """
    slack = np.maximum(times[waits.then] - times[waits.first] - waits.lag, 0)
    opens, closes = np.zeros(len(times)), last.copy()
    np.minimum.at(closes, waits.first, times[waits.first] + share * slack)
    np.maximum.at(opens, waits.then, closes[waits.first] + waits.lag)
    return np.minimum(opens, times), np.maximum(closes, times)
