"""From an instance to a checked plan: choose where the method runs, and hold it to its deadline."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from evrp.errors import InputError, SolveError
from evrp.methods.contract import Context, Options, Outcome
from evrp.methods.doors import for_addresses
from evrp.methods.start import first_plan
from evrp.model.decisions import Decisions
from evrp.model.formulation import column_count
from evrp.model.paths import without_cycles
from evrp.network.graph import Network, build_network
from evrp.network.instance import Instance
from evrp.network.parameters import PAPER_STOPS
from evrp.results.build import build_plan, candidates, decisions_of
from evrp.results.plan import Plan
from evrp.run import worker
from evrp.run.foreign import Foreign
from evrp.run.goal import Goal, Run
from evrp.run.options import Listing, checked, options_among
from evrp.run.own import OwnMethod, answer_of, plan_from
from evrp.run.pool import Pool, open_pool, worker_count
from evrp.run.progress import StatusLine
from evrp.run.record import Clock, Record
from evrp.tours import add_tours, method_effort

SMALL_MODEL = 2000  # columns up to which a solver heeds Ctrl-C at once, and a worker is not worth starting
_SHARES = 0.25, 0.7  # of a time limit: by when the tours' guide must be solved, and the tours built


def solve(
    instance: Instance,
    *,
    method: str | Callable[..., Any] = "certified",
    solver: str = "highs",
    repositioning: bool = True,
    relays: bool = True,
    cyclic: bool = False,
    gap: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    effort: float = 1.0,
    subproblems: str | None = None,
    max_stops: int | None = None,
    start: Plan | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Plan:
    """Plan a city. The plan has passed the checker.

    method: "certified", "exact", the paper's "decomp", "decomp-rh" or "enhanced", our variant
        "enhanced-direct", or a function from a city to its `services` and `shipments`.
    solver: "highs" or "gurobi".
    repositioning: whether a vehicle may end a route away from where it began.
    relays: whether a container may move up a tier on its way.
    cyclic: whether every hub must end the horizon with the fleet it began with.
    gap: stop once (cost - bound) / cost is this small. The paper's heuristics apply it to each subproblem.
    time_limit: wall seconds. Unless it is hit, one input and seed give one plan.
    effort: scales the method's limits on work.
    subproblems: who solves those of the paper's heuristics: our "engine" (the default, unless solver is
        "gurobi"), or the "solver".
    max_stops: takes the place of the instance's parameter. Above 2, tours are built for the demand.
    start: a plan for the same demand. The result costs no more than it does here.
    workers: how many cores to use; by default, all. The plan does not depend on it.
    scheduler: the address of a Dask scheduler, or a Client, to use in their place.
    """
    return run(Goal(), instance, options_among(locals()), max_stops, start, workers, scheduler)


def run(
    goal: Goal,
    instance: Instance,
    options: Options,
    max_stops: int | None,
    start: Plan | None,
    workers: int | None,
    scheduler: Any,
) -> Any:
    """Check the arguments, which are as for `solve`, and reach the goal."""
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an Instance, not a {type(instance).__name__}: get one from evrp.read")
    if start is not None and not isinstance(start, Plan):
        raise InputError(f"start takes a Plan, not a {type(start).__name__}: get one from evrp.read_plan")
    options, workers = checked(options, start is not None), worker_count(workers)
    if max_stops is not None:
        max_stops = instance.with_parameters(max_stops=max_stops).parameters.max_stops
    try:
        if isinstance(options.method, OwnMethod):
            return _solve_own(instance, options, max_stops, scheduler)
        return _solve(goal, instance, options, max_stops, start, workers, scheduler)
    except MemoryError as error:
        raise SolveError(f"method {options.method!r} ran out of memory: try fewer periods") from error


def _solve_own(instance: Instance, options: Options, max_stops: int | None, scheduler: Any) -> Plan:
    """A user's function runs here, unless it must be ended at a deadline or run on a cluster."""
    method: Any = options.method
    clock = Clock(options.time_limit)
    city = candidates(instance if max_stops is None else instance.with_parameters(max_stops=max_stops))
    job = method.function, city, method.offers(options)
    if options.time_limit is None and not scheduler:
        return plan_from(answer_of(*job), instance, city, options, clock.elapsed, max_stops)
    with StatusLine(method, quiet=worker.in_worker()) as status, open_pool(1, scheduler) as pool:
        status.notice("running")
        task = pool.submit(f"your method {method}", _answer_in_worker, *job)
        if clock.in_time(task, 3.0):
            tables, read_files = task.result()
            Foreign.read_files |= read_files
            return plan_from(tables, instance, city, options, clock.elapsed, max_stops)
    network = build_network(city, options.repositioning, options.relays)
    late = Outcome(first_plan(network, options.cyclic), None, "time limit")
    warning = f"Your method {method} gave no plan within the time limit, so this is evrp's greedy plan."
    return Run(instance, city, network, late, options, clock, [], max_stops, [warning]).result(build_plan)


