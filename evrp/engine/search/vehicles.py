"""Fitting vehicles to the loads on one arc. A vehicle may switch among routes that share its first leg."""

from evrp.engine.kernel import inline, inner
from evrp.engine.layout import Layout
from evrp.engine.search.state import State, fleet_cost, hire_change, log_is_full, reassign


@inline
def _drives(net: Layout, route: int, arc: int) -> bool:
    found = False
    for entry in range(net.legs_at[route], net.legs_at[route + 1]):
        found |= net.legs[entry] == arc
    return found


@inline
def _switch_cost(net: Layout, state: State, period: int, old: int, new: int) -> float:
    """What `reassign` would add to the objective."""
    total = fleet_cost(net, state, period, old, new)
    if old >= 0:
        total -= net.cost[old]
        for entry in range(net.legs_at[old], net.legs_at[old + 1]):
            arc = net.legs[entry]
            if state.load[period, arc] > 0 and (new < 0 or not _drives(net, new, arc)):
                total += hire_change(net, state, period, arc, net.capacity[old])
    if new >= 0:
        total += net.cost[new]
        for entry in range(net.legs_at[new], net.legs_at[new + 1]):
            arc = net.legs[entry]
            if state.load[period, arc] > state.seats[period, arc] and (old < 0 or not _drives(net, old, arc)):
                total += hire_change(net, state, period, arc, -net.capacity[new])
    return total


@inner
def cheapest_opening(net: Layout, state: State, period: int, arc: int) -> tuple[float, int, int]:
    """The cheapest way to get one more vehicle onto an arc: its cost, the route left and the route taken."""
    best, best_old, best_new = 1e300, -1, -1
    for entry in range(net.routes_at[arc], net.routes_at[arc + 1]):
        new = net.routes[entry]
        cost = _switch_cost(net, state, period, -1, new)
        if cost < best:
            best, best_old, best_new = cost, -1, new
        first = net.first_arc[new]
        if first != arc and state.starters[period, first] > 0:
            for sibling in range(net.family_at[first], net.family_at[first + 1]):
                old = net.family[sibling]
                if state.vehicles[period, old] > 0 and not _drives(net, old, arc):
                    cost = _switch_cost(net, state, period, old, new)
                    if cost < best:
                        best, best_old, best_new = cost, old, new
    return best, best_old, best_new


@inner
def _best_saving(net: Layout, state: State, period: int, arc: int) -> tuple[float, int, int]:
    """The best way to take one vehicle off an arc, in the form of `cheapest_opening`."""
    best, best_old, best_new = 1e300, -1, -1
    for entry in range(net.routes_at[arc], net.routes_at[arc + 1]):
        old = net.routes[entry]
        if state.vehicles[period, old] == 0:
            continue
        cost = _switch_cost(net, state, period, old, -1)
        if cost < best:
            best, best_old, best_new = cost, old, -1
        first = net.first_arc[old]
        if first != arc and hire_change(net, state, period, arc, net.capacity[old]) < net.cost[old]:
            for sibling in range(net.family_at[first], net.family_at[first + 1]):
                new = net.family[sibling]
                if new != old:
                    cost = _switch_cost(net, state, period, old, new)
                    if cost < best:
                        best, best_old, best_new = cost, old, new
    return best, best_old, best_new


@inner
def refit(net: Layout, state: State, period: int, arc: int) -> None:
    """Add vehicles to an overloaded arc, or take them off a slack one, while it pays."""
    while state.load[period, arc] != state.seats[period, arc] and not log_is_full(state, 0):
        if state.load[period, arc] > state.seats[period, arc]:
            cost, old, new = cheapest_opening(net, state, period, arc)
        else:
            cost, old, new = _best_saving(net, state, period, arc)
        if cost > -1e-7:
            break
        reassign(net, state, period, old, new)
