"""From prices to a lower bound. Any prices that are not negative give a valid one (weak duality).

With capacity constraints (3) and (4) and the cuts moved into the objective at those prices, every container
takes its cheapest path and every vehicle its most profitable sequence of routes, each on its own.
"""

from dataclasses import dataclass, replace

import numpy as np

from evrp.engine import tuning
from evrp.engine.bound.pools import Cuts, credit
from evrp.engine.kernel import Array, borrow, kernel
from evrp.engine.layout import Layout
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


def _allowed(network: Network, prices: Prices) -> Array:
    """What a route may earn without profit, by (period, route): its cost, and its vehicle's loss of value."""
    value = np.maximum.accumulate(prices.vehicle[::-1])[::-1]
    return np.maximum(network.route_cost + value[:-1, network.start] - value[1:, network.end], 0)


def without_loss(network: Network, layout: Layout, prices: Prices) -> Prices:
    """Seat prices raised for as long as every route that drives the arc would still lose money.

    Nothing else holds up the price of an arc that no one uses, and paths would be drawn to chains of those.
    """
    arc = prices.arc.copy()
    loss = np.ascontiguousarray(_allowed(network, prices) - earnings(network, prices))
    for period in range(network.periods):
        _share_losses(layout, arc[period], loss[period], tuning.RAISINGS)
    return replace(prices, arc=arc)


@kernel
def _share_losses(network: Layout, price: Array, loss: Array, passes: int) -> None:
    """Each route offers its loss to the legs that can still rise, by length. An arc takes the least offer."""
    layout, weight = borrow(network), network.seat_cost + 1e-9
    rise = np.empty(layout.arcs)
    for _ in range(passes):
        for arc in range(layout.arcs):
            rise[arc] = max(layout.on_demand[arc] - price[arc], 0.0)
            for entry in range(layout.routes_at[arc], layout.routes_at[arc + 1]):
                if rise[arc] == 0 or loss[layout.routes[entry]] < 1e-6:
                    rise[arc] = 0.0
                    break
        for route in range(len(loss)):
            first, last, length = layout.legs_at[route], layout.legs_at[route + 1], 0.0
            for entry in range(first, last):
                length += weight[layout.legs[entry]] * (rise[layout.legs[entry]] > 0)
            for entry in range(first, last):
                arc = layout.legs[entry]
                if rise[arc] > 0:
                    rise[arc] = min(rise[arc], loss[route] / layout.capacity[route] * weight[arc] / length)
        for arc in range(layout.arcs):
            if rise[arc] > 0:
                price[arc] += rise[arc]
                for entry in range(layout.routes_at[arc], layout.routes_at[arc + 1]):
                    loss[layout.routes[entry]] -= rise[arc] * layout.capacity[layout.routes[entry]]


def without_profit(network: Network, prices: Prices) -> Prices:
    """Prices lowered until no route earns more than it costs, its vehicle's value included.

    A rounding error in one route's favour is otherwise multiplied by every vehicle that could take it.
    """
    allowed, earned = _allowed(network, prices), earnings(network, prices)
    period, route = np.nonzero(earned > allowed)
    at, entries = spans(network.legs.indptr, route)
    ratio, leg_of = allowed[period, route] / earned[period, route], owners(at)
    factor = np.ones(prices.arc.shape)
    np.minimum.at(factor, (period[leg_of], network.legs.indices[entries]), ratio[leg_of])
    cuts, cut = prices.cuts, owners(prices.cuts.arcs_at)
    cut_factor = np.ones(len(cuts.key))
    np.minimum.at(cut_factor, cut, factor[cuts.period[cut], cuts.arcs])
    return replace(prices, arc=prices.arc * factor, cuts=cuts._replace(price=cuts.price * cut_factor))
