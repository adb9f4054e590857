"""Lagrangian bounds from a relaxation's prices. Any prices that are not negative give valid ones.

It is the engine's proof, with a container paying its scenario's prices and a vehicle earning their mean.
"""

import numpy as np

from evrp.engine.bound.pools import no_cuts
from evrp.engine.bound.pricing import distances_from
from evrp.engine.bound.proof import Prices, lower_bound, without_profit
from evrp.engine.kernel import Array
from evrp.engine.layout import Layout
from evrp.engine.lists import spans
from evrp.network.graph import Network
from evrp.uncertain.demands import Demands, entries_of, with_demand
from evrp.uncertain.relaxation import TwoStageRelaxation


def routing_bound(relaxation: TwoStageRelaxation) -> float:
    """On the expected cost of on-demand transport and handling, with the relaxation's given seats."""
    layout, point = relaxation.layout, relaxation.point
    # One arc that is a little too cheap would draw every path, so none is left below its rise in potential.
    rise = point.potential[:, layout.head] - point.potential[:, layout.tail] - layout.handling
    least = (relaxation.permitted.T[:, :, None] * rise).max(axis=2)
    price = np.clip(least, np.minimum(point.price, layout.on_demand[:, None]), layout.on_demand[:, None])
    paid = _path_costs(relaxation.network, layout, relaxation.due, price, relaxation.weights)
    return paid - float((relaxation.expected(price) * relaxation.seats).sum())


def hedging_bound(relaxation: TwoStageRelaxation, demands: Demands | None = None) -> float:
    """On the expected cost of any services, over the relaxation's own scenarios.

    If those are a sample of `demands`, it holds for all of these: each is given the sample's mean prices,
    so that one search for the mean demand stands for one in every scenario.
    """
    network, layout, point = relaxation.network, relaxation.layout, relaxation.point
    price, cut_price, weights = point.price, point.cut_price, relaxation.weights
    due, rest, needed = relaxation.due, relaxation.rest, relaxation.rest * relaxation.loads
    if demands is not None:
        network, weights, shape = demands.network, np.ones(1), (*rest.shape[:2], 1)
        earned, (rests, loads) = relaxation.expected(cut_price * rest), relaxation.part_loads(demands)
        rest, needed = (demands.average(part).reshape(shape) for part in (rests, rests * loads))
        price = relaxation.expected(price)[:, :, None]
        cut_price = np.divide(earned[:, :, None], rest, out=0 * rest, where=rest > 0)
        due = np.zeros((network.periods, layout.hubs, len(network.roots), 1))
        due[network.demand_period, network.demand_leaf, network.demand_commodity, 0] = demands.average(
            demands.table
        )

    price, cut_price = _within_on_demand(layout, price, cut_price)
    earned = (cut_price * rest * weights).mean(axis=2)
    period, cut = np.nonzero(earned)
    at, entries = spans(layout.by_far_at, cut)
    one = np.ones(len(cut), np.int64)  # each visit earns its cut's mean, as in a cut whose part load is 1
    visits = no_cuts()._replace(key=one, period=period, size=relaxation.size[cut], rest=one, limit=0 * one)
    visits = visits._replace(price=earned[period, cut], arcs_at=at, arcs=layout.by_far[entries])
    vehicle = np.zeros((network.periods + 1, layout.hubs))
    fleet = point.fleet_price.reshape(-1, len(network.depots))
    vehicle[: len(fleet), network.depots] = fleet
    mean = Prices((price * weights).mean(axis=2), visits, vehicle)
    lowered = without_profit(network, mean)
    price *= np.divide(lowered.arc, mean.arc, out=0 * mean.arc, where=mean.arc > 0)[:, :, None]
    cut_price[period, cut] *= (lowered.cuts.price / visits.price)[:, None]
    constants = float((cut_price * needed * weights).sum() / len(weights))
    no_demand = with_demand(network, [column[:0] for column in entries_of(network)])
    vehicles = lower_bound(no_demand, lowered, np.zeros(0))
    return _path_costs(network, layout, due, price, weights) + constants + vehicles


def _within_on_demand(layout: Layout, price: Array, cut_price: Array) -> tuple[Array, Array]:
    """Prices lowered until an arc's and its cuts' add up to no more than its on-demand rate.

    Otherwise hiring would earn money, without end.
    """
    left, lowered = np.broadcast_to(layout.on_demand[:, None], price.shape), []
    sides = np.split(cut_price, cut_price.shape[1] // layout.hubs, axis=1)
    for side, end in zip(sides, (layout.head, layout.tail), strict=False):
        lowered.append(side.astype(float))
        np.minimum.at(lowered[-1].swapaxes(0, 1), end, left.swapaxes(0, 1))
        left = left - lowered[-1][:, end]
    return np.minimum(price, left), np.concatenate(lowered, axis=1)


def _path_costs(network: Network, layout: Layout, due: Array, price: Array, weights: Array) -> float:
    """What the containers are expected to pay, each on its cheapest path."""
    total = 0.0
    for period, commodity, scenario in np.argwhere(due.any(axis=1)):
        amounts, root = due[period, :, commodity, scenario], network.roots[commodity]
        least = distances_from(layout, price[period, :, scenario], root, network.inbound[commodity])
        total += weights[scenario] * (amounts[amounts > 0] * (least[amounts > 0] - layout.handling)).sum()
    return float(total / len(weights))
