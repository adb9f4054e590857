"""The second stage alone: the cheapest way to meet one demand with services that are already booked."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from threading import Event
from typing import Any

import numpy as np

from evrp.engine.crew import Crew
from evrp.engine.kernel import Array, announcing
from evrp.engine.layout import Layout, in_own_units, lay_out
from evrp.methods.contract import Context, Options, Outcome
from evrp.methods.start import all_on_demand
from evrp.model.decisions import Decisions
from evrp.model.job import PROVEN
from evrp.network.graph import Network
from evrp.network.portable import settle
from evrp.uncertain import tuning
from evrp.uncertain.bounds import routing_bound
from evrp.uncertain.demands import Demands, entries_of, with_demand
from evrp.uncertain.flows import cancel_cycles, first_prices, improve_flows, round_flows
from evrp.uncertain.pdhg import iterate
from evrp.uncertain.relaxation import TwoStageRelaxation

_COMPILING = "compiling the method for uncertain demand, once: about half a minute"
_PRIMAL_WEIGHTS = settle(np.geomspace(*tuning.ROUTING_WEIGHTS, tuning.ROUTING_ROUNDS))


def is_compiled() -> bool:
    """Whether routing can begin at once. Compiling takes half a minute, and heeds no deadline."""

    def on_disk(kernel: Any) -> bool:
        folder = kernel.stats.cache_path
        return bool(folder) and any(Path(folder).glob(f"*.{kernel.__qualname__}-*.nbc"))

    return all(kernel.signatures or on_disk(kernel) for kernel in (iterate, round_flows, cancel_cycles))


@contextmanager
def working(context: Context) -> Iterator[tuple[Context, Crew]]:
    """Threads, and a context whose time is up once the block is left, so that Ctrl-C ends their work too."""
    over = Event()

    def seconds_left() -> float:
        return -math.inf if over.is_set() else context.seconds_left()

    with Crew(context.threads) as crew, announcing(lambda: context.notice(_COMPILING)):
        try:
            yield replace(context, seconds_left=seconds_left), crew
        finally:
            over.set()


def reroute(network: Network, vehicles: Array, options: Options, context: Context) -> Outcome:
    """Route the network's demand on `vehicles` by (period, route). The bound is for these services.

    The result costs no more than the flows of `context.start` do on them.
    """
    flow = all_on_demand(network).flow if context.start is None else context.start.flow.copy()
    own, unit = in_own_units(network)
    gap = options.gap or tuning.ROUTING_GAP / options.effort
    tries = max(round(tuning.ROUTING_TRIES * options.effort), 1)

    def route(period: int) -> tuple[float, bool]:
        """The period's bound, and whether the time ran out."""
        if context.seconds_left() <= -tuning.GRACE_SECONDS:
            return float((vehicles[period] * own.route_cost).sum()), True
        router = _Router(own, layout, period, vehicles[period], flow[period])
        for _ in range(tries):
            if router.cost - router.bound <= gap * router.cost:
                break
            if not router.improve(context.seconds_left):
                if router.relaxation is None:  # its paths still take no account of the services
                    router.improve_quickly()
                return router.bound, True
        return router.bound, False

    with working(context) as (context, crew):
        layout = lay_out(own)
        bounds, late = zip(*crew.run(route, range(network.periods)), strict=True)
    decisions, bound = Decisions(vehicles, flow), sum(bounds) * unit
    return Outcome(decisions, bound, status(decisions.cost(network), bound, options, any(late)))


def status(cost: float, bound: float, options: Options, late: bool) -> str:
    if cost - bound <= PROVEN * cost:
        return "optimal"
    if late:
        return "time limit"
    return "gap reached" if cost - bound <= (options.gap or 0) * cost else "work limit"


class _Router:
    """One period, which no other affects once the services are fixed. `flow` is improved in place."""

    def __init__(self, network: Network, layout: Layout, period: int, vehicles: Array, flow: Array) -> None:
        rows = slice(*np.searchsorted(network.demand_period, [period, period + 1]))
        when, *entries = (column[rows] for column in entries_of(network))
        self.network = day = with_demand(replace(network, periods=1), [0 * when, *entries])
        self.layout, self.flow, self.commodities = layout, flow, network.commodity_of(day.roots, day.inbound)
        self.seats = (vehicles * network.capacity) @ network.legs
        self.bound = self.booked = float((vehicles * network.route_cost).sum())
        self.cost = self._cost(flow)
        self.relaxation: TwoStageRelaxation | None = None

    def _cost(self, flow: Array) -> float:
        hired = (np.maximum(flow.sum(axis=0) - self.seats, 0) * self.layout.on_demand).sum()
        return float(self.booked + hired + self.layout.handling * (flow.sum() - self.network.demand.sum()))

    def _keep_if_cheaper(self, flow: Array) -> None:
        if (cost := self._cost(flow)) < self.cost:
            self.flow[:] = 0
            self.flow[self.commodities], self.cost = flow, cost

    def improve(self, seconds_left: Callable[[], float]) -> bool:
        """Go on with the relaxation, prove its bound, and make its flows whole. False if time ran out."""

        def stop() -> bool:
            return seconds_left() <= 0

        if stop():
            return False
        if self.relaxation is None:
            self.relaxation = TwoStageRelaxation(
                Demands.of([self.network]), self.layout, seats=self.seats[None]
            )
        whole = all(not stop() and self.relaxation.advance(weight, stop) for weight in _PRIMAL_WEIGHTS)
        if not whole and seconds_left() == -math.inf:  # after Ctrl-C, no one waits for the result
            return False
        self.bound = max(self.bound, self.booked + routing_bound(self.relaxation))
        self._keep_if_cheaper(self.relaxation.whole_flows(0, 0, self.seats))
        return whole

    def improve_quickly(self) -> None:
        """With no relaxation, and so no bound."""
        flow, prices = self.flow[self.commodities], first_prices(self.network, self.layout)
        improve_flows(self.layout, self.network.inbound, flow[None], self.seats, *prices)
        self._keep_if_cheaper(flow)
