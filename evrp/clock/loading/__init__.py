"""From a clockless plan to jobs that can all be done in time."""

import numpy as np

from evrp.clock import timing, tuning
from evrp.clock.deadheads import Deadheads
from evrp.clock.jobs import Jobs, joined
from evrp.clock.loading.addresses import load_rides
from evrp.clock.loading.period import load_period
from evrp.clock.timely import Orders, orders_of, timely_paths
from evrp.engine.lists import owners
from evrp.methods.rides import DoorPlan
from evrp.model.decisions import Decisions
from evrp.network import limits
from evrp.network.distances import Ints


def load_plan(deadheads: Deadheads, plan: Decisions, random: np.random.Generator) -> tuple[Jobs, Orders]:
    """The jobs, and the orders that are left for on-demand transport."""
    limits.refuse_above(
        int(plan.vehicles.sum()), tuning.MOST_TRIPS, "trips in the timetable", "plan fewer periods"
    )
    orders, parts, left = orders_of(deadheads.network), list[Jobs](), list[Orders]()
    for period in range(deadheads.network.periods):
        now = orders.only(orders.period == period)
        jobs, late = _in_time(deadheads, period, now, plan, random)
        parts, left = [*parts, *jobs], [*left, *late]
    return joined(parts), Orders(*map(np.concatenate, zip(*left, strict=True)))


def _in_time(
    deadheads: Deadheads, period: int, orders: Orders, plan: Decisions, random: np.random.Generator
) -> tuple[list[Jobs], list[Orders]]:
    """Loads that would be late get quicker paths, and then trips of their own that wait for no others.

    Those trips are first shared by all late loads, and then by one commodity's alone. Its quickest paths are
    a tree, so no trip on them waits for a load that comes by a longer way.
    """
    network, durations = deadheads.network, deadheads.durations
    vehicles, flow = plan.vehicles[period], plan.flow[period]

    def flow_of(orders: Orders, at: Ints, arcs: Ints) -> Ints:
        total, order = np.zeros_like(flow), owners(at)
        np.add.at(total, (orders.commodity[order], arcs), orders.containers[order])
        return total

    def quickest(orders: Orders) -> Ints:
        return flow_of(orders, *timely_paths(network, durations, orders, durations.arc_time))

    def load(orders: Orders, vehicles: Ints, flow: Ints) -> tuple[Jobs, Orders]:
        jobs = load_period(deadheads, period, orders, vehicles, flow, random)
        kept = timing.in_time(jobs, deadheads)
        return jobs.keeping(kept), jobs.orders(network).only(~kept)

    if isinstance(plan, DoorPlan):  # loading it afresh could hand loads over at doors
        (jobs, late), reroutings = load_rides(deadheads, plan, period, random), 0
    else:
        (jobs, late), reroutings = load(orders, vehicles, flow), tuning.REROUTINGS
    for _ in range(reroutings):
        if len(late.leaf):
            rerouted = flow_of(jobs.orders(network), jobs.rides_at, jobs.ride_arc) + quickest(late)
            again = load(orders, vehicles, rerouted)
            jobs, late = min((jobs, late), again, key=lambda loaded: loaded[1].containers.sum())
    if not len(late.leaf):
        return [jobs], [late]
    express, late = load(late, 0 * vehicles, quickest(late))
    groups = [late.only(late.commodity == commodity) for commodity in np.unique(late.commodity)]
    alone = [load(group, 0 * vehicles, quickest(group)) for group in groups]
    return [jobs, express, *(part for part, _ in alone)], [
        late.only(np.zeros(0, int)),
        *(left for _, left in alone),
    ]
