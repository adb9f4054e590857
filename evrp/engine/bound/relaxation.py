"""The linear relaxation of (1)-(11) on paths, grown round by round with cheaper paths and broken cuts."""

from dataclasses import replace

import numpy as np
from scipy import sparse

from evrp.engine.bound.cuts import broken_cuts, crossings
from evrp.engine.bound.pdhg import Entries, iterate
from evrp.engine.bound.pools import Cuts, Paths, joined, no_cuts
from evrp.engine.bound.pricing import cheapest_paths
from evrp.engine.bound.proof import Prices, lower_bound, without_profit
from evrp.engine.bound.sets import cluster_sets, fixed_sets
from evrp.engine.fleet import fleet_balance
from evrp.engine.kernel import Array
from evrp.engine.layout import Layout
from evrp.engine.ramp import between
from evrp.network.graph import GATEWAY, Network

_ITERATIONS = 70  # in a round
_ORDERS_PRICED, _LEAST_SHARE = 4000, 0.2  # how many of a period's orders may get a new path in a round
_PATIENCE = 2  # rounds that an unused path or cut is kept
# First and last values. Early prices are rough: they move slowly, and only a large saving earns a new path.
_PRICE_PACE = 0.008, 0.2
_LEAST_SAVING = 0.02, 0.001


