"""The search's inner loop."""

import math

from evrp.methods.certified.kernel import Array, inline, lean
from evrp.methods.certified.layout import Layout
from evrp.methods.certified.search.recreate import recreate
from evrp.methods.certified.search.ruin import ruin
from evrp.methods.certified.search.state import TOUCHED, State, begin, below, undo, uniform
from evrp.methods.certified.search.vehicles import refit
from evrp.methods.certified.search.work import Work


@inline
def _refit_touched(net: Layout, state: State, period: int, first: int) -> None:
    at = first
    while at < state.count[TOUCHED]:
        arc = state.touched[at]
        slack = state.seats[period, arc] - state.load[period, arc]
        if slack != state.slack_before[arc]:
            refit(net, state, period, arc)
        at += 1


@lean
def anneal(net: Layout, state: State, work: Work, seeds: Array, heat: Array, stats: Array) -> None:
    """One move for each seed: a period, an arc to strip, and a route to add a vehicle to, or -1.

    `heat` has the temperature for moves that begin in the upper echelon, then the lower.
    """
    for move in range(len(seeds)):
        period, arc, route = seeds[move, 0], seeds[move, 1], seeds[move, 2]
        if route < 0 and state.load[period, arc] == 0:
            continue
        begin(state)
        limit = -heat[net.lower[arc]] * math.log(1.0 - uniform(state))
        ruin(net, state, work, period, arc, route)
        if route < 0 and uniform(state) < work.K[10]:
            _refit_touched(net, state, period, 0)
        done = recreate(net, state, work, period, limit)
        if done:
            _refit_touched(net, state, period, 0)
        kind = net.lower[arc] + 2 * (route >= 0)
        stats[kind, 0] += 1
        if not done or state.change[0] > limit + 1e-9:
            undo(net, state, period)
        elif state.change[0] < -1e-6:
            stats[kind, 1] += 1
            stats[kind, 2] += state.change[0]


@lean
def refit_all(net: Layout, state: State) -> int:
    """Fit the vehicles to the loads as they are, and count the changes."""
    changes = 0
    for period in range(len(state.load)):
        for arc in range(len(net.tail)):
            begin(state)
            changes += refit(net, state, period, arc)
    return changes
