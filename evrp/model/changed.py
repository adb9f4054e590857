"""Solving model (1)-(11) after a user has changed it, for decisions that keep every change."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from evrp.model.job import PROVEN, Program, Result
from evrp.model.program import solve_program
from evrp.network.distances import Floats, Ints

TOLERANCE = 2e-6  # by which a row may be missed once its largest coefficient is at least 1
_COMPLETING_SECONDS = 2  # that the added variables may take past a deadline, when a plan is checked
_REPAIR_GAP = 0.01  # at which the search for a start near a known plan stops
_REPAIR_NODES = 20  # and the most nodes that it takes


def strict(program: Program) -> Program:
    """With each row of small coefficients scaled up, so that its unit cannot hide a broken limit."""
    largest = abs(sparse.csr_array(program.matrix)).max(axis=1).toarray().ravel()
    scale = np.ldexp(1.0, np.maximum(1 - np.frexp(largest)[1], 0))
    return replace(
        program,
        matrix=sparse.csc_array(sparse.diags_array(scale) @ program.matrix),
        row_lower=scale * program.row_lower,
        row_upper=scale * program.row_upper,
        tolerance=TOLERANCE,
    )


def added_rows(old: Program, new: Program) -> tuple[Ints, sparse.csr_array]:
    """The added rows that hold no added variable, and so judge a plan alone: their numbers and entries."""
    (first, columns), matrix = old.matrix.shape, sparse.csr_array(new.matrix)
    rows = first + np.flatnonzero(np.diff(matrix[first:, columns:].indptr) == 0)
    return rows, matrix[rows][:, :columns]


@dataclass(frozen=True)
class Changes:
    """How a program differs from the one that it was made from."""

    constraints: int  # added
    variables: int  # added
    objective: bool  # whether it is another
    tightened: bool  # whether any limit of the original was
    loosened: bool  # whether anything else was done to the original's rows or columns

    @classmethod
    def between(cls, old: Program, new: Program) -> "Changes":
        rows, columns = old.matrix.shape
        added = len(new.cost) - columns
        kept = len(new.row_lower) >= rows
        margins = [new.lower[:columns] >= old.lower, new.upper[:columns] <= old.upper]
        same = [new.lower[:columns] == old.lower, new.upper[:columns] == old.upper]
        if kept:
            margins += [new.row_lower[:rows] >= old.row_lower, new.row_upper[:rows] <= old.row_upper]
            same += [new.row_lower[:rows] == old.row_lower, new.row_upper[:rows] == old.row_upper]
            block = sparse.csr_array(new.matrix)[:rows]
            kept = not (block[:, :columns] != old.matrix).nnz and not block[:, columns:].nnz
        kept = kept and bool((new.integer[:columns] >= old.integer).all())
        costs = np.allclose(new.cost, np.pad(old.cost, (0, added)), rtol=1e-12, atol=0)
        others = new.nonlinear
        return cls(
            constraints=max(len(new.row_lower) - rows, 0)
            + (0 if others is None else others.NumQConstrs + others.NumGenConstrs + others.NumSOS),
            variables=added,
            objective=not costs or new.offset != old.offset,
            tightened=not all(part.all() for part in same),
            loosened=not (kept and all(part.all() for part in margins)),
        )

    def __bool__(self) -> bool:
        return any(vars(self).values())


@dataclass(frozen=True, kw_only=True)
class ChangedProgram:
    """A changed program. Its first columns are those of the formulation, and a *plan* gives them values."""

    program: Program
    sign: int  # -1 if the user maximises, and the program's objective is that one negated
    is_flow: NDArray[np.bool_]  # by column of the formulation
    bound: float | None  # one that is known to hold
    solver: str
    seed: int
    gap: float
    node_limit: int | None
    seconds_left: Callable[[], float]

    def completed(self, plan: Floats) -> Floats | None:
        """A plan with the best values for the added variables, or None if it breaks a change."""
        if len(plan) == len(self.program.cost) and self.program.nonlinear is None:
            return self.program.rounded(plan)
        return self._within(plan, plan, seconds=max(self.seconds_left(), _COMPLETING_SECONDS))

    def run(self, plans: list[Floats], tell: Callable[[str], None]) -> Result:
        """Branch from the best of some plans, unless that is within the gap already."""
        program, start = self.program, self._start(plans)

        def watch(values: Floats, bound: float | None) -> None:
            objective = program.objective(values)
            proof = "" if bound is None else f", gap {relative_gap(objective, bound):.2%}"
            tell(f"objective {self.sign * objective:,.6g}{proof}")

        result = Result(start, None, "gap reached")
        if self._gap(start, self.bound) > self.gap:
            limits: dict[str, Any] = {"gap": self.gap, "node_limit": self.node_limit, "seed": self.seed}
            result = solve_program(
                program, self.solver, start=start, seconds=self.seconds_left(), on_incumbent=watch, **limits
            )
        if result.status == "unbounded" or (result.status == "infeasible" and start is not None):
            return Result(None, None, "unbounded")  # a solver may not say which of the two
        bound = max((one for one in (self.bound, result.bound) if one is not None), default=None)
        proven = self._gap(result.values, bound) <= PROVEN
        return Result(result.values, bound, "optimal" if proven else result.status)

    def _gap(self, values: Floats | None, bound: float | None) -> float:
        return (
            math.inf
            if values is None or bound is None
            else relative_gap(self.program.objective(values), bound)
        )

    def _start(self, plans: list[Floats]) -> Floats | None:
        """The best of the plans that keep the changes. If the first does not, one near it may be sought."""
        found = [self.completed(plan) for plan in plans]
        known = min((self._gap(one, self.bound) for one in found), default=math.inf)
        if found[0] is None and known > self.gap:
            # Containers keep to the arcs that they use, and the rest is free.
            upper = np.where(self.is_flow & (plans[0] == 0), 0, math.inf)
            limits = {"gap": _REPAIR_GAP, "node_limit": _REPAIR_NODES, "seconds": self.seconds_left() / 2}
            found.append(self._within(np.zeros(len(upper)), upper, **limits))
        return min((one for one in found if one is not None), key=self.program.objective, default=None)

    def _within(self, lower: Floats, upper: Floats, **limits: Any) -> Floats | None:
        program, free = self.program, np.full(len(self.program.cost) - len(lower), math.inf)
        lower = np.maximum(program.lower, np.r_[lower, -free])
        upper = np.minimum(program.upper, np.r_[upper, free])
        if (lower > upper).any():
            return None
        narrow = replace(program, lower=lower, upper=upper)
        return solve_program(narrow, self.solver, seed=self.seed, **limits).values


def relative_gap(objective: float, bound: float) -> float:
    """How far a bound lies below a minimised objective, as a share of the objective."""
    if not objective:
        return 0.0 if bound > -1e-9 else math.inf
    return max(objective - bound, 0) / abs(objective)
