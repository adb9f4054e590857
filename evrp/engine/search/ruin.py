"""Taking containers off a few neighbouring arcs. The chances here only vary the moves: none is critical.

"Into", "out of" and "back" are as a delivery sees them. For pickups every arc is reversed.
"""

from evrp.engine.kernel import inline, inner
from evrp.engine.layout import Layout
from evrp.engine.search.state import (
    MOST_PIECES,
    PIECES,
    STAMP,
    Period,
    Scratch,
    below,
    direction_of,
    load_of,
    log_is_full,
    reassign,
    ship,
    uniform,
)
from evrp.engine.tuning import Moves
from evrp.network.graph import ACCESS, GATEWAY

_NEARBY, _FROM_ORIGIN, _END_TO_END = range(3)  # how far containers are lifted


@inline
def _list_at(layout: Layout, direction: int, hub: int, entering: bool) -> int:
    """The entry of `by_far_at` for the arcs into or out of a hub."""
    return (direction if entering else 1 - direction) * layout.hubs + hub


@inline
def _arc_with_flow(
    layout: Layout, plan: Period, work: Scratch, commodity: int, hub: int, entering: bool
) -> int:
    """An arc into or out of a hub, drawn in proportion to a commodity's flow, or -1."""
    at = _list_at(layout, direction_of(plan, commodity), hub, entering)
    chosen, total = -1, 0
    for entry in range(layout.by_far_at[at], layout.by_far_at[at + 1]):
        arc = layout.by_far[entry]
        flow = plan.flow[commodity * layout.arcs + arc]
        if flow > 0:
            total += flow
            if total == flow or below(work, total) < flow:
                chosen = arc
    return chosen


@inline
def _lift(layout: Layout, plan: Period, work: Scratch, arc: int, most: int, reach: int) -> int:
    """Take up to `most` containers of one commodity off a path through an arc, and return how many.

    The path runs back to a gateway and on to the end of its echelon, or as much further as `reach` says.
    """
    draw, commodity = below(work, plan.load[arc]), 0
    while draw >= plan.flow[commodity * layout.arcs + arc]:
        draw -= plan.flow[commodity * layout.arcs + arc]
        commodity += 1
    work.counters[STAMP] += 1
    stamp, first, half = work.counters[STAMP], layout.hubs, direction_of(plan, commodity) * layout.arcs
    last, source, target = first, layout.near[half + arc], layout.far[half + arc]
    work.path[first], work.seen[source], work.seen[target] = arc, stamp, stamp
    while reach != _NEARBY or layout.tier[source] != GATEWAY:
        step = _arc_with_flow(layout, plan, work, commodity, source, True)
        if step < 0 or work.seen[layout.near[half + step]] == stamp:
            break
        first, source = first - 1, layout.near[half + step]
        work.path[first], work.seen[source] = step, stamp
    while (
        layout.tier[target] != ACCESS
        or layout.tier[layout.near[half + work.path[last]]] == ACCESS
        or uniform(work) < 0.6
    ):
        step = _arc_with_flow(layout, plan, work, commodity, target, False)
        if step < 0 or work.seen[layout.far[half + step]] == stamp:
            break
        handed_on = layout.echelon[step] > layout.echelon[arc]
        if handed_on and reach != _END_TO_END:
            break
        if reach == _NEARBY and layout.tier[target] == GATEWAY and uniform(work) < 0.3:
            break
        last, target = last + 1, layout.far[half + step]
        work.path[last], work.seen[target] = step, stamp
    for at in range(first, last + 1):
        most = min(most, plan.flow[commodity * layout.arcs + work.path[at]])
    for at in range(first, last + 1):
        ship(layout, plan, work, commodity, work.path[at], -most)
    piece = work.counters[PIECES]
    work.piece_commodity[piece], work.piece_amount[piece] = commodity, most
    work.piece_source[piece], work.piece_target[piece] = source, target
    work.counters[PIECES] += 1
    return most


@inner
def _strip(layout: Layout, plan: Period, work: Scratch, arc: int, full: float, reach: int) -> None:
    """Lift what an arc sends on demand or in its last vehicle; a full vehicle's load with chance `full`."""
    load, room = plan.load[arc], layout.room[arc]
    wanted = load - plan.seats[arc]
    if wanted <= 0 or (wanted < load and uniform(work) < full):
        wanted = max(wanted, 0) + (min(load, plan.seats[arc]) - 1) % room + 1
        if wanted == room and uniform(work) >= full:
            return
    wanted = min(wanted, load)
    while wanted > 0 and work.counters[PIECES] < MOST_PIECES and not log_is_full(work):
        wanted -= _lift(layout, plan, work, arc, wanted, reach)


