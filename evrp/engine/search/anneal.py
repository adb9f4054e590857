"""The search's inner loop."""

import math

from evrp.engine.kernel import Array, borrow, inline, kernel
from evrp.engine.layout import Layout
from evrp.engine.search.recreate import recreate
from evrp.engine.search.ruin import ruin
from evrp.engine.search.state import MOVE, TOUCHED, Period, Scratch, begin, price_fleet, undo, uniform
from evrp.engine.search.vehicles import refit
from evrp.engine.tuning import QUOTE_LIFE, Moves


@inline
def _refit_touched(layout: Layout, plan: Period, work: Scratch) -> None:
    at = 0
    while at < work.counters[TOUCHED]:
        arc = work.touched[at]
        if plan.seats[arc] - plan.load[arc] != work.spare_before[arc]:
            refit(layout, plan, work, arc)
        at += 1


@kernel
def anneal(
    network: Layout,
    period: Period,
    scratch: Scratch,
    moves: Moves,
    arcs: Array,
    routes: Array,
    temperature: Array,
) -> float:
    """Try one move for each arc to strip and route to add a vehicle to, or -1. Return the objective's change.

    `temperature` is by arc. With no moves to try, the vehicles are fitted to the loads as they are.
    """
    layout, plan, work, total = borrow(network), borrow(period), borrow(scratch), 0.0
    work.counters[MOVE] += QUOTE_LIFE  # quotes of another period or epoch no longer hold
    for hub in range(layout.hubs):
        price_fleet(plan, work, hub)
    for arc in range(0 if len(arcs) else layout.arcs):
        begin(work)
        refit(layout, plan, work, arc)
        total += work.change[0]
    for move in range(len(arcs)):
        arc, route = arcs[move], routes[move]
        if route < 0 and plan.load[arc] == 0:
            continue
        begin(work)
        limit = -temperature[arc] * math.log(1.0 - uniform(work))
        ruin(layout, plan, work, moves, arc, route)
        if route < 0 and uniform(work) < moves.refit_first:
            _refit_touched(layout, plan, work)
        done = recreate(layout, plan, work, moves, limit)
        if done:
            _refit_touched(layout, plan, work)
        if done and work.change[0] <= limit + 1e-9:
            total += work.change[0]
        else:
            undo(layout, plan, work)
    return total
