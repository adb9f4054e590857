"""Timing one clockless plan: rounds that share out the slack between jobs, and improve each fleet within it."""

from collections.abc import Iterator

import numpy as np

from evrp.clock import timing, tuning
from evrp.clock.assemble import assemble
from evrp.clock.fleet import Fleet
from evrp.clock.jobs import load_plan
from evrp.clock.moves import Moves
from evrp.clock.timely import hire
from evrp.engine.crew import Crew
from evrp.engine.lists import owners
from evrp.engine.tuning import between
from evrp.model.decisions import Decisions
from evrp.model.schedule import Schedule
from evrp.network.distances import Floats


class Rota:
    def __init__(self, moves: Moves, plan: Decisions, cyclic: bool, random: np.random.Generator) -> None:
        network, roads = moves.network, moves.roads
        self.moves, self.random = moves, random
        jobs = load_plan(network, roads, moves, plan, random)
        kept = timing.in_time(jobs, roads)
        first, last = jobs.rides_at[:-1][~kept], jobs.rides_at[1:][~kept] - 1
        commodity = np.searchsorted(network.origins, network.tail[jobs.ride_arc[first]])
        ends = jobs.period[jobs.ride_job[first]], commodity, network.head[jobs.ride_arc[last]]
        self.late = hire(network, *ends, jobs.load[~kept])

        self.jobs = jobs = jobs.keeping(kept)
        self.transfers, self.last = timing.transfers(jobs, roads), timing.last_start(jobs, roads)
        aboard = jobs.load[owners(jobs.rides_at)]
        hired = np.bincount(jobs.ride_job, aboard * network.on_demand_cost[jobs.ride_arc], len(jobs.route))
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

    def improve(self, effort: float, crew: Crew) -> Iterator[Schedule | None]:
        """A round at a time, with a timetable after the first and the last."""
        windows = self._first_windows()
        for fleet in self.fleets:
            fleet.set_windows(*windows)
        crew.share(Fleet.restaff, self.fleets)
        yield self.schedule()
        rounds = max(round(tuning.ROUNDS * effort**0.5), 3)
        best, least = [fleet.copy() for fleet in self.fleets], self.cost
        for turn in range(rounds + 3):
            if turn == rounds and least < self.cost:
                for fleet, roster in zip(self.fleets, best, strict=True):
                    fleet.roster = roster
            self._share_slack(turn)

            def work(fleet: Fleet, turn: int = turn) -> None:
                if 0 < turn < rounds - 1:
                    fleet.shrink()
                moves = effort**0.5 * max(tuning.MOVES_PER_TRIP * len(fleet.own), tuning.LEAST_MOVES)
                fleet.improve(round(moves), between(tuning.HEAT, turn / rounds) * (turn <= rounds))
                if turn >= rounds - 1:
                    fleet.restaff()

            crew.share(work, self.fleets)
            if turn < rounds and self.cost < least:
                best, least = [fleet.copy() for fleet in self.fleets], self.cost
            yield None
        yield self.schedule()

    def schedule(self) -> Schedule:
        return assemble(self.moves, self.jobs, self.fleets, self._limits()[1], self.late)
