"""Taking containers off a few neighbouring arcs. The chances here only vary the moves: none is critical."""

from evrp.engine.kernel import inline, inner
from evrp.engine.layout import Layout
from evrp.engine.search.state import State, below, log_is_full, reassign, ship, uniform
from evrp.engine.search.work import (
    AMOUNT,
    COMMODITY,
    MOST_PIECES,
    PIECES,
    SOURCE,
    STAMP,
    TARGET,
    Work,
)
from evrp.network.graph import ACCESS, GATEWAY

_MOST_ARCS = 5


@inline
def _arc_with_flow(net: Layout, state: State, period: int, commodity: int, hub: int, entering: bool) -> int:
    """An arc into or out of a hub, drawn in proportion to a commodity's flow, or -1."""
    at = net.in_at if entering else net.out_at
    chosen, total = -1, 0
    for entry in range(at[hub], at[hub + 1]):
        arc = net.in_arcs[entry] if entering else entry
        flow = state.flow[period, commodity, arc]
        if flow > 0:
            total += flow
            if total == flow or below(state, total) < flow:
                chosen = arc
    return chosen


@inner
def _lift(net: Layout, state: State, work: Work, period: int, arc: int, most: int, whole: bool) -> int:
    """Take up to `most` containers of one origin off a path through an arc, and return how many.

    The path runs back to a gateway and on to the end of its echelon, or from end to end if `whole`.
    """
    draw, commodity = below(state, state.load[period, arc]), 0
    while draw >= state.flow[period, commodity, arc]:
        draw -= state.flow[period, commodity, arc]
        commodity += 1
    work.counters[STAMP] += 1
    stamp, first = work.counters[STAMP], len(net.tier)
    last, source, target = first, net.tail[arc], net.head[arc]
    work.path[first], work.seen[source], work.seen[target] = arc, stamp, stamp
    while whole or net.tier[source] != GATEWAY:
        step = _arc_with_flow(net, state, period, commodity, source, True)
        if step < 0 or work.seen[net.tail[step]] == stamp:
            break
        first, source = first - 1, net.tail[step]
        work.path[first], work.seen[source] = step, stamp
    while net.tier[target] != ACCESS or net.tier[net.tail[work.path[last]]] == ACCESS or uniform(state) < 0.6:
        step = _arc_with_flow(net, state, period, commodity, target, False)
        if step < 0 or work.seen[net.head[step]] == stamp:
            break
        handed_on = net.lower[step] > net.lower[arc] or (net.tier[target] == GATEWAY and uniform(state) < 0.3)
        if handed_on and not whole:
            break
        last, target = last + 1, net.head[step]
        work.path[last], work.seen[target] = step, stamp
    if log_is_full(state, last - first):
        return most
    for at in range(first, last + 1):
        most = min(most, state.flow[period, commodity, work.path[at]])
    for at in range(first, last + 1):
        ship(net, state, period, commodity, work.path[at], -most)
    piece = work.counters[PIECES]
    work.pieces[piece, COMMODITY], work.pieces[piece, AMOUNT] = commodity, most
    work.pieces[piece, SOURCE], work.pieces[piece, TARGET] = source, target
    work.counters[PIECES] += 1
    return most


@inner
def _strip(net: Layout, state: State, work: Work, period: int, arc: int, full: float, whole: bool) -> None:
    """Lift what an arc sends on demand or in its last vehicle; a full vehicle's load with chance `full`."""
    load, room = state.load[period, arc], net.room[arc]
    wanted = load - state.seats[period, arc]
    if wanted <= 0 or (wanted < load and uniform(state) < full):
        wanted = max(wanted, 0) + (min(load, state.seats[period, arc]) - 1) % room + 1
        if wanted == room and uniform(state) >= full:
            return
    wanted = min(wanted, load)
    while wanted > 0 and work.counters[PIECES] < MOST_PIECES:
        wanted -= _lift(net, state, work, period, arc, wanted, whole)


@inline
def _neighbour(net: Layout, state: State, period: int, hub: int) -> int:
    """A hub of the same tier, one or two arcs away; the hub itself if none turns up."""
    for _ in range(6):
        other = hub
        for _ in range(2):
            entering = net.in_at[other + 1] - net.in_at[other]
            draw = below(state, entering + net.out_at[other + 1] - net.out_at[other])
            arc = (
                net.in_arcs[net.in_at[other] + draw]
                if draw < entering
                else net.out_at[other] + draw - entering
            )
            other = net.tail[arc] + net.head[arc] - other
            if net.tier[other] == net.tier[hub]:
                break
        if net.tier[other] == net.tier[hub] and other != hub:
            return other
    return hub


@inline
def _busy_arc(net: Layout, state: State, period: int, hub: int, entering: bool) -> int:
    """One of the loaded arcs into or out of a hub, or -1."""
    at = net.in_at if entering else net.out_at
    chosen, count = -1, 0
    for entry in range(at[hub], at[hub + 1]):
        arc = net.in_arcs[entry] if entering else entry
        if state.load[period, arc] > 0:
            count += 1
            if below(state, count) == 0:
                chosen = arc
    return chosen


@inline
def _next_arc(net: Layout, state: State, period: int, arc: int) -> int:
    """A loaded arc that could share this one's load: it meets it, or ends close by."""
    for _ in range(4):
        draw, hub, entering = uniform(state), net.head[arc], True
        if draw < 0.3:
            hub, entering = net.tail[arc], draw < 0.05
        elif draw < 0.4:
            entering = False
        elif draw < 0.85:
            for _ in range(4):
                hub = _neighbour(net, state, period, hub)
                if _busy_arc(net, state, period, hub, True) >= 0:
                    break
        other = _busy_arc(net, state, period, hub, entering)
        if other >= 0 and other != arc:
            return other
    return arc


@inner
def ruin(net: Layout, state: State, work: Work, period: int, arc: int, route: int) -> None:
    """Strip an arc and some near it. Given a route, first add a vehicle to it and strip around its legs."""
    work.counters[PIECES] = 0
    whole, full = uniform(state) < 0.15, uniform(state)
    if route >= 0:
        first, old = net.first_arc[route], -1
        if state.starters[period, first] > 0 and uniform(state) < 0.6:
            draw = below(state, state.starters[period, first])
            for sibling in range(net.family_at[first], net.family_at[first + 1]):
                if draw >= 0:
                    old = net.family[sibling]
                    draw -= state.vehicles[period, old]
        for entry in range(net.legs_at[route], net.legs_at[route + 1]):
            leg = net.legs[entry]
            if net.tier[net.head[leg]] >= net.tier[net.tail[leg]]:
                for _ in range(1 + below(state, 2)):
                    rival = _busy_arc(net, state, period, net.head[leg], True)
                    if rival >= 0:
                        _strip(net, state, work, period, rival, 0.6, whole)
                        arc = rival
        reassign(net, state, period, old, route)
    else:
        _strip(net, state, work, period, arc, 1.0, whole)
    for _ in range(below(state, _MOST_ARCS)):
        other = _next_arc(net, state, period, arc)
        if state.load[period, other] > 0:
            _strip(net, state, work, period, other, full, whole)
        if uniform(state) < 0.6:
            arc = other
