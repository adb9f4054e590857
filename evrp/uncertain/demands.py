"""Demands made from the scenarios, for services that should also suit the days that they leave out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from evrp.engine.kernel import Array
from evrp.network.graph import Network
from evrp.uncertain import tuning

_FIELDS = "demand_period", "demand_origin", "demand_destination", "demand"


def with_demand(network: Network, orders: Sequence[Array]) -> Network:
    """`orders` are the periods, origins, destinations and containers, sorted as a network's are."""
    kept = orders[-1] > 0
    return replace(network, **{name: column[kept] for name, column in zip(_FIELDS, orders, strict=True)})  # type: ignore[arg-type]


def orders_of(network: Network) -> list[Array]:
    return [getattr(network, name) for name in _FIELDS]


class Demands:
    """The `forecast` by order and the `table` by (scenario, order), over every order that any of them has."""

    def __init__(self, network: Network, scenarios: Sequence[Network]) -> None:
        self.network, every = network, [network, *scenarios]
        shape = network.periods, len(network.hub), len(network.hub)
        keys = [np.ravel_multi_index(orders_of(each)[:3], shape) for each in every]
        known = np.unique(np.concatenate(keys))
        self.orders = np.unravel_index(known, shape)
        table = np.zeros((len(every), len(known)))
        for row, key, each in zip(table, keys, every, strict=True):
            row[np.searchsorted(known, key)] = each.demand
        self.forecast, self.table = table[0], table[1:]

    def mean(self) -> Network:
        return self._whole(self.table.mean(axis=0, keepdims=True), np.full((1, 1), 0.5))[0]

    def trust(self) -> float:
        """1 if chance explains how far the scenarios' mean is from the forecast, and less as it fails to."""
        period, origin, destination = self.orders
        hubs, trust = len(self.network.hub), 1.0
        for group in (
            0 * period,
            period * hubs + origin,
            period * hubs + destination,
            np.arange(len(period)),
        ):
            misses = self._totals(self.table - self.forecast, group)
            spread = (misses - misses.mean(axis=0)) / np.sqrt(len(misses) * (len(misses) - 1))
            products = np.einsum("ij,kj->ik", spread, spread)  # has the eigenvalues of the mean's covariance
            chance = products.trace() + tuning.DEVIATIONS * np.sqrt(2 * (products**2).sum())
            if (found := (misses.mean(axis=0) ** 2).sum()) > chance:
                trust = min(trust, chance / found)
        return trust

    def steadied(self, trust: float, seed: int) -> list[Network]:
        """The scenarios and a twin of each, which takes their mean `trust` of the way to the forecast.

        A twin is its scenario's mirror image. That would thin out a long tail, so if the gateways' totals
        have one, it is a scaled copy.
        """
        table, mean = self.table, self.table.mean(axis=0)
        centre = mean + trust * (self.forecast - mean)
        swings = self._totals(table - mean, self.orders[0] * len(self.network.hub) + self.orders[1])
        skewed = abs((swings**3).mean(axis=0).sum()) > tuning.MOST_SKEW * (swings.std(axis=0) ** 3).sum()
        twins = table if skewed else np.maximum(2 * centre - table, 0)
        wanted, found = np.maximum(2 * centre - mean, 0), twins.mean(axis=0)
        twins = np.where(found > 0, twins * wanted / np.where(found > 0, found, 1), wanted)
        offsets = np.random.default_rng(seed).random((2 * len(table), 1))
        return self._whole(np.concatenate([table, twins]), offsets)

    @staticmethod
    def _totals(table: Array, group: Array) -> Array:
        return table @ sparse.csr_array((np.ones(len(group)), (np.arange(len(group)), group)))

    def _whole(self, table: Array, offsets: Array) -> list[Network]:
        """Rounding running totals by destination keeps each hub's demand within one container."""
        order = np.lexsort((self.orders[2], self.orders[0]))
        whole = np.zeros(table.shape, np.int64)
        whole[:, order] = np.diff(np.floor(table[:, order].cumsum(axis=1) + offsets), axis=1, prepend=0)
        return [with_demand(self.network, [*self.orders, row]) for row in whole]
