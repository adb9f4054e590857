"""Which pickups ride which trip of one period, worked out forwards once the deliveries' trips have times.

Pickups take the spare seats that come by. Where those will not suffice, a further trip leaves as soon as its
load has gathered. A *departure* is one leg of a trip that has a time.
"""

import heapq

import numpy as np

from evrp.clock.loading.yard import (
    COLUMNS,
    COMMODITY,
    HUB,
    LEFT,
    Yard,
    count_moved,
    hire,
    put_in_stock,
    set_down,
    take,
    take_from_stock,
)
from evrp.engine.kernel import Array, borrow, inner, kernel

# A departure's columns. The lots from `_FIRST` up to `_END` were aboard on the leg before.
_TRIP, _LEG, _ROOM, _FIRST, _END, _GOES_ON = range(6)
_WIDTH = 6
_EARLY = 1e-9  # hours by which a lot arrives before a departure at the same time


@inner
def _announce(yard: Yard, departures: list, trip: int, leg: int, room: int, goes_on: bool) -> int:
    yard.seats[yard.legs[leg]] += room
    for value in (trip, leg, room, 0, 0, int(goes_on)):
        departures.append(value)
    return len(departures) - _WIDTH


@inner
def _depart(
    yard: Yard, lots: list, events: list, departures: list, at: int, now: float, buffer: float
) -> None:
    """Load a departure: first what is aboard, then from the stock, those with farthest to go first."""
    trip, leg, room = departures[at + _TRIP], departures[at + _LEG], departures[at + _ROOM]
    arc, first = yard.legs[leg], len(lots)
    yard.seats[arc] -= room
    for lot in range(departures[at + _FIRST], departures[at + _END], COLUMNS):
        commodity = lots[lot + COMMODITY]
        most = min(room, yard.flow[commodity * yard.arcs + arc], lots[lot + LEFT])
        if most and yard.roots[commodity] != yard.far[arc]:
            count_moved(yard, arc, commodity, take(yard, lots, lot, most, trip, leg, arc), 0)
            room -= most
    set_down(yard, lots, events, departures[at + _FIRST], departures[at + _END], now)
    hub = yard.far[arc] * yard.commodities
    for rank in range(yard.commodities):
        commodity = yard.farthest[hub + rank]
        joining = min(yard.stock[hub + commodity], yard.flow[commodity * yard.arcs + arc], room)
        count_moved(yard, arc, commodity, 0, joining)
        take_from_stock(yard, lots, commodity, joining, trip, leg, arc)
        room -= joining
    if departures[at + _GOES_ON]:
        departures[at + _WIDTH + _FIRST], departures[at + _WIDTH + _END] = first, len(lots)
    else:
        set_down(yard, lots, events, first, len(lots), now + yard.arc_time[arc] + buffer - _EARLY)


@inner
def _ready(yard: Yard, arc: int) -> int:
    """How many containers wait at an arc's start that may take it."""
    count, hub = 0, yard.far[arc] * yard.commodities
    for commodity in range(yard.commodities):
        count += min(yard.stock[hub + commodity], yard.flow[commodity * yard.arcs + arc])
    return count


@inner
def _send(
    yard: Yard,
    lots: list,
    events: list,
    departures: list,
    trips: list,
    arc: int,
    now: float,
    buffer: float,
    force: bool,
) -> None:
    """Send what the seats still to come cannot take over an arc, once it has gathered or by `force`."""
    while yard.load[arc] > yard.seats[arc]:
        route, short, ready = -1, yard.load[arc] - yard.seats[arc], _ready(yard, arc)
        for rider in range(yard.routes_at[arc], yard.routes_at[arc + 1]):
            if yard.waiting[yard.routes[rider]] and route < 0:
                route = yard.routes[rider]
        if route < 0 and short > yard.extra_load[arc]:
            route = yard.extra_route[arc]
        if route < 0:
            yard.hired[arc] = short
            for commodity in range(yard.commodities):
                hire(yard, lots, events, arc, commodity, now)
            return
        if ready < (1 if force else min(short, yard.capacity[route])):
            return
        yard.waiting[route] = max(yard.waiting[route] - 1, 0)
        first, end = yard.legs_at[route], yard.legs_at[route + 1]
        start, time, at = now, now, len(departures)
        while yard.legs[first] != arc:
            start, first = start - yard.arc_time[yard.legs[first]], first + 1
        for leg in range(first, end):
            departure = _announce(yard, departures, len(trips), leg, yard.capacity[route], leg + 1 < end)
            if leg > first:
                heapq.heappush(events, (time, -1 - departure))
            time += yard.arc_time[yard.legs[leg]] + _EARLY
        trips.append((route, start))
        _depart(yard, lots, events, departures, at, now, buffer)


@kernel
def load_forwards(
    state: Yard, due: Array, routes: Array, starts: Array, room: Array, buffer: float
) -> tuple[Array, Array, Array]:
    """The lots, and each trip's route and start. `due` are the first lots: the pickups, at their access hubs.

    The first trips are given, with the `room` on each of their legs in turn. A route of -1 is not a trip.
    A container that changes vehicles is left `buffer` hours to spare.
    """
    yard, lots, departures = borrow(state), list(due), [0][:0]
    trips, events = [(0, 0.0)][:0], [(0.0, 0)][:0]  # (time, lot that arrives), or (time, -1 - departure)
    for trip in range(len(routes)):
        route, time = routes[trip], starts[trip]
        trips.append((route, time))
        for leg in range(yard.legs_at[max(route, 0)], yard.legs_at[route + 1]):
            seats, goes_on = room[len(departures) // _WIDTH], leg + 1 < yard.legs_at[route + 1]
            heapq.heappush(events, (time, -1 - _announce(yard, departures, trip, leg, seats, goes_on)))
            time += yard.arc_time[yard.legs[leg]] + _EARLY
    for lot in range(0, len(lots), COLUMNS):
        put_in_stock(yard, lots, lot)
    now, force = 0.0, False
    for arc in range(yard.arcs):
        _send(yard, lots, events, departures, trips, arc, now, buffer, force)
    while True:
        arc = -1
        if len(events):
            (now, lot), force = heapq.heappop(events), False
            if lot < 0:
                _depart(yard, lots, events, departures, -1 - lot, now, buffer)
                arc = yard.legs[departures[-1 - lot + _LEG]]
                _send(yard, lots, events, departures, trips, arc, now, buffer, force)
            else:
                put_in_stock(yard, lots, lot)
                for entry in range(yard.exits_at[lots[lot + HUB]], yard.exits_at[lots[lot + HUB] + 1]):
                    _send(yard, lots, events, departures, trips, yard.exits[entry], now, buffer, force)
            continue
        most, force = 0, True  # trips wait for each other's containers: the fullest goes
        for other in range(yard.arcs):
            if yard.load[other] > most and _ready(yard, other) > most:
                arc, most = other, _ready(yard, other)
        if arc < 0:
            break
        _send(yard, lots, events, departures, trips, arc, now, buffer, force)
    driven, start = np.zeros(len(trips), np.int64), np.zeros(len(trips))
    for trip in range(len(trips)):
        driven[trip], start[trip] = trips[trip]
    return np.array(lots), driven, start
