"""The relaxation as a linear program over the paths and cuts in hand.

Columns: vehicles by (period, route), idle vehicles by (period, depot), their subtotals, then paths.
Rows: capacity by (period, arc), fleet balance by (period, depot), then cuts.
"""

from typing import NamedTuple

import numpy as np

from evrp.engine import tuning
from evrp.engine.bound.cuts import crossings
from evrp.engine.bound.pdhg import Problem, add_product, both_ways, iterate
from evrp.engine.bound.pools import Cuts, Paths, credit
from evrp.engine.crew import Crew
from evrp.engine.kernel import Array, kernel
from evrp.engine.layout import Layout
from evrp.engine.lists import grouped, offsets, owners, spans
from evrp.model.fleet import fleet_balance
from evrp.network.graph import Network


class PathColumns(NamedTuple):
    """Each path's cost in on-demand transport and passages, and the rows in which it has a 1."""

    cost: Array
    path: Array
    row: Array


@kernel
def _rides(layout: Layout, paths: Paths, period: Array) -> tuple[Array, Array, Array]:
    """Each path's cost, and the pairs of a path and a (period, arc) on which it rides a vehicle."""
    cost, count = np.zeros(len(paths.order)), 0
    path_of, slot_of = np.empty(len(paths.links), np.int32), np.empty(len(paths.links), np.int32)
    for path in range(len(cost)):
        for link in paths.links[paths.links_at[path] : paths.links_at[path + 1]]:
            if link & 1:
                cost[path] += layout.on_demand[link >> 1]
            else:
                path_of[count], slot_of[count] = path, period[paths.order[path]] * layout.arcs + (link >> 1)
                count += 1
        cost[path] += layout.handling * (paths.links_at[path + 1] - paths.links_at[path])
    return cost, path_of[:count], slot_of[:count]


@kernel
def path_prices(paths: PathColumns, row_price: Array) -> Array:
    """What each path costs at these prices."""
    price = np.zeros(len(paths.cost))
    for entry in range(len(paths.row)):
        price[paths.path[entry]] += row_price[paths.row[entry]]
    return paths.cost + price


@kernel
def _with_paths(
    row: Array, column: Array, value: Array, paths: PathColumns, column_of: Array, flow: Array, limit: Array
) -> tuple[Array, Array, Array]:
    """Entries of the matrix, followed by the paths'. A path with no column takes its flow off the `limit`."""
    count, most = len(row), len(row) + len(paths.row)
    rows, columns, values = np.empty(most, np.int32), np.empty(most, np.int32), np.ones(most, np.float32)
    for entry in range(count):
        rows[entry], columns[entry], values[entry] = row[entry], column[entry], value[entry]
    for entry in range(len(paths.row)):
        path = paths.path[entry]
        if column_of[path] < 0:
            limit[paths.row[entry]] -= flow[path]
        else:
            rows[count], columns[count] = paths.row[entry], column_of[path]
            count += 1
    return rows[:count], columns[:count], values[:count]


