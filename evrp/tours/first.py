"""First tours by two greedy rules."""

import math
from collections import Counter
from collections.abc import Callable

import numpy as np

from evrp.model.decisions import Decisions
from evrp.network.areas import neighbours
from evrp.network.distances import Floats, Ints
from evrp.network.graph import LOCAL, Network
from evrp.tours.draft import Dispatch, Draft, Roads, Tour, Visit
from evrp.tours.fleet import Staffing, staff
from evrp.tours.split import turned, versions

_ALL_PAIRS = 150  # tour ends up to which every pair is tried; beyond it, each end's nearest
_NEAREST = 30
_MANY = 0.3  # small stops for each trip. With fewer, joining them all would save under about 5%
_OVERTIME = 2.0  # seconds past a deadline: these tours are quick, and worth much
_LARGE = 0.2  # the mean load, as a share of a vehicle, from which splitting is tried
_AS_FAR = 0.99  # a stop this near to being the farthest will do, if it lies beside the last tour
SAME = 1 - 1e-9  # costs this close are a tie, at any scale

Loads = dict[int, tuple[int, int]]  # by stop: the containers to leave, and those to pick up


def loads_are_small(network: Network, plan: Decisions) -> bool:
    """Whether many stops, for the number of trips, get less than half a vehicle's load. It takes no time."""
    size, rates = len(network.hub), network.parameters
    by_truck, by_van = np.zeros((2, 2, network.periods * size), np.int64)
    for direction, far in enumerate(network.far):
        load = plan.flow[:, network.inbound == direction].sum(axis=1)
        period, arc = np.nonzero(load * (network.tier[far] == LOCAL))
        np.add.at(by_truck[direction], period * size + far[arc], load[period, arc])
    stop = network.demand_period * size + network.demand_leaf
    np.add.at(by_van, (network.demand_inbound.astype(np.int64), stop), network.demand)
    by_truck, by_van = by_truck.max(axis=0), by_van.max(axis=0)
    small = sum(
        np.count_nonzero((loads > 0) & (2 * loads < capacity))
        for loads, capacity in ((by_truck, rates.truck_capacity), (by_van, rates.van_capacity))
    )
    return bool(small > _MANY * plan.vehicles.sum())


def first_draft(draft: Draft, max_stops: int, cyclic: bool, seconds_left: Callable[[], float]) -> Staffing:
    """Give a draft its greedy tours, and those their vehicles."""
    for dispatch in draft.dispatches:
        if seconds_left() > -_OVERTIME:
            _first_tours(draft.roads, dispatch, max_stops)
    return staff(draft, cyclic)


def _first_tours(roads: Roads, dispatch: Dispatch, max_stops: int) -> None:
    """Put all of the cargo on tours, unless the present ones are cheaper."""
    depot, capacity = dispatch.depot, int(roads.capacity[dispatch.depot])
    full, rest = _full_loads(dispatch, capacity)
    fleet = max(int(roads.network.fleet[depot]), len(dispatch.tours))  # a guess, after the first period
    options = [full + _joined(roads, depot, rest, capacity, max_stops)]
    sizes = [max(amounts) for amounts in rest.values()]
    large = sum(sizes) > max(_LARGE * len(sizes), 1) * capacity and max(sizes) > 1
    large &= not roads.is_address[list(rest)].any()
    if rest and (large or sum(tour.vehicles for tour in options[0]) > fleet):
        options.append(full + _filled(roads, depot, rest, capacity, max_stops))
    least = _present_cost(roads, dispatch) if dispatch.tours else math.inf
    for tours in (version for option in options for version in versions(roads, depot, option)):
        backwards = tours if roads.shift else [turned(roads, depot, tour) for tour in tours]
        (forth, back), (hiring, _) = (part.reshape(2, -1) for part in _costs(roads, depot, tours + backwards))
        driving, count = np.minimum(forth, back), np.array([tour.vehicles for tour in tours], np.int64)
        order = np.argsort(driving - hiring, kind="stable")  # the fleet goes to the tours that save most
        driven = np.diff(np.minimum(count[order].cumsum(), fleet), prepend=0)
        cost = (driving[order] * driven + hiring[order] * (count[order] - driven)).sum()
        if cost < least * SAME:
            dispatch.tours = [
                backwards[at] if turn else tours[at] for at, turn in enumerate(back < forth * SAME)
            ]
            dispatch.hired, least = Counter(), cost


