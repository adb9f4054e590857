"""One period of a clockless plan as jobs: the trips to load, first times for them, and who rides which."""

from dataclasses import replace

import numpy as np

from evrp.clock import timing, tuning
from evrp.clock.deadheads import Deadheads
from evrp.clock.jobs import Jobs, joined
from evrp.clock.loading import yard
from evrp.clock.loading.deliveries import load_backwards
from evrp.clock.loading.pickups import load_forwards
from evrp.clock.timely import Orders
from evrp.engine.lists import grouped, offsets, owners
from evrp.network.distances import Floats, Ints
from evrp.network.graph import ACCESS


def load_period(
    deadheads: Deadheads, period: int, orders: Orders, vehicles: Ints, flow: Ints, random: np.random.Generator
) -> Jobs:
    """`vehicles` are by route, and `flow` by (commodity, arc). Some of the jobs may carry nothing."""
    network = deadheads.network
    vehicles, pickup = (
        _trips_to_load(deadheads, vehicles, flow.sum(axis=0)),
        network.inbound[orders.commodity],
    )
    jobs = _deliver(deadheads, orders.only(~pickup), vehicles, flow * ~network.inbound[:, None], random)
    if pickup.any():
        unused = np.maximum(vehicles - np.bincount(jobs.route[jobs.route >= 0], minlength=len(vehicles)), 0)
        collected = _collect(deadheads, orders.only(pickup), unused, flow * network.inbound[:, None], jobs)
        jobs = joined([jobs, collected], shared=True)
    return replace(jobs, period=jobs.period + period)


def _deliver(
    deadheads: Deadheads, orders: Orders, vehicles: Ints, flow: Ints, random: np.random.Generator
) -> Jobs:
    network, durations = deadheads.network, deadheads.durations
    route, phase = last_mile_phases(deadheads, vehicles, random)
    fetched = len(deadheads.twins) and not len(deadheads.halves)
    begin = _release(deadheads, flow)[network.start[route]] * (tuning.RELEASE_DELAY if fetched else 1)
    target = begin + phase * np.maximum(durations.span - durations.time[route] - begin, 0)
    waiting = vehicles - np.bincount(route, minlength=len(vehicles))
    backwards = np.maximum(durations.span - target - durations.time[route], 0)
    stocked = _yard(deadheads, False, waiting, vehicles, flow)
    lots, driven = load_backwards(stocked, _first_lots(orders), route, backwards)

    # The trips of one route went in the order of their targets, the latest first. Any further ones have none.
    targets = np.full(len(driven), np.inf)
    at, by_route = grouped(driven, len(vehicles))
    rank = np.arange(len(driven)) - at[driven[by_route]]
    target_at, latest_first = (
        offsets(np.bincount(route, minlength=len(vehicles))),
        np.lexsort((-target, route)),
    )
    timed = rank < np.diff(target_at)[driven[by_route]]
    targets[by_route[timed]] = target[latest_first[(target_at[driven[by_route]] + rank)[timed]]]
    jobs = _traced(deadheads, lots, False, driven, targets)
    return replace(jobs, target=timing.just_in_time(jobs, deadheads))


def _collect(deadheads: Deadheads, orders: Orders, unused: Ints, flow: Ints, jobs: Jobs) -> Jobs:
    """The pickups' loads, on the deliveries' `jobs` and on further ones."""
    network, durations = deadheads.network, deadheads.durations
    legs = np.append(np.diff(durations.legs_at), 0)[jobs.route]
    room, own = network.capacity[jobs.route].repeat(legs), jobs.route[jobs.ride_job] >= 0
    leg = offsets(legs)[jobs.ride_job] + jobs.ride_leg
    np.subtract.at(room, leg[own], jobs.load[owners(jobs.rides_at)][own])
    stocked, buffer = _yard(deadheads, True, unused, unused, flow), tuning.PICKUP_BUFFER * durations.span
    lots, driven, start = load_forwards(stocked, _first_lots(orders), jobs.route, jobs.target, room, buffer)
    return _traced(deadheads, lots, True, driven, start)


def _first_lots(orders: Orders) -> Ints:
    lots = np.full((len(orders.leaf), yard.COLUMNS), -1)
    lots[:, yard.AMOUNT] = lots[:, yard.LEFT] = orders.containers
    lots[:, yard.COMMODITY], lots[:, yard.HUB] = orders.commodity, orders.leaf
    return lots.ravel()


def _traced(deadheads: Deadheads, flat: Ints, inbound: bool, driven: Ints, target: Floats) -> Jobs:
    """Follow each lot that has reached its gateway back to its access hub. A hired lot is a job too."""
    durations, lots = deadheads.durations, flat.reshape(-1, yard.COLUMNS).T
    hired = np.flatnonzero((lots[yard.TRIP] < 0) & (lots[yard.ARC] >= 0))
    job = lots[yard.TRIP].copy()
    job[hired] = len(driven) + np.arange(len(hired))
    arrived = np.flatnonzero(lots[yard.LEFT])
    who, lot, steps = np.arange(len(arrived)), arrived, [np.zeros((2, 0), np.int64)]
    while len(who):
        steps.append(np.array([who, lot]))
        lot = lots[yard.SOURCE, lot] // yard.COLUMNS
        who, lot = (each[lots[yard.ARC, lot] >= 0] for each in (who, lot))
    who, lot = np.hstack(steps[::-1] if inbound else steps)
    lot = lot[np.argsort(who, kind="stable")]
    leg, routes = lots[yard.LEG, lot], np.append(driven, np.full(len(hired), -1))
    return Jobs(
        period=0 * routes,
        route=routes,
        target=np.append(target, np.full(len(hired), np.inf)),
        load=lots[yard.LEFT, arrived],
        rides_at=offsets(np.bincount(who, minlength=len(arrived))),
        ride_job=job[lot],
        ride_leg=np.where(leg < 0, 0, leg - durations.legs_at[routes[job[lot]]]),
        ride_arc=lots[yard.ARC, lot],
        ride_offset=np.append(durations.offset, 0)[leg],
    )