@inline
def _neighbour(layout: Layout, work: Scratch, hub: int) -> int:
    """A hub of the same tier, one or two arcs away; the hub itself if none turns up."""
    for _ in range(6):
        other = hub
        for _ in range(2):
            entering = layout.in_at[other + 1] - layout.in_at[other]
            draw = below(work, entering + layout.out_at[other + 1] - layout.out_at[other])
            if draw < entering:
                other = layout.tail[layout.in_arcs[layout.in_at[other] + draw]]
            else:
                other = layout.head[layout.out_at[other] + draw - entering]
            if layout.tier[other] == layout.tier[hub]:
                break
        if layout.tier[other] == layout.tier[hub] and other != hub:
            return other
    return hub


@inner
def _busy_arc(layout: Layout, plan: Period, work: Scratch, direction: int, hub: int, entering: bool) -> int:
    """One of the arcs into or out of a hub that have a load in this direction, or -1."""
    at = _list_at(layout, direction, hub, entering)
    chosen, count = -1, 0
    for entry in range(layout.by_far_at[at], layout.by_far_at[at + 1]):
        arc = layout.by_far[entry]
        if load_of(plan, direction, arc) > 0:
            count += 1
            if below(work, count) == 0:
                chosen = arc
    return chosen


@inline
def _next_arc(layout: Layout, plan: Period, work: Scratch, direction: int, arc: int) -> int:
    """A loaded arc that could share this one's load: it meets it, or ends close by."""
    half = direction * layout.arcs
    for _ in range(4):
        draw, hub, entering = uniform(work), layout.far[half + arc], True
        if draw < 0.3:
            hub, entering = layout.near[half + arc], draw < 0.05
        elif draw < 0.4:
            entering = False
        elif draw < 0.85:
            for _ in range(4):
                hub = _neighbour(layout, work, hub)
                if _busy_arc(layout, plan, work, direction, hub, True) >= 0:
                    break
        other = _busy_arc(layout, plan, work, direction, hub, entering)
        if other >= 0 and other != arc:
            return other
    return arc


@inner
def _strip_other_way(
    layout: Layout, plan: Period, work: Scratch, direction: int, arc: int, reach: int
) -> None:
    """If an arc can now spare a vehicle, lift the load of the other direction that would keep it running."""
    route, count = -1, 0
    for entry in range(layout.routes_at[arc], layout.routes_at[arc + 1]):
        other = layout.routes[entry]
        if plan.vehicles[other] > 0 and plan.seats[arc] - plan.load[arc] >= layout.capacity[other]:
            count += 1
            if below(work, count) == 0:
                route = other
    if route >= 0:
        for entry in range(layout.legs_at[route], layout.legs_at[route + 1]):
            leg = layout.legs[entry]
            needed = plan.seats[leg] - plan.load[leg] < layout.capacity[route]
            if needed and load_of(plan, 1 - direction, leg) > 0:
                _strip(layout, plan, work, leg, 0.5, reach)


@inline
def ruin(layout: Layout, plan: Period, work: Scratch, moves: Moves, arc: int, route: int) -> None:
    """Strip an arc and some near it. Given a route, first add a vehicle to it and strip around its legs."""
    chance, full = uniform(work), uniform(work)
    reach = int(chance < moves.from_the_origin) + int(chance < moves.to_the_end)
    both_ways = plan.deliveries < plan.commodities and uniform(work) < moves.both_ways
    direction = int(2 * plan.pickups[arc] > plan.load[arc])
    if route >= 0:
        first, old = layout.first_arc[route], -1
        if plan.starters[first] > 0 and uniform(work) < 0.6:
            draw = below(work, plan.starters[first])
            for sibling in range(layout.siblings_at[first], layout.siblings_at[first + 1]):
                if draw >= 0:
                    old = layout.siblings[sibling]
                    draw -= plan.vehicles[old]
        for way in range(1 + int(both_ways or plan.deliveries == 0)):
            for entry in range(layout.legs_at[route], layout.legs_at[route + 1]):
                leg = way * layout.arcs + layout.legs[entry]
                if layout.tier[layout.far[leg]] >= layout.tier[layout.near[leg]]:
                    for _ in range(1 + below(work, 2)):
                        rival = _busy_arc(layout, plan, work, way, layout.far[leg], True)
                        if rival >= 0:
                            _strip(layout, plan, work, rival, 0.6, reach)
                            direction, arc = way, rival
        reassign(layout, plan, work, old, route)
    else:
        _strip(layout, plan, work, arc, 1.0, reach)
        if both_ways:
            _strip_other_way(layout, plan, work, direction, arc, reach)
    for _ in range(int(uniform(work) * moves.most_arcs)):
        other = _next_arc(layout, plan, work, direction, arc)
        if plan.load[other] > 0:
            _strip(layout, plan, work, other, full, reach)
            if both_ways:
                _strip_other_way(layout, plan, work, direction, other, reach)
        if uniform(work) < 0.6:
            arc = other
