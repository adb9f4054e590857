"""A mixed-integer linear program, and the one call that gives it to either solver."""

import math
import time
from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from importlib.util import find_spec
from threading import Event, Thread

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from evrp.errors import InputError, SolveError
from evrp.network.distances import Floats

SOLVERS = ("highs", "gurobi")
SOLVER_THREAD = "evrp solver"

_GRACE_SECONDS = 0.5  # for a solver to stop once asked
_PROVEN = 1e-7  # a gap this small is rounding


@dataclass(frozen=True, eq=False, kw_only=True)
class Program:
    """Minimise `cost @ x` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    cost: Floats
    matrix: sparse.sparray
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]

    def rounded(self, values: Floats | None) -> Floats | None:
        """The values with whole numbers made whole, or None unless they are then feasible."""
        if values is None:
            return None
        values = np.where(self.integer, np.rint(values), values)
        rows = self.matrix @ values
        excess = (self.lower - values, values - self.upper, self.row_lower - rows, rows - self.row_upper)
        return values if all((part <= 1e-3).all() for part in excess) else None


@dataclass(frozen=True, eq=False)
class Result:
    """`status` is "optimal", "gap reached", "work limit", "time limit" or "infeasible"."""

    values: Floats | None
    bound: float | None
    status: str


@dataclass(eq=False, kw_only=True)
class Job:
    """What a solver's module is given. It fills `found` and `bound` as it goes, and watches `stop`."""

    program: Program
    start: Floats | None
    gap: float
    node_limit: int | None
    seconds: float
    seed: int
    found: deque[Floats] = field(default_factory=deque)
    bound: float = -math.inf
    stop: bool = False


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
    on_incumbent: Callable[[Floats, float | None], None] | None = None,
) -> Result:
    """Solve on one thread. The values are verified, and never worse than a feasible, complete `start`.

    `on_incumbent(values, bound)` hears of each better solution or bound. The solver runs beside the
    caller, who so gets control back on time and on Ctrl-C even if the solver is slow to notice.
    """
    require_solver(solver)
    if not len(program.cost):
        empty = program.rounded(np.zeros(0))
        return Result(None, None, "infeasible") if empty is None else Result(empty, 0.0, "optimal")
    best, bound, status = program.rounded(start), None, "time limit"
    if seconds <= 0:
        return Result(best, bound, status)
    nodes = None if node_limit is None else int(min(node_limit, 2**31 - 1))
    job = Job(
        program=program, start=best, gap=gap, node_limit=nodes, seconds=seconds, seed=seed % (2 * 10**9)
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
                if values is not None and (best is None or program.cost @ values < program.cost @ best):
                    best = values
                    if on_incumbent:
                        on_incumbent(best, bound)
            if math.isfinite(job.bound) and job.bound != bound:
                bound = job.bound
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
        if (cost := float(program.cost @ best)) - bound > _PROVEN * abs(cost) + 1e-5:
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
