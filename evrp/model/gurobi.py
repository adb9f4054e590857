"""Gurobi, the optional solver. Each solve gives its licence token back as it ends."""

import math

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from scipy import sparse

from evrp.errors import SolveError
from evrp.model.job import Job

_STATUS = {
    GRB.OPTIMAL: "optimal",
    GRB.INFEASIBLE: "infeasible",
    GRB.INF_OR_UNBD: "infeasible",
    GRB.NODE_LIMIT: "work limit",
    GRB.TIME_LIMIT: "time limit",
    GRB.INTERRUPTED: "time limit",
}
_REMEDY = "Point GRB_LICENSE_FILE at a full licence, or use solver 'highs', which needs none."


def run(job: Job) -> str:
    """Solve, and say why the solver stopped."""
    try:
        with gp.Env(params={"OutputFlag": 0}) as env, gp.Model(env=env) as model:
            return _optimise(model, job)
    except gp.GurobiError as error:
        if error.errno == GRB.Error.OUT_OF_MEMORY:
            raise MemoryError from None
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            rows, columns = job.program.matrix.shape
            raise SolveError(
                f"the model has {columns:,} variables and {rows:,} constraints, too many for this Gurobi "
                f"licence (the one that comes with gurobipy stops at 2,000 of either). {_REMEDY}"
            ) from None
        if error.errno == GRB.Error.NO_LICENSE:
            raise SolveError(f"Gurobi's licence is missing or has expired ({error}). {_REMEDY}") from None
        raise SolveError(f"Gurobi failed with error {error.errno}: {error}") from None


def _optimise(model: gp.Model, job: Job) -> str:
    program = job.program
    model.Params.Threads, model.Params.Seed, model.Params.MIPGap = 1, int(job.seed), job.gap
    model.Params.TimeLimit = min(job.seconds, GRB.INFINITY)
    if job.node_limit is not None:
        model.Params.NodeLimit = job.node_limit
    kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
    x = model.addMVar(len(program.cost), lb=program.lower, ub=program.upper, obj=program.cost, vtype=kinds)
    matrix, equal = sparse.csr_matrix(program.matrix, dtype=float), program.row_lower == program.row_upper
    for sense, side, rows in (
        ("=", program.row_upper, equal),
        ("<", program.row_upper, ~equal & np.isfinite(program.row_upper)),
        (">", program.row_lower, ~equal & np.isfinite(program.row_lower)),
    ):
        if rows.any():
            model.addMConstr(matrix[rows], x, sense, side[rows].astype(float))
    if job.start is not None:
        x.setAttr("Start", job.start)

    def note(bound: float) -> None:
        job.bound = max(job.bound, bound if abs(bound) < GRB.INFINITY else -math.inf)

    def check_in(model: gp.Model, where: int) -> None:
        if where == GRB.Callback.MIPSOL:
            job.found.append(np.array(model.cbGetSolution(x)))
        elif where == GRB.Callback.MIP:
            note(model.cbGet(GRB.Callback.MIP_OBJBND))
        if job.stop:
            model.terminate()

    model.optimize(check_in)
    if model.Status not in _STATUS:
        raise SolveError(f"Gurobi stopped with status {model.Status}: try solver 'highs'")
    if model.SolCount:
        job.found.append(np.array(x.X))
        if model.IsMIP:
            note(model.ObjBound)
        elif model.Status == GRB.OPTIMAL:
            note(model.ObjVal)
    return _STATUS[model.Status]
