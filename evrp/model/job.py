"""A mixed-integer linear program, and what passes between it and a solver."""

import math
from collections import deque
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from evrp.network.distances import Floats

PROVEN = 1e-7  # a gap this small is rounding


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
