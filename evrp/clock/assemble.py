"""From jobs, duties and start times to a timetable's trips, legs and loads."""

from collections.abc import Sequence

import numpy as np

from evrp.clock.deadheads import Deadheads
from evrp.clock.fleet import Fleet
from evrp.clock.jobs import Jobs
from evrp.clock.search import list_trips
from evrp.engine.lists import owners, spans
from evrp.model.schedule import Schedule
from evrp.network.distances import Floats, Ints


def assemble(
    deadheads: Deadheads, jobs: Jobs, fleets: Sequence[Fleet], start: Floats, late: Schedule
) -> Schedule:
    """`start` is by job. `late` has the loads that go on demand from end to end."""
    network, durations = deadheads.network, deadheads.durations
    homes, parts = [np.zeros(0, np.int64)], [np.zeros((5, 0))]
    for fleet in sorted(
        fleets, key=lambda fleet: not network.by_truck[network.start[jobs.route[fleet.own[0]]]]
    ):
        part = _trips(deadheads, fleet, start)
        used, vehicle = np.unique(part[0].astype(np.int64), return_inverse=True)
        part[0] = vehicle + sum(map(len, homes))
        homes.append(network.depots[fleet.roster.place[fleet.roster.jobs + 2 * used * network.periods]])
        parts.append(part)
    *columns, depart = np.hstack(parts)
    vehicle, period, route, job = (column.astype(np.int64) for column in columns)
    legs_at, entries = spans(durations.legs_at, route)
    trip = owners(legs_at)

    first_leg = np.full(len(jobs.route), -1)
    first_leg[job[job >= 0]] = legs_at[:-1][job >= 0]
    rides = first_leg[jobs.ride_job] + jobs.ride_leg
    hired = np.flatnonzero(first_leg[jobs.ride_job] < 0)
    key = jobs.ride_job[hired] * (jobs.ride_leg.max(initial=0) + 1) + jobs.ride_leg[hired]
    _, example, leg = np.unique(key, return_index=True, return_inverse=True)
    rides[hired], example = len(trip) + leg, hired[example]
    extra = jobs.ride_job[example]
    leg_period, leg_depart = period[trip], depart[trip] + durations.offset[entries]
    route, begins = _mended(deadheads, route, vehicle * network.periods + period)
    trip = begins.cumsum()[trip] - 1
    return Schedule(
        home=np.concatenate(homes),
        trip_vehicle=vehicle[begins],
        trip_route=route[begins],
        leg_trip=np.concatenate([trip, np.full(len(extra), -1), late.leg_trip]),
        leg_period=np.concatenate([leg_period, jobs.period[extra], late.leg_period]),
        leg_arc=np.concatenate([durations.legs[entries], jobs.ride_arc[example], late.leg_arc]),
        leg_depart=np.concatenate([leg_depart, start[extra] + jobs.ride_offset[example], late.leg_depart]),
        load=np.append(jobs.load, late.load),
        rides_at=np.append(jobs.rides_at, len(rides) + late.rides_at[1:]),
        rides=np.append(rides, len(trip) + len(extra) + late.rides),
    )


def _mended(deadheads: Deadheads, route: Ints, duty: Ints) -> tuple[Ints, Ints]:
    """Join the halves of a route that a vehicle drives in a row: each trip's route, and which remain."""
    whole = {(first, second): both for both, first, second in deadheads.halves.tolist()}
    route, remains = route.copy(), np.ones(len(route), bool)
    for trip in np.flatnonzero(
        np.isin(route[:-1], deadheads.halves[:, 1]) & (duty[:-1] == duty[1:])
    ).tolist():
        if remains[trip] and (both := whole.get((route[trip], route[trip + 1]))) is not None:
            route[trip], remains[trip + 1] = both, False
    return route, remains


def _trips(deadheads: Deadheads, fleet: Fleet, start: Floats) -> Floats:
    """A column for each trip: its vehicle, period, route, job (-1 if it is empty) and departure."""
    roster = fleet.roster
    node, ending, target = list_trips(roster).T
    job = np.append(fleet.own, -1)[np.minimum(node, roster.jobs)]
    route, source = fleet.ending_route[ending], roster.ending_place[ending]
    depart = np.where(job >= 0, start[job], 0)
    rows = np.array([np.arange(len(node)), route, job, depart])[:, job >= 0]
    empty = []
    for row in np.flatnonzero((source != target) & (target < roster.depots)):
        time = depart[row] + roster.ending_time[ending[row]]
        for trip in deadheads.empty_trips(source[row], target[row]):
            empty.append((row, trip, -1, time))
            time += deadheads.durations.time[trip]
    rows = np.hstack([rows, np.array(empty).reshape(-1, 4).T])
    rows = rows[:, np.argsort(rows[0], kind="stable")]
    return np.array([*np.divmod(roster.duty[node[rows[0].astype(np.int64)]], roster.periods), *rows[1:]])