def _trips_to_load(deadheads: Deadheads, vehicles: Ints, load: Ints) -> Ints:
    """By route: the plan's trips, cut in two where they can be, so that each half waits for its own load.

    A round trip that either end could drive goes to the end that receives more, in every period alike.
    What the plan sends on demand gets trips too if their driving costs less, in case a vehicle has the time.
    """
    network, vehicles, (whole, first, second) = deadheads.network, vehicles.copy(), deadheads.halves.T
    one, other = deadheads.twins.T
    both = vehicles[one] + vehicles[other]
    vehicles[one] = both * (load[network.first_arc[one]] < load[network.first_arc[other]])
    vehicles[other] = both - vehicles[one]
    count, vehicles[whole] = vehicles[whole], 0
    np.add.at(vehicles, np.append(first, second), np.tile(count, 2))
    route, most_hired = deadheads.extra_trip
    over = np.maximum(load - _seats(deadheads, vehicles), 0)
    arc = np.flatnonzero((over > most_hired) & (network.first_arc[route] == np.arange(len(route))))
    vehicles[route[arc]] += -((most_hired[arc] - over[arc]) // network.capacity[route[arc]])
    return vehicles


def _seats(deadheads: Deadheads, vehicles: Ints) -> Ints:
    """By arc. Unlike the paper's model, this counts each time that a route drives it."""
    network, durations = deadheads.network, deadheads.durations
    seats = np.zeros(len(network.tail), np.int64)
    np.add.at(seats, durations.legs, (vehicles * network.capacity)[owners(durations.legs_at)])
    return seats


def last_mile_phases(
    deadheads: Deadheads, vehicles: Ints, random: np.random.Generator
) -> tuple[Ints, Floats]:
    """Each last-mile trip's route, and how far through the shift it should be.

    The trips are laid end to end, hub by hub along a tour, and cut into equal shifts (McNaughton's rule). A
    busy hub's trips so fill the shift evenly, and a quiet one's come together, next to its neighbours'.
    """
    network, durations = deadheads.network, deadheads.durations
    delivers = network.legs @ (network.tier[network.head] == ACCESS) > 0
    route = random.permutation(np.arange(len(vehicles)).repeat(vehicles * delivers))
    route = route[np.argsort(deadheads.tour[network.start[route]], kind="stable")]
    done = durations.time[route].cumsum()
    if not len(done) or not done[-1]:
        return route, 0 * done
    shifts = np.ceil(done[-1] / (tuning.VAN_UTILISATION * durations.span))
    return route, (done - durations.time[route] / 2) / done[-1] * shifts % 1


def _release(deadheads: Deadheads, flow: Ints) -> Floats:
    """By hub: when most of the containers that leave it for access hubs can have come."""
    network, arrival = deadheads.network, deadheads.quickest
    last_mile = np.flatnonzero(network.tier[network.head] == ACCESS)
    leaving = np.zeros(arrival.shape)
    np.add.at(leaving.T, network.tail[last_mile], flow[:, last_mile].T)
    order = np.argsort(arrival, axis=0, kind="stable")
    come = np.take_along_axis(leaving, order, 0).cumsum(axis=0)
    enough = (come >= tuning.RELEASE_SHARE * come[-1]).argmax(axis=0)
    release = np.take_along_axis(arrival, order, 0)[enough, np.arange(len(enough))]
    return np.minimum(release, deadheads.durations.span)


def _yard(deadheads: Deadheads, inbound: bool, waiting: Ints, vehicles: Ints, flow: Ints) -> yard.Yard:
    network, durations = deadheads.network, deadheads.durations
    hubs, arcs, commodities = len(network.hub), len(network.tail), len(network.roots)
    route, seats = owners(durations.legs_at), _seats(deadheads, vehicles) * (not inbound)
    driven = np.flatnonzero(vehicles[route])
    routes_at, entries = grouped(durations.legs[driven], arcs)
    near, far = network.near[int(inbound)], network.far[int(inbound)]
    arrays = [
        network.roots,
        near,
        far,
        (1 if inbound else tuning.TIME_PADDING) * durations.arc_time,
        *grouped(far, hubs),
        routes_at,
        route[driven[entries]],
        durations.legs_at,
        durations.legs,
        network.capacity,
        network.tier[network.start],
        np.argsort(-deadheads.quickest.T, axis=1, kind="stable"),
        flow,
        flow.sum(axis=0),
        seats,
        np.maximum(flow.sum(axis=0) - seats, 0),
        0 * seats,
        *deadheads.extra_trip,
        waiting,
        np.zeros(hubs * commodities, np.int64),
        *np.full((2, hubs * commodities), -1),
        np.zeros(commodities, np.int64),
        np.zeros(2 * commodities * np.diff(durations.legs_at).max(initial=1), np.int64),
    ]
    copies = (np.array(array, float if array.dtype.kind == "f" else np.int64).ravel() for array in arrays)
    return yard.Yard(commodities, arcs, *copies)
