"""Timetables for stops that are addresses: see `methods/doors.py` for the rules.

A clockless plan is first made into one of rides, whose seats are the jobs' loads. Whatever the timing then
leaves to be handed over at a door, as when a trip gets no vehicle, is hired from end to end.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from evrp.clock import timing
from evrp.clock.deadheads import Deadheads
from evrp.clock.durations import TOLERANCE, time_routes
from evrp.clock.jobs import Jobs
from evrp.clock.loading.period import last_mile_phases
from evrp.clock.timely import Orders, hire
from evrp.engine.lists import offsets, owners, spans
from evrp.methods.contract import Options
from evrp.methods.doors import in_rides
from evrp.methods.rides import DoorPlan
from evrp.methods.seating import seat_loads
from evrp.methods.start import shortest_paths
from evrp.model.decisions import Decisions
from evrp.model.schedule import Schedule
from evrp.network.graph import ACCESS, Bools, Network


def with_rides(
    network: Network, plan: Decisions, options: Options, seconds_left: Callable[[], float]
) -> Decisions:
    """A DoorPlan if there is one. As on a clock, a hub can send out any number of trips."""
    used = np.bincount(network.start, plan.vehicles.sum(axis=0), len(network.hub))
    fleet = (network.fleet + used > 0) * (plan.vehicles.sum() + 2 * network.demand.sum())
    return in_rides(replace(network, fleet=fleet), options, [plan], seconds_left) or plan


def load_rides(
    deadheads: Deadheads, plan: DoorPlan, period: int, random: np.random.Generator
) -> tuple[Jobs, Orders]:
    """One period's jobs, and the orders that they cannot carry in time."""
    network = deadheads.network
    jobs = _with_later_trunks(deadheads, _seated(deadheads, plan, period, random))
    kept = ~_in_circles(jobs)
    jobs, circling = jobs.keeping(kept), jobs.orders(network).only(~kept)
    jobs = replace(jobs, target=timing.just_in_time(jobs, deadheads))
    kept = timing.in_time(jobs, deadheads)
    late = jobs.orders(network).only(~kept)
    return jobs.keeping(kept), Orders(*map(np.append, circling, late))


def _seated(deadheads: Deadheads, plan: DoorPlan, period: int, random: np.random.Generator) -> Jobs:
    """The period's trips in the order of their routes, and then a job for each hired leg."""
    network, durations = deadheads.network, deadheads.durations
    route = np.arange(len(network.stops)).repeat(plan.vehicles[period])
    hired = plan.on_demand(network)[period]
    walks = [tuple(network.arcs_of(each).tolist()) for each in route.tolist()]
    walks += [(arc,) for arc in np.flatnonzero(hired).tolist()]
    room = [*network.capacity[route].tolist(), *hired[hired > 0].tolist()]
    loads = [(load.arcs, load.containers) for load in plan.loads if load.period == period]
    lots = seat_loads(network, walks, room, loads)
    job, leg = np.array([seat for lot in lots for seat in lot.seats], np.int64).reshape(-1, 2).T

    route = np.append(route, np.full(len(walks) - len(route), -1))
    last_mile, phase = last_mile_phases(deadheads, plan.vehicles[period], random)
    target, starts = np.full(len(route), np.inf), phase * (durations.span - durations.time[last_mile])
    target[np.isin(route, last_mile)] = np.maximum(starts, 0)[np.argsort(last_mile, kind="stable")]
    entry = np.where(route[job] < 0, -1, durations.legs_at[route[job]] + leg)
    return Jobs(
        period=np.full(len(route), period),
        route=route,
        target=target,
        load=np.array([lot.containers for lot in lots], np.int64),
        rides_at=offsets(np.array([len(lot.seats) for lot in lots], np.int64)),
        ride_job=job,
        ride_leg=leg,
        ride_arc=np.array([arc for lot in lots for arc in loads[lot.load][0]], np.int64),
        ride_offset=np.append(durations.offset, 0)[entry],
    )


