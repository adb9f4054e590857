"""One period at a time without a clock: the trips to be timed, and with charged routes the lower bound."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from evrp.clock import tuning
from evrp.clock.charges import Charges, charges_for, pools
from evrp.clock.deadheads import Deadheads
from evrp.clock.timely import on_demand
from evrp.engine.crew import Crew
from evrp.engine.lists import owners
from evrp.errors import InputError
from evrp.methods.contract import Context, Method, Options, Outcome, share_of
from evrp.methods.start import all_on_demand
from evrp.model.decisions import Decisions
from evrp.network.distances import Floats, Ints
from evrp.network.graph import Network


class Proof(NamedTuple):
    """A plan at some charges, and by period the least that any plan costs at them."""

    plan: Decisions
    charges: Charges
    bounds: Floats

    @property
    def bound(self) -> float:
        """On every timetable."""
        return float(self.bounds.sum() + self.charges.remainder)


class Clockless:
    def __init__(
        self,
        deadheads: Deadheads,
        options: Options,
        planner: Method,
        crew: Crew,
        seconds_left: Callable[[], float],
        start: Decisions | None,
    ) -> None:
        self.network, self.durations, self.deadheads, self.start = (
            deadheads.network,
            deadheads.durations,
            deadheads,
            start,
        )
        self.options, self.planner, self.crew, self.seconds_left = options, planner, crew, seconds_left
        self.hurried, self.downward = False, replace(self.network, relays=False)
        try:
            on_demand(self.downward)
        except InputError:  # some order can be carried in time by a relay alone
            self.downward = self.network
        self.load = (start or all_on_demand(self.downward)).flow.sum(axis=1)
        self.hourly = self._hourly()

    def _hourly(self) -> Floats:
        """By (period, route): the price of its time in the plans to be timed.

        Where vehicles are ample, it is near an equal part of their cost, which spares a large linear program.
        """
        network, pool = self.network, pools(self.network)
        hours = self.load.max(axis=0) * self.durations.arc_time / network.capacity.min()
        needed = np.bincount(pool[network.tail], hours, pool.max() + 1) / self.durations.span
        ample = np.bincount(pool, network.fleet) >= tuning.AMPLE_FLEET * needed
        if len(network.hub) > tuning.SMALL_HUBS and ample[pool[network.start]].all():
            return np.tile(self.deadheads.hourly[network.start], (network.periods, 1))
        return charges_for(network, self.durations, self.options.cyclic, self.load).hourly

    def balanced(self, variant: tuning.Variant) -> Decisions:
        """A plan without needless relays, in which as many vehicles come to a hub in a period as leave it."""
        network, (time_weight, toll_weight, repositioning) = self.downward, variant
        toll = (
            toll_weight
            * self.deadheads.hourly.min()
            * max(network.stop_hours.mean(), tuning.LEAST_TOLL_HOURS)
        )
        network = replace(network, handling_cost=network.handling_cost + toll)
        barred = (network.start != network.end) * (not repositioning)
        surcharge = barred * network.capacity * (network.legs @ network.on_demand_cost)  # hiring costs less
        smallest = np.full(len(network.hub), np.inf)
        np.minimum.at(smallest, network.start, network.capacity)

        def part(period: int) -> Network:
            """With a fleet that is ample but not vast, since a cyclic relaxation must account for it all."""
            trips = np.bincount(
                network.tail, np.ceil(self.load[period] / smallest[network.tail]), len(smallest)
            )
            fleet = np.where(np.isfinite(smallest), 2 * trips + 4, 0).astype(np.int64)
            cost = network.route_cost + surcharge + time_weight * self.hourly[period] * self.durations.time
            return _one_period(network, period, cost, fleet)

        return self._plan(part, True, None, tuning.PLAN_TIME_SHARE)[0]

    def prove(self, guide: Decisions | None) -> Proof:
        """The lower bound at the charges that suit a plan's loads, or without a plan at no charges.

        Some best plan has no empty trip and no path with a loop, so the fleet given here never binds. A route
        that drives an arc twice has twice the seats there, and is given them on all its arcs.
        """
        network, durations = self.network, self.durations
        if guide:
            charges = charges_for(network, durations, self.options.cyclic, guide.flow.sum(axis=1))
        else:
            charges = Charges(np.tile(network.route_cost, (network.periods, 1)), 0 * self.hourly, 0.0)
        driven = sparse.csr_array(
            (np.ones(len(durations.legs), np.int64), (owners(durations.legs_at), durations.legs))
        )
        network = replace(network, capacity=network.capacity * driven.max(axis=1).toarray().ravel())
        fleet = np.isin(np.arange(len(network.hub)), network.depots) * network.demand.sum() * len(network.hub)

        def part(period: int) -> Network:
            return _one_period(network, period, charges.route_cost[period], fleet)

        plan, bounds = self._plan(part, False, self.start, tuning.PROOF_TIME_SHARE)
        return Proof(plan, charges, bounds)

    def _plan(
        self, part: Callable[[int], Network], cyclic: bool, start: Decisions | None, share: float
    ) -> tuple[Decisions, Floats]:
        """The periods' plans after another, and their bounds, within a share of the time left."""
        network, options = self.network, replace(self.options, cyclic=cyclic, gap=None)
        busy = np.unique(network.demand_period).tolist()
        turns = np.minimum(np.arange(2, len(busy) + 2) / len(busy), 1)
        clocks = {
            period: share_of(self.seconds_left, share * turn)
            for period, turn in zip(busy, turns, strict=True)
        }
        vehicles = np.zeros((network.periods, len(network.stops)), np.int64)
        flow = np.zeros((network.periods, len(network.roots), len(network.tail)), np.int64)

        def plan(period: int) -> float:
            sending = np.unique(network.demand_commodity[network.demand_period == period])
            given = start and Decisions(start.vehicles[[period]], start.flow[[period]][:, sending])
            context = Context(start=given, seconds_left=clocks[period], engine_alone=True)
            outcome: Outcome = self.planner(part(period), options, context)
            vehicles[period], flow[period, sending] = outcome.decisions.vehicles[0], outcome.decisions.flow[0]
            self.hurried |= outcome.status == "time limit"
            return outcome.lower_bound or 0.0

        bounds = np.zeros(network.periods)
        bounds[busy] = self.crew.share(plan, busy)
        return Decisions(vehicles, flow), bounds


def _one_period(network: Network, period: int, route_cost: Floats, fleet: Ints) -> Network:
    now = network.demand_period == period
    demand = {name: getattr(network, name)[now] for name in ("demand", "demand_origin", "demand_destination")}
    demand["demand_period"] = 0 * demand["demand"]
    return replace(network, periods=1, route_cost=route_cost, fleet=fleet, **demand)
