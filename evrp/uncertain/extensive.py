"""The extensive form, for a solver: model (1)-(11) once for each scenario, all with the same vehicles."""

from collections.abc import Callable, Sequence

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
from evrp.uncertain.demands import Demands


def extensive_form(models: Sequence[Formulation], weights: Array | None = None) -> Program:
    """The models' columns end to end, so the first are the vehicles. The cost is the mean of theirs.

    weights: each model's share in that mean, times their number.
    """
    programs = [model.program for model in models]
    widths = [len(program.cost) for program in programs]
    copies = np.cumsum([0, *widths])[:-1, None] + np.flatnonzero(models[0].is_vehicle)
    identity = sparse.eye_array(sum(widths), format="csr")
    nonanticipativity = identity[copies[1:].ravel()] - identity[np.tile(copies[0], len(models) - 1)]
    zeros = np.zeros(nonanticipativity.shape[0])

    def joined(name: str, *more: Array) -> Array:
        return np.concatenate([*(getattr(program, name) for program in programs), *more])

    apart = sparse.block_diag([program.matrix for program in programs])
    return Program(
        cost=joined("cost") * (1 if weights is None else weights.repeat(widths)) / len(models),
        matrix=sparse.vstack([apart, nonanticipativity], format="csc"),
        row_lower=joined("row_lower", zeros),
        row_upper=joined("row_upper", zeros),
        lower=joined("lower"),
        upper=joined("upper"),
        integer=joined("integer"),
    )


def solve_extensive(
    demands: Demands,
    options: Options,
    start: Array,
    seconds_left: Callable[[], float],
    node_limit: int | None,
) -> tuple[list[Decisions], Result] | None:
    """Each scenario's decisions, improving on the vehicles of `start`. The bound is on their expected cost.

    None if the time is up before the model is built.
    """
    models, starts = [], []
    for scenario in map(demands.scenario, range(len(demands))):
        if seconds_left() <= 0:
            return None
        models.append(Formulation(scenario, options.cyclic))
        starts.append(models[-1].values(Decisions(start, all_on_demand(scenario).flow)))
    result = solve_program(
        extensive_form(models, demands.weights),
        options.solver,
        start=np.concatenate(starts),
        gap=options.gap or 0.0,
        node_limit=node_limit,
        seconds=seconds_left(),
        seed=options.seed,
    )
    if result.values is None or result.status == "infeasible":
        raise SolveError(f"{options.solver} calls a model with a known plan infeasible: try the other solver")
    parts = np.split(result.values, np.cumsum([len(values) for values in starts])[:-1])
    return [model.decisions(part) for model, part in zip(models, parts, strict=True)], result
