"""Containers that gather towards their gateway: pickups as time runs forwards, and deliveries backwards.

The containers of one commodity stand in for each other. A *lot* is some of them on one leg, all of which came
out of the same `SOURCE` lot. An arc's `far` end is the one that they leave, and its `near` end the other.
"""

import heapq
from typing import NamedTuple

from evrp.engine.kernel import Array, inner

AMOUNT, LEFT, COMMODITY, HUB, SOURCE, TRIP, LEG, ARC, BEHIND = range(9)  # a lot's columns
COLUMNS = 9


class Yard(NamedTuple):
    """What is still to be loaded. It is used up as the loading goes on."""

    commodities: int
    arcs: int
    roots: Array
    near: Array
    far: Array
    arc_time: Array
    exits_at: Array  # by hub: the arcs whose far end it is
    exits: Array
    routes_at: Array  # by arc: the plan's routes that drive it
    routes: Array
    legs_at: Array
    legs: Array
    capacity: Array
    tier: Array  # by route, of its start
    farthest: Array  # by hub: the commodities, those from farthest away first
    flow: Array  # by (commodity, arc)
    load: Array  # by arc: its total
    seats: Array  # by arc
    hired: Array  # by arc: containers that go on demand as they come
    owed: Array  # by arc: seats that left empty, though needed. With these two, the seats suffice
    extra_route: Array  # by arc: the route of a further trip, and the containers above which that pays
    extra_load: Array
    waiting: Array  # by route: the trips whose time has come
    stock: Array  # by (hub, commodity): containers, in a queue of lots from `first` to `last`
    first: Array
    last: Array
    aboard: Array  # by commodity, during a trial
    taken: Array  # by (leg of a trial, commodity, 2): containers that stay aboard, and those from the stock


@inner
def count_moved(yard: Yard, arc: int, commodity: int, staying: int, joining: int) -> None:
    yard.flow[commodity * yard.arcs + arc] -= staying + joining
    yard.load[arc] -= staying + joining
    yard.stock[yard.far[arc] * yard.commodities + commodity] -= joining


@inner
def take(yard: Yard, lots: list, lot: int, most: int, trip: int, leg: int, arc: int) -> int:
    """Put some of a lot on a leg, as a new lot, and return how many."""
    amount = min(most, lots[lot + LEFT])
    lots[lot + LEFT] -= amount
    for value in (amount, amount, lots[lot + COMMODITY], yard.near[arc], lot, trip, leg, arc, -1):
        lots.append(value)
    return amount


@inner
def take_from_stock(
    yard: Yard, lots: list, commodity: int, amount: int, trip: int, leg: int, arc: int
) -> None:
    queue = yard.far[arc] * yard.commodities + commodity
    while amount:
        lot = yard.first[queue]
        amount -= take(yard, lots, lot, amount, trip, leg, arc)
        if lots[lot + LEFT] == 0:
            yard.first[queue] = lots[lot + BEHIND]


@inner
def set_down(yard: Yard, lots: list, events: list, first: int, last: int, now: float) -> None:
    for lot in range(first, last, COLUMNS):
        if lots[lot + LEFT] and lots[lot + HUB] != yard.roots[lots[lot + COMMODITY]]:
            heapq.heappush(events, (now, lot))


@inner
def hire(yard: Yard, lots: list, events: list, arc: int, commodity: int, now: float) -> None:
    stock = yard.stock[yard.far[arc] * yard.commodities + commodity]
    amount, first = min(yard.hired[arc], yard.flow[commodity * yard.arcs + arc], stock), len(lots)
    yard.hired[arc] -= amount
    count_moved(yard, arc, commodity, 0, amount)
    take_from_stock(yard, lots, commodity, amount, -1, -1, arc)
    set_down(yard, lots, events, first, len(lots), now + yard.arc_time[arc])


@inner
def put_in_stock(yard: Yard, lots: list, lot: int) -> None:
    queue = lots[lot + HUB] * yard.commodities + lots[lot + COMMODITY]
    if yard.first[queue] < 0:
        yard.first[queue] = lot
    else:
        lots[yard.last[queue] + BEHIND] = lot
    yard.last[queue] = lot
    yard.stock[queue] += lots[lot + LEFT]
