"""Fitting vehicles to the loads on one arc.

A vehicle may switch among routes that share its first leg, or its last leg if that has pickups on it.
"""

from evrp.engine.kernel import inline, inner
from evrp.engine.layout import Layout
from evrp.engine.search.state import Period, Scratch, fleet_cost, load_change, log_is_full, reassign

_NEVER = 1e300


@inline
def _drives(layout: Layout, route: int, arc: int) -> bool:
    found = False
    for entry in range(layout.legs_at[route], layout.legs_at[route + 1]):
        found |= layout.legs[entry] == arc
    return found


@inline
def _adding_cost(layout: Layout, plan: Period, route: int) -> float:
    """One more vehicle on a route, less the on-demand transport that it saves."""
    total = layout.cost[route]
    for entry in range(layout.legs_at[route], layout.legs_at[route + 1]):
        total += load_change(layout, plan, layout.legs[entry], -layout.capacity[route])
    return total


@inline
def _dropping_cost(layout: Layout, plan: Period, route: int) -> float:
    total = -layout.cost[route]
    for entry in range(layout.legs_at[route], layout.legs_at[route + 1]):
        total += load_change(layout, plan, layout.legs[entry], layout.capacity[route])
    return total


@inner
def _switching_cost(layout: Layout, plan: Period, work: Scratch, old: int, new: int) -> float:
    """What `reassign` would add to the objective."""
    total = fleet_cost(layout, work, old, new) + layout.cost[new] - layout.cost[old]
    for entry in range(layout.legs_at[old], layout.legs_at[old + 1]):
        arc = layout.legs[entry]
        if not _drives(layout, new, arc):
            total += load_change(layout, plan, arc, layout.capacity[old])
    for entry in range(layout.legs_at[new], layout.legs_at[new + 1]):
        arc = layout.legs[entry]
        if not _drives(layout, old, arc):
            total += load_change(layout, plan, arc, -layout.capacity[new])
    return total


@inner
def cheapest_vehicle(layout: Layout, plan: Period, work: Scratch, arc: int) -> tuple[float, int, int]:
    """The cheapest way to get one more vehicle onto an arc: its cost, the route left and the route taken."""
    best, best_old, best_new = _NEVER, -1, -1
    for entry in range(layout.routes_at[arc], layout.routes_at[arc + 1]):
        new = layout.routes[entry]
        cost = _adding_cost(layout, plan, new) + fleet_cost(layout, work, -1, new)
        if cost < best:
            best, best_old, best_new = cost, -1, new
        first = layout.first_arc[new]
        if first != arc and plan.starters[first] > 0:
            for sibling in range(layout.siblings_at[first], layout.siblings_at[first + 1]):
                old = layout.siblings[sibling]
                if plan.vehicles[old] > 0 and not _drives(layout, old, arc):
                    cost = _switching_cost(layout, plan, work, old, new)
                    if cost < best:
                        best, best_old, best_new = cost, old, new
        last = layout.last_arc[new]
        if plan.deliveries < plan.commodities and last != arc and plan.pickups[last] > 0:
            for finisher in range(layout.finishers_at[last], layout.finishers_at[last + 1]):
                old = layout.finishers[finisher]
                running = plan.vehicles[old] > 0 and layout.start[old] == layout.start[new]
                if running and not _drives(layout, old, arc):
                    cost = _switching_cost(layout, plan, work, old, new)
                    if cost < best:
                        best, best_old, best_new = cost, old, new
    return best, best_old, best_new


@inline
def _best_saving(layout: Layout, plan: Period, work: Scratch, arc: int) -> tuple[float, int, int]:
    """The best way to take one vehicle off an arc, in the form of `cheapest_vehicle`."""
    best, best_old, best_new = _NEVER, -1, -1
    for entry in range(layout.routes_at[arc], layout.routes_at[arc + 1]):
        old = layout.routes[entry]
        if plan.vehicles[old] == 0:
            continue
        cost = _dropping_cost(layout, plan, old) + fleet_cost(layout, work, old, -1)
        if cost < best:
            best, best_old, best_new = cost, old, -1
        first = layout.first_arc[old]
        if first != arc and load_change(layout, plan, arc, layout.capacity[old]) < layout.cost[old]:
            for sibling in range(layout.siblings_at[first], layout.siblings_at[first + 1]):
                new = layout.siblings[sibling]
                if new != old:
                    cost = _switching_cost(layout, plan, work, old, new)
                    if cost < best:
                        best, best_old, best_new = cost, old, new
        last = layout.last_arc[old]
        collects = last != arc and plan.pickups[last] > 0
        if collects and load_change(layout, plan, arc, layout.capacity[old]) < layout.cost[old]:
            for finisher in range(layout.finishers_at[last], layout.finishers_at[last + 1]):
                new = layout.finishers[finisher]
                if new != old and layout.start[new] == layout.start[old]:
                    cost = _switching_cost(layout, plan, work, old, new)
                    if cost < best:
                        best, best_old, best_new = cost, old, new
    return best, best_old, best_new


@inner
def refit(layout: Layout, plan: Period, work: Scratch, arc: int) -> None:
    """Add vehicles to an overloaded arc, or take them off one with seats to spare, while it pays."""
    while plan.load[arc] != plan.seats[arc] and not log_is_full(work):
        if plan.load[arc] > plan.seats[arc]:
            cost, old, new = cheapest_vehicle(layout, plan, work, arc)
        else:
            cost, old, new = _best_saving(layout, plan, work, arc)
        if cost > -1e-7:
            break
        reassign(layout, plan, work, old, new)
