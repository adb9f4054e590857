"""Timing one clockless plan, in rounds: share out the slack between jobs, then improve each fleet."""

from collections.abc import Callable, Iterator
from functools import partial

import numpy as np

from evrp.clock import timing, tuning
from evrp.clock.assemble import assemble
from evrp.clock.duties import Roster, copied
from evrp.clock.fleet import Fleet
from evrp.clock.jobs import Jobs, load_plan
from evrp.clock.moves import Moves
from evrp.clock.timely import hire
from evrp.engine.crew import Crew
from evrp.engine.lists import owners
from evrp.model.decisions import Decisions
from evrp.model.schedule import Schedule
from evrp.network.distances import Floats


class Rota:
    def __init__(self, moves: Moves, plan: Decisions, cyclic: bool, random: np.random.Generator) -> None:
        network, roads = moves.network, moves.roads
        self.moves, self.random = moves, random
        jobs, self.late = _load_in_time(moves, plan, random)
        self.jobs = jobs
        self.transfers, self.last = timing.transfers(jobs, roads), timing.last_start(jobs, roads)
        aboard = jobs.load[owners(jobs.rides_at)]
        hired = np.zeros(len(jobs.route))
        np.add.at(hired, jobs.ride_job, aboard * network.on_demand_cost[jobs.ride_arc])
        self.kind = np.append(network.by_truck[network.start], -1)[jobs.route]  # 1 trucks, 0 vans, -1 neither
        self.fleets = [
            Fleet(moves, jobs, own, hired, cyclic, stream)
            for kind, stream in enumerate(random.spawn(2))
            if len(own := np.flatnonzero(self.kind == kind))
        ]
        self.order = -np.arange(len(jobs.route), dtype=float)

    @property
    def cost(self) -> float:
        """But for what no round changes."""
        return sum(fleet.cost for fleet in self.fleets)

    def _first_windows(self) -> tuple[Floats, Floats]:
        """Last-mile jobs are near their wishes, and each job before them a little earlier than it need be."""
        waits, order, count = self.transfers, self.order, len(self.last)
        first = waits.earliest(np.zeros(count), order)
        needed = waits.latest(np.minimum(self.last, np.maximum(self.jobs.wish, first)), order)
        height = -timing.Waits(waits.first, waits.then, 1.0 + 0 * waits.lag).latest(np.zeros(count), order)
        times = waits.earliest(first + tuning.HEAD_START**height * np.maximum(needed - first, 0), order)
        opens, closes = timing.windows(waits, times, self.last, 0.5 + 0 * waits.lag)
        width = tuning.FIRST_WINDOW * self.moves.roads.span
        return np.maximum(opens, times - width), np.minimum(closes, times + width)

    def _limits(self) -> tuple[timing.Waits, Floats, Floats]:
        """All waits, and the earliest and the latest start of each job if the duties stay as they are."""
        first, last = np.zeros(len(self.last)), self.last.copy()
        waits = self.transfers.plus(*(fleet.waits(first, last) for fleet in self.fleets))
        self.order = first = waits.earliest(first, self.order)
        return waits, first, np.maximum(waits.latest(last, first), first)

    def _share_slack(self, turn: int) -> None:
        """In turn the trucks get the slack between the two fleets, then the vans, then both."""
        waits, first, last = self._limits()
        mixed = self.random.uniform(0.2, 0.8)
        vans, trucks, share = [(1, mixed, 1.0), (mixed, 0, 0.0), (mixed, mixed, 0.5)][turn % 3]
        times = waits.earliest(first + np.array([vans, trucks, mixed])[self.kind] * (last - first), first)
        before, after = self.kind[self.transfers.first], self.kind[self.transfers.then]
        shares = np.select(
            [before < 0, after < 0, before != after], [0, 1, share], self.random.uniform(0.2, 0.8)
        )
        windows = timing.windows(self.transfers, times, self.last, shares)
        for fleet in self.fleets:
            fleet.set_windows(*windows)

    def improve(self, effort: float, crew: Crew, seconds_left: Callable[[], float]) -> Iterator[Schedule]:
        """A first timetable, then the best that the rounds find."""
        windows = self._first_windows()
        for fleet in self.fleets:
            fleet.set_windows(*windows)
        crew.share(Fleet.restaff, self.fleets)
        yield self.schedule()
        rounds = max(round(tuning.ROUNDS * effort**0.5), tuning.COOL_ROUNDS)
        best, least = [copied(fleet.roster) for fleet in self.fleets], self.cost
        for turn in range(rounds + tuning.COOL_ROUNDS):
            if seconds_left() <= 0:
                break
            if turn == rounds:
                self._take(best)
            self._share_slack(turn)
            crew.share(partial(Fleet.work, done=turn / rounds, effort=effort), self.fleets)
            if self.cost < least:
                best, least = [copied(fleet.roster) for fleet in self.fleets], self.cost
        self._take(best)
        yield self.schedule()

    def _take(self, rosters: list[Roster]) -> None:
        for fleet, roster in zip(self.fleets, rosters, strict=True):
            fleet.roster = copied(roster)

    def schedule(self) -> Schedule:
        return assemble(self.moves, self.jobs, self.fleets, self._limits()[1], self.late)


def _load_in_time(moves: Moves, plan: Decisions, random: np.random.Generator) -> tuple[Jobs, Schedule]:
    """Jobs that can all be done in time, and on-demand transport for the loads that they leave out."""
    network, roads = moves.network, moves.roads
    for tries_left in range(tuning.REROUTINGS, -1, -1):
        jobs = load_plan(moves, plan, random)
        kept = timing.in_time(jobs, roads)
        first, last = jobs.rides_at[:-1], jobs.rides_at[1:] - 1
        period = jobs.period[jobs.ride_job[first]]
        commodity = np.searchsorted(network.origins, network.tail[jobs.ride_arc[first]])
        destination = network.head[jobs.ride_arc[last]]
        late = hire(network, period[~kept], commodity[~kept], destination[~kept], jobs.load[~kept])
        if kept.all() or not tries_left:
            break
        flow = np.zeros_like(plan.flow)
        load = owners(jobs.rides_at)
        np.add.at(flow, (period[load], commodity[load], jobs.ride_arc), (jobs.load * kept)[load])
        load = np.flatnonzero(~kept)[owners(late.rides_at)]
        np.add.at(flow, (period[load], commodity[load], late.leg_arc[late.rides]), jobs.load[load])
        plan = Decisions(plan.vehicles, flow)
    return jobs.keeping(kept), late