class Relaxation:
    """Columns: paths, vehicles by (period, route), idle vehicles by (period, depot).

    Rows: capacity by (period, arc), fleet balance by (period, depot), cuts.
    """

    def __init__(self, network: Network, net: Layout, cyclic: bool) -> None:
        self.network, self.net = network, net
        self.cuts = no_cuts()
        self.sets = fixed_sets(network, net)
        periods, depots = network.periods, network.depots
        self.slots = periods * len(net.tail)
        self.drives = sparse.kron(sparse.eye_array(periods), network.legs.T, format="csr")
        self.fleet_rows, self.fleet_limit = fleet_balance(network, cyclic)
        self.drives.resize((self.slots, self.fleet_rows.shape[1]))
        idle = np.zeros(periods * len(depots))
        self.vehicle_cost = np.concatenate([np.tile(net.cost, periods), idle])
        self.seats = self.drives @ sparse.diags_array(np.concatenate([np.tile(net.capacity, periods), idle]))
        self.values = np.zeros(len(self.vehicle_cost))
        tilt = 1 + 0.7 * np.sign(net.tier[net.head] - net.tier[net.tail])  # the way out pays for the way back
        self.row_price = np.concatenate([np.tile(net.fair * tilt, periods), np.zeros(len(self.fleet_limit))])
        self.bound, self.estimate = 0.0, np.inf  # the estimate of the optimum is no bound
        self.fleet_scale = (10 if cyclic else 2) * net.room.max()  # in a cycle every fleet row binds
        self.random = np.random.default_rng(0)
        # The first paths are plain ones: between gateways, then down the tiers.
        plain = (net.tier[net.head] > net.tier[net.tail]) | (net.tier[net.tail] == GATEWAY)
        toll = np.tile(np.where(plain, tilt, 2) * net.fair + 1e-9, (periods, 1))
        self.paths = cheapest_paths(network, net, toll, self.cuts, np.full(len(network.demand), np.inf))[1]
        self.paths.flow[:] = network.demand[self.paths.order]
        load = self.paths.flow @ self._path_columns()[0]
        self.vehicles[:] = self._by_first_arc(load[: self.slots]) / net.capacity

    @property
    def vehicles(self) -> Array:
        """By (period, route)."""
        shape = self.network.periods, len(self.net.cost)
        return self.values[: shape[0] * shape[1]].reshape(shape)

    @property
    def prices(self) -> Prices:
        network = self.network
        fleet = self.row_price[self.slots :].reshape(-1, len(network.depots))
        vehicle = np.zeros((network.periods + 1, len(network.hub)))
        vehicle[: len(fleet), network.depots] = fleet
        # With free arcs a path search would wander among countless ties.
        arc = np.maximum(self.row_price[: self.slots], 1e-6 * self.net.fair.mean())
        return Prices(arc.reshape(network.periods, -1), self.cuts, vehicle)

    def advance(self, done: float, cutting: bool, careful: bool) -> None:
        """One round: add broken cuts, iterate, add cheaper paths, and raise `bound` if the prices allow.

        `done` goes from 0 to 1 over the rounds. A careful round also tries prices at which no route profits.
        """
        if cutting:
            self._add_cuts()
        lines, path_cost = self._path_columns()
        self._iterate(lines, path_cost, between(_PRICE_PACE, done))
        paths, cuts = self.paths, self.cuts

        def cheapest_known(prices: Prices) -> Array:
            row_price = np.concatenate(
                [prices.arc.ravel(), np.zeros(len(self.fleet_limit)), prices.cuts.price]
            )
            return np.minimum.reduceat(path_cost + lines @ row_price, self._paths_at()[:-1])

        if careful:
            safe = without_profit(self.network, self.prices)
            self._price(safe, cheapest_known(safe))
        # A toll on each arc keeps early paths short, and a sample keeps orders from crowding one shortcut.
        prices = self.prices
        prices = replace(prices, arc=prices.arc + self.net.fair.mean() * max(1 - done / 0.8, 0) ** 2)
        orders = len(self.network.demand)
        share = max(_ORDERS_PRICED * self.network.periods / orders, _LEAST_SHARE)
        ceiling = cheapest_known(prices) * (self.random.random(orders) < share)
        paths.idle[:] = np.where(paths.flow > 0, 0, paths.idle + 1)
        cuts.idle[:] = np.where(cuts.price > 0, 0, cuts.idle + 1)
        self.paths = paths.take(np.flatnonzero(paths.idle <= _PATIENCE))
        self.cuts = cuts.take(np.flatnonzero(cuts.idle <= _PATIENCE))
        self._add_paths(prices, ceiling, between(_LEAST_SAVING, done))

    def _price(self, prices: Prices, ceiling: Array) -> tuple[Array, Paths]:
        least, cheaper = cheapest_paths(self.network, self.net, prices.arc, prices.cuts, ceiling)
        self.bound = max(self.bound, lower_bound(self.network, prices, least))
        return least, cheaper

    def _add_paths(self, prices: Prices, ceiling: Array, least_saving: float) -> None:
        least, new = self._price(prices, ceiling)
        new = new.take(np.flatnonzero(least[new.order] <= ceiling[new.order] * (1 - least_saving)))
        paths = Paths(*joined(self.paths, new))
        self.paths = paths.take(np.argsort(paths.order, kind="stable"))

    def _paths_at(self) -> Array:
        return np.searchsorted(self.paths.order, np.arange(len(self.network.demand) + 1))

    def _by_first_arc(self, amount: Array) -> Array:
        """An amount on each (period, arc), spread evenly over the routes that begin with the arc."""
        each = amount.reshape(self.network.periods, -1) / np.maximum(np.diff(self.net.family_at), 1)
        return each[:, self.net.first_arc]

    def _add_cuts(self) -> None:
        network, net, paths = self.network, self.net, self.paths
        driven = (self.drives @ self.values).reshape(network.periods, -1)
        sizes = np.diff(paths.links_at)
        slot = np.repeat(network.demand_period[paths.order], sizes) * len(net.tail) + paths.links // 2
        hired = np.bincount(slot, np.repeat(paths.flow, sizes) * (paths.links % 2), self.slots)
        for sets in (self.sets, cluster_sets(net, driven + hired.reshape(driven.shape))):
            self.cuts = Cuts(*joined(self.cuts, broken_cuts(network, net, paths, driven, sets)))
        self.cuts = self.cuts.take(np.sort(np.unique(self.cuts.key, return_index=True)[1]))

    def _path_columns(self) -> tuple[sparse.csr_array, Array]:
        """The paths' coefficients, a path to a line, and their on-demand costs."""
        paths, cuts, count = self.paths, self.cuts, len(self.paths.order)
        path = np.repeat(np.arange(count), np.diff(paths.links_at))
        arc, rides = paths.links // 2, paths.links % 2 == 0
        cost = np.bincount(path[~rides], self.net.on_demand[arc[~rides]], count)
        slot = self.network.demand_period[paths.order[path]] * len(self.net.tail) + arc
        cut, cut_path = crossings(paths, self._paths_at(), cuts, len(self.net.tail))
        lines = np.concatenate([path[rides], cut_path])
        rows = np.concatenate([slot[rides], len(self.row_price) + cut])
        shape = count, len(self.row_price) + len(cuts.key)
        return sparse.csr_array((np.ones(len(rows)), (lines, rows)), shape), cost

    def _iterate(self, path_lines: sparse.csr_array, path_cost: Array, pace: float) -> None:
        """Improve values and prices."""
        network, net, paths, cuts = self.network, self.net, self.paths, self.cuts
        sizes = np.diff(cuts.arcs_at)
        slot = np.repeat(cuts.period, sizes) * len(net.tail) + cuts.arcs
        on_arcs = sparse.csr_array(
            (np.repeat(-cuts.step, sizes), slot, cuts.arcs_at), (len(sizes), self.slots)
        )
        vehicle_rows = sparse.vstack([-self.seats, self.fleet_rows, on_arcs @ self.drives], format="csr")

        # An order with one path has no choice to make: its load is a constant.
        choices = np.bincount(paths.order, minlength=len(network.demand))
        free = choices[paths.order] > 1
        paths.flow[~free] = network.demand[paths.order[~free]]
        limit = np.concatenate([np.zeros(self.slots), self.fleet_limit, cuts.limit])
        limit -= np.where(free, 0, paths.flow) @ path_lines
        by_column = sparse.vstack([path_lines[free], vehicle_rows.T.tocsr()], format="csr")
        by_row = by_column.T.tocsr()

        # Steps follow each value's and price's own scale, and pass Schur's test, so the iteration converges.
        x = np.concatenate([paths.flow[free], self.values])
        y = np.concatenate([self.row_price, cuts.price])
        x_scale = x + np.concatenate(
            [0.15 * network.demand[paths.order[free]], np.full(len(self.values), 0.3)]
        )
        kin = self._by_first_arc(self.drives @ self.values).ravel()
        x_scale[free.sum() :][: len(kin)] += 0.1 * kin
        x_scale[free.sum() + len(kin) :] = 0.3 * self.values[len(kin) :] + 0.3
        typical = net.fair.mean() + 1e-9
        arc_scale = np.tile(net.fair, network.periods) + 0.3 * typical
        cut_scale = 0.3 * (on_arcs @ arc_scale) / (-cuts.step * sizes) + cuts.price
        y_scale = np.concatenate(
            [arc_scale, np.full(len(self.fleet_limit), self.fleet_scale * typical), cut_scale]
        )
        # Where vehicles are scarce, prices must climb to many times the fair one.
        y_scale[: self.slots] += 3 * np.maximum(self.row_price[: self.slots] - 2 * arc_scale, 0)
        y_scale[self.slots : len(self.row_price)] += 3 * self.row_price[self.slots :]
        x_step = x_scale / (abs(by_column) @ y_scale + 1e-3 * typical)
        y_step = y_scale / (abs(by_row) @ x_scale + 1e-3)
        new_x, new_y = iterate(
            _transposed(by_column),
            _transposed(by_row),
            np.concatenate([path_cost[free], self.vehicle_cost]),
            limit,
            np.concatenate([[0], np.cumsum(choices[choices > 1])]),
            network.demand[choices > 1].astype(float),
            x_step / pace,
            y_step * pace,
            x,
            y,
            _ITERATIONS,
        )
        paths.flow[free], self.values = np.split(new_x, [free.sum()])
        self.row_price, cuts.price[:] = np.split(new_y, [len(self.row_price)])
        broken = (new_y * np.maximum(by_row @ new_x - limit, 0)).sum()
        self.estimate = (path_cost * paths.flow).sum() + (self.vehicle_cost * self.values).sum() + broken


def _transposed(matrix: sparse.csr_array) -> Entries:
    entries = matrix.tocoo()
    return entries.col.astype(np.uint32), entries.row.astype(np.uint32), entries.data.astype(np.float32)
