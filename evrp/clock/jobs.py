"""Jobs, and the loads that tie them together.

A *job* is a trip as far as its last loaded leg, or one leg that the plan sends on demand. Where its vehicle
goes next is left open.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property

import numpy as np

from evrp.clock.timely import Orders
from evrp.engine.lists import offsets, spans
from evrp.network.distances import Floats, Ints
from evrp.network.graph import ACCESS, Bools, Network

_BY_JOB = "period", "route", "target"
_BY_RIDE = "ride_leg", "ride_arc", "ride_offset"


@dataclass(frozen=True, eq=False, kw_only=True)
class Jobs:
    period: Ints
    route: Ints  # -1 if it is planned on demand
    target: Floats  # a first guess at its start

    load: Ints  # containers that ride together: those from `rides_at[i]` up to `rides_at[i + 1]`
    rides_at: Ints
    ride_job: Ints
    ride_leg: Ints  # its position in the job
    ride_arc: Ints
    ride_offset: Floats  # its departure, after the job's start

    @cached_property
    def legs(self) -> Ints:
        legs = np.zeros(len(self.route), np.int64)
        np.maximum.at(legs, self.ride_job, self.ride_leg + 1)
        return legs

    def keeping(self, wanted: Bools) -> "Jobs":
        """With only some of the loads, and the jobs that carry them."""
        kept = self._with_loads(np.flatnonzero(wanted), self.load[wanted])
        used, job = np.unique(kept.ride_job, return_inverse=True)
        return replace(kept, ride_job=job, **{name: getattr(self, name)[used] for name in _BY_JOB})

    def singly(self) -> "Jobs":
        """With a load for each container."""
        return self._with_loads(
            np.arange(len(self.load)).repeat(self.load), np.ones(self.load.sum(), np.int64)
        )

    def merged(self) -> "Jobs":
        """With one load for all the containers that ride the same legs."""
        lengths, leg = np.diff(self.rides_at), self.ride_job * (self.legs.max(initial=0) + 1) + self.ride_leg
        group = np.zeros(len(lengths), np.int64)
        for position in range(lengths.max(initial=0)):
            ride = np.where(lengths > position, 1 + leg.take(self.rides_at[:-1] + position, mode="clip"), 0)
            group = np.unique(group * (leg.max() + 2) + ride, return_inverse=True)[1]
        return self._with_loads(
            np.unique(group, return_index=True)[1], np.bincount(group, self.load).astype(np.int64)
        )

    def _with_loads(self, chosen: Ints, load: Ints) -> "Jobs":
        return replace(self.with_rides(*spans(self.rides_at, chosen)), load=load)

    def with_rides(self, rides_at: Ints, rides: Ints) -> "Jobs":
        """With the given rides, in that order, which the offsets share out among the loads."""
        columns = {name: getattr(self, name)[rides] for name in ("ride_job", *_BY_RIDE)}
        return replace(self, rides_at=rides_at, **columns)

    def orders(self, network: Network) -> Orders:
        """What each load is."""
        first, last = self.rides_at[:-1], self.rides_at[1:] - 1
        origin, destination = network.tail[self.ride_arc[first]], network.head[self.ride_arc[last]]
        pickup = network.tier[origin] == ACCESS
        commodity = network.commodity_of(np.where(pickup, destination, origin), pickup)
        return Orders(
            self.period[self.ride_job[first]], commodity, np.where(pickup, origin, destination), self.load
        )


def joined(parts: Sequence[Jobs], shared: bool = False) -> Jobs:
    """All the parts' loads. If jobs are `shared`, each part has those of the one before, and perhaps more."""
    columns = {
        field.name: np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(Jobs)
    }
    columns["rides_at"] = offsets(np.concatenate([np.diff(part.rides_at) for part in parts]))
    if shared:
        columns |= {name: getattr(parts[-1], name) for name in _BY_JOB}
    else:
        before = offsets(np.array([len(part.route) for part in parts]))[:-1]
        columns["ride_job"] += before.repeat([len(part.ride_job) for part in parts])
    return Jobs(**columns)
