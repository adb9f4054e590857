"""From prices to a lower bound. Any prices that are not negative give a valid one (weak duality).

With capacity constraints (3) and (4) and the cuts moved into the objective at those prices, every container
takes its cheapest path and every vehicle its most profitable sequence of routes, each on its own.
"""

from dataclasses import dataclass, replace

import numpy as np

from evrp.engine.bound.pools import Cuts, credit
from evrp.engine.kernel import Array
from evrp.engine.lists import owners, spans
from evrp.network.graph import Network


@dataclass(frozen=True)
class Prices:
    arc: Array  # of a seat, by (period, arc)
    cuts: Cuts
    vehicle: Array  # by (period, hub). A last row is for the horizon's end, and is zero unless cyclic


def trip_values(prices: Prices, capacity: int) -> Array:
    """What a vehicle of some capacity earns on each (period, arc)."""
    cuts, cut = prices.cuts, owners(prices.cuts.arcs_at)
    slot = cuts.period[cut] * prices.arc.shape[1] + cuts.arcs
    bonus = np.bincount(slot, (credit(capacity, cuts.size, cuts.rest) * cuts.price)[cut], prices.arc.size)
    return capacity * prices.arc + bonus.reshape(prices.arc.shape)


def earnings(network: Network, prices: Prices) -> Array:
    """What one vehicle earns at these prices, by (period, route)."""
    earned = np.zeros((network.periods, len(network.stops)))
    for capacity in np.unique(network.capacity):
        earned += (network.legs @ trip_values(prices, capacity).T).T * (network.capacity == capacity)
    return earned


def lower_bound(network: Network, prices: Prices, least_path_price: Array) -> float:
    """The bound, given a lower limit on the price of each order's paths."""
    net_cost = network.route_cost - earnings(network, prices)
    to_go = -prices.vehicle[-1]
    for period in reversed(range(network.periods)):
        best = to_go.copy()
        np.minimum.at(best, network.start, net_cost[period] + to_go[network.end])
        to_go = best
    vehicles = (network.fleet * (to_go + prices.vehicle[-1])).sum()
    containers = (network.demand * (least_path_price - network.handling_cost)).sum()
    return float(containers + vehicles - (prices.cuts.price * prices.cuts.limit).sum())


def without_profit(network: Network, prices: Prices) -> Prices:
    """Prices lowered until no route earns more than it costs, its vehicle's value included.

    A rounding error in one route's favour is otherwise multiplied by every vehicle that could take it.
    """
    value = np.maximum.accumulate(prices.vehicle[::-1])[::-1]
    allowed = np.maximum(network.route_cost + value[:-1, network.start] - value[1:, network.end], 0)
    earned = earnings(network, prices)
    period, route = np.nonzero(earned > allowed)
    at, entries = spans(network.legs.indptr, route)
    ratio, leg_of = allowed[period, route] / earned[period, route], owners(at)
    factor = np.ones(prices.arc.shape)
    np.minimum.at(factor, (period[leg_of], network.legs.indices[entries]), ratio[leg_of])
    cuts, cut = prices.cuts, owners(prices.cuts.arcs_at)
    cut_factor = np.ones(len(cuts.key))
    np.minimum.at(cut_factor, cut, factor[cuts.period[cut], cuts.arcs])
    return replace(prices, arc=prices.arc * factor, cuts=cuts._replace(price=cuts.price * cut_factor))
