"""The second stage in many scenarios, within a time limit if there is one.

Every scenario is routed in full if time allows. Otherwise those that are left are routed quickly, with no
relaxation of their own, and at worst plainly, each container on one fixed path.
Every cost is that of a real routing.
"""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np
from scipy import sparse

from evrp.engine.kernel import Array
from evrp.engine.layout import in_own_units, lay_out
from evrp.methods.contract import Context, Options, share_of
from evrp.model.decisions import Decisions
from evrp.model.formulation import column_count
from evrp.network.graph import Network
from evrp.uncertain import tuning
from evrp.uncertain.demands import Demands, same_demand
from evrp.uncertain.flows import first_prices, improve_flows
from evrp.uncertain.relaxation import TwoStageRelaxation
from evrp.uncertain.routing import reroute, working


@dataclass(frozen=True, eq=False)
class Recourse:
    """What some scenarios cost on one set of services, a row for each."""

    scenario: Array  # their numbers
    costs: Array  # with that of the services
    bounds: Array  # on any routing over those services
    finished: Array  # whether the clock left the routing alone
    hired: sparse.csr_array  # containers on demand by (row, arc), over all the periods

    @classmethod
    def of(cls, number: int, network: Network, plan: Decisions, bound: float, finished: bool) -> Self:
        figures = (np.array([figure]) for figure in (number, plan.cost(network), bound, finished))
        return cls(*figures, sparse.csr_array(plan.on_demand(network).sum(axis=0, keepdims=True)))  # type: ignore[call-arg, arg-type]

    @classmethod
    def best_of(cls, parts: Sequence[Self]) -> Self:
        """One row for each scenario, in order: its finished routing, or else its cheapest."""
        scenario, costs, bounds, finished = (
            np.concatenate([getattr(part, name) for part in parts])
            for name in ("scenario", "costs", "bounds", "finished")
        )
        order = np.lexsort((costs, ~finished, scenario))
        rows = order[np.diff(scenario[order], prepend=-1) > 0]
        hired = sparse.vstack([part.hired for part in parts], format="csr")
        return cls(scenario[rows], costs[rows], bounds[rows], finished[rows], hired[rows])


