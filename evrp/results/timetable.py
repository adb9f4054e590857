"""A checked answer on a clock: named vehicles, timed legs, and the containers that ride them."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from evrp.network.instance import Period
from evrp.results.answer import Answer
from evrp.results.duties import list_docks, list_duties, list_timed_trips, track
from evrp.results.tracking import Tracking
from evrp.results.trips import Trips
from evrp.show import display, timetable

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Timetable(Answer):
    """Who drives what, and when. Get one from `evrp.timetable` or `evrp.read_timetable`.

    vehicles: `vehicle, kind, hub`, with the hub at which each starts the horizon.
    legs: `leg, period, vehicle, trip, origin, destination, depart, arrive`, in hours since the period began.
        On an on-demand leg, `vehicle` is "" and `trip` is missing.
    loads: `period, legs, containers`, with the legs that those containers ride, such as `12>57>301`.
    routes: `stops`, every candidate route.
    summary: the content of `summary.json`.
    """

    vehicles: pd.DataFrame
    legs: pd.DataFrame
    loads: pd.DataFrame

    @cached_property
    def duties(self) -> pd.DataFrame:
        """`legs` by vehicle and time, with its `kind` and the containers `loaded`, `aboard` and `dropped`.

        `load` and `unload` say where those containers are bound, such as "2 for A7, 1 for A9". If the
        instance has orders, they name those: "O1 + O4 for A7, O2 (40%) for A9".
        """
        return list_duties(self.tracking)

    @cached_property
    def tracking(self) -> Tracking:
        """The legs that each load rides."""
        return track(self.instance, self.vehicles, self.legs, self.loads)

    @cached_property
    def driving(self) -> Trips:
        """The trips and their legs with distances and costs, for the exports."""
        return list_timed_trips(self.tracking, self.duties)

    @cached_property
    def docks(self) -> pd.DataFrame:
        """`hub, period, time, event, vehicle, other_hub, containers, bound_for, leg`, by hub and time.

        A vehicle "arrives" from `other_hub` and puts `containers` off, or takes them on and "departs" for it.
        """
        return list_docks(self.instance.hubs, self.duties)

    def plot(
        self,
        *,
        vehicle: str | None = None,
        hub: str | None = None,
        period: Period | None = None,
        page: int = 1,
    ) -> "Figure":
        """A Gantt chart of one vehicle's periods, or of one period at a hub or in the whole city.

        The period is by default the first with any leg. Rows that do not fit are on a later `page`.
        """
        from evrp.show.plots.gantt import plot_gantt

        return plot_gantt(self, vehicle, hub, period, page)

    def __repr__(self) -> str:
        return display.text_block(display.title(self, "Timetable"), timetable.rows(self))

    def _repr_html_(self) -> str:
        return display.html_block(display.title(self, "Timetable"), timetable.rows(self))
