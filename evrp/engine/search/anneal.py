"""The search's inner loop."""

import math

from evrp.engine.kernel import Array, inline, lean
from evrp.engine.layout import Layout
from evrp.engine.search.recreate import recreate
from evrp.engine.search.ruin import ruin
from evrp.engine.search.state import TOUCHED, State, begin, undo, uniform
from evrp.engine.search.vehicles import refit
from evrp.engine.search.work import Work


@inline
def _refit_touched(net: Layout, state: State, period: int) -> None:
    at = 0
    while at < state.counters[TOUCHED]:
        arc = state.touched[at]
        slack = state.seats[period, arc] - state.load[period, arc]
        if slack != state.slack_before[arc]:
            refit(net, state, period, arc)
        at += 1


@lean
def anneal(net: Layout, state: State, work: Work, seeds: Array, trip_cost: Array, heat: float) -> None:
    """One move for each seed: a period, an arc to strip, and a route to add a vehicle to, or -1.

    The temperature is `heat` times the typical `trip_cost` of the arc's echelon: the upper, then the lower.
    """
    for move in range(len(seeds)):
        period, arc, route = seeds[move, 0], seeds[move, 1], seeds[move, 2]
        if route < 0 and state.load[period, arc] == 0:
            continue
        begin(state)
        limit = -heat * trip_cost[net.lower[arc]] * math.log(1.0 - uniform(state))
        ruin(net, state, work, period, arc, route)
        if route < 0 and uniform(state) < 0.8:
            _refit_touched(net, state, period)
        done = recreate(net, state, work, period, limit, 0.2 * trip_cost[1])
        if done:
            _refit_touched(net, state, period)
        if not done or state.change[0] > limit + 1e-9:
            undo(net, state, period)


@lean
def refit_all(net: Layout, state: State) -> None:
    """Fit the vehicles to the loads as they are."""
    for period in range(len(state.load)):
        for arc in range(len(net.tail)):
            begin(state)
            refit(net, state, period, arc)
