"""Timing one clockless plan, in rounds: share out the slack between jobs, then improve each fleet."""

from collections.abc import Callable
from functools import partial

import numpy as np

from evrp.clock import timing, tuning
from evrp.clock.assemble import assemble
from evrp.clock.deadheads import Deadheads
from evrp.clock.duties import Roster, copied
from evrp.clock.exchange import Seating
from evrp.clock.fleet import Fleet
from evrp.clock.loading import load_plan
from evrp.clock.timely import hire
from evrp.engine.crew import Crew
from evrp.engine.lists import owners
from evrp.model.decisions import Decisions
from evrp.model.schedule import Schedule
from evrp.network.distances import Floats

_State = tuple[Seating | None, timing.Waits, list[Roster]]


class Rota:
    def __init__(
        self,
        deadheads: Deadheads,
        plan: Decisions,
        cyclic: bool,
        random: np.random.Generator,
        seconds_left: Callable[[], float],
    ) -> None:
        network, durations = deadheads.network, deadheads.durations
        self.deadheads, self.random, self.seconds_left = deadheads, random, seconds_left
        jobs, late = load_plan(deadheads, plan, random)
        self.jobs, self.late = jobs, hire(network, durations, late)
        self.transfers, self.last = timing.transfers(jobs, durations), timing.last_start(jobs, deadheads)
        aboard = jobs.load[owners(jobs.rides_at)]
        hired = np.zeros(len(jobs.route))
        np.add.at(hired, jobs.ride_job, aboard * network.on_demand_cost[jobs.ride_arc])
        self.kind = np.append(network.by_truck[network.start], -1)[jobs.route]  # 1 trucks, 0 vans, -1 neither
        self.fleets = [
            Fleet(deadheads, jobs, own, hired, cyclic, stream, seconds_left)
            for kind, stream in enumerate(random.spawn(2))
            if len(own := np.flatnonzero(self.kind == kind))
        ]
        self.order = jobs.target
        few = 0 < jobs.load.sum() <= min(tuning.EXCHANGE_LOAD * len(jobs.load), tuning.EXCHANGE_CONTAINERS)
        self.seating = (
            Seating(jobs, deadheads) if few and not network.parameters.stops_are_addresses else None
        )

    @property
    def cost(self) -> float:
        """But for what no round changes."""
        return sum(fleet.cost for fleet in self.fleets)

    def _first_windows(self) -> tuple[Floats, Floats]:
        """Around the jobs' targets, as far as the transfers and the end of the shift allow."""
        waits, order = self.transfers, self.order
        first = waits.earliest(np.zeros(len(self.last)), order)
        needed = waits.latest(np.minimum(self.last, np.maximum(self.jobs.target, first)), order)
        times = waits.earliest(np.maximum(needed, first), order)
        opens, closes = timing.windows(waits, times, self.last, 0.5 + 0 * waits.lag)
        width = tuning.FIRST_WINDOW * self.deadheads.durations.span
        return np.maximum(opens, times - width), np.minimum(closes, times + width)

    def _limits(self) -> tuple[timing.Waits, Floats, Floats]:
        """All waits, and the earliest and the latest start of each job if the duties stay as they are."""
        first, last = np.zeros(len(self.last)), self.last.copy()
        waits = self.transfers.plus(*(fleet.waits(first, last) for fleet in self.fleets))
        self.order = first = waits.earliest(first, self.order)
        return waits, first, np.maximum(waits.latest(last, first), first)

    def _share_slack(self, turn: int, crew: Crew) -> None:
        """In turn the trucks get the slack between the two fleets, then the vans, then both."""
        waits, first, last = self._limits()
        mixed = self.random.uniform(0.2, 0.8)
        vans, trucks, share = [(1, mixed, 1.0), (mixed, 0, 0.0), (mixed, mixed, 0.5)][turn % 3]
        times = waits.earliest(first + np.array([vans, trucks, mixed])[self.kind] * (last - first), first)
        if self.seating:
            self.seating = self.seating.exchanged(times, self.random, crew)
            self.transfers = self.seating.transfers()
        before, after = self.kind[self.transfers.first], self.kind[self.transfers.then]
        shares = np.select(
            [before < 0, after < 0, before != after], [0, 1, share], self.random.uniform(0.2, 0.8)
        )
        windows = timing.windows(self.transfers, times, self.last, shares)
        for fleet in self.fleets:
            fleet.set_windows(*windows)

    def staff(self, crew: Crew) -> Schedule:
        """A first timetable."""
        windows = self._first_windows()
        for fleet in self.fleets:
            fleet.set_windows(*windows)
        crew.share(Fleet.restaff, self.fleets)
        return self._schedule()

    def improve(self, cooling: tuning.Cooling, effort: float, crew: Crew) -> Schedule:
        """The best timetable that some rounds find."""
        for fleet in self.fleets:
            fleet.begin(cooling)
        rounds = max(round(cooling.rounds * effort**0.5), tuning.COOL_ROUNDS)
        best, least = self._state(), self.cost
        for turn in range(rounds + tuning.COOL_ROUNDS):
            if self.seconds_left() <= 0:
                break
            if turn == rounds:
                self._take(best)
            self._share_slack(turn, crew)
            crew.share(partial(Fleet.work, done=turn / rounds, effort=effort), self.fleets)
            if self.cost < least:
                best, least = self._state(), self.cost
        self._take(best)
        return self._schedule()

    def _state(self) -> _State:
        return self.seating, self.transfers, [copied(fleet.roster) for fleet in self.fleets]

    def _take(self, state: _State) -> None:
        self.seating, self.transfers, rosters = state
        for fleet, roster in zip(self.fleets, rosters, strict=True):
            fleet.roster = copied(roster)

    def _schedule(self) -> Schedule:
        jobs = self.seating.jobs() if self.seating else self.jobs
        return assemble(self.deadheads, jobs.merged(), self.fleets, self._limits()[1], self.late)
