"""Which deliveries ride which trip of one period, worked out backwards from the end of the shift.

Run backwards, containers gather: vans collect them at their target times, and a truck leaves as soon as its
load has come together. So each truck carries what is needed next.
"""

import heapq

import numpy as np

from evrp.clock.loading.yard import (
    COLUMNS,
    COMMODITY,
    HUB,
    Yard,
    count_moved,
    hire,
    put_in_stock,
    set_down,
    take,
    take_from_stock,
)
from evrp.engine.kernel import Array, borrow, inner, kernel


@inner
def _count_off(yard: Yard, route: int, sign: int) -> None:
    for position in range(yard.legs_at[route + 1] - yard.legs_at[route]):
        arc = yard.legs[yard.legs_at[route] + position]
        yard.seats[arc] -= sign * yard.capacity[route]
        for commodity in range(yard.commodities):
            at = 2 * (position * yard.commodities + commodity)
            count_moved(yard, arc, commodity, sign * yard.taken[at], sign * yard.taken[at + 1])


@inner
def _trial(yard: Yard, route: int, choosy: bool) -> tuple[int, int]:
    """Load a trip from its last leg to its first, in counts alone: what it carries, and what it is short of.

    If `choosy`, a leg that the other trips can do without stays empty, unless it fills or is loaded.
    """
    count, capacity, carried, short = yard.commodities, yard.capacity[route], 0, 0
    for commodity in range(count):
        yard.aboard[commodity] = 0
    for position in range(yard.legs_at[route + 1] - yard.legs_at[route] - 1, -1, -1):
        arc, at = yard.legs[yard.legs_at[route] + position], 2 * position * count
        hub, room = yard.far[arc], capacity
        yard.seats[arc] -= capacity
        need = yard.load[arc] - yard.hired[arc] - yard.owed[arc] - yard.seats[arc]
        for commodity in range(count):
            staying = min(yard.aboard[commodity], yard.flow[commodity * yard.arcs + arc], room)
            yard.taken[at + 2 * commodity], room = staying, room - staying
        empty = room == capacity
        for rank in range(count):
            commodity = yard.farthest[hub * count + rank]
            allowed = yard.flow[commodity * yard.arcs + arc] - yard.taken[at + 2 * commodity]
            joining = min(yard.stock[hub * count + commodity], allowed, room)
            yard.taken[at + 2 * commodity + 1], room = joining, room - joining
        if choosy and need <= 0 and empty and capacity - room < min(capacity, yard.load[arc]):
            room = capacity
        for commodity in range(count):
            yard.taken[at + 2 * commodity + 1] *= room < capacity
            staying, joining = yard.taken[at + 2 * commodity], yard.taken[at + 2 * commodity + 1]
            count_moved(yard, arc, commodity, staying, joining)
            yard.aboard[commodity] = (staying + joining) * (yard.roots[commodity] != yard.near[arc])
        carried, short = carried + capacity - room, short + max(need - capacity + room, 0)
    return carried, short


@inner
def _depart(yard: Yard, lots: list, events: list, trips: list, route: int, now: float) -> None:
    """Make the last trial come true."""
    first = last = len(lots)  # the lots aboard
    yard.waiting[route] -= 1
    for position in range(yard.legs_at[route + 1] - yard.legs_at[route] - 1, -1, -1):
        leg, trip = yard.legs_at[route] + position, len(trips)
        arc, at = yard.legs[leg], 2 * position * yard.commodities
        for lot in range(first, last, COLUMNS):
            entry = at + 2 * lots[lot + COMMODITY]
            if yard.taken[entry]:
                yard.taken[entry] -= take(yard, lots, lot, yard.taken[entry], trip, leg, arc)
        for commodity in range(yard.commodities):
            take_from_stock(yard, lots, commodity, yard.taken[at + 2 * commodity + 1], trip, leg, arc)
        set_down(yard, lots, events, first, last, now)
        first, last = last, len(lots)
        now += yard.arc_time[arc] * (first < last)
    set_down(yard, lots, events, first, last, now)
    trips.append(route)
    for leg in range(yard.legs_at[route], yard.legs_at[route + 1]):
        arc = yard.legs[leg]
        yard.owed[arc] = max(yard.load[arc] - yard.hired[arc] - yard.seats[arc], 0)
        if yard.owed[arc] and not yard.seats[arc]:
            _make_good(yard, lots, events, arc, now)


@inner
def _make_good(yard: Yard, lots: list, events: list, arc: int, now: float) -> None:
    """Once an arc's last trip has gone, what it is owed gets further trips or goes on demand."""
    route = yard.extra_route[arc]
    while yard.owed[arc] > yard.extra_load[arc]:
        yard.waiting[route] += 1
        yard.owed[arc] = max(yard.owed[arc] - yard.capacity[route], 0)
        for leg in range(yard.legs_at[route], yard.legs_at[route + 1]):
            yard.seats[yard.legs[leg]] += yard.capacity[route]
    yard.hired[arc], yard.owed[arc] = yard.hired[arc] + yard.owed[arc], 0
    for commodity in range(yard.commodities):
        hire(yard, lots, events, arc, commodity, now)


@inner
def _dispatch(yard: Yard, lots: list, events: list, trips: list, route: int, now: float) -> None:
    while yard.waiting[route]:
        carried, short = _trial(yard, route, True)
        if short or not carried:
            return _count_off(yard, route, -1)
        _depart(yard, lots, events, trips, route, now)
    return None


@inner
def _break_deadlock(yard: Yard, lots: list, events: list, trips: list, routes: int, now: float) -> bool:
    """Trips wait for each other's containers: the one that is least short goes. False if none is left."""
    best, least = -1, (0, 0)
    for route in range(routes):
        if yard.waiting[route]:
            carried, short = _trial(yard, route, False)
            _count_off(yard, route, -1)
            rank = (
                -yard.tier[route] if short else -2,
                short,
            )  # vans first, since trucks may only wait for them
            if carried and (best < 0 or rank < least):
                best, least = route, rank
    if best < 0:
        return False
    _trial(yard, best, False)
    _depart(yard, lots, events, trips, best, now)
    return True


@kernel
def load_backwards(state: Yard, due: Array, target_route: Array, target_time: Array) -> tuple[Array, Array]:
    """The lots, and each trip's route. `due` are the first lots: the demand, at its access hubs.

    Time runs from the shift's end. A trip with a target time does not go before it.
    """
    yard, lots, trips = borrow(state), list(due), [0][:0]
    events = [(0.0, 0)][:0]  # (time, lot that arrives), or (time, -1 - route) for a target time
    for target in range(len(target_time)):
        heapq.heappush(events, (target_time[target], -1 - target_route[target]))
    set_down(yard, lots, events, 0, len(lots), -1.0)
    now = 0.0
    while len(events) or _break_deadlock(yard, lots, events, trips, len(state.waiting), now):
        if not len(events):
            continue
        now, lot = heapq.heappop(events)
        if lot < 0:
            yard.waiting[-1 - lot] += 1
            _dispatch(yard, lots, events, trips, -1 - lot, now)
            continue
        hub, commodity = lots[lot + HUB], lots[lot + COMMODITY]
        put_in_stock(yard, lots, lot)
        for entry in range(yard.exits_at[hub], yard.exits_at[hub + 1]):
            arc = yard.exits[entry]
            if yard.flow[commodity * yard.arcs + arc]:
                hire(yard, lots, events, arc, commodity, now)
                for rider in range(yard.routes_at[arc], yard.routes_at[arc + 1]):
                    _dispatch(yard, lots, events, trips, yard.routes[rider], now)
    return np.array(lots), np.array(trips)
