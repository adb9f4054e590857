"""The whole of model (1)-(11), given to a solver."""

from contextlib import suppress
from pathlib import Path

import psutil

from evrp.errors import SolveError
from evrp.methods.contract import Context, Options, Outcome
from evrp.methods.start import first_plan
from evrp.model.formulation import Formulation, column_count
from evrp.model.program import solve_program
from evrp.network.distances import Floats
from evrp.network.graph import Network

_BYTES_PER_COLUMN = 4000  # at the root node; a long search takes more
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def solve(network: Network, options: Options, context: Context) -> Outcome:
    """Branch until the gap (by default none) or the time limit is reached."""
    refuse_oversized(network)
    return solve_model(network, options, context, None)


def solve_model(
    network: Network, options: Options, context: Context, node_limit: int | None, heuristics: bool = True
) -> Outcome:
    """Improve on `context.start`, or else on a first plan. The bound holds for this network."""
    best = context.start or first_plan(network, options.cyclic)
    context.report(Outcome(best, None, "time limit"))
    if context.seconds_left() <= 0:
        return Outcome(best, None, "time limit")
    model = Formulation(network, options.cyclic)

    def keep(values: Floats, bound: float | None) -> None:
        nonlocal best
        if (found := model.decisions(values)).cost(network) < best.cost(network):
            best = found
        context.report(Outcome(best, bound, "time limit"))

    result = solve_program(
        model.program,
        options.solver,
        start=model.values(best),
        gap=options.gap or 0.0,
        node_limit=node_limit,
        seconds=context.seconds_left(),
        seed=options.seed,
        heuristics=heuristics,
        on_incumbent=keep,
    )
    if result.status == "infeasible":
        raise SolveError(f"{options.solver} calls a model with a known plan infeasible: try the other solver")
    return Outcome(best, result.bound, result.status)


def free_memory() -> int:
    """Bytes, within any container's limit."""
    free = psutil.virtual_memory().available
    for limit in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            free = min(free, int(Path(limit).read_text()))
    return free


def refuse_oversized(network: Network) -> None:
    """Raise a SolveError if the model cannot fit in the memory that is free."""
    columns, free = column_count(network), free_memory()
    if (need := columns * _BYTES_PER_COLUMN) > free:
        raise SolveError(
            f"the exact model has about {columns:,} variables and needs {need / 1e9:,.1f} GB or more, but "
            f"{free / 1e9:,.1f} GB of memory is free: use method 'certified', or fewer periods"
        )
