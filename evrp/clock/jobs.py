"""From a clockless plan to jobs, and the loads that tie them together.

A *job* is a trip as far as its last loaded leg, or one leg that the plan sends on demand. Where its vehicle
goes next is left open.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from evrp.clock import loading, tuning
from evrp.clock.moves import Moves
from evrp.clock.roads import Roads
from evrp.engine.lists import grouped, offsets, owners, spans
from evrp.errors import InputError
from evrp.methods.start import shortest_paths
from evrp.model.decisions import Decisions
from evrp.network.distances import Floats, Ints
from evrp.network.graph import ACCESS, Network


@dataclass(frozen=True, eq=False, kw_only=True)
class Jobs:
    period: Ints
    route: Ints  # -1 if it is planned on demand
    wish: Floats  # when a last-mile job should start. Infinite for the others

    load: Ints
    rides_at: Ints
    ride_job: Ints
    ride_leg: Ints  # its position in the job
    ride_arc: Ints
    ride_offset: Floats  # its departure, after the job's start

    @cached_property
    def legs(self) -> Ints:
        legs = np.zeros(len(self.route), np.int64)
        np.maximum.at(legs, self.ride_job, self.ride_leg + 1)
        return legs

    def keeping(self, wanted: NDArray[np.bool_]) -> "Jobs":
        """With only some of the loads, and the jobs that carry them."""
        at, rides = spans(self.rides_at, np.flatnonzero(wanted))
        used, job = np.unique(self.ride_job[rides], return_inverse=True)
        columns = {name: getattr(self, name)[used] for name in ("period", "route", "wish")}
        columns |= {name: getattr(self, name)[rides] for name in ("ride_leg", "ride_arc", "ride_offset")}
        return replace(self, load=self.load[wanted], rides_at=at, ride_job=job, **columns)


def load_plan(moves: Moves, plan: Decisions, random: np.random.Generator) -> Jobs:
    network, roads = moves.network, moves.roads
    if (count := plan.vehicles.sum()) > tuning.MOST_TRIPS:
        raise InputError(
            f"the timetable has {count:,} trips, over the limit of {tuning.MOST_TRIPS:,}: plan fewer periods"
        )
    arrival = shortest_paths(network, roads.arc_time, network.origins)[0]
    parts = [_one_period(moves, plan, period, arrival, random) for period in range(network.periods)]
    columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    before = offsets(np.array([len(part["route"]) for part in parts]))[:-1]
    columns["ride_job"] += before.repeat([len(part["ride_job"]) for part in parts])
    columns["rides_at"] = offsets(columns["rides_at"])
    return Jobs(**columns)


def _one_period(
    moves: Moves, plan: Decisions, period: int, arrival: Floats, random: np.random.Generator
) -> dict[str, np.ndarray]:
    """The columns of `Jobs`, but with each load's number of rides in `rides_at`."""
    network, roads, flow = moves.network, moves.roads, plan.flow[period]
    vehicles = _trips_to_load(network, moves, plan.vehicles[period], flow.sum(axis=0))
    route, phase = _wishes(network, roads, moves, vehicles, random)
    fetched = len(moves.twins) and not len(moves.halves)
    begin = _release(network, roads, flow, arrival)[network.start[route]] * (
        tuning.FETCHING if fetched else 1
    )
    wish = begin + phase * np.maximum(roads.span - roads.time[route] - begin, 0)
    yard = _yard(moves, vehicles - np.bincount(route, minlength=len(vehicles)), vehicles, flow, arrival)

    now = network.demand_period == period
    due = np.full((now.sum(), loading.COLUMNS), -1)
    due[:, loading.AMOUNT] = due[:, loading.LEFT] = network.demand[now]
    due[:, loading.COMMODITY], due[:, loading.HUB] = (
        network.demand_commodity[now],
        network.demand_destination[now],
    )
    backwards = np.maximum(roads.span - wish - roads.time[route], 0)
    flat, driven = loading.load_backwards(yard, due.ravel(), route, backwards)
    lots = flat.reshape(-1, loading.COLUMNS).T

    # The trips of one route went in the order of their wishes.
    wishes = np.full(len(driven), np.inf)
    at, by_route = grouped(driven, len(vehicles))
    rank = np.arange(len(driven)) - at[driven[by_route]]
    wished_at, latest_first = offsets(np.bincount(route, minlength=len(vehicles))), np.lexsort((-wish, route))
    timed = np.diff(wished_at)[driven[by_route]] > 0
    wishes[by_route[timed]] = wish[latest_first[(wished_at[driven[by_route]] + rank)[timed]]]

    hired = np.flatnonzero((lots[loading.TRIP] < 0) & (lots[loading.ARC] >= 0))
    job = lots[loading.TRIP].copy()
    job[hired] = len(driven) + np.arange(len(hired))
    first = np.flatnonzero(lots[loading.LEFT])  # these have come back to their origin
    who, lot, steps = np.arange(len(first)), first, [np.zeros((2, 0), np.int64)]
    while len(who):
        steps.append(np.array([who, lot]))
        lot = lots[loading.ONWARD, lot] // loading.COLUMNS
        who, lot = who[lot >= len(due)], lot[lot >= len(due)]
    who, lot = np.hstack(steps)
    lot = lot[np.argsort(who, kind="stable")]
    leg, routes = lots[loading.LEG, lot], np.append(driven, np.full(len(hired), -1))
    return {
        "period": np.full(len(routes), period),
        "route": routes,
        "wish": np.append(wishes, np.full(len(hired), np.inf)),
        "load": lots[loading.LEFT, first],
        "rides_at": np.bincount(who, minlength=len(first)),
        "ride_job": job[lot],
        "ride_leg": np.where(leg < 0, 0, leg - roads.legs_at[routes[job[lot]]]),
        "ride_arc": lots[loading.ARC, lot],
        "ride_offset": np.append(roads.offset, 0)[leg],
    }


