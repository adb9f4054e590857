"""The order of a timetable's work, and when to stop."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from threading import Event, Lock
from typing import Any

import numpy as np

from evrp.clock import tuning
from evrp.clock.clockless import Clockless
from evrp.clock.moves import Moves
from evrp.clock.roads import TOLERANCE, time_roads, with_routes
from evrp.clock.rota import Rota
from evrp.clock.timely import on_demand
from evrp.engine.crew import Crew
from evrp.engine.kernel import announcing
from evrp.methods.contract import Context, Method, Options, Outcome
from evrp.methods.start import all_on_demand
from evrp.model.decisions import Decisions
from evrp.model.formulation import column_count
from evrp.model.job import PROVEN
from evrp.model.schedule import Schedule
from evrp.network.graph import Network

_COMPILING = "compiling the timetable's search, once: about half a minute"


def solve(network: Network, options: Options, context: Context, planner: Method) -> Outcome:
    """The outcome's decisions are a Schedule. `planner` is the method for the clockless model.

    `context.start` is a clockless plan to time, such as that of the tours.
    """
    work = _Work(network, options, context)
    side_by_side = options.solver != "gurobi"  # its environment serves one thread
    with Crew(context.threads if side_by_side else 1) as crew, announcing(lambda: context.notice(_COMPILING)):
        try:
            for tasks in work.stages(planner, crew):
                if work.reached() or work.seconds_left() <= 0:
                    break
                crew.run(lambda task: task(), tasks)
        finally:
            work.ended.set()  # after Ctrl-C, so that other threads stop too
    late = context.seconds_left() <= 0 or (work.clockless is not None and work.clockless.hurried)
    return work.outcome(work.reached() or ("time limit" if late else "work limit"))


class _Work:
    """The best timetable and bound so far. The tasks of a stage run side by side, and none sees another."""

    def __init__(self, network: Network, options: Options, context: Context) -> None:
        roads = time_roads(network)
        self.routes = np.flatnonzero(roads.time <= roads.span + TOLERANCE)
        self.network, self.options, self.context = with_routes(network, self.routes), options, context
        self.best, self.bound = on_demand(network), 0.0
        self.rank = self.best.cost(network), -1  # the cost, then the task, so that no tie hangs on timing
        self.ended, self.lock = Event(), Lock()
        self.clockless: Clockless | None = None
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

    def stages(self, planner: Method, crew: Crew) -> Iterator[list[Callable[[], None]]]:
        network, options, start = self.network, self.options, self.context.start
        if not (len(self.routes) and len(network.demand)):
            self.offer(bound=all_on_demand(network).cost(network))
            return
        moves = Moves(network, time_roads(network))
        start = start and Decisions(start.vehicles[:, self.routes], start.flow)
        self.clockless = clockless = Clockless(moves, options, planner, crew, self.seconds_left, start)
        plans = {0: start} if start else {}

        def balance(number: int) -> None:
            plans[number] = clockless.balanced(*tuning.VARIANTS[number])

        def prove() -> None:
            plans[len(tuning.VARIANTS)], bound = clockless.charged()
            self.offer(bound=bound)

        def time(number: int, task: int) -> None:
            if self.seconds_left() <= 0:
                return
            rota = Rota(moves, plans[number], options.cyclic, np.random.default_rng([options.seed, task]))
            for schedule in rota.improve(options.effort, crew, self.seconds_left):
                self.offer(schedule, task)

        if not start:
            yield [partial(balance, 0)]
        yield [partial(time, 0, 0), prove]
        if column_count(network) <= tuning.SMALL * options.effort:
            yield [partial(balance, number) for number in range(1, len(tuning.VARIANTS))]
        # Timing a small plan is quick, and hangs on chance.
        tries = min(2 * round(options.effort * tuning.TRIPS_IN_ALL / (plans[0].vehicles.sum() + 1)), 4)
        order = sorted(plans)[1:] * bool(tries) + [0] * (tries - 1)
        yield [partial(time, number, task) for task, number in enumerate(order, 1)]
