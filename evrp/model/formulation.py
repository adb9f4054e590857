"""Model (1)-(11) with commodities merged by gateway. The same code builds the paper's subproblems."""

import numpy as np
from scipy import sparse

from evrp.model.decisions import Decisions
from evrp.model.job import Program
from evrp.network.distances import Floats, Ints
from evrp.network.graph import Network

Rows = tuple[list[sparse.sparray | None], Floats, Floats]  # a block for each group of columns, and limits


def column_count(network: Network) -> int:
    """About how many variables the model has, without building it."""
    return network.periods * (len(network.stops) + (len(network.roots) + 1) * len(network.tail))


def useful_capacity(network: Network) -> Ints:
    """Each route's capacity, but no more than a period's whole demand: no arc need carry more."""
    busiest = np.bincount(network.demand_period, network.demand).max(initial=1)
    return np.minimum(network.capacity, int(busiest))


class Formulation:
    """Columns come in four groups, each ordered by period.

    vehicles (x, y) by route; flow (f, h) by commodity and arc; on_demand (u, v) by arc; fleet (w, z) by
    depot, with one more period for the end of the horizon. `sizes` has the length of each group.
    Only flows that can be of use have a column: `flows` gives the period, commodity and arc of each.
    """

    def __init__(self, network: Network, cyclic: bool = False) -> None:
        self.network = net = network
        self._due = np.zeros((net.periods, len(net.roots), len(net.hub)), np.int64)
        np.add.at(self._due, (net.demand_period, net.demand_commodity, net.demand_leaf), net.demand)
        self._sent = self._due.sum(axis=2)
        direction = net.inbound.astype(np.int64)
        usable = net.permitted[direction] & (net.far[direction] != net.roots[:, None])
        self.flows = np.nonzero((self._sent > 0)[:, :, None] & usable)
        slots = direction[self.flows[1]], self.flows[2]
        self._near, self._far = net.near[slots], net.far[slots]
        self.sizes = [
            net.periods * len(net.stops),
            len(self.flows[0]),
            net.periods * len(net.tail),
            (net.periods + 1) * len(net.depots),
        ]
        widths = len(net.stops), len(net.tail), len(net.depots)
        periods = [np.arange(self.sizes[g]) // max(w, 1) for g, w in zip((0, 2, 3), widths, strict=True)]
        self.column_period = np.concatenate([periods[0], self.flows[0], *periods[1:]])
        self.is_vehicle = np.repeat([True, False, False, False], self.sizes)
        rows = [
            self.flow_conservation(),
            self.arc_capacity(),
            self.vehicles_available(),
            self.fleet_balance(),
            self.rounding_cuts(),
        ]
        lower, upper = self.domains(cyclic)
        self.program = Program(
            cost=self.total_cost(),
            matrix=sparse.block_array([blocks for blocks, _, _ in rows], format="csc", dtype=float),
            row_lower=np.concatenate([least for _, least, _ in rows], dtype=float),
            row_upper=np.concatenate([most for _, _, most in rows], dtype=float),
            lower=lower,
            upper=upper,
            integer=np.repeat([True, True, False, False], self.sizes),  # the last two follow from the first
        )

    def total_cost(self) -> Floats:
        """(1). Beyond the paper, a container is handled once for each arc but the one at its gateway."""
        net, (_, commodity, _) = self.network, self.flows
        scheduled, hired = np.tile(net.route_cost, net.periods), np.tile(net.on_demand_cost, net.periods)
        handled = net.handling_cost * (self._near != net.roots[commodity])
        return np.concatenate([scheduled, handled, hired, np.zeros(self.sizes[3])])

    def flow_conservation(self) -> Rows:
        """(2), summed over each gateway's access hubs: what enters a hub, less what leaves, is due there.

        For pickups it is what leaves, less what enters.
        """
        net, (period, commodity, _) = self.network, self.flows
        due = self._due.astype(float)
        due[:, np.arange(len(net.roots)), net.roots] -= self._sent
        first = (period * len(net.roots) + commodity) * len(net.hub)
        entering = _one_each(first + self._far, due.size) - _one_each(first + self._near, due.size)
        used = np.flatnonzero((np.diff(entering.indptr) > 0) | (due.ravel() != 0))
        return [None, entering[used], None, None], due.ravel()[used], due.ravel()[used]

    def arc_capacity(self) -> Rows:
        """(3) and (4): an arc's load fits in the vehicles that drive it, or goes on demand."""
        net, (period, _, arc), size = self.network, self.flows, self.sizes[2]
        room = self._each_period((net.legs * useful_capacity(net)[:, None]).T)
        load = _one_each(period * len(net.tail) + arc, size)
        return [-room, load, -sparse.eye_array(size), None], np.full(size, -np.inf), np.zeros(size)

    def vehicles_available(self) -> Rows:
        """(5) and (6): no more vehicles leave a depot than it has."""
        leaving = self._at_depots(self.network.start)
        size = leaving.shape[0]
        on_hand = sparse.eye_array(size, self.sizes[3])
        return [leaving, None, None, -on_hand], np.full(size, -np.inf), np.zeros(size)

    def fleet_balance(self) -> Rows:
        """(8) and (10): vehicles stay where their routes end."""
        net = self.network
        lost = self._at_depots(net.start) - self._at_depots(net.end)
        shape = lost.shape[0], self.sizes[3]
        change = sparse.eye_array(*shape, k=len(net.depots)) - sparse.eye_array(*shape)
        return [lost, None, None, change], np.zeros(shape[0]), np.zeros(shape[0])

    def rounding_cuts(self) -> Rows:
        """Not in the paper, and met by every whole plan: a hub's last part load takes a whole vehicle.

        With demand D, capacity Q and r = D mod Q: r * vehicles in + on demand in >= r * ceil(D / Q).
        The same holds for a hub's pickups and the arcs out of it.
        """
        net = self.network
        into = _one_each(net.head, len(net.hub))
        due = self._due[:, ~net.inbound].sum(axis=1)
        if net.inbound.any():
            into = sparse.vstack([into, _one_each(net.tail, len(net.hub))], format="csr")
            due = np.hstack([due, self._due[:, net.inbound].sum(axis=1)])
        visits = sparse.coo_array(into @ net.legs.T)
        capacity = np.ones(due.shape[1], np.int64)
        np.maximum.at(capacity, visits.row, net.capacity[visits.col])
        full, rest = np.divmod(due, capacity)
        rows = np.flatnonzero(rest)
        rest = rest.ravel()[rows].astype(float)
        blocks = [self._each_period(visits)[rows] * rest[:, None], None, self._each_period(into)[rows], None]
        return blocks, rest * (full.ravel()[rows] + 1), np.full(len(rows), np.inf)

    def domains(self, cyclic: bool) -> tuple[Floats, Floats]:
        """(7), (9) and (11). A cyclic horizon also fixes the last fleet to the first."""
        net, (period, commodity, _) = self.network, self.flows
        lower, upper = np.zeros(sum(self.sizes)), np.full(sum(self.sizes), np.inf)
        vehicles, flow, _, _ = self.groups(upper)
        vehicles[:], flow[:] = net.fleet.sum(), self._sent[period, commodity]
        for limit in (lower, upper):
            fleet = self.groups(limit)[3].reshape(net.periods + 1, len(net.depots))
            fleet[[0, -1] if cyclic else 0] = net.fleet[net.depots]
        return lower, upper

    def values(self, decisions: Decisions) -> Floats:
        """Decisions as a complete start for the solver."""
        net = self.network
        groups = decisions.vehicles, decisions.flow[self.flows], decisions.on_demand(net)
        return np.concatenate([*groups, decisions.fleet(net)[:, net.depots]], axis=None, dtype=float)

    def decisions(self, values: Floats) -> Decisions:
        """A solution as decisions."""
        net = self.network
        vehicles, carried, _, _ = self.groups(np.rint(values).astype(np.int64))
        flow = np.zeros((net.periods, len(net.roots), len(net.tail)), np.int64)
        flow[self.flows] = carried
        return Decisions(vehicles.reshape(net.periods, len(net.stops)), flow)

    def groups(self, columns: np.ndarray) -> list[np.ndarray]:
        """Anything that is by column, split into vehicles, flow, on_demand and fleet."""
        return np.split(columns, np.cumsum(self.sizes)[:-1])

    def _each_period(self, block: sparse.sparray) -> sparse.csr_array:
        return sparse.kron(sparse.eye_array(self.network.periods), block, format="csr")

    def _at_depots(self, hub_of_route: Ints) -> sparse.csr_array:
        return self._each_period(_one_each(hub_of_route, len(self.network.hub))[self.network.depots])


def _one_each(row: Ints, rows: int) -> sparse.csr_array:
    """A matrix whose column j has a single 1, in `row[j]`."""
    return sparse.csr_array((np.ones(len(row)), (row, np.arange(len(row)))), (rows, len(row)))
