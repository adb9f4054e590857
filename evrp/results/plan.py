"""A checked answer to one instance."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from evrp.network.instance import Instance, Period
from evrp.results.reasons import explain_on_demand
from evrp.show import display

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan:
    """What to drive and what to ship. Get one from `evrp.solve` or `evrp.read_plan`.

    services: `period, stops, vehicles`.
    shipments: `period, path, containers`, whole paths from gateway to access hub.
    on_demand: `period, origin, destination, containers`, one arc a row.
    fleet: `period, hub, vehicles`, on hand as the period starts.
    routes: `stops`, every candidate route, also those that a ban on repositioning rules out.
    summary: the content of `summary.json`.
    """

    instance: Instance
    services: pd.DataFrame
    shipments: pd.DataFrame
    on_demand: pd.DataFrame
    fleet: pd.DataFrame
    routes: pd.DataFrame
    summary: dict[str, Any]

    @property
    def cost(self) -> float:
        """Objective (1), in dollars."""
        return self.summary["cost"]

    @property
    def lower_bound(self) -> float | None:
        """No plan on these routes and options costs less. None if the method proves no bound."""
        return self.summary["lower_bound"]

    @property
    def gap(self) -> float | None:
        """(cost - lower_bound) / cost."""
        return self.summary["gap"]

    @property
    def status(self) -> str:
        """Why the method stopped."""
        return self.summary["status"]

    @property
    def metrics(self) -> dict[str, Any]:
        """The figures of the paper's tables; see docs/usage.md."""
        return self.summary["metrics"]

    @cached_property
    def on_demand_reasons(self) -> pd.DataFrame:
        """`on_demand` with each row's `cost`, its `reason`, and the `hub` that the reason is about."""
        return explain_on_demand(self)

    def plot(self, period: Period | None = None, ax: "Axes | None" = None) -> "Figure":
        """A map of one period's routes, repositioning and on-demand transport; by default the first."""
        from evrp.show.plots import plot_period

        return plot_period(self, period, ax)

    def plot_fleet(self) -> "Figure":
        """Vehicles on hand and in use over time."""
        from evrp.show.plots import plot_fleet

        return plot_fleet(self)

    def __repr__(self) -> str:
        return display.as_text(self)

    def _repr_html_(self) -> str:
        return display.as_html(self)