def _answer_in_worker(*job: Any) -> tuple[Any, bool]:
    return answer_of(*job), Foreign.read_files


@dataclass(frozen=True)
class _Host:
    """Where a solve runs, and who watches it."""

    workers: int
    scheduler: Any
    status: StatusLine


def _solve(
    goal: Goal,
    instance: Instance,
    options: Options,
    max_stops: int | None,
    start: Plan | None,
    workers: int,
    scheduler: Any,
    spent: float = 0.0,
) -> Any:
    clock, listing = Clock(options.time_limit, spent), goal.listing(options)
    with StatusLine(options.method, quiet=worker.in_worker()) as status:
        host, warnings = _Host(workers, scheduler, status), []
        city = candidates(
            instance if max_stops is None else instance.with_parameters(max_stops=max_stops), start
        )
        if (dropped := len(instance.routes) - len(city.routes)) > 0:
            warnings.append(
                f"max_stops = 1 left out {dropped:,} of the {len(instance.routes):,} candidate routes."
            )
            _require_reach(city)
        network = build_network(city, options.repositioning, options.relays)
        clock.leave_time_to_check(goal.check_seconds * len(network.demand))
        given = None if start is None else _start(start, network, options.cyclic)

        if scheduler and not listing.spreads:  # the whole solve moves, and keeps its own deadline there
            with open_pool(1, scheduler) as pool:
                job = goal, instance, options, max_stops, start, 1, None, clock.elapsed()
                task = pool.submit(f"method {options.method!r}", _solve, *job)
                floor = None if options.time_limit is None else goal.floor(network, options)
                if clock.in_time(task, 3.5):
                    return task.result()
            known: list[Any] = [floor, given] if given and goal.keeps_start else [floor]
            late = min(known, key=lambda decisions: decisions.cost(network))
            best, history = Outcome(late, None, "time limit"), list[Any]()
        else:
            hurried, effort = False, options.effort
            if city.parameters.max_stops > PAPER_STOPS:
                toured = _with_tours(goal, city, network, options, given, clock, host)
                city, network, given, hurried = toured
                effort = method_effort(network, effort)
            best, history = _run_method(goal, network, replace(options, effort=effort), given, clock, host)
            if hurried and best.status != "optimal":
                best = replace(best, status="time limit")
            if (
                given
                and "start" in listing.refuses
                and np.array_equal(best.decisions.vehicles, given.vehicles)
            ):
                warnings.append(
                    f"Method {options.method!r} did not beat the tours' own plan, so this is that plan."
                )
        if city.parameters.stops_are_addresses and goal.keeps_start:  # a timetable sees to this itself
            best = for_addresses(network, options, best, given, clock.seconds_left)
        return goal.finish(Run(instance, city, network, best, options, clock, history, max_stops, warnings))


def _with_tours(
    goal: Goal,
    city: Instance,
    network: Network,
    options: Options,
    given: Decisions | None,
    clock: Clock,
    host: _Host,
) -> tuple[Instance, Network, Decisions, bool]:
    """`add_tours` within its share of the time, guided by the default method. True if that cut it short."""
    guiding, touring = (Clock(share * clock.limit, clock.elapsed()) for share in _SHARES)
    statuses, fleet = [], network.fleet
    staffed, network = with_any_trips(city, network) if goal.on_a_clock else (city, network)

    def guide() -> Decisions:
        default = replace(options, method=Options.method, subproblems=None)
        outcome, _ = _run_method(Goal(), network, default, given, guiding, replace(host, scheduler=None))
        statuses.append(outcome.status)
        return outcome.decisions

    context = Context(
        start=given, notice=host.status.notice, seconds_left=touring.seconds_left, threads=host.workers
    )
    staffed, wider, plan, hurried = add_tours(staffed, network, options, context, guide, goal.on_a_clock)
    city, wider = replace(city, routes=staffed.routes), replace(wider, fleet=fleet)
    plan = Decisions(plan.vehicles, without_cycles(wider, plan.flow))
    return city, wider, plan, hurried or "time limit" in statuses


