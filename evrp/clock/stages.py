"""The order of a timetable's work, and when to stop."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import count
from threading import Event, Lock
from typing import Any

import numpy as np

from evrp.clock import tuning
from evrp.clock.clockless import Clockless, Proof
from evrp.clock.deadheads import Deadheads
from evrp.clock.durations import TOLERANCE, overtime, time_routes, with_routes
from evrp.clock.fleet_model import FleetModel
from evrp.clock.loading.addresses import with_rides, without_handovers
from evrp.clock.reroute import Rerouter
from evrp.clock.rota import Rota
from evrp.clock.timely import hire, orders_of
from evrp.engine.crew import Crew
from evrp.engine.kernel import announcing
from evrp.methods.contract import Context, Method, Options, Outcome
from evrp.methods.start import all_on_demand
from evrp.model.decisions import Decisions
from evrp.model.formulation import column_count
from evrp.model.job import PROVEN
from evrp.model.schedule import Schedule, vehicle_cost
from evrp.network.graph import Network

_COMPILING = "compiling the timetable's search, once: about a minute"


Task = Callable[[], None]


def solve(network: Network, options: Options, context: Context, planner: Method) -> Outcome:
    """The outcome's decisions are a Schedule. `planner` is the method for the clockless model.

    `context.start` is a clockless plan to time, such as that of the tours.
    """
    record = _Record(network, options, context)
    if not (len(record.routes) and len(network.demand)):
        record.offer(bound=all_on_demand(network).cost(network))
        return record.outcome(record.reached() or "work limit")
    side_by_side = options.solver != "gurobi"  # its environment serves one thread
    with Crew(context.threads if side_by_side else 1) as crew, announcing(lambda: context.notice(_COMPILING)):
        try:
            work = _Work(record, planner, crew)
            for tasks in work.stages():
                if record.reached() or record.seconds_left() <= 0:
                    break
                crew.run(lambda task: task() if record.seconds_left() > 0 else None, tasks)
        finally:
            record.ended.set()  # after Ctrl-C, so that other threads stop too
    late = context.seconds_left() <= 0 or work.clockless.hurried or record.hurried
    return record.outcome(record.reached() or ("time limit" if late else "work limit"))


class _Record:
    """The best timetable and bound so far, on the routes that fit in a shift."""

    def __init__(self, network: Network, options: Options, context: Context) -> None:
        durations = time_routes(network)
        self.routes = np.flatnonzero(overtime(network, durations) <= TOLERANCE)
        self.network, self.options, self.context = with_routes(network, self.routes), options, context
        self.durations = durations if self.network is network else time_routes(self.network)
        self.hired = hire(network, durations, orders_of(network))  # the timetable that has no vehicles
        self.best, self.bound, self.hurried = self.hired, 0.0, False
        self.rank = self.best.cost(network), -1  # the cost, then the task, so that no tie hangs on timing
        self.ended, self.lock = Event(), Lock()
        self.offer()

    def offer(self, schedule: Schedule | None = None, task: int = 0, bound: float | None = None) -> None:
        schedule = schedule and without_handovers(self.network, schedule)
        with self.lock:
            if schedule and (rank := (schedule.cost(self.network), task)) < self.rank:
                self.best, self.rank = schedule, rank
            self.bound = max(self.bound, bound or 0.0)
            self.context.report(self.outcome("time limit"))

    def outcome(self, status: str) -> Outcome:
        schedule: Any = replace(self.best, trip_route=self.routes[self.best.trip_route])
        return Outcome(schedule, self.bound, status)

    @property
    def gap(self) -> float:
        return 1 - self.bound / self.rank[0] if self.rank[0] else 0.0

    def reached(self) -> str | None:
        return (
            "optimal"
            if self.gap <= PROVEN
            else "gap reached"
            if self.gap <= (self.options.gap or 0)
            else None
        )

    def seconds_left(self) -> float:
        return 0.0 if self.ended.is_set() else self.context.seconds_left()


class _Work:
    """The tasks of a stage run side by side. None sees another's work or random numbers."""

    def __init__(self, record: _Record, planner: Method, crew: Crew) -> None:
        network, options, start = record.network, record.options, record.context.start
        self.record, self.network, self.options, self.crew = record, network, options, crew
        self.deadheads, self.tasks = Deadheads(network, record.durations), count()
        start = start and Decisions(start.vehicles[:, record.routes], start.flow)
        self.clockless = Clockless(self.deadheads, options, planner, crew, record.seconds_left, start)
        self.plan: Decisions | None = start
        self.proof: Proof | None = None
        self.rotas: dict[int, Rota] = {}  # by task, of those that have been the best
        self.columns, few_hubs = column_count(network), len(network.hub) <= tuning.SMALL_HUBS
        self.model = self.rerouter = None
        if few_hubs and self.columns <= tuning.FLEET_MODEL_COLUMNS:
            self.model = FleetModel(self.deadheads, options.cyclic)
        if few_hubs and len(network.stops) <= tuning.REROUTE_ROUTES:
            self.rerouter = Rerouter(self.deadheads, options.cyclic)

    def stages(self) -> Iterator[list[Task]]:
        """After the first timetable and bound, a stage runs only if the gap is wide enough to need it."""
        record, effort = self.record, self.options.effort
        tiny = self.model is not None and self.columns <= tuning.TINY_COLUMNS and not self.plan
        if tiny:
            yield [self._task(self.branch, 1)]
            tiny = len(record.best.home) > 0  # or else the solver has found no plan
        if not tiny:
            yield [self.balance] * (not self.plan)
            yield [self._task(self.time, self.plan), self.prove]
        if self._is_small(record.best) and self._wider_than(
            tuning.TINY_GAP if tiny else tuning.SECOND_TRY_GAP
        ):
            other = (
                self._task(self.time, self.proof.plan)
                if self.proof
                else self._task(self.reroute, record.hired, tuning.HOT)
            )
            yield [other, self._task(self.reroute, record.best, tuning.DISRUPTIVE if tiny else tuning.HOT)]
        if self._wider_than(tuning.BRANCHING_GAP):
            if tiny:
                yield [self._task(self.replan, tuning.FIRST_PLAN), self.prove]
            elif self.model and self.columns <= tuning.BRANCHING_COLUMNS * effort:
                yield [self._task(self.branch, 1), self._task(self.reroute, record.best, tuning.WARM)]
        for gap, variants in tuning.OTHER_PLANS:
            if self._wider_than(gap):
                tasks = [self._task(self.replan, variant) for variant in variants]
                yield [*tasks, self._task(self.reroute, record.best, tuning.HOT)]
        small = self._is_small(record.best)
        yield from self._last_resorts(small)
        if not small:
            yield from self._long_cooling()
        if (
            record.bound < record.rank[0] - vehicle_cost(self.network)[record.best.home].sum()
            and self._charges_may_hurt()
        ):
            yield [lambda: record.offer(bound=self.clockless.prove(None).bound)]

    def _last_resorts(self, rerouting: bool) -> Iterator[list[Task]]:
        record, work = self.record, tuning.LAST_RESORT_WORK
        branching = (
            self.model is not None and self.columns <= tuning.LAST_RESORT_COLUMNS * self.options.effort
        )
        for number, gap in enumerate(tuning.LAST_RESORT_GAPS):
            if self._wider_than(gap):
                starts = [record.best, record.hired] if rerouting else []
                tasks = [self._task(self.reroute, start, tuning.DISRUPTIVE, work) for start in starts]
                yield [self._task(self.branch, work)] * (branching and number == 0) + tasks

    def _long_cooling(self) -> Iterator[list[Task]]:
        """It saves vehicles, and the deadheads that a tight fleet drives, so free ones gain little by it."""
        rota = self.rotas.get(self.record.rank[1])
        if (
            rota
            and self._wider_than(tuning.LONG_COOLING_GAP)
            and len(rota.kind) <= tuning.LONG_COOLING_JOBS * self.options.effort
            and vehicle_cost(self.network).any()
        ):
            yield [self._task(self.cool, rota, tuning.LONG_COOLING)]

    def _wider_than(self, gap: float) -> bool:
        """More effort brings more stages only where they are quick. It lengthens every stage anyway."""
        effort = self.options.effort
        return self.record.gap > gap / (effort if self._is_small(self.record.best) else min(effort, 1))

    def _task(self, step: Callable[..., None], *arguments: Any) -> Task:
        task = next(self.tasks)
        return partial(step, task, np.random.default_rng([self.options.seed, task]), *arguments)

    def _is_small(self, schedule: Schedule) -> bool:
        legs = np.bincount(schedule.leg_period[schedule.aboard() > 0])
        size = max(legs.max() / tuning.REROUTE_PERIOD_LEGS, legs.sum() / tuning.REROUTE_LEGS)
        return self.rerouter is not None and size <= 1 and len(schedule.load) <= 2 * tuning.REROUTE_LEGS

    def _charges_may_hurt(self) -> bool:
        """False if the bound is known to be at least the one at no charges."""
        if self.proof is None:
            return True
        uncharged = (self.proof.charges.route_cost == self.network.route_cost).all()
        return not uncharged and self.record.bound < self.proof.plan.cost(self.network)

    def balance(self) -> None:
        self.plan = self.clockless.balanced(tuning.FIRST_PLAN)

    def prove(self) -> None:
        self.proof = proof = self.clockless.prove(self.plan or all_on_demand(self.network))
        self.record.offer(bound=proof.bound)
        if self.model:
            result = self.model.bound_with(proof, tuning.FLEET_NODES, self.record.seconds_left())
            self.record.offer(bound=result.bound)

    def branch(self, task: int, random: np.random.Generator, work: float) -> None:
        """Branch on whole trips, for the bound, and time the plan that this finds."""
        assert self.model
        result, plan = self.model.solve(
            max(round(tuning.NODES * work * self.options.effort), 1), self.record.seconds_left
        )
        self.record.offer(bound=result.bound)
        if plan:
            self.plan = self.plan or plan
            self.time(task, random, plan)

    def replan(self, task: int, random: np.random.Generator, variant: tuning.Variant) -> None:
        self.time(task, random, self.clockless.balanced(variant))

    def time(self, task: int, random: np.random.Generator, plan: Decisions) -> None:
        record = self.record
        if record.seconds_left() <= 0:
            return
        if self.network.parameters.stops_are_addresses:
            plan = with_rides(self.network, plan, self.options, record.seconds_left)
        rota = Rota(self.deadheads, plan, self.options.cyclic, random, record.seconds_left)
        record.offer(rota.staff(self.crew), task)
        self.cool(task, random, rota, tuning.FIRST_COOLING)
        if record.rank[1] == task:
            self.rotas[task] = rota

    def cool(self, task: int, random: np.random.Generator, rota: Rota, cooling: tuning.Cooling) -> None:
        schedule = rota.improve(cooling, self.options.effort, self.crew)
        self.record.offer(schedule, task)
        self.reroute(task, random, schedule, tuning.WARM)

    def reroute(
        self,
        task: int,
        random: np.random.Generator,
        start: Schedule,
        style: tuning.Rerouting,
        work: float = 1,
    ) -> None:
        if self.rerouter and self._is_small(start) and self.record.seconds_left() > 0:
            moves = work * self.options.effort * tuning.REROUTE_MOVES * math.sqrt(self.network.periods)
            schedule, hurried = self.rerouter.improve(start, moves, style, random, self.record.seconds_left)
            self.record.hurried |= hurried
            self.record.offer(schedule, task)
