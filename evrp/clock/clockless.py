"""One period at a time without a clock: the trips to be timed, and with charged routes the lower bound."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse

from evrp.clock import tuning
from evrp.clock.charges import charges_for
from evrp.clock.moves import Moves
from evrp.engine.crew import Crew
from evrp.engine.lists import owners
from evrp.errors import InputError
from evrp.methods.contract import Context, Method, Options, Outcome, share_of
from evrp.methods.start import all_on_demand
from evrp.model.decisions import Decisions
from evrp.model.formulation import column_count
from evrp.network.distances import Floats, Ints
from evrp.network.graph import Network


class Clockless:
    def __init__(
        self,
        moves: Moves,
        options: Options,
        planner: Method,
        crew: Crew,
        seconds_left: Callable[[], float],
        start: Decisions | None,
    ) -> None:
        self.network, self.roads, self.moves, self.start = moves.network, moves.roads, moves, start
        self.options, self.planner, self.crew, self.seconds_left = options, planner, crew, seconds_left
        self.downward, self.hurried = replace(self.network, relays=False), False
        try:
            hired = all_on_demand(self.downward)
        except InputError:  # some hub can be reached by a relay alone
            self.downward, hired = self.network, all_on_demand(self.network)
        self.load = (start or hired).flow.sum(axis=1)
        self.charges = charges_for(self.network, self.roads, options.cyclic, self.load)

    def balanced(self, time_weight: float, toll_weight: float) -> Decisions:
        """A plan without needless relays, in which as many vehicles come to a hub in a period as leave it.

        The weights scale the charge for a vehicle's time, and a toll on every transfer.
        """
        network = self.downward
        toll = toll_weight * self.moves.hourly.min() * network.parameters.stop_minutes / 60
        network = replace(network, handling_cost=network.handling_cost + toll)
        smallest = np.full(len(network.hub), np.inf)
        np.minimum.at(smallest, network.start, network.capacity)

        def part(period: int) -> Network:
            """With a fleet that is ample but not vast, since a cyclic relaxation must account for it all."""
            trips = np.bincount(
                network.tail, np.ceil(self.load[period] / smallest[network.tail]), len(smallest)
            )
            fleet = np.where(np.isfinite(smallest), 2 * trips + 4, 0).astype(np.int64)
            cost = network.route_cost + time_weight * self.charges.hourly[period] * self.roads.time
            return _one_period(network, period, cost, fleet)

        return self._plan(part, True, None, tuning.TIME_SHARES[0])[0]

    def charged(self) -> tuple[Decisions, float]:
        """A plan at the charges, and the lower bound on every timetable.

        Some best plan has no empty trip and no path with a loop, so the fleet given here never binds. A route
        that drives an arc twice has twice the seats there, and is given them on all its arcs.
        """
        network, roads = self.network, self.roads
        driven = sparse.csr_array((np.ones(len(roads.legs), np.int64), (owners(roads.legs_at), roads.legs)))
        network = replace(network, capacity=network.capacity * driven.max(axis=1).toarray().ravel())
        fleet = np.isin(np.arange(len(network.hub)), network.depots) * network.demand.sum() * len(network.hub)

        def part(period: int) -> Network:
            return _one_period(network, period, self.charges.route_cost[period], fleet)

        plan, bound = self._plan(part, False, self.start, tuning.TIME_SHARES[1])
        return plan, bound + self.charges.remainder

    def _plan(
        self, part: Callable[[int], Network], cyclic: bool, start: Decisions | None, share: float
    ) -> tuple[Decisions, float]:
        """The periods' plans after another, and their bounds' sum, within a share of the time left."""
        network, options = self.network, replace(self.options, cyclic=cyclic, gap=None)
        busy = np.unique(network.demand_period).tolist()
        turns = np.minimum(np.arange(2, len(busy) + 2) / len(busy), 1)
        clocks = {
            period: share_of(self.seconds_left, share * turn)
            for period, turn in zip(busy, turns, strict=True)
        }
        alone = column_count(network) > tuning.TINY * options.effort
        vehicles = np.zeros((network.periods, len(network.stops)), np.int64)
        flow = np.zeros((network.periods, len(network.origins), len(network.tail)), np.int64)

        def plan(period: int) -> float:
            sending = np.unique(network.demand_commodity[network.demand_period == period])
            given = start and Decisions(start.vehicles[[period]], start.flow[[period]][:, sending])
            context = Context(start=given, seconds_left=clocks[period], engine_alone=alone)
            outcome: Outcome = self.planner(part(period), options, context)
            vehicles[period], flow[period, sending] = outcome.decisions.vehicles[0], outcome.decisions.flow[0]
            self.hurried |= outcome.status == "time limit"
            return outcome.lower_bound or 0.0

        bounds = self.crew.share(plan, busy)
        return Decisions(vehicles, flow), sum(bounds)


def _one_period(network: Network, period: int, route_cost: Floats, fleet: Ints) -> Network:
    now = network.demand_period == period
    demand = {name: getattr(network, name)[now] for name in ("demand", "demand_origin", "demand_destination")}
    demand["demand_period"] = 0 * demand["demand"]
    return replace(network, periods=1, route_cost=route_cost, fleet=fleet, **demand)
