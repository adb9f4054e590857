"""The one call that gives a program to either solver."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from importlib.util import find_spec
from threading import Event, Thread

import numpy as np

from evrp.errors import InputError, SolveError
from evrp.model.job import PROVEN, Job, Program, Result
from evrp.network.distances import Floats

SOLVERS = ("highs", "gurobi")
SOLVER_THREAD = "evrp solver"

_USUAL_COST = 8
_GRACE_SECONDS = 0.5  # for a solver to stop once asked


def power_of_two(amount: float) -> float:
    """The one nearest to a positive amount. Dividing by it changes a cost's scale and none of its digits."""
    return 2.0 ** round(math.log2(amount))


def require_solver(solver: str) -> None:
    """Refuse a solver that is unknown or not installed."""
    if solver not in SOLVERS:
        raise InputError(f"unknown solver {solver!r}: use {' or '.join(SOLVERS)}")
    if solver == "gurobi" and find_spec("gurobipy") is None:
        raise SolveError("solver 'gurobi' needs gurobipy: run `pip install gurobipy`, or use solver 'highs'")


def solve_program(
    program: Program,
    solver: str = "highs",
    *,
    start: Floats | None = None,
    gap: float = 0.0,
    node_limit: int | None = None,
    seconds: float = math.inf,
    seed: int = 0,
    heuristics: bool = True,
    presolve: bool = True,
    on_incumbent: Callable[[Floats, float | None], None] | None = None,
) -> Result:
    """Solve on one thread. The values are verified, and never worse than a feasible, complete `start`.

    `on_incumbent(values, bound)` hears of each better solution or bound. The solver runs beside the
    caller, who so gets control back on time and on Ctrl-C even if the solver is slow to notice.
    """
    require_solver(solver)
    if not len(program.cost):
        empty = program.rounded(np.zeros(0))
        return Result(None, None, "infeasible") if empty is None else Result(empty, program.offset, "optimal")
    best, bound, status = program.rounded(start), None, "time limit"
    if seconds <= 0:
        return Result(best, bound, status)
    cost = math.inf if best is None else program.objective(best)
    nodes = None if node_limit is None else int(min(node_limit, 2**31 - 1))
    # Solvers' tolerances are absolute, so they see costs of one size, whatever the user's currency.
    costs = abs(program.cost[program.cost != 0])
    unit = power_of_two(np.median(costs) / _USUAL_COST) if len(costs) else 1.0
    job = Job(
        program=replace(program, cost=program.cost / unit, offset=program.offset / unit),
        start=best,
        gap=gap,
        node_limit=nodes,
        seconds=seconds,
        seed=seed % (2 * 10**9),
        heuristics=heuristics,
        presolve=presolve,
    )
    deadline = time.monotonic() + seconds + _GRACE_SECONDS
    ended, ending = _launch(job, solver)
    try:
        over = False
        while not over:
            finished = ended.wait(0.1)
            over = finished or time.monotonic() > deadline
            while job.found:
                values = program.rounded(job.found.popleft())
                if values is not None and program.objective(values) < cost:
                    best, cost = values, program.objective(values)
                    if on_incumbent:
                        on_incumbent(best, bound)
            if math.isfinite(job.bound) and job.bound * unit != bound:
                bound = job.bound * unit
                if on_incumbent and best is not None:
                    on_incumbent(best, bound)
    except BaseException:
        job.stop = True
        ended.wait(2 * _GRACE_SECONDS)
        raise
    job.stop = True
    if finished:
        if isinstance(ending[0], Exception):
            raise ending[0]
        status = ending[0]
    if status == "optimal":
        if best is None or bound is None:
            raise SolveError(f"{solver} gave a solution that breaks the model: try the other solver")
        if cost - bound > PROVEN * abs(cost) + 1e-5 * unit:
            status = "gap reached"
    return Result(best, bound, status)


def _launch(job: Job, solver: str) -> tuple[Event, list[str | Exception]]:
    """Start the solver. The list gets its status or its error, and then the event is set."""
    if solver == "gurobi":
        from evrp.model.gurobi import run
    else:
        from evrp.model.highs import run
    ended = Event()
    ending: list[str | Exception] = []

    def work() -> None:
        try:
            ending.append(run(job))
        except Exception as error:
            ending.append(error)
        ended.set()

    Thread(target=work, name=SOLVER_THREAD, daemon=True).start()
    return ended, ending
