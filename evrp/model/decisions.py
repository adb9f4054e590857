"""The decisions of model (1)-(11) as arrays, and what follows from them."""

from dataclasses import dataclass

import numpy as np

from evrp.network.distances import Ints
from evrp.network.graph import Network


@dataclass(frozen=True, eq=False)
class Decisions:
    """Whole numbers of vehicles and containers. On-demand transport and fleet levels follow from them."""

    vehicles: Ints  # x and y, by (period, route)
    flow: Ints  # f and h, by (period, commodity, arc)

    def on_demand(self, network: Network) -> Ints:
        """u and v by (period, arc): what the vehicles have no room for, from (3) and (4)."""
        return np.maximum(self.flow.sum(axis=1) - (self.vehicles * network.capacity) @ network.legs, 0)

    def fleet(self, network: Network) -> Ints:
        """w and z by (period, hub), from (7)-(10), with one more row for the end of the horizon."""
        change = np.zeros((network.periods + 1, len(network.hub)), np.int64)
        change[0] = network.fleet
        period, route = np.nonzero(self.vehicles)
        np.add.at(change, (period + 1, network.end[route]), self.vehicles[period, route])
        np.subtract.at(change, (period + 1, network.start[route]), self.vehicles[period, route])
        return change.cumsum(axis=0)

    def idle(self, network: Network) -> Ints:
        """As `fleet`, less the vehicles that leave in each period. It is negative where a hub is short."""
        idle = self.fleet(network)
        period, route = np.nonzero(self.vehicles)
        np.subtract.at(idle, (period, network.start[route]), self.vehicles[period, route])
        return idle

    def cost(self, network: Network) -> float:
        """Objective (1), and handling if it has a price."""
        scheduled = (self.vehicles.sum(axis=0) * network.route_cost).sum()
        hired = (self.on_demand(network).sum(axis=0) * network.on_demand_cost).sum()
        return float(scheduled + hired + network.handling_cost * (self.flow.sum() - network.demand.sum()))
