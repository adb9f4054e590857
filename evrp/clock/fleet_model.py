"""A relaxation with whole vehicles, for a small city's lower bound: the paper's model with hours for a clock.

Its columns are those of model (1)-(11), in which the fleet is now paid for and a vehicle may drive many
trips. Every timetable is a solution of the same cost. docs/timetable-method.md explains the rows.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from evrp.clock import tuning
from evrp.clock.charges import pools
from evrp.clock.clockless import Proof
from evrp.clock.deadheads import Deadheads
from evrp.clock.durations import TOLERANCE
from evrp.engine.lists import owners
from evrp.errors import SolveError
from evrp.methods.start import shortest_paths
from evrp.model.decisions import Decisions
from evrp.model.formulation import Formulation
from evrp.model.job import Program, Result
from evrp.model.program import power_of_two, solve_program
from evrp.model.schedule import vehicle_cost
from evrp.network.distances import Floats, Ints
from evrp.network.graph import ACCESS, GATEWAY, Bools


class FleetModel:
    def __init__(self, deadheads: Deadheads, cyclic: bool) -> None:
        network, durations = deadheads.network, deadheads.durations
        self.network, self.durations, self.deadheads = network, durations, deadheads
        self.leg_route = owners(durations.legs_at)
        driven = sparse.csr_array(
            (np.ones(len(durations.legs), np.int64), (self.leg_route, durations.legs)), network.legs.shape
        )
        self.base = base = Formulation(replace(network, legs=driven))
        columns = base.groups(np.arange(sum(base.sizes)))
        self.trips, self.hired, self.fleet = (
            columns[group].reshape(network.periods + (group == 3), -1) for group in (0, 2, 3)
        )
        self.flow, self.count = columns[1], sum(base.sizes)
        self.entries: list[tuple[Ints, Ints, Floats]] = []
        self.limits: list[Floats] = []
        self.pool = pools(network)
        self.release, self.deadline = self._windows()

        for period in range(network.periods):
            for pool in np.unique(self.pool[network.start]):
                self.workload(period, pool)
                for time, after in self._thresholds(period, pool):
                    self.energy(period, pool, time, after)
            self.reach(period)
            self.connections(period)
            self.cut_sets(period)
        if cyclic:
            size = np.arange(len(network.depots))
            self._add(np.zeros(len(size)), (size, self.fleet[0], 1), (size, self.fleet[-1], -1))
        self.program = self._program()

    def bound_with(self, proof: Proof, nodes: int, seconds: float) -> Result:
        """With whole vehicles but fractional trips, and with what the proof says of each period's trips."""
        program, rows = self.program, np.zeros((self.network.periods, self.count))
        for period, row in enumerate(rows):
            paid = np.append(self.hired[period], self.flow[self.base.flows[0] == period])
            row[paid], row[self.trips[period]] = program.cost[paid], proof.charges.route_cost[period]
        unit = power_of_two(rows.max() or 1.0)
        stronger = replace(
            program,
            matrix=sparse.vstack([program.matrix, sparse.csr_array(rows / unit)], format="csc"),
            row_lower=np.append(program.row_lower, proof.bounds / unit),
            row_upper=np.append(program.row_upper, np.full(len(rows), np.inf)),
            integer=np.isin(np.arange(self.count), self.fleet[0]),
        )
        return _solved(stronger, nodes, seconds)

    def solve(self, nodes: int, seconds_left: Callable[[], float]) -> tuple[Result, Decisions | None]:
        """With whole trips too. Also gives the best plan that was found on the way, if any."""
        program = self.program
        result = _solved(program, nodes, seconds_left())
        if (values := result.values) is not None and (abs(values - values.round())[self.flow] > 1e-6).any():
            lower, upper = (
                np.where(program.integer, values, limit) for limit in (program.lower, program.upper)
            )
            loading = replace(
                program, lower=lower, upper=upper, integer=np.isin(np.arange(self.count), self.flow)
            )
            values = _solved(loading, nodes, seconds_left()).values
        return result, None if values is None else self.base.decisions(values[: sum(self.base.sizes)])

    def _windows(self) -> tuple[Floats, Floats]:
        """By flow column: the soonest that it can set out over its arc, and the latest that it may end."""
        network, durations, (period, commodity, arc) = self.network, self.durations, self.base.flows
        hubs, inbound = np.arange(len(network.hub)), network.inbound[commodity]
        # By (direction, hub, leaf), and then by (period, commodity, hub) for the nearest leaf.
        outward = np.array(
            [shortest_paths(network, durations.arc_time, hubs, way)[0] for way in (False, True)]
        )
        beyond = np.full((network.periods, len(network.roots), len(hubs)), np.inf)
        rest = outward[1 * network.demand_inbound, :, network.demand_leaf]
        rest -= np.where(network.demand_inbound, 0, durations.due[network.demand_leaf])[:, None]
        np.minimum.at(beyond, (network.demand_period, network.demand_commodity), rest)
        way = 1 * inbound
        near, far = (
            self.deadheads.quickest[commodity, network.near[way, arc]],
            beyond[period, commodity, network.far[way, arc]],
        )
        release = np.where(inbound, far, near)
        deadline = np.where(inbound, durations.due[network.roots[commodity]] - near, -far)
        return release * (1 - 1e-7), deadline + 1e-7 * durations.span

    def _add(self, limit: Floats, *terms: tuple) -> None:
        """Rows that are at most `limit`. A term is rows, columns and coefficients, or one of each."""
        first = sum(map(len, self.limits))
        for term in terms:
            row, column, value = (part.ravel() for part in np.broadcast_arrays(*term))
            self.entries.append((first + row, column, value))
        self.limits.append(limit)

    def _new(self, count: int) -> Ints:
        self.count += count
        return np.arange(self.count - count, self.count)

    def _members(self, pool: int) -> tuple[Ints, Ints, float]:
        """A pool's routes, its depots' places, and the most that one of its shifts can hold."""
        network = self.network
        places = np.flatnonzero(self.pool[network.depots] == pool)
        return np.flatnonzero(self.pool[network.start] == pool), places, self.deadheads.due[places].max()

    def workload(self, period: int, pool: int) -> None:
        """A pool's trips fit in its vehicles' shifts, also when they are counted as bin packing counts them.

        With k = 1, 2, ..., a trip longer than j / (k + 1) of a shift takes j / k of a vehicle: the dual
        feasible functions of Fekete and Schepers.
        """
        routes, places, span = self._members(pool)
        share = self.durations.time[routes] / span
        shares = [share] + [
            np.floor((k + 1) * share * (1 - 1e-6)) / k for k in range(1, tuning.PACKING_ROWS + 1)
        ]
        for each in shares:
            if each is share or (each > share).any():
                self._add(
                    np.zeros(1), (0, self.trips[period, routes], each), (0, self.fleet[period, places], -1)
                )

    def reach(self, period: int) -> None:
        """Round trips need a vehicle that is at their depot as the period begins, or that comes to it."""
        network, span = self.network, self.durations.span
        place, away = self.deadheads.place, network.start != network.end
        trips, share = self.trips[period], self.durations.time / span
        self._add(
            np.zeros(len(network.depots)),
            (place[network.start[~away]], trips[~away], share[~away]),
            (place[network.end[away]], trips[away], share[away] - 1),
            (np.arange(len(network.depots)), self.fleet[period], -1),
        )

    def connections(self, period: int) -> None:
        """A container cannot ride a route that it would make late, or that comes too late for it."""
        network, durations, (periods, _, arc) = self.network, self.durations, self.base.flows
        route, now = self.leg_route, (periods == period) & self._usable()
        last = durations.due[network.end[route]] - durations.time[route] + durations.offset
        first = durations.offset + durations.arc_time[durations.legs]
        for needs, offers in ((self.release, last), (-self.deadline, -first)):
            least = np.full(len(network.tail), np.inf)
            np.minimum.at(least, durations.legs, offers)
            for column in np.flatnonzero(now & (needs > least[arc] + TOLERANCE)):
                flows = self.flow[now & (arc == arc[column]) & (needs >= needs[column])]
                able = route[(durations.legs == arc[column]) & (offers + TOLERANCE >= needs[column])]
                seats = 0, self.trips[period, able], -network.capacity[able]
                self._add(np.zeros(1), (0, flows, 1), (0, self.hired[period, arc[column]], -1), seats)

    def cut_sets(self, period: int) -> None:
        """The containers that must leave a set of hubs take whole trips, and those take a vehicle.

        With D containers, Q seats and r = D mod Q: r * trips + on demand >= r * ceil(D / Q), by mixed-integer
        rounding. And unless all D go on demand, some vehicle is at a depot of those trips, or comes to one.
        """
        network, now = self.network, self.network.demand_period == period
        origin, destination, demand = (
            network.demand_origin[now],
            network.demand_destination[now],
            network.demand[now],
        )
        for inside in self._sets:
            total = demand[inside[origin] & ~inside[destination]].sum()
            leaving = inside[network.tail] & ~inside[network.head]
            route = self.leg_route[leaving[self.durations.legs]]
            if not (total and len(route)):
                continue
            hired, seats = (0, self.hired[period, leaving], -1), network.capacity[route].max()
            if rest := total % seats:
                self._add(
                    np.array([-rest * (total // seats + 1)]), hired, (0, self.trips[period, route], -rest)
                )
            bases = np.isin(np.arange(len(network.hub)), network.start[route])
            coming = self.trips[period, bases[network.end] & ~bases[network.start]]
            self._add(
                np.array([-total]),
                hired,
                (0, np.append(coming, self.fleet[period, bases[network.depots]]), -total),
            )

    @cached_property
    def _sets(self) -> Bools:
        """By (set, hub): each hub, each tier, each area with and without its gateway, each depot with the
        access hubs that are nearest to it, neighbouring access hubs, and all their complements.
        """
        network, hubs = self.network, np.arange(len(self.network.hub))
        gateway, access = network.tier == GATEWAY, network.tier == ACCESS
        areas = network.area == np.unique(network.area)[:, None]
        near = np.full((len(network.depots), len(hubs)), np.inf)
        down = ~access[network.tail] & access[network.head]
        near[self.deadheads.place[network.tail[down]], network.head[down]] = network.arc_hours[down]
        cells = (access & (near == near.min(axis=0))) | (network.depots[:, None] == hubs)
        served = np.isfinite(near) | (network.depots[:, None] == hubs)
        across = access[network.tail] & access[network.head]
        pairs = (network.tail[across, None] == hubs) | (network.head[across, None] == hubs)
        clusters = connected_components(
            sparse.coo_array(
                (np.ones(across.sum()), (network.tail[across], network.head[across])), (len(hubs),) * 2
            ),
            directed=False,
        )[1]
        sets = np.vstack(
            [
                np.eye(len(hubs), dtype=bool),
                gateway,
                access,
                areas,
                areas & ~gateway,
                cells,
                served,
                pairs,
                clusters == np.unique(clusters)[:, None],
            ]
        )
        return np.unique(np.vstack([sets, ~sets]), axis=0)

    def _thresholds(self, period: int, pool: int) -> Iterator[tuple[float, bool]]:
        """Times after which, and then times before which, much of a pool's work may have to be done."""
        network, (routes, _, span), (periods, _, arc) = self.network, self._members(pool), self.base.flows
        ours = (periods == period) & self._usable() & np.isin(arc, network.first_arc[routes])
        ours &= ~network.relay_arcs[1 * network.inbound[self.base.flows[1]], arc]
        for after, lost in ((True, self.release[ours]), (False, span - self.deadline[ours])):
            last, shares = 0.0, tuning.RELEASE_QUANTILES if after else tuning.DEADLINE_QUANTILES
            for hours in np.quantile(lost, shares, method="lower").tolist() if len(lost) else ():
                if hours - last > tuning.THRESHOLD_STEP * span:
                    last = hours
                    yield (hours if after else span - hours), after

    def _usable(self) -> Bools:
        return self.release + self.durations.arc_time[self.base.flows[2]] <= self.deadline + TOLERANCE

    def energy(self, period: int, pool: int, time: float, after: bool) -> None:
        """Energetic reasoning: the work that must be done after a time, or before it, fits in what is left.

        A new column counts a route's trips that are beyond that time from one leg on, or up to that leg.
        """
        network, durations, (routes, places, span) = self.network, self.durations, self._members(pool)
        periods, _, arc = self.base.flows
        beyond = self.release >= time if after else self.deadline <= time + 1e-12
        flows = np.flatnonzero(beyond & (periods == period) & self._usable())
        ours = np.isin(self.leg_route, routes)
        arcs = np.intersect1d(arc[flows], durations.legs[ours])
        flows, on_arcs = flows[np.isin(arc[flows], arcs)], np.isin(durations.legs, arcs)
        legs = np.flatnonzero(ours & on_arcs)
        route, counts = self.leg_route[legs], self._new(len(legs))
        done = durations.offset[legs] + durations.arc_time[durations.legs[legs]]
        work = durations.time[route] - durations.offset[legs] if after else done
        room = span - time if after else time
        self._add(np.zeros(1), (0, counts, work / span), (0, self.fleet[period, places], -room / span))
        own, row = np.unique(route, return_inverse=True)
        self._add(np.zeros(len(own)), (row, counts, 1), (np.arange(len(own)), self.trips[period, own], -1))
        one, other = np.nonzero(
            (route[:, None] == route) & (legs[:, None] <= legs if after else legs[:, None] >= legs)
        )
        others = np.flatnonzero(~ours & on_arcs)  # other pools' vehicles may carry them at any time
        self._add(
            np.zeros(len(arcs)),
            (np.searchsorted(arcs, arc[flows]), self.flow[flows], 1),
            (np.arange(len(arcs)), self.hired[period, arcs], -1),
            (np.searchsorted(arcs, durations.legs[legs[other]]), counts[one], -network.capacity[route[one]]),
            (
                np.searchsorted(arcs, durations.legs[others]),
                self.trips[period, self.leg_route[others]],
                -network.capacity[self.leg_route[others]],
            ),
        )

    def _program(self) -> Program:
        base, network, more = self.base, self.network, self.count - sum(self.base.sizes)
        kept = [base.flow_conservation(), base.arc_capacity(), base.fleet_balance(), base.rounding_cuts()]
        matrix = sparse.block_array([blocks for blocks, _, _ in kept], format="csr", dtype=float)
        matrix.resize(matrix.shape[0], self.count)
        row, column, value = map(np.concatenate, zip(*self.entries, strict=True))
        limits = np.concatenate(self.limits)
        added = sparse.csr_array((value.astype(float), (row, column)), (len(limits), self.count))
        cost, upper = np.pad(base.total_cost(), (0, more)), np.full(self.count, np.inf)
        cost[self.fleet[0]], upper[self.fleet[0]] = (
            vehicle_cost(network)[network.depots],
            network.fleet[network.depots],
        )
        upper[self.flow] = base.program.upper[self.flow] * self._usable()
        integer = np.zeros(self.count, bool)
        integer[self.trips] = integer[self.fleet] = True
        return Program(
            cost=cost,
            matrix=sparse.vstack([matrix, added], format="csc"),
            row_lower=np.concatenate([*(least for _, least, _ in kept), np.full(len(limits), -np.inf)]),
            row_upper=np.concatenate([*(most for _, _, most in kept), limits]),
            lower=np.zeros(self.count),
            upper=upper,
            integer=integer,
        )


def _solved(program: Program, nodes: int, seconds: float) -> Result:
    """A solver's failure costs only this bound, since there is always another."""
    try:
        result = solve_program(
            program, gap=tuning.SOLVER_GAP, node_limit=nodes, seconds=seconds, heuristics=False
        )
    except SolveError:
        return Result(None, None, "work limit")
    return Result(None, None, "work limit") if result.status == "infeasible" else result