def _in_circles(jobs: Jobs) -> Bools:
    """By load: whether it changes between two jobs that wait for each other, directly or through others."""
    load, job, size = owners(jobs.rides_at), jobs.ride_job, len(jobs.route)
    change = np.flatnonzero((load[:-1] == load[1:]) & (job[:-1] != job[1:]))
    waits = sparse.csr_array((np.ones(len(change)), (job[change], job[change + 1])), (size, size))
    circle = connected_components(waits, connection="strong")[1] if size else job
    return np.isin(np.arange(len(jobs.load)), load[change][circle[job[change]] == circle[job[change + 1]]])


def _with_later_trunks(deadheads: Deadheads, jobs: Jobs) -> Jobs:
    """A truck that brings a van's deliveries cannot also take its pickups, so those get another such trip."""
    load = owners(jobs.rides_at)
    pickups = deadheads.network.inbound[jobs.orders(deadheads.network).commodity] & _in_circles(jobs)
    moved = pickups[load] & (jobs.ride_job != jobs.ride_job[jobs.rides_at[load]])
    again, number = np.unique(jobs.ride_job[moved], return_inverse=True)
    ride_job = jobs.ride_job.copy()
    ride_job[moved] = len(jobs.route) + number
    return replace(
        jobs,
        period=np.append(jobs.period, jobs.period[again]),
        route=np.append(jobs.route, jobs.route[again]),
        target=np.append(jobs.target, np.full(len(again), np.inf)),
        ride_job=ride_job,
    )


def without_handovers(network: Network, schedule: Schedule) -> Schedule:
    """Hire the loads that change vehicles at a door, if a path that passes no other door is in time."""
    if not network.parameters.stops_are_addresses:
        return schedule
    rides, load, trip = schedule.rides, owners(schedule.rides_at), schedule.leg_trip
    at_door = (load[:-1] == load[1:]) & (network.tier[network.head[schedule.leg_arc[rides[:-1]]]] == ACCESS)
    stays = (np.diff(rides) == 1) & (trip[rides[:-1]] >= 0) & (trip[rides[:-1]] == trip[rides[1:]])
    broken = np.unique(load[:-1][at_door & ~stays])
    if not len(broken):
        return schedule
    first, last = rides[schedule.rides_at[broken]], rides[schedule.rides_at[broken + 1] - 1]
    origin, destination = network.tail[schedule.leg_arc[first]], network.head[schedule.leg_arc[last]]
    pickup = network.tier[origin] == ACCESS
    commodity = network.commodity_of(np.where(pickup, destination, origin), pickup)
    orders = Orders(
        schedule.leg_period[first], commodity, np.where(pickup, origin, destination), schedule.load[broken]
    )

    durations, kept, hires = time_routes(network), np.ones(len(schedule.load), bool), []
    for inbound in (False, True):
        barred = np.where(network.tier[network.near[int(inbound)]] == ACCESS, np.inf, 0)
        timed = durations._replace(arc_time=durations.arc_time + barred)
        hours = shortest_paths(network, timed.arc_time, network.roots, network.inbound)[0]
        chosen = (pickup == inbound) & (
            hours[commodity, orders.leaf] <= durations.due[destination] + TOLERANCE
        )
        kept[broken[chosen]] = False
        priced = replace(network, on_demand_cost=network.on_demand_cost + barred)
        hires.append(hire(priced, timed, orders.only(chosen)))
    return _combined(schedule, kept, hires)


def _combined(schedule: Schedule, kept: Bools, hires: list[Schedule]) -> Schedule:
    """The `kept` loads and those of `hires`, which have no vehicles. A hired leg with no load left goes."""
    at, entries = spans(schedule.rides_at, np.flatnonzero(kept))
    parts = [replace(schedule, load=schedule.load[kept], rides_at=at, rides=schedule.rides[entries]), *hires]
    before = offsets(np.array([len(part.leg_arc) for part in parts]))
    rides = np.concatenate([part.rides + first for part, first in zip(parts, before, strict=False)])
    names = "leg_trip", "leg_period", "leg_arc", "leg_depart"
    legs = {name: np.concatenate([getattr(part, name) for part in parts]) for name in names}
    needed = (legs["leg_trip"] >= 0) | (np.bincount(rides, minlength=before[-1]) > 0)
    return replace(
        schedule,
        **{name: column[needed] for name, column in legs.items()},
        load=np.concatenate([part.load for part in parts]),
        rides_at=offsets(np.concatenate([np.diff(part.rides_at) for part in parts])),
        rides=needed.cumsum()[rides] - 1,
    )