@dataclass(frozen=True, eq=False)
class _Batch:
    """Scenarios to route in one task, which may run in another process."""

    numbers: Array
    demands: Demands
    vehicles: Array
    options: Options
    seconds_left: Callable[[], float]
    known: tuple[Network, Decisions] | None
    threads: int

    def __str__(self) -> str:
        return f"the batch from scenario number {self.numbers[0] + 1}"

    def route_fully(self) -> Recourse | None:
        rows = []
        for at, number in enumerate(self.numbers):
            if self.seconds_left() <= 0:
                break
            network = self.demands.scenario(at)
            start = self.known[1] if self.known and same_demand(network, self.known[0]) else None
            context = Context(start=start, threads=self.threads, seconds_left=self.seconds_left)
            found = reroute(network, self.vehicles, self.options, context)
            finished = found.status != "time limit"
            rows.append(Recourse.of(number, network, found.decisions, found.lower_bound or 0.0, finished))
        return Recourse.best_of(rows) if rows else None

    def route_quickly(self) -> Recourse | None:
        """Cancel negative cycles in the plain flows, of many small scenarios in one call."""
        network, rows = self.demands.network, []
        if self.seconds_left() <= 0 or not len(network.demand):
            return None
        layout, plain = lay_out(in_own_units(network)[0]), self.demands.plain_flows()
        prices, seats = first_prices(network, layout), _seats(network, self.vehicles)
        lanes, containers = len(network.roots) * layout.arcs, self.demands.table.sum(axis=1)
        size = max(tuning.FLOWS_PER_BLOCK // lanes, 1)
        for block in (slice(first, first + size) for first in range(0, len(self.numbers), size)):
            if self.seconds_left() <= 0:
                break
            loads, in_block = [], plain[block]
            for period in range(network.periods):
                flows = in_block[:, period * lanes : (period + 1) * lanes].toarray()
                flows = flows.reshape(len(flows), -1, layout.arcs)
                if self.seconds_left() > 0:
                    improve_flows(layout, network.inbound, flows, seats[period], *prices)
                loads.append(sparse.csr_array(flows.sum(axis=1)))
            load = sparse.hstack(loads, format="csr")
            rows.append(_priced(network, self.vehicles, self.numbers[block], containers[block], load))
        return Recourse.best_of(rows) if rows else None


def _seats(network: Network, vehicles: Array) -> Array:
    return (vehicles * network.capacity) @ network.legs


def _priced(
    network: Network, vehicles: Array, numbers: Array, containers: Array, load: sparse.csr_array
) -> Recourse:
    """From each scenario's `load` by (period, arc). The only bound is the services' own cost."""
    load = load.tocoo()
    over = np.maximum(load.data - _seats(network, vehicles).ravel()[load.col], 0)
    hired = sparse.csr_array(
        (over, (load.row, load.col % len(network.tail))), (len(numbers), len(network.tail))
    )
    hired.eliminate_zeros()
    booked = np.full(len(numbers), (vehicles.sum(axis=0) * network.route_cost).sum())
    costs = booked + hired @ network.on_demand_cost + network.handling_cost * (load.sum(axis=1) - containers)
    return Recourse(numbers, costs, booked, costs == booked, hired)


def route_plainly(demands: Demands, vehicles: Array) -> Recourse:
    """Every scenario at once, with no compiled code, in a time that is in proportion to their rows."""
    load, containers = demands.plain_flows(by_commodity=False), demands.table.sum(axis=1)
    return _priced(demands.network, vehicles, np.arange(len(demands)), containers, load)


def _seconds_until(moment: float) -> float:
    return moment - time.time()


def route_scenarios(
    demands: Demands,
    vehicles: Array,
    options: Options,
    context: Context,
    workers: int = 0,
    known: tuple[Network, Decisions] | None = None,
    fractional: TwoStageRelaxation | None = None,
) -> Recourse:
    """Each scenario's routing on these vehicles, as `reroute` gives it if there is time.

    workers: how many processes stand behind `context.map`. With 0, the work is done here, on threads.
    known: a demand and a routing of it, from which a scenario with that same demand starts.
    fractional: a solved relaxation of these scenarios. Rounding its flows is quickest for a large one.
    """
    parts: list[Recourse] = []
    finished = np.zeros(len(demands), bool)
    large = column_count(demands.network) >= tuning.LARGE_COLUMNS
    threaded = context.threads if large else 1

    def keep(part: Recourse | None) -> None:
        if part is not None:
            parts.append(part)
            finished[part.scenario[part.finished]] = True
            context.notice(f"{finished.sum():,} of {len(demands):,} scenarios routed")

    def attempt(route: Callable[[_Batch], Recourse | None], share: float, batches: int) -> None:
        waiting, left = np.flatnonzero(~finished), share_of(context.seconds_left, share)
        if not len(waiting) or left() <= 0:
            return
        left = partial(_seconds_until, time.time() + left()) if workers else left
        threads = threaded if len(waiting) == 1 and not workers else 1
        tasks = [
            _Batch(numbers, demands.take(numbers), vehicles, options, left, known, threads)
            for numbers in np.array_split(waiting, min(len(waiting), batches * (workers or threaded)))
        ]
        if workers:
            for part in context.map(route, tasks):
                keep(part)
        else:
            crew.run(lambda task: keep(route(task)), tasks)

    def round_fractions(number: int) -> None:
        assert fractional
        if context.seconds_left() > 0:
            network, seats = demands.scenario(number), _seats(fractional.network, vehicles)
            flow = np.array([fractional.whole_flows(period, number, row) for period, row in enumerate(seats)])
            booked = float((vehicles * network.route_cost).sum())
            keep(Recourse.of(number, network, Decisions(vehicles, flow), booked, False))

    with working(replace(context, threads=threaded)) as (context, crew):
        attempt(_Batch.route_fully, tuning.FULL_ROUTING_SHARE, tuning.BATCHES_PER_WORKER)
        if not finished.all():
            parts.append(route_plainly(demands, vehicles))
            if fractional and large:
                crew.run(round_fractions, np.flatnonzero(~finished).tolist())
            else:
                attempt(_Batch.route_quickly, 1.0, 1)
            attempt(_Batch.route_fully, 1.0, 1)
    return Recourse.best_of(parts)
