"""The columns and rows that the relaxation gathers. An order is one entry of `Network.demand`."""

from typing import NamedTuple

import numpy as np

from evrp.engine.kernel import Array
from evrp.engine.layout import spans


class Paths(NamedTuple):
    """Ways to carry orders. A link is `2 * arc` on a scheduled vehicle and `2 * arc + 1` on demand."""

    order: Array
    flow: Array
    idle: Array  # rounds without flow
    links_at: Array
    links: Array

    def take(self, chosen: Array) -> "Paths":
        at, entries = spans(self.links_at, chosen)
        return Paths(self.order[chosen], self.flow[chosen], self.idle[chosen], at, self.links[entries])


class Cuts(NamedTuple):
    """Rounding cuts, each on a set of arcs and a set of orders of one period:

    containers of those orders that ride a vehicle on any of the arcs - step * vehicles on the arcs <= limit
    """

    key: Array  # a hash of the two sets
    period: Array
    step: Array
    limit: Array
    star: Array  # whether a path without loops can use only one of the arcs
    price: Array
    idle: Array  # rounds without a price
    arcs_at: Array
    arcs: Array
    orders_at: Array
    orders: Array

    def take(self, chosen: Array) -> "Cuts":
        arcs_at, arcs = spans(self.arcs_at, chosen)
        orders_at, orders = spans(self.orders_at, chosen)
        plain = (column[chosen] for column in self[:-4])
        return Cuts._make([*plain, arcs_at, self.arcs[arcs], orders_at, self.orders[orders]])


def no_cuts() -> Cuts:
    none, at = np.zeros(0, np.int64), np.zeros(1, np.int64)
    return Cuts(none, none, none, none, none, np.zeros(0), none, at, none, at, none)


def joined(first: Paths | Cuts, second: Paths | Cuts) -> list[Array]:
    """The columns of two pools of one kind, end to end."""
    return [
        np.concatenate([a, a[-1] + b[1:] if name.endswith("_at") else b])
        for name, a, b in zip(first._fields, first, second, strict=True)
    ]
