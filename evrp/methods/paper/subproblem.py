"""One echelon of one area over one window: the unit of work that goes to a worker."""

import time
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from evrp.methods.contract import Context, Method, Options, Outcome
from evrp.methods.exact import solve_model
from evrp.methods.start import first_plan
from evrp.model.formulation import Formulation, column_count
from evrp.model.program import solve_program
from evrp.network.graph import Network

DEFAULT_GAP = 0.01  # the gaps that the paper reports lie just under this
NODES = 20  # for each program that a solver is given, at effort 1
_EASY = 500  # columns up to which the solver needs no help


@dataclass(frozen=True, eq=False)
class Subproblem:
    """`method` may take `share` of the time between its own start and `until`, a `time.time()`."""

    name: str
    network: Network
    method: Method
    options: Options
    until: float
    share: float

    def __str__(self) -> str:
        return self.name


def solve_subproblem(task: Subproblem) -> Outcome:
    """Stop at the gap, the limit on work or the end of this task's time, whichever comes first."""
    end = time.monotonic() + (task.until - time.time()) * task.share
    options = replace(task.options, gap=DEFAULT_GAP if task.options.gap is None else task.options.gap)
    return task.method(task.network, options, Context(seconds_left=lambda: end - time.monotonic()))


def by_solver(network: Network, options: Options, context: Context) -> Outcome:
    """HiGHS or Gurobi, under a limit on nodes."""
    nodes = max(round(NODES * options.effort), 1)
    if column_count(network) <= _EASY:
        return solve_model(network, options, context, nodes)
    start = _guided_start(network, options, nodes, context.seconds_left)
    if start.status in ("gap reached", "time limit"):
        return start
    return solve_model(network, options, replace(context, start=start.decisions), nodes)


def _guided_start(network: Network, options: Options, nodes: int, left: Callable[[], float]) -> Outcome:
    """Improve a first plan in small programs around the linear optimum, which a solver is slow to do alone.

    They keep the vehicles that both agree on, and open only routes that one of them uses. The first spans
    the window and restricts flows likewise. Each of the others frees all flows of one period.
    """
    plan, gap = first_plan(network), options.gap or 0.0
    if left() <= 0:
        return Outcome(plan, None, "time limit")
    model = Formulation(network)
    program, values = model.program, model.values(plan)
    linear = solve_program(
        replace(program, integer=np.zeros(len(values), bool)), options.solver, seconds=left()
    )
    if linear.values is None or linear.bound is None:
        return Outcome(plan, None, linear.status)

    period, is_vehicle = model.column_period, model.is_vehicle
    steps = [(program.integer, period >= 0), *((is_vehicle, period == t) for t in range(network.periods))]
    status = "work limit"
    for done, (restricted, free) in enumerate(steps):
        if (1 - gap) * program.objective(values) <= linear.bound:
            break
        lower = np.where(is_vehicle, np.minimum(values, np.floor(linear.values + 1e-6)), program.lower)
        upper = np.where(restricted & (values + linear.values < 1e-6), 0, program.upper)
        fixed = program.integer & ~free
        result = solve_program(
            replace(program, lower=np.where(fixed, values, lower), upper=np.where(fixed, values, upper)),
            options.solver,
            start=values,
            gap=gap / 5,
            node_limit=nodes,
            seconds=left() / (len(steps) - done),
            seed=options.seed,
        )
        values = values if result.values is None else result.values
        status = "time limit" if result.status == "time limit" else status
    if status != "time limit" and (1 - gap) * program.objective(values) <= linear.bound:
        status = "gap reached"
    return Outcome(model.decisions(values), linear.bound, status)
