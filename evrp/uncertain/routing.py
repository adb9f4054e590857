"""The second stage alone: the cheapest way to meet a demand with services that are already booked."""

from dataclasses import replace

import numpy as np

from evrp.engine.crew import Crew
from evrp.engine.kernel import Array, announcing
from evrp.engine.layout import Layout, in_own_units, lay_out
from evrp.methods.contract import Context, Options, Outcome
from evrp.methods.start import all_on_demand
from evrp.model.decisions import Decisions
from evrp.model.job import PROVEN
from evrp.network.graph import Network
from evrp.uncertain import tuning
from evrp.uncertain.demands import orders_of, with_demand
from evrp.uncertain.relaxation import Relaxation

COMPILING = "compiling the method for uncertain demand, once: about half a minute"


def reroute(network: Network, vehicles: Array, options: Options, context: Context) -> Outcome:
    """Route the network's demand on `vehicles` by (period, route). The bound is for these services.

    The result costs no more than the flows of `context.start` do on them.
    """
    flow = all_on_demand(network).flow if context.start is None else context.start.flow.copy()
    own, unit = in_own_units(network)
    gap = options.gap or tuning.ROUTING_GAP / options.effort

    def route(period: int) -> tuple[float, bool]:
        router = _Router(own, layout, period, vehicles[period], flow[period])
        for _ in range(max(round(tuning.ROUTING_TRIES * options.effort), 1)):
            if router.cost - router.bound <= gap * router.cost:
                break
            if context.seconds_left() <= 0:
                return router.bound, True
            router.improve()
        return router.bound, False

    with Crew(context.threads) as crew, announcing(lambda: context.notice(COMPILING)):
        layout = lay_out(own)
        bounds, late = zip(*crew.run(route, range(network.periods)), strict=True)
    decisions = Decisions(vehicles, flow)
    cost = decisions.cost(network)
    bound = sum(bounds) * unit
    return Outcome(decisions, bound, status(cost, bound, options, any(late)))


def status(cost: float, bound: float, options: Options, late: bool) -> str:
    if cost - bound <= PROVEN * cost:
        return "optimal"
    if late:
        return "time limit"
    return "gap reached" if cost - bound <= (options.gap or 0) * cost else "work limit"


class _Router:
    """One period, which no other affects once the services are fixed. `flow` is improved in place."""

    def __init__(self, network: Network, layout: Layout, period: int, vehicles: Array, flow: Array) -> None:
        when, *orders = (column[network.demand_period == period] for column in orders_of(network))
        self.network = day = with_demand(replace(network, periods=1), [0 * when, *orders])
        self.layout, self.flow, self.senders = layout, flow, np.searchsorted(network.origins, day.origins)
        self.seats = (vehicles * network.capacity) @ network.legs
        self.bound = self.booked = float((vehicles * network.route_cost).sum())
        self.cost = self._cost(flow)
        self.relaxation: Relaxation | None = None

    def _cost(self, flow: Array) -> float:
        hired = (np.maximum(flow.sum(axis=0) - self.seats, 0) * self.layout.on_demand).sum()
        return float(self.booked + hired + self.layout.handling * (flow.sum() - self.network.demand.sum()))

    def improve(self) -> None:
        """Go on with the relaxation, prove its bound, and make whole flows of it."""
        if self.relaxation is None:
            self.relaxation = Relaxation([self.network], self.layout, seats=self.seats[None])
        for pace in np.geomspace(*tuning.ROUTING_PACE, tuning.ROUTING_ROUNDS):
            self.relaxation.advance(pace)
        self.bound = max(self.bound, self.booked + self.relaxation.bound())
        flow = self.relaxation.whole_flows(0, 0, self.seats)
        if (cost := self._cost(flow)) < self.cost:
            self.flow[:] = 0
            self.flow[self.senders], self.cost = flow, cost
