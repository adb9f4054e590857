"""Tours made to suit what a routing search cannot see: handling at each stop, the tiers, and the shift."""

from itertools import groupby

import numpy as np

from evrp.tours.draft import Roads, Tour, Visit

_SCARCE = 1e3  # the price of a vehicle that is to be spared, in trips to each of its stops


def versions(roads: Roads, depot: int, tours: list[Tour]) -> list[list[Tour]]:
    """The cheapest way to drive these tours, and then the one with the fewest vehicles if that may differ."""
    tours = [part for tour in tours for part in _without_relays(roads, depot, tour)]
    if not (roads.network.handling_cost or roads.shift):
        return [tours]
    prices = (0, _SCARCE) if roads.network.handling_cost else (0,)
    return [[part for tour in tours for part in _split(roads, depot, tour, price)] for price in prices]


def turned(roads: Roads, depot: int, tour: Tour) -> Tour:
    """The same stops from the other end, as far as the tiers allow, if the load then fits on every leg."""
    back = tour._replace(stops=tour.stops[::-1], loads=tour.loads[::-1], pickups=tour.pickups[::-1])
    if any(tour.pickups):
        return back if back.peak() <= roads.capacity[depot] else tour
    return _without_relays(roads, depot, back)[0]


def _without_relays(roads: Roads, depot: int, tour: Tour) -> list[Tour]:
    """With relays off, deliveries go to the higher tier first. A tour that picks up keeps to one tier."""
    if roads.network.relays:
        return [tour]

    def tier(visit: Visit) -> int:
        return roads.network.tier[visit[0]]

    visits = sorted(tour.visits(), key=tier)
    if not any(tour.pickups):
        return [Tour.of(visits, tour.end, tour.vehicles)]
    return [Tour.of(part, depot, tour.vehicles) for _, part in groupby(visits, tier)]


def _split(roads: Roads, depot: int, tour: Tour, price: float) -> list[Tour]:
    if len(tour.stops) < 2:
        return [tour]
    ways = (_cut(roads, depot, way, price) for way in (tour, turned(roads, depot, tour)))
    return min(ways, key=lambda way: way[0])[1]


def _cut(roads: Roads, depot: int, tour: Tour, price: float) -> tuple[float, list[Tour]]:
    """The cheapest round trips that serve the stops in this order, by dynamic programming over the cuts."""
    rates, stops, home = roads.network.parameters, np.array(tour.stops), np.full(len(tour.stops), depot)
    out, back = roads.hours(home, stops), roads.hours(stops, home)
    along = np.append(0, roads.hours(stops[:-1], stops[1:]).cumsum())
    standing = np.append(0, roads.network.stop_hours[stops].cumsum())
    collected, containers = np.cumsum([0, *tour.pickups]), sum(tour.loads) + sum(tour.pickups)
    vehicle = price * (roads.rate[depot] * (out + back).sum() + rates.handling_cost * containers)
    least, moves, firsts = np.zeros(len(stops) + 1), np.zeros(len(stops)), []
    for last, load in enumerate(tour.loads):
        first = np.arange(last + 1)
        hours = out[first] + along[last] - along[first] + back[last]
        moves[first] += load * (last - first) + collected[last] - collected[first]
        cost = least[first] + roads.rate[depot] * hours + rates.handling_cost * moves[first] + vehicle
        late = hours + standing[last + 1] - standing[first] > roads.longest[depot]
        cost[late & (first < last)] = np.inf
        firsts.append(int(cost.argmin()))
        least[last + 1] = cost.min()
    parts, end = list[Tour](), len(stops)
    while end:
        begin = firsts[end - 1]
        parts.insert(0, Tour.of(tour.visits()[begin:end], tour.end, tour.vehicles))
        end = begin
    return least[-1], parts
