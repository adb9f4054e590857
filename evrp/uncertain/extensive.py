"""The extensive form, for a solver: model (1)-(11) once for each scenario, all with the same vehicles."""

from collections.abc import Sequence

import numpy as np
from scipy import sparse

from evrp.engine.kernel import Array
from evrp.errors import SolveError
from evrp.methods.contract import Options
from evrp.methods.start import all_on_demand
from evrp.model.decisions import Decisions
from evrp.model.formulation import Formulation
from evrp.model.job import Program, Result
from evrp.model.program import solve_program
from evrp.network.graph import Network


def extensive_form(models: Sequence[Formulation]) -> Program:
    """The models' columns end to end, so the first are the vehicles. The cost is the mean of theirs."""
    vehicle_columns = int(models[0].is_vehicle.sum())
    programs = [model.program for model in models]
    edges = np.cumsum([0, *(len(program.cost) for program in programs)])
    first, *others = (sparse.eye_array(vehicle_columns, edges[-1], k=edge) for edge in edges[:-1])
    alike = np.zeros(vehicle_columns * len(others))

    def joined(name: str, *more: Array) -> Array:
        return np.concatenate([*(getattr(program, name) for program in programs), *more])

    apart = sparse.block_diag([program.matrix for program in programs])
    return Program(
        cost=joined("cost") / len(models),
        matrix=sparse.vstack([apart, *(other - first for other in others)], format="csc"),
        row_lower=joined("row_lower", alike),
        row_upper=joined("row_upper", alike),
        lower=joined("lower"),
        upper=joined("upper"),
        integer=joined("integer"),
    )


def solve_extensive(
    scenarios: Sequence[Network], options: Options, start: Array, seconds: float, node_limit: int | None
) -> tuple[list[Decisions], Result]:
    """Each scenario's decisions, improving on the vehicles of `start`. The bound is on their mean cost."""
    models = [Formulation(each, options.cyclic) for each in scenarios]
    result = solve_program(
        extensive_form(models),
        options.solver,
        start=np.concatenate(
            [each.values(Decisions(start, all_on_demand(each.network).flow)) for each in models]
        ),
        gap=options.gap or 0.0,
        node_limit=node_limit,
        seconds=seconds,
        seed=options.seed,
    )
    if result.values is None or result.status == "infeasible":
        raise SolveError(f"{options.solver} calls a model with a known plan infeasible: try the other solver")
    parts = np.split(result.values, np.cumsum([len(model.program.cost) for model in models])[:-1])
    return [model.decisions(part) for model, part in zip(models, parts, strict=True)], result
