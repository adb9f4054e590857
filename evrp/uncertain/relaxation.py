"""The linear relaxation of the two-stage model, with flows on arcs, and its way to whole numbers."""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy import sparse

from evrp.engine.bound.pdhg import both_ways
from evrp.engine.kernel import Array
from evrp.engine.layout import Layout
from evrp.engine.search.repair import within_fleet
from evrp.methods.contract import Options
from evrp.methods.start import shortest_paths
from evrp.model.decisions import Decisions
from evrp.model.fleet import fleet_balance
from evrp.uncertain import tuning
from evrp.uncertain.demands import Demands, summed_by
from evrp.uncertain.flows import first_prices, improve_flows, round_flows
from evrp.uncertain.pdhg import ArcProgram, Iterate, run_round


def _single(values: Array) -> Array:
    return np.ascontiguousarray(values, np.float32)


def _scale(values: Array, least: float, lot: float) -> Array:
    """How far each value may have to move: about the standard deviation of a Poisson count of lots."""
    scale = np.sqrt(lot * values)
    scale += tuning.RELATIVE_SCALE * values
    scale += least * lot
    return scale


class TwoStageRelaxation:
    """Each scenario's containers share one choice of vehicles, or else the given `seats` by (period, arc).

    A hub's last part load takes a whole vehicle, or goes on demand: see `Formulation.rounding_cuts`.
    `crossing` has the arcs of each such cut, and `size` the largest capacity that drives any of them.
    """

    def __init__(
        self, demands: Demands, layout: Layout, cyclic: bool = False, seats: Array | None = None
    ) -> None:
        self.network = network = demands.network
        self.layout, self.seats, self.weights = layout, seats, demands.weights
        periods, hubs, arcs, count = network.periods, layout.hubs, layout.arcs, len(demands)
        commodities, direction = len(network.roots), network.inbound.astype(np.int64)
        self.permitted = network.permitted[direction]  # by (commodity, arc)
        self.due = np.zeros((periods, hubs, commodities, count))
        rows, plain = demands.table.tocoo(), demands.plain_flows().tocoo()
        place = network.demand_period, network.demand_leaf, network.demand_commodity
        self.due[(*(column[rows.col] for column in place), rows.row)] = rows.data
        flow = np.zeros((periods, arcs, commodities, count), np.float32)
        period, commodity, arc = np.unravel_index(plain.col, (periods, commodities, arcs))
        flow[period, arc, commodity, plain.row] = plain.data
        self.lot = max(float(rows.data.mean()) / tuning.LOT, 1.0)

        ends, cuts = np.concatenate([layout.head, hubs + layout.tail]), (1 + direction.max()) * hubs
        both = np.ones(2 * arcs, np.float32), (ends, np.tile(np.arange(arcs), 2))
        self.crossing = sparse.csr_array(both, (2 * hubs, arcs))[:cuts]
        self.touching = sparse.csr_array((both[0], (ends % hubs, both[1][1])), (hubs, arcs))
        size = np.ones(2 * hubs, np.int64)
        np.maximum.at(size, ends, np.tile(layout.room, 2))
        self.size = size[:cuts]
        self.rest, self.loads = np.zeros((2, periods, cuts, count))
        if seats is None:
            self.rest[:], self.loads[:] = (
                part.T.toarray().reshape(self.rest.shape) for part in self.part_loads(demands)
            )
            supply, booked, cost, fleet_rows = self._first_stage(cyclic)
        else:
            booked, cost, fleet_rows = np.append(seats, np.zeros(periods * cuts)), np.zeros(0), 0
            supply = sparse.coo_array((len(booked), 0))
        self.supply = both_ways(
            supply.row.astype(np.int64), supply.col.astype(np.int64), supply.data.astype(float)
        )
        self.magnitudes = abs(supply).tocsr()
        inflow = self.due * (1 - 2 * direction)[:, None]
        self.program = ArcProgram._make(
            [
                *(
                    periods,
                    hubs,
                    int(cuts),
                    arcs,
                    commodities,
                    count,
                    layout.handling,
                    layout.tail,
                    layout.head,
                ),
                *map(_single, (layout.on_demand, self.weights, inflow, self.rest, self.loads)),
                *(booked, cost, 0 * cost, 0 * cost),
            ]
        )
        price, potential = first_prices(network, layout)
        self.point = Iterate(
            flow=flow,
            hired=np.zeros((periods, arcs, count), np.float32),
            price=_single(np.tile(price[:, None], (periods, 1, count))),
            potential=_single(np.tile(potential.T[:, :, None], (periods, 1, 1, count))),
            cut_price=np.zeros(self.rest.shape, np.float32),
            vehicles=0 * cost,
            fleet_price=np.zeros(fleet_rows),
        )
        if seats is None:  # each arc's expected load is shared among the routes that begin with it
            load = self.expected(flow.sum(axis=2)) / np.maximum(np.diff(layout.siblings_at), 1)
            self.vehicles[:] = load[:, layout.first_arc] / layout.capacity

    def part_loads(self, demands: Demands) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Each cut's last part load and its number of loads, by scenario and (period, cut)."""
        network, cuts = demands.network, len(self.size)
        cut = network.demand_leaf + self.layout.hubs * network.demand_inbound
        has = cut < cuts  # a sample may lack the pickups of the scenarios that it stands for
        due: sparse.csr_array = summed_by(
            demands.table[:, has], (network.demand_period * cuts + cut)[has], network.periods * cuts
        )
        full, rest = np.divmod(due.data, self.size[due.indices % cuts])
        rests, loads = (
            sparse.csr_array((part, due.indices, due.indptr), due.shape) for part in (rest, full + 1)
        )
        return rests, loads

    def _first_stage(self, cyclic: bool) -> tuple[sparse.coo_array, Array, Array, int]:
        """The supply of each vehicle column, that of none, the columns' costs, and the fleet's rows."""
        network, each_period = self.network, sparse.eye_array(self.network.periods)
        self.balance, limit = fleet_balance(network, cyclic)
        seats, visits = (network.legs * network.capacity[:, None]).T, self.crossing @ network.legs.T
        driven = sparse.vstack([sparse.kron(each_period, part) for part in (seats, visits)]).tocoo()
        driven.resize(driven.shape[0], self.balance.shape[1])
        idle = np.zeros(network.periods * len(network.depots))
        return (
            sparse.vstack([driven, -self.balance], format="coo"),
            np.concatenate([np.zeros(driven.shape[0]), limit]),
            np.concatenate([np.tile(self.layout.cost, network.periods), idle]),
            len(limit),
        )

    def expected(self, values: Array) -> Array:
        """The mean over the last axis, that of the scenarios, by their probabilities."""
        return (values * self.weights.astype(values.dtype)).mean(axis=-1)

    @property
    def vehicles(self) -> Array:
        """By (period, route)."""
        shape = self.network.periods, len(self.layout.cost)
        return self.point.vehicles[: shape[0] * shape[1]].reshape(shape)

    def advance(self, primal_weight: float, stop: Callable[[], bool] = lambda: False) -> bool:
        """One round of iterations. False if `stop` cut it short."""
        return run_round(self.program, self.supply, self._step_sizes(primal_weight), self.point, stop)

    @cached_property
    def _dual_scales(self) -> tuple[Array, Array, Array, Array, float]:
        """Those of a seat price, a potential and a cut price; their sum for a flow; and the mean seat's."""
        seat, usual = self.layout.seat_cost, self.layout.on_demand / tuning.USUAL_MARKUP
        if self.seats is None:  # prices then answer to the cost of vehicles too
            usual = np.sqrt(seat * np.minimum(usual, tuning.MOST_MARKUP * seat))
        typical = usual.mean() or 1.0
        price = np.tile(usual + tuning.PRICE_SCALE * typical, (self.network.periods, 1))
        potential = (price @ self.touching.T) / np.maximum(self.touching.sum(axis=1), 1)
        cut_price = np.tile(tuning.CUT_SCALE * potential, len(self.size) // self.layout.hubs)
        return price, potential, cut_price, price + potential @ self.touching, typical

    def _step_sizes(self, primal_weight: float) -> Iterate:
        """A diagonal preconditioner, after Pock and Chambolle. Every matrix product here is sparse.

        With scales x for the columns of the constraints A and y for their rows, a column's step is
        x / (weight * |A|'y) and a row's is weight * y / |A|x. The scaled matrix then has a norm of at most
        1, which is what the method needs to converge. A flow that is not permitted has a step of 0.
        """
        layout, point, program, weight = self.layout, self.point, self.program, primal_weight
        periods, slots, has_cut = program.periods, program.periods * layout.arcs, program.rest > 0
        price, potential, cut_price, duals_of_flow, typical = self._dual_scales
        fleet_price = layout.room.max() * typical + point.fleet_price
        hired = _scale(point.hired.mean(axis=2), tuning.FLOW_SCALE, self.lot)
        hired *= (has_cut.any(axis=2) @ self.crossing > 0) & self.permitted.any(axis=0)
        vehicles = _scale(point.vehicles, tuning.VEHICLE_SCALE, self.lot)
        flows = _scale(point.flow, tuning.FLOW_SCALE, self.lot)

        seats, visits, fleet = np.split(self.magnitudes @ vehicles, [slots, slots + periods * program.cuts])
        through = np.array([self.touching @ flow.reshape(layout.arcs, -1) for flow in flows]) + 1e-3
        potential_step = (_single(weight * potential)[:, :, None] / through).reshape(point.potential.shape)
        potential_step[:, self.network.roots, np.arange(program.commodities)] = 0  # a root's stays 0
        load = flows[:, :, 0].copy()
        for commodity in range(1, program.commodities):  # several times as fast as a sum over that axis
            load += flows[:, :, commodity]
        load += _single(hired + seats.reshape(periods, -1))[:, :, None]
        counted = program.rest * visits.reshape(periods, -1, 1) + (hired @ self.crossing.T)[:, :, None] + 1e-3
        rows = np.concatenate([price, cut_price * self.expected(program.rest), fleet_price], axis=None)
        flows *= _single(self.permitted.T / weight / duals_of_flow[:, :, None])[:, :, :, None]
        return Iterate(
            flow=flows,
            hired=_single(hired / weight / (price + cut_price @ self.crossing)),
            price=_single(weight * price)[:, :, None] / load,
            potential=_single(potential_step),
            cut_price=_single(has_cut * weight * cut_price[:, :, None] / counted),
            vehicles=vehicles / weight / (rows @ self.magnitudes + 1e-3),
            fleet_price=weight * fleet_price / (fleet + 1e-3),
        )

    def penalise_fractions(self, penalty: float) -> None:
        """Charge each route `penalty` times its cost for each vehicle by which it misses a whole number.

        A fraction that survives a high penalty carries containers that have no other cheap way. So the
        threshold above which the target is the next whole number up falls as the penalty grows.
        """
        program, count = self.program, self.vehicles.size
        scarcity = tuning.FLEET_PRICE_SHARE * (self.point.fleet_price @ self.balance).clip(0)
        cost = np.maximum(program.cost + scarcity, tuning.LEAST_PENALISED_COST)[:count]
        threshold = 0.5 - (0.5 - tuning.LAST_THRESHOLD) * penalty / tuning.PENALTIES[1]
        whole, fraction = np.divmod(self.point.vehicles[:count], 1)
        program.target[:count] = whole + (fraction > threshold)
        nearness = np.minimum(fraction / threshold, (1 - fraction) / (1 - threshold))  # 1 at the threshold
        program.penalty[:count] = penalty * cost * (1 - tuning.TIE_DISCOUNT * nearness)

    def whole_vehicles(self, options: Options, threshold: float) -> Array:
        """By (period, route): rounded up from a fraction of `threshold`, then fitted to the fleet rules."""
        load = np.ceil(self.point.flow.sum(axis=2)[:, :, self.weights > 0].max(axis=2) - 0.01)
        plan = Decisions(np.ceil(self.vehicles - threshold).astype(np.int64), load.astype(np.int64)[:, None])
        network, fleet = self.network, plan.fleet(self.network)
        leaving = np.array([np.bincount(network.start, row, self.layout.hubs) for row in plan.vehicles])
        if (leaving > fleet[:-1]).any() or (options.cyclic and (fleet[-1] != network.fleet).any()):
            plan = within_fleet(network, self.layout, plan, options.cyclic, options.solver)
        return plan.vehicles

    def whole_flows(self, period: int, scenario: int, seats: Array) -> Array:
        """Flows by (commodity, arc) that meet a demand, near the fractional ones and cheap on these seats."""
        network, layout, point = self.network, self.layout, self.point
        due, left, potential = (
            np.array(part[period, :, :, scenario].T, kind, order="C")
            for part, kind in ((self.due, np.int64), (point.flow, float), (point.potential, float))
        )
        flow = round_flows(layout, network.roots, network.inbound.astype(np.int64), due, left, self._fallback)
        price = point.price[period, :, scenario].astype(float)
        improve_flows(layout, network.inbound, flow[None], seats, price, potential)
        return flow

    @cached_property
    def _fallback(self) -> Array:
        """By (commodity, hub): the first arc of a cheapest way between that hub and the root."""
        network = self.network
        nearer = shortest_paths(network, self.layout.on_demand, network.roots, network.inbound)[1]
        hubs, inbound = np.arange(nearer.size) % self.layout.hubs, network.inbound.repeat(self.layout.hubs)
        return network.arc_outward(nearer.ravel().astype(np.int64), hubs, inbound).reshape(nearer.shape)
