"""Beyond the paper: the decisions of a timetable as arrays, and what they cost."""

from dataclasses import dataclass

import numpy as np

from evrp.network.distances import Floats, Ints
from evrp.network.graph import Network


def vehicle_cost(network: Network) -> Floats:
    """By hub: what it costs to have one of its kind of vehicle for the whole horizon."""
    rates = network.parameters
    daily = np.where(network.by_truck, rates.truck_cost_per_day, rates.van_cost_per_day)
    return daily * network.periods / rates.periods_per_day


@dataclass(frozen=True, eq=False, kw_only=True)
class Schedule:
    """Trips are in order of vehicle, period and time. Their legs come first, in that order too."""

    home: Ints  # by vehicle: the hub at which it starts the horizon. Each vehicle has a trip

    trip_vehicle: Ints
    trip_route: Ints

    leg_trip: Ints  # -1 for on-demand transport
    leg_period: Ints
    leg_arc: Ints
    leg_depart: Floats  # hours since the period began

    load: Ints  # containers that ride the same legs: `rides[rides_at[i]:rides_at[i + 1]]`, in order
    rides_at: Ints
    rides: Ints

    def aboard(self) -> Ints:
        """The containers on each leg."""
        aboard = np.zeros(len(self.leg_arc), np.int64)
        np.add.at(aboard, self.rides, self.load.repeat(np.diff(self.rides_at)))
        return aboard

    def cost(self, network: Network) -> float:
        """Routes, on-demand transport, handling and the fleet."""
        aboard = self.aboard()
        hired = (aboard * network.on_demand_cost[self.leg_arc])[self.leg_trip < 0].sum()
        handling = network.handling_cost * (aboard.sum() - self.load.sum())
        driving, fleet = network.route_cost[self.trip_route].sum(), vehicle_cost(network)[self.home].sum()
        return float(driving + hired + handling + fleet)
