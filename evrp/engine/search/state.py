"""One period of a plan under search, and the two changes that a move is made of. Both can be undone."""

from typing import NamedTuple

import numpy as np

from evrp.engine.kernel import Array, inline, inner
from evrp.engine.layout import Layout

LOG_SIZE = 1 << 14  # far more than a move that could pay ever logs; a larger one is given up
MOST_PIECES = 48  # that a move lifts: putting each back scans them all, and so many seldom find better ways
LOGGED, TOUCHED, MOVE, PIECES, STAMP = range(5)  # entries of Scratch.counters
LEAVES, STAYS, LOST, GAINED = range(4)  # a hub's entries of Scratch.fleet_price


class Period(NamedTuple):
    """Fleet limits are soft here: a hub may be short of vehicles, at a price."""

    number: int
    horizon: int  # the periods, and one more for the surplus when they end
    commodities: int
    deliveries: int  # how many of them are. The rest are pickups
    flow: Array  # by (commodity, arc)
    vehicles: Array  # by route
    load: Array  # by arc
    pickups: Array  # by arc: their part of the load
    seats: Array  # by arc
    starters: Array  # vehicles by their route's first arc
    idle: Array  # by (hub, period of the horizon), negative when short
    shortage_price: Array  # like `idle`
    idle_reward: Array  # like `idle`
    seat_price: Array  # by arc: what a way is charged for a spare seat
    salvage: Array  # by arc: what the objective counts a spare seat as worth
    ahead: Array  # by (source, hub): the seat price from one to the other, or back for pickups
    source: Array  # by (direction, hub): its row of `ahead`. The last row is zero, for other hubs


class Scratch(NamedTuple):
    """What one thread needs for the move in hand."""

    change: Array  # [what the move has added to the objective]
    counters: Array
    random: Array
    log: Array  # triples: (commodity, arc, containers), or (-1, route, vehicles)
    touched: Array  # the arcs that the move has changed
    touched_in: Array  # by arc: the last move that changed it
    spare_before: Array  # by arc: seats less load before that move
    reached_in: Array  # by hub: the last move that changed an arc into it
    quote: Array  # by arc: what one more vehicle cost, when that was last worked out,
    quoted_in: Array  # and in which move
    fleet_price: Array  # by hub, four each: what a vehicle that LEAVES, STAYS, is LOST or is GAINED costs
    piece_commodity: Array  # a piece is containers taken off part of their way, waiting to be put back
    piece_source: Array  # the end towards its root, whichever way it travels
    piece_target: Array
    piece_amount: Array
    path: Array
    seen: Array  # by hub: the stamp of the last walk or search that reached it
    onward: Array  # by hub: the arc that leads on to the target
    spent: Array  # by hub: the cost from there to the target
    keys: Array
    items: Array


def new_scratch(layout: Layout, random: np.random.Generator) -> Scratch:
    def whole(size: int) -> Array:
        return np.zeros(size, np.int64)

    hubs, arcs = layout.hubs, layout.arcs
    return Scratch(
        change=np.zeros(1),
        counters=whole(5),
        random=random.integers(1, 2**63, 1, np.uint64),
        log=whole(3 * (LOG_SIZE + 2 * hubs)),
        touched=whole(arcs),
        touched_in=whole(arcs) - 1,
        spare_before=whole(arcs),
        reached_in=whole(hubs) - 1,
        quote=np.zeros(arcs),
        quoted_in=whole(arcs),
        fleet_price=np.zeros(4 * hubs),
        piece_commodity=whole(MOST_PIECES),
        piece_source=whole(MOST_PIECES),
        piece_target=whole(MOST_PIECES),
        piece_amount=whole(MOST_PIECES),
        path=whole(2 * hubs + 1),
        seen=whole(hubs),
        onward=whole(hubs),
        spent=np.zeros(hubs),
        keys=np.zeros(2 * arcs + 2),
        items=whole(2 * arcs + 2),
    )


@inline
def uniform(work: Scratch) -> float:
    """In [0, 1), by xorshift: the same on every platform."""
    bits = work.random[0]
    bits ^= bits << np.uint64(13)
    bits ^= bits >> np.uint64(7)
    bits ^= bits << np.uint64(17)
    work.random[0] = bits
    return np.int64(bits >> np.uint64(11)) * 2.0**-53


@inline
def below(work: Scratch, count: int) -> int:
    return int(uniform(work) * count)


@inline
def direction_of(plan: Period, commodity: int) -> int:
    """0 for deliveries and 1 for pickups."""
    return int(commodity >= plan.deliveries)


@inline
def load_of(plan: Period, direction: int, arc: int) -> int:
    return plan.pickups[arc] if direction else plan.load[arc] - plan.pickups[arc]


