"""Antithetic scenarios: mirror images about the forecast, so that services do not fit a sample's noise."""

import numpy as np

from evrp.engine.kernel import Array
from evrp.network.graph import Network
from evrp.uncertain import tuning
from evrp.uncertain.demands import Demands, entries_of, round_by_hub, summed_by


def effective_size(weights: Array) -> float:
    """Kish's: the number of equally likely scenarios whose mean would be as precise."""
    return float(weights.sum() * weights.sum() / (weights * weights).sum())


class Mirror:
    """The `forecast` by entry and the dense `table` by (scenario, entry), over the entries of either."""

    def __init__(self, network: Network, demands: Demands) -> None:
        both = Demands.of([network, *map(demands.scenario, range(len(demands)))])
        rows = both.table.toarray().astype(float)
        self.network, self.forecast, self.table, self.weights = (
            both.network,
            rows[0],
            rows[1:],
            demands.weights,
        )
        net, hubs = both.network, len(network.hub)
        block = (2 * net.demand_period + net.demand_inbound) * hubs
        self._by_gateway, self._by_access_hub = block + net.demand_root, block + net.demand_leaf

    def _mean(self, table: Array) -> Array:
        return np.average(table, axis=0, weights=self.weights)

    def shrinkage(self) -> float:
        """How far to move the scenarios' mean to the forecast: 1 if sampling error explains the difference.

        The mean's squared error is tested in all, by gateway, by access hub and by entry. With C the mean's
        covariance, its expected value is trace(C) and its variance 2 trace(C^2), as for a normal vector.
        """
        size, shrinkage = effective_size(self.weights), 1.0
        scale = self.weights / self.weights.sum() * np.sqrt(size / (size - 1))
        entry = np.arange(len(self.forecast))
        for group in (0 * entry, self._by_gateway, self._by_access_hub, entry):
            errors = summed_by(self.table - self.forecast, np.unique(group, return_inverse=True)[1])
            bias = self._mean(errors)
            spread = np.ascontiguousarray((errors - bias) * scale[:, None])
            gram = np.array([(spread * row).sum(axis=1) for row in spread])  # smaller than C, with its traces
            explained = gram.trace() + tuning.DEVIATIONS * np.sqrt(2 * (gram * gram).sum())
            if (found := (bias * bias).sum()) > explained:
                shrinkage = min(shrinkage, explained / found)
        return shrinkage

    def doubled(self, shrinkage: float, seed: int) -> Demands:
        """The scenarios and an image of each, which share its probability.

        Together they have a mean that lies `shrinkage` of the way to the forecast. A mirror image would
        thin out a long tail, so if the gateways' totals are skewed, the image is a scaled copy.
        """
        table, mean = self.table, self._mean(self.table)
        centre = mean + shrinkage * (self.forecast - mean)
        swings = summed_by(table - mean, self._by_gateway)
        variance, third_moment = self._mean(swings * swings), self._mean(swings * swings * swings)
        skewed = abs(third_moment.sum()) > tuning.MOST_SKEWNESS * (variance * np.sqrt(variance)).sum()
        images = table if skewed else np.maximum(2 * centre - table, 0)
        wanted, found = np.maximum(2 * centre - mean, 0), self._mean(images)
        images = np.where(found > 0, images * wanted / np.where(found > 0, found, 1), wanted)
        offsets = np.random.default_rng(seed).random((2 * len(table), 1))
        whole = round_by_hub(self.network, np.concatenate([table, images]), offsets)
        scenario, entry = np.nonzero(whole)
        places = (column[entry] for column in entries_of(self.network)[:3])
        return Demands.listed(
            self.network, scenario, [*places, whole[scenario, entry]], np.tile(self.weights, 2)
        )