def _full_loads(dispatch: Dispatch, capacity: int) -> tuple[list[Tour], Loads]:
    """Round trips that are full one way or both, and what they leave of each stop's containers."""
    due, tours, rest = dispatch.due(), [], {}
    for stop in dict.fromkeys(stop for stop, _ in due):
        left = due[stop, 0], due[stop, 1]
        while max(left) >= capacity:
            load, pickup = (min(amount, capacity) for amount in left)
            vehicles = min(amount // each for amount, each in zip(left, (load, pickup), strict=True) if each)
            tours.append(Tour.of([(stop, load, pickup)], dispatch.depot, vehicles))
            left = left[0] - vehicles * load, left[1] - vehicles * pickup
        if any(left):
            rest[stop] = left
    return tours, rest


def _present_cost(roads: Roads, dispatch: Dispatch) -> float:
    """Of a guide's dispatch, in which each tour is one vehicle."""
    hiring = roads.hiring(np.array(dispatch.depot), dispatch.hired) * list(dispatch.hired.values())
    return float(_costs(roads, dispatch.depot, dispatch.tours)[0].sum() + hiring.sum())


def _costs(roads: Roads, depot: int, tours: list[Tour]) -> tuple[Floats, Floats]:
    """By tour, for one vehicle: driving it to its nearest end, and hiring transport instead."""
    home = np.full(len(tours), depot)
    driving, hiring, last = roads.outward(home, tours)
    ends = roads.ends(home, last, np.array([any(tour.pickups) for tour in tours], bool))
    return driving + roads.closing(home[:, None], last[:, None], ends).min(axis=1), hiring


def _filled(roads: Roads, depot: int, loads: Loads, capacity: int, max_stops: int) -> list[Tour]:
    """Begin at the farthest stop and go on to the one that saves most, until full. The last load is split."""
    stops, left = np.array(list(loads)), np.array(list(loads.values()))
    away = _both_ways(roads, np.array([depot]), stops)
    tours, saving = [], np.zeros(len(stops))
    while left.any():
        waiting = left.sum(axis=1) > 0
        choice = waiting & (away >= _AS_FAR * away[waiting].max())
        visits: list[Visit] = []
        peak = collected = 0  # one more delivery rides every leg so far, and one more pickup only the last
        while choice.any() and len(visits) < max_stops:
            at = np.where(choice, saving, -np.inf).argmax()
            load, pickup = np.minimum(left[at], [capacity - peak, capacity - collected]).tolist()
            visits.append((int(stops[at]), load, pickup))
            left[at] -= load, pickup
            peak, collected, waiting[at] = max(peak + load, collected + pickup), collected + pickup, False
            saving = (away[at] + away - _both_ways(roads, stops[at : at + 1], stops)).round(9)
            has_room = ((left[:, 0] > 0) & (peak < capacity)) | ((left[:, 1] > 0) & (collected < capacity))
            choice = waiting & has_room & (saving > 0)
        tours.append(Tour.of(visits, depot))
    return tours


def _joined(roads: Roads, depot: int, loads: Loads, capacity: int, max_stops: int) -> list[Tour]:
    """Clarke and Wright's savings: join the two tours that save most, while they fit. No load is split."""

    def tour(chain: list[int]) -> Tour:
        return Tour.of([(stop, *loads[stop]) for stop in chain], depot)

    chain_at = {stop: [stop] for stop in loads}  # by either end
    load_at = dict(loads)
    joined = True
    while joined:  # again, since the nearest ends are others once a cluster has been joined up
        joined = False
        room = [e for e, chain in chain_at.items() if len(chain) < max_stops and max(load_at[e]) < capacity]
        for one, other in _pairs(roads, depot, np.array(room, np.int64)):
            first, second = chain_at.get(one), chain_at.get(other)
            if first is None or second is None or first is second:
                continue
            load = load_at[one][0] + load_at[other][0], load_at[one][1] + load_at[other][1]
            if max(load) > capacity or len(first) + len(second) > max_stops:
                continue
            chain = (first if first[-1] == one else first[::-1]) + (
                second if second[0] == other else second[::-1]
            )
            if sum(load) > capacity and tour(chain).peak() > capacity:
                chain.reverse()
                if tour(chain).peak() > capacity:
                    continue
            del chain_at[one], chain_at[other]
            for end in (chain[0], chain[-1]):
                chain_at[end], load_at[end] = chain, load
            joined = len(room) > _ALL_PAIRS
    return [tour(chain) for end, chain in chain_at.items() if end == chain[0]]


def _pairs(roads: Roads, depot: int, ends: Ints) -> list[list[int]]:
    """Pairs of ends that save something, the best first."""
    if len(ends) <= _ALL_PAIRS:
        one, other = ends[np.array(np.triu_indices(len(ends), 1))]
    else:
        one, other = neighbours(roads.distances, ends, ends, _NEAREST)
    home = np.array([depot])
    apart = _both_ways(roads, home, one) + _both_ways(roads, home, other)
    saving = (apart - _both_ways(roads, one, other)).round(9)
    order = np.argsort(-saving, kind="stable")[: np.count_nonzero(saving > 0)]
    return np.column_stack([one, other])[order].tolist()


def _both_ways(roads: Roads, here: Ints, there: Ints) -> Floats:
    """Hours there and back, since a tour may yet be turned round."""
    return roads.hours(here, there) + roads.hours(there, here)
