"""Starts for a changed model that is too large for a solver to find one: the broken rows become prices."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from evrp.methods.contract import Context, Options
from evrp.model.changed import added_rows
from evrp.model.formulation import Formulation
from evrp.model.job import Program
from evrp.network.distances import Floats

_WEIGHTS = 0.1, 0.5, 3, 30  # in turn: what the start would pay for a broken row, as a multiple of its cost


def priced_plans(
    model: Formulation, changed: Program, start: Floats, options: Options, seconds_left: Callable[[], float]
) -> Iterator[Floats]:
    """Plans of the default method at ever higher prices on the added rows that `start` breaks, until none is.

    Only vehicles and on-demand transport can be priced, and each by its mean over the periods.
    """
    from evrp import engine

    network, (own, rows) = model.network, added_rows(model.program, changed)
    lower, upper = changed.row_lower[own], changed.row_upper[own]
    plan, price = start, np.zeros(len(lower))
    for weight in _WEIGHTS:
        level = rows @ plan
        broken = 1.0 * (level > upper) - (level < lower)
        size = abs(rows) @ plan
        price += (
            weight * model.program.objective(start) * np.divide(broken, size, out=0 * size, where=size > 0)
        )
        vehicles, _, hired, _ = model.groups(price @ rows)
        if not (broken.any() and (vehicles.any() or hired.any()) and seconds_left() > 0):
            return
        route_cost, on_demand_cost = (
            np.maximum(cost + charge.reshape(network.periods, -1).mean(axis=0), 0)
            for cost, charge in ((network.route_cost, vehicles), (network.on_demand_cost, hired))
        )
        priced = replace(network, route_cost=route_cost, on_demand_cost=on_demand_cost)
        outcome = engine.solve(priced, replace(options, gap=None), Context(seconds_left=seconds_left))
        yield (plan := model.values(outcome.decisions))