def with_any_trips(city: Instance, network: Network) -> tuple[Instance, Network]:
    """As on a clock, a hub that has any vehicle can send out as many trips as are wanted."""
    plenty = np.where(network.fleet > 0, np.maximum(network.fleet, 2 * network.demand.sum()), 0)
    return replace(city, hubs=city.hubs.assign(vehicles=plenty)), replace(network, fleet=plenty)


def _run_method(
    goal: Goal, network: Network, options: Options, given: Decisions | None, clock: Clock, host: _Host
) -> tuple[Outcome, list[Any]]:
    """The best plan and bound that were heard of in time, `given` included, and their history."""
    listing, workers = goal.listing(options), host.workers
    record = Record(network, clock, host.status.figures)

    def hear(news: Outcome | str) -> None:
        host.status.notice(news) if isinstance(news, str) else record.add(news)

    if given and goal.keeps_start:
        record.add(Outcome(given, None, "time limit"))
    safe_here = listing.interruptible or worker.in_worker() or column_count(network) <= SMALL_MODEL
    alone = workers == 1 or not listing.spreads or column_count(network) <= SMALL_MODEL

    if options.time_limit is None and not host.scheduler and safe_here and alone:
        context = Context(start=given, report=hear, notice=hear, threads=workers)
        outcome = listing.load()(network, options, context)
    elif listing.spreads:
        with open_pool(workers, host.scheduler) as pool:
            context = Context(
                report=hear, notice=hear, seconds_left=clock.seconds_left, map=_spread(pool, clock)
            )
            if "start" not in listing.refuses:
                context = replace(context, start=given, threads=workers)
            outcome = listing.load()(network, options, context, pool.workers)
    else:
        with open_pool(1, None) as pool:
            job = listing, network, options, given, clock, workers
            task = pool.submit(f"method {options.method!r}", _run, *job, on_report=hear)
            floor = None if options.time_limit is None else goal.floor(network, options)
            outcome = task.result() if clock.in_time(task) else None
        if floor and (outcome is None or outcome.status == "time limit"):
            record.add(Outcome(floor, None, "time limit"))
    if outcome:
        record.add(outcome)
    return record.outcome(outcome.status if outcome else "time limit"), list(record.history)


def _require_reach(city: Instance) -> None:
    remedy = "max_stops = 1 leaves out the routes with more stops: raise it, or list direct routes"
    if city.routes.empty:
        raise InputError(f"no route is left. {remedy}")
    try:
        first_plan(build_network(city))
    except InputError as error:
        raise InputError(f"{error}. {remedy}") from None


def _start(plan: Plan, network: Network, cyclic: bool) -> Decisions:
    decisions = decisions_of(plan, network)
    if cyclic and (astray := decisions.fleet(network)[-1] != network.fleet).any():
        hub = network.hub[astray.argmax()]
        raise InputError(f"the start plan is not cyclic: {hub} does not end with the fleet it began with")
    return decisions


def _run(
    listing: Listing, network: Network, options: Options, start: Decisions | None, clock: Clock, threads: int
) -> Outcome:
    """A method in a worker, which sends each better plan out of the process as it is found."""
    context = Context(
        start=start,
        report=worker.report,
        notice=worker.report,
        threads=threads,
        seconds_left=clock.seconds_left,
    )
    return listing.load()(network, options, context)


def _spread(pool: Pool, clock: Clock) -> Callable[[Callable[[Any], Any], Sequence[Any]], Iterator[Any]]:
    """A `Context.map` over the pool, which gives None for an item that is not done by the deadline."""

    def spread(function: Callable[[Any], Any], items: Sequence[Any]) -> Iterator[Any]:
        tasks = [pool.submit(str(item), function, item) for item in items]
        for task in tasks:
            yield task.result() if clock.in_time(task) else None

    return spread
