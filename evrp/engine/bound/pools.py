"""The columns and rows that the relaxation gathers. An order is one entry of `Network.demand`."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np

from evrp.engine.kernel import Array, inline
from evrp.engine.lists import offsets, spans


class Paths(NamedTuple):
    """Ways to carry orders. A link is `2 * arc` on a scheduled vehicle and `2 * arc + 1` on demand."""

    order: Array
    flow: Array
    unused: Array  # rounds without flow
    links_at: Array
    links: Array

    def take(self, chosen: Array) -> "Paths":
        at, entries = spans(self.links_at, chosen)
        return Paths(self.order[chosen], self.flow[chosen], self.unused[chosen], at, self.links[entries])


class Cuts(NamedTuple):
    """Rounding cuts, each on a set of arcs and a set of orders of one period:

    containers of those orders that ride on any of the arcs - the `credit` of each trip over one <= limit
    """

    key: Array  # a hash of all that defines the cut
    period: Array
    size: Array  # the load, Q, in which the orders' containers are counted off
    rest: Array  # the last part load, r
    limit: Array
    star: Array  # whether a path without loops can use only one of the arcs
    price: Array
    steady_price: Array  # its average over the last rounds
    unused: Array  # rounds without a price
    arcs_at: Array
    arcs: Array
    orders_at: Array
    orders: Array

    def take(self, chosen: Array) -> "Cuts":
        arcs_at, arcs = spans(self.arcs_at, chosen)
        orders_at, orders = spans(self.orders_at, chosen)
        plain = (column[chosen] for column in self[:-4])
        return Cuts._make([*plain, arcs_at, self.arcs[arcs], orders_at, self.orders[orders]])


@inline
def credit(capacity: Array | int, size: Array | int, rest: Array | int) -> Array:
    """What a trip counts for in a cut: `rest` for each whole load that it holds, and up to that for more."""
    return rest * (capacity // size) + np.minimum(capacity % size, rest)


def no_cuts() -> Cuts:
    none, at = np.zeros(0, np.int64), np.zeros(1, np.int64)
    return Cuts(none, none, none, none, none, none, np.zeros(0), np.zeros(0), none, at, none, at, none)


Pool = TypeVar("Pool", Paths, Cuts)


def joined(pools: Sequence[Pool]) -> Pool:
    """Pools of one kind, end to end."""
    columns = [
        offsets(np.concatenate([at[1:] - at[:-1] for at in parts]))
        if name.endswith("_at")
        else np.concatenate(parts)
        for name, *parts in zip(pools[0]._fields, *pools, strict=True)
    ]
    return type(pools[0])(*columns)
