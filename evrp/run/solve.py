"""From an instance to a checked plan: choose where the method runs, and hold it to its deadline."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

from evrp.errors import InputError, SolveError
from evrp.methods.contract import Context, Options, Outcome
from evrp.methods.start import first_plan
from evrp.model.decisions import Decisions
from evrp.model.formulation import column_count
from evrp.network.graph import Network, build_network
from evrp.network.instance import Instance
from evrp.results.build import build_plan, decisions_of
from evrp.results.plan import Plan
from evrp.run import worker
from evrp.run.options import METHODS, Listing, checked
from evrp.run.pool import Pool, open_pool, worker_count
from evrp.run.progress import StatusLine
from evrp.run.record import Clock, Record

_SMALL = 2000  # columns up to which a solver heeds Ctrl-C at once, and a worker is not worth starting


def solve(
    instance: Instance,
    *,
    method: str = "certified",
    solver: str = "highs",
    repositioning: bool = True,
    cyclic: bool = False,
    gap: float | None = None,
    time_limit: float | None = None,
    seed: int = 0,
    effort: float = 1.0,
    subproblems: str | None = None,
    start: Plan | None = None,
    workers: int | None = None,
    scheduler: Any = None,
) -> Plan:
    """Plan a city. The plan has passed the checker.

    method: "certified", "exact", or the paper's "decomp", "decomp-rh" or "enhanced".
    solver: "highs" or "gurobi".
    repositioning: whether a vehicle may end a route away from where it began.
    cyclic: whether every hub must end the horizon with the fleet it began with.
    gap: stop once (cost - bound) / cost is this small. The paper's heuristics apply it to each subproblem.
    time_limit: wall seconds. Unless it is hit, one input and seed give one plan.
    effort: scales the method's limits on work.
    subproblems: who solves those of the paper's heuristics: our "engine", or the "solver".
    start: a plan for the same demand. The result costs no more than it does here.
    workers: how many cores to use; by default, all. The plan does not depend on it.
    scheduler: the address of a Dask scheduler, or a Client, to use in their place.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"solve takes an Instance, not a {type(instance).__name__}: get one from evrp.read")
    if start is not None and not isinstance(start, Plan):
        raise InputError(f"start takes a Plan, not a {type(start).__name__}: get one from evrp.read_plan")
    options = Options(
        method=method,
        solver=solver,
        repositioning=repositioning,
        cyclic=cyclic,
        gap=gap,
        time_limit=time_limit,
        seed=seed,
        effort=effort,
        subproblems=subproblems,
    )
    options, workers = checked(options, start is not None), worker_count(workers)
    try:
        return _solve(instance, options, start, workers, scheduler)
    except MemoryError as error:
        raise SolveError(f"method {method!r} ran out of memory: try fewer periods") from error


def _solve(
    instance: Instance, options: Options, start: Plan | None, workers: int, scheduler: Any, spent: float = 0.0
) -> Plan:
    clock = Clock(options.time_limit, spent)
    with StatusLine(options.method, quiet=worker.in_worker()) as status:
        return _watched(instance, options, start, workers, scheduler, clock, status)


def _watched(
    instance: Instance,
    options: Options,
    start: Plan | None,
    workers: int,
    scheduler: Any,
    clock: Clock,
    status: StatusLine,
) -> Plan:
    listing = METHODS[options.method]
    network = build_network(instance, options.repositioning)
    clock.leave_time_to_check(network)
    record = Record(network, clock, status.figures)
    given = None if start is None else _start(start, network, options.cyclic)

    def hear(news: Outcome | str) -> None:
        status.notice(news) if isinstance(news, str) else record.add(news)

    if given:
        record.add(Outcome(given, None, "time limit"))
    safe_here = listing.interruptible or worker.in_worker() or column_count(network) <= _SMALL
    alone = workers == 1 or not listing.spreads or column_count(network) <= _SMALL
    name = f"method {options.method!r}"

    if options.time_limit is None and not scheduler and safe_here and alone:
        context = Context(start=given, report=hear, notice=hear, threads=workers)
        outcome = listing.load()(network, options, context)
    elif listing.spreads:
        with open_pool(workers, scheduler) as pool:
            context = Context(
                report=hear, notice=hear, seconds_left=clock.seconds_left, map=_spread(pool, clock)
            )
            outcome = listing.load()(network, options, context, pool.workers)
    else:
        with open_pool(1, scheduler) as pool:
            if scheduler:  # the whole solve moves, and keeps its own deadline there
                task = pool.submit(name, _solve, instance, options, start, 1, None, clock.elapsed())
            else:
                task = pool.submit(
                    name, _run, listing, network, options, given, clock, workers, on_report=hear
                )
            floor = None if options.time_limit is None else first_plan(network, options.cyclic)
            if not clock.in_time(task, 3.5 if scheduler else 1.0):
                outcome = None
            elif scheduler:
                return task.result()
            else:
                outcome = task.result()
        if floor and (outcome is None or outcome.status == "time limit"):
            record.add(Outcome(floor, None, "time limit"))
    if outcome:
        record.add(outcome)
    best = record.outcome(outcome.status if outcome else "time limit")
    return build_plan(instance, network, best, options, clock.elapsed(), list(record.history))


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
