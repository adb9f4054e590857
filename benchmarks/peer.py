"""`python peer.py NAME MODEL.npz GAP SECONDS`: a free solver on our model, with every core. It prints JSON.

It never imports evrp, because OR-Tools brings a HiGHS that clashes with ours.
"""

import json
import os
import sys
import time
from collections.abc import Iterator
from typing import Any

import numpy as np

Model = dict[str, Any]
Answer = tuple[float | None, float, float]  # cost, bound and the seconds of solving


def _rows(model: Model) -> Iterator[tuple[list[int], list[float], float, float]]:
    at = model["at"]
    for row, (least, most) in enumerate(zip(model["row_lower"], model["row_upper"], strict=True)):
        span = slice(at[row], at[row + 1])
        yield model["column"][span].tolist(), model["value"][span].tolist(), least, most


def scip(model: Model, gap: float, seconds: float) -> Answer:
    from pyscipopt import Model, quicksum

    solver = Model()
    solver.hideOutput()
    columns = zip(model["cost"], model["lower"], model["upper"], model["integer"], strict=True)
    x = [
        solver.addVar(vtype="I" if whole else "C", lb=low, ub=min(up, 1e20), obj=cost)
        for cost, low, up, whole in columns
    ]
    for column, value, least, most in _rows(model):
        total = quicksum(v * x[j] for j, v in zip(column, value, strict=True))
        solver.addCons(max(least, -1e20) <= (total <= min(most, 1e20)))
    cores = os.cpu_count()
    # SCIP measures a gap against the bound.
    solver.setParams({"limits/gap": gap / (1 - gap), "limits/time": seconds, "parallel/mode": 0})
    solver.setParams({"parallel/minnthreads": cores, "parallel/maxnthreads": cores})
    began = time.perf_counter()
    solver.solveConcurrent()
    took = time.perf_counter() - began
    return solver.getPrimalbound() if solver.getNSols() else None, solver.getDualbound(), took


def cp_sat(model: Model, gap: float, seconds: float) -> Answer:
    from ortools.sat.python import cp_model

    program, solver, far = cp_model.CpModel(), cp_model.CpSolver(), 10**6
    x = [
        program.new_int_var(int(low), int(min(up, far)), "")
        for low, up in zip(model["lower"], model["upper"], strict=True)
    ]
    for column, value, least, most in _rows(model):
        total = cp_model.LinearExpr.weighted_sum([x[j] for j in column], [round(v) for v in value])
        program.add_linear_constraint(total, int(max(least, -(far**2))), int(min(most, far**2)))
    program.minimize(cp_model.LinearExpr.weighted_sum(x, model["cost"].tolist()))
    settings = solver.parameters
    settings.num_workers, settings.relative_gap_limit, settings.max_time_in_seconds = (
        os.cpu_count(),
        gap,
        seconds,
    )
    found = solver.solve(program) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return solver.objective_value if found else None, solver.best_objective_bound, solver.wall_time


if __name__ == "__main__":
    name, file, gap, seconds = sys.argv[1:]
    print(json.dumps({"SCIP": scip, "CP-SAT": cp_sat}[name](dict(np.load(file)), float(gap), float(seconds))))
