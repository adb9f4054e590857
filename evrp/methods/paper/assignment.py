"""Section 4.1.2: which local hub each container passes through."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from evrp.errors import InputError
from evrp.methods.contract import Options
from evrp.methods.paper.prices import covering_prices, fallback_prices, route_prices
from evrp.methods.paper.split import Part
from evrp.methods.start import shortest_paths
from evrp.model.program import Program, solve_program
from evrp.network.distances import Floats, Ints
from evrp.network.graph import ACCESS, GATEWAY, LOCAL, Network


def _miles(network: Network, depots: Ints) -> Floats:
    return shortest_paths(network, network.arc_miles, depots)[0]


# What stands for λ_la in each method. A later rule serves only the orders that no earlier one can price.
_VAN_PRICES = {
    "decomp": (_miles,),
    "decomp-rh": (_miles,),
    "enhanced": (route_prices, fallback_prices),
    "enhanced-direct": (covering_prices, fallback_prices),
}


class Assignment(NamedTuple):
    """One period's s."""

    rows: Ints  # of (gateway, local hub, access hub, containers)
    diverted: int = 0  # containers that pay more than their best hub's price, because its vans are taken
    late: bool = False  # whether time ran out


def straight_through(network: Network, period: int) -> Assignment:
    """With two tiers, the one echelon goes all the way."""
    columns = network.demand_origin, network.demand_destination, network.demand_destination, network.demand
    return Assignment(np.column_stack(columns)[network.demand_period == period])


class Assigner:
    """Holds the local hubs open to each gateway and access hub, the best first.

    The best has the lowest λ_gl + λ_la. For `decomp` and `decomp-rh` it is the closest to the access hub.
    """

    def __init__(self, network: Network, first: Part, areas: list[Part], method: str) -> None:
        self.network, self.capacity_aware = network, method.startswith("enhanced")
        size = len(network.hub)
        pairs, self.pair = np.unique(
            network.demand_origin * size + network.demand_destination, return_inverse=True
        )
        origin, destination = np.divmod(pairs, size)
        gateways = np.flatnonzero(first.network.tier == GATEWAY)
        trucking = fallback_prices(first.network, gateways)
        gateway = np.searchsorted(first.hubs[gateways], origin)

        self.penalty = slack_penalties(network)
        found = []
        for area in areas:
            part, mine = area.network, np.flatnonzero(np.isin(destination, area.hubs))
            depots = np.flatnonzero(part.tier == LOCAL)
            hubs, stop = area.hubs[depots], np.searchsorted(area.hubs, destination[mine])
            to_hub = trucking[gateway[mine]][:, np.searchsorted(first.hubs, hubs)]
            if not self.capacity_aware:
                to_hub = np.where(np.isinf(to_hub), np.inf, 0)
            price = np.full(to_hub.shape, np.inf)
            for rule in _VAN_PRICES[method]:
                unpriced = np.isinf(price).all(axis=1, keepdims=True)
                price = np.where(unpriced, to_hub + rule(part, depots)[:, stop].T, price)
            worst = (price + self.penalty[hubs]).min(axis=1, keepdims=True)  # beyond this, slack is cheaper
            row, column = np.nonzero(np.isfinite(price) & (price <= worst))
            found.append((mine[row], hubs[column], price[row, column]))
        pair, hub, price = (np.concatenate(column) for column in zip(*found, strict=True))
        order = np.lexsort((price, pair))
        self.hub, self.price = hub[order], price[order]
        self.count = np.bincount(pair, minlength=len(pairs))
        self.first = np.cumsum(self.count) - self.count
        if (lost := self.count == 0).any():
            raise InputError(
                f"the paper's heuristics need a way by truck and then by van, and there is none from "
                f"{network.hub[origin[lost][0]]!r} to {network.hub[destination[lost][0]]!r}: "
                "add a route, or use method 'certified' or 'exact'"
            )

    def assign(self, period: int, fleet: Ints, options: Options, seconds: float) -> Assignment:
        """Every order takes its best hub. Only if that overfills one is there a program to solve."""
        net = self.network
        entry = np.flatnonzero(net.demand_period == period)
        choice, amount, late = self.first[self.pair[entry]], net.demand[entry], False
        room = net.parameters.van_capacity * fleet
        if self.capacity_aware and (np.bincount(self.hub[choice], amount, len(room)) > room).any():
            count = self.count[self.pair[entry]]
            row = np.repeat(np.arange(len(entry)), count)
            column = choice[row] + np.arange(len(row)) - (np.cumsum(count) - count)[row]
            result = solve_program(self._program(row, column, amount, room), options.solver, seconds=seconds)
            late = result.status != "optimal"
            if result.values is not None and not late:
                entry, choice = entry[row], column
                amount = np.rint(result.values[: len(row)]).astype(np.int64)
        rows = np.column_stack(
            [net.demand_origin[entry], self.hub[choice], net.demand_destination[entry], amount]
        )
        dearer = self.price[choice] > self.price[self.first[self.pair[entry]]] + 1e-6
        return Assignment(rows[amount > 0], int(amount[dearer].sum()), late)

    def _program(self, row: Ints, column: Ints, demand: Ints, room: Ints) -> Program:
        """A transportation problem, so its vertices are whole.

        A gateway sends its own demand whatever the assignment, so its slack is a constant and is left out.
        """
        hubs, hub = np.unique(self.hub[column], return_inverse=True)
        ones, each = np.ones(len(row)), np.arange(len(row))
        met, through = sparse.csr_array((ones, (row, each))), sparse.csr_array((ones, (hub, each)))
        size = len(row) + len(hubs)
        return Program(
            cost=np.concatenate([self.price[column], self.penalty[hubs]]),
            matrix=sparse.block_array([[met, None], [through, -sparse.eye_array(len(hubs))]]),
            row_lower=np.concatenate([demand, np.full(len(hubs), -np.inf)]),
            row_upper=np.concatenate([demand, room[hubs]], dtype=float),
            lower=np.zeros(size),
            upper=np.full(size, np.inf),
            integer=np.zeros(size, bool),
        )


def slack_penalties(network: Network) -> Floats:
    """C^P_l by hub: a van load sent on demand over its mean arc to an access hub. Per vehicle, like λ."""
    last = network.tier[network.head] == ACCESS
    tail, size = network.tail[last], len(network.hub)
    mean = np.bincount(tail, network.on_demand_cost[last], size) / np.maximum(
        np.bincount(tail, minlength=size), 1
    )
    return network.parameters.van_capacity * np.where(mean > 0, mean, mean.max(initial=0))
