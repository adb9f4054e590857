"""The two-stage model as a linear program on arcs, and the bound that its prices prove."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy import sparse

from evrp.engine.bound.pdhg import both_ways
from evrp.engine.bound.pools import no_cuts
from evrp.engine.bound.pricing import distances_from
from evrp.engine.bound.proof import Prices, lower_bound, without_profit
from evrp.engine.fleet import fleet_balance
from evrp.engine.kernel import Array
from evrp.engine.layout import Layout
from evrp.engine.lists import spans
from evrp.engine.search.repair import within_fleet
from evrp.engine.tuning import RETURN_SHARE
from evrp.methods.contract import Options
from evrp.methods.start import all_on_demand, shortest_paths
from evrp.model.decisions import Decisions
from evrp.network.graph import Network
from evrp.uncertain import tuning
from evrp.uncertain.flows import cancel_cycles, round_flows
from evrp.uncertain.steps import Point, Problem, iterate


def _single(values: Array) -> Array:
    return np.ascontiguousarray(values, np.float32)


def _reach(values: Array, least: float, lot: float) -> Array:
    """How far each value may have to move: about as far as a count of that many lots varies."""
    reach = np.sqrt(lot * values)
    reach += tuning.LARGE_SCALE * values
    reach += least * lot
    return reach


class Relaxation:
    """Each scenario's containers share one choice of vehicles, or else the `seats` by (period, arc)."""

    def __init__(
        self, scenarios: Sequence[Network], layout: Layout, cyclic: bool = False, seats: Array | None = None
    ) -> None:
        self.network = network = scenarios[0]
        self.layout, self.seats = layout, seats
        self.origins = origins = np.unique(np.concatenate([each.origins for each in scenarios]))
        periods, hubs, arcs, count = network.periods, layout.hubs, layout.arcs, len(scenarios)
        self.due = np.zeros((periods, hubs, len(origins), count))
        flow = np.zeros((periods, arcs, len(origins), count), np.float32)
        for number, each in enumerate(scenarios):
            lane = np.searchsorted(origins, each.origins)
            self.due[each.demand_period, each.demand_destination, lane[each.demand_commodity], number] = (
                each.demand
            )
            flow[..., number][:, :, lane] = all_on_demand(each).flow.transpose(0, 2, 1)
        self.lot = max(float(self.due.sum() / np.count_nonzero(self.due)) / tuning.USUAL_ORDER, 1.0)
        self.into, out_of = (
            sparse.csr_array((np.ones(arcs, np.float32), (end, np.arange(arcs))), (hubs, arcs))
            for end in (layout.head, layout.tail)
        )
        self.touching = self.into + out_of

        # A hub's last part load takes a whole vehicle, or goes on demand: see `Formulation.rounding_cuts`.
        self.size = np.ones(hubs, np.int64)
        np.maximum.at(self.size, layout.head, layout.room)
        full, rest = np.divmod(self.due.sum(axis=2), self.size[:, None])
        if seats is None:
            balance, limit = fleet_balance(network, cyclic)
            self.balance = balance
            driven = (network.legs * network.capacity[:, None]).T, self.into @ network.legs.T
            by_period = sparse.vstack(
                [sparse.kron(sparse.eye_array(periods), part) for part in driven]
            ).tocoo()
            by_period.resize(by_period.shape[0], balance.shape[1])
            supply = sparse.vstack([by_period, -balance], format="coo")
            booked = np.concatenate([np.zeros(by_period.shape[0]), limit])
            cost = np.concatenate([np.tile(layout.cost, periods), np.zeros(periods * len(network.depots))])
        else:
            booked, cost, limit = np.append(seats, np.zeros(periods * hubs)), np.zeros(0), np.zeros(0)
            supply, rest = sparse.coo_array((len(booked), 0)), 0 * rest
        self.supply = both_ways(
            supply.row.astype(np.int64), supply.col.astype(np.int64), supply.data.astype(float)
        )
        self.weights = abs(supply).tocsr()
        self.problem = Problem._make(
            [
                *(periods, hubs, arcs, len(origins), count, layout.handling, layout.tail, layout.head),
                *map(_single, (layout.on_demand, self.due, rest, full + 1)),
                *(booked, cost, 0 * cost, 0 * cost),
            ]
        )
        descent = np.sign(layout.tier[layout.head] - layout.tier[layout.tail])
        price = np.minimum(layout.seat_cost * (1 + RETURN_SHARE * descent), layout.on_demand)
        worth = np.array([distances_from(layout, price, origin) for origin in origins]).T
        worth = np.where(np.isinf(worth), worth[np.isfinite(worth)].max(), worth)
        self.point = Point(
            flow,
            np.zeros((periods, arcs, count), np.float32),
            _single(np.tile(price[:, None], (periods, 1, count))),
            _single(np.tile(worth[:, :, None], (periods, 1, 1, count))),
            np.zeros(rest.shape, np.float32),
            0 * cost,
            np.zeros(len(limit)),
        )
        if seats is None:
            siblings = np.maximum(np.diff(layout.siblings_at), 1)
            self.vehicles[:] = (flow.sum(axis=2).mean(axis=2) / siblings)[
                :, layout.first_arc
            ] / layout.capacity

    @property
    def vehicles(self) -> Array:
        """By (period, route)."""
        shape = self.network.periods, len(self.layout.cost)
        return self.point.vehicles[: shape[0] * shape[1]].reshape(shape)

    def advance(self, pace: float) -> None:
        """One round of iterations. `pace` is the step of prices against that of flows."""
        iterate(self.problem, self.supply, self._steps(pace), self.point, tuning.ITERATIONS)

    @cached_property
    def _price_scales(self) -> tuple[Array, Array, Array, Array, float]:
        """Those of a seat, a container and a cut; their sum for a flow; and that of a typical seat."""
        seat, usual = self.layout.seat_cost, self.layout.on_demand / tuning.USUAL_MARKUP
        if self.seats is None:  # prices then answer to the cost of vehicles too
            usual = np.sqrt(seat * np.minimum(usual, tuning.MOST_MARKUP * seat))
        typical = usual.mean() or 1.0
        price = np.tile(usual + tuning.PRICE_SCALE * typical, (self.network.periods, 1))
        worth = (price @ self.touching.T) / np.maximum(self.touching.sum(axis=1), 1)
        return price, worth, tuning.CUT_SCALE * worth, price + worth @ self.touching, typical

    def _steps(self, pace: float) -> Point:
        """Steps follow how far each value and price may have to move, and pass Schur's test."""
        layout, point, problem = self.layout, self.point, self.problem
        periods, slots, cut = problem.periods, problem.periods * layout.arcs, problem.rest > 0
        price, worth, cut_price, around, typical = self._price_scales
        fleet_price = layout.room.max() * typical + point.fleet_price
        hired = _reach(point.hired.mean(axis=2), tuning.FLOW_SCALE, self.lot)
        hired *= cut[:, layout.head].any(axis=2) & self.network.carries
        vehicles = _reach(point.vehicles, tuning.VEHICLE_SCALE, self.lot)

        supply = self.weights @ vehicles
        seats, visits, fleet = np.split(supply, [slots, slots + periods * layout.hubs])
        flows = _reach(point.flow, tuning.FLOW_SCALE, self.lot)
        through = np.array([self.touching @ flow.reshape(layout.arcs, -1) for flow in flows]) + 1e-3
        worth_step = (_single(pace * worth)[:, :, None] / through).reshape(point.worth.shape)
        worth_step[:, self.origins, np.arange(len(self.origins))] = 0
        load = np.einsum("taks->tas", flows)
        load += _single(hired + seats.reshape(periods, -1))[:, :, None]
        counted = problem.rest * visits.reshape(periods, -1, 1) + (hired @ self.into.T)[:, :, None] + 1e-3
        rows = np.concatenate([price, cut_price * problem.rest.mean(axis=2), fleet_price], axis=None)
        return Point(
            flow=_single(self.network.carries / pace / around)[:, :, None, None] * flows,
            hired=_single(hired / pace / (price + cut_price[:, layout.head])),
            price=_single(pace * price)[:, :, None] / load,
            worth=_single(worth_step),
            cut_price=_single(cut * pace * cut_price[:, :, None] / counted),
            vehicles=vehicles / pace / (rows @ self.weights + 1e-3),
            fleet_price=pace * fleet_price / (fleet + 1e-3),
        )

    def draw_to_whole(self, pull: float) -> None:
        """Fine each route for leaving the nearest whole number: `pull` times its cost, less if it is far.

        A part vehicle that resists a firm pull is needed, so the `turn` from down to up falls as it grows.
        """
        problem, count = self.problem, self.vehicles.size
        rent = tuning.RENT * (self.point.fleet_price @ self.balance).clip(0)
        vehicles, cost = (
            self.point.vehicles[:count],
            np.maximum(problem.cost + rent, tuning.LEAST_PULL)[:count],
        )
        turn = 0.5 - (0.5 - tuning.TURN) * pull / tuning.PULL[1]
        part = vehicles % 1
        problem.whole[:count] = np.floor(vehicles) + (part > turn)
        doubt = np.minimum(part / turn, (1 - part) / (1 - turn))
        problem.pull[:count] = pull * cost * (1 - tuning.DOUBT * doubt)

    def whole_vehicles(self, options: Options, turn: float) -> Array:
        """By (period, route): rounded up from a part of `turn`, then made to keep the fleet rules."""
        load = np.ceil(self.point.flow.sum(axis=2).max(axis=2) - 0.01).astype(np.int64)
        plan = Decisions(np.ceil(self.vehicles - turn).astype(np.int64), load[:, None])
        network, fleet = self.network, plan.fleet(self.network)
        leaving = np.array([np.bincount(network.start, row, self.layout.hubs) for row in plan.vehicles])
        if (leaving > fleet[:-1]).any() or (options.cyclic and (fleet[-1] != network.fleet).any()):
            plan = within_fleet(network, self.layout, plan, options.cyclic, options.solver)
        return plan.vehicles

    def whole_flows(self, period: int, scenario: int, seats: Array) -> Array:
        """Flows by (origin, arc) that meet a demand, near the fractional ones and cheap on these seats."""
        layout, point = self.layout, self.point
        due, left, worth = (
            np.array(part[period, :, :, scenario].T, kind, order="C")
            for part, kind in ((self.due, np.int64), (point.flow, float), (point.worth, float))
        )
        flow = round_flows(layout, self.origins, due, left, self._fallback)
        spare, least = seats - flow.sum(axis=0), tuning.LEAST_PRICE * layout.seat_cost.mean()
        for trust in tuning.TRUST:
            price = np.minimum(
                trust * point.price[period, :, scenario].astype(float) + least, layout.on_demand
            )
            cancel_cycles(layout, flow, spare, price, worth * trust)
        return flow

    @cached_property
    def _fallback(self) -> Array:
        """By (origin, hub), the last arc of a cheapest path."""
        before = shortest_paths(self.network, self.layout.on_demand, self.origins)[1].astype(np.int64)
        hubs = np.arange(before.size) % self.layout.hubs
        return self.network.arc_between(before.ravel(), hubs).reshape(before.shape)

    def bound(self) -> float:
        """On the mean cost over the scenarios, or with given seats on all but the vehicles' cost.

        It is the engine's proof. A container pays its scenario's prices, and a vehicle earns their mean.
        """
        network, layout, problem = self.network, self.layout, self.problem
        price = np.minimum(self.point.price, layout.on_demand[:, None])
        if self.seats is not None:
            # One arc that is a little too cheap would draw every path, so none is left below what it adds.
            added = (self.point.worth[:, layout.head] - self.point.worth[:, layout.tail]).max(axis=2)
            price = np.clip(
                network.carries[:, None] * (added - layout.handling), price, layout.on_demand[:, None]
            )
            return self._containers(price) - float((price.mean(axis=2) * self.seats).sum())
        # A cut is priced here only as far as hiring stays no cheaper than riding.
        cut_price = np.minimum(self.point.cut_price, self._least_into(layout.on_demand)[:, None])
        price = np.minimum(price, layout.on_demand[:, None] - cut_price[:, layout.head])
        earned = (cut_price * problem.rest).mean(axis=2)
        period, hub = np.nonzero(earned)
        at, entries = spans(layout.in_at, hub)
        one = np.ones(len(hub), np.int64)  # each visit earns its hub's mean, as in a cut whose part load is 1
        visits = no_cuts()._replace(key=one, period=period, size=self.size[hub], rest=one, limit=0 * one)
        visits = visits._replace(price=earned[period, hub], arcs_at=at, arcs=layout.in_arcs[entries])
        vehicle = np.zeros((network.periods + 1, layout.hubs))
        fleet = self.point.fleet_price.reshape(-1, len(network.depots))
        vehicle[: len(fleet), network.depots] = fleet
        mean = Prices(price.mean(axis=2), visits, vehicle)
        lowered = without_profit(network, mean)
        price *= np.divide(lowered.arc, mean.arc, out=0 * mean.arc, where=mean.arc > 0)[:, :, None]
        cut_price[period, hub] *= (lowered.cuts.price / visits.price)[:, None]
        due = self.due.sum(axis=2)
        rest = due % self.size[:, None]
        cuts = (cut_price * rest * (due // self.size[:, None] + 1)).sum() / problem.scenarios
        nothing = replace(network, demand=np.zeros(0, np.int64))
        return self._containers(price) + float(cuts) + lower_bound(nothing, lowered, np.zeros(0))

    def _least_into(self, by_arc: Array) -> Array:
        least = np.full(self.layout.hubs, by_arc.max())
        np.minimum.at(least, self.layout.head, by_arc)
        return least

    def _containers(self, price: Array) -> float:
        """What they pay on average, each on its cheapest path."""
        total = 0.0
        for period, origin, scenario in np.argwhere(self.due.any(axis=1)):
            due = self.due[period, :, origin, scenario]
            least = distances_from(self.layout, price[period, :, scenario], self.origins[origin])
            total += (due[due > 0] * (least[due > 0] - self.layout.handling)).sum()
        return float(total / self.problem.scenarios)
