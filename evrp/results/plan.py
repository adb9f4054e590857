"""A checked answer to one instance."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from evrp.network.instance import Instance, Period
from evrp.results.answer import Answer
from evrp.results.outlook import Outlook
from evrp.results.reasons import explain_on_demand
from evrp.results.tracking import Tracking, tells_loads_apart
from evrp.results.trips import Trips, list_trips
from evrp.show import display

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

FORMAT = 1


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Plan(Answer):
    """What to drive and what to ship. Get one from `evrp.solve` or `evrp.read_plan`.

    services: `period, stops, vehicles`.
    shipments: `period, path, containers`, whole paths between a gateway and an access hub.
    on_demand: `period, origin, destination, containers`, one arc a row.
    fleet: `period, hub, vehicles`, on hand as the period starts.
    routes: `stops`, every candidate route, also those that a ban on repositioning rules out.
    summary: the content of `summary.json`.
    """

    services: pd.DataFrame
    shipments: pd.DataFrame
    on_demand: pd.DataFrame
    fleet: pd.DataFrame

    @property
    def outlook(self) -> Outlook | None:
        """A hedged plan's cost over the scenarios that it was made for. `evrp.judge` gives any plan's."""
        record = self.summary.get("outlook")
        return None if record is None else Outlook(record, self.instance.units)

    @cached_property
    def on_demand_reasons(self) -> pd.DataFrame:
        """`on_demand` with each row's `cost`, its `reason`, and the `hub` that the reason is about."""
        return explain_on_demand(self._as_solved, self.services, self.on_demand, self.summary["options"])

    @property
    def trips(self) -> pd.DataFrame:
        """`trip, period, vehicle, stops, vehicles, load, peak_load, capacity, miles, hours, cost, total_cost`

        A row stands for `vehicles` trips that are alike, and all but `total_cost` is for one of them.
        On-demand transport is listed too, so `total_cost` adds up to the plan's cost.
        If handling has a price, a last column, `handling_cost`, gives its part of `cost`.
        """
        return self.driving.trips

    @property
    def trip_legs(self) -> pd.DataFrame:
        """`trip, period, leg, origin, destination, loaded, aboard, dropped, miles, hours`, for one vehicle.

        Containers are `loaded` at the leg's origin and `dropped` at its destination.
        """
        return self.driving.legs

    @property
    def tracking(self) -> Tracking | None:
        """The legs that each load rides, if the instance has orders or its stops are addresses."""
        return self.driving.tracking if tells_loads_apart(self.instance) else None

    @cached_property
    def driving(self) -> Trips:
        """`trips` and `trip_legs`."""
        return list_trips(self._as_solved, self.services, self.shipments, self.on_demand)

    @property
    def _as_solved(self) -> Instance:
        """The instance with this plan's routes, which may include tours."""
        return replace(self.instance, routes=self.routes)

    def plot(self, period: Period | None = None, ax: "Axes | None" = None) -> "Figure":
        """A map of one period's routes, repositioning and on-demand transport; by default the first."""
        from evrp.show.plots import plot_period

        return plot_period(self, period, ax)

    def plot_fleet(self) -> "Figure":
        """Vehicles on hand and in use over time."""
        from evrp.show.plots import plot_fleet

        return plot_fleet(self)

    def __repr__(self) -> str:
        return display.as_text(self) + (f"\n\n{self.outlook}" if self.outlook else "")

    def _repr_html_(self) -> str:
        return display.as_html(self) + (self.outlook._repr_html_() if self.outlook else "")
