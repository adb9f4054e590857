"""A mixed-integer linear program, and what passes between it and a solver."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from evrp.network.distances import Floats

PROVEN = 1e-7  # a gap this small is rounding


@dataclass(frozen=True, eq=False, kw_only=True)
class Program:
    """Minimise `cost @ x + offset` with `row_lower <= matrix @ x <= row_upper` and `lower <= x <= upper`."""

    cost: Floats
    matrix: sparse.sparray
    row_lower: Floats
    row_upper: Floats
    lower: Floats
    upper: Floats
    integer: NDArray[np.bool_]
    offset: float = 0.0
    tolerance: float = 1e-3  # by which a solution may miss a limit; rows of whole numbers need no less
    nonlinear: Any = None  # a gurobipy model that holds these rows and further constraints

    def objective(self, values: Floats) -> float:
        return float((self.cost * values).sum()) + self.offset

    def rounded(self, values: Floats | None) -> Floats | None:
        """The values with whole numbers made whole, or None unless they are then feasible."""
        if values is None:
            return None
        values = np.where(self.integer, np.rint(values), values)
        rows = self.matrix @ values
        excess = (self.lower - values, values - self.upper, self.row_lower - rows, rows - self.row_upper)
        return values if all((part <= self.tolerance).all() for part in excess) else None


@dataclass(frozen=True, eq=False)
class Result:
    """`status` is "optimal", "gap reached", "work limit", "time limit", "infeasible" or "unbounded"."""

    values: Floats | None
    bound: float | None
    status: str


@dataclass(eq=False, kw_only=True)
class Job:
    """What a solver's module is given. It fills `found` and `bound` as it goes, and watches `stop`."""

    program: Program
    start: Floats | None = None
    gap: float = 0.0
    node_limit: int | None = None
    seconds: float = math.inf
    seed: int = 0
    heuristics: bool = True  # without them a solver spends its time on the bound
    presolve: bool = True  # HiGHS solves a network flow that is nearly solved ten times faster without
    found: deque[Floats] = field(default_factory=deque)
    bound: float = -math.inf
    stop: bool = False