@inline
def price_fleet(plan: Period, work: Scratch, hub: int) -> None:
    """Work out a hub's `fleet_price`. It is read far more often than a vehicle is moved."""
    at, now = 4 * hub, hub * plan.horizon + plan.number
    work.fleet_price[at + LOST] = work.fleet_price[at + GAINED] = 0.0
    for entry in range(now, (hub + 1) * plan.horizon):
        fewer = plan.shortage_price[entry] if plan.idle[entry] <= 0 else plan.idle_reward[entry]
        more = plan.shortage_price[entry] if plan.idle[entry] < 0 else plan.idle_reward[entry]
        if entry == now:
            work.fleet_price[at + LEAVES], work.fleet_price[at + STAYS] = fewer, -more
        else:
            work.fleet_price[at + LOST] += fewer
            work.fleet_price[at + GAINED] -= more


@inline
def fleet_cost(layout: Layout, work: Scratch, old: int, new: int) -> float:
    """The fleet price of moving a vehicle from one route to another with the same start. -1 is no route."""
    home = layout.start[max(old, new)]
    was, goes = layout.end[old] if old >= 0 else home, layout.end[new] if new >= 0 else home
    total = 0.0 if min(old, new) >= 0 else work.fleet_price[4 * home + (LEAVES if old < 0 else STAYS)]
    if was != goes:
        total += work.fleet_price[4 * was + LOST] + work.fleet_price[4 * goes + GAINED]
    return total


@inline
def load_change(layout: Layout, plan: Period, arc: int, more_load: int) -> float:
    """What more load, or as many fewer seats, costs on an arc: in on-demand transport or in spare seats."""
    over = plan.load[arc] - plan.seats[arc]
    hired = max(over + more_load, 0) - max(over, 0)
    return layout.on_demand[arc] * hired + plan.salvage[arc] * (more_load - hired)


@inline
def _touch(layout: Layout, plan: Period, work: Scratch, arc: int) -> None:
    if work.touched_in[arc] != work.counters[MOVE]:
        work.touched_in[arc], work.spare_before[arc] = work.counters[MOVE], plan.seats[arc] - plan.load[arc]
        work.touched[work.counters[TOUCHED]] = arc
        work.counters[TOUCHED] += 1
        work.reached_in[layout.head[arc]] = work.counters[MOVE]


@inline
def _record(work: Scratch, commodity: int, index: int, amount: int) -> None:
    at = work.counters[LOGGED]
    work.log[at], work.log[at + 1], work.log[at + 2] = commodity, index, amount
    work.counters[LOGGED] = at + 3


@inline
def _place(layout: Layout, plan: Period, work: Scratch, route: int, more: int) -> None:
    start, end = layout.start[route], layout.end[route]
    plan.vehicles[route] += more
    plan.starters[layout.first_arc[route]] += more
    plan.idle[start * plan.horizon + plan.number] -= more
    if start != end:
        for later in range(plan.number + 1, plan.horizon):
            plan.idle[start * plan.horizon + later] -= more
            plan.idle[end * plan.horizon + later] += more
        price_fleet(plan, work, end)
    price_fleet(plan, work, start)


@inline
def ship(layout: Layout, plan: Period, work: Scratch, commodity: int, arc: int, amount: int) -> None:
    """Put containers on an arc, or take them off."""
    _touch(layout, plan, work, arc)
    work.change[0] += load_change(layout, plan, arc, amount) + layout.handling * amount
    plan.flow[commodity * layout.arcs + arc] += amount
    plan.load[arc] += amount
    if commodity >= plan.deliveries:
        plan.pickups[arc] += amount
    _record(work, commodity, arc, amount)


@inner
def reassign(layout: Layout, plan: Period, work: Scratch, old: int, new: int) -> None:
    """Move one vehicle from one route to another with the same start. -1 is no route."""
    work.change[0] += fleet_cost(layout, work, old, new)
    for more in range(-1, 2, 2):
        route = old if more < 0 else new
        if route >= 0:
            work.change[0] += more * layout.cost[route]
            for entry in range(layout.legs_at[route], layout.legs_at[route + 1]):
                arc, seats = layout.legs[entry], more * layout.capacity[route]
                _touch(layout, plan, work, arc)
                work.change[0] += load_change(layout, plan, arc, -seats)
                plan.seats[arc] += seats
            _place(layout, plan, work, route, more)
            _record(work, -1, route, more)


@inline
def begin(work: Scratch) -> None:
    work.change[0] = 0.0
    work.counters[LOGGED] = work.counters[TOUCHED] = work.counters[PIECES] = 0
    work.counters[MOVE] += 1


@inline
def undo(layout: Layout, plan: Period, work: Scratch) -> None:
    """Take back everything since `begin`."""
    for at in range(0, work.counters[LOGGED], 3):
        commodity, index, amount = work.log[at], work.log[at + 1], work.log[at + 2]
        if commodity >= 0:
            plan.flow[commodity * layout.arcs + index] -= amount
            plan.load[index] -= amount
            if commodity >= plan.deliveries:
                plan.pickups[index] -= amount
        else:
            _place(layout, plan, work, index, -amount)
            for entry in range(layout.legs_at[index], layout.legs_at[index + 1]):
                plan.seats[layout.legs[entry]] -= amount * layout.capacity[index]


@inline
def log_is_full(work: Scratch) -> bool:
    """Whether a move has grown too large to go on. The log still has room for a path and its vehicles."""
    return work.counters[LOGGED] > LOG_SIZE
