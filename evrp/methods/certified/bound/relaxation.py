"""The linear relaxation of (1)-(11) on paths, grown round by round with cheaper paths and broken cuts."""

import numpy as np
from scipy import sparse

from evrp.methods.certified.bound.cuts import broken_cuts
from evrp.methods.certified.bound.pdhg import Matrix, iterate
from evrp.methods.certified.bound.pools import Cuts, Paths, joined, no_cuts, no_paths
from evrp.methods.certified.bound.pricing import cheapest_paths
from evrp.methods.certified.bound.proof import Prices, lower_bound, without_profit
from evrp.methods.certified.bound.sets import cluster_sets, fixed_sets
from evrp.methods.certified.fleet import fleet_balance
from evrp.methods.certified.kernel import Array, kernel
from evrp.methods.certified.layout import Layout
from evrp.network.graph import Network

import os, json
P = dict(tilt=.7, pat=1, cpat=2, sy=.3, sz=.3, w=1., adapt=0, wy=1., wf=1., wc=1., om=.1) | json.loads(os.environ.get("P", "{}"))


class Relaxation:
    """Columns: paths, vehicles by (period, route), idle vehicles by (period, depot).

    Rows: capacity by (period, arc), fleet balance by (period, depot), cuts.
    """

    def __init__(self, network: Network, net: Layout, cyclic: bool) -> None:
        self.network, self.net = network, net
        self.paths, self.cuts = no_paths(), no_cuts()
        self.sets = fixed_sets(network, net)
        periods, depots = network.periods, network.depots
        self.slots = periods * len(net.tail)
        self.drives = sparse.kron(sparse.eye_array(periods), network.legs.T, format="csr")
        self.fleet_rows, self.fleet_limit = fleet_balance(network, cyclic)
        self.columns = self.fleet_rows.shape[1]
        self.drives.resize((self.slots, self.columns))
        idle = np.zeros(periods * len(depots))
        self.vehicle_cost = np.concatenate([np.tile(net.cost, periods), idle])
        self.seats = self.drives @ sparse.diags_array(np.concatenate([np.tile(net.capacity, periods), idle]))
        self.values = np.zeros(self.columns)
        self.row_price = np.concatenate([np.tile(net.fair * (1 + P.get('tilt', 0) * np.sign(net.tier[net.head] - net.tier[net.tail])), periods), np.zeros(len(self.fleet_limit))])
        self.weight = P["om"]
        self.bound = 0.0
        self.work = 0
        self._add_paths(np.full(len(network.demand), np.inf))
        self.paths.flow[:] = network.demand[self.paths.order]
        # Begin with each arc's load spread over the routes that begin with it.
        load = (self.paths.flow @ self._path_columns()[0])[: self.slots].reshape(periods, -1)
        self.vehicles[:] = (load / np.maximum(np.diff(net.family_at), 1))[:, net.first_arc] / net.capacity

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
        return Prices(self.row_price[: self.slots].reshape(network.periods, -1), self.cuts, vehicle)

    def advance(self, iterations: int, cutting: bool) -> None:
        """One round: add broken cuts, iterate, add cheaper paths, and raise `bound` if the prices allow."""
        if cutting:
            self._add_cuts()
        path_price = self._iterate(iterations)
        ceiling = np.full(len(self.network.demand), np.inf)
        np.minimum.at(ceiling, self.paths.order, path_price)
        paths = self.paths
        paths.idle[:] = np.where((paths.flow > 0) | (path_price <= ceiling[paths.order]), 0, paths.idle + 1)
        self.paths = paths.take(np.flatnonzero(paths.idle <= P["pat"]))
        self.cuts.idle[:] = np.where(self.cuts.price > 0, 0, self.cuts.idle + 1)
        self.cuts = self.cuts.take(np.flatnonzero(self.cuts.idle <= P["cpat"]))
        self._add_paths(ceiling)

    def tighten(self) -> None:
        """Try for a better bound from prices at which no route makes a profit."""
        prices = without_profit(self.network, self.prices)
        endless = np.full(len(self.network.demand), np.inf)
        lines, cost = self._path_columns()
        np.minimum.at(endless, self.paths.order, cost + lines @ np.concatenate([prices.arc.ravel(), np.zeros(len(self.fleet_limit)), prices.cuts.price]))
        least, _ = cheapest_paths(self.network, self.net, prices.arc, prices.cuts, endless)
        self.tight = lower_bound(self.network, prices, least)
        self.bound = max(self.bound, self.tight)

    def _add_paths(self, ceiling: Array) -> None:
        prices = self.prices
        least, new = cheapest_paths(self.network, self.net, prices.arc, prices.cuts, ceiling)
        new = new.take(np.flatnonzero(least[new.order] <= ceiling[new.order] * (1 - P.get('gain', 0))))
        self.raw = lower_bound(self.network, prices, least)
        self.rest = lower_bound(self.network, prices, ceiling)
        self.bound = max(self.bound, self.raw)
        paths = Paths(*joined(self.paths, new))
        self.paths = paths.take(np.argsort(paths.order, kind="stable"))

    def _add_cuts(self) -> None:
        network, net, paths = self.network, self.net, self.paths
        driven = (self.drives @ self.values).reshape(network.periods, -1)
        sizes = np.diff(paths.links_at)
        slot = np.repeat(network.demand_period[paths.order], sizes) * len(net.tail) + paths.links // 2
        hired = np.bincount(slot, np.repeat(paths.flow, sizes) * (paths.links % 2), self.slots)
        for sets in (self.sets, cluster_sets(net, driven + hired.reshape(driven.shape))):
            self.cuts = Cuts(*joined(self.cuts, broken_cuts(network, net, paths, driven, sets)))
        self.cuts = self.cuts.take(np.sort(np.unique(self.cuts.key, return_index=True)[1]))

    def _kin(self) -> Array:
        driven = (self.drives @ self.values).reshape(self.network.periods, -1)
        kin = (driven / np.maximum(np.diff(self.net.family_at), 1))[:, self.net.first_arc].ravel()
        return np.concatenate([kin, np.zeros(self.columns - len(kin))])

    def _path_columns(self) -> tuple[sparse.csr_array, Array]:
        """The paths' coefficients, a path to a line, and their on-demand costs."""
        paths, cuts, count = self.paths, self.cuts, len(self.paths.order)
        path = np.repeat(np.arange(count), np.diff(paths.links_at))
        arc, rides = paths.links // 2, paths.links % 2 == 0
        cost = np.bincount(path[~rides], self.net.on_demand[arc[~rides]], count)
        slot = self.network.demand_period[paths.order[path]] * len(self.net.tail) + arc
        paths_at = np.searchsorted(paths.order, np.arange(len(self.network.demand) + 1))
        cut, cut_path = _crossings(paths, paths_at, cuts, len(self.net.tail))
        lines = np.concatenate([path[rides], cut_path])
        rows = np.concatenate([slot[rides], len(self.row_price) + cut])
        shape = count, len(self.row_price) + len(cuts.key)
        return sparse.csr_array((np.ones(len(rows)), (lines, rows)), shape), cost

    def _iterate(self, iterations: int) -> Array:
        """Improve values and prices, and return the price of each path."""
        network, net, paths, cuts = self.network, self.net, self.paths, self.cuts
        path_lines, path_cost = self._path_columns()
        sizes = np.diff(cuts.arcs_at)
        slot = np.repeat(cuts.period, sizes) * len(net.tail) + cuts.arcs
        on_arcs = sparse.csr_array((np.repeat(-cuts.step, sizes), slot, cuts.arcs_at), (len(sizes), self.slots))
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
        x_scale = np.concatenate([paths.flow[free] + P["sz"] * network.demand[paths.order[free]], self.values + P["sy"] + P.get("fam", .1) * self._kin()])
        typical = net.fair.mean() + 1e-9
        fair = np.tile(net.fair, network.periods)
        cut_fair = np.add.reduceat(fair[slot], cuts.arcs_at[:-1]) / sizes if len(sizes) else np.zeros(0)
        y_scale = np.concatenate([fair + P["w"]*typical, np.full(len(self.fleet_limit), P["wf"] * typical * net.room.max()), P["wc"]*(cut_fair + P["w"]*typical)])
        y_scale[len(self.row_price):] = P.get("c0", .3) * y_scale[len(self.row_price):] + P["wy"] * cuts.price
        x_step = x_scale / (abs(by_column) @ y_scale + 1e-3 * typical)
        y_step = y_scale / (abs(by_row) @ x_scale + 1e-3)
        new_x, new_y = iterate(
            _compressed(by_row),
            _compressed(by_column),
            np.concatenate([path_cost[free], self.vehicle_cost]),
            limit,
            np.concatenate([[0], np.cumsum(choices[choices > 1])]),
            network.demand[choices > 1].astype(float),
            x_step / self.weight,
            y_step * self.weight,
            x,
            y,
            iterations,
        )
        self.work += iterations * by_row.nnz
        self.nnz = by_row.nnz
        moved_x, moved_y = ((new_x - x) ** 2 / x_step).sum(), ((new_y - y) ** 2 / y_step).sum()
        if min(moved_x, moved_y) > 1e-12:
            self.weight *= (np.sqrt(moved_y / moved_x) / self.weight) ** P["adapt"]
        paths.flow[free], self.values = np.split(new_x, [free.sum()])
        self.row_price, cuts.price[:] = np.split(new_y, [len(self.row_price)])
        self.primal = path_cost @ paths.flow + self.vehicle_cost @ self.values
        return path_cost + path_lines @ new_y


def _compressed(matrix: sparse.csr_array) -> Matrix:
    return matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data.astype(np.float32)


@kernel
def _crossings(paths: Paths, paths_at: Array, cuts: Cuts, arcs: int) -> tuple[Array, Array]:
    """The pairs of a cut and a path that counts in it."""
    inside = np.full(2 * arcs, -1)
    cut_of, path_of = [0][:0], [0][:0]
    for cut in range(len(cuts.key)):
        for entry in range(cuts.arcs_at[cut], cuts.arcs_at[cut + 1]):
            inside[2 * cuts.arcs[entry]] = cut
        for order in cuts.orders[cuts.orders_at[cut] : cuts.orders_at[cut + 1]]:
            for path in range(paths_at[order], paths_at[order + 1]):
                for entry in range(paths.links_at[path], paths.links_at[path + 1]):
                    if inside[paths.links[entry]] == cut:
                        cut_of.append(cut)
                        path_of.append(path)
                        break
    return np.array(cut_of), np.array(path_of)