class Master:
    """`values` are the two kinds of vehicle column, and `row_price` the prices of all rows but the cuts."""

    def __init__(self, network: Network, layout: Layout, cyclic: bool, crew: Crew) -> None:
        self.network, self.layout, self.crew = network, layout, crew
        periods, routes = network.periods, len(layout.cost)
        self.slots = periods * layout.arcs
        balance, self.fleet_limit = fleet_balance(network, cyclic)
        self.values, self.row_price = np.zeros(balance.shape[1]), np.zeros(self.slots + balance.shape[0])
        self.cost = np.concatenate([np.tile(layout.cost, periods), np.zeros(periods * len(network.depots))])
        # No seat is worth more than hiring, and no vehicle more than all that it could save. Prices that
        # go far beyond these could feed on each other without end.
        saved = periods * (layout.capacity * (network.legs @ layout.on_demand) + layout.cost).max(initial=0)
        seats, fleet = (
            np.tile(tuning.OVERSHOOT * layout.on_demand, periods),
            np.full(balance.shape[0], saved * layout.hubs),
        )
        self.highest_price = np.concatenate([seats, fleet])
        self.fleet_scale = tuning.FLEET_PRICE_SCALE[cyclic] * layout.room.max()

        # One subtotal for the trips of each size of vehicle over each arc in each period.
        period, route = np.arange(periods)[:, None], owners(layout.legs_at)
        sizes, kind = np.unique(layout.capacity, return_inverse=True)
        slot = period * layout.arcs + layout.legs
        trips, trips_of = np.unique((slot * len(sizes) + kind[route]).ravel(), return_inverse=True)
        self.trip_slot, self.trip_size = trips // max(len(sizes), 1), sizes[trips % max(len(sizes), 1)]
        self.trips_at = grouped(self.trip_slot, self.slots)[0]
        # And one for the vehicles that go from each depot to each in a period, idle ones included.
        pairs = (layout.start, layout.end), (network.depots, network.depots)
        keys = np.concatenate([((period * layout.hubs + a) * layout.hubs + b).ravel() for a, b in pairs])
        _, example, move_of = np.unique(keys, return_index=True, return_inverse=True)
        self.first_trip = len(self.values)
        first_move = self.first_trip + len(trips)
        self.first_path = first_move + len(example)
        subtotal = np.concatenate([self.first_trip + trips_of, first_move + move_of])
        column = np.concatenate([(period * routes + route).ravel(), np.arange(len(keys))])
        self.subtotals = both_ways(subtotal, column, np.ones(len(column)), crew)
        moves = balance.tocsc()[:, example].tocoo()
        self.fixed_entries = (
            np.concatenate([self.trip_slot, self.slots + moves.row]),
            np.concatenate([self.first_trip + np.arange(len(trips)), first_move + moves.col]),
            np.concatenate([-self.trip_size, moves.data], dtype=float),
        )

    @property
    def vehicles(self) -> Array:
        """By (period, route)."""
        shape = self.network.periods, len(self.layout.cost)
        return self.values[: shape[0] * shape[1]].reshape(shape)

    def trips(self) -> Array:
        """By (period, arc)."""
        x = self._with_subtotals(np.concatenate([self.values, np.zeros(self.first_path - self.first_trip)]))
        trips = np.bincount(self.trip_slot, x[self.first_trip :][: len(self.trip_slot)], self.slots)
        return trips.astype(float).reshape(self.network.periods, -1)

    def among_siblings(self, amount: Array) -> Array:
        """An amount on each (period, arc), spread evenly over the routes that begin with the arc."""
        return (amount / np.maximum(np.diff(self.layout.siblings_at), 1))[:, self.layout.first_arc]

    def path_columns(self, paths: Paths, cuts: Cuts) -> PathColumns:
        paths_at = offsets(np.bincount(paths.order, minlength=len(self.network.demand)))
        crossed = crossings(paths, paths_at, cuts, self.layout.arcs, self.crew)
        cost, *rides = _rides(self.layout, paths, np.array(self.network.demand_period))
        path = np.concatenate([rides[0], *(path for _, path in crossed)])
        row = np.concatenate([rides[1], *(cut for cut, _ in crossed)])
        row[len(rides[1]) :] += len(self.row_price)
        return PathColumns(cost, path, row)

    def improve(self, paths: Paths, cuts: Cuts, columns: PathColumns, primal_weight: float) -> float:
        """Iterate on values, flows and prices, in place. The result estimates the optimum: it is no bound."""
        demand, count = self.network.demand, len(self.row_price) + len(cuts.key)
        # An order with one path has no choice to make: its load is a constant.
        choices = np.bincount(paths.order, minlength=len(demand))
        free = choices[paths.order] > 1
        paths.flow[~free] = demand[paths.order[~free]]
        limit = np.concatenate([np.zeros(self.slots), self.fleet_limit, cuts.limit])
        column = np.where(free, self.first_path + free.cumsum() - 1, -1)
        vehicles = [
            np.concatenate(part) for part in zip(self.fixed_entries, self._cut_entries(cuts), strict=True)
        ]
        row, column, value = _with_paths(*vehicles, columns, column, paths.flow, limit)
        rows = both_ways(row, column, value, self.crew)

        subtotals = np.zeros(self.first_path - self.first_trip)
        x = np.concatenate([self.values, subtotals, paths.flow[free]])
        y = np.concatenate([self.row_price, cuts.price])
        x_scale = np.concatenate([self._vehicle_scale(), subtotals, paths.flow[free]])
        x_scale[self.first_path :] += tuning.FLOW_SCALE * demand[paths.order[free]]
        y_scale = self._price_scale(cuts)
        # Diagonal preconditioning, weighted by each value's and price's own scale. It keeps
        # |sqrt(y_step) A sqrt(x_step)| <= 1, so the iteration converges (Pock and Chambolle, 2011).
        by_column, by_row = np.full(len(x), 1e-3), np.full(count, 1e-3)
        add_product(rows[1]._replace(value=abs(rows[1].value)), y_scale, by_column)
        add_product(self.subtotals[1], by_column, by_column)
        add_product(rows[0]._replace(value=abs(rows[0].value)), self._with_subtotals(x_scale), by_row)
        problem = Problem(
            cost=np.concatenate([self.cost, subtotals, columns.cost[free]]),
            limit=limit,
            groups_at=self.first_path + offsets(choices[choices > 1]),
            totals=demand[choices > 1].astype(float),
            x_step=x_scale / by_column / primal_weight,
            y_step=y_scale / by_row * primal_weight,
        )
        x, y = iterate(self.subtotals, rows, problem, x, y, self.crew)
        y[: len(self.row_price)] = np.minimum(y[: len(self.row_price)], self.highest_price)
        self.values, paths.flow[free] = x[: self.first_trip], x[self.first_path :]
        self.row_price, cuts.price[:] = y[: len(self.row_price)], y[len(self.row_price) :]
        excess = -limit
        add_product(rows[0], self._with_subtotals(x), excess)
        parts = columns.cost * paths.flow, self.cost * self.values, y * np.maximum(excess, 0)
        return float(sum(part.sum() for part in parts) - self.layout.handling * demand.sum())

    def _with_subtotals(self, x: Array) -> Array:
        x = x.copy()
        add_product(self.subtotals[0], x, x)
        return x

    def _cut_entries(self, cuts: Cuts) -> tuple[Array, Array, Array]:
        cut = owners(cuts.arcs_at)
        at, trip = spans(self.trips_at, cuts.period[cut] * self.layout.arcs + cuts.arcs)
        cut = cut[owners(at)]
        credits = credit(self.trip_size[trip], cuts.size[cut], cuts.rest[cut])
        return len(self.row_price) + cut, self.first_trip + trip, -credits

    def _vehicle_scale(self) -> Array:
        """How far each vehicle column may have to move. A route may take over from its siblings."""
        driving = self.vehicles + tuning.SIBLING_SCALE * self.among_siblings(self.trips())
        idle = tuning.IDLE_SCALE * self.values[driving.size :]
        return np.concatenate([driving.ravel(), idle]) + tuning.VEHICLE_SCALE

    def _price_scale(self, cuts: Cuts) -> Array:
        """How far each price may have to move. Where vehicles are scarce, to many times a seat's cost."""
        seat_cost, climb = self.layout.seat_cost, tuning.PRICE_CLIMB
        typical = seat_cost.mean() or 1.0
        arc = np.tile(seat_cost + tuning.ARC_PRICE_SCALE * typical, self.network.periods)
        cut = np.bincount(owners(cuts.arcs_at), arc[cuts.arcs], len(cuts.key)) / np.diff(cuts.arcs_at)
        arc += climb * np.maximum(self.row_price[: self.slots] - 2 * arc, 0)
        fleet = self.fleet_scale * typical + climb * self.row_price[self.slots :]
        return np.concatenate([arc, fleet, tuning.CUT_PRICE_SCALE * cut + cuts.price])
