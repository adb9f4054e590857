"""Taking containers off a few neighbouring arcs. The chances here only vary the moves: none is critical."""

from evrp.engine.kernel import inline, inner
from evrp.engine.layout import Layout
from evrp.engine.search.state import (
    MOST_PIECES,
    PIECES,
    STAMP,
    Period,
    Scratch,
    below,
    log_is_full,
    reassign,
    ship,
    uniform,
)
from evrp.engine.tuning import Moves
from evrp.network.graph import ACCESS, GATEWAY

_NEARBY, _FROM_ORIGIN, _END_TO_END = range(3)  # how far containers are lifted


@inline
def _arc_with_flow(
    layout: Layout, plan: Period, work: Scratch, commodity: int, hub: int, entering: bool
) -> int:
    """An arc into or out of a hub, drawn in proportion to a commodity's flow, or -1."""
    at = layout.in_at if entering else layout.out_at
    chosen, total = -1, 0
    for entry in range(at[hub], at[hub + 1]):
        arc = layout.in_arcs[entry] if entering else entry
        flow = plan.flow[commodity * layout.arcs + arc]
        if flow > 0:
            total += flow
            if total == flow or below(work, total) < flow:
                chosen = arc
    return chosen


@inline
def _lift(layout: Layout, plan: Period, work: Scratch, arc: int, most: int, reach: int) -> int:
    """Take up to `most` containers of one origin off a path through an arc, and return how many.

    The path runs back to a gateway and on to the end of its echelon, or as much further as `reach` says.
    """
    draw, commodity = below(work, plan.load[arc]), 0
    while draw >= plan.flow[commodity * layout.arcs + arc]:
        draw -= plan.flow[commodity * layout.arcs + arc]
        commodity += 1
    work.counters[STAMP] += 1
    stamp, first = work.counters[STAMP], layout.hubs
    last, source, target = first, layout.tail[arc], layout.head[arc]
    work.path[first], work.seen[source], work.seen[target] = arc, stamp, stamp
    while reach != _NEARBY or layout.tier[source] != GATEWAY:
        step = _arc_with_flow(layout, plan, work, commodity, source, True)
        if step < 0 or work.seen[layout.tail[step]] == stamp:
            break
        first, source = first - 1, layout.tail[step]
        work.path[first], work.seen[source] = step, stamp
    while (
        layout.tier[target] != ACCESS
        or layout.tier[layout.tail[work.path[last]]] == ACCESS
        or uniform(work) < 0.6
    ):
        step = _arc_with_flow(layout, plan, work, commodity, target, False)
        if step < 0 or work.seen[layout.head[step]] == stamp:
            break
        handed_on = layout.echelon[step] > layout.echelon[arc]
        if handed_on and reach != _END_TO_END:
            break
        if reach == _NEARBY and layout.tier[target] == GATEWAY and uniform(work) < 0.3:
            break
        last, target = last + 1, layout.head[step]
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


@inline
def _busy_arc(layout: Layout, plan: Period, work: Scratch, hub: int, entering: bool) -> int:
    """One of the loaded arcs into or out of a hub, or -1."""
    at = layout.in_at if entering else layout.out_at
    chosen, count = -1, 0
    for entry in range(at[hub], at[hub + 1]):
        arc = layout.in_arcs[entry] if entering else entry
        if plan.load[arc] > 0:
            count += 1
            if below(work, count) == 0:
                chosen = arc
    return chosen


@inline
def _next_arc(layout: Layout, plan: Period, work: Scratch, arc: int) -> int:
    """A loaded arc that could share this one's load: it meets it, or ends close by."""
    for _ in range(4):
        draw, hub, entering = uniform(work), layout.head[arc], True
        if draw < 0.3:
            hub, entering = layout.tail[arc], draw < 0.05
        elif draw < 0.4:
            entering = False
        elif draw < 0.85:
            for _ in range(4):
                hub = _neighbour(layout, work, hub)
                if _busy_arc(layout, plan, work, hub, True) >= 0:
                    break
        other = _busy_arc(layout, plan, work, hub, entering)
        if other >= 0 and other != arc:
            return other
    return arc


@inline
def ruin(layout: Layout, plan: Period, work: Scratch, moves: Moves, arc: int, route: int) -> None:
    """Strip an arc and some near it. Given a route, first add a vehicle to it and strip around its legs."""
    chance, full = uniform(work), uniform(work)
    reach = int(chance < moves.from_the_origin) + int(chance < moves.to_the_end)
    if route >= 0:
        first, old = layout.first_arc[route], -1
        if plan.starters[first] > 0 and uniform(work) < 0.6:
            draw = below(work, plan.starters[first])
            for sibling in range(layout.siblings_at[first], layout.siblings_at[first + 1]):
                if draw >= 0:
                    old = layout.siblings[sibling]
                    draw -= plan.vehicles[old]
        for entry in range(layout.legs_at[route], layout.legs_at[route + 1]):
            leg = layout.legs[entry]
            if layout.tier[layout.head[leg]] >= layout.tier[layout.tail[leg]]:
                for _ in range(1 + below(work, 2)):
                    rival = _busy_arc(layout, plan, work, layout.head[leg], True)
                    if rival >= 0:
                        _strip(layout, plan, work, rival, 0.6, reach)
                        arc = rival
        reassign(layout, plan, work, old, route)
    else:
        _strip(layout, plan, work, arc, 1.0, reach)
    for _ in range(int(uniform(work) * moves.most_arcs)):
        other = _next_arc(layout, plan, work, arc)
        if plan.load[other] > 0:
            _strip(layout, plan, work, other, full, reach)
        if uniform(work) < 0.6:
            arc = other
