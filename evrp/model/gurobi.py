"""Gurobi, the optional solver. Each solve gives its licence token back as it ends."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import gurobipy as gp
import numpy as np
from gurobipy import GRB
from scipy import sparse

from evrp.errors import InputError, SolveError
from evrp.model.job import Job, Program
from evrp.network.distances import Floats

_STATUS = {
    GRB.OPTIMAL: "optimal",
    GRB.INFEASIBLE: "infeasible",
    GRB.INF_OR_UNBD: "infeasible",
    GRB.UNBOUNDED: "unbounded",
    GRB.NODE_LIMIT: "work limit",
    GRB.TIME_LIMIT: "time limit",
    GRB.INTERRUPTED: "time limit",
}
_REMEDY = "Point GRB_LICENSE_FILE at a full licence, or use solver 'highs', which needs none."


def run(job: Job) -> str:
    """Solve, and say why the solver stopped."""
    program = job.program
    with _explained(program):
        if program.nonlinear is None:
            with gp.Env(params={"OutputFlag": 0}) as env, _loaded(program, env) as model:
                return _optimise(model, job)
        with program.nonlinear.copy() as model:
            model.ModelSense, model.ObjCon = GRB.MINIMIZE, program.offset
            for name, values in (("Obj", program.cost), ("LB", program.lower), ("UB", program.upper)):
                model.setAttr(name, model.getVars(), values.tolist())
            return _optimise(model, job)


@contextmanager
def _explained(program: Program) -> Iterator[None]:
    try:
        yield
    except gp.GurobiError as error:
        if error.errno == GRB.Error.OUT_OF_MEMORY:
            raise MemoryError from None
        if error.errno == GRB.Error.SIZE_LIMIT_EXCEEDED:
            rows, columns = program.matrix.shape
            raise SolveError(
                f"the model has {columns:,} variables and {rows:,} constraints, too many for this Gurobi "
                f"licence (the one that comes with gurobipy stops at 2,000 of either). {_REMEDY}"
            ) from None
        if error.errno == GRB.Error.NO_LICENSE:
            raise SolveError(f"Gurobi's licence is missing or has expired ({error}). {_REMEDY}") from None
        raise SolveError(f"Gurobi failed with error {error.errno}: {error}") from None


def _loaded(program: Program, env: gp.Env) -> gp.Model:
    """The rows keep their order. One with two limits comes again at the end, for its lower one."""
    model, least, most = gp.Model(env=env), program.row_lower, program.row_upper
    kinds = np.where(program.integer, GRB.INTEGER, GRB.CONTINUOUS)
    x = model.addMVar(len(program.cost), lb=program.lower, ub=program.upper, obj=program.cost, vtype=kinds)
    model.ObjCon = program.offset
    matrix = sparse.csr_matrix(program.matrix, dtype=float)
    sense = np.where(least == most, "=", np.where(np.isfinite(most) | ~np.isfinite(least), "<", ">"))
    if len(sense):
        model.addMConstr(matrix, x, sense, np.where(sense == ">", least, most).astype(float))
    if (ranged := (sense == "<") & np.isfinite(least)).any():
        model.addMConstr(matrix[ranged], x, ">", least[ranged].astype(float))
    model.update()
    return model


def _optimise(model: gp.Model, job: Job) -> str:
    model.Params.Threads, model.Params.Seed, model.Params.MIPGap = 1, int(job.seed), job.gap
    model.Params.TimeLimit = min(job.seconds, GRB.INFINITY)
    if job.node_limit is not None:
        model.Params.NodeLimit = job.node_limit
    x = gp.MVar.fromlist(model.getVars())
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


class Editable:
    """A program as a `gurobipy.Model` that a user may change. It holds a licence token while it lives."""

    def __init__(self, program: Program, names: list[str]) -> None:
        with _explained(program):
            self.model: Any = _loaded(program, gp.Env(params={"OutputFlag": 0}))
        self.variables = self.model.getVars()
        self.model.setAttr("VarName", self.variables, names)
        self.model.update()

    def add(self, constraint: Any, name: str) -> None:
        if not isinstance(constraint, gp.TempConstr):
            raise TypeError
        self.model.addConstr(constraint, name)

    def integers(self, count: int) -> list[Any]:
        return list(self.model.addVars(count, vtype=GRB.INTEGER).values())

    def read(self) -> tuple[Program, int]:
        """The model as it is now. If it is maximised, its objective is negated and the sign is -1."""
        model = self.model
        model.update()
        if model.NumQNZs or model.NumPWLObjVars or model.IsMultiObj:
            raise InputError("the objective must be linear: minimise a new variable that a constraint bounds")
        columns, rows = model.getVars(), model.getConstrs()
        cost, lower, upper, kind = (np.array(model.getAttr(x, columns)) for x in ("Obj", "LB", "UB", "VType"))
        sense, side = (np.array(model.getAttr(name, rows)) for name in ("Sense", "RHS"))
        if not np.isin(kind, [GRB.CONTINUOUS, GRB.INTEGER, GRB.BINARY]).all():
            raise InputError("a semi-continuous variable is not supported: write it with a binary variable")
        program = Program(
            cost=model.ModelSense * cost,
            offset=model.ModelSense * model.ObjCon,
            matrix=sparse.csc_array(model.getA()),
            row_lower=np.where(sense == "<", -np.inf, side),
            row_upper=np.where(sense == ">", np.inf, side),
            lower=np.where(kind == GRB.BINARY, lower.clip(0), lower),
            upper=np.where(kind == GRB.BINARY, upper.clip(max=1), upper),
            integer=kind != GRB.CONTINUOUS,
            nonlinear=model if model.NumQConstrs or model.NumGenConstrs or model.NumSOS else None,
        )
        return program, model.ModelSense

    def row_name(self, row: int) -> str:
        name = self.model.getConstrs()[row].ConstrName
        return "" if name == f"R{row}" else name

    def value(self, term: Any, values: Floats) -> float:
        sum_of = gp.LinExpr(term)
        terms = (sum_of.getCoeff(at) * values[sum_of.getVar(at).index] for at in range(sum_of.size()))
        return float(sum_of.getConstant() + sum(terms))

    def write(self, path: str) -> None:
        try:
            self.model.write(path)
        except gp.GurobiError as error:
            raise SolveError(f"Gurobi could not write the model: {error}") from None
