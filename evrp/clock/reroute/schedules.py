"""From a Schedule to a board, and back."""

from collections import defaultdict
from typing import Any

import numpy as np

from evrp.clock.deadheads import Deadheads
from evrp.clock.reroute.board import new_board
from evrp.clock.reroute.tables import Tables
from evrp.engine.kernel import Array
from evrp.engine.lists import offsets
from evrp.model.schedule import Schedule


def to_board(
    deadheads: Deadheads, tables: Tables, number: dict[tuple[int, ...], int], schedule: Schedule
) -> tuple[Any, Array]:
    """As `new_board`, with the schedule's jobs and loads. Deadheads are left out, since they follow."""
    network, periods, aboard = deadheads.network, deadheads.network.periods, schedule.aboard()
    load_period = schedule.leg_period[schedule.rides[schedule.rides_at[:-1]]]
    legs = np.bincount(schedule.leg_period[aboard > 0], minlength=1).max()
    loads = max(np.bincount(load_period).max(), np.bincount(network.demand_period).max())
    vehicles = min(int(network.fleet.sum()), 2 * len(schedule.home) + 8)
    board, decisions = new_board(
        tables,
        max(vehicles, 1),
        int(2 * legs + loads + 30),
        int(2 * loads + 30),
        int(np.diff(schedule.rides_at).max()) + 3,
    )
    first_legs = np.searchsorted(
        schedule.leg_trip[schedule.leg_trip >= 0], np.arange(len(schedule.trip_route) + 1)
    )
    trips = defaultdict(list)
    for trip, vehicle in enumerate(schedule.trip_vehicle.tolist()):
        trips[vehicle, schedule.leg_period[first_legs[trip]]].append(trip)

    node_of, ends = -1 - schedule.leg_arc, {}
    homes = [*range(tables.depots), *deadheads.place[schedule.home].tolist()]
    for vehicle, place in enumerate(homes):
        board.active[vehicle] = 1
        board.spare[place] -= vehicle >= tables.depots
        for period in range(periods):
            last = head = 2 * (vehicle * periods + period)
            board.prefix[head] = tables.root[place]
            for trip in trips[vehicle - tables.depots, period]:
                key: tuple[int, ...] = (place,)
                driven = range(first_legs[trip], first_legs[trip + 1])
                for leg in driven[: len(np.trim_zeros(aboard[driven], "b"))]:
                    key, node = (*key, int(schedule.leg_arc[leg])), board.unused[0]
                    board.unused[0], board.prefix[node], board.aboard[node] = (
                        board.after[node],
                        number[key],
                        aboard[leg],
                    )
                    board.after[last], board.before[node], node_of[leg], last = node, last, node, node
                place = int(deadheads.place[network.end[schedule.trip_route[trip]]])
            board.after[last], board.before[head + 1] = head + 1, last
            board.prefix[head + 1] = tables.root[place if tables.cyclic or period + 1 < periods else -1]
        ends[vehicle] = place
    if tables.cyclic:
        own = np.arange(tables.depots, len(homes))
        by_end, by_home = (
            own[np.argsort([side[v] for v in own.tolist()], kind="stable")] for side in (ends, homes)
        )
        board.heir[by_end] = by_home

    orders = zip(
        network.demand_period.tolist(),
        network.demand_origin.tolist(),
        network.demand_destination.tolist(),
        strict=True,
    )
    order_of = {key: order for order, key in enumerate(orders)}
    for load, period in enumerate(load_period.tolist()):
        rides = schedule.rides[schedule.rides_at[load] : schedule.rides_at[load + 1]]
        at, arcs = period * board.most_loads + board.loads[period], schedule.leg_arc[rides]
        board.order[at] = order_of[period, network.tail[arcs[0]], network.head[arcs[-1]]]
        board.amount[at], board.length[at] = schedule.load[load], len(rides)
        board.rides[at * board.most_rides :][: len(rides)] = node_of[rides]
        board.loads[period] += 1
    return board, decisions


def to_schedule(deadheads: Deadheads, board: Any) -> Schedule:
    """A timed board, with every leg as early as it can be."""
    network, durations, periods = deadheads.network, deadheads.durations, board.periods
    homes, trips = [], list[tuple[int, int]]()
    legs: list[tuple[int, int, int, float]] = []  # trip, period, arc, departure
    leg_of: dict[Any, int] = {}
    for vehicle in board.depots + np.flatnonzero(board.active[board.depots :]):
        homes.append(network.depots[board.place[board.prefix[2 * vehicle * periods]]])
        for period in range(periods):
            node, job, time = 2 * (vehicle * periods + period), list[int](), 0.0
            while (following := board.after[node]) >= 0:
                prefix, parent = board.prefix[node], board.parent[board.prefix[following]]
                if parent < 0 or board.parent[parent] < 0:
                    target, source = board.place[board.prefix[following]], board.place[prefix]
                    routes = [board.link_route[prefix * (board.depots + 1) + target]] if job else []
                    source = deadheads.place[network.end[routes[0]]] if job else source
                    for route in routes + deadheads.empty_trips(source, target):
                        for arc in network.arcs_of(route).tolist():
                            if job:
                                time = board.early[job[0]]
                                leg_of[job.pop(0)] = len(legs)
                            legs.append((len(trips), period, arc, time))
                            time += durations.arc_time[arc]
                        trips.append((len(homes) - 1, route))
                job.append(node := following)

    amounts, lengths, rides = [], [], []
    for period in range(periods):
        for load in range(period * board.most_loads, period * board.most_loads + board.loads[period]):
            amounts.append(board.amount[load])
            lengths.append(board.length[load])
            time = 0.0
            for ride in board.rides[load * board.most_rides :][: board.length[load]].tolist():
                if ride < 0:  # loads that are hired over one arc at one time share a leg
                    leg = ride = -1, period, -1 - ride, time
                    if leg_of.setdefault(leg, len(legs)) == len(legs):
                        legs.append(leg)
                rides.append(leg_of[ride])
                time = legs[rides[-1]][3] + durations.arc_time[legs[rides[-1]][2]]
    trip_vehicle, trip_route = np.array(trips, np.int64).reshape(-1, 2).T
    leg_trip, leg_period, leg_arc, leg_depart = map(np.array, zip(*legs, strict=True))
    return Schedule(
        home=np.array(homes, np.int64),
        trip_vehicle=trip_vehicle,
        trip_route=trip_route,
        leg_trip=leg_trip,
        leg_period=leg_period,
        leg_arc=leg_arc,
        leg_depart=leg_depart,
        load=np.array(amounts),
        rides_at=offsets(np.array(lengths)),
        rides=np.array(rides),
    )