def _trips_to_load(network: Network, moves: Moves, vehicles: Ints, load: Ints) -> Ints:
    """By route: the plan's trips, cut in two where they can be, so that each half waits for its own load.

    A round trip that either end could drive goes to the end that receives more, in every period alike.
    What the plan sends on demand gets trips too if their driving costs less, in case a vehicle has the time.
    """
    vehicles, (whole, first, second) = vehicles.copy(), moves.halves.T
    one, other = moves.twins.T
    both = vehicles[one] + vehicles[other]
    vehicles[one] = both * (load[network.first_arc[one]] < load[network.first_arc[other]])
    vehicles[other] = both - vehicles[one]
    count, vehicles[whole] = vehicles[whole], 0
    np.add.at(vehicles, np.append(first, second), np.tile(count, 2))
    route, most_hired = moves.extra_trip
    over = np.maximum(load - _seats(moves, vehicles), 0)
    arc = np.flatnonzero(over > most_hired)
    vehicles[route[arc]] += -((most_hired[arc] - over[arc]) // network.capacity[route[arc]])
    return vehicles


def _seats(moves: Moves, vehicles: Ints) -> Ints:
    """By arc. Unlike the paper's model, this counts each time that a route drives it."""
    seats = np.zeros(len(moves.network.tail), np.int64)
    np.add.at(seats, moves.roads.legs, (vehicles * moves.network.capacity)[owners(moves.roads.legs_at)])
    return seats


def _wishes(
    network: Network, roads: Roads, moves: Moves, vehicles: Ints, random: np.random.Generator
) -> tuple[Ints, Floats]:
    """Each last-mile trip's route, and how far through the shift it should be.

    The trips are laid end to end, hub by hub along a tour, and cut into equal shifts (McNaughton's rule). A
    busy hub's trips so fill the shift evenly, and a quiet one's come together, next to its neighbours'.
    """
    delivers = network.legs @ (network.tier[network.head] == ACCESS) > 0
    route = random.permutation(np.arange(len(vehicles)).repeat(vehicles * delivers))
    route = route[np.argsort(moves.tour[network.start[route]], kind="stable")]
    done = roads.time[route].cumsum()
    if not len(done) or not done[-1]:
        return route, 0 * done
    shifts = np.ceil(done[-1] / (tuning.BUSY_SHARE * roads.span))
    return route, (done - roads.time[route] / 2) / done[-1] * shifts % 1


def _release(network: Network, roads: Roads, flow: Ints, arrival: Floats) -> Floats:
    """By hub: when most of the containers that leave it for access hubs can have come."""
    last_mile = np.flatnonzero(network.tier[network.head] == ACCESS)
    leaving = np.zeros(arrival.shape)
    np.add.at(leaving.T, network.tail[last_mile], flow[:, last_mile].T)
    order = np.argsort(arrival, axis=0, kind="stable")
    come = np.take_along_axis(leaving, order, 0).cumsum(axis=0)
    enough = (come >= tuning.RELEASE * come[-1]).argmax(axis=0)
    return np.minimum(np.take_along_axis(arrival, order, 0)[enough, np.arange(len(enough))], roads.span)


def _yard(moves: Moves, waiting: Ints, vehicles: Ints, flow: Ints, arrival: Floats) -> loading.Yard:
    network, roads = moves.network, moves.roads
    hubs, arcs, commodities = len(network.hub), len(network.tail), len(network.origins)
    route = owners(roads.legs_at)
    seats = _seats(moves, vehicles)
    driven = np.flatnonzero(vehicles[route])
    routes_at, entries = grouped(roads.legs[driven], arcs)
    arrays = [
        network.origins,
        network.tail,
        network.head,
        tuning.DAWDLE * roads.arc_time,
        *grouped(network.head, hubs),
        routes_at,
        route[driven[entries]],
        roads.legs_at,
        roads.legs,
        network.capacity,
        network.tier[network.start],
        np.argsort(-arrival.T, axis=1, kind="stable"),
        flow,
        flow.sum(axis=0),
        seats,
        np.maximum(flow.sum(axis=0) - seats, 0),
        0 * seats,
        *moves.extra_trip,
        waiting,
        np.zeros(hubs * commodities, np.int64),
        *np.full((2, hubs * commodities), -1),
        np.zeros(commodities, np.int64),
        np.zeros(2 * commodities * np.diff(roads.legs_at).max(initial=1), np.int64),
    ]
    copies = (np.array(array, float if array.dtype.kind == "f" else np.int64).ravel() for array in arrays)
    return loading.Yard(commodities, arcs, *copies)
