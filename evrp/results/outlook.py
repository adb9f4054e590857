"""How one set of services fares over many scenarios."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy import sparse

from evrp.errors import InputError
from evrp.network.distances import Floats
from evrp.network.graph import Network
from evrp.network.portable import settle
from evrp.network.units import Units
from evrp.show import outlook as display

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False)
class Outlook:
    """Get one from `evrp.judge`, or as the `outlook` of a hedged plan.

    record: all its figures, as JSON can hold them.
    """

    record: dict[str, Any]
    units: Units

    @classmethod
    def of(cls, network: Network, figures: dict[str, Any], hired: sparse.csr_array, units: Units) -> Self:
        """From columns of `table`, and the containers sent on demand by (scenario, arc)."""
        spent, hub = hired * network.on_demand_cost, np.array(network.hub, object)
        table = pd.DataFrame(figures)
        table = table.assign(on_demand_containers=hired.sum(axis=1), on_demand_cost=spent.sum(axis=1))
        if "probability" in table:
            table["probability"] = table.pop("probability")  # last, so that the others keep their places
        arcs, weights = np.arange(len(network.tail)), _weights(table)
        leaving = sparse.csr_array((np.ones(len(arcs)), (arcs, network.tail)), (len(arcs), len(hub)))
        ends = {"origin": hub[network.tail], "destination": hub[network.head]}
        tables = {
            "table": table,
            "short_hubs": _shortages({"hub": hub}, hired @ leaving, spent @ leaving, weights),
            "short_arcs": _shortages(ends, hired, spent, weights),
        }
        return cls({name: each.to_dict("list") for name, each in tables.items()}, units)

    @property
    def table(self) -> pd.DataFrame:
        """`scenario, containers, cost, on_demand_containers, on_demand_cost`, one row a scenario.

        From `evrp.judge` it also has `routing_lower_bound`: no routing on these services costs less.
        It has `probability` if the scenarios do.
        """
        return pd.DataFrame(self.record["table"])

    @property
    def costs(self) -> pd.Series:
        """By scenario, so that two plans' costs on the same scenarios subtract pair by pair."""
        return self.table.set_index("scenario")["cost"]

    @property
    def probabilities(self) -> pd.Series:
        """By scenario. They add up to 1."""
        weights = _weights(self.table)
        return pd.Series(weights / weights.sum(), self.costs.index, name="probability")

    def expected(self, column: str) -> float:
        """The mean of a column of `table`, by the scenarios' probabilities."""
        table = self.table
        return float(np.average(table[column], weights=_weights(table)))

    @property
    def expected_cost(self) -> float:
        """The mean of `costs`, by the scenarios' probabilities."""
        return self.expected("cost")

    def quantile(self, share: float) -> float:
        """The least cost that is not exceeded with a probability of `share`.

        Between equally likely scenarios, which are taken for a sample, it is interpolated.
        """
        if not 0 <= share <= 1:
            raise InputError(f"share is {share!r}: use a fraction from 0 to 1, such as 0.9")
        costs, weights = self._ranked()
        if weights.min() == weights.max():
            return float(np.quantile(costs, share))
        reached = weights.cumsum()
        return float(costs[np.searchsorted(reached, share * reached[-1] * (1 - 1e-12))])

    def tail_cost(self, share: float = 0.1) -> float:
        """The mean cost in the dearest `share` of the probability (CVaR). A scenario may count in part."""
        if not 0 < share <= 1:
            raise InputError(f"share is {share!r}: use a fraction above 0 and up to 1, such as 0.1")
        costs, weights = (column[::-1] for column in self._ranked())
        dearer = weights.cumsum() - weights
        return float(np.average(costs, weights=(share * weights.sum() - dearer).clip(0, weights)))

    def _ranked(self) -> tuple[Floats, Floats]:
        """The costs and weights of the scenarios that may come, cheapest first."""
        table = self.table.sort_values("cost", kind="stable")
        weights = _weights(table)
        return table["cost"].to_numpy()[weights > 0], weights[weights > 0]

    def margin(self, other: "Outlook | None" = None) -> float:
        """Half the 95% confidence interval of the expected cost, or of its difference from `other`'s.

        It holds for scenarios drawn independently, which the plan was not made for. Unequal probabilities
        make a sample count for fewer (Kish's effective size). With fewer than two, the margin is infinite.
        """
        from scipy.special import stdtrit

        if other is not None and not (
            self.table.iloc[:, :2].equals(other.table.iloc[:, :2])
            and np.allclose(self.probabilities, other.probabilities, rtol=1e-9, atol=0)
        ):
            raise InputError("two outlooks compare only on the same scenarios: judge both plans on one set")
        costs, weights = (self.costs - (0 if other is None else other.costs)).to_numpy(), _weights(self.table)
        if (size := weights.sum() * weights.sum() / (weights * weights).sum()) < 2:
            return math.inf
        errors = (costs - np.average(costs, weights=weights)) * weights / weights.sum()
        return settle(stdtrit(size - 1, 0.975)) * math.sqrt((errors * errors).sum() * size / (size - 1))

    @property
    def short_arcs(self) -> pd.DataFrame:
        """`origin, destination, share, containers, cost`: where containers go on demand, dearest first.

        `share` is the probability that any do. The amounts are means over all the scenarios.
        """
        return _dearest_first(self.record["short_arcs"])

    @property
    def short_hubs(self) -> pd.DataFrame:
        """`hub, share, containers, cost`: the same for all the arcs that leave a hub."""
        return _dearest_first(self.record["short_hubs"])

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """The distribution of cost, beside the hubs and arcs that run short. On `ax`, the first alone."""
        from evrp.show.plots.outlook import plot_outlook

        return plot_outlook(self, ax)

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)


def _weights(table: pd.DataFrame) -> Floats:
    """In proportion to the probabilities, and exactly 1 if those are equal."""
    if "probability" not in table or table["probability"].nunique() == 1:
        return np.ones(len(table))
    return table["probability"].to_numpy(float)


def _shortages(
    places: dict[str, Any], hired: sparse.sparray, spent: sparse.sparray, weights: Floats
) -> pd.DataFrame:
    amounts = {"share": hired > 0, "containers": hired, "cost": spent}
    table = pd.DataFrame(places | {name: weights @ each / weights.sum() for name, each in amounts.items()})
    return _dearest_first(table[table["share"] > 0].assign(share=lambda rows: rows["share"].clip(upper=1)))


def _dearest_first(columns: Any) -> pd.DataFrame:
    table = pd.DataFrame(columns)
    return table.sort_values(["cost", "share"], ascending=False, kind="stable", ignore_index=True)
