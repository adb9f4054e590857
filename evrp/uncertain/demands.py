"""The demand of many scenarios on one network, as a sparse matrix, so that no step loops over them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse

from evrp.engine.kernel import Array
from evrp.methods.start import all_on_demand
from evrp.network.graph import Network

_FIELDS = "demand_period", "demand_origin", "demand_destination", "demand"


def entries_of(network: Network) -> list[Array]:
    """The periods, origins, destinations and containers of its demand."""
    return [getattr(network, name) for name in _FIELDS]


def with_demand(network: Network, entries: Sequence[Array]) -> Network:
    """`entries` are as `entries_of` gives them, in the same order. Those with no containers are dropped."""
    kept = entries[-1] > 0
    return replace(network, **{name: column[kept] for name, column in zip(_FIELDS, entries, strict=True)})  # type: ignore[arg-type]


def same_demand(one: Network, other: Network) -> bool:
    return all(map(np.array_equal, entries_of(one), entries_of(other)))


def summed_by(table: Array, group: Array, groups: int | None = None) -> Array:
    """The sums of a dense or sparse table's columns within each group."""
    shape = len(group), group.max(initial=0) + 1 if groups is None else groups
    return table @ sparse.csr_array((np.ones(len(group), np.int64), (np.arange(len(group)), group)), shape)


@dataclass(frozen=True, eq=False)
class Demands:
    network: Network  # has every demand entry of any scenario, each with its largest amount
    table: sparse.csr_array  # containers by (scenario, entry)
    weights: Array  # probabilities times the number of scenarios: exactly 1 if all are equally likely

    @classmethod
    def listed(
        cls, network: Network, scenario: Array, entries: Sequence[Array], probabilities: Array
    ) -> Self:
        """From a list of entries in any order, each with the number of its scenario."""
        shape, kept = (network.periods, len(network.hub), len(network.hub)), entries[-1] > 0
        keys, column = np.unique(np.ravel_multi_index(entries[:3], shape)[kept], return_inverse=True)
        table = sparse.csr_array(
            (entries[-1][kept], (scenario[kept], column)), (len(probabilities), len(keys))
        )
        largest = np.zeros(len(keys), np.int64)
        np.maximum.at(largest, table.indices, table.data)
        equal = probabilities.min() == probabilities.max()
        weights = np.ones(len(probabilities)) if equal else probabilities / probabilities.mean()
        return cls(with_demand(network, [*np.unravel_index(keys, shape), largest]), table, weights)

    @classmethod
    def of(cls, scenarios: Sequence[Network], probabilities: Sequence[float] | None = None) -> Self:
        """From networks that differ in their demand alone."""
        scenario = np.arange(len(scenarios)).repeat([len(each.demand) for each in scenarios])
        entries = [np.concatenate(parts) for parts in zip(*map(entries_of, scenarios), strict=True)]
        chances = np.ones(len(scenarios)) if probabilities is None else np.array(probabilities)
        return cls.listed(scenarios[0], scenario, entries, chances)

    def __len__(self) -> int:
        return len(self.weights)

    def scenario(self, number: int) -> Network:
        row = slice(*self.table.indptr[number : number + 2])
        places = (column[self.table.indices[row]] for column in entries_of(self.network)[:3])
        return with_demand(self.network, [*places, self.table.data[row]])

    def take(self, numbers: Array, probabilities: Array | None = None) -> Self:
        """Some of the scenarios, equally likely unless `probabilities` are given."""
        rows = self.table[numbers].tocoo()
        places = (column[rows.col] for column in entries_of(self.network)[:3])
        chances = np.ones(len(numbers)) if probabilities is None else probabilities
        return self.listed(self.network, rows.row, [*places, rows.data], chances)

    def sample(self, count: int) -> Self:
        """At most `count` scenarios that stand for all: a systematic sample in order of volume."""
        if count >= len(self):
            return self
        order = np.argsort(self.table.sum(axis=1), kind="stable")
        reached = self.weights[order].cumsum()
        drawn = order[np.searchsorted(reached, (np.arange(count) + 0.5) / count * reached[-1])]
        return self.take(*np.unique(drawn, return_counts=True))

    @property
    def alike(self) -> bool:
        """Whether every scenario has the same demand."""
        full = self.table.nnz == len(self) * len(self.network.demand)
        return full and np.array_equal(self.table.data, self.network.demand[self.table.indices])

    def average(self, table: Array) -> Array:
        """The expected row of a sparse table by scenario."""
        return self.weights @ table / self.weights.sum()

    def mean(self) -> Network:
        """The expected demand, in whole containers."""
        amounts = round_by_hub(self.network, self.average(self.table)[None], np.full((1, 1), 0.5))[0]
        return with_demand(self.network, [*entries_of(self.network)[:3], amounts])

    @cached_property
    def _plain_paths(self) -> tuple[Array, Array]:
        """Pairs of an entry and an arc of its path. A commodity's cheapest paths form a tree on its root."""
        net = self.network
        commodity, arc = np.nonzero(all_on_demand(net).flow.any(axis=0))
        direction = net.inbound.astype(np.int64)
        towards_root = np.zeros((len(net.roots), len(net.hub)), np.int64)
        towards_root[commodity, net.far[direction[commodity], arc]] = arc
        entry, hub = np.arange(len(net.demand)), net.demand_leaf
        entries, arcs = [entry[:0]], [entry[:0]]
        while len(entry):
            commodity = net.demand_commodity[entry]
            entries.append(entry)
            arcs.append(towards_root[commodity, hub])
            hub = net.near[direction[commodity], arcs[-1]]
            going = hub != net.roots[commodity]
            entry, hub = entry[going], hub[going]
        return np.concatenate(entries), np.concatenate(arcs)

    def plain_flows(self, by_commodity: bool = True) -> sparse.csr_array:
        """Each container on its path in `all_on_demand`, whatever the services.

        Rows are scenarios. Columns are by (period, commodity, arc), or else by (period, arc).
        """
        net, (entry, arc) = self.network, self._plain_paths
        commodities = len(net.roots) if by_commodity else 1
        lane = net.demand_period[entry] * commodities + by_commodity * net.demand_commodity[entry]
        shape = len(net.demand), net.periods * commodities * len(net.tail)
        return self.table @ sparse.csr_array((np.ones_like(arc), (entry, lane * len(net.tail) + arc)), shape)


def round_by_hub(network: Network, table: Array, offsets: Array) -> Array:
    """Whole containers by (row, entry). Rounding running totals keeps each hub's demand within one."""
    order = np.lexsort((network.demand_leaf, network.demand_inbound, network.demand_period))
    whole = np.zeros(table.shape, np.int64)
    whole[:, order] = np.diff(np.floor(table[:, order].cumsum(axis=1) + offsets), axis=1, prepend=0)
    return whole
