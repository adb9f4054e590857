"""The order of a timetable's work, and when to stop."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from threading import Event, Lock
from typing import Any

import numpy as np

from evrp.clock import clockless, tuning
from evrp.clock.charges import Charges, charges_for
from evrp.clock.moves import Moves
from evrp.clock.roads import TOLERANCE, time_roads, with_routes
from evrp.clock.rota import Rota
from evrp.clock.timely import on_demand
from evrp.engine.crew import Crew
from evrp.engine.kernel import announcing
from evrp.errors import InputError
from evrp.methods.contract import Context, Method, Options, Outcome
from evrp.methods.start import all_on_demand
from evrp.model.decisions import Decisions
from evrp.model.job import PROVEN
from evrp.model.schedule import Schedule
from evrp.network.graph import Network

_COMPILING = "compiling the timetable's search, once: about half a minute"


def solve(network: Network, options: Options, context: Context, planner: Method) -> Outcome:
    """The outcome's decisions are a Schedule. `planner` is the method for the clockless model."""
    roads = time_roads(network)
    routes = np.flatnonzero(roads.time <= roads.span + TOLERANCE)
    start = context.start and Decisions(context.start.vehicles[:, routes], context.start.flow)
    side_by_side = options.solver != "gurobi"  # its environment serves one thread
    with Crew(context.threads if side_by_side else 1) as crew, announcing(lambda: context.notice(_COMPILING)):
        work = _Work(with_routes(network, routes), routes, options, context, planner, crew)
        try:
            for tasks in work.stages(start) if len(routes) and len(network.demand) else ():
                if not work.stopped():
                    crew.run(lambda task: task(), tasks)
        finally:
            work.ended.set()
    if not len(routes):  # every container then takes its cheapest path, or a dearer one
        work.offer(bound=all_on_demand(work.network).cost(work.network))
    late = context.seconds_left() <= 0
    return work.outcome(work.reached() or ("time limit" if late else "work limit"))


class _Work:
    """The best timetable and bound so far. Tasks of one stage run side by side, and do not see each other."""

    def __init__(
        self,
        network: Network,
        routes: np.ndarray,
        options: Options,
        context: Context,
        planner: Method,
        crew: Crew,
    ) -> None:
        self.network, self.routes, self.roads = network, routes, time_roads(network)
        self.options, self.context, self.planner, self.crew = options, context, planner, crew
        self.best, self.bound = on_demand(network), 0.0
        self.rank = self.best.cost(network), -1  # the cost, then the task, so that ties do not hang on timing
        self.ended, self.lock = Event(), Lock()
        self.offer()

    def offer(self, schedule: Schedule | None = None, task: int = 0, bound: float = 0.0) -> None:
        with self.lock:
            if schedule and (rank := (schedule.cost(self.network), task)) < self.rank:
                self.best, self.rank = schedule, rank
            self.bound = max(self.bound, bound)
            self.context.report(self.outcome("time limit"))

    def outcome(self, status: str) -> Outcome:
        schedule: Any = replace(self.best, trip_route=self.routes[self.best.trip_route])
        return Outcome(schedule, self.bound, status)

    def reached(self) -> str | None:
        gap = 1 - self.bound / self.rank[0] if self.rank[0] else 0.0
        return "optimal" if gap <= PROVEN else "gap reached" if gap <= (self.options.gap or 0) else None

    def seconds_left(self) -> float:
        return 0.0 if self.ended.is_set() else self.context.seconds_left()

    def stopped(self) -> bool:
        return self.seconds_left() <= 0 or bool(self.reached())

    def stages(self, start: Decisions | None) -> Iterator[list[Callable[[], None]]]:
        network, cyclic = self.network, self.options.cyclic
        self.moves = Moves(network, self.roads)
        load = (start or all_on_demand(network)).flow.sum(axis=1)
        charges = charges_for(network, self.roads, cyclic, load)
        plans: dict[str, Decisions] = {"tours": start} if start else {}
        if not start:
            yield [lambda: plans.update(balanced=self._balanced(charges, load))]
        yield [
            lambda: plans.update(charged=self._bound(charges, start)),
            *(partial(self._time, plan, 0) for plan in list(plans.values())),
        ]
        trips = sum(plan.vehicles.sum() for plan in plans.values()) + 1
        tries = min(round(self.options.effort * tuning.TRIPS_IN_ALL / trips) * 2, tuning.MOST_TRIES)
        yield [partial(self._time, [*plans.values()][-1 - n % len(plans)], n + 1) for n in range(tries)]

    def _each_period(self, plan: Callable[[int], Outcome], share: float) -> tuple[Decisions, list[Outcome]]:
        busy = np.unique(self.network.demand_period).tolist()
        outcomes = dict(zip(busy, self.crew.share(plan, busy), strict=True))
        parts = [outcomes[t].decisions if t in outcomes else None for t in range(self.network.periods)]
        return clockless.joined(parts, self.network), list(outcomes.values())

    def _plan(self, network: Network, cyclic: bool, start: Decisions | None, until: float) -> Outcome:
        options = replace(self.options, cyclic=cyclic, gap=None)
        return self.planner(
            network, options, Context(start=start, seconds_left=lambda: self.seconds_left() - until)
        )

    def _balanced(self, charges: Charges, load: np.ndarray) -> Decisions:
        """A plan in which as many vehicles come to each hub in a period as leave it, with no needless relay."""
        network = self.network
        try:
            load = all_on_demand(downward := replace(network, relays=False)).flow.sum(axis=1)
            network = downward
        except InputError:  # some hub can be reached by a relay alone
            pass
        stop = network.parameters.stop_minutes / 60
        toll = tuning.TRANSFER_TOLL * stop * self.moves.hourly.min()
        network, until = replace(network, handling_cost=network.handling_cost + toll), self._reserve(0.5)

        def plan(period: int) -> Outcome:
            cost = network.route_cost + charges.hourly[period] * self.roads.time
            part = clockless.with_ample_fleet(clockless.one_period(network, period, cost), load[period])
            return self._plan(part, True, None, until)

        return self._each_period(plan, 0)[0]

    def _reserve(self, share: float) -> float:
        left = self.seconds_left()
        return share * left if left < np.inf else 0.0

    def _bound(self, charges: Charges, start: Decisions | None) -> Decisions:
        network, until = self.network, self._reserve(0.1)

        def plan(period: int) -> Outcome:
            part = clockless.relaxed(
                clockless.one_period(network, period, charges.route_cost[period]), self.roads
            )
            return self._plan(part, False, start and clockless.part_of(start, network, period), until)

        plans, outcomes = self._each_period(plan, 0)
        self.offer(bound=charges.remainder + sum(outcome.lower_bound or 0 for outcome in outcomes))
        return plans

    def _time(self, plan: Decisions, task: int) -> None:
        if self.seconds_left() <= 0:
            return
        rota = Rota(self.moves, plan, self.options.cyclic, np.random.default_rng([self.options.seed, task]))
        for schedule in rota.improve(self.options.effort, self.crew):
            if schedule:
                self.offer(schedule, task)
            if self.seconds_left() <= 0:
                return self.offer(rota.schedule(), task)
