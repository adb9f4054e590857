"""How one set of services fares over many scenarios."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd

from evrp.errors import InputError
from evrp.network.distances import Floats, Ints
from evrp.network.graph import Network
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
    def of(
        cls, network: Network, figures: dict[str, Sequence[Any] | Floats], hired: Ints, units: Units
    ) -> Self:
        """From columns of `table`, and the containers sent on demand by (scenario, arc)."""
        spent, hub = hired * network.on_demand_cost, np.array(network.hub, object)
        leaves = [pd.DataFrame(amounts.T).groupby(network.tail).sum().T for amounts in (hired, spent)]
        tables = {
            "table": pd.DataFrame(figures).assign(
                on_demand_containers=hired.sum(axis=1), on_demand_cost=spent.sum(axis=1)
            ),
            "short_hubs": _shortages({"hub": hub[leaves[0].columns]}, *(one.to_numpy() for one in leaves)),
            "short_arcs": _shortages(
                {"origin": hub[network.tail], "destination": hub[network.head]}, hired, spent
            ),
        }
        return cls({name: table.to_dict("list") for name, table in tables.items()}, units)

    @property
    def table(self) -> pd.DataFrame:
        """`scenario, containers, cost, on_demand_containers, on_demand_cost`, one row a scenario.

        From `evrp.judge` it also has `routing_lower_bound`: no routing on these services costs less.
        """
        return pd.DataFrame(self.record["table"])

    @property
    def costs(self) -> pd.Series:
        """By scenario, so that two plans' costs on the same scenarios subtract pair by pair."""
        return self.table.set_index("scenario")["cost"]

    @property
    def expected_cost(self) -> float:
        """The mean of `costs`."""
        return float(self.costs.mean())

    def tail_cost(self, share: float = 0.1) -> float:
        """The mean cost in the dearest `share` of the scenarios (CVaR). One on the edge counts in part."""
        if not 0 < share <= 1:
            raise InputError(f"share is {share!r}: use a fraction above 0 and up to 1, such as 0.1")
        costs = np.sort(self.costs)[::-1]
        return float(np.average(costs, weights=(share * len(costs) - np.arange(len(costs))).clip(0, 1)))

    def margin(self, other: "Outlook | None" = None) -> float:
        """Half the 95% confidence interval of the expected cost, or of its difference from `other`'s.

        It holds for scenarios drawn independently, which the plan was not made for. With one, it is infinite.
        """
        from scipy.special import stdtrit

        if other is not None and not self.table.iloc[:, :2].equals(other.table.iloc[:, :2]):
            raise InputError("two outlooks compare only on the same scenarios: judge both plans on one set")
        costs = self.costs - (0 if other is None else other.costs)
        count = len(costs)
        return float(stdtrit(count - 1, 0.975) * costs.std() / math.sqrt(count)) if count > 1 else math.inf

    @property
    def short_arcs(self) -> pd.DataFrame:
        """`origin, destination, share, containers, cost`: where containers go on demand, most often first.

        `share` is that of the scenarios in which any do. The amounts are means over all the scenarios.
        """
        return pd.DataFrame(self.record["short_arcs"])

    @property
    def short_hubs(self) -> pd.DataFrame:
        """`hub, share, containers, cost`: the same for all the arcs that leave a hub."""
        return pd.DataFrame(self.record["short_hubs"])

    def plot(self, ax: "Axes | None" = None) -> "Figure":
        """The distribution of cost, beside the hubs and arcs that run short. On `ax`, the first alone."""
        from evrp.show.plots.outlook import plot_outlook

        return plot_outlook(self, ax)

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)


def _shortages(places: dict[str, Any], hired: Ints, spent: Floats) -> pd.DataFrame:
    means = {"share": (hired > 0).mean(axis=0), "containers": hired.mean(axis=0), "cost": spent.mean(axis=0)}
    table = pd.DataFrame(places | means)
    return table[table["share"] > 0].sort_values(["share", "cost"], ascending=False, kind="stable")
