"""One echelon of one area over one window: the unit of work that goes to a worker."""

import time
from dataclasses import dataclass, replace

from evrp.methods.contract import Context, Options, Outcome
from evrp.methods.exact import solve_model
from evrp.network.graph import Network

DEFAULT_GAP = 0.005
NODES = 20  # at effort 1


@dataclass(frozen=True, eq=False)
class Subproblem:
    """It may take `share` of the time between its own start and `until`, a `time.time()`."""

    name: str
    network: Network
    options: Options
    until: float
    share: float

    def __str__(self) -> str:
        return self.name


def solve_subproblem(task: Subproblem) -> Outcome:
    """Stop at the gap, the node limit or the end of this task's time, whichever comes first."""
    options = task.options
    end = time.monotonic() + (task.until - time.time()) * task.share
    context = Context(seconds_left=lambda: end - time.monotonic())
    gap = DEFAULT_GAP if options.gap is None else options.gap
    return solve_model(
        task.network, replace(options, gap=gap), context, max(round(NODES * options.effort), 1)
    )
