"""When jobs can start, given that each waits for its containers and for its vehicle."""

from typing import NamedTuple

import numpy as np

from evrp.clock import tuning
from evrp.clock.deadheads import Deadheads
from evrp.clock.durations import TOLERANCE, Durations
from evrp.clock.jobs import Jobs
from evrp.engine.kernel import Array, kernel
from evrp.engine.lists import owners
from evrp.network.distances import Floats, Ints
from evrp.network.portable import settle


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
        _delay(times, *self, rising(order[self.first]))
        return times

    def latest(self, times: Floats, order: Floats) -> Floats:
        return -Waits(self.then, self.first, self.lag).earliest(-times, -order)


def rising(times: Floats) -> Ints:
    """Positions in order of time, to within 1/65,535 of the range. That is a radix sort, and far quicker."""
    finite = np.isfinite(times)
    least, most = times.min(where=finite, initial=0), times.max(where=finite, initial=1)
    steps = (times.clip(least, most) - least) * (65_535 / (most - least))
    return np.argsort(steps.astype(np.uint16), kind="stable")


@kernel
def _delay(times: Array, first: Array, then: Array, lag: Array, order: Array) -> None:
    for _ in range(len(times)):
        changed = False
        for wait in order:
            if times[first[wait]] + lag[wait] > times[then[wait]] + TOLERANCE:
                times[then[wait]], changed = times[first[wait]] + lag[wait], True
        if not changed:
            break


def transfers(jobs: Jobs, durations: Durations) -> Waits:
    """One wait for each pair of jobs between which containers change."""
    load, job = owners(jobs.rides_at), jobs.ride_job
    ride = np.flatnonzero((load[:-1] == load[1:]) & (job[:-1] != job[1:]))
    lag = jobs.ride_offset[ride] + durations.arc_time[jobs.ride_arc[ride]] - jobs.ride_offset[ride + 1]
    pair = job[ride] * len(jobs.route) + job[ride + 1]
    longest = np.argsort(-lag, kind="stable")
    kept = longest[np.unique(pair[longest], return_index=True)[1]]
    return Waits(job[ride[kept]], job[ride[kept] + 1], lag[kept])


def last_start(jobs: Jobs, deadheads: Deadheads) -> Floats:
    """By job: the latest start at which its containers arrive within the shift."""
    network, lasts = deadheads.network, np.zeros(len(jobs.route))
    np.maximum.at(lasts, jobs.ride_job, jobs.ride_offset + network.arc_hours[jobs.ride_arc])
    return network.parameters.shift_hours - lasts


def just_in_time(jobs: Jobs, deadheads: Deadheads) -> Floats:
    """Starts for deliveries: a job is near its target, and those that feed it are a little early."""
    waits, count = transfers(jobs, deadheads.durations), len(jobs.route)
    order = -np.arange(count, dtype=float)  # they were loaded backwards
    first = waits.earliest(np.zeros(count), order)
    needed = waits.latest(np.minimum(last_start(jobs, deadheads), np.maximum(jobs.target, first)), order)
    height = -Waits(waits.first, waits.then, 1.0 + 0 * waits.lag).latest(np.zeros(count), order)
    return waits.earliest(first + settle(tuning.HEAD_START**height) * np.maximum(needed - first, 0), order)


def in_time(jobs: Jobs, deadheads: Deadheads) -> np.ndarray:
    """By load: whether it is kept, so that all kept loads can arrive within the shift.

    Those that would be late even if they waited for no other go first, since they hold up the rest.
    """
    network, durations = deadheads.network, deadheads.durations
    due = durations.due[network.head[jobs.ride_arc[jobs.rides_at[1:] - 1]]] + TOLERANCE
    kept = np.bincount(owners(jobs.rides_at), durations.arc_time[jobs.ride_arc], len(jobs.load)) <= due
    jobs = jobs.keeping(kept)
    start = transfers(jobs, durations).earliest(np.zeros(len(jobs.route)), jobs.target)
    arrives = start[jobs.ride_job] + jobs.ride_offset + durations.arc_time[jobs.ride_arc]
    kept[kept] = arrives[jobs.rides_at[1:] - 1] <= due[kept]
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
